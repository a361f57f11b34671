//! Answers `with` and `find`, which reading a formula demands as it does queries.

mod bracket;
mod find;
mod gauge;

use rustc_hash::FxHashMap;
use stoklaim_markov::Stop;
use stoklaim_model::{Evaluated, RunError};

use self::bracket::Samples;
pub(crate) use self::gauge::Gauge;
use crate::answer::{Finding, Found};
use crate::case::Case;
use crate::plan::{Inquiry, NodeId};
use crate::reading::Reading;
use crate::solve::{Failure, Solved, Solver};
use crate::statistical::UNFORESEEN;
use crate::study::Study;
use crate::{Engine, Fault, Limit, Settings};

/// What a `with` or a `find` comes to.
#[derive(Clone)]
pub(crate) struct Reply {
    pub reading: Reading,
    /// The value behind the verdict, where the top inside a `with` has both.
    pub bounded: Option<Found>,
    pub gauges: Vec<Gauge>,
}

impl From<Reading> for Reply {
    fn from(reading: Reading) -> Reply {
        Reply { reading, bounded: None, gauges: Vec::new() }
    }
}

/// Why an inquiry has an error in the place of a reply.
#[derive(Clone, Copy)]
pub(crate) enum Blame {
    /// A mistake, whose message says all about where it is.
    Model,
    /// A limit or an undecided verdict, which is no mistake.
    Checker,
}

/// What outlasts a change of precision.
#[derive(Default)]
pub(crate) struct Inquiries {
    blames: FxHashMap<RunError, Blame>,
    /// A search goes on from its earlier trials, and so stays with the same turning point.
    samples: FxHashMap<NodeId, Samples>,
}

impl Inquiries {
    pub(crate) fn blame(&self, error: &RunError) -> Option<Blame> {
        self.blames.get(error).copied()
    }
}

impl<'a> Solver<'a> {
    pub(crate) fn solve_inquiries(&mut self) -> Solved<()> {
        let open = self.detached.replies.iter().filter(|(_, reply)| reply.is_none());
        let nodes: Vec<NodeId> = open.map(|(node, _)| *node).collect();
        let (mut withs, mut cases) = (Vec::new(), Vec::new());
        for node in nodes {
            let inquiry = self.plan.inquiry(node).cloned();
            self.refuse_estimate(node, inquiry.as_ref())?;
            match inquiry {
                Some(Inquiry::With(case)) => {
                    withs.push(node);
                    cases.push(case);
                }
                Some(Inquiry::Find(search)) => {
                    let reply = self.find(node, &search);
                    self.detached.replies.insert(node, Some(reply));
                }
                None => unreachable!("only an inquiry demands a reply"),
            }
        }
        if !withs.is_empty() {
            self.solve_withs(&withs, &cases);
        }
        if self.notes.limit == Some(Limit::Cancelled) {
            return Err(Stop::Cancelled.into());
        }
        Ok(())
    }

    fn refuse_estimate(&self, node: NodeId, inquiry: Option<&Inquiry>) -> Solved<()> {
        let reason = match inquiry {
            _ if self.settings.engine == Engine::Numeric => return Ok(()),
            Some(Inquiry::Find(_)) => "cannot do `find`, which needs verdicts that are certain",
            _ if !self.foreseen.contains(&node) => UNFORESEEN,
            _ => return Ok(()),
        };
        Err(Failure::Refused(format!("the statistical engine {reason}; use the numeric engine")))
    }

    fn study(&self) -> Study<'a> {
        let mut settings = Settings { precision: self.precision, ..self.settings.clone() };
        if let Engine::Statistical { confidence, .. } = &mut settings.engine {
            *confidence = 1.0 - (1.0 - *confidence) / self.estimates_per_formula.max(1) as f64;
        }
        let mut study = Study::new(self.rules.world().program.clone(), settings, self.budget);
        study.uses_symmetry = self.uses_symmetry;
        study.guesses = self.guesses.clone();
        study
    }

    fn solve_withs(&mut self, nodes: &[NodeId], cases: &[Case]) {
        let mut study = self.study();
        study.wants_values = self.wants_values;
        let findings = study.answer(self.ground(), cases);
        self.notes.absorb(study.notes);
        for (&node, finding) in nodes.iter().zip(findings) {
            let reply = self.reply(node, finding);
            self.detached.replies.insert(node, Some(reply));
        }
    }

    fn reply(&mut self, node: NodeId, finding: Finding) -> Evaluated<Reply> {
        let Some(given) = &finding.given else { return Err(self.failure(node, &finding, "")) };
        let reading = given.import(self.rules.world_mut());
        if finding.answer.confidence.is_some() {
            let mean = finding.answer.quantity.map_or(f64::NAN, |quantity| quantity.value);
            self.notes.estimates.push((node, mean));
        }
        let bounded = matches!(finding.found, Found::Bounded { .. }).then_some(finding.found);
        Ok(Reply { reading, bounded, gauges: finding.gauges })
    }

    /// The error of an inquiry that needed a finding which has no answer. `context` ends a message
    /// that does not say where it arose.
    fn failure(&mut self, node: NodeId, finding: &Finding, context: &str) -> Box<RunError> {
        let Some(fault) = finding.fault.clone() else {
            let reason = finding.answer.error.as_deref().unwrap_or("there is no answer");
            return self.give_up(node, Blame::Checker, format!("{reason}{context}"));
        };
        let Fault { code, message, origin, .. } = fault.without_trace();
        let error = RunError::new(code, origin, message);
        self.inquiries.blames.insert((*error).clone(), Blame::Model);
        error
    }

    fn give_up(&mut self, node: NodeId, blame: Blame, message: String) -> Box<RunError> {
        let error = RunError::new("no-answer", self.plan.origin(node), message);
        self.inquiries.blames.insert((*error).clone(), blame);
        error
    }
}
