//! Numbers wider than `f64`, and intervals that account for rounding.

mod double;
mod interval;
mod number;

pub(crate) use double::Double;
pub(crate) use interval::Interval;
pub(crate) use number::{Number, Scaled};

/// The relative error of one operation on `f64`.
pub(crate) const UNIT: f64 = f64::EPSILON / 2.0;
/// More than all the underflows of any computation on values up to one can add up to.
pub(crate) const UNDERFLOW: f64 = 1e-300;
/// No method promises relative precision below this.
pub(crate) const NEGLIGIBLE: f64 = 1e-270;

/// The greatest of some non-negative values. Unlike `f64::max`, it does not hide a NaN, which
/// counts as infinite.
pub(crate) fn greatest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, |most, value| match value <= most {
        true => most,
        false if value.is_nan() => f64::INFINITY,
        false => value,
    })
}
