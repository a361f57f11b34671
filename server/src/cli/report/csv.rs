//! `--format csv`: one table of all the answers. Diagnostics go to standard error.

use std::io::{self, Write};

use indexmap::IndexSet;
use stoklaim_checker::Answers;

use super::{Checked, FileReport, Reporter, show_diagnostics};
use crate::cli::output;
use crate::present::{Assurance, Sheet, measure_groups};

pub struct Csv;

impl Reporter for Csv {
    fn end_file(&mut self, report: &FileReport) -> io::Result<()> {
        report
            .error
            .as_deref()
            .into_iter()
            .chain(report.measures_shortfall())
            .chain(report.results.iter().filter_map(Checked::unranked))
            .for_each(output::complain);
        show_diagnostics(&mut output::stderr(), &report.sources, &report.diagnostics)
    }

    fn finish(&mut self, reports: &[FileReport]) -> io::Result<()> {
        let columns: IndexSet<_> = reports.iter().flat_map(|it| it.swept.iter().cloned()).collect();
        let columns = Vec::from_iter(columns);
        let nowhere = || columns.iter().map(|_| None);
        let mut sheet = Sheet::new(&["file", "name"], &columns);
        for report in reports {
            for result in &report.results {
                let labels = [report.path.as_str(), &result.name];
                match &result.outcome.answers {
                    Answers::One(answer) => {
                        sheet.row(&labels, nowhere(), answer, result.assurance())
                    }
                    Answers::Sweep { variables, points } => points.iter().for_each(|point| {
                        let at = |column| {
                            point.at.get(variables.iter().position(|variable| variable == column)?)
                        };
                        sheet.row(
                            &labels,
                            columns.iter().map(at),
                            &point.answer,
                            result.assurance(),
                        );
                    }),
                }
                for it in result.sensitivities.iter().flatten().flatten() {
                    let name = format!("sensitivity({}, {})", result.name, it.name);
                    sheet.row(&[&report.path, &name], nowhere(), &it.change, Assurance::Guaranteed);
                }
            }
            let Some(Ok(long_run)) = &report.measures else { continue };
            if let Some(deadlock) = &long_run.deadlock {
                sheet.row(
                    &[&report.path, "probability(deadlock)"],
                    nowhere(),
                    &deadlock.probability,
                    Assurance::OF_MEASURES,
                );
            }
            for (measure, rows) in measure_groups(&long_run.measures) {
                for (name, answer) in rows {
                    sheet.row(
                        &[&report.path, &format!("{measure}({name})")],
                        nowhere(),
                        answer,
                        Assurance::OF_MEASURES,
                    );
                }
            }
        }
        let mut out = output::stdout();
        out.write_all(sheet.finish().as_bytes())?;
        out.flush()
    }
}
