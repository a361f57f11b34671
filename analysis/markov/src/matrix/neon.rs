//! The product for NEON, whose registers hold just one pair.

use std::arch::aarch64::*;

use super::pairs::Group;
use super::product::Fold;
use super::{LANES, Lanes, Matrix};

impl Matrix {
    /// # Safety
    /// `x` must be as long as a vector, and the groups and the rates must be this matrix's.
    #[inline(always)]
    pub(super) unsafe fn by_neon_pairs<S>(
        &self,
        groups: &[Group],
        rates: &[[f64; 2]],
        block: usize,
        x: &[f64],
        fold: Fold<impl Fn(usize) -> S, impl Fn(S, Lanes, Lanes) -> S, impl FnMut(usize, S)>,
    ) {
        // SAFETY: a pair holds two positions and an index into `rates`.
        self.run(groups, block, fold, |group| unsafe {
            let entries: [float64x2_t; LANES / 2] = group.map(|pair| {
                let [low, high] = pair.columns().map(|column| x.as_ptr().add(column));
                vld1q_lane_f64::<1>(high, vld1q_dup_f64(low))
            });
            let rates = group.map(|pair| vld1q_f64(rates.as_ptr().add(pair.rates()).cast()));
            (bytemuck::must_cast(entries), bytemuck::must_cast(rates))
        });
    }
}
