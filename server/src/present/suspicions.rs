//! Warnings from the text alone, of what running the model may show to be an error.

use stoklaim_frontend::{Code, Diagnostic};

pub fn is_suspicion(diagnostic: &Diagnostic) -> bool {
    !diagnostic.is_error() && matches!(diagnostic.code, Code::UnmatchedPassive | Code::MixedRates)
}

/// Whether a run has met the very mistake that is suspected. Its fault says more, and takes the
/// warning's place.
pub fn is_confirmed(suspicion: &Diagnostic, faults: &[Diagnostic]) -> bool {
    // Of two alternatives that clash, the warning may stand on one and the fault on the other.
    let is_suspected =
        |place| suspicion.span == place || suspicion.related.iter().any(|it| it.span == place);
    // A fault in an imported file stands on the import, and relates its real place.
    let place = |fault: &Diagnostic| fault.related.first().map_or(fault.span, |real| real.span);
    is_suspicion(suspicion)
        && faults.iter().any(|fault| {
            fault.is_error() && fault.code == suspicion.code && is_suspected(place(fault))
        })
}
