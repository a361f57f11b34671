//! The weights of the Chebyshev series of `exp(z (P − I))`: `wₖ(z) = e⁻ᶻ Iₖ(z)`, where `Iₖ` is the
//! modified Bessel function.
//!
//! `wₖ(z)` is also the probability that a symmetric random walk, which steps at rate 1, is at `k` at
//! time `z`. That gives the bound on the tail, and the integrals as sums of the weights.

use crate::arithmetic::{Double, UNIT};

/// The weights from the last on add up to less than `e` to minus this power.
const TAIL_EXPONENT: f64 = 110.0;
/// The error of each weight and each integral: relative, and beside that absolute.
pub(super) const RELATIVE_ERROR: f64 = 4.0 * UNIT;
pub(super) const ABSOLUTE_ERROR: f64 = 1e-30;

pub(super) struct Bessel {
    pub weights: Vec<f64>,
    /// The integral of each weight from 0 to `z`.
    pub integrals: Vec<f64>,
}

impl Bessel {
    /// How many weights there are, by Bernstein's inequality.
    pub fn count(z: f64) -> f64 {
        let third = TAIL_EXPONENT / 3.0;
        (third + (third * third + 2.0 * TAIL_EXPONENT * z).sqrt()).ceil()
    }

    /// Miller's backward recurrence, on the ratios of neighbours. Starting it from 0 is off by no
    /// more than the first weight that is left out, and nothing is subtracted.
    pub fn new(z: f64) -> Bessel {
        let count = Bessel::count(z) as usize;
        let mut ratios = vec![Double::ZERO; count + 1];
        for order in (1..count).rev() {
            let below = Double::from(2.0 * order as f64) + Double::from(z) * ratios[order + 1];
            ratios[order] = Double::from(z) / below;
        }
        let mut weights = vec![Double::from(1.0)];
        let mut total = Double::from(1.0);
        for order in 1..count {
            let weight = weights[order - 1] * ratios[order];
            total = total + weight + weight;
            weights.push(weight);
        }
        // The integral of `wₖ` is twice the mean of how far the walk is above `k`.
        let mut integrals = vec![0.0; count];
        let (mut above, mut distance) = (Double::ZERO, Double::ZERO);
        for order in (0..count).rev() {
            distance = distance + above;
            integrals[order] = 2.0 * (distance / total).high;
            above = above + weights[order];
        }
        Bessel { weights: weights.into_iter().map(|it| (it / total).high).collect(), integrals }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_weights_have_the_moments_of_a_random_walk() {
        for z in [1e-9, 0.3, 7.0, 1234.5, 1e7] {
            let Bessel { weights, integrals } = Bessel::new(z);
            let squares = weights.iter().enumerate().map(|(k, it)| 2.0 * it * (k * k) as f64);
            let variance = Double::sum(squares).high;
            let time = 2.0 * Double::sum(integrals.iter().copied()).high - integrals[0];
            assert!((variance / z - 1.0).abs() < 1e-14 && (time / z - 1.0).abs() < 1e-14, "{z}");
        }
        // I₀(1) and I₁(1), from Abramowitz and Stegun.
        let weights = Bessel::new(1.0).weights;
        assert!((weights[0] * 1f64.exp() - 1.266_065_877_752_008).abs() < 1e-14);
        assert!((weights[1] * 1f64.exp() - 0.565_159_103_992_485).abs() < 1e-14);
    }
}
