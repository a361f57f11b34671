//! The inner loop of every iterative method. All its forms do the same operations in the same order, so a result does
//! not depend on the processor.

use super::{BLOCK, LANES, Matrix, Word, Words};
use crate::prefetch;

/// The rates that one permutation of two vector registers chooses from.
pub(super) const TABLE: usize = 16;
/// How many entries ahead of a product they are fetched. Its scattered reads keep the processor from seeing that the
/// entries are read in order.
const LOOKAHEAD: usize = 512;

pub(crate) type Lanes = [f64; LANES];

impl Matrix {
    /// One block of the product with `x`. The sums of each slice begin at `start(slice)`, and go to `finish`.
    #[inline(always)]
    pub fn product(&self, block: usize, x: &[f64], start: impl Fn(usize) -> Lanes, finish: impl FnMut(usize, Lanes)) {
        assert_eq!(x.len(), self.len());
        match &self.words {
            #[cfg(target_arch = "x86_64")]
            Words::Narrow(words) if self.rates.len() <= 2 * TABLE && is_x86_feature_detected!("avx512f") => {
                // SAFETY: the processor has the feature, and `x` has an entry for every position.
                unsafe { self.with_registers(words, block, x, start, finish) }
            }
            // SAFETY: `x` has an entry for every position.
            Words::Narrow(words) => unsafe { self.with_loads(words, block, x, start, finish) },
            // SAFETY: likewise.
            Words::Wide(words) => unsafe { self.with_loads(words, block, x, start, finish) },
        }
    }

    /// The groups of words in each slice of a block.
    #[inline(always)]
    fn slices<'a, W>(&'a self, words: &'a [W], block: usize) -> impl Iterator<Item = (usize, &'a [[W; LANES]])> {
        let starts = &self.slice_starts[block * BLOCK / LANES..][..=BLOCK / LANES];
        (0..BLOCK / LANES).map(move |slice| (slice, words[starts[slice]..starts[slice + 1]].as_chunks().0))
    }

    /// # Safety
    /// `x` must be as long as a vector.
    #[inline(always)]
    unsafe fn with_loads<W: Word>(
        &self,
        words: &[W],
        block: usize,
        x: &[f64],
        start: impl Fn(usize) -> Lanes,
        mut finish: impl FnMut(usize, Lanes),
    ) {
        for (slice, groups) in self.slices(words, block) {
            let mut sums = start(slice);
            for group in groups {
                prefetch(group, LOOKAHEAD);
                for (sum, word) in sums.iter_mut().zip(group) {
                    // SAFETY: `fill` packs only positions and indices into `rates`.
                    *sum += unsafe { x.get_unchecked(word.column()) * self.rates.get_unchecked(word.rate()) };
                }
            }
            finish(slice, sums);
        }
    }

    /// Keeps the table of rates in registers, which halves the loads.
    ///
    /// # Safety
    /// `x` must be as long as a vector.
    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx512f")]
    unsafe fn with_registers(
        &self,
        words: &[u32],
        block: usize,
        x: &[f64],
        start: impl Fn(usize) -> Lanes,
        mut finish: impl FnMut(usize, Lanes),
    ) {
        use std::arch::x86_64::*;

        use bytemuck::must_cast as cast;

        let table = self.rates.as_chunks::<LANES>().0;
        let (low, high) = (&table[..2], &table[table.len() - 2..]);
        let [low, high]: [[__m512d; 2]; 2] = [[cast(low[0]), cast(low[1])], [cast(high[0]), cast(high[1])]];
        for (slice, groups) in self.slices(words, block) {
            let mut sums: __m512d = cast(start(slice));
            for group in groups {
                prefetch(group, LOOKAHEAD);
                let indices = _mm512_cvtepu32_epi64(cast(*group));
                let mut rates = _mm512_permutex2var_pd(low[0], indices, low[1]);
                if table.len() > 2 {
                    let is_high = _mm512_test_epi64_mask(indices, _mm512_set1_epi64(TABLE as i64));
                    rates = _mm512_mask_blend_pd(is_high, rates, _mm512_permutex2var_pd(high[0], indices, high[1]));
                }
                // The reads are volatile to keep the compiler from making a gather of them, which is twice as slow.
                // SAFETY: `fill` packs only positions.
                let entry =
                    |lane: usize| unsafe { *x.get_unchecked((&raw const group[lane]).read_volatile().column()) };
                sums = _mm512_add_pd(sums, _mm512_mul_pd(cast(std::array::from_fn::<_, LANES, _>(entry)), rates));
            }
            finish(slice, cast(sums));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::matrix::Direction;
    use crate::part::Part;
    use crate::testing::{Random, WILD};
    use crate::{Budget, Chain, Edge};

    #[test]
    fn every_form_gives_the_same_bits() {
        for kinds in [1, 15, 16, 31, 32, 127, 128] {
            let (mut random, mut chain, states) = (Random::new(kinds as u64), Chain::default(), 300);
            (0..kinds).for_each(|_| _ = chain.add_kind(random.magnitude(WILD)));
            for _ in 0..states {
                let length = random.below(12);
                let edge = |_| Edge { target: random.below(states) as u32, kind: random.below(kinds) as u32 };
                chain.push_row(&(0..length).map(edge).collect::<Vec<_>>());
            }
            let (all, values): (Vec<u32>, _) = ((0..states as u32).collect(), random.values(states));
            let (part, budget) = (Part::new(&chain, &all, &all), Budget::default());
            let matrix = Matrix::new(&part, Direction::Backward, 1.0, &budget).unwrap();
            let (x, mut product) = (matrix.arrange(&values, 1.0, &budget).unwrap(), Vec::new());
            for block in 0..matrix.len() / BLOCK {
                matrix.product(block, &x, |_| [1.0; LANES], |_, sums| product.extend(sums));
            }
            for state in 0..states {
                let expected = part.rates(state).fold(1.0, |sum, (target, rate)| sum + values[target] * rate);
                assert_eq!(product[matrix.position[state] as usize], expected, "{kinds} kinds");
            }
        }
    }
}
