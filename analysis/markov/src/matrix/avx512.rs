//! The products for AVX-512, whose permutations choose among sixteen numbers at once.

use std::arch::x86_64::*;

use bytemuck::must_cast as cast;

use super::product::Fold;
use super::rows::Word;
use super::windows::Window;
use super::{LANES, Lanes, Matrix, TABLE};

/// The entries that the low four bits of the indices choose among the sixteen from `first` on.
///
/// # Safety
/// There must be sixteen.
#[inline]
#[target_feature(enable = "avx512f")]
unsafe fn choose(among: &[f64], first: usize, indices: __m512i) -> __m512d {
    // SAFETY: as the caller promises.
    let [low, high] =
        [0, LANES].map(|half| unsafe { _mm512_loadu_pd(among.as_ptr().add(first + half)) });
    _mm512_permutex2var_pd(low, indices, high)
}

impl Matrix {
    /// # Safety
    /// `x` must be as long as a vector.
    #[target_feature(enable = "avx512f")]
    pub(super) unsafe fn by_permutations<S>(
        &self,
        windows: &[Window],
        block: usize,
        x: &[f64],
        fold: Fold<impl Fn(usize) -> S, impl Fn(S, Lanes, Lanes) -> S, impl FnMut(usize, S)>,
    ) {
        let read = |window: &Window, rates: &[f64], table: usize| {
            let all = _mm512_set1_epi64(window.lanes as i64);
            let lanes = _mm512_srlv_epi64(all, _mm512_set_epi64(56, 48, 40, 32, 24, 16, 8, 0));
            // SAFETY: a window lies within a vector, and names one of the tables.
            unsafe {
                let rates = choose(rates, table * TABLE, _mm512_srli_epi64::<4>(lanes));
                (cast(choose(x, window.column(), lanes)), cast(rates))
            }
        };
        match <[f64; TABLE]>::try_from(&self.rates[..]) {
            Ok(only) => self.run(windows, block, fold, |window| read(window, &only, 0)),
            Err(_) => {
                self.run(windows, block, fold, |window| read(window, &self.rates, window.table()))
            }
        }
    }

    /// # Safety
    /// `x` must be as long as a vector.
    #[target_feature(enable = "avx512f")]
    pub(super) unsafe fn with_rates_in_registers<S>(
        &self,
        groups: &[[u32; LANES]],
        block: usize,
        x: &[f64],
        fold: Fold<impl Fn(usize) -> S, impl Fn(S, Lanes, Lanes) -> S, impl FnMut(usize, S)>,
    ) {
        let tables = self.rates.as_chunks::<TABLE>().0;
        let (low, high) = (tables[0], tables[tables.len() - 1]);
        // SAFETY: the tables are whole, and a word holds a position.
        self.run(groups, block, fold, |group| unsafe {
            let indices = _mm512_cvtepu32_epi64(cast(*group));
            let mut rates = choose(&low, 0, indices);
            if tables.len() > 1 {
                let is_high = _mm512_test_epi64_mask(indices, _mm512_set1_epi64(TABLE as i64));
                rates = _mm512_mask_blend_pd(is_high, rates, choose(&high, 0, indices));
            }
            // The reads are volatile to keep the compiler from making a gather of them, which
            // is twice as slow.
            let entry =
                |lane: usize| *x.get_unchecked((&raw const group[lane]).read_volatile().column());
            (std::array::from_fn(entry), cast(rates))
        });
    }
}
