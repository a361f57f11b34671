//! A result in the words of a lens, a hint and a hover.

use stoklaim_checker::{Answers, Limit, Outcome};
use stoklaim_ide::escape_markdown;

use crate::lsp::checks::{Effort, Product, Record, Results, Task};
use crate::present;

/// A title longer than this pushes the other lenses out of sight. The hover has the whole text.
const MAX_ANSWER_LENGTH: usize = 80;

/// What stands beside a formula or the net.
pub enum Shown<'a> {
    Current(&'a Record),
    /// The answer for an earlier text. There may be a current record too, which a limit has left
    /// without an answer.
    Stale(&'a Product, Option<&'a Record>),
}

/// A current result, for a client that would not show it in any other way.
pub fn message(task: &Task, record: &Record) -> String {
    format!("{task}: {}", Shown::Current(record).title())
}

impl<'a> Shown<'a> {
    pub fn of(results: &'a Results, task: &Task) -> Option<Self> {
        let Some(record) = results.current(task) else {
            return Some(Shown::Stale(results.latest(task)?.last_answer()?, None));
        };
        let is_blank = record.product.limit().is_some() && !record.product.has_answer();
        Some(match &record.earlier {
            Some(earlier) if is_blank => Shown::Stale(earlier, Some(record)),
            _ => Shown::Current(record),
        })
    }

    pub fn is_stale(&self) -> bool {
        matches!(self, Shown::Stale(..))
    }

    pub fn verdict(&self) -> Option<bool> {
        let product = match self {
            Shown::Current(record) => &record.product,
            Shown::Stale(product, _) => *product,
        };
        product.single_answer()?.verdict
    }

    /// Such as `✓ 0.0123 ≤ 0.2 · ↑ 22%`, or `stale, was ✓ 0.0100528 ≤ 0.2`.
    pub fn text(&self) -> String {
        match self {
            Shown::Current(record) => {
                joined([answer(&record.product), movement(record), limit(record)])
            }
            Shown::Stale(product, record) => {
                let old = answer(product).map(|old| format!("stale, was {old}"));
                joined([old, record.and_then(limit)])
            }
        }
    }

    pub fn hint(&self) -> String {
        let text = self.text();
        let starts_with_number =
            text.split(" · ").next().is_some_and(|it| it.parse::<f64>().is_ok());
        if starts_with_number { format!("= {text}") } else { text }
    }

    /// The net's lens also tells what the chain took. The formulas leave that to it and to their
    /// hovers.
    pub fn title(&self) -> String {
        let Shown::Current(record) = self else { return self.text() };
        let Product::Exploration(survey) = &*record.product else { return self.text() };
        let chain = &survey.chain;
        let names_states = survey.is_complete() || matches!(chain.limit, Some(Limit::States(_)));
        let states = (!names_states).then(|| present::count(chain.states, "state"));
        // A lens has no code style.
        let symmetry = survey.symmetry().map(|text| text.replace('`', ""));
        joined([Some(self.text()), states, symmetry, Some(present::duration(chain.elapsed))])
    }

    /// All that is known of it, in Markdown. An `obstacle` tells why it stays stale.
    pub fn details(&self, obstacle: Option<String>) -> String {
        let Shown::Current(record) = self else {
            let reason =
                obstacle.unwrap_or_else(|| "This is the result for an earlier text.".into());
            return format!("{}\n\n{}", escape_markdown(&self.text()), escape_markdown(&reason));
        };
        let Product::Outcome(outcome) = &*record.product else {
            return escape_markdown(&self.title());
        };
        let mut lines = vec![format!("**{}**\n", escape_markdown(&self.text()))];
        if let Answers::One(answer) = &outcome.answers {
            lines.extend(answer.quantity.map(|it| format!("- Bounds: `{}`", present::bounds(&it))));
            lines
                .extend(answer.error.as_ref().map(|it| format!("- Note: {}", escape_markdown(it))));
        }
        if let Some(old) = movement(record).and(record.earlier.as_deref()).and_then(answer) {
            lines.push(format!("- Before the last change: {}", escape_markdown(&old)));
        }
        if !outcome.method.is_empty() {
            lines.push(format!("- Method: {}", outcome.method));
        }
        lines.extend(outcome.states.map(|it| format!("- Chain: {}", present::count(it, "state"))));
        lines.push(format!("- Time: {}", present::duration(outcome.elapsed)));
        lines.join("\n")
    }
}

fn joined<const N: usize>(parts: [Option<String>; N]) -> String {
    parts.into_iter().flatten().collect::<Vec<_>>().join(" · ")
}

/// The old number itself is left to the hover, so that it is never taken for the new.
fn movement(record: &Record) -> Option<String> {
    present::movement(record.earlier.as_ref()?.single_answer()?, record.product.single_answer()?)
}

/// The answer alone, such as `✓ 0.0100528 ≤ 0.2`.
fn answer(product: &Product) -> Option<String> {
    match product {
        Product::Outcome(Outcome { answers: Answers::One(answer), limit, .. }) => {
            let is_empty = answer.verdict.is_none() && answer.quantity.is_none();
            (!is_empty || limit.is_none())
                .then(|| shorten(present::answer(answer, product.assurance())))
        }
        Product::Outcome(Outcome {
            answers: Answers::Sweep { points, .. }, limit: None, ..
        }) if points.len() == 1 => {
            Some(shorten(present::answer(&points[0].answer, product.assurance())))
        }
        Product::Outcome(Outcome { answers: Answers::Sweep { points, .. }, .. }) => {
            let all = present::count(points.len(), "point");
            Some(match points.iter().filter(|point| point.answer.error.is_none()).count() {
                answered if answered == points.len() => all,
                answered => format!("{answered} of {all}"),
            })
        }
        Product::Exploration(survey) => match survey.size() {
            Some(size) => Some(size.join(" · ")),
            None => survey.chain.limit.is_none().then(|| "stopped by an error".into()),
        },
        Product::Crash(_) => Some("internal error".into()),
        _ => None,
    }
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
