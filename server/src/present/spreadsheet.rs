//! Answers as CSV, in which no cell can become a spreadsheet formula.

use stoklaim_checker::{Answer, Coordinate, Point};

use super::Assurance;

const ANSWER_COLUMNS: [&str; 6] = ["verdict", "value", "lower", "upper", "confidence", "error"];

/// It comes last, and only in a table that has an approximate estimate.
const APPROXIMATE: &str = "approximate";

/// A table whose rows are some keys and then an answer.
pub struct Sheet {
    heading: Vec<String>,
    /// Each with whether it is approximate.
    rows: Vec<(Vec<String>, bool)>,
}

impl Sheet {
    /// The keys are `labels` and then `variables`; a variable that is named like another column
    /// gets a prefix.
    pub fn new(labels: &[&str], variables: &[String]) -> Self {
        let is_taken = |name: &str| labels.contains(&name) || ANSWER_COLUMNS.contains(&name);
        let variables = variables
            .iter()
            .map(|name| if is_taken(name) { format!("at {name}") } else { inert(name) });
        let keys = labels.iter().map(|&label| label.to_owned()).chain(variables);
        Sheet { heading: keys.chain(ANSWER_COLUMNS.map(Into::into)).collect(), rows: Vec::new() }
    }

    pub fn row<'a>(
        &mut self,
        labels: &[&str],
        at: impl Iterator<Item = Option<&'a Coordinate>>,
        answer: &Answer,
        assurance: Assurance,
    ) {
        let at = at.map(|coordinate| match coordinate {
            Some(Coordinate::Number(value)) => exact(*value),
            Some(Coordinate::Text(text)) => inert(text),
            None => String::new(),
        });
        let cells = [
            answer.verdict.map(|verdict| verdict.to_string()),
            super::known_value(answer).map(exact),
            answer.quantity.map(|quantity| exact(quantity.lower)),
            answer.quantity.map(|quantity| exact(quantity.upper)),
            answer.confidence.map(exact),
            answer.error.as_deref().map(inert),
        ];
        let keys = labels.iter().map(|label| inert(label)).chain(at);
        let cells = keys.chain(cells.map(Option::unwrap_or_default)).collect();
        self.rows.push((cells, assurance.is_approximate(answer)));
    }

    pub fn finish(mut self) -> String {
        if self.rows.iter().any(|&(_, is_approximate)| is_approximate) {
            for namesake in self.heading.iter_mut().filter(|name| *name == APPROXIMATE) {
                *namesake = format!("at {APPROXIMATE}");
            }
            self.heading.push(APPROXIMATE.to_owned());
            self.rows.iter_mut().for_each(|(cells, flag)| cells.push(flag.to_string()));
        }
        let mut writer = csv::Writer::from_writer(Vec::new());
        for cells in [&self.heading].into_iter().chain(self.rows.iter().map(|(cells, _)| cells)) {
            writer
                .write_record(cells)
                .expect("every row has the heading's length, and memory takes any write");
        }
        String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
    }
}

pub(super) fn exact(value: f64) -> String {
    match value.abs() {
        f64::INFINITY => inert(&value.to_string()),
        0.0 | 1e-5..1e15 => value.to_string(),
        _ => format!("{value:e}"),
    }
}

/// A leading apostrophe makes a spreadsheet take a cell as text.
pub(super) fn inert(text: &str) -> String {
    let is_live =
        text.starts_with(['\t', '\r', '\n']) || text.trim_start().starts_with(['=', '+', '-', '@']);
    if is_live { format!("'{text}") } else { text.to_owned() }
}

pub fn sweep_csv(variables: &[String], points: &[Point], assurance: Assurance) -> String {
    let mut sheet = Sheet::new(&[], variables);
    points
        .iter()
        .for_each(|point| sheet.row(&[], point.at.iter().map(Some), &point.answer, assurance));
    sheet.finish()
}
