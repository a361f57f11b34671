//! Extrapolation from a distribution that a step hardly changes, but for a common decay.
//!
//! Let one step take `x` to at most `λ x + s`, where `s` is not negative. Then `j` steps take it to
//! at most `λʲ x`, plus what has become of each step's `s`. That is a little probability, which
//! adds no more to an answer than dropped probability does. The same holds from below. So the
//! likely states must settle to many digits, and the others need only be unlikely.

use super::front::Front;
use super::settling::{fastest_decay, future};
use crate::arithmetic::{Interval, UNDERFLOW, UNIT};
use crate::matrix::BLOCK;

pub(super) use super::settling::METHOD;

/// A factor of growth this close to 1 over the whole time can be covered by constants.
const MOST_GROWTH: f64 = 0.01;

/// What a pass of uniformisation knows at one step.
#[derive(Clone, Copy)]
pub(super) struct Moment {
    pub steps: f64,
    /// By the steps before it.
    pub gained: f64,
    pub dropped: f64,
    /// Of its vector.
    pub value: f64,
    pub gain: f64,
    /// Relative, in all of these.
    pub error: f64,
}

pub(super) struct Steady {
    moment: Moment,
    /// The least and the greatest `λ`.
    factors: Interval,
    /// The sums of the `s` from below and from above.
    deficit: f64,
    excess: f64,
}

impl Steady {
    /// From the step that has just left `moment`, with this relative `rounding`. The two `λ` lie
    /// within `slack` of the change in the total probability.
    pub fn new(front: &Front, moment: Moment, slack: f64, rounding: f64) -> Option<Steady> {
        let margin = 1.01 * rounding + 4.0 * UNIT;
        if slack < 2.0 * margin {
            return None;
        }
        let entries = front.active.start * BLOCK..front.active.end * BLOCK;
        let pairs = || front.previous[entries.clone()].iter().zip(&front.latest[entries.clone()]);
        let total: f64 = pairs().map(|(before, _)| before).sum();
        let change: f64 = pairs().map(|(before, after)| after - before).sum();
        let factor = 1.0 + change / total;
        let factors = Interval::new(factor - slack, factor + slack);
        let (mut deficit, mut excess) = (0.0, 0.0);
        for (before, after) in pairs() {
            deficit += (factors.lower * before - after * (1.0 - margin)).max(0.0);
            excess += (after * (1.0 + margin) - factors.upper * before).max(0.0);
        }
        excess += front.totals.dropped;
        (factors.lower > 0.5).then_some(Steady { moment, factors, deficit, excess })
    }

    /// The probability that the step has moved in some other way.
    pub fn stray(&self) -> f64 {
        self.deficit + self.excess
    }

    /// The answer at a time for which the moment [is early](super::settling::is_early).
    pub fn bounds(&self, mean_steps: f64, ceiling: f64) -> Interval {
        let Moment { steps, gained, dropped, value, gain, error } = self.moment;
        let growth = (self.factors.upper - 1.0).max(0.0) * (mean_steps + 2.0);
        if growth > MOST_GROWTH {
            return Interval::NON_NEGATIVE;
        }
        let fastest = fastest_decay(steps);
        let slow = (1.0 - self.factors.upper).clamp(0.0, fastest);
        let fast = (1.0 - self.factors.lower).max(0.0);
        let [lasting, further] = future(slow, steps, mean_steps);
        let most = (value * lasting.upper + gain * further.upper) * (1.0 + 2.0 * growth);
        let [lasting, further] =
            if fast <= fastest { future(fast, steps, mean_steps) } else { [Interval::ZERO; 2] };
        let least = value * lasting.lower + gain * further.lower;
        // The factor of 2 covers the growth, and the rounding in the sums.
        let effect = |stray: f64| 2.0 * (stray + UNDERFLOW) * mean_steps * (ceiling + UNDERFLOW);
        let lower = Interval::point(gained + least).widened(error).lower;
        let upper = gained + most + dropped * ceiling + effect(self.excess);
        Interval::new((lower - effect(self.deficit)).max(gained * (1.0 - 2.0 * error)), upper)
            .widened(error)
    }
}
