//! Turning a panic into a report, so that the server can go on.

use std::panic::{self, AssertUnwindSafe};

/// Runs `work`, and describes its panic if it has one. `what` completes the words "internal error
/// in".
pub fn contain<T>(what: &str, work: impl FnOnce() -> T) -> Result<T, String> {
    let guarded = || {
        // The protocol tests need a panic on demand; release builds do not look at the variable.
        if cfg!(debug_assertions)
            && std::env::var("STOKLAIM_PANIC_IN").is_ok_and(|place| place == what)
        {
            panic!("STOKLAIM_PANIC_IN is set");
        }
        work()
    };
    panic::catch_unwind(AssertUnwindSafe(guarded)).map_err(|payload| {
        let cause = payload
            .downcast_ref::<String>()
            .map(String::as_str)
            .or(payload.downcast_ref::<&str>().copied());
        format!(
            "internal error in {what}: {}. This is a bug in stoklaim-lsp.",
            cause.unwrap_or("unknown cause")
        )
    })
}
