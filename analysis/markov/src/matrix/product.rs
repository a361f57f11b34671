//! The inner loop of every iterative method.

use super::rows::Word;
use super::{BLOCK, Groups, LANES, Matrix};
use crate::prefetch;

/// How many groups ahead of a product they are fetched. Its scattered reads keep the processor from
/// seeing that the groups are read in order.
const LOOKAHEAD: usize = 96;
const CACHE_LINE: usize = 64;

pub(crate) type Lanes = [f64; LANES];

pub(super) fn has_wide_registers() -> bool {
    #[cfg(target_arch = "x86_64")]
    return is_x86_feature_detected!("avx512f");
    #[cfg(not(target_arch = "x86_64"))]
    false
}

/// What is done with the groups of each slice.
struct Fold<Start, Add, Finish> {
    start: Start,
    add: Add,
    finish: Finish,
}

impl Matrix {
    /// One block of the product with `x`. The sums of each slice begin at `start(slice)`, and go to
    /// `finish`.
    #[inline(always)]
    pub fn product(
        &self,
        block: usize,
        x: &[f64],
        start: impl Fn(usize) -> Lanes,
        mut finish: impl FnMut(usize, Lanes),
    ) {
        if let Groups::Windows(_) = self.groups {
            // Only these are sure to run where a fused operation is one instruction. Two sums take
            // turns, to hide its latency.
            let add = |[sums, other]: [Lanes; 2], x: Lanes, by: Lanes| {
                [other, std::array::from_fn(|at| x[at].mul_add(by[at], sums[at]))]
            };
            let finish = |slice, [some, rest]: [Lanes; 2]| {
                finish(slice, std::array::from_fn(|at| some[at] + rest[at]))
            };
            return self.fold(block, x, |slice| [[0.0; LANES], start(slice)], add, finish);
        }
        let add =
            |sums: Lanes, x: Lanes, by: Lanes| std::array::from_fn(|at| sums[at] + x[at] * by[at]);
        self.fold(block, x, start, add, finish);
    }

    /// Like `product`, where `add` is given the entries of `x` and the rates of a group. Padding
    /// has a rate of zero.
    #[inline(always)]
    pub fn fold<S>(
        &self,
        block: usize,
        x: &[f64],
        start: impl Fn(usize) -> S,
        add: impl Fn(S, Lanes, Lanes) -> S,
        finish: impl FnMut(usize, S),
    ) {
        assert_eq!(x.len(), self.len());
        let fold = Fold { start, add, finish };
        // SAFETY: `x` has an entry for every position, and a processor without wide registers is
        // not asked for them.
        unsafe {
            match &self.groups {
                #[cfg(target_arch = "x86_64")]
                Groups::Windows(windows) if has_wide_registers() => {
                    self.by_permutations(windows, block, x, fold)
                }
                #[cfg(target_arch = "x86_64")]
                Groups::Narrow(groups)
                    if self.rates.len() <= 2 * super::TABLE && has_wide_registers() =>
                {
                    self.with_rates_in_registers(groups, block, x, fold)
                }
                Groups::Narrow(groups) => self.by_loads(groups, block, x, fold),
                Groups::Wide(groups) => self.by_loads(groups, block, x, fold),
                Groups::Windows(_) => unreachable!("windows are laid out for wide registers only"),
            }
        }
    }

    /// `read` gives the entries of the vector and the rates for a group.
    #[inline(always)]
    fn run<G, S>(
        &self,
        groups: &[G],
        block: usize,
        mut fold: Fold<impl Fn(usize) -> S, impl Fn(S, Lanes, Lanes) -> S, impl FnMut(usize, S)>,
        read: impl Fn(&G) -> (Lanes, Lanes),
    ) {
        let starts = &self.slice_starts[block * BLOCK / LANES..][..=BLOCK / LANES];
        for slice in 0..BLOCK / LANES {
            let mut sums = (fold.start)(slice);
            let add = |sums, group| {
                let (entries, rates) = read(group);
                (fold.add)(sums, entries, rates)
            };
            let (pairs, last) = groups[starts[slice]..starts[slice + 1]].as_chunks();
            for pair @ [first, second] in pairs {
                (0..size_of_val(pair).div_ceil(CACHE_LINE))
                    .for_each(|line| prefetch(pair, LOOKAHEAD + line));
                sums = add(add(sums, first), second);
            }
            if let [group] = last {
                prefetch(last, LOOKAHEAD);
                sums = add(sums, group);
            }
            (fold.finish)(slice, sums);
        }
    }

    /// # Safety
    /// `x` must be as long as a vector.
    #[inline(always)]
    unsafe fn by_loads<W: Word, S>(
        &self,
        groups: &[[W; LANES]],
        block: usize,
        x: &[f64],
        fold: Fold<impl Fn(usize) -> S, impl Fn(S, Lanes, Lanes) -> S, impl FnMut(usize, S)>,
    ) {
        // SAFETY: a word holds a position and an index into `rates`.
        self.run(groups, block, fold, |group| unsafe {
            let entries = std::array::from_fn(|lane| *x.get_unchecked(group[lane].column()));
            (entries, std::array::from_fn(|lane| *self.rates.get_unchecked(group[lane].rate())))
        });
    }
}

#[cfg(target_arch = "x86_64")]
mod wide {
    use std::arch::x86_64::*;

    use bytemuck::must_cast as cast;

    use super::{Fold, LANES, Lanes, Matrix, Word};
    use crate::matrix::TABLE;
    use crate::matrix::windows::Window;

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
                Err(_) => self
                    .run(windows, block, fold, |window| read(window, &self.rates, window.table())),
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
                let entry = |lane: usize| {
                    *x.get_unchecked((&raw const group[lane]).read_volatile().column())
                };
                (std::array::from_fn(entry), cast(rates))
            });
        }
    }
}
