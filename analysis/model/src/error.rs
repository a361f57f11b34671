//! Mistakes that show when code is evaluated.

use crate::Origin;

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
}
