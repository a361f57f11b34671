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

/// Runs `work` compiled for wide vectors and fused multiply-add where the processor has them. The
/// result is the same either way. Only code that is inlined into `work` gains.
#[inline]
pub(crate) fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx512f") {
        #[target_feature(enable = "avx512f")]
        fn with_avx512<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: the processor has the feature.
        return unsafe { with_avx512(work) };
    }
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
        #[target_feature(enable = "avx2,fma")]
        fn with_avx2<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: the processor has both features.
        return unsafe { with_avx2(work) };
    }
    work()
}
