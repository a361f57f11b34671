//! `--format github`: the workflow commands of GitHub Actions.

use std::io::{self, Write};

use stoklaim_frontend::Severity;

use super::{FileReport, Reporter, findings};
use crate::cli::output;
use crate::cli::sources::Region;

pub struct Github;

impl Reporter for Github {
    fn end_file(&mut self, report: &FileReport) -> io::Result<()> {
        let mut out = output::stdout();
        for finding in findings::of(report) {
            let command = match finding.severity {
                Severity::Error => "error",
                Severity::Warning => "warning",
                Severity::Hint => "notice",
            };
            // An annotation of several lines may have no columns.
            let region = finding.place.region.map(
                |Region { line, column, end_line, end_column }| match line == end_line {
                    true => {
                        format!(",line={line},endLine={line},col={column},endColumn={end_column}")
                    }
                    false => format!(",line={line},endLine={end_line}"),
                },
            );
            let (path, region) = (escape_property(finding.place.path), region.unwrap_or_default());
            writeln!(
                out,
                "::{command} file={path}{region},title={}::{}",
                finding.rule,
                escape(&finding.message)
            )?;
        }
        out.flush()
    }
}

fn escape(text: &str) -> String {
    text.replace('%', "%25").replace('\r', "%0D").replace('\n', "%0A")
}

fn escape_property(text: &str) -> String {
    escape(text).replace(':', "%3A").replace(',', "%2C")
}
