//! `--explain`.

use std::io::Write;

use super::output;
use super::report::rules::{self, Rule};
use super::status::{Ending, Status};
use crate::present::Table;

pub fn run(name: Option<&str>) -> Ending {
    let mut out = output::stdout();
    match name {
        Some(name) => {
            let wanted = name.to_lowercase().replace('_', "-");
            let rule =
                rules::all().find(|rule| rule.name == wanted).ok_or_else(|| unknown(name))?;
            writeln!(
                out,
                "{} ({})\n\n{}",
                rule.name,
                rule.severity.name(),
                rule.explanation.trim()
            )?;
        }
        None => {
            let row = |rule: Rule| {
                [rule.name, rule.severity.name(), rule.summary].map(String::from).to_vec()
            };
            let columns = ["code", "severity", "meaning"].map(String::from).to_vec();
            write!(
                out,
                "{}",
                Table { title: String::new(), columns, rows: rules::all().map(row).collect() }
            )?;
        }
    }
    out.flush()?;
    Ok(Status::Success)
}

fn unknown(name: &str) -> String {
    let names: Vec<&str> = rules::all().map(|rule| rule.name).collect();
    format!("there is no diagnostic `{name}`; the codes are {}", names.join(", "))
}
