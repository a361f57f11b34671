//! The inner loop of every iterative method, and its portable form.

use super::rows::Word;
use super::{BLOCK, Groups, LANES, Matrix};
use crate::{Kernel, prefetch};

/// How many groups ahead of a product they are fetched. Its scattered reads keep the processor from
/// seeing that the groups are read in order.
const LOOKAHEAD: usize = 96;
const CACHE_LINE: usize = 64;

pub(crate) type Lanes = [f64; LANES];

/// What is done with the groups of each slice.
pub(super) struct Fold<Start, Add, Finish> {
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
        if let Groups::Windows(_) | Groups::Diagonals(..) = self.groups {
            // Only these and pairs are sure to run where a fused operation is one instruction. Two
            // sums take turns, to hide its latency.
            let add = |[sums, other]: [Lanes; 2], x: Lanes, by: Lanes| {
                [other, std::array::from_fn(|at| x[at].mul_add(by[at], sums[at]))]
            };
            let finish = |slice, [some, rest]: [Lanes; 2]| {
                finish(slice, std::array::from_fn(|at| some[at] + rest[at]))
            };
            return self.fold(block, x, |slice| [[0.0; LANES], start(slice)], add, finish);
        }
        if let Groups::Pairs(..) = self.groups {
            let add = |sums: Lanes, x: Lanes, by: Lanes| {
                std::array::from_fn(|at| x[at].mul_add(by[at], sums[at]))
            };
            return self.fold(block, x, start, add, finish);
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
        // SAFETY: `x` has an entry for every position, and a matrix is made only for a kernel that
        // the processor can run.
        unsafe {
            match (&self.groups, self.kernel) {
                #[cfg(target_arch = "x86_64")]
                (Groups::Windows(windows), Kernel::Avx512) => {
                    self.by_permutations(windows, block, x, fold)
                }
                #[cfg(target_arch = "x86_64")]
                (Groups::Narrow(groups), Kernel::Avx512)
                    if self.rates.len() <= 2 * super::TABLE =>
                {
                    self.with_rates_in_registers(groups, block, x, fold)
                }
                #[cfg(target_arch = "x86_64")]
                (Groups::Pairs(groups, rates), Kernel::Avx2 | Kernel::Avx512) => {
                    self.by_avx2_pairs(groups, rates, block, x, fold)
                }
                #[cfg(target_arch = "x86_64")]
                (Groups::Wide(groups), Kernel::Avx2 | Kernel::Avx512) => {
                    self.by_avx2_words(groups, block, x, fold)
                }
                #[cfg(target_arch = "x86_64")]
                (Groups::Diagonals(groups, table), Kernel::Avx2) => {
                    self.by_avx2_diagonals(groups, table, block, x, fold)
                }
                #[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
                (Groups::Diagonals(groups, table), Kernel::Neon) => {
                    self.run(groups, block, fold, |group| group.read(x, table))
                }
                #[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
                (Groups::Pairs(groups, rates), Kernel::Neon) => {
                    self.by_neon_pairs(groups, rates, block, x, fold)
                }
                (Groups::Narrow(groups), _) => self.by_loads(groups, block, x, fold),
                (Groups::Wide(groups), _) => self.by_loads(groups, block, x, fold),
                (Groups::Windows(_) | Groups::Diagonals(..) | Groups::Pairs(..), _) => {
                    unreachable!("the layout is one that its kernel reads")
                }
            }
        }
    }

    /// `read` gives the entries of the vector and the rates for a group.
    #[inline(always)]
    pub(super) fn run<G, S>(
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
