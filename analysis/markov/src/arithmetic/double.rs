//! Double-double numbers: an unevaluated sum of two `f64`, good for about 31 digits.

use std::ops::{Add, Div, Mul, Neg, Sub};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Double {
    /// The nearest `f64`.
    pub high: f64,
    pub low: f64,
}

impl Double {
    /// The relative error of one operation, 2⁻¹⁰⁰. For a sum it is relative to the sum of the
    /// magnitudes.
    pub const UNIT: f64 = 16.0 * f64::EPSILON * f64::EPSILON;
    pub const ZERO: Double = Double { high: 0.0, low: 0.0 };

    #[inline(always)]
    pub fn exact_sum(a: f64, b: f64) -> Double {
        let high = a + b;
        let from_b = high - a;
        Double { high, low: (a - (high - from_b)) + (b - from_b) }
    }

    #[inline(always)]
    fn normalised(large: f64, small: f64) -> Double {
        let high = large + small;
        Double { high, low: small - (high - large) }
    }

    /// The sum of `n` terms, to within `n²·2⁻¹⁰⁶` of the sum of their magnitudes.
    #[inline(always)]
    pub fn sum(terms: impl IntoIterator<Item = f64>) -> Double {
        let (high, low) = terms.into_iter().fold((0.0, 0.0), |(high, low), term| {
            let sum = Double::exact_sum(high, term);
            (sum.high, low + sum.low)
        });
        Double::exact_sum(high, low)
    }
}

impl From<f64> for Double {
    #[inline(always)]
    fn from(high: f64) -> Double {
        Double { high, low: 0.0 }
    }
}

impl Add for Double {
    type Output = Double;

    #[inline(always)]
    fn add(self, other: Double) -> Double {
        let sum = Double::exact_sum(self.high, other.high);
        Double::normalised(sum.high, sum.low + (self.low + other.low))
    }
}

impl Neg for Double {
    type Output = Double;

    #[inline(always)]
    fn neg(self) -> Double {
        Double { high: -self.high, low: -self.low }
    }
}

impl Sub for Double {
    type Output = Double;

    #[inline(always)]
    fn sub(self, other: Double) -> Double {
        self + -other
    }
}

impl Mul for Double {
    type Output = Double;

    #[inline(always)]
    fn mul(self, other: Double) -> Double {
        let high = self.high * other.high;
        let error = self.high.mul_add(other.high, -high);
        Double::normalised(high, self.high.mul_add(other.low, self.low.mul_add(other.high, error)))
    }
}

impl Div for Double {
    type Output = Double;

    #[inline(always)]
    fn div(self, other: Double) -> Double {
        let first = self.high / other.high;
        let rest = self - other * Double::from(first);
        Double::normalised(first, rest.high / other.high)
    }
}
