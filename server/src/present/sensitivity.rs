//! The ranking of rates by their effect on a result.

use stoklaim_checker::{Answer, Sensitivity};

use super::Table;
use super::numbers::{bounds, justified_digits, rounded};

/// Enough to rank by, and to read at a glance.
const DIGITS: usize = 3;

/// Such as `-2.36%`, with no more digits than the bounds justify.
pub fn effect(change: &Answer) -> String {
    let Some(quantity) = change.quantity else { return "?".to_owned() };
    let sign = if quantity.value > 0.0 { "+" } else { "" };
    match justified_digits(&quantity).min(DIGITS) {
        0 if quantity.upper - quantity.lower < 1e-3 => "≈0%".to_owned(),
        0 => format!("{}%", bounds(&quantity)),
        digits => format!("{sign}{}%", rounded(quantity.value, digits)),
    }
}

pub fn sensitivity_table(title: String, all: &[Sensitivity]) -> Table {
    let row = |Sensitivity { name, change, .. }: &Sensitivity| {
        let certainty = change.quantity.as_ref().map(bounds).or(change.error.clone());
        vec![name.clone(), effect(change), certainty.unwrap_or_default()]
    };
    let columns = ["rate +1%", "change", "bounds"].map(String::from).to_vec();
    Table { title, columns, rows: all.iter().map(row).collect() }
}

/// The table, or one line where that would tell no more.
pub fn sensitivity_text(all: &[Sensitivity]) -> String {
    let Some(first) = all.first() else {
        return "(the model has no named rates to rank; declare them with `rate`)".to_owned();
    };
    match &first.change.error {
        Some(reason) if all.iter().all(|it| it.change.error == first.change.error) => {
            format!("({reason})")
        }
        _ => sensitivity_table(String::new(), all).to_string(),
    }
}
