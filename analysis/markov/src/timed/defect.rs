//! What the [Chebyshev series](super::chebyshev) keeps of its terms, and how far they leave it from
//! the truth.

use super::bessel::{ABSOLUTE_ERROR, Bessel};
use super::front::Totals;
use crate::arithmetic::{Interval, UNIT};

/// An answer, but for the effect of the defect.
#[derive(Clone, Copy, Default)]
pub(super) struct Estimate {
    pub value: f64,
    pub rounding: f64,
    pub defect: f64,
    /// At least the probability of having come to a state that is not known.
    pub doubt: f64,
}

impl Estimate {
    pub fn is_mostly_doubt(self) -> bool {
        self.rounding + self.defect < 0.05 * self.doubt
    }

    pub fn bounds(self, ceiling: f64) -> Interval {
        let radius = 1.01 * (self.rounding + self.defect * ceiling);
        if !(radius.is_finite() && self.value.is_finite()) {
            return Interval::NON_NEGATIVE;
        }
        Interval::new(self.value - radius, self.value + radius + self.doubt * ceiling).widened(0.0)
    }
}

/// What is kept of one `vₖ`.
#[derive(Clone, Copy)]
pub(super) struct Term {
    pub norm: f64,
    /// The norms of what has come into it by rounding, and by dropping.
    pub rounding: f64,
    pub dropped: f64,
    pub value: f64,
    pub gain: f64,
    pub value_size: f64,
    pub gain_size: f64,
    pub doubt: f64,
    pub doubt_size: f64,
}

impl Term {
    /// `product_error` is the norm of the error in the product that it was made from.
    pub fn new(totals: &Totals, product_error: f64) -> Term {
        let Totals { held, dropped, value, gain, doubt, value_size, gain_size, doubt_size, .. } =
            *totals;
        let rounding = product_error + UNIT * (held + dropped);
        Term {
            norm: held,
            rounding,
            dropped,
            value,
            gain,
            doubt,
            value_size,
            gain_size,
            doubt_size,
        }
    }
}

/// The parts of the defect of a stride.
#[derive(Clone, Copy, Default)]
pub(super) struct Defect {
    pub rounding: f64,
    pub dropped: f64,
    pub truncation: f64,
}

impl Defect {
    /// Extends it from `order − 1` to `order`, where there is a term after that one.
    pub fn extend(&mut self, terms: &[Term], order: usize, bessel: &Bessel) {
        let integral = |order: usize| bessel.integrals.get(order).unwrap_or(&0.0) + ABSOLUTE_ERROR;
        let [own, next] = [terms[order], terms[order + 1]];
        self.rounding += integral(order) * next.rounding;
        self.dropped += integral(order) * next.dropped;
        self.truncation = integral(order + 1) * own.norm + integral(order) * next.norm;
    }

    pub fn total(self) -> f64 {
        self.rounding + self.dropped + self.truncation
    }
}
