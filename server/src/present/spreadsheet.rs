//! Answers as CSV, in which no cell can become a spreadsheet formula.

use stoklaim_checker::{Answer, Coordinate, Point};

const ANSWER_COLUMNS: [&str; 6] = ["verdict", "value", "lower", "upper", "confidence", "error"];

/// A table whose rows are some keys and then an answer.
pub struct Sheet(csv::Writer<Vec<u8>>);

impl Sheet {
    /// The keys are `labels` and then `variables`; a variable that is named like another column
    /// gets a prefix.
    pub fn new(labels: &[&str], variables: &[String]) -> Self {
        let is_taken = |name: &str| labels.contains(&name) || ANSWER_COLUMNS.contains(&name);
        let variables = variables
            .iter()
            .map(|name| if is_taken(name) { format!("at {name}") } else { inert(name) });
        let mut sheet = Self(csv::Writer::from_writer(Vec::new()));
        sheet.write(
            labels
                .iter()
                .map(|&label| label.to_owned())
                .chain(variables)
                .chain(ANSWER_COLUMNS.map(Into::into)),
        );
        sheet
    }

    pub fn row<'a>(
        &mut self,
        labels: &[&str],
        at: impl Iterator<Item = Option<&'a Coordinate>>,
        answer: &Answer,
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
        self.write(
            labels
                .iter()
                .map(|label| inert(label))
                .chain(at)
                .chain(cells.map(Option::unwrap_or_default)),
        );
    }

    fn write(&mut self, cells: impl Iterator<Item = String>) {
        self.0
            .write_record(cells)
            .expect("every row has the heading's length, and memory takes any write");
    }

    pub fn finish(self) -> String {
        String::from_utf8_lossy(&self.0.into_inner().unwrap_or_default()).into_owned()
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

pub fn sweep_csv(variables: &[String], points: &[Point]) -> String {
    let mut sheet = Sheet::new(&[], variables);
    points.iter().for_each(|point| sheet.row(&[], point.at.iter().map(Some), &point.answer));
    sheet.finish()
}
