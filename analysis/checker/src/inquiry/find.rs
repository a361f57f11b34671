//! Runs the trials of a `find`.

use std::sync::Arc;

use stoklaim_model::{Evaluated, Number, Owner, Portable, RunError};
use tracing::info;

use super::bracket::{self, Sample, Samples};
use super::{Blame, Gauge, Reply};
use crate::answer::Finding;
use crate::case::{self, Case};
use crate::plan::{NodeId, Plan, Search, Span};
use crate::reading::Reading;
use crate::solve::Solver;
use crate::study::{Study, system_constants};

/// The tightest precision that the queries inside are asked for, and the step towards it.
const TIGHTEST: f64 = 1e-12;
const TIGHTENING: f64 = 1e-3;
/// Far more than halving takes to cross all doubles, with a wasted round between any two halvings.
const MOST_ROUNDS: usize = 400;
/// How many values of a range of times are tried in the first pass. Each later one has four times
/// as many.
const FIRST_TIMES: usize = 64;

impl Solver<'_> {
    pub(super) fn find(&mut self, node: NodeId, search: &Search) -> Evaluated<Reply> {
        let mut study = self.study();
        study.wants_values = true;
        let found = match &search.span {
            Span::Values(values) => self.first(node, search, values, &mut study),
            Span::Between(from, to) => {
                let mut samples = self.inquiries.samples.remove(&node).unwrap_or_default();
                let found = self.turn(node, search, [from.0, to.0], &mut samples, &mut study);
                self.inquiries.samples.insert(node, samples);
                found
            }
        };
        self.notes.absorb(study.notes);
        Ok(found?.into())
    }

    fn name_of(&self, search: &Search) -> Arc<str> {
        let body = self.rules.world().program.body(Owner::Formula(search.condition.formula));
        body[search.variable].name.clone()
    }

    /// Whether two trials ask the same queries at other times, so that one pass answers any number.
    fn is_over_time(&mut self, search: &Search, values: [Portable; 2]) -> bool {
        let program = &self.rules.world().program;
        if search.overrides.is_some_and(|constant| system_constants(program).contains(&constant)) {
            return false;
        }
        // The symmetry of this machine was not chosen for the trials, so its plan is not for them.
        let mut plan = Plan::default();
        let [first, second] = values.map(|value| {
            let node = search.trial(value).compile(&mut plan, self.rules);
            plan.questions(node)
        });
        !first.is_empty() && first == second
    }

    /// The verdict of a trial, or else the error of the search.
    fn verdict_of(&mut self, node: NodeId, finding: &Finding, at: &str) -> Evaluated<Option<bool>> {
        if finding.given.is_none() {
            return Err(self.failure(node, finding, &format!(", at {at}")));
        }
        Ok(finding.answer.verdict)
    }

    fn undecided(
        &mut self,
        node: NodeId,
        at: &str,
        gauges: &[Gauge],
        study: &Study,
    ) -> Box<RunError> {
        let limit = study.notes.limit.map(|limit| limit.to_string());
        let reason = limit.or(study.notes.shortfall.clone()).map(|it| format!(": {it}"));
        let message = format!(
            "the condition is undecided at {at}{}{}",
            compared(gauges),
            reason.unwrap_or_default()
        );
        self.give_up(node, Blame::Checker, message)
    }

    /// The first of some values at which the condition holds.
    fn first(
        &mut self,
        node: NodeId,
        search: &Search,
        values: &[Portable],
        study: &mut Study,
    ) -> Evaluated<Reading> {
        let (name, program) = (self.name_of(search), self.rules.world().program.clone());
        let is_over_time = matches!(values, [.., first, second]
            if self.is_over_time(search, [first.clone(), second.clone()]));
        let mut count = if is_over_time { FIRST_TIMES } else { 1 };
        let (mut rest, mut last) = (values, "; the range is empty".to_owned());
        while !rest.is_empty() {
            // A trial that asks no query never looks at the budget itself.
            if let Err(stop) = self.budget.check() {
                let limit = self.notes.limit.insert(stop.into()).to_string();
                return Err(self.give_up(node, Blame::Checker, limit));
            }
            let tried = rest.split_off(..count.min(rest.len())).unwrap_or_default();
            let cases: Vec<Case> = tried.iter().map(|value| search.trial(value.clone())).collect();
            let findings = study.answer(self.ground(), &cases);
            for ((value, case), mut finding) in tried.iter().zip(&cases).zip(findings) {
                let at = format!("{name} = {}", case::show(&program, value));
                while self.verdict_of(node, &finding, &at)?.is_none() {
                    if !tighten(study) {
                        return Err(self.undecided(node, &at, &finding.gauges, study));
                    }
                    finding = study.answer_one(self.ground(), case);
                }
                study.settings.precision = self.precision;
                study.notes.shortfall = None;
                study.notes.limit.take_if(|_| self.budget.check().is_ok());
                if finding.answer.verdict == Some(true) {
                    let evaluator = &mut self.rules.world_mut().evaluator;
                    return Ok(Reading::Exact(evaluator.import(&program, value)));
                }
                last = format!(", not even at {at}{}", compared(&finding.gauges));
            }
            count *= if is_over_time { 4 } else { 1 };
        }
        let message = format!("the condition holds for no value of `{name}`{last}");
        Err(self.give_up(node, Blame::Model, message))
    }

    /// Bounds whose ends have different verdicts.
    fn turn(
        &mut self,
        node: NodeId,
        search: &Search,
        ends: [f64; 2],
        samples: &mut Samples,
        study: &mut Study,
    ) -> Evaluated<Reading> {
        let inside = [0.3, 0.7].map(|share| (ends[0] + share * (ends[1] - ends[0])).into());
        let is_over_time = self.is_over_time(search, inside);
        if is_over_time {
            // More digits cost such a pass little, and may spare another.
            tighten(study);
        }
        if samples.bracket().is_none() {
            let first = if is_over_time { bracket::grid(ends) } else { ends.to_vec() };
            self.try_all(node, search, &first, samples, study)?;
            self.settle_ends(node, search, ends, samples, study)?;
        }
        let mut loosest = study.settings.precision;
        for _ in 0..MOST_ROUNDS {
            if samples.is_narrow(self.precision) || self.budget.check().is_err() {
                break;
            }
            if samples.has_lasting_doubt() {
                if tighten(study) {
                    loosest = study.settings.precision;
                    samples.forget_doubts();
                } else if study.notes.limit.is_some() {
                    break;
                }
            }
            let Some(proposal) = samples.propose(self.precision, is_over_time) else { break };
            study.settings.precision = proposal.precision.max(TIGHTEST).min(loosest);
            let tried = self.try_all(node, search, &proposal.values, samples, study);
            // What a limit cuts short still leaves the bounds so far.
            if tried.is_err() && study.notes.limit.is_some() {
                break;
            }
            tried?;
        }
        self.notes.methods.insert("root finding");
        if samples.is_narrow(self.precision) {
            study.notes.shortfall = None;
            study.notes.limit = None;
        } else if let Err(stop) = self.budget.check() {
            study.notes.limit = Some(stop.into());
        } else if samples.has_lasting_doubt() {
            let reason = "the condition is undecided near the value at which it turns";
            study.notes.shortfall.get_or_insert(reason.to_owned());
        }
        Ok(samples.bracket().expect("the ends have different verdicts").into())
    }

    fn try_all(
        &mut self,
        node: NodeId,
        search: &Search,
        values: &[f64],
        samples: &mut Samples,
        study: &mut Study,
    ) -> Evaluated<()> {
        let name = self.name_of(search);
        match values {
            [only] => info!("trying {name} = {}", Number(*only)),
            _ => info!("trying {} values of {name}", values.len()),
        }
        // The two ends of a rate go one after the other, so that the second has the first's chain.
        let together = if values.len() > 2 { values.len() } else { 1 };
        for values in values.chunks(together) {
            let cases: Vec<Case> = values.iter().map(|&it| search.trial(it.into())).collect();
            for (&at, finding) in values.iter().zip(study.answer(self.ground(), &cases)) {
                let verdict =
                    self.verdict_of(node, &finding, &format!("{name} = {}", Number(at)))?;
                samples.add(Sample { at, verdict, gauges: finding.gauges });
            }
        }
        Ok(())
    }

    /// Fails unless the condition is certain at both ends, and differs there.
    fn settle_ends(
        &mut self,
        node: NodeId,
        search: &Search,
        ends: [f64; 2],
        samples: &mut Samples,
        study: &mut Study,
    ) -> Evaluated<()> {
        let name = self.name_of(search);
        let at = |sample: &Sample| format!("{name} = {}", Number(sample.at));
        for (index, end) in ends.into_iter().enumerate() {
            while samples.ends()[index].verdict.is_none() {
                if !tighten(study) {
                    let sample = samples.ends()[index].clone();
                    *samples = Samples::default();
                    return Err(self.undecided(node, &at(&sample), &sample.gauges, study));
                }
                self.try_all(node, search, &[end], samples, study)?;
            }
        }
        let [first, last] = samples.ends();
        if first.verdict != last.verdict {
            return Ok(());
        }
        let message = format!(
            "the condition is {} at both ends: at {}{} and at {}{}",
            first.verdict == Some(true),
            at(first),
            compared(&first.gauges),
            at(last),
            compared(&last.gauges),
        );
        *samples = Samples::default();
        Err(self.give_up(node, Blame::Model, message))
    }
}

/// Asks for more digits from now on, unless that cannot help.
fn tighten(study: &mut Study) -> bool {
    let is_stuck = study.notes.limit.is_some() || study.notes.shortfall.is_some();
    let precision = &mut study.settings.precision;
    if is_stuck || *precision <= TIGHTEST {
        return false;
    }
    *precision = (*precision * TIGHTENING).max(TIGHTEST);
    true
}

/// Such as ` (it asks 0.123381 <= 0.01)`, or nothing.
fn compared(gauges: &[Gauge]) -> String {
    let shown: Vec<String> = gauges.iter().take(3).map(Gauge::show).collect();
    if shown.is_empty() { String::new() } else { format!(" (it asks {})", shown.join(", ")) }
}
