//! The layout of a [regular](super::regular) chain for AVX-512. A group takes its eight entries
//! from one window of a vector, with two loads and a permutation.

use std::ops::Range;

use super::regular::{Packed, Packer};
use super::{Direction, Groups, LANES, Layout, Rates, TABLE};
use crate::budget::Pacer;
use crate::kernel::vectorised;
use crate::part::Part;
use crate::{Budget, Stop};

/// The entries of a vector that a group chooses from.
pub(super) const WINDOW: usize = 16;
const COLUMN_BITS: u32 = 25;
/// With fewer entries in a group than this, sorted rows are faster.
const LEAST_FILL: f64 = 3.2;
/// How many slices are open to further entries at a time, or how many groups of one.
const OPEN_SLICES: usize = 1 << 12;
const WAYS: usize = 4;
const OPEN_GROUPS: usize = 32;

#[derive(Clone, Copy, Default)]
#[repr(C, packed(4))]
pub(super) struct Window {
    /// A byte for each lane: the index of its rate in the table, above that of its entry in the
    /// window.
    pub lanes: u64,
    /// Which table of rates it uses, above the first column.
    place: u32,
}

impl Window {
    #[inline(always)]
    pub fn column(self) -> usize {
        (self.place & ((1 << COLUMN_BITS) - 1)) as usize
    }

    #[inline(always)]
    pub fn table(self) -> usize {
        (self.place >> COLUMN_BITS) as usize
    }

    #[inline(always)]
    fn takes(self, lane: usize, place: u32) -> bool {
        (place.wrapping_sub(self.place) < WINDOW as u32) & (self.lanes >> (8 * lane) & 0xff == 0)
    }

    #[inline(always)]
    fn insert(&mut self, lane: usize, place: u32, rate: u32) {
        self.lanes |= u64::from(rate << 4 | (place - self.place)) << (8 * lane);
    }
}

/// Nothing if the chain is too irregular, or has too many states or rates.
pub(super) fn lay_out(
    part: &Part,
    direction: Direction,
    rates: &Rates,
    budget: &Budget,
) -> Result<Option<Layout>, Stop> {
    let packer = Packer::new(part, direction, rates, budget);
    if packer.len > 1 << COLUMN_BITS || rates.table.len() > TABLE << (32 - COLUMN_BITS) {
        return Ok(None);
    }
    let pack = |positions, packed: &mut _| match direction {
        Direction::Forward => packer.pack_columns(positions, packed),
        Direction::Backward => vectorised(
            #[inline(always)]
            || packer.pack_rows(positions, packed),
        ),
    };
    packer.lay_out(LEAST_FILL, pack, Groups::Windows)
}

impl Packer<'_> {
    /// The place of an entry, and the index of its rate in its table.
    #[inline(always)]
    fn entry(&self, column: usize, kind: u32) -> (u32, u32) {
        let rate = self.rates.of_kind[kind as usize];
        ((rate / TABLE as u32) << COLUMN_BITS | column as u32, rate % TABLE as u32)
    }

    /// The place of a new window for an entry. It begins with a slice, so that no load straddles
    /// two cache lines.
    #[inline(always)]
    fn opening(&self, place: u32, column: usize) -> u32 {
        place - (column - (column / LANES * LANES).min(self.len - WINDOW)) as u32
    }

    /// The columns come in order, so an entry joins one of the latest groups of its slice or begins
    /// one.
    fn pack_columns(
        &self,
        positions: Range<usize>,
        packed: &mut Vec<Packed<Window>>,
    ) -> Result<(), Stop> {
        // By a hash of the slice and the table. A collision only costs a group.
        let (mut latest, mut pacer) = ([[u32::MAX; WAYS]; OPEN_SLICES], Pacer::new(self.budget));
        for (column, member) in self.members(positions) {
            for edge in self.part.inner_moves(member) {
                let (slice, lane) = (edge.target / LANES as u32, edge.target as usize % LANES);
                let (place, rate) = self.entry(column, edge.kind);
                let latest =
                    &mut latest[(slice + 397 * (place >> COLUMN_BITS)) as usize % OPEN_SLICES];
                let takes = |&group: &u32| {
                    packed
                        .get(group as usize)
                        .is_some_and(|it| (it.slice == slice) & it.group.takes(lane, place))
                };
                let group = latest.iter().copied().find(takes).unwrap_or_else(|| {
                    latest.rotate_left(1);
                    latest[WAYS - 1] = packed.len() as u32;
                    packed.push(Packed {
                        group: Window { lanes: 0, place: self.opening(place, column) },
                        slice,
                    });
                    latest[WAYS - 1]
                });
                packed[group as usize].group.insert(lane, place, rate);
            }
            pacer.tick(32)?;
        }
        Ok(())
    }

    /// The rows come in order, and an entry joins the first group of its slice that takes it.
    #[inline(always)]
    fn pack_rows(
        &self,
        positions: Range<usize>,
        packed: &mut Vec<Packed<Window>>,
    ) -> Result<(), Stop> {
        let mut pacer = Pacer::new(self.budget);
        for slice in positions.start / LANES..positions.end / LANES {
            // The groups from `first` on are open, and `free` has a bit for those that the row is
            // not in yet.
            let (mut first, mut places) = (packed.len(), [0; OPEN_GROUPS]);
            for (row, member) in self.members(slice * LANES..(slice + 1) * LANES) {
                let mut free = ((1u64 << (packed.len() - first)) - 1) as u32;
                for edge in self.part.inner_moves(member) {
                    let column = self.mirror(edge.target as usize);
                    let (place, rate) = self.entry(column, edge.kind);
                    let fitting = free & covering(&places, place);
                    let mut group = first + fitting.trailing_zeros() as usize;
                    free ^= fitting & fitting.wrapping_neg();
                    if fitting == 0 {
                        group = packed.len();
                        if group - first == OPEN_GROUPS {
                            (first, free) = (group, 0);
                        }
                        let place = self.opening(place, column);
                        places[group - first] = place;
                        packed.push(Packed {
                            group: Window { lanes: 0, place },
                            slice: slice as u32,
                        });
                    }
                    packed[group].group.insert(row % LANES, place, rate);
                }
            }
            pacer.tick(32 * LANES)?;
        }
        Ok(())
    }
}

/// A bit for each window that covers a place.
#[inline(always)]
fn covering(windows: &[u32; OPEN_GROUPS], place: u32) -> u32 {
    let mut bits = 0;
    for (index, &window) in windows.iter().enumerate() {
        bits |= if place.wrapping_sub(window) < WINDOW as u32 { 1 << index } else { 0 };
    }
    bits
}
