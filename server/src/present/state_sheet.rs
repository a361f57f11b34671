//! The values in every state as CSV, written row by row.

use std::io::{self, Write};

use stoklaim_checker::{Answer, StateRow};
use stoklaim_model::{FormulaKind, Program};

use super::numbers::{bounds, count, justified_digits, rounded};
use super::spreadsheet::{exact, inert};

/// No formula can have a space in its name, unless it comes from `--formula`.
const FIRST_COLUMNS: [&str; 2] = ["state number", "state"];
const LAST_COLUMN: &str = "long-run probability";

pub struct StateSheet<W: Write> {
    out: csv::Writer<W>,
    columns: Vec<String>,
    rows: usize,
    /// How many cells have no precise answer, and where and why the first has none.
    shortfalls: usize,
    first_shortfall: String,
}

impl<W: Write> StateSheet<W> {
    pub fn new(out: W, program: &Program) -> Self {
        let formulas = program.formulas.iter().filter(|formula| formula.reported);
        let formulas = formulas.filter(|it| !matches!(it.kind, FormulaKind::Sweep { .. }));
        let names = formulas.map(|formula| match &*formula.name {
            "state" => "formula state".to_owned(),
            name => inert(name),
        });
        let columns = names.chain([LAST_COLUMN.to_owned()]).collect();
        let out = csv::Writer::from_writer(out);
        StateSheet { out, columns, rows: 0, shortfalls: 0, first_shortfall: String::new() }
    }

    pub fn row(&mut self, row: &StateRow) -> io::Result<()> {
        if self.rows == 0 {
            let columns = self.columns.iter().map(String::as_str);
            self.out.write_record(FIRST_COLUMNS.into_iter().chain(columns))?;
        }
        let mut cells = vec![self.rows.to_string(), inert(&row.state.to_string())];
        let answers = row.answers.iter().map(Option::as_ref).chain([Some(&row.long_run)]);
        for (column, answer) in self.columns.iter().zip(answers) {
            cells.push(answer.map(cell).unwrap_or_default());
            let Some(reason) = answer.and_then(|answer| answer.error.as_ref()) else { continue };
            if self.shortfalls == 0 {
                self.first_shortfall = format!("`{column}` in state {}: {reason}", self.rows);
            }
            self.shortfalls += 1;
        }
        self.rows += 1;
        Ok(self.out.write_record(cells)?)
    }

    /// Says what is wrong with the cells that have no precise answer, if there are any.
    pub fn finish(mut self) -> io::Result<Option<String>> {
        self.out.flush()?;
        let cells = count(self.shortfalls, "cell");
        let tell =
            || format!("no precise answer in {cells}; the first is {}", self.first_shortfall);
        Ok((self.shortfalls > 0).then(tell))
    }
}

/// A number stands alone only if it is precise, and has one digit more than is certain.
fn cell(answer: &Answer) -> String {
    match (answer.verdict, answer.quantity, answer.error.as_deref()) {
        (Some(verdict), ..) => verdict.to_string(),
        (_, Some(it), None) if it.lower == it.upper => exact(it.value),
        (_, Some(it), None) if justified_digits(&it) > 0 => {
            rounded(it.value, justified_digits(&it) + 1)
        }
        (_, _, Some(reason)) if reason.starts_with("undecided") => "undecided".to_owned(),
        (_, Some(it), _) => bounds(&it),
        _ => "error".to_owned(),
    }
}
