//! BiCGSTAB (van der Vorst). It only proposes vectors: nothing here has to be right for the bounds to hold.

use crate::Stop;
use crate::arithmetic::vectorised;

/// Improves a solution of `A x = b`, one step at a time.
pub(super) struct Bicgstab<'a> {
    /// Entries are multiplied by these before they are compared, so that tiny ones count too. Empty for no weights.
    weights: &'a [f64],
    residual: Vec<f64>,
    direction: Vec<f64>,
    image: Vec<f64>,
    scratch: Vec<f64>,
    shadow: Vec<f32>,
    rho: f64,
}

impl<'a> Bicgstab<'a> {
    pub fn new(residual: Vec<f64>, weights: &'a [f64]) -> Self {
        let count = residual.len();
        // A fixed pseudo-random shadow vector breaks down less often than the first residual does.
        let noise = |index: u64| {
            ((index + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15) ^ index << 23).wrapping_mul(0xD6E8_FEB8_6659_FD93)
        };
        let shadow = (0..count as u64).map(|index| (noise(index) >> 40) as f32 / (1 << 24) as f32 - 0.5).collect();
        let (direction, image, scratch) = (residual.clone(), vec![0.0; count], vec![0.0; count]);
        let mut solver = Bicgstab { weights, residual, direction, image, scratch, shadow, rho: 0.0 };
        solver.rho = solver.against_shadow(&solver.residual);
        solver
    }

    /// Applies the matrix twice. Returns the root mean square of the new residual, or NaN after a breakdown.
    pub fn step(
        &mut self,
        x: &mut [f64],
        mut apply: impl FnMut(&[f64], &mut [f64]) -> Result<(), Stop>,
    ) -> Result<f64, Stop> {
        apply(&self.direction, &mut self.image)?;
        let alpha = self.rho / self.against_shadow(&self.image);
        if !alpha.is_finite() {
            return Ok(f64::NAN);
        }
        self.residual.iter_mut().zip(&self.image).for_each(|(r, v)| *r -= alpha * v);
        apply(&self.residual, &mut self.scratch)?;
        let omega = self.inner(&self.scratch, &self.residual) / self.inner(&self.scratch, &self.scratch);
        let omega = if omega.is_finite() { omega } else { 0.0 };
        for (((x, r), p), t) in x.iter_mut().zip(&mut self.residual).zip(&self.direction).zip(&self.scratch) {
            *x += alpha * p + omega * *r;
            *r -= omega * t;
        }
        let rho = self.against_shadow(&self.residual);
        let beta = rho / self.rho * alpha / omega;
        self.rho = rho;
        for ((p, r), v) in self.direction.iter_mut().zip(&self.residual).zip(&self.image) {
            *p = r + beta * (*p - omega * v);
        }
        Ok((self.inner(&self.residual, &self.residual) / x.len() as f64).sqrt())
    }

    fn against_shadow(&self, vector: &[f64]) -> f64 {
        match self.weights {
            [] => sum_of(vector, &self.shadow, vector, |v, s, _| v * f64::from(s)),
            weights => sum_of(vector, &self.shadow, weights, |v, s, w| v * w * f64::from(s)),
        }
    }

    fn inner(&self, left: &[f64], right: &[f64]) -> f64 {
        match self.weights {
            [] => sum_of(left, right, left, |a, b, _| a * b),
            weights => sum_of(left, right, weights, |a, b, w| (a * w) * (b * w)),
        }
    }
}

/// Sums a term over three vectors, in lanes so that the additions need not wait for each other.
pub(super) fn sum_of<T: Copy>(a: &[f64], b: &[T], c: &[f64], term: impl Fn(f64, T, f64) -> f64) -> f64 {
    vectorised(
        #[inline(always)]
        || {
            let ((a, a_rest), (b, b_rest), (c, c_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>(), c.as_chunks::<8>());
            let mut sums = [0.0; 8];
            for ((a, b), c) in a.iter().zip(b).zip(c) {
                (0..8).for_each(|lane| sums[lane] += term(a[lane], b[lane], c[lane]));
            }
            let rest = a_rest.iter().zip(b_rest).zip(c_rest).map(|((&a, &b), &c)| term(a, b, c));
            rest.chain(sums).sum()
        },
    )
}
