//! The Poisson weights of uniformisation, one step at a time and with relative accuracy far into
//! both tails.

use crate::arithmetic::{Double, Interval, UNIT};

/// Weights below this share of the greatest are left out. Together they weigh less than `LEFT_OUT`.
const CUT: f64 = 1e-290;
const LEFT_OUT: f64 = 1e-288;
/// No run of uniformisation takes this many steps, so the weights of a larger mean are never
/// needed.
pub(super) const MOST_STEPS: f64 = 1e9;

/// The distribution of the number of steps taken by some time, read from step zero upwards.
pub(super) struct Poisson {
    mean: f64,
    step: f64,
    /// The first step whose weight counts.
    first: f64,
    /// The weight of the later of `step` and `first`.
    weight: f64,
    /// The weights of the steps before `step`.
    passed: f64,
}

impl Poisson {
    pub fn new(mean: f64) -> Self {
        let mut poisson =
            Poisson { mean, step: 0.0, first: f64::INFINITY, weight: 0.0, passed: 0.0 };
        if mean < 2.0 * MOST_STEPS {
            let (mut first, mut weight) = (mean.floor(), 1.0);
            while first > 0.0 && weight > CUT {
                weight *= first / mean;
                first -= 1.0;
            }
            let (mut step, mut next, mut total) = (first, weight, Double::ZERO);
            while step <= mean || next > 1e-25 {
                total = total + Double::from(next);
                step += 1.0;
                next *= mean / step;
            }
            (poisson.first, poisson.weight) = (first, weight / total.high);
        }
        poisson
    }

    /// The weight of the current step. Moves on to the next.
    pub fn advance(&mut self) -> f64 {
        self.step += 1.0;
        if self.step <= self.first {
            return 0.0;
        }
        let weight = self.weight;
        self.passed += weight;
        self.weight *= self.mean / self.step;
        weight
    }

    /// The relative error of a sum weighted by the weights so far, that of the mean included.
    fn error(&self) -> f64 {
        if self.step < self.first {
            return 0.0;
        }
        (4.0 * (self.step - self.first) + 3.0 * (self.mean - self.first + self.mean.sqrt()) + 16.0)
            * UNIT
    }

    /// The weight of all the steps still to come.
    pub fn rest(&self) -> Interval {
        let error = self.error() + 2.0 * UNIT;
        let mut rest = Interval::new(
            (1.0 - self.passed - error).max(0.0),
            (1.0 - self.passed + error).min(1.0),
        );
        if self.step > self.mean {
            // From here on the weights fall faster than a geometric series.
            rest.upper = rest
                .upper
                .min(self.weight * (self.step + 1.0) / (self.step + 1.0 - self.mean) * 1.001);
        }
        rest
    }

    /// Bounds on a whole weighted sum. `so_far` is its part up to now, and the later terms average
    /// within `later`; both have the relative error `error`. `lost` is missing from every term, and
    /// no term is above `ceiling`.
    pub fn bounds(
        &self,
        so_far: f64,
        later: Interval,
        error: f64,
        lost: f64,
        ceiling: f64,
    ) -> Interval {
        let rest = self.rest();
        let left_out = LEFT_OUT * (1.0 + ceiling);
        let upper = so_far + rest.upper * later.upper + lost + left_out;
        Interval::new(so_far + rest.lower * later.lower - left_out, upper)
            .widened(error + self.error() + 4.0 * UNIT)
    }
}
