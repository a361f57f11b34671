//! The report for a person, printed as the results come.

use std::io::{self, Write};

use codespan_reporting::term::termcolor::{Color, ColorSpec, WriteColor};
use stoklaim_checker::{Answers, Limit};
use stoklaim_frontend::Severity;

use super::{Checked, FileReport, Kind, Reporter, show_diagnostics};
use crate::cli::output::{self, Stream};
use crate::cli::status::Status;
use crate::present::{self, Survey, count, duration, printable};

/// A longer name does not push the other results to the right.
const MAX_NAME_WIDTH: usize = 32;

pub struct Human {
    out: Stream,
    shown: Shown,
}

/// How much of the current file has been printed.
#[derive(Default)]
struct Shown {
    diagnostics: usize,
    results: usize,
    heading: bool,
    size: bool,
}

impl Reporter for Human {
    fn update(&mut self, report: &FileReport) -> io::Result<()> {
        let is_complete = report.survey.as_ref().is_some_and(Survey::is_complete);
        if is_complete || !report.results.is_empty() {
            self.heading(report, is_complete)?;
        }
        for result in &report.results[self.shown.results..] {
            self.result(result, report.longest_name.min(MAX_NAME_WIDTH))?;
        }
        self.shown.results = report.results.len();
        // What the formulas run into waits until the end, so as not to break up their list.
        if self.shown.heading { self.out.flush() } else { self.diagnostics(report) }
    }

    fn end_file(&mut self, report: &FileReport) -> io::Result<()> {
        if let Some(survey) = &report.survey {
            self.heading(report, true)?;
            if !self.shown.size {
                self.lines(2, &format!("({})", size(survey)))?;
                self.symmetry(survey)?;
            }
            for fault in survey.chain.faults.iter().filter(|_| survey.chain.limit.is_some()) {
                self.lines(2, &format!("({})", fault.cause()))?;
            }
        }
        if let Some(quotient) = &report.quotient {
            let states = count(quotient.states, "state");
            self.lines(2, &format!("(minimised: no formula needed more than {states})"))?;
        }
        if report.is_library && report.error.is_none() {
            self.styled(ColorSpec::new().set_bold(true), &report.path)?;
            writeln!(self.out, ": a library, with no net or system to run")?;
        }
        if let Some(Ok(long_run)) = &report.measures {
            for table in present::measure_tables(&long_run.measures) {
                self.lines(2, &format!("\n{table}"))?;
            }
            if let Some(deadlock) = &long_run.deadlock {
                self.lines(2, &format!("\n{}", present::deadlock(deadlock)))?;
            }
        }
        if let Some(reason) = report.measures_shortfall() {
            self.lines(2, &format!("? measures: {reason}"))?;
        }
        if report.has_unasked_measures && self.shown.size {
            self.lines(2, "(--measures gives its throughputs and utilisations)")?;
        }
        self.diagnostics(report)?;
        report.error.iter().for_each(|error| output::complain(error));
        self.shown = Shown::default();
        Ok(())
    }

    fn finish(&mut self, reports: &[FileReport]) -> io::Result<()> {
        let diagnostics = |severity| {
            reports
                .iter()
                .flat_map(|it| &it.diagnostics)
                .filter(|it| it.severity == severity)
                .count()
        };
        let results = || reports.iter().flat_map(|report| &report.results);
        let unusable = reports.iter().filter(|report| report.error.is_some()).count();
        let having = |status| results().filter(|it| !it.is_broken && it.status() == status).count();
        let held = results()
            .filter(|result| result.kind == Kind::Assert && result.status() == Status::Success)
            .count();
        let unmeasured =
            reports.iter().filter(|report| report.measures_shortfall().is_some()).count();
        let tallies = [
            (diagnostics(Severity::Error) + unusable, "error", ""),
            (diagnostics(Severity::Warning), "warning", ""),
            (held, "assert", " held"),
            (having(Status::Failure), "assert", " failed"),
            (having(Status::Undecided) + unmeasured, "result", " undecided or imprecise"),
            (results().filter(|result| result.is_broken).count(), "formula", " not checked"),
        ];
        let deadlocks = reports.iter().filter_map(|it| it.measures.as_ref()?.as_ref().ok());
        let deadlocks =
            deadlocks.filter(|it| it.deadlock.as_ref().is_some_and(present::can_be_stuck));
        let stuck = (deadlocks.count(), "system", " can get stuck");
        let parts: Vec<String> = tallies
            .iter()
            .chain([&stuck])
            .filter(|it| it.0 > 0)
            .map(|&(n, noun, rest)| count(n, noun) + rest)
            .collect();
        if unusable < reports.len() {
            let tally = if parts.is_empty() { "no problems".to_owned() } else { parts.join(", ") };
            writeln!(self.out, "Checked {}: {tally}.", count(reports.len() - unusable, "file"))?;
        }
        self.out.flush()
    }
}

impl Human {
    pub fn new() -> Self {
        Self { out: output::stdout(), shown: Shown::default() }
    }

    fn diagnostics(&mut self, report: &FileReport) -> io::Result<()> {
        let from = std::mem::replace(&mut self.shown.diagnostics, report.diagnostics.len());
        show_diagnostics(&mut self.out, &report.sources, &report.diagnostics[from..])
    }

    fn heading(&mut self, report: &FileReport, with_size: bool) -> io::Result<()> {
        if std::mem::replace(&mut self.shown.heading, true) {
            return Ok(());
        }
        self.styled(ColorSpec::new().set_bold(true), &report.path)?;
        self.shown.size = with_size;
        let survey = report.survey.as_ref().filter(|_| with_size);
        let size = survey.map(|survey| format!(" {}", size(survey)));
        writeln!(self.out, ":{}", size.unwrap_or_default())?;
        survey.map_or(Ok(()), |survey| self.symmetry(survey))
    }

    fn symmetry(&mut self, survey: &Survey) -> io::Result<()> {
        survey.symmetry().map_or(Ok(()), |symmetry| self.lines(2, &format!("({symmetry})")))
    }

    fn result(&mut self, result: &Checked, width: usize) -> io::Result<()> {
        if result.is_broken {
            write!(self.out, "  {:width$}  ", printable(&result.name))?;
            let reason = format!("? {}", result.shortfall().unwrap_or_default());
            self.styled(ColorSpec::new().set_fg(Some(Color::Yellow)), &reason)?;
            return writeln!(self.out);
        }
        let text = match &result.outcome.answers {
            Answers::One(answer) => {
                let colour = match result.status() {
                    Status::Success => (result.kind == Kind::Assert).then_some(Color::Green),
                    Status::Undecided => Some(Color::Yellow),
                    _ => Some(Color::Red),
                };
                let text = present::answer(answer, result.assurance());
                write!(self.out, "  {:width$}  ", printable(&result.name))?;
                self.styled(ColorSpec::new().set_fg(colour), &text)?;
                writeln!(
                    self.out,
                    "{}",
                    if result.status() == Status::Failure { "  (assert failed)" } else { "" }
                )?;
                text
            }
            Answers::Sweep { variables, points } => {
                let table =
                    present::sweep_table(&result.name, variables, points, result.assurance())
                        .to_string();
                self.lines(2, &result.name)?;
                self.lines(4, &table)?;
                table
            }
        };
        if let Some(reason) = result.shortfall().filter(|reason| !text.contains(reason)) {
            self.lines(4, reason)?;
        }
        if let Some(witness) = &result.witness {
            self.lines(4, &present::witness(witness))?;
        }
        if let Some(ranking) = result.ranking() {
            self.lines(4, &ranking)?;
        }
        Ok(())
    }

    fn styled(&mut self, style: &ColorSpec, text: &str) -> io::Result<()> {
        self.out.set_color(style)?;
        write!(self.out, "{}", printable(text))?;
        self.out.reset()
    }

    fn lines(&mut self, indent: usize, text: &str) -> io::Result<()> {
        text.lines().try_for_each(|line| {
            writeln!(self.out, "{}", format!("{:indent$}{}", "", printable(line)).trim_end())
        })
    }
}

fn size(survey: &Survey) -> String {
    let time = duration(survey.chain.elapsed);
    if let Some(size) = survey.size() {
        return format!("{}, built in {time}", size.join(", "));
    }
    let cause = match survey.chain.limit {
        Some(Limit::States(_)) => "the chain has more",
        Some(Limit::Memory) => "stopped by --max-memory",
        Some(Limit::Time) => "stopped by --timeout",
        Some(Limit::Cancelled) => "interrupted",
        None => "stopped by an error",
    };
    format!("{} explored in {time}; {cause}", count(survey.chain.states, "state"))
}
