//! Runs of a model, and the faults met on them.

use stoklaim_checker::{Deadlock, Fault, Trace, Witness};
use stoklaim_frontend::{Code, Diagnostic, SourceMap};

use super::{Assurance, answer, count, number};

/// A longer run shows this many steps at each end.
const STEPS_AT_EACH_END: usize = 20;

/// States and numbered actions, one to a line.
fn trace(trace: &Trace) -> String {
    let steps = trace.steps.len();
    let width = steps.to_string().len() + 2;
    let hidden = if steps > 3 * STEPS_AT_EACH_END {
        STEPS_AT_EACH_END..steps - STEPS_AT_EACH_END
    } else {
        0..0
    };
    let mut lines = vec![format!("{:width$}{}", "", trace.initial)];
    for (index, step) in trace.steps.iter().enumerate() {
        if !hidden.contains(&index) {
            let label = format!("{}. ", index + 1);
            lines.push(format!(
                "{label:>width$}{}  (rate {})",
                step.action.text,
                number(step.action.rate)
            ));
            lines.push(format!("{:width$}{}", "", step.state));
        } else if index == hidden.start {
            lines.push(format!("{:width$}… {} …", "", count(hidden.len(), "more step")));
        }
    }
    lines.join("\n")
}

pub fn witness(witness: &Witness) -> String {
    let summary = witness.summary.trim_end_matches('.');
    format!("{summary} (probability {}):\n{}", number(witness.probability), trace(&witness.trace))
}

pub fn can_be_stuck(deadlock: &Deadlock) -> bool {
    deadlock.stuck.quantity.is_some_and(|it| it.upper > 0.0)
}

/// How likely it is that all steps cease, and a run that shows how.
pub fn deadlock(deadlock: &Deadlock) -> String {
    let probability = answer(&deadlock.probability, Assurance::OF_MEASURES);
    let stuck = answer(&deadlock.stuck, Assurance::OF_MEASURES);
    let (how, end) = match can_be_stuck(deadlock) {
        false => ("every thread has then finished".to_owned(), "a deadlock"),
        true if stuck == probability => {
            ("some thread then waits for ever".to_owned(), "a deadlock")
        }
        true => (format!("with probability {stuck} some thread waits for ever"), "such a state"),
    };
    let note = format!("The system deadlocks with probability {probability}; {how}.");
    match &deadlock.trace {
        Some(run) if run.steps.is_empty() => {
            format!("{note}\nThe initial state is a deadlock: {}", run.initial)
        }
        Some(run) => format!("{note}\nA shortest run to {end}:\n{}", trace(run)),
        None => note,
    }
}

/// The first line of the message is the fault's own; the run that leads to it follows.
pub fn fault(fault: &Fault, sources: &SourceMap) -> Diagnostic {
    let cause = fault.cause();
    let message = match &fault.trace {
        Some(run) if run.steps.is_empty() => {
            format!("{cause}\nin the initial state: {}", run.initial)
        }
        Some(run) => format!("{cause}\na shortest run to that state:\n{}", trace(run)),
        None => cause.to_owned(),
    };
    let code = Code::from_name(fault.code).unwrap_or(Code::EvaluationError);
    let mut diagnostic = sources.diagnostic(code, sources.span(fault.origin), message);
    if let Some(advice) = fault.advice() {
        diagnostic.help = Some(advice.to_owned());
    }
    diagnostic
}

/// Whether a fault says nothing beyond one that is `known`. Every formula meets the same mistakes,
/// and one word on a chain that is too large is enough.
pub fn repeats(fault: &Diagnostic, known: &Diagnostic) -> bool {
    (fault.code, fault.severity) == (known.code, known.severity)
        && (fault.span == known.span || fault.code == Code::StateExplosion)
}
