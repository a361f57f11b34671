//! A result in the words of a lens, a hint and a hover.

use stoklaim_checker::{Answers, Exploration, Limit, Outcome};

use crate::lsp::checks::{Effort, Product, Record};
use crate::lsp::escape;
use crate::present;

/// A title longer than this pushes the other lenses out of sight. The hover has the whole text.
const MAX_ANSWER_LENGTH: usize = 80;

/// The answer alone, such as `✓ 0.0100528 ≤ 0.2`.
pub fn answer(record: &Record) -> String {
    let answer = match &*record.product {
        Product::Outcome(Outcome { answers: Answers::One(answer), limit, .. }) => {
            let is_empty = answer.verdict.is_none() && answer.quantity.is_none();
            (!is_empty || limit.is_none()).then(|| shorten(present::answer(answer)))
        }
        Product::Outcome(Outcome {
            answers: Answers::Sweep { points, .. }, limit: None, ..
        }) if points.len() == 1 => Some(shorten(present::answer(&points[0].answer))),
        Product::Outcome(Outcome { answers: Answers::Sweep { points, .. }, .. }) => {
            let all = present::count(points.len(), "point");
            Some(match points.iter().filter(|point| point.answer.error.is_none()).count() {
                answered if answered == points.len() => all,
                answered => format!("{answered} of {all}"),
            })
        }
        Product::Exploration(Exploration { states, transitions: Some(transitions), .. }) => {
            Some(format!(
                "{} · {}",
                present::count(*states, "state"),
                present::count(*transitions, "transition")
            ))
        }
        Product::Exploration(Exploration { limit: None, .. }) => Some("stopped by an error".into()),
        Product::Crash(_) => Some("internal error".into()),
        _ => None,
    };
    answer.into_iter().chain(limit(record)).collect::<Vec<_>>().join(" · ")
}

/// The answer and what it took, such as `✓ 0.0100528 ≤ 0.2 · 28 states · 1 ms`.
pub fn summary(record: &Record) -> String {
    let (states, elapsed) = match &*record.product {
        Product::Outcome(outcome) => (outcome.states, outcome.elapsed),
        Product::Exploration(chain) => {
            (chain.transitions.is_none().then_some(chain.states), chain.elapsed)
        }
        _ => return answer(record),
    };
    let names_states = matches!(record.product.limit(), Some(Limit::States(_)));
    let states = states.filter(|_| !names_states).map(|states| present::count(states, "state"));
    [Some(answer(record)), states, Some(present::duration(elapsed))]
        .into_iter()
        .flatten()
        .collect::<Vec<_>>()
        .join(" · ")
}

/// All that is known of a result, in Markdown.
pub fn details(record: &Record) -> String {
    let Product::Outcome(outcome) = &*record.product else {
        return escape::markdown(&summary(record));
    };
    let mut lines = vec![format!("**{}**\n", escape::markdown(&answer(record)))];
    if let Answers::One(answer) = &outcome.answers {
        lines.extend(
            answer.quantity.map(|quantity| format!("- Bounds: `{}`", present::bounds(&quantity))),
        );
        lines.extend(
            answer.error.as_ref().map(|error| format!("- Note: {}", escape::markdown(error))),
        );
    }
    if !outcome.method.is_empty() {
        lines.push(format!("- Method: {}", outcome.method));
    }
    lines.extend(
        outcome.states.map(|states| format!("- Chain: {}", present::count(states, "state"))),
    );
    lines.push(format!("- Time: {}", present::duration(outcome.elapsed)));
    lines.join("\n")
}

fn limit(record: &Record) -> Option<String> {
    let allowance = if record.effort == Effort::Automatic { "budget" } else { "limit" };
    Some(match record.product.limit()? {
        Limit::States(states) => {
            format!("hit the {allowance} of {}", present::count(states, "state"))
        }
        Limit::Memory => format!("hit the memory {allowance}"),
        Limit::Time => format!("hit the time {allowance}"),
        Limit::Cancelled => "cancelled".into(),
    })
}

fn shorten(text: String) -> String {
    let line = text.lines().next().unwrap_or_default();
    let kept: String = line.chars().take(MAX_ANSWER_LENGTH).collect();
    if kept.len() < text.len() { kept + "…" } else { kept }
}
