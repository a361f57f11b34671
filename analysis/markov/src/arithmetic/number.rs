//! The non-negative numbers that elimination works in: `f64`, or a mantissa with an exponent that
//! cannot run out.

use std::ops::{Add, Div, Mul};

use super::{Double, UNDERFLOW, UNIT};

pub(crate) trait Number: Copy {
    const ZERO: Self;
    /// The relative error of one operation, and of `total`.
    const UNIT: f64;

    fn of(value: f64) -> Self;
    /// Saturates at zero and at `f64::MAX`.
    fn to_f64(self) -> f64;
    fn is_zero(self) -> bool;
    /// Whether products and quotients of such numbers keep their relative accuracy.
    fn is_in_range(self) -> bool;
    fn plus(self, other: Self) -> Self;
    fn times(self, other: Self) -> Self;
    fn over(self, other: Self) -> Self;
    /// The same value, in the form that a factor must have for long runs of products to stay in
    /// range. A value far out of range may become zero.
    fn normalised(self) -> Self;
    fn total(terms: &[Self]) -> Self;
}

impl Number for f64 {
    const ZERO: f64 = 0.0;
    const UNIT: f64 = UNIT;

    fn of(value: f64) -> f64 {
        value
    }

    fn to_f64(self) -> f64 {
        self
    }

    #[inline(always)]
    fn is_zero(self) -> bool {
        self == 0.0
    }

    #[inline(always)]
    fn is_in_range(self) -> bool {
        self == 0.0 || (1e-140..1e140).contains(&self)
    }

    #[inline(always)]
    fn plus(self, other: f64) -> f64 {
        self + other
    }

    #[inline(always)]
    fn times(self, other: f64) -> f64 {
        self * other
    }

    #[inline(always)]
    fn over(self, other: f64) -> f64 {
        self / other
    }

    #[inline(always)]
    fn normalised(self) -> f64 {
        // A decaying tail would otherwise stick at the least subnormal number, on which arithmetic
        // is slow.
        if self.abs() < UNDERFLOW { 0.0 } else { self }
    }

    #[inline(always)]
    fn total(terms: &[f64]) -> f64 {
        Double::sum(terms.iter().copied()).high
    }
}

pub(crate) trait Mantissa:
    Copy + From<f64> + Add<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    const ZERO: Self;
    const UNIT: f64;

    fn nearest(self) -> f64;
    fn sum(terms: impl Iterator<Item = Self>) -> Self;
}

impl Mantissa for f64 {
    const ZERO: f64 = 0.0;
    const UNIT: f64 = UNIT;

    #[inline(always)]
    fn nearest(self) -> f64 {
        self
    }

    #[inline(always)]
    fn sum(terms: impl Iterator<Item = f64>) -> f64 {
        Double::sum(terms).high
    }
}

impl Mantissa for Double {
    const ZERO: Double = Double::ZERO;
    /// Covers a plain sum of a million terms.
    const UNIT: f64 = 1e6 * Double::UNIT;

    #[inline(always)]
    fn nearest(self) -> f64 {
        self.high
    }

    #[inline(always)]
    fn sum(terms: impl Iterator<Item = Double>) -> Double {
        terms.fold(Double::ZERO, Add::add)
    }
}

/// `mantissa · 2^exponent`. The mantissa is in [1, 2) when normalised, and sums and products only
/// make it a little larger.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scaled<M> {
    mantissa: M,
    exponent: i64,
}

/// Zero at and below −1023, where a term no longer counts beside one with a mantissa of at least 1.
#[inline(always)]
fn power_of_two(exponent: i64) -> f64 {
    f64::from_bits(((exponent + 1023).max(0) as u64) << 52)
}

impl<M: Mantissa> Scaled<M> {
    #[inline(always)]
    fn mantissa_at(self, exponent: i64) -> M {
        self.mantissa * M::from(power_of_two(self.exponent - exponent))
    }
}

impl<M: Mantissa> Number for Scaled<M> {
    const ZERO: Self = Scaled { mantissa: M::ZERO, exponent: i64::MIN / 8 };
    const UNIT: f64 = M::UNIT;

    fn of(value: f64) -> Self {
        // The shift keeps subnormal and huge values clear of the ends of the exponent range.
        let shift = if value < 1.0 { 64 } else { -64 };
        Scaled { mantissa: M::from(value * power_of_two(shift)), exponent: -shift }.normalised()
    }

    fn to_f64(self) -> f64 {
        match self.normalised() {
            Scaled { exponent: 1024.., .. } => f64::MAX,
            Scaled { mantissa, exponent } => mantissa.nearest() * power_of_two(exponent),
        }
    }

    #[inline(always)]
    fn is_zero(self) -> bool {
        self.mantissa.nearest() == 0.0
    }

    #[inline(always)]
    fn is_in_range(self) -> bool {
        true
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        let exponent = self.exponent.max(other.exponent);
        Scaled { mantissa: self.mantissa_at(exponent) + other.mantissa_at(exponent), exponent }
    }

    #[inline(always)]
    fn times(self, other: Self) -> Self {
        Scaled {
            mantissa: self.mantissa * other.mantissa,
            exponent: self.exponent + other.exponent,
        }
    }

    #[inline(always)]
    fn over(self, other: Self) -> Self {
        Scaled {
            mantissa: self.mantissa / other.mantissa,
            exponent: self.exponent - other.exponent,
        }
        .normalised()
    }

    #[inline(always)]
    fn normalised(self) -> Self {
        if self.is_zero() {
            return Self::ZERO;
        }
        let exponent = self.exponent + (self.mantissa.nearest().to_bits() >> 52) as i64 - 1023;
        Scaled { mantissa: self.mantissa_at(exponent), exponent }
    }

    #[inline(always)]
    fn total(terms: &[Self]) -> Self {
        let exponent = terms.iter().map(|term| term.exponent).max().unwrap_or(0);
        Scaled { mantissa: M::sum(terms.iter().map(|term| term.mantissa_at(exponent))), exponent }
            .normalised()
    }
}
