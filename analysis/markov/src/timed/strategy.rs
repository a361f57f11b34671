//! Which methods are tried on a timed problem, and in what order. Work is counted in matrix entries multiplied, of
//! which a core does one or two thousand million a second.

use super::poisson::MOST_STEPS;
use super::{Problem, backward, entry, forward, squaring};
use crate::Stop;
use crate::attempt::Attempts;
use crate::budget::Pacer;
use crate::lumping::Quotient;
use crate::request::Accuracy;

/// Up to this many steps, or this much work, nothing is worth trying before uniformisation.
const FEW_STEPS: f64 = 5e3;
const LITTLE_WORK: f64 = 3e8;
/// The most work that any method is started on.
const MOST_WORK: f64 = 5e11;
/// The work of a multiplication in double-double arithmetic.
const DOUBLE_WORK: f64 = 3.0;
/// Below this many states, dropping unlikely ones gains nothing.
const FEW_STATES: usize = 512;

pub(super) fn solve(problem: &Problem, attempts: &mut Attempts) -> Result<(), Stop> {
    let mut is_lumped = false;
    attempts.run(|attempts| {
        let costs = Costs::of(problem)?;
        if costs.steps > FEW_STEPS && costs.uniformisation.min(costs.squaring) > LITTLE_WORK {
            attempts.run(|attempts| solve_lumped(problem, attempts).map(|lumped| is_lumped = lumped))?;
        }
        if is_lumped { Ok(()) } else { try_methods(problem, &costs, attempts) }
    })
}

struct Costs {
    /// The rate of uniformisation, and the steps that it would take.
    rate: f64,
    steps: f64,
    uniformisation: f64,
    squaring: f64,
}

impl Costs {
    fn of(problem: &Problem) -> Result<Costs, Stop> {
        let (part, mut fastest, mut pacer) = (problem.part, 0f64, Pacer::new(problem.budget));
        for member in 0..part.len() {
            fastest = fastest.max(part.exit_rates(member).sum());
            pacer.tick(16)?;
        }
        // The slack keeps the diagonal accurate, and the uniformised chain aperiodic.
        let rate = if fastest > 0.0 { 1.02 * fastest } else { problem.horizon().recip().min(1e290) }.max(1e-290);
        let mean = rate * problem.horizon();
        let steps = mean + 6.0 * mean.sqrt() + 10.0;
        let uniformisation = steps * (part.size() + 200) as f64;
        Ok(Costs { rate, steps, uniformisation, squaring: DOUBLE_WORK * squaring::work(problem, rate) })
    }
}

fn try_methods(problem: &Problem, costs: &Costs, attempts: &mut Attempts) -> Result<(), Stop> {
    let rate = costs.rate;
    if !rate.is_finite() {
        attempts.give_up("the rates out of a state add up to more than floating-point numbers can hold");
        return Ok(());
    }
    let is_from_one_state = problem.wanted.len() == 1 && problem.part.len() >= FEW_STATES;
    let uniformise = |attempts: &mut Attempts, work_limit: f64| {
        if is_from_one_state {
            attempts.run(|attempts| forward::solve(problem, rate, work_limit, attempts))?;
        }
        if costs.uniformisation <= work_limit && costs.steps < MOST_STEPS {
            attempts.run(|attempts| backward::solve(problem, rate, MOST_STEPS, attempts))?;
        }
        Ok(())
    };
    if costs.steps <= FEW_STEPS && costs.uniformisation <= costs.squaring {
        uniformise(attempts, f64::INFINITY)?;
    } else if costs.uniformisation <= costs.squaring.min(MOST_WORK) {
        uniformise(attempts, MOST_WORK)?;
    }
    if costs.squaring <= MOST_WORK {
        attempts.run(|attempts| squaring::solve(problem, rate, attempts))?;
    }
    attempts.give_up("rate × time is too large for uniformisation, and the chain is too large for the stiff methods");
    Ok(())
}

/// Solves the problem on its quotient, and says whether there was a smaller one.
fn solve_lumped(problem: &Problem, attempts: &mut Attempts) -> Result<bool, Stop> {
    let label = |member: usize| [problem.initial, problem.source].map(|vector| entry(vector, member).to_bits());
    let Some(quotient) = Quotient::new(problem.part, label, problem.budget)? else { return Ok(false) };
    let (blocks, places) = quotient.blocks_of(problem.wanted);
    let (initial, source) = (quotient.restrict(problem.initial), quotient.restrict(problem.source));
    let lumped = Problem { part: &quotient.part(), initial: &initial, source: &source, wanted: &blocks, ..*problem };
    let place = |index: usize| index / places.len() * blocks.len() + places[index % places.len()];
    attempts.delegate(problem.times.len() * blocks.len(), place, |attempts| {
        try_methods(&lumped, &Costs::of(&lumped)?, attempts)
    })?;
    Ok(true)
}

/// How narrow truncation alone should leave the bounds. On a small chain a few more digits cost nothing.
pub(super) fn truncation_aim(problem: &Problem, attempts: &Attempts) -> Accuracy {
    let Accuracy { precision, threshold } = attempts.accuracy;
    match problem.part.len() < FEW_STATES {
        true => Accuracy { precision: 1e-4 * precision, threshold: None },
        false => Accuracy { precision: 0.4 * precision, threshold },
    }
}
