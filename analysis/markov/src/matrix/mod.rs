//! The rates within a part, laid out for fast products.
//!
//! Eight consecutive rows are a slice, whose sums run side by side with no branch between them. A
//! slice is a list of groups, each with at most one entry for each row.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod diagonals;
mod invariants;
#[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
mod neon;
mod pairs;
mod product;
mod regular;
mod rows;
#[cfg(test)]
mod tests;
mod vector;
mod windows;

use std::ops::Range;

use rustc_hash::FxHashMap;

pub(crate) use self::product::Lanes;
use self::rows::Word;
pub(crate) use self::vector::{Vector, block_of, each_row, fetch_beyond, slices_of};
use self::windows::{WINDOW, Window};
use crate::arithmetic::UNIT;
use crate::part::Part;
use crate::{Budget, Kernel, Stop, parallel};

pub(crate) const LANES: usize = 8;
pub(crate) const BLOCK: usize = 64;
/// The rates that one permutation of two vector registers chooses from.
const TABLE: usize = 16;
/// Beyond so many rates, equal ones are not worth looking for.
const MOST_SHARED_RATES: usize = 2048;
/// A smaller part is multiplied in the same way on every processor.
const FEWEST_FOR_KERNELS: usize = 4096;

pub(crate) type Block = [f64; BLOCK];

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Direction {
    /// Multiplies a distribution: a row gathers from the state's predecessors.
    Forward,
    /// Multiplies values: a row gathers from the state's successors. The blocks are in reverse, so
    /// that going through them in order follows most edges of a breadth-first numbering backwards.
    Backward,
}

enum Groups {
    Narrow(Vec<[u32; LANES]>),
    Wide(Vec<[u64; LANES]>),
    /// With their table of rates.
    Pairs(Vec<pairs::Group>, Vec<[f64; 2]>),
    Diagonals(Vec<diagonals::Diagonal>, Vec<diagonals::Pattern>),
    Windows(Vec<Window>),
}

struct Layout {
    position: Vec<u32>,
    slice_starts: Vec<usize>,
    groups: Groups,
}

struct Rates {
    /// Whole tables, each of which begins with a zero for padding.
    table: Vec<f64>,
    /// The index of each kind's rate.
    of_kind: Vec<u32>,
}

/// Vectors are indexed by position, and padded with zeros to whole blocks.
pub(crate) struct Matrix {
    /// The position of each member.
    pub position: Vec<u32>,
    rates: Vec<f64>,
    slice_starts: Vec<usize>,
    groups: Groups,
    longest_row: usize,
    direction: Direction,
    kernel: Kernel,
    /// The block with positions that are no member's, and a bit for each of them.
    padding: (usize, u64),
}

impl Matrix {
    /// Every rate is divided by `divisor`.
    pub fn new(
        part: &Part,
        direction: Direction,
        divisor: f64,
        budget: &Budget,
    ) -> Result<Matrix, Stop> {
        let kernel =
            if part.len() < FEWEST_FOR_KERNELS { Kernel::Portable } else { Kernel::current() };
        Matrix::for_kernel(kernel, part, direction, divisor, budget)
    }

    /// The processor must be able to run the kernel.
    fn for_kernel(
        kernel: Kernel,
        part: &Part,
        direction: Direction,
        divisor: f64,
        budget: &Budget,
    ) -> Result<Matrix, Stop> {
        budget.reserve(60 * part.len())?;
        let rates = Rates::new(part.chain.rates(), divisor);
        let regular = match kernel {
            Kernel::Portable => None,
            Kernel::Neon | Kernel::Avx2 => diagonals::lay_out(part, direction, &rates, budget)?,
            Kernel::Avx512 => windows::lay_out(part, direction, &rates, budget)?,
        };
        if let Some(layout) = regular {
            return Ok(Matrix::of(kernel, layout, rates, direction));
        }
        let mut layout = rows::lay_out(part, direction, &rates, budget)?;
        let suits_pairs = match kernel {
            Kernel::Portable => false,
            Kernel::Neon | Kernel::Avx2 => true,
            // It has room for fewer rates in its registers.
            Kernel::Avx512 => rates.table.len() > 2 * TABLE,
        };
        layout.groups = match layout.groups {
            Groups::Narrow(words) if suits_pairs => {
                let (groups, table) = pairs::of_words(words, &rates.table);
                Groups::Pairs(groups, table)
            }
            other => other,
        };
        Ok(Matrix::of(kernel, layout, rates, direction))
    }

    fn of(kernel: Kernel, layout: Layout, rates: Rates, direction: Direction) -> Matrix {
        debug_assert_eq!(layout.violation(&rates), None);
        let Layout { position, slice_starts, groups } = layout;
        let longest_of = |ends: &[usize]| match &groups {
            Groups::Diagonals(groups, _) => diagonals::longest_row(&groups[ends[0]..ends[1]]),
            _ => ends[1] - ends[0],
        };
        let longest_row = slice_starts.windows(2).map(longest_of).max().unwrap_or(0);
        let last = position.chunks(BLOCK).next_back().unwrap_or_default();
        let unused =
            last.iter().fold(u64::MAX, |unused, &at| unused & !(1 << (at as usize % BLOCK)));
        let padding = (last.first().map_or(0, |&at| at as usize / BLOCK), unused);
        Matrix {
            position,
            rates: rates.table,
            slice_starts,
            groups,
            longest_row,
            direction,
            kernel,
            padding,
        }
    }

    /// The length of a vector.
    pub fn len(&self) -> usize {
        (self.slice_starts.len() - 1) * LANES
    }

    /// A bit for each position of a block that is no member's.
    pub fn padding(&self, block: usize) -> u64 {
        if block == self.padding.0 { self.padding.1 } else { 0 }
    }

    /// The cost of a product.
    pub fn size(&self) -> usize {
        self.group_cost() * self.slice_starts[self.slice_starts.len() - 1] + self.len()
    }

    /// A group that reads consecutive entries takes about half the time.
    fn group_cost(&self) -> usize {
        if let Groups::Diagonals(..) | Groups::Windows(_) = self.groups { LANES / 2 } else { LANES }
    }

    fn block_groups(&self, block: usize) -> Range<usize> {
        self.slice_starts[block * BLOCK / LANES]..self.slice_starts[(block + 1) * BLOCK / LANES]
    }

    /// The cost of multiplying one block.
    pub fn block_size(&self, block: usize) -> usize {
        self.group_cost() * self.block_groups(block).len() + BLOCK
    }

    /// The relative error that a product and a few more operations leave in a non-negative vector.
    pub fn product_error(&self) -> f64 {
        (self.longest_row + 6) as f64 * UNIT
    }

    pub fn zeros(&self) -> Vector {
        Vector::zeros(self.len())
    }

    /// A function of the members as a vector.
    pub fn vector(
        &self,
        entry: impl Fn(usize) -> f64 + Sync,
        budget: &Budget,
    ) -> Result<Vector, Stop> {
        let mut vector = self.zeros();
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
                for (member, entry) in
                    members.map(|member| (member, entry(member))).filter(|&(_, entry)| entry != 0.0)
                {
                    chunk[self.position[member] as usize - start] = entry;
                }
            },
        )?;
        Ok(vector)
    }

    /// A vector over the members as one over positions, divided by `divisor`. An empty vector stays
    /// empty.
    pub fn arrange(&self, vector: &[f64], divisor: f64, budget: &Budget) -> Result<Vector, Stop> {
        if vector.is_empty() {
            Ok(Vector::default())
        } else {
            self.vector(|member| vector[member] / divisor, budget)
        }
    }

    /// Shows `visit` at least the blocks that a block gathers from, with repeats.
    #[inline]
    pub fn visit_sources(&self, block: usize, mut visit: impl FnMut(usize)) {
        fn of_words<W: Word>(groups: &[[W; LANES]], visit: impl FnMut(usize)) {
            let used = groups.as_flattened().iter().filter(|word| word.rate() != 0);
            used.map(|word| word.column() / BLOCK).for_each(visit);
        }
        match &self.groups {
            Groups::Narrow(groups) => of_words(&groups[self.block_groups(block)], visit),
            Groups::Wide(groups) => of_words(&groups[self.block_groups(block)], visit),
            Groups::Pairs(groups, rates) => {
                for pair in groups[self.block_groups(block)].as_flattened() {
                    for (column, rate) in pair.columns().into_iter().zip(rates[pair.rates()]) {
                        if rate != 0.0 {
                            visit(column / BLOCK);
                        }
                    }
                }
            }
            Groups::Diagonals(groups, _) => {
                for columns in groups[self.block_groups(block)].iter().map(|it| it.columns()) {
                    visit(columns.start / BLOCK);
                    visit((columns.end - 1) / BLOCK);
                }
            }
            Groups::Windows(windows) => {
                windows[self.block_groups(block)].iter().for_each(|window| {
                    visit(window.column() / BLOCK);
                    visit((window.column() + WINDOW - 1) / BLOCK);
                })
            }
        }
    }
}

impl Rates {
    fn new(rates: &[f64], divisor: f64) -> Rates {
        let (mut table, mut of_kind, mut known) =
            (vec![0.0], Vec::with_capacity(rates.len()), FxHashMap::default());
        for &rate in rates {
            let is_small = table.len() <= MOST_SHARED_RATES;
            let mut append = || {
                table.extend(table.len().is_multiple_of(TABLE).then_some(0.0));
                table.push(rate / divisor);
                table.len() as u32 - 1
            };
            of_kind.push(if is_small {
                *known.entry(rate.to_bits()).or_insert_with(append)
            } else {
                append()
            });
        }
        table.resize(table.len().next_multiple_of(TABLE), 0.0);
        Rates { table, of_kind }
    }
}
