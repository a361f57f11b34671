//! StoKlaim's weighted sums, which the step that starts them draws at once.
//!
//! Starting a process leaves such a sum as one of its threads. This module then replaces it with
//! each of its operands, so that no state holds it and models without weights pay nothing.

use std::collections::BTreeMap;

use stoklaim_model::{
    Body, Code, Evaluated, Evaluator, InstanceId, Origin, Program, RunError, Term, TermId, Value,
};

use crate::threads::{self, Setting, Thread, Threads};

/// The threads that may come out, each way with its probability.
pub(crate) type Outcomes = Vec<(Threads, f64)>;

/// Ways that lead to the same threads are one, which keeps many equal dice polynomial.
type Distribution = BTreeMap<Vec<InstanceId>, f64>;

pub(crate) fn outcomes(
    evaluator: &mut Evaluator,
    program: &Program,
    started: &[Thread],
) -> Evaluated<Outcomes> {
    let threads = |processes: Vec<InstanceId>| processes.into_iter().map(Thread::plain).collect();
    let found = distribution(evaluator, program, started, Setting::PLAIN)?;
    Ok(found.into_iter().map(|(processes, chance)| (threads(processes), chance)).collect())
}

/// Fails if a weighted sum is among threads that no step starts. The error stands at `origin`, or
/// else at the sum.
pub(crate) fn refuse(
    evaluator: &mut Evaluator,
    program: &Program,
    started: &[Thread],
    origin: Option<Origin>,
) -> Evaluated<()> {
    for thread in started {
        if let Some(sum) = weighted_sum(evaluator, program, thread.process, Setting::PLAIN)? {
            return Err(undrawn(origin.unwrap_or(sum.origin)));
        }
    }
    Ok(())
}

pub(crate) fn undrawn(origin: Origin) -> Box<RunError> {
    let message = "a weighted sum starts here with no step to draw it; put an action before it";
    RunError::new("invalid-rate", origin, message)
}

/// A rate or a probability times that of an outcome. A product that underflows would lose its
/// digits in silence, or drop a state that can be reached.
pub(crate) fn scale(factor: f64, chance: f64, origin: Origin) -> Evaluated<f64> {
    let scaled = factor * chance;
    if scaled < f64::MIN_POSITIVE && chance < 1.0 {
        let message = "an outcome of what this step draws is too unlikely for a double, below \
                       1e-307; make fewer draws in one step";
        return Err(RunError::new("limit-exceeded", origin, message));
    }
    Ok(scaled)
}

fn distribution(
    evaluator: &mut Evaluator,
    program: &Program,
    started: &[Thread],
    outer: Setting,
) -> Evaluated<Distribution> {
    let mut certain = Vec::new();
    let mut drawn = Distribution::from([(Vec::new(), 1.0)]);
    for thread in started {
        let Some(sum) = weighted_sum(evaluator, program, thread.process, outer)? else {
            certain.push(thread.process);
            continue;
        };
        let mut own = Distribution::new();
        let total: f64 = sum.operands.iter().map(|(_, weight)| weight).sum();
        if total.is_infinite() {
            let message = "the weights of this sum add up to more than a double can hold";
            return Err(RunError::new("invalid-rate", sum.origin, message));
        }
        for (threads, weight) in &sum.operands {
            for (processes, chance) in distribution(evaluator, program, threads, sum.setting)? {
                *own.entry(processes).or_default() += scale(chance, weight / total, sum.origin)?;
            }
        }
        drawn = product(evaluator, &drawn, &own, sum.origin)?;
    }
    let with_certain = |(processes, chance): (Vec<_>, f64)| (merged(&processes, &certain), chance);
    Ok(drawn.into_iter().map(with_certain).collect())
}

/// Two independent draws, side by side.
fn product(
    evaluator: &mut Evaluator,
    first: &Distribution,
    second: &Distribution,
    origin: Origin,
) -> Evaluated<Distribution> {
    let mut both = Distribution::new();
    for (left, left_chance) in first {
        for (right, right_chance) in second {
            evaluator.spend(1 + (left.len() + right.len()) / 8, origin)?;
            *both.entry(merged(left, right)).or_default() +=
                scale(*left_chance, *right_chance, origin)?;
        }
    }
    Ok(both)
}

fn merged(left: &[InstanceId], right: &[InstanceId]) -> Vec<InstanceId> {
    let mut all = [left, right].concat();
    all.sort();
    all
}

/// A sum with its `sum`s, `if`s and brackets flattened.
struct WeightedSum {
    origin: Origin,
    setting: Setting,
    /// The threads of each operand whose weight is not 0, with that weight.
    operands: Vec<(Threads, f64)>,
    has_weight: bool,
    unweighted: Option<Origin>,
}

/// None for any other process.
fn weighted_sum(
    evaluator: &mut Evaluator,
    program: &Program,
    process: InstanceId,
    outer: Setting,
) -> Evaluated<Option<WeightedSum>> {
    let Some((code, term, mut frame)) = evaluator.open(program, process) else { return Ok(None) };
    let term = evaluator.decide(code, &mut frame, term)?;
    let runs_variable = matches!(code.body[term], Term::Variable(_));
    if !runs_variable && !may_have_weight(code.body, term) {
        return Ok(None);
    }
    let setting = outer.inside(evaluator, process, code, term)?;
    if runs_variable {
        let argument = evaluator.instantiate(code, &mut frame, term, setting.closure)?;
        return weighted_sum(evaluator, program, argument, setting);
    }
    let origin = code.at_term(term);
    let mut sum =
        WeightedSum { origin, setting, operands: Vec::new(), has_weight: false, unweighted: None };
    sum.flatten(evaluator, code, &mut frame, term)?;
    if !sum.has_weight {
        return Ok(None);
    }
    if let Some(operand) = sum.unweighted {
        let message = "this operand has no weight, but another in its sum has one";
        return Err(RunError::new("invalid-rate", operand, message));
    }
    if sum.operands.is_empty() {
        let message = "all the weights of this sum are 0, so there is nothing to draw";
        return Err(RunError::new("invalid-rate", origin, message));
    }
    Ok(Some(sum))
}

fn may_have_weight(body: &Body, term: TermId) -> bool {
    match &body[term] {
        Term::Weighted(..) => true,
        Term::Choice(operands) => operands.iter().any(|&it| may_have_weight(body, it)),
        Term::If(_, then, otherwise) => {
            may_have_weight(body, *then) || may_have_weight(body, *otherwise)
        }
        Term::Sum(_, operand) => may_have_weight(body, *operand),
        _ => false,
    }
}

impl WeightedSum {
    fn flatten(
        &mut self,
        evaluator: &mut Evaluator,
        code: Code,
        frame: &mut [Value],
        written: TermId,
    ) -> Evaluated<()> {
        let term = evaluator.decide(code, frame, written)?;
        match &code.body[term] {
            // An `if` that gives nothing is no operand.
            Term::Nil if term != written => {}
            Term::Choice(operands) => {
                for &operand in operands {
                    self.flatten(evaluator, code, frame, operand)?;
                }
            }
            Term::Sum(ranges, operand) => {
                for point in evaluator.points(code, frame, ranges)?.iter() {
                    ranges.bind(point, frame);
                    self.flatten(evaluator, code, frame, *operand)?;
                }
            }
            Term::Weighted(weight, operand) => {
                self.has_weight = true;
                let weight = evaluator.rate(code, frame, *weight, "weight")?;
                if weight > 0.0 {
                    let mut started = Threads::new();
                    threads::add_term(
                        evaluator,
                        code,
                        frame,
                        *operand,
                        self.setting,
                        &mut started,
                    )?;
                    self.operands.push((started, weight));
                }
            }
            _ => _ = self.unweighted.get_or_insert(code.at_term(term)),
        }
        Ok(())
    }
}
