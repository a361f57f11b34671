//! `--explain`.

use std::io::Write;

use stoklaim_frontend::Code;

use super::output;
use super::status::{Ending, Status};
use crate::present::Table;

pub fn run(name: Option<&str>) -> Ending {
    let mut out = output::stdout();
    match name {
        Some(name) => {
            let code = Code::from_name(&name.to_lowercase().replace('_', "-")).ok_or_else(|| unknown(name))?;
            writeln!(out, "{} ({})\n\n{}", code.name(), code.severity().name(), code.explanation().trim())?;
        }
        None => {
            let row = |code: &Code| [code.name(), code.severity().name(), code.summary()].map(String::from).to_vec();
            let columns = ["code", "severity", "meaning"].map(String::from).to_vec();
            write!(out, "{}", Table { title: String::new(), columns, rows: Code::ALL.iter().map(row).collect() })?;
        }
    }
    out.flush()?;
    Ok(Status::Success)
}

fn unknown(name: &str) -> String {
    let names: Vec<&str> = Code::ALL.iter().map(|code| code.name()).collect();
    format!("there is no diagnostic `{name}`; the codes are {}", names.join(", "))
}
