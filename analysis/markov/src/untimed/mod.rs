//! Questions without a time bound, solved one strongly connected component at a time, successors
//! first.

mod aggregation;
mod balance;
mod direct;
mod distribution;
mod incomplete;
mod iteration;
mod krylov;
mod operator;
mod ratios;
mod strategy;
mod sweeper;
#[cfg(test)]
mod tests;

use std::cell::RefCell;

pub use distribution::long_run_distribution;
use strategy::{System, Unknown};

use crate::arithmetic::{Double, Interval, Number, Scaled, UNIT};
use crate::attempt::{Attempts, Outcome};
use crate::budget::Pacer;
use crate::graph::Components;
use crate::part::{OUTSIDE, Part};
use crate::request::Accuracy;
use crate::{Chain, Guesses, Request, Solution, StateSet, Stop};

/// The log's `debug` level leaves out a component that holds less than one part in this many of the
/// states on cycles.
const MOST_LOGGED_COMPONENTS: usize = 20;

/// The expected worth of a path that ends when it leaves `moving`.
pub(crate) struct Question<'a> {
    pub moving: &'a StateSet,
    /// Ending here is worth one.
    pub goal: Option<&'a StateSet>,
    /// Non-negative rates of reward.
    pub rewards: Option<&'a [f64]>,
    pub endless: Endless,
}

/// What a path that never ends is worth.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Endless {
    /// A constant. Rewards add up along the way.
    Worth(f64),
    /// Its mean reward. What is earned along the way does not count.
    Mean,
}

pub(crate) fn solve(
    chain: &Chain,
    question: &Question,
    request: &Request,
    guesses: &mut Guesses,
) -> Result<Solution, Stop> {
    let scope = request.scope.to_set(chain.states());
    let components = Components::new(chain, &scope, question.moving, request.budget)?;
    request.budget.reserve(20 * chain.states())?;
    let mut solver = Solver {
        chain,
        question,
        request,
        guesses: RefCell::new(guesses),
        scope: &scope,
        entered: &components.entered,
        cyclic_states: components.iter().map(<[u32]>::len).filter(|&size| size > 1).sum(),
        local: vec![OUTSIDE; chain.states()],
        values: vec![[0; 2]; chain.states()],
        outcome: Outcome::BY_GRAPH,
        largest_solved: 0,
    };
    let mut pacer = Pacer::new(request.budget);
    for members in components.iter() {
        solver.solve_component(members)?;
        // Past a limit the rest still gets what the graph shows, which is quick.
        if pacer.tick(8) == Err(Stop::Cancelled) {
            return Err(Stop::Cancelled);
        }
    }
    let greatest = match (question.rewards, question.endless) {
        (None, _) => 1.0,
        (Some(rewards), Endless::Mean) => crate::arithmetic::greatest(rewards.iter().copied()),
        (Some(_), Endless::Worth(_)) => f64::INFINITY,
    };
    Ok(Solution::collect(chain.states(), request, greatest, solver.outcome, |state| {
        solver.value(state)
    }))
}

struct Solver<'a> {
    chain: &'a Chain,
    question: &'a Question<'a>,
    request: &'a Request<'a>,
    guesses: RefCell<&'a mut Guesses>,
    scope: &'a StateSet,
    entered: &'a StateSet,
    /// The states in components of more than one, among which the precision is shared.
    cyclic_states: usize,
    local: Vec<u32>,
    /// Bounds for the moving states that are solved and wanted, as the bits in which they differ
    /// from knowing nothing. The pages of the other states are then never touched.
    values: Vec<[u64; 2]>,
    outcome: Outcome,
    largest_solved: usize,
}

impl Solver<'_> {
    fn value(&self, state: u32) -> Interval {
        if self.question.moving.contains(state as usize) {
            let [lower, upper] = self.values[state as usize];
            Interval::new(f64::from_bits(lower), f64::from_bits(upper ^ f64::INFINITY.to_bits()))
        } else {
            Interval::point(f64::from(u8::from(
                self.question.goal.is_some_and(|goal| goal.contains(state as usize)),
            )))
        }
    }

    fn is_wanted(&self, state: u32) -> bool {
        self.scope.contains(state as usize) || self.entered.contains(state as usize)
    }

    fn store(&mut self, state: u32, bounds: Interval) {
        if self.is_wanted(state) {
            self.values[state as usize] =
                [bounds.lower.to_bits(), bounds.upper.to_bits() ^ f64::INFINITY.to_bits()];
        }
    }

    /// The rate of reward that adds to the worth of a path through this state.
    fn earning(&self, state: u32) -> f64 {
        self.question
            .rewards
            .filter(|_| self.question.endless != Endless::Mean)
            .map_or(0.0, |rewards| rewards[state as usize])
    }

    /// The rates out of the current component, with the values that they lead to.
    fn exits(&self, state: u32) -> impl Iterator<Item = (f64, Interval)> {
        let leaving =
            self.chain.row(state).iter().filter(|edge| self.local[edge.target as usize] == OUTSIDE);
        leaving.map(|edge| (self.chain.rate(edge.kind), self.value(edge.target)))
    }

    fn solve_component(&mut self, members: &[u32]) -> Result<(), Stop> {
        (0..).zip(members).for_each(|(index, &state)| self.local[state as usize] = index);
        let (range, is_closed) = self.range(members);
        if range.is_point() {
            members.iter().for_each(|&state| self.store(state, range));
        } else if let [state] = *members {
            self.store(state, self.single(state).meet(range));
            self.record(Outcome { method: direct::METHOD, obstacle: None }, 1);
        } else if is_closed {
            let attempts = self.mean(members, range)?;
            members.iter().for_each(|&state| self.store(state, attempts.bounds[0]));
            self.record(attempts.outcome, members.len());
        } else {
            let wanted: Vec<u32> = (0..members.len() as u32)
                .filter(|&m| self.is_wanted(members[m as usize]))
                .collect();
            let attempts = self.totals(members, &wanted, range)?;
            wanted
                .iter()
                .zip(&attempts.bounds)
                .for_each(|(&member, &bounds)| self.store(members[member as usize], bounds));
            self.record(attempts.outcome, members.len());
        }
        members.iter().for_each(|&state| self.local[state as usize] = OUTSIDE);
        Ok(())
    }

    fn record(&mut self, outcome: Outcome, size: usize) {
        self.outcome.obstacle = self.outcome.obstacle.or(outcome.obstacle);
        if size > self.largest_solved {
            (self.largest_solved, self.outcome.method) = (size, outcome.method);
        }
    }

    /// What the graph shows about the values in a component, and whether it has no way out.
    fn range(&self, members: &[u32]) -> (Interval, bool) {
        let mut beyond: Option<Interval> = None;
        if members.len() < self.chain.states() {
            for (_, value) in members.iter().flat_map(|&state| self.exits(state)) {
                if value.lower == f64::INFINITY {
                    return (value, false);
                }
                beyond = Some(beyond.map_or(value, |range| range.hull(value)));
            }
        }
        let range = match (beyond, self.question.endless) {
            (Some(range), _) if members.iter().all(|&state| self.earning(state) == 0.0) => range,
            (Some(range), _) => Interval::new(range.lower, f64::INFINITY),
            (None, Endless::Worth(worth)) => Interval::point(worth),
            (None, Endless::Mean) => self
                .rewards(members)
                .map(Interval::point)
                .reduce(Interval::hull)
                .unwrap_or(Interval::ZERO),
        };
        (range, beyond.is_none())
    }

    fn rewards(&self, members: &[u32]) -> impl Iterator<Item = f64> {
        members
            .iter()
            .map(|&state| self.question.rewards.map_or(0.0, |rewards| rewards[state as usize]))
    }

    /// The value of a state that is on no cycle, in numbers that cannot overflow or underflow.
    fn single(&self, state: u32) -> Interval {
        let of = Scaled::<f64>::of;
        let (mut exit, mut terms, mut is_bounded) = (of(0.0), 1.0, true);
        let (mut lower, mut upper) = (of(self.earning(state)), of(self.earning(state)));
        for (rate, value) in self.exits(state) {
            is_bounded &= value.upper < f64::MAX;
            let rate = of(rate);
            exit = exit.plus(rate);
            lower = lower.plus(rate.times(of(value.lower)));
            upper = upper.plus(rate.times(of(value.upper.min(f64::MAX))));
            terms += 1.0;
        }
        let upper = if is_bounded { upper.over(exit).to_f64() } else { f64::INFINITY };
        Interval::new(lower.over(exit).to_f64(), upper).widened(2.0 * terms * UNIT)
    }

    fn accuracy(&self, members: &[u32]) -> Accuracy {
        let aim = self.request.aim();
        let feeds_others = members.iter().any(|&state| self.entered.contains(state as usize));
        Accuracy::new(
            0.9 * aim.precision * members.len() as f64 / self.cyclic_states as f64,
            aim.threshold.filter(|_| !feeds_others),
        )
    }

    fn is_minor(&self, members: &[u32]) -> bool {
        members.len() * MOST_LOGGED_COMPONENTS < self.cyclic_states
    }

    fn mean(&self, members: &[u32], range: Interval) -> Result<Attempts, Stop> {
        let gathered: Vec<f64>;
        let source = match self.question.rewards {
            Some(rewards) if members.len() == rewards.len() => rewards,
            _ => {
                gathered = self.rewards(members).collect();
                &gathered
            }
        };
        let mut attempts = Attempts::new(vec![range], self.accuracy(members));
        attempts.is_minor = self.is_minor(members);
        let part = &Part::new(self.chain, members, &self.local);
        self.solve_system(part, source, Unknown::Mean, &mut attempts)?;
        Ok(attempts)
    }

    fn solve_system(
        &self,
        part: &Part,
        source: &[f64],
        unknown: Unknown,
        attempts: &mut Attempts,
    ) -> Result<(), Stop> {
        let budget = self.request.budget;
        self.guesses.borrow_mut().with_next(part.len(), |&history| {
            strategy::solve(&System { part, source, unknown, history, budget }, attempts)
        })
    }

    /// The values of the `wanted` members of a component with a way out.
    fn totals(&self, members: &[u32], wanted: &[u32], range: Interval) -> Result<Attempts, Stop> {
        let (lower, upper): (Vec<f64>, Vec<f64>) =
            members.iter().map(|&state| self.source(state)).map(|s| (s.lower, s.upper)).unzip();
        let part = &Part::new(self.chain, members, &self.local);
        let accuracy = self.accuracy(members);
        let solve_for = |source: &[f64], threshold| {
            let mut attempts = Attempts::new(
                vec![Interval::NON_NEGATIVE; wanted.len()],
                Accuracy { threshold, ..accuracy },
            );
            attempts.is_minor = self.is_minor(members);
            if source.iter().all(|value| value.is_finite()) {
                self.solve_system(part, source, Unknown::Totals(wanted), &mut attempts)?;
            }
            Ok(attempts)
        };
        // Totals grow in proportion to the source, so one solve serves both ends if those are
        // close.
        let ratio = lower
            .iter()
            .zip(&upper)
            .filter(|&(_, &upper)| upper > 0.0)
            .map(|(l, u)| l / u)
            .fold(1.0, f64::min);
        let is_exact = ratio >= 1.0 - 64.0 * UNIT;
        let mut attempts = solve_for(&upper, accuracy.threshold.filter(|_| is_exact))?;
        if ratio >= 1.0 - self.request.precision.min(0.5) {
            attempts
                .bounds
                .iter_mut()
                .for_each(|bounds| bounds.lower *= ratio * (1.0 - 4.0 * UNIT));
        } else {
            let least = solve_for(&lower, None)?;
            attempts
                .bounds
                .iter_mut()
                .zip(least.bounds)
                .for_each(|(bounds, least)| bounds.lower = least.lower);
        }
        attempts.bounds.iter_mut().for_each(|bounds| *bounds = bounds.meet(range));
        Ok(attempts)
    }

    /// The rate at which a state earns, by its reward and by leaving the component.
    fn source(&self, state: u32) -> Interval {
        let earning = self.earning(state);
        if self.exits(state).all(|(_, value)| value.upper == 0.0) {
            return Interval::point(earning);
        }
        let total = |end: fn(Interval) -> f64| {
            Double::sum(self.exits(state).map(|(rate, value)| rate * end(value)).chain([earning]))
                .high
        };
        Interval::new(total(|value| value.lower), total(|value| value.upper)).widened(0.0)
    }
}
