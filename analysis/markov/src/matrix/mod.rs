//! The rates within a part, laid out for fast products.
//!
//! Rows are sorted by length within blocks, and stored in slices of eight that are padded to one length. The eight sums
//! of a slice then run side by side with no branch between them. An entry is one word: a column and an index into a
//! table of rates.

mod product;

use std::ops::Range;

use rustc_hash::FxHashMap;

pub(crate) use self::product::Lanes;
use crate::arithmetic::UNIT;
use crate::budget::Pacer;
use crate::part::Part;
use crate::{Budget, Stop, parallel, prefetch};

pub(crate) const LANES: usize = 8;
pub(crate) const BLOCK: usize = 64;
/// The bits for the rate in a word of 32, which leave room for 33 million states.
const NARROW_BITS: u32 = 7;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Direction {
    /// Multiplies a distribution: a row gathers from the state's predecessors.
    Forward,
    /// Multiplies values: a row gathers from the state's successors. The blocks are in reverse, so that going
    /// through them in order follows most edges of a breadth-first numbering backwards.
    Backward,
}

trait Word: Copy + Default {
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

enum Words {
    Narrow(Vec<u32>),
    Wide(Vec<u64>),
}

/// Vectors are indexed by position, and padded with zeros to whole blocks.
pub(crate) struct Matrix {
    /// The position of each member.
    pub position: Vec<u32>,
    /// Entry zero is zero, for padding. So is the rest, up to the size of a table in registers.
    rates: Vec<f64>,
    slice_starts: Vec<usize>,
    words: Words,
    longest_row: usize,
    direction: Direction,
}

impl Matrix {
    /// Every rate is divided by `divisor`.
    pub fn new(part: &Part, direction: Direction, divisor: f64, budget: &Budget) -> Result<Matrix, Stop> {
        budget.reserve(60 * part.len())?;
        let (lengths, mut pacer) = (row_lengths(part, direction, budget)?, Pacer::new(budget));
        let (mut position, mut slice_starts) = (vec![0; lengths.len()], vec![0]);
        let blocks = lengths.len() / BLOCK;
        for block in 0..blocks {
            let first = BLOCK * if direction == Direction::Forward { block } else { blocks - 1 - block };
            let mut rows: [u64; BLOCK] = std::array::from_fn(|row| u64::from(lengths[first + row]) << 8 | row as u64);
            rows.sort_unstable();
            (0..BLOCK).for_each(|at| position[first + rows[at] as u8 as usize] = (block * BLOCK + at) as u32);
            for slice in rows.chunks(LANES) {
                slice_starts.push(slice_starts[slice_starts.len() - 1] + LANES * (slice[LANES - 1] >> 8) as usize);
            }
            pacer.tick(8 * BLOCK)?;
        }
        position.truncate(part.len());
        let longest_row = lengths.into_iter().max().unwrap_or(0) as usize;
        let (mut rates, index_of_kind) = tabulate(part.chain.rates(), divisor);
        rates.resize(rates.len().next_multiple_of(product::TABLE), 0.0);
        let mut matrix =
            Matrix { position, rates, slice_starts, words: Words::Narrow(Vec::new()), longest_row, direction };
        matrix.words = match matrix.len() <= 1 << (32 - NARROW_BITS) && matrix.rates.len() <= 1 << NARROW_BITS {
            true => Words::Narrow(matrix.fill(part, &index_of_kind, budget)?),
            false => Words::Wide(matrix.fill(part, &index_of_kind, budget)?),
        };
        Ok(matrix)
    }

    fn fill<W: Word>(&self, part: &Part, index_of_kind: &[u32], budget: &Budget) -> Result<Vec<W>, Stop> {
        budget.reserve(self.entries() * size_of::<W>())?;
        let (mut words, mut pacer) = (vec![W::default(); self.entries()], Pacer::new(budget));
        let first_slot = |&at: &u32| self.slice_starts[at as usize / LANES] + at as usize % LANES;
        let mut slots: Vec<usize> =
            self.position.iter().filter(|_| self.direction == Direction::Forward).map(first_slot).collect();
        for (member, own) in self.position.iter().enumerate() {
            let moves = part.moves(member).filter(|edge| (edge.target as usize) < part.len());
            let entries = moves.map(|edge| (edge.target as usize, index_of_kind[edge.kind as usize]));
            match self.direction {
                Direction::Forward => entries.for_each(|(target, rate)| {
                    words[slots[target]] = W::pack(*own, rate);
                    slots[target] += LANES;
                }),
                Direction::Backward => {
                    let mut slot = first_slot(own);
                    entries.for_each(|(target, rate)| {
                        words[slot] = W::pack(self.position[target], rate);
                        slot += LANES;
                    });
                }
            }
            pacer.tick(32)?;
        }
        Ok(words)
    }

    /// The length of a vector.
    pub fn len(&self) -> usize {
        (self.slice_starts.len() - 1) * LANES
    }

    pub fn entries(&self) -> usize {
        self.slice_starts[self.slice_starts.len() - 1]
    }

    /// The cost of a product.
    pub fn size(&self) -> usize {
        self.entries() + self.len()
    }

    fn block_entries(&self, block: usize) -> Range<usize> {
        self.slice_starts[block * BLOCK / LANES]..self.slice_starts[(block + 1) * BLOCK / LANES]
    }

    /// The cost of multiplying one block.
    pub fn block_size(&self, block: usize) -> usize {
        self.block_entries(block).len() + BLOCK
    }

    /// The relative error that a product and a few more operations leave in a non-negative vector.
    pub fn product_error(&self) -> f64 {
        (self.longest_row + 6) as f64 * UNIT
    }

    /// A function of the members as a vector. Pages that stay zero are never touched.
    pub fn vector(&self, entry: impl Fn(usize) -> f64 + Sync, budget: &Budget) -> Result<Vec<f64>, Stop> {
        let mut vector = vec![0.0; self.len()];
        // The positions of a chunk of members are a chunk of the vector.
        let mut chunks: Vec<_> = match self.direction {
            Direction::Forward => vector.chunks_mut(parallel::CHUNK).collect(),
            Direction::Backward => vector.rchunks_mut(parallel::CHUNK).collect(),
        };
        parallel::try_map(
            self.size(),
            parallel::ranges(self.position.len()).zip(&mut chunks),
            budget,
            |(members, chunk)| {
                let start = if self.direction == Direction::Forward {
                    members.start
                } else {
                    self.len() - members.start - chunk.len()
                };
                for (member, entry) in members.map(|member| (member, entry(member))).filter(|&(_, entry)| entry != 0.0)
                {
                    chunk[self.position[member] as usize - start] = entry;
                }
            },
        )?;
        Ok(vector)
    }

    /// A vector over the members as one over positions, divided by `divisor`. An empty vector stays empty.
    pub fn arrange(&self, vector: &[f64], divisor: f64, budget: &Budget) -> Result<Vec<f64>, Stop> {
        if vector.is_empty() { Ok(Vec::new()) } else { self.vector(|member| vector[member] / divisor, budget) }
    }

    /// Shows `visit` the column and the rate of each entry in a row.
    #[inline]
    pub fn visit_row(&self, at: usize, visit: impl FnMut(usize, f64)) {
        self.visit(self.slice_starts[at / LANES]..self.slice_starts[at / LANES + 1], at % LANES, LANES, visit);
    }

    /// Shows `visit` the blocks that a block gathers from, with repeats.
    pub fn visit_sources(&self, block: usize, mut visit: impl FnMut(usize)) {
        self.visit(self.block_entries(block), 0, 1, |column, _| visit(column / BLOCK));
    }

    #[inline(always)]
    fn visit(&self, range: Range<usize>, first: usize, stride: usize, mut visit: impl FnMut(usize, f64)) {
        let mut show = |column: usize, rate: usize| {
            if rate != 0 {
                visit(column, self.rates[rate]);
            }
        };
        match &self.words {
            Words::Narrow(words) => {
                words[range].chunks_exact(stride).for_each(|group| show(group[first].column(), group[first].rate()))
            }
            Words::Wide(words) => {
                words[range].chunks_exact(stride).for_each(|group| show(group[first].column(), group[first].rate()))
            }
        }
    }
}

/// A block of a vector that is being read in order, slice by slice.
#[inline(always)]
pub(crate) fn slices_of(vector: &[f64], block: usize) -> &[Lanes; BLOCK / LANES] {
    // What the processor would fetch by itself comes too late, for the same reason as in a product.
    (0..BLOCK).step_by(LANES).for_each(|row| prefetch(vector, (block + 3) * BLOCK + row));
    bytemuck::must_cast_ref(&vector.as_chunks::<BLOCK>().0[block])
}

fn row_lengths(part: &Part, direction: Direction, budget: &Budget) -> Result<Vec<u32>, Stop> {
    let (mut lengths, mut pacer) = (vec![0; part.len().next_multiple_of(BLOCK)], Pacer::new(budget));
    for member in 0..part.len() {
        let targets = part.moves(member).map(|edge| edge.target as usize).filter(|&target| target < part.len());
        match direction {
            Direction::Forward => targets.for_each(|target| lengths[target] += 1),
            Direction::Backward => lengths[member] = targets.count() as u32,
        }
        pacer.tick(16)?;
    }
    Ok(lengths)
}

/// The table of rates, and each kind's index in it. Equal rates share an entry while that keeps the table small.
fn tabulate(rates: &[f64], divisor: f64) -> (Vec<f64>, Vec<u32>) {
    let (mut table, mut indices, mut known) = (vec![0.0], Vec::with_capacity(rates.len()), FxHashMap::default());
    for &rate in rates {
        let is_small = table.len() <= 1 << NARROW_BITS;
        let mut append = || {
            table.push(rate / divisor);
            table.len() as u32 - 1
        };
        indices.push(if is_small { *known.entry(rate.to_bits()).or_insert_with(append) } else { append() });
    }
    (table, indices)
}
