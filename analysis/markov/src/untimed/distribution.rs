//! The long-run probability of every state, from which any number of long-run means follow.
//!
//! A state of a closed component has the probability of ending up there, times its share within.
//! Both come from stationary distributions: the first from that of a chain in which each closed
//! component is one state, from which the run starts again.

use super::strategy::{self, System, Unknown};
use crate::arithmetic::{Double, Interval};
use crate::attempt::{Attempts, Outcome};
use crate::graph::{Components, is_closed};
use crate::guesses::History;
use crate::part::{OUTSIDE, Part};
use crate::request::Accuracy;
use crate::{Budget, Chain, Edge, Request, Scope, Solution, StateSet, Stop};

/// The bounds of every state, for a run from `start`. They are exactly 0 just where the state is
/// not visited for ever. A probability below `floor` may have the error that one of that size may,
/// which can save much time.
pub fn long_run_distribution(
    chain: &Chain,
    start: u32,
    precision: f64,
    floor: f64,
    budget: &Budget,
) -> Result<Solution, Stop> {
    let request = Request { scope: Scope::All, precision, threshold: None, budget };
    budget.reserve(56 * chain.states())?;
    let everywhere = Scope::All.to_set(chain.states());
    let roots = Scope::One(start).to_set(chain.states());
    let components = Components::new(chain, &roots, &everywhere, budget)?;
    let (closed, passing): (Vec<&[u32]>, Vec<&[u32]>) =
        components.iter().partition(|members| is_closed(chain, members));

    // The shares of the ends are quotients of such bounds, and take twice their room.
    let parts = if closed.len() > 1 { 4.0 } else { 1.0 };
    let accuracy = Accuracy { floor, ..Accuracy::new(request.aim().precision / parts, None) };
    let mut solver = Solver { accuracy, budget, outcome: Outcome::BY_GRAPH, largest_solved: 1 };
    let masses = solver.ends(chain, start, &closed, &passing)?;
    let mut bounds = vec![Interval::ZERO; chain.states()];
    let mut local = vec![OUTSIDE; chain.states()];
    for (members, mass) in closed.iter().zip(masses) {
        // No edge leaves a closed component, so the numbers of the earlier ones do no harm.
        (0..).zip(*members).for_each(|(index, &state)| local[state as usize] = index);
        let shares = solver.stationary(&Part::new(chain, members, &local), accuracy)?;
        for (&state, share) in members.iter().zip(shares) {
            bounds[state as usize] = if mass.is_point() { share } else { share.times(mass) };
        }
    }
    Ok(Solution::collect(chain.states(), &request, 1.0, solver.outcome, |state| {
        bounds[state as usize]
    }))
}

/// Each of some non-negative weights as a share of their sum.
pub(super) fn shares(weights: &[Interval]) -> impl Iterator<Item = Interval> {
    let total = |end: fn(&Interval) -> f64| Double::sum(weights.iter().map(end)).high;
    let total = Interval::new(total(|it| it.lower), total(|it| it.upper)).widened(0.0);
    weights.iter().map(move |weight| weight.over(total).widened(0.0))
}

struct Solver<'a> {
    accuracy: Accuracy,
    budget: &'a Budget,
    outcome: Outcome,
    largest_solved: usize,
}

impl Solver<'_> {
    fn stationary(&mut self, part: &Part, accuracy: Accuracy) -> Result<Vec<Interval>, Stop> {
        if part.len() == 1 {
            return Ok(vec![Interval::point(1.0)]);
        }
        let mut attempts = Attempts::new(vec![Interval::new(0.0, 1.0); part.len()], accuracy);
        attempts.is_minor = part.len() * super::MOST_LOGGED_COMPONENTS < part.chain.states();
        let (unknown, history, budget) = (Unknown::Distribution, History::NONE, self.budget);
        strategy::solve_distribution(
            &System { part, source: &[], unknown, history, budget },
            &mut attempts,
        )?;
        self.outcome.obstacle = self.outcome.obstacle.or(attempts.outcome.obstacle);
        if part.len() > self.largest_solved {
            self.largest_solved = part.len();
            self.outcome.method = attempts.outcome.method;
        }
        Ok(attempts.bounds)
    }

    /// The probability of ending up in each closed component.
    fn ends(
        &mut self,
        chain: &Chain,
        start: u32,
        closed: &[&[u32]],
        passing: &[&[u32]],
    ) -> Result<Vec<Interval>, Stop> {
        if closed.len() == 1 {
            return Ok(vec![Interval::point(1.0)]);
        }
        self.budget.reserve(8 * (chain.edges() + 3 * chain.states()))?;
        // In their old order, which is the one that suits sweeps.
        let passing: StateSet =
            passing.iter().flat_map(|it| it.iter()).map(|&it| it as usize).collect();
        let first_end = passing.count_ones(..);
        let mut numbers = vec![OUTSIDE; chain.states()];
        passing.ones().zip(0..).for_each(|(state, number)| numbers[state] = number);
        for (members, number) in closed.iter().zip(first_end as u32..) {
            members.iter().for_each(|&state| numbers[state as usize] = number);
        }

        let (mut cycle, mut row) = (chain.with_no_rows(), Vec::new());
        for state in passing.ones() {
            let renumbered = |edge: &Edge| Edge { target: numbers[edge.target as usize], ..*edge };
            row.clear();
            row.extend(chain.row(state as u32).iter().map(renumbered));
            cycle.push_row(&row);
        }
        let restart = Edge { target: numbers[start as usize], kind: cycle.add_kind(1.0) };
        closed.iter().for_each(|_| cycle.push_row(&[restart]));
        let all: Vec<u32> = (0..cycle.states() as u32).collect();
        // The ends may hold any small share of the cycle's time, so no floor can be given for them.
        let accuracy = Accuracy { floor: 0.0, ..self.accuracy };
        let weights = self.stationary(&Part::new(&cycle, &all, &all), accuracy)?;
        Ok(shares(&weights[first_end..]).map(|it| it.meet(Interval::new(0.0, 1.0))).collect())
    }
}
