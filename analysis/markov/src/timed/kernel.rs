//! The matrix of the uniformised chain, laid out for fast products.
//!
//! Rows are sorted by length within blocks, and stored in slices of eight that are padded to one length. The eight sums
//! of a slice then run side by side with no branch between them. An entry is one word: a column and an index into a
//! table of probabilities.

use rustc_hash::FxHashMap;

use crate::arithmetic::{Double, UNIT};
use crate::budget::Pacer;
use crate::part::Part;
use crate::{Budget, Stop};

const LANES: usize = 8;
pub(super) const BLOCK: usize = 64;
/// The blocks that a thread takes at a time.
pub(super) const BLOCKS_PER_TASK: usize = 32;
/// Products with fewer entries than this are not worth a second thread.
pub(super) const PARALLEL_ENTRIES: usize = 100_000;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Direction {
    /// Multiplies a distribution: a row gathers from the state's predecessors.
    Forward,
    /// Multiplies values: a row gathers from the state's successors.
    Backward,
}

trait Word: Copy + Default {
    fn pack(column: u32, probability: u32) -> Self;
    fn column(self) -> usize;
    fn probability(self) -> usize;
}

macro_rules! word {
    ($word:ty, $index:ty) => {
        impl Word for $word {
            fn pack(column: u32, probability: u32) -> Self {
                <$word>::from(column) << <$index>::BITS | <$word>::from(probability)
            }

            #[inline(always)]
            fn column(self) -> usize {
                (self >> <$index>::BITS) as usize
            }

            #[inline(always)]
            fn probability(self) -> usize {
                self as $index as usize
            }
        }
    };
}
word!(u32, u8);
word!(u64, u32);

enum Words {
    Narrow(Vec<u32>),
    Wide(Vec<u64>),
}

pub(super) struct Kernel {
    /// The rate of uniformisation.
    pub rate: f64,
    /// Where each member's entry is in a vector.
    pub position: Vec<u32>,
    /// The probability of staying, by position.
    diagonal: Vec<f64>,
    /// Entry zero is zero, for padding.
    probabilities: Vec<f64>,
    slice_starts: Vec<usize>,
    words: Words,
    longest_row: usize,
}

impl Kernel {
    /// `rate` must be clearly above every exit rate.
    pub fn new(part: &Part, direction: Direction, rate: f64, budget: &Budget) -> Result<Kernel, Stop> {
        budget.reserve(60 * part.len() + 5 * part.edges())?;
        let (count, mut pacer) = (part.len(), Pacer::new(budget));
        let padded = count.next_multiple_of(BLOCK);
        let mut lengths = vec![0u32; padded + 1];
        for member in 0..count {
            for edge in part.moves(member).filter(|edge| (edge.target as usize) < count) {
                lengths[if direction == Direction::Forward { edge.target as usize } else { member }] += 1;
            }
            pacer.tick(16)?;
        }
        let (mut position, mut slice_starts) = (vec![0; padded], vec![0]);
        for (block, lengths) in lengths.as_chunks::<BLOCK>().0.iter().enumerate() {
            let mut rows: [u64; BLOCK] = std::array::from_fn(|row| u64::from(lengths[row]) << 8 | row as u64);
            rows.sort_unstable();
            (0..BLOCK).for_each(|at| position[block * BLOCK + rows[at] as u8 as usize] = (block * BLOCK + at) as u32);
            for slice in rows.chunks(LANES) {
                slice_starts.push(slice_starts[slice_starts.len() - 1] + LANES * (slice[LANES - 1] >> 8) as usize);
            }
            pacer.tick(8 * BLOCK)?;
        }
        position.truncate(count);
        let longest_row = lengths.iter().copied().max().unwrap_or(0) as usize;
        drop(lengths);

        let (probabilities, index_of_kind) = tabulate(part.chain.rates(), rate);
        let words = Words::Narrow(Vec::new());
        let mut kernel =
            Kernel { rate, position, diagonal: vec![0.0; padded], probabilities, slice_starts, words, longest_row };
        kernel.words = match padded <= 1 << 24 && kernel.probabilities.len() <= 1 << 8 {
            true => Words::Narrow(kernel.fill(part, direction, &index_of_kind, budget)?),
            false => Words::Wide(kernel.fill(part, direction, &index_of_kind, budget)?),
        };
        Ok(kernel)
    }

    fn fill<W: Word>(
        &mut self,
        part: &Part,
        direction: Direction,
        index_of_kind: &[u32],
        budget: &Budget,
    ) -> Result<Vec<W>, Stop> {
        budget.reserve(self.entries() * size_of::<W>())?;
        let (mut words, mut pacer) = (vec![W::default(); self.entries()], Pacer::new(budget));
        let first_slot = |&at: &u32| self.slice_starts[at as usize / LANES] + at as usize % LANES;
        let mut slots: Vec<usize> = self.position.iter().map(first_slot).collect();
        for (member, &own) in self.position.iter().enumerate() {
            for edge in part.moves(member) {
                let Some(&other) = self.position.get(edge.target as usize) else { continue };
                let (row, column) =
                    if direction == Direction::Forward { (edge.target as usize, own) } else { (member, other) };
                words[slots[row]] = W::pack(column, index_of_kind[edge.kind as usize]);
                slots[row] += LANES;
            }
            self.diagonal[own as usize] =
                (Double::from(self.rate) - Double::sum(part.exit_rates(member))).high / self.rate;
            pacer.tick(32)?;
        }
        Ok(words)
    }

    /// The length of a vector, a multiple of the block size.
    pub fn len(&self) -> usize {
        self.diagonal.len()
    }

    pub fn entries(&self) -> usize {
        self.slice_starts[self.slice_starts.len() - 1]
    }

    /// The cost of multiplying one block.
    pub fn block_work(&self, block: usize) -> usize {
        self.slice_starts[(block + 1) * BLOCK / LANES] - self.slice_starts[block * BLOCK / LANES] + 2 * BLOCK
    }

    /// The blocks that a block gathers from, with repeats.
    pub fn source_blocks(&self, block: usize, visit: impl FnMut(usize)) {
        fn blocks<W: Word>(words: &[W]) -> impl Iterator<Item = usize> {
            words.iter().filter(|word| word.probability() != 0).map(|word| word.column() / BLOCK)
        }
        let range = self.slice_starts[block * BLOCK / LANES]..self.slice_starts[(block + 1) * BLOCK / LANES];
        match &self.words {
            Words::Narrow(words) => blocks(&words[range]).for_each(visit),
            Words::Wide(words) => blocks(&words[range]).for_each(visit),
        }
    }

    /// The relative error that a product and one more addition leave in a non-negative vector.
    pub fn step_error(&self) -> f64 {
        (self.longest_row + 5) as f64 * UNIT
    }

    /// A vector over the members as one over positions, divided by `divisor`. An empty vector stays empty.
    pub fn arrange(&self, vector: &[f64], divisor: f64) -> Vec<f64> {
        let mut arranged = vec![0.0; if vector.is_empty() { 0 } else { self.len() }];
        // Pages that stay zero are never touched.
        for (&entry, &at) in vector.iter().zip(&self.position).filter(|&(&entry, _)| entry != 0.0) {
            arranged[at as usize] = entry / divisor;
        }
        arranged
    }

    /// One block of the product with `x`.
    #[inline]
    pub fn multiply(&self, block: usize, x: &[f64], product: &mut [f64; BLOCK]) {
        match &self.words {
            Words::Narrow(words) => self.multiply_words(words, block, x, product),
            Words::Wide(words) => self.multiply_words(words, block, x, product),
        }
    }

    fn multiply_words<W: Word>(&self, words: &[W], block: usize, x: &[f64], product: &mut [f64; BLOCK]) {
        assert_eq!(x.len(), self.len());
        let starts = &self.slice_starts[block * BLOCK / LANES..][..=BLOCK / LANES];
        let (own, diagonal) = (&x[block * BLOCK..][..BLOCK], &self.diagonal[block * BLOCK..][..BLOCK]);
        for (slice, product) in product.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
            let mut sums: [f64; LANES] =
                std::array::from_fn(|lane| own[slice * LANES + lane] * diagonal[slice * LANES + lane]);
            for group in words[starts[slice]..starts[slice + 1]].as_chunks::<LANES>().0 {
                for (sum, word) in sums.iter_mut().zip(group) {
                    // SAFETY: `fill` packs only positions, which are below `len()`, and indices into `probabilities`.
                    *sum += unsafe {
                        x.get_unchecked(word.column()) * self.probabilities.get_unchecked(word.probability())
                    };
                }
            }
            *product = sums;
        }
    }
}

/// The table of probabilities, and each kind's index in it. Equal rates share an entry if that makes the table small.
fn tabulate(rates: &[f64], divisor: f64) -> (Vec<f64>, Vec<u32>) {
    let (mut table, mut indices, mut known) = (vec![0.0], Vec::with_capacity(rates.len()), FxHashMap::default());
    for &rate in rates {
        let is_small = table.len() <= 1 << 8;
        let mut append = || {
            table.push(rate / divisor);
            table.len() as u32 - 1
        };
        indices.push(if is_small { *known.entry(rate.to_bits()).or_insert_with(append) } else { append() });
    }
    (table, indices)
}

/// Runs `work` on the thread pool if it is `parallel`, so that its many short products need not each wake the pool.
pub(super) fn in_pool<R: Send>(parallel: bool, work: impl FnOnce() -> R + Send) -> R {
    if parallel { rayon::scope(|_| work()) } else { work() }
}
