//! What a timed problem would cost with each method, and whether it is lumped first. The methods
//! then take [turns](super::turns). Work is counted in matrix entries multiplied, of which a core
//! does one or two thousand million a second.

use std::ops::Range;

use super::allowance::Allowance;
use super::poisson::MOST_STEPS;
use super::turns::Turns;
use super::{Problem, chebyshev, entry, squaring};
use crate::arithmetic::greatest;
use crate::attempt::Attempts;
use crate::lumping::Quotient;
use crate::request::Accuracy;
use crate::{Stop, parallel};

/// Up to this many steps, or this much work, only uniformisation and squaring are worth trying.
pub(super) const FEW_STEPS: f64 = 5e3;
pub(super) const LITTLE_WORK: f64 = 3e8;
/// The work of a multiplication in double-double arithmetic.
const DOUBLE_WORK: f64 = 3.0;
/// Below this many states, dropping unlikely ones gains nothing.
pub(super) const FEW_STATES: usize = 512;
/// Lumping costs some hundred products, so a series of up to this many goes first.
const FEW_TERMS: f64 = 1e3;

pub(super) fn solve(problem: &Problem, attempts: &mut Attempts) -> Result<(), Stop> {
    attempts.run(|attempts| {
        let costs = Costs::of(problem)?;
        let mut turns = Turns::new(problem, costs, true);
        let mut is_lumped = false;
        if costs.is_hard() {
            if chebyshev::terms(costs.steps) <= FEW_TERMS {
                turns.try_series(attempts)?;
            }
            attempts.try_method("lumping", problem.part.len(), |attempts| {
                is_lumped = solve_lumped(problem, attempts)?;
                Ok(())
            })?;
        }
        if is_lumped { Ok(()) } else { turns.take_all(&Allowance::new(f64::INFINITY), attempts) }
    })
}

#[derive(Clone, Copy)]
pub(super) struct Costs {
    /// The rate of uniformisation, and the steps that it would take.
    pub rate: f64,
    pub steps: f64,
    pub uniformisation: f64,
    pub squaring: f64,
}

impl Costs {
    pub fn of(problem: &Problem) -> Result<Costs, Stop> {
        let part = problem.part;
        let fastest_of =
            |members: Range<usize>| greatest(members.map(|member| part.exit_rates(member).sum()));
        let tasks = parallel::ranges(part.len());
        let fastest = greatest(parallel::try_map(part.size(), tasks, problem.budget, fastest_of)?);
        // The slack keeps the diagonal accurate, and the uniformised chain aperiodic.
        let rate =
            if fastest > 0.0 { 1.02 * fastest } else { problem.horizon().recip().min(1e290) }
                .max(1e-290);
        let mean = rate * problem.horizon();
        let steps = mean + 6.0 * mean.sqrt() + 10.0;
        // Each time has a weighted sum that every step adds to.
        let step = (part.size() + 200 + 8 * problem.times.len()) as f64;
        let uniformisation = if steps < MOST_STEPS { steps * step } else { f64::INFINITY };
        let squaring = DOUBLE_WORK * squaring::work(problem, rate);
        Ok(Costs { rate, steps, uniformisation, squaring })
    }

    pub fn is_hard(&self) -> bool {
        self.steps > FEW_STEPS && self.uniformisation.min(self.squaring) > LITTLE_WORK
    }
}

/// Solves the problem on its quotient, and says whether there was a smaller one.
fn solve_lumped(problem: &Problem, attempts: &mut Attempts) -> Result<bool, Stop> {
    let label = |member: usize| {
        [problem.initial, problem.source].map(|vector| entry(vector, member).to_bits())
    };
    let Some(quotient) = Quotient::new(problem.part, label, problem.budget)? else {
        return Ok(false);
    };
    let (blocks, places) = quotient.blocks_of(problem.wanted);
    let (initial, source) = (quotient.restrict(problem.initial), quotient.restrict(problem.source));
    let lumped = Problem {
        part: &quotient.part(),
        initial: &initial,
        source: &source,
        wanted: &blocks,
        ..*problem
    };
    let place = |index: usize| index / places.len() * blocks.len() + places[index % places.len()];
    attempts.delegate(problem.times.len() * blocks.len(), place, |attempts| {
        let turns = Turns::new(&lumped, Costs::of(&lumped)?, true);
        turns.take_all(&Allowance::new(f64::INFINITY), attempts)
    })?;
    Ok(true)
}

/// How narrow cutting off the series should leave the bounds. On a small chain a few more digits
/// cost nothing.
pub(super) fn series_aim(problem: &Problem, attempts: &Attempts) -> Accuracy {
    let Accuracy { precision, threshold, .. } = attempts.accuracy;
    match problem.part.len() < FEW_STATES {
        true => Accuracy::new(1e-4 * precision, None),
        false => Accuracy::new(0.4 * precision, threshold),
    }
}
