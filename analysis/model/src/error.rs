//! Mistakes that show when code is evaluated.

use crate::{Number, Origin};

pub type Evaluated<T> = Result<T, Box<RunError>>;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct RunError {
    /// A diagnostic code.
    pub code: &'static str,
    pub message: String,
    pub origin: Origin,
    /// The earlier code that this one conflicts with.
    pub related: Option<Origin>,
}

impl RunError {
    #[cold]
    pub fn new(code: &'static str, origin: Origin, message: impl Into<String>) -> Box<RunError> {
        Box::new(RunError { code, message: message.into(), origin, related: None })
    }

    /// Passes a rate or a weight, as `what` calls it, that is finite and not negative.
    #[inline]
    pub fn check_rate(rate: f64, origin: Origin, what: &str) -> Evaluated<f64> {
        if rate >= 0.0 && rate.is_finite() {
            return Ok(rate);
        }
        let message =
            format!("the {what} is {}, but it must be finite and not negative", Number(rate));
        Err(RunError::new("invalid-rate", origin, message))
    }
}
