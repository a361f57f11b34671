//! Which methods are tried on a timed problem, and in what order. Work is counted in matrix entries
//! multiplied, of which a core does one or two thousand million a second.

use std::ops::Range;

use super::poisson::MOST_STEPS;
use super::truncation::{self, Escape};
use super::{Problem, absorption, backward, entry, forward, renewal, settling, squaring, stepping};
use crate::arithmetic::greatest;
use crate::attempt::Attempts;
use crate::elimination::Plan;
use crate::lumping::Quotient;
use crate::request::Accuracy;
use crate::{Stop, parallel};

/// Up to this many steps, or this much work, nothing is worth trying before uniformisation.
const FEW_STEPS: f64 = 5e3;
const LITTLE_WORK: f64 = 3e8;
/// The most work that any method is started on.
const MOST_WORK: f64 = 5e11;
/// The most work spent on a method that may come to nothing.
const SPECULATIVE_WORK: f64 = 1e10;
/// The work of a multiplication in double-double arithmetic.
const DOUBLE_WORK: f64 = 3.0;
/// Below this many states, dropping unlikely ones gains nothing.
const FEW_STATES: usize = 512;

pub(super) fn solve(problem: &Problem, attempts: &mut Attempts) -> Result<(), Stop> {
    attempts.run(|attempts| {
        let (costs, mut is_lumped) = (Costs::of(problem)?, false);
        if costs.is_hard() {
            attempts.try_method("lumping", problem.part.len(), |attempts| {
                is_lumped = solve_lumped(problem, attempts)?;
                Ok(())
            })?;
        }
        if is_lumped { Ok(()) } else { solve_unlumped(problem, &costs, attempts) }
    })
}

fn solve_unlumped(problem: &Problem, costs: &Costs, attempts: &mut Attempts) -> Result<(), Stop> {
    if costs.is_hard() && costs.rate.is_finite() && problem.wanted.len() == 1 {
        attempts.try_method("truncation to the likely states", problem.part.len(), |attempts| {
            truncation::solve(problem, attempts, Escape::Ends, &solve_smaller)
        })?;
    }
    try_methods(problem, costs, attempts)
}

fn solve_smaller(problem: &Problem, attempts: &mut Attempts) -> Result<(), Stop> {
    try_methods(problem, &Costs::of(problem)?, attempts)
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
        let part = problem.part;
        let fastest_of =
            |members: Range<usize>| greatest(members.map(|member| part.exit_rates(member).sum()));
        let fastest = greatest(parallel::try_map(
            part.size(),
            parallel::ranges(part.len()),
            problem.budget,
            fastest_of,
        )?);
        // The slack keeps the diagonal accurate, and the uniformised chain aperiodic.
        let rate =
            if fastest > 0.0 { 1.02 * fastest } else { problem.horizon().recip().min(1e290) }
                .max(1e-290);
        let mean = rate * problem.horizon();
        let steps = mean + 6.0 * mean.sqrt() + 10.0;
        let uniformisation =
            if steps < MOST_STEPS { steps * (part.size() + 200) as f64 } else { f64::INFINITY };
        Ok(Costs {
            rate,
            steps,
            uniformisation,
            squaring: DOUBLE_WORK * squaring::work(problem, rate),
        })
    }

    fn is_hard(&self) -> bool {
        self.steps > FEW_STEPS && self.uniformisation.min(self.squaring) > LITTLE_WORK
    }
}

enum Method {
    Uniformisation,
    Squaring,
    Stepping,
}

fn try_methods(problem: &Problem, costs: &Costs, attempts: &mut Attempts) -> Result<(), Stop> {
    let rate = costs.rate;
    if !rate.is_finite() {
        attempts.give_up(
            "the rates out of a state add up to more than floating-point numbers can hold",
        );
        return Ok(());
    }
    let states = problem.part.len();
    let is_from_one_state = problem.wanted.len() == 1 && states >= FEW_STATES;
    let plan_within = |work: f64| {
        Plan::new(
            problem.part,
            work / stepping::doublings(problem, rate) / stepping::FACTOR_WORK,
            problem.budget,
        )
    };
    let mut cheapest = costs.uniformisation.min(costs.squaring);
    let mut plan = None;
    if costs.is_hard() {
        attempts.try_method("ordering for elimination", states, |_| {
            plan = plan_within(cheapest.min(MOST_WORK))?;
            Ok(())
        })?;
    }
    let stepping_work =
        plan.as_ref().map_or(f64::INFINITY, |plan| stepping::work(problem, rate, plan));
    cheapest = cheapest.min(stepping_work);

    // These can be far cheaper than any estimate, but only trying shows it.
    if let Some(plan) = &plan {
        attempts.try_method(absorption::METHOD, states, |attempts| {
            absorption::solve(problem, plan, attempts)
        })?;
        if cheapest > LITTLE_WORK {
            attempts.try_method(renewal::METHOD, states, |attempts| {
                renewal::solve(problem, plan, attempts, &solve_smaller)
            })?;
        }
        let open_times =
            attempts.open().last().map_or(0, |(index, _)| index / problem.wanted.len() + 1);
        if (1..problem.times.len()).contains(&open_times) {
            return solve_smaller(
                &Problem { times: &problem.times[..open_times], ..*problem },
                attempts,
            );
        }
    }
    if costs.is_hard() {
        attempts.try_method(settling::METHOD, states, |attempts| {
            settling::solve(problem, rate, (0.05 * cheapest).min(SPECULATIVE_WORK), attempts)
        })?;
    }
    if is_from_one_state && costs.steps < MOST_STEPS {
        let limit =
            if costs.steps <= FEW_STEPS { f64::INFINITY } else { (3.0 * cheapest).min(MOST_WORK) };
        attempts.try_method("forward uniformisation", states, |attempts| {
            forward::solve(problem, rate, limit, attempts)
        })?;
    }

    let uniformisation = if costs.steps <= FEW_STEPS {
        costs.uniformisation.min(MOST_WORK)
    } else {
        costs.uniformisation
    };
    let mut methods = [
        (uniformisation, Method::Uniformisation),
        (costs.squaring, Method::Squaring),
        (stepping_work, Method::Stepping),
    ];
    methods.sort_by(|a, b| a.0.total_cmp(&b.0));
    for (work, method) in methods {
        match (method, &plan) {
            (Method::Uniformisation, _) if work <= MOST_WORK => {
                attempts.try_method(backward::METHOD, states, |attempts| {
                    backward::solve(problem, rate, attempts)
                })?;
            }
            (Method::Squaring, _) if work <= MOST_WORK => {
                attempts.try_method(squaring::METHOD, states, |attempts| {
                    squaring::solve(problem, rate, attempts)
                })?;
            }
            (Method::Stepping, Some(plan)) if work <= MOST_WORK => {
                // A sharp front that crosses the chain takes far more steps than the estimate
                // allows for.
                let limit = costs.uniformisation.min(costs.squaring).min(MOST_WORK);
                let limit = limit.min(3.0 * work + 10.0 * SPECULATIVE_WORK);
                attempts.try_method(stepping::METHOD, states, |attempts| {
                    stepping::solve(problem, rate, plan, limit, attempts)
                })?;
            }
            // A small chain whose rate × time is beyond even squaring.
            (Method::Stepping, None) if !costs.is_hard() && costs.steps > FEW_STEPS => {
                attempts.try_method(stepping::METHOD, states, |attempts| {
                    let Some(plan) = plan_within(SPECULATIVE_WORK)? else { return Ok(()) };
                    stepping::solve(problem, rate, &plan, SPECULATIVE_WORK, attempts)
                })?;
            }
            _ => {}
        }
    }
    attempts.give_up(match states < FEW_STATES {
        true => "rate × time is too large, even for the stiff methods",
        false => "rate × time is too large for uniformisation, and the chain is too large for the stiff methods",
    });
    Ok(())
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
        solve_unlumped(&lumped, &Costs::of(&lumped)?, attempts)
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
