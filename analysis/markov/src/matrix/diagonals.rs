//! The layout of a [regular](super::regular) chain for AVX2 and NEON, whose permutations are too
//! narrow or too slow for [windows](super::windows). In a group, eight consecutive rows take eight
//! consecutive entries of the vector, at one rate or not at all.

use std::ops::Range;

use super::regular::{Packed, Packer};
use super::{Direction, Groups, LANES, Lanes, Layout, Rates};
use crate::budget::Pacer;
use crate::part::Part;
use crate::{Budget, Stop};

/// With fewer entries in a group than this, pairs are faster.
const LEAST_FILL: f64 = 3.3;
/// With more rates, their patterns would not stay in the cache.
const MOST_RATES: usize = 512;
/// How many groups are open to further entries at a time.
const OPEN_GROUPS: usize = 1 << 10;
const HALF: usize = LANES / 2;
/// Marks a group whose rows all take one entry. It serves where a diagonal would leave the vector.
const SINGLE: u32 = 1 << 31;

/// The rates of four rows, each of which is one rate or zero.
#[derive(Clone, Copy)]
#[repr(C, align(32))]
pub(super) struct Pattern([f64; HALF]);

#[derive(Clone, Copy, Default)]
#[repr(C, align(8))]
pub(super) struct Diagonal {
    /// The entry of the first row.
    column: u32,
    /// For each half, the index of its rate above a bit for each row that has it.
    patterns: [u16; 2],
}

impl Diagonal {
    /// The entries of a vector that it reads.
    #[inline(always)]
    pub fn columns(self) -> Range<usize> {
        let first = (self.column & !SINGLE) as usize;
        first..first + if self.column & SINGLE == 0 { LANES } else { 1 }
    }

    pub fn patterns(self) -> [usize; 2] {
        self.patterns.map(usize::from)
    }

    /// A bit for each row that has an entry.
    #[inline(always)]
    pub fn rows(self) -> u8 {
        (self.patterns[0] & 0xf | (self.patterns[1] & 0xf) << HALF) as u8
    }

    /// The entries of the vector and the rates.
    ///
    /// # Safety
    /// The vector must have its columns, and the table its patterns.
    #[inline(always)]
    pub unsafe fn read(self, x: &[f64], table: &[Pattern]) -> (Lanes, Lanes) {
        // SAFETY: as the caller promises.
        unsafe {
            let entries = if self.column & SINGLE == 0 {
                x.as_ptr().add(self.column as usize).cast::<Lanes>().read()
            } else {
                std::hint::cold_path();
                [*x.get_unchecked((self.column & !SINGLE) as usize); LANES]
            };
            let rates = self.patterns.map(|pattern| table.get_unchecked(usize::from(pattern)).0);
            (entries, bytemuck::must_cast(rates))
        }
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
    if packer.len >= SINGLE as usize || rates.table.len() > MOST_RATES {
        return Ok(None);
    }
    let patterns = |&rate: &f64| {
        (0..1 << HALF).map(move |rows: usize| {
            Pattern(std::array::from_fn(|row| if rows >> row & 1 == 1 { rate } else { 0.0 }))
        })
    };
    let wrap = |groups| Groups::Diagonals(groups, rates.table.iter().flat_map(patterns).collect());
    packer.lay_out(LEAST_FILL, |positions, packed| pack(&packer, positions, packed), wrap)
}

/// The entries of a diagonal come from consecutive members, so each joins a recent group or begins
/// one.
fn pack(
    packer: &Packer,
    positions: Range<usize>,
    packed: &mut Vec<Packed<Diagonal>>,
) -> Result<(), Stop> {
    // By a hash of what the entries of a group have in common. A collision only costs a group.
    let mut recent = [(u64::MAX, 0, 0u32); OPEN_GROUPS];
    let mut pacer = Pacer::new(packer.budget);
    let is_forward = packer.direction == Direction::Forward;
    for (own, member) in packer.members(positions) {
        for edge in packer.part.inner_moves(member) {
            let other = packer.mirror(edge.target as usize);
            let (row, column) = if is_forward { (other, own) } else { (own, other) };
            let (slice, lane) = ((row / LANES) as u32, row % LANES);
            let column = match column.wrapping_sub(lane) {
                first if first <= packer.len - LANES => first as u32,
                _ => column as u32 | SINGLE,
            };
            let rate = packer.rates.of_kind[edge.kind as usize];
            let place = u64::from(slice) << 32 | u64::from(column);
            let hash = (place ^ u64::from(rate) << 20).wrapping_mul(0x9e37_79b9_7f4a_7c15);
            let (known_place, known_rate, group) = &mut recent[(hash >> 54) as usize % OPEN_GROUPS];
            let is_open = *known_place == place && *known_rate == rate;
            if !is_open || packed[*group as usize].group.rows() >> lane & 1 == 1 {
                (*known_place, *known_rate, *group) = (place, rate, packed.len() as u32);
                let patterns = [(rate << HALF) as u16; 2];
                packed.push(Packed { group: Diagonal { column, patterns }, slice });
            }
            packed[*group as usize].group.patterns[lane / HALF] |= 1 << (lane % HALF);
        }
        pacer.tick(32)?;
    }
    Ok(())
}

/// The most entries that a row of a slice has.
pub(super) fn longest_row(slice: &[Diagonal]) -> usize {
    if slice.len() > usize::from(u8::MAX) {
        return slice.len();
    }
    // The product copies the bits into every byte, and the masks leave a different one in each.
    let spread = |group: &Diagonal| {
        let bits = (u64::from(group.rows()) * 0x0101_0101_0101_0101) & 0x8040_2010_0804_0201;
        (bits + 0x7f7f_7f7f_7f7f_7f7f) >> 7 & 0x0101_0101_0101_0101
    };
    let lengths = slice.iter().map(spread).sum::<u64>().to_ne_bytes();
    lengths.into_iter().max().map_or(0, usize::from)
}
