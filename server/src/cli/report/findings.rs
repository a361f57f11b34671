//! A report as a flat list of remarks on places, which is what CI services take.

use stoklaim_checker::Answers;
use stoklaim_frontend::{Code, Severity, Span};

use super::rules::{self, ANSWER, Rule, UNDECIDED, UNUSABLE};
use super::{Checked, FileReport};
use crate::cli::sources::Region;
use crate::cli::status::Status;
use crate::present;

pub struct Finding<'a> {
    pub rule: &'static str,
    pub severity: Severity,
    pub message: String,
    pub place: Place<'a>,
    pub related: Vec<(Place<'a>, &'a str)>,
}

pub struct Place<'a> {
    pub path: &'a str,
    pub region: Option<Region>,
}

pub fn of(report: &FileReport) -> Vec<Finding<'_>> {
    let remark = |rule: Rule, span, message| Finding {
        rule: rule.name,
        severity: rule.severity,
        message,
        place: place(report, span),
        related: Vec::new(),
    };
    let unusable = report.error.iter().map(|error| remark(UNUSABLE, None, error.clone()));
    let diagnostics = report.diagnostics.iter().map(|diagnostic| {
        let help =
            diagnostic.help.as_ref().map(|help| format!("\nhelp: {help}")).unwrap_or_default();
        let related = diagnostic
            .related
            .iter()
            .map(|it| (place(report, Some(it.span)), it.message.as_str()))
            .collect();
        let message = diagnostic.message.clone() + &help;
        let (rule, severity) = (diagnostic.code.name(), diagnostic.severity);
        Finding { rule, severity, message, place: place(report, Some(diagnostic.span)), related }
    });
    // The error that keeps a formula from being checked has a finding of its own.
    let checked = report.results.iter().filter(|result| !result.is_broken);
    let results = checked.map(|result| match result.status() {
        Status::Success => remark(ANSWER, result.span, describe(result)),
        Status::Undecided => remark(UNDECIDED, result.span, describe(result)),
        _ => {
            let message = format!("assert failed: {}", describe(result));
            remark(rules::of(Code::FailedAssert), result.span, message)
        }
    });
    let measures = report.measures.iter().flatten().flat_map(|long_run| {
        let tables = present::measure_tables(&long_run.measures).into_iter();
        tables.map(|table| table.to_string()).chain(long_run.deadlock.iter().map(present::deadlock))
    });
    let measures = measures.map(|text| remark(ANSWER, None, text));
    let shortfall = report.measures_shortfall().map(|why| remark(UNDECIDED, None, why.to_owned()));
    unusable.chain(diagnostics).chain(results).chain(measures).chain(shortfall).collect()
}

/// What lies in an argument is put on the file as a whole.
fn place(report: &FileReport, span: Option<Span>) -> Place<'_> {
    match span.filter(|span| !report.sources.is_argument(span.file)) {
        Some(span) => Place {
            path: report.sources.path(span.file),
            region: Some(report.sources.region(span)),
        },
        None => Place { path: &report.path, region: None },
    }
}

fn describe(result: &Checked) -> String {
    let answer = match &result.outcome.answers {
        Answers::One(answer) => {
            format!("{}: {}", result.name, present::answer(answer, result.assurance()))
        }
        Answers::Sweep { variables, points } => {
            present::sweep_table(&result.name, variables, points, result.assurance()).to_string()
        }
    };
    let reason = result.shortfall().filter(|reason| !answer.contains(reason));
    let witness = result.witness.as_ref().map(present::witness);
    [
        Some(answer.trim_end()),
        reason,
        witness.as_deref(),
        result.ranking().as_deref().map(str::trim_end),
    ]
    .into_iter()
    .flatten()
    .collect::<Vec<_>>()
    .join("\n")
}
