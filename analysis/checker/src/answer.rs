//! Takes formulas to their answers, tightening the precision for as long as that may help.

use stoklaim_model::{Comparison, Number, RunError};
use tracing::info;

use crate::interval::Interval;
use crate::plan::{NodeId, Op};
use crate::reading::Reading;
use crate::solve::{Failure, Solver};
use crate::{Answer, Engine, Quantity};

/// The precisions to fall back on, near a threshold or where arithmetic has widened the bounds.
const TIGHTER: [f64; 2] = [1e-9, 1e-12];
/// How much tighter than asked the queries inside an expression start, since their errors add up.
const MARGIN: f64 = 8.0;

/// A formula, with the parts of its top if that is a query with a bound.
#[derive(Clone, Copy)]
struct Top {
    node: NodeId,
    bounded: Option<(Comparison, NodeId)>,
}

#[derive(Clone)]
enum Found {
    Nothing,
    Error(Box<RunError>),
    Plain(Reading),
    Bounded { value: Interval, comparison: Comparison, threshold: Interval },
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

    fn is_final(&self, precision: f64) -> bool {
        !matches!(self, Found::Nothing)
            && self.verdict() != Some(None)
            && self.is_precise(precision)
    }

    /// Adds what an earlier attempt found.
    fn after(self, earlier: &Found) -> Found {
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

/// The answers, and what went wrong on the way to them.
pub(crate) struct Answered {
    pub answers: Vec<Answer>,
    pub failures: Vec<Failure>,
}

fn is_number(reading: Reading) -> bool {
    reading.truth().is_err() && reading.interval().is_ok()
}

impl Solver<'_> {
    fn top(&mut self, node: NodeId) -> Top {
        let (comparison, query, threshold) = match (*self.plan.op(node), self.plan.operands(node)) {
            (Op::Bounded(comparison), &[query, threshold]) => (comparison, query, threshold),
            // Such as `risk < 0.05`, where `risk` names a query.
            (Op::Compare(comparison), &[query, threshold])
                if self.plan.query(query).is_some()
                    && self.plan.known(threshold).is_some_and(is_number) =>
            {
                (comparison, query, threshold)
            }
            _ => return Top { node, bounded: None },
        };
        // The value is reported too, so only a sequential test may stop short of it.
        let in_full = self.settings.engine == Engine::Numeric;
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
            let Some((comparison, node)) = top.bounded else { return Ok(Found::Plain(reading)) };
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
    pub(crate) fn answer(&mut self, nodes: &[NodeId]) -> Answered {
        let tops: Vec<Top> = nodes.iter().map(|&node| self.top(node)).collect();
        if self.settings.engine != Engine::Numeric {
            self.prepare_estimates(nodes.iter().copied());
        }
        let asked = self.settings.precision;
        let first = if tops.iter().all(|top| self.plan.query(top.node).is_some()) {
            asked
        } else {
            asked / MARGIN
        };
        let fallbacks = TIGHTER
            .into_iter()
            .filter(|&tighter| tighter < first && self.settings.engine == Engine::Numeric);
        let (mut found, mut failure) = (vec![Found::Nothing; tops.len()], None);
        for precision in [first].into_iter().chain(fallbacks).collect::<Vec<_>>() {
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
        let reason = match &failure {
            Some(Failure::Error { error, .. }) => Some(error.message.clone()),
            Some(Failure::Refused(message)) => Some(message.clone()),
            Some(Failure::Stopped(stop)) => {
                Some(self.notes.limit.insert((*stop).into()).to_string())
            }
            None => {
                self.notes.limit.map(|limit| limit.to_string()).or(self.notes.shortfall.clone())
            }
        };
        let answers = found
            .iter()
            .zip(&tops)
            .map(|(found, top)| self.report(found, top.node, reason.as_deref()))
            .collect();
        let errors = found
            .into_iter()
            .filter_map(|found| if let Found::Error(error) = found { Some(error) } else { None });
        let errors = errors.map(|error| Failure::Error {
            error,
            state: self.initial.to_vec(),
            number: Some(0),
        });
        Answered { answers, failures: failure.into_iter().chain(errors).collect() }
    }

    fn report(&self, found: &Found, node: NodeId, reason: Option<&str>) -> Answer {
        let confidence = match self.settings.engine {
            Engine::Statistical { confidence, .. } if !self.notes.estimates.is_empty() => {
                Some(confidence)
            }
            _ => None,
        };
        let estimate =
            self.notes.estimates.iter().find(|(query, _)| *query == node).map(|&(_, mean)| mean);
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
                because("no estimate", "a divisor may be 0").filter(|_| !value.is_bounded())
            }
            (_, _, Some(value)) if !found.is_precise(self.settings.precision) => match value.ends()
            {
                _ if value.is_negligible() => Some(
                    "not precise: the value is below 1e-260, where only its bounds are known"
                        .to_owned(),
                ),
                (..=0.0, 0.0..) => because("not precise", "the value cannot be told from 0"),
                _ => because(
                    "not precise",
                    "an inner verdict is undecided, or arithmetic has lost digits",
                ),
            },
            _ => None,
        }
    }
}
