//! Closed intervals that hold a true value.

use super::{NEGLIGIBLE, UNDERFLOW, UNIT};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Interval {
    pub lower: f64,
    pub upper: f64,
}

impl Interval {
    pub const ZERO: Interval = Interval::point(0.0);
    pub const EMPTY: Interval = Interval::new(f64::INFINITY, f64::NEG_INFINITY);
    pub const NON_NEGATIVE: Interval = Interval::new(0.0, f64::INFINITY);

    pub const fn new(lower: f64, upper: f64) -> Self {
        Interval { lower, upper }
    }

    pub const fn point(value: f64) -> Self {
        Interval::new(value, value)
    }

    pub fn is_point(self) -> bool {
        self.lower == self.upper
    }

    pub fn width(self) -> f64 {
        self.upper - self.lower
    }

    pub fn contains(self, value: f64) -> bool {
        self.lower <= value && value <= self.upper
    }

    pub fn is_beyond_doubles(self) -> bool {
        self.lower.abs().max(self.upper.abs()) < NEGLIGIBLE || self.lower > 1.0 / UNDERFLOW
    }

    pub fn meet(self, other: Interval) -> Interval {
        Interval::new(self.lower.max(other.lower), self.upper.min(other.upper))
    }

    pub fn hull(self, other: Interval) -> Interval {
        Interval::new(self.lower.min(other.lower), self.upper.max(other.upper))
    }

    /// Sound bounds on a non-negative value, from ends that were computed with relative errors
    /// which add up to `error`. Also covers four more roundings and underflow. An end that
    /// overflowed or is NaN says nothing.
    pub fn widened(self, error: f64) -> Interval {
        if error.is_nan() || error > 0.01 {
            return Interval::NON_NEGATIVE;
        }
        let error = 1.02 * error + 8.0 * UNIT;
        let lower = if self.lower.is_finite() {
            (self.lower * (1.0 - error) - UNDERFLOW).max(0.0)
        } else {
            0.0
        };
        let upper =
            if self.upper >= 0.0 { self.upper * (1.0 + error) + UNDERFLOW } else { f64::INFINITY };
        Interval::new(lower, upper)
    }

    /// The sum of two non-negative values.
    pub fn plus(self, other: Interval) -> Interval {
        Interval::new(self.lower + other.lower, self.upper + other.upper).widened(0.0)
    }

    /// The product of two non-negative values.
    pub fn times(self, other: Interval) -> Interval {
        Interval::new(self.lower * other.lower, self.upper * other.upper).widened(0.0)
    }

    /// The quotient of two non-negative values whose upper ends are positive, before rounding is
    /// accounted for.
    pub fn over(self, other: Interval) -> Interval {
        Interval::new(self.lower / other.upper, self.upper / other.lower)
    }

    /// The difference of two non-negative values, exact if one is zero. Infinity stays infinite.
    pub fn minus(self, other: Interval) -> Interval {
        if other == Interval::ZERO || self.lower == f64::INFINITY {
            self
        } else if self == Interval::ZERO {
            Interval::new(0.0 - other.upper, 0.0 - other.lower)
        } else {
            Interval::new(
                (self.lower - other.upper).next_down(),
                (self.upper - other.lower).next_up(),
            )
        }
    }
}
