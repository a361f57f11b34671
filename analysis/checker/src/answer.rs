//! Takes formulas to their answers, tightening the precision for as long as that may help.

use rustc_hash::{FxHashMap, FxHashSet};
use stoklaim_model::{Comparison, Number, RunError};
use tracing::info;

use crate::case::Given;
use crate::inquiry::{Blame, Gauge, Reply};
use crate::interval::Interval;
use crate::plan::{NodeId, Op};
use crate::reading::Reading;
use crate::solve::{Failure, Solver};
use crate::{Answer, Engine, Fault, Quantity};

/// The precisions to fall back on, near a threshold or where arithmetic has widened the bounds.
const TIGHTER: [f64; 2] = [1e-9, 1e-12];
/// How much tighter than asked the queries inside an expression start, since their errors add up.
pub(crate) const MARGIN: f64 = 8.0;

/// The precisions to try, from the `first`.
pub(crate) fn precisions(first: f64) -> impl Iterator<Item = f64> {
    [first].into_iter().chain(TIGHTER.into_iter().filter(move |&tighter| tighter < first))
}

/// A formula, with the parts of its top if that is a query with a bound.
#[derive(Clone, Copy)]
struct Top {
    node: NodeId,
    bounded: Option<(Comparison, NodeId)>,
}

#[derive(Clone, Default)]
pub(crate) enum Found {
    #[default]
    Nothing,
    Error(Box<RunError>),
    Plain(Reading),
    Bounded {
        value: Interval,
        comparison: Comparison,
        threshold: Interval,
    },
}

impl Found {
    fn verdict(&self) -> Option<Option<bool>> {
        match self {
            Found::Plain(reading) => reading.truth().ok(),
            Found::Bounded { value, comparison, threshold } => {
                Some(value.compare(*comparison, *threshold))
            }
            Found::Nothing | Found::Error(_) => None,
        }
    }

    fn value(&self) -> Option<Interval> {
        match self {
            Found::Plain(reading) if reading.truth().is_err() => reading.interval().ok(),
            Found::Bounded { value, .. } => Some(*value),
            _ => None,
        }
    }

    fn is_precise(&self, precision: f64) -> bool {
        self.value().is_none_or(|value| {
            value.is_within(precision) || (value.is_negligible() && self.verdict().is_some())
        })
    }

    pub(crate) fn is_final(&self, precision: f64) -> bool {
        !matches!(self, Found::Nothing)
            && self.verdict() != Some(None)
            && self.is_precise(precision)
    }

    fn reading(&self) -> Option<Reading> {
        match self {
            Found::Plain(reading) => Some(*reading),
            _ => self.verdict().map(Reading::from),
        }
    }

    /// Adds what an earlier attempt found.
    pub(crate) fn after(self, earlier: &Found) -> Found {
        match (self, earlier.value()) {
            (Found::Plain(Reading::Between(value)), Some(old)) => {
                Found::Plain(value.meet(old).into())
            }
            (Found::Bounded { value, comparison, threshold }, Some(old)) => {
                Found::Bounded { value: value.meet(old), comparison, threshold }
            }
            (found, _) => found,
        }
    }
}

/// What came of one formula.
#[derive(Clone, Default)]
pub(crate) struct Finding {
    pub answer: Answer,
    /// An exact value in it belongs to the machine that found it; `given` has it for any other.
    pub found: Found,
    pub given: Option<Given>,
    /// The mistake that kept it from its answer.
    pub fault: Option<Fault>,
    /// Filled only where values are wanted.
    pub gauges: Vec<Gauge>,
}

impl Finding {
    pub(crate) fn is_blank(&self) -> bool {
        matches!(self.found, Found::Nothing) && self.fault.is_none()
    }

    pub(crate) fn failed(fault: Fault) -> Finding {
        let answer = Answer { error: Some(fault.message.clone()), ..Answer::default() };
        Finding { answer, fault: Some(fault), ..Finding::default() }
    }
}

fn is_number(reading: Reading) -> bool {
    reading.truth().is_err() && reading.interval().is_ok()
}

impl Solver<'_> {
    /// Whether a node is a question by itself, and no arithmetic on the answers to others.
    fn is_solved_for(&self, node: NodeId) -> bool {
        let op = self.plan.op(node);
        matches!(op, Op::Query(_) | Op::Inquiry(_) | Op::MeanOverSteps | Op::ShareOfSteps)
    }

    fn top(&mut self, node: NodeId) -> Top {
        let node = self.plan.without_exchange(node);
        let (comparison, query, threshold) = match (*self.plan.op(node), self.plan.operands(node)) {
            (Op::Bounded(comparison), &[query, threshold]) => (comparison, query, threshold),
            // Such as `risk < 0.05`, where `risk` names a query.
            (Op::Compare(comparison), &[query, threshold])
                if self.is_solved_for(self.plan.without_exchange(query))
                    && self.plan.known(threshold).is_some_and(is_number) =>
            {
                (comparison, self.plan.without_exchange(query), threshold)
            }
            _ => return Top { node, bounded: None },
        };
        // The value is reported too, so only a sequential test may stop short of it.
        let in_full = self.settings.engine == Engine::Numeric && !self.wants_values;
        let node = self.plan.rephrased(query, |question| question.in_full |= in_full);
        Top { node, bounded: Some((comparison, threshold)) }
    }

    fn attempt(&mut self, tops: &[Top]) -> Result<Vec<Found>, Failure> {
        let nodes = tops
            .iter()
            .flat_map(|top| [top.node, top.bounded.map_or(top.node, |(_, threshold)| threshold)]);
        let readings = self.read_initial(&nodes.collect::<Vec<_>>())?;
        let find = |(top, pair): (&Top, &[Result<Reading, Box<RunError>>])| {
            let (reading, other) = (pair[0].clone()?, pair[1].clone()?);
            let Some((comparison, node)) = top.bounded else {
                return Ok(match self.detached.replies.get(&top.node) {
                    Some(Some(Ok(Reply { bounded: Some(found), .. }))) => found.clone(),
                    _ => Found::Plain(reading),
                });
            };
            let [value, threshold] = [reading, other]
                .map(|each| each.quantity(self.rules.world(), self.plan.origin(node)));
            Ok(Found::Bounded { value: value?, comparison, threshold: threshold? })
        };
        Ok(tops
            .iter()
            .zip(readings.chunks(2))
            .map(find)
            .map(|found| found.unwrap_or_else(Found::Error))
            .collect())
    }

    /// Answers some formulas together, so that they share passes over the chain.
    pub(crate) fn answer(&mut self, nodes: &[NodeId]) -> Vec<Finding> {
        self.answer_some(nodes, &vec![true; nodes.len()])
    }

    /// Gives the `wanted` ones the very answers that they would get among all, and the others none.
    pub(crate) fn answer_some(&mut self, nodes: &[NodeId], wanted: &[bool]) -> Vec<Finding> {
        let tops: Vec<Top> = nodes.iter().map(|&node| self.top(node)).collect();
        let is_bare = |top: &Top| matches!(self.plan.op(top.node), Op::Query(_) | Op::Inquiry(_));
        let margin = if tops.iter().all(is_bare) { 1.0 } else { MARGIN };
        let needed = self.sharing_a_pass(&tops, wanted);
        let tops: Vec<Top> = needed.iter().map(|&index| tops[index]).collect();
        if self.settings.engine != Engine::Numeric {
            self.prepare_estimates(needed.iter().map(|&index| nodes[index]));
        }
        let (found, failure) = self.settle(&tops, self.settings.precision / margin);
        if let Some(Failure::Error { number, .. }) = failure {
            let parts = self.sharing_a_fate(nodes, &needed, number.is_some());
            if parts.len() > 1 {
                return self.answer_apart(nodes, parts);
            }
        }
        let (reason, fault) = self.explain_failure(failure);
        let mut findings = vec![Finding::default(); wanted.len()];
        for ((index, found), top) in needed.into_iter().zip(found).zip(tops) {
            findings[index] = Finding {
                answer: self.report(&found, top.node, reason.as_deref()),
                given: found.reading().map(|it| Given::of(it, &self.rules.world().evaluator)),
                fault: match &found {
                    Found::Error(error) => self.fault_in_initial_state(error),
                    _ => fault.clone(),
                },
                gauges: if self.wants_values { self.gauges(nodes[index]) } else { Vec::new() },
                found,
            };
        }
        findings
    }

    /// The formulas that a mistake met by one is sure to befall too. In the chain of the initial
    /// net, those are the ones that ask the same; a changed net may be one formula's alone.
    fn sharing_a_fate(
        &self,
        nodes: &[NodeId],
        among: &[usize],
        is_in_initial_chain: bool,
    ) -> Vec<Vec<usize>> {
        let mut positions = FxHashMap::default();
        let mut parts: Vec<Vec<usize>> = Vec::new();
        for &index in among {
            let key = (self.plan.questions(nodes[index]), (!is_in_initial_chain).then_some(index));
            let position = *positions.entry(key).or_insert(parts.len());
            parts.resize_with(parts.len().max(position + 1), Vec::new);
            parts[position].push(index);
        }
        parts
    }

    /// Answers each part by itself, so that a mistake in one leaves the others their answers.
    fn answer_apart(&mut self, nodes: &[NodeId], parts: Vec<Vec<usize>>) -> Vec<Finding> {
        let mut findings = vec![Finding::default(); nodes.len()];
        let mut notes = std::mem::take(&mut self.notes);
        for part in parts {
            let own: Vec<NodeId> = part.iter().map(|&index| nodes[index]).collect();
            for (index, finding) in
                part.into_iter().zip(self.answer_some(&own, &vec![true; own.len()]))
            {
                findings[index] = finding;
            }
            notes.absorb(std::mem::take(&mut self.notes));
        }
        self.notes = notes;
        findings
    }

    /// The wanted formulas, and those with a query that differs from one of theirs only in time.
    fn sharing_a_pass(&self, tops: &[Top], wanted: &[bool]) -> Vec<usize> {
        if !wanted.contains(&false) {
            return (0..tops.len()).collect();
        }
        let questions = |index: usize| self.plan.questions(tops[index].node);
        let own = (0..tops.len()).filter(|&index| wanted[index]);
        let asked: FxHashSet<_> = own.flat_map(questions).collect();
        let shares = |index| questions(index).iter().any(|question| asked.contains(question));
        (0..tops.len()).filter(|&index| wanted[index] || shares(index)).collect()
    }

    /// Tries the precision `first`, and then tighter ones for what is still open.
    fn settle(&mut self, tops: &[Top], first: f64) -> (Vec<Found>, Option<Failure>) {
        let asked = self.settings.precision;
        // A search decides for itself when it needs more.
        let may_tighten = self.settings.engine == Engine::Numeric && !self.wants_values;
        let (mut found, mut failure) = (vec![Found::Nothing; tops.len()], None);
        for precision in precisions(first).take(if may_tighten { usize::MAX } else { 1 }) {
            let open: Vec<usize> =
                (0..tops.len()).filter(|&index| !found[index].is_final(asked)).collect();
            if open.is_empty() || self.notes.limit.is_some() || self.notes.shortfall.is_some() {
                break;
            }
            if precision < first {
                info!("starting over at a precision of {precision:e}");
            }
            self.start_over(precision);
            let open_tops: Vec<Top> = open.iter().map(|&index| tops[index]).collect();
            match self.attempt(&open_tops) {
                Ok(again) => {
                    for (index, new) in open.into_iter().zip(again) {
                        found[index] = new.after(&found[index]);
                    }
                    if let [only] = &found[..]
                        && let Some(value) = only.value()
                    {
                        info!("the answer's interval is {:?}", [value.lower.at, value.upper.at]);
                    }
                }
                Err(failed) => {
                    failure = Some(failed);
                    break;
                }
            }
        }
        (found, failure)
    }

    /// Why answers may be missing or wide, and the mistake if that is the reason.
    fn explain_failure(&mut self, failure: Option<Failure>) -> (Option<String>, Option<Fault>) {
        match failure {
            Some(Failure::Error { error, state, number }) => {
                let reason = error.message.clone();
                (Some(reason), self.ground().map(|mut it| it.fault(error, &state, number)))
            }
            Some(Failure::Refused(message)) => (Some(message), None),
            Some(Failure::Stopped(stop)) => {
                (Some(self.notes.limit.insert(stop.into()).to_string()), None)
            }
            None => {
                let limit = self.notes.limit.map(|limit| limit.to_string());
                (limit.or(self.notes.shortfall.clone()), None)
            }
        }
    }

    fn fault_in_initial_state(&mut self, error: &RunError) -> Option<Fault> {
        let (initial, boxed) = (self.initial.to_vec(), Box::new(error.clone()));
        match self.inquiries.blame(error) {
            Some(Blame::Model) => Some(boxed.into()),
            Some(Blame::Checker) => None,
            None => self.ground().map(|mut ground| ground.fault(boxed, &initial, Some(0))),
        }
    }

    pub(crate) fn report(&self, found: &Found, node: NodeId, reason: Option<&str>) -> Answer {
        let confidence = match self.settings.engine {
            Engine::Statistical { confidence, .. } if !self.notes.estimates.is_empty() => {
                Some(confidence)
            }
            _ => None,
        };
        let estimate = self.notes.estimates.iter().find(|(query, _)| *query == node);
        let estimate = estimate.map(|&(_, mean)| mean).filter(|mean| !mean.is_nan());
        let quantity = found.value().map(|value| {
            let (lower, upper) = value.ends();
            let is_negligible = lower == 0.0 && value.is_negligible();
            Quantity {
                value: estimate.unwrap_or(if is_negligible { 0.0 } else { value.middle() }),
                lower,
                upper,
            }
        });
        let threshold = match found {
            Found::Bounded { comparison, threshold, .. } if threshold.is_point() => {
                Some((*comparison, threshold.lower.at))
            }
            _ => None,
        };
        let error = self.complaint(found, reason, confidence.is_some());
        Answer { verdict: found.verdict().flatten(), quantity, threshold, confidence, error }
    }

    fn complaint(&self, found: &Found, reason: Option<&str>, is_estimate: bool) -> Option<String> {
        let because =
            |what: &str, otherwise: &str| Some(format!("{what}: {}", reason.unwrap_or(otherwise)));
        match (found, found.verdict(), found.value()) {
            (Found::Nothing, ..) => reason.map(str::to_owned),
            (Found::Error(error), ..) => Some(error.message.clone()),
            (Found::Plain(Reading::Exact(value)), None, None) => Some(format!(
                "`{}` is neither a number nor a verdict",
                self.rules.world().show(*value)
            )),
            (_, Some(None), _) if is_estimate => {
                because("undecided", "the samples do not settle the threshold")
            }
            (Found::Bounded { value, threshold, .. }, Some(None), _)
                if value.is_within(self.settings.precision) =>
            {
                because(
                    "undecided",
                    &format!("the value is too close to {} to tell", Number(threshold.middle())),
                )
            }
            (_, Some(None), _) => {
                because("undecided", "a value is too close to its threshold to tell")
            }
            (_, _, Some(value)) if is_estimate => {
                // A run that misses its goal shows an expected reward to be infinite.
                let is_known = value.is_bounded() || value.is_point();
                because("no estimate", "a divisor may be 0")
                    .filter(|_| !is_known || self.notes.shortfall.is_some())
            }
            (_, _, Some(value)) if !found.is_precise(self.settings.precision) => match value.ends()
            {
                _ if value.is_negligible() => Some(
                    "not precise: the value is below 1e-260, where only its bounds are known"
                        .to_owned(),
                ),
                (..=0.0, 0.0..) if value != Interval::EVERYTHING => {
                    because("not precise", "the value cannot be told from 0")
                }
                _ => because(
                    "not precise",
                    "an inner verdict is undecided, or arithmetic has lost digits",
                ),
            },
            _ => None,
        }
    }
}
