//! The layout for any chain. Rows are sorted by length within blocks, and the eight of a slice are
//! padded to one length. An entry is one word: a column and an index into the table of rates.

use super::{BLOCK, Direction, Groups, LANES, Layout, Rates};
use crate::budget::Pacer;
use crate::part::Part;
use crate::{Budget, Stop};

/// The bits for the rate in a word of 32, which leave room for 33 million states.
const NARROW_BITS: u32 = 7;

pub(super) trait Word: Copy + Default {
    fn pack(column: u32, rate: u32) -> Self;
    fn column(self) -> usize;
    fn rate(self) -> usize;
}

macro_rules! word {
    ($word:ty, $bits:expr) => {
        impl Word for $word {
            fn pack(column: u32, rate: u32) -> Self {
                <$word>::from(column) << $bits | <$word>::from(rate)
            }

            #[inline(always)]
            fn column(self) -> usize {
                (self >> $bits) as usize
            }

            #[inline(always)]
            fn rate(self) -> usize {
                (self & ((1 << $bits) - 1)) as usize
            }
        }
    };
}
word!(u32, NARROW_BITS);
word!(u64, 32);

pub(super) fn lay_out(
    part: &Part,
    direction: Direction,
    rates: &Rates,
    budget: &Budget,
) -> Result<Layout, Stop> {
    let (lengths, mut pacer) = (row_lengths(part, direction, budget)?, Pacer::new(budget));
    let (mut position, mut slice_starts) = (vec![0; lengths.len()], vec![0]);
    let blocks = lengths.len() / BLOCK;
    for block in 0..blocks {
        let first =
            BLOCK * if direction == Direction::Forward { block } else { blocks - 1 - block };
        let mut rows: [u64; BLOCK] =
            std::array::from_fn(|row| u64::from(lengths[first + row]) << 8 | row as u64);
        rows.sort_unstable();
        (0..BLOCK)
            .for_each(|at| position[first + rows[at] as u8 as usize] = (block * BLOCK + at) as u32);
        for slice in rows.chunks(LANES) {
            slice_starts
                .push(slice_starts[slice_starts.len() - 1] + (slice[LANES - 1] >> 8) as usize);
        }
        pacer.tick(8 * BLOCK)?;
    }
    position.truncate(part.len());
    let mut layout = Layout { position, slice_starts, groups: Groups::Narrow(Vec::new()) };
    layout.groups =
        match lengths.len() <= 1 << (32 - NARROW_BITS) && rates.table.len() <= 1 << NARROW_BITS {
            true => Groups::Narrow(fill(&layout, part, direction, rates, budget)?),
            false => Groups::Wide(fill(&layout, part, direction, rates, budget)?),
        };
    Ok(layout)
}

fn row_lengths(part: &Part, direction: Direction, budget: &Budget) -> Result<Vec<u32>, Stop> {
    let (mut lengths, mut pacer) =
        (vec![0; part.len().next_multiple_of(BLOCK)], Pacer::new(budget));
    for member in 0..part.len() {
        match direction {
            Direction::Forward => {
                part.inner_moves(member).for_each(|edge| lengths[edge.target as usize] += 1)
            }
            Direction::Backward => lengths[member] = part.inner_moves(member).count() as u32,
        }
        pacer.tick(16)?;
    }
    Ok(lengths)
}

fn fill<W: Word>(
    Layout { position, slice_starts, .. }: &Layout,
    part: &Part,
    direction: Direction,
    rates: &Rates,
    budget: &Budget,
) -> Result<Vec<[W; LANES]>, Stop> {
    let count = slice_starts[slice_starts.len() - 1];
    budget.reserve(count * size_of::<[W; LANES]>())?;
    let (mut groups, mut pacer) = (vec![[W::default(); LANES]; count], Pacer::new(budget));
    let first_slot = |&at: &u32| LANES * slice_starts[at as usize / LANES] + at as usize % LANES;
    let mut slots: Vec<usize> =
        position.iter().filter(|_| direction == Direction::Forward).map(first_slot).collect();
    let words = groups.as_flattened_mut();
    for (member, own) in position.iter().enumerate() {
        let entries = part
            .inner_moves(member)
            .map(|edge| (edge.target as usize, rates.of_kind[edge.kind as usize]));
        match direction {
            Direction::Forward => entries.for_each(|(target, rate)| {
                words[slots[target]] = W::pack(*own, rate);
                slots[target] += LANES;
            }),
            Direction::Backward => {
                let mut slot = first_slot(own);
                entries.for_each(|(target, rate)| {
                    words[slot] = W::pack(position[target], rate);
                    slot += LANES;
                });
            }
        }
        pacer.tick(32)?;
    }
    Ok(groups)
}
