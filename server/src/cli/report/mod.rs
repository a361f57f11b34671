//! What `--check` found, and the formats in which it says so.

mod csv;
mod diagnostics;
mod findings;
mod github;
mod human;
mod json;
pub mod rules;
mod sarif;

use std::io;

pub use diagnostics::show_diagnostics;
use serde::Serialize;
use stoklaim_checker::{
    Answer, Answers, LongRun, Outcome, Reduction, Refusal, Sensitivity, Witness,
};
use stoklaim_frontend::{Database, Diagnostic, Severity, Span};

use super::arguments::Format;
use super::sources::Sources;
use super::status::Status;
use super::workspace::{Model, status_of};
use crate::present::{self, Assurance, Survey, measure_shortfall};

/// Told of each file as its report grows, so that slow results need not hold back quick ones.
pub trait Reporter {
    fn update(&mut self, _report: &FileReport) -> io::Result<()> {
        Ok(())
    }

    fn end_file(&mut self, _report: &FileReport) -> io::Result<()> {
        Ok(())
    }

    fn finish(&mut self, _reports: &[FileReport]) -> io::Result<()> {
        Ok(())
    }
}

pub fn reporter(format: Format) -> Box<dyn Reporter> {
    match format {
        Format::Human => Box::new(human::Human::new()),
        Format::Json => Box::new(json::Json),
        Format::Github => Box::new(github::Github),
        Format::Sarif => Box::new(sarif::Sarif),
        Format::Csv => Box::new(csv::Csv),
    }
}

pub struct FileReport {
    pub path: String,
    /// Why the file could not be checked.
    pub error: Option<String>,
    /// Every file that a span of this report lies in.
    pub sources: Sources,
    pub diagnostics: Vec<Diagnostic>,
    /// Its faults are among the diagnostics, but for a state explosion that did no harm.
    pub survey: Option<Survey>,
    /// The largest that `--minimise` has made.
    pub quotient: Option<Reduction>,
    pub results: Vec<Checked>,
    /// The variables of its sweeps, also of those whose points are all in other shards.
    pub swept: Vec<String>,
    pub measures: Option<Result<LongRun, Refusal>>,
    pub is_library: bool,
    /// Among the results that are to come.
    pub longest_name: usize,
    /// Nothing was asked of a system that `--measures` could tell about.
    pub has_unasked_measures: bool,
    /// Whether a limit has stopped the exploration inside one state.
    pub is_stuck: bool,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Formula,
    Assert,
    Sweep,
}

pub struct Checked {
    pub name: String,
    pub kind: Kind,
    /// Of its name.
    pub span: Option<Span>,
    pub outcome: Outcome,
    pub witness: Option<Witness>,
    pub sensitivities: Option<Result<Vec<Sensitivity>, Refusal>>,
    /// It has an error, or depends on one, and was not checked.
    pub is_broken: bool,
}

impl FileReport {
    pub fn new(model: &Model, sources: Sources) -> Self {
        Self {
            path: model.name.clone(),
            error: model.loaded.as_ref().err().cloned(),
            sources,
            diagnostics: Vec::new(),
            survey: None,
            quotient: None,
            results: Vec::new(),
            swept: Vec::new(),
            measures: None,
            is_library: model.is_library(),
            longest_name: 0,
            has_unasked_measures: false,
            is_stuck: false,
        }
    }

    pub fn add_diagnostic(&mut self, db: &Database, diagnostic: Diagnostic) {
        self.sources.add_those_of(db, &diagnostic);
        self.diagnostics.push(diagnostic);
    }

    pub fn status(&self, deny_warnings: bool) -> Status {
        let diagnostics = self.diagnostics.iter().map(|diagnostic| match diagnostic.severity {
            Severity::Warning if deny_warnings => Status::Failure,
            _ => status_of(diagnostic, &self.sources),
        });
        (diagnostics.chain(self.results.iter().map(Checked::status)))
            .chain(self.measures_shortfall().map(|_| Status::Undecided))
            .chain(
                (self.is_stuck && !self.is_answered_within_limits()).then_some(Status::Undecided),
            )
            .chain(self.error.as_ref().map(|_| Status::Usage))
            .fold(Status::Success, Status::max)
    }

    /// Whether something was asked, and no limit kept any of it from its answer.
    pub fn is_answered_within_limits(&self) -> bool {
        let is_cut_short =
            |result: &Checked| result.outcome.limit.is_some() && result.shortfall().is_some();
        (self.results.iter().any(|result| !result.is_broken) || self.measures.is_some())
            && !self.results.iter().any(is_cut_short)
            && self.measures_shortfall().is_none()
    }

    /// Why the measures are missing or short of their precision.
    fn measures_shortfall(&self) -> Option<&str> {
        match self.measures.as_ref()? {
            Ok(all) => measure_shortfall(all),
            Err(refusal) => Some(&refusal.message),
        }
    }
}

impl Checked {
    pub fn assurance(&self) -> Assurance {
        Assurance::of(&self.outcome)
    }

    fn answers(&self) -> impl Iterator<Item = &Answer> {
        let (one, points) = match &self.outcome.answers {
            Answers::One(answer) => (Some(answer), &[][..]),
            Answers::Sweep { points, .. } => (None, &points[..]),
        };
        one.into_iter().chain(points.iter().map(|point| &point.answer))
    }

    /// Why an answer is missing or short of its precision.
    fn shortfall(&self) -> Option<&str> {
        let is_cut_short = self.answers().next().is_none() && self.outcome.limit.is_some();
        self.answers()
            .find_map(|answer| answer.error.as_deref())
            .or(is_cut_short.then_some("a limit was reached"))
    }

    /// Why the rates could not be ranked, if that was asked for.
    fn unranked(&self) -> Option<&str> {
        Some(&self.sensitivities.as_ref()?.as_ref().err()?.message)
    }

    /// The ranking of the rates, or why there is none.
    fn ranking(&self) -> Option<String> {
        Some(match self.sensitivities.as_ref()? {
            Ok(all) => present::sensitivity_text(all),
            Err(refusal) => format!("? sensitivity: {refusal}"),
        })
    }

    fn status(&self) -> Status {
        if self.kind == Kind::Assert && self.answers().any(|answer| answer.verdict == Some(false)) {
            Status::Failure
        } else if self.shortfall().or(self.unranked()).is_some() {
            Status::Undecided
        } else {
            Status::Success
        }
    }
}
