//! The products for AVX2. Its gather instruction is slower than single loads on most processors.

use std::arch::x86_64::*;

use super::diagonals::{Diagonal, Pattern};
use super::pairs::Group;
use super::product::Fold;
use super::rows::Word;
use super::{LANES, Lanes, Matrix};

impl Matrix {
    /// # Safety
    /// `x` must be as long as a vector, and the groups and the table must be this matrix's.
    #[inline]
    #[target_feature(enable = "avx2,fma")]
    pub(super) unsafe fn by_avx2_diagonals<S>(
        &self,
        groups: &[Diagonal],
        table: &[Pattern],
        block: usize,
        x: &[f64],
        fold: Fold<impl Fn(usize) -> S, impl Fn(S, Lanes, Lanes) -> S, impl FnMut(usize, S)>,
    ) {
        // SAFETY: a diagonal lies within a vector, and names two of the patterns.
        self.run(groups, block, fold, |group| unsafe { group.read(x, table) });
    }

    /// For too many rates to pair.
    ///
    /// # Safety
    /// `x` must be as long as a vector, and the groups must be this matrix's.
    #[inline]
    #[target_feature(enable = "avx2,fma")]
    pub(super) unsafe fn by_avx2_words<S>(
        &self,
        groups: &[[u64; LANES]],
        block: usize,
        x: &[f64],
        fold: Fold<impl Fn(usize) -> S, impl Fn(S, Lanes, Lanes) -> S, impl FnMut(usize, S)>,
    ) {
        let (x, rates) = (x.as_ptr(), self.rates.as_ptr());
        // SAFETY: a word holds a position and an index into the rates.
        self.run(groups, block, fold, |group| unsafe {
            joined(std::array::from_fn(|at| {
                let [low, high] =
                    [0, 1].map(|lane| (&raw const group[2 * at + lane]).read_volatile());
                let entries = both(x.add(low.column()), x.add(high.column()));
                (entries, both(rates.add(low.rate()), rates.add(high.rate())))
            }))
        });
    }

    /// # Safety
    /// `x` must be as long as a vector, and the groups and the rates must be this matrix's.
    #[inline]
    #[target_feature(enable = "avx2,fma")]
    pub(super) unsafe fn by_avx2_pairs<S>(
        &self,
        groups: &[Group],
        rates: &[[f64; 2]],
        block: usize,
        x: &[f64],
        fold: Fold<impl Fn(usize) -> S, impl Fn(S, Lanes, Lanes) -> S, impl FnMut(usize, S)>,
    ) {
        // SAFETY: a pair holds two positions and an index into `rates`.
        self.run(groups, block, fold, |group| unsafe {
            joined(std::array::from_fn(|at| {
                // Volatile, to keep the compiler from taking the words apart in vector registers.
                let pair = (&raw const group[at]).read_volatile();
                let [low, high] = pair.columns().map(|column| x.as_ptr().add(column));
                let rates = _mm_loadu_pd(rates.as_ptr().add(pair.rates()).cast());
                (both(low, high), rates)
            }))
        });
    }
}

/// # Safety
/// Both must point to numbers.
#[inline]
#[target_feature(enable = "avx2,fma")]
unsafe fn both(low: *const f64, high: *const f64) -> __m128d {
    // SAFETY: as the caller promises.
    unsafe { _mm_loadh_pd(_mm_load_sd(low), high) }
}

/// The entries and the rates of a group, from those of its pairs of lanes.
#[inline]
#[target_feature(enable = "avx2,fma")]
fn joined([first, second, third, fourth]: [(__m128d, __m128d); LANES / 2]) -> (Lanes, Lanes) {
    let entries = [_mm256_set_m128d(second.0, first.0), _mm256_set_m128d(fourth.0, third.0)];
    let rates = [_mm256_set_m128d(second.1, first.1), _mm256_set_m128d(fourth.1, third.1)];
    (bytemuck::must_cast(entries), bytemuck::must_cast(rates))
}
