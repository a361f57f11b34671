//! Hands problems to the solvers, on the chain or on its quotient.

use std::hash::Hash;
use std::rc::Rc;
use std::time::Instant;

use rustc_hash::{FxHashMap, FxHashSet};
use stoklaim_markov::{
    self as markov, Budget, Chain, Edge, Guesses, Request, Scope, Solution, StateSet, Stop,
};
use stoklaim_model::Number;
use tracing::info;

use super::{Solved, Solver};
use crate::Reduction;
use crate::interval::Interval;

/// Sums of rates that differ by no more than their own rounding are equal, as 0.1 + 0.2 and 0.3 are
/// meant to be.
const LUMPING_TOLERANCE: f64 = 4.0 * f64::EPSILON;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Task {
    Reach,
    Stay,
    ExpectedAt,
    Accumulated,
    AccumulatedUntil,
    LongRun,
}

impl Task {
    fn name(self) -> &'static str {
        match self {
            Task::Reach => "the probability of reaching",
            Task::Stay => "the probability of staying",
            Task::ExpectedAt => "the expectation at a time",
            Task::Accumulated => "the reward up to a time",
            Task::AccumulatedUntil => "the reward until a goal",
            Task::LongRun => "the long-run mean",
        }
    }
}

/// Each task reads the parts that it needs.
#[derive(Clone, Copy)]
pub(super) struct Problem<'a> {
    pub task: Task,
    pub chain: &'a Chain,
    pub allowed: Option<&'a StateSet>,
    pub goal: Option<&'a StateSet>,
    pub values: &'a [f64],
}

#[derive(Clone, Copy)]
pub(super) struct Aim<'a> {
    /// None means every state.
    pub wanted: Option<&'a StateSet>,
    pub precision: f64,
    pub threshold: Option<f64>,
    /// The states of the chain of the initial net, if the problem is about that.
    pub whole_states: Option<usize>,
}

pub(super) struct Run {
    solution: Solution,
    blocks: Option<Rc<[u32]>>,
}

impl Run {
    pub(super) fn at(&self, state: u32) -> (f64, f64) {
        self.solution.bounds(self.blocks.as_ref().map_or(state, |blocks| blocks[state as usize]))
    }
}

/// The classes of a rate-aware bisimulation.
pub(crate) struct Quotient {
    pub blocks: Vec<u32>,
    /// The first state of each block.
    pub members: Vec<u32>,
}

/// Gives equal numbers to those of `count` things that look alike.
pub(crate) fn number<T: Hash + Eq>(count: usize, look: impl Fn(usize) -> T) -> Vec<u32> {
    let mut numbers = FxHashMap::default();
    let numbered = (0..count).map(|index| {
        let next = numbers.len() as u32;
        *numbers.entry(look(index)).or_insert(next)
    });
    numbered.collect()
}

/// The coarsest bisimulation that keeps apart the states that look different, and the kinds of edge
/// that do.
pub(crate) fn lump<S: Hash + Eq, K: Hash + Eq>(
    chain: &Chain,
    look_of_state: impl Fn(usize) -> S,
    look_of_kind: impl Fn(usize) -> K,
    budget: &Budget,
) -> Result<Quotient, Stop> {
    budget.set_phase("minimising");
    info!("minimising {} states", chain.states());
    let started = Instant::now();
    let (initial, classes) =
        (number(chain.states(), look_of_state), number(chain.kinds(), look_of_kind));
    let blocks = markov::lump(chain, &initial, &classes, LUMPING_TOLERANCE, budget)?;
    let mut members = Vec::new();
    for (state, &block) in (0..).zip(&blocks) {
        if block as usize == members.len() {
            members.push(state);
        }
    }
    info!("minimising took {:.1?}: {} states", started.elapsed(), members.len());
    Ok(Quotient { blocks, members })
}

impl Quotient {
    /// The rows of the first members, with blocks for targets.
    pub(crate) fn chain(&self, chain: &Chain) -> Chain {
        let (mut quotient, mut row) = (chain.with_no_rows(), Vec::new());
        for &member in &self.members {
            row.clear();
            row.extend(
                chain
                    .row(member)
                    .iter()
                    .map(|edge| Edge { target: self.blocks[edge.target as usize], ..*edge }),
            );
            quotient.push_row(&row);
        }
        quotient
    }

    /// The size of its `chain`, without the blocks that only the states from `states` on are in.
    /// An until adds such states.
    pub(crate) fn size(&self, chain: &Chain, states: usize, started: Instant) -> Reduction {
        let own = self.members.partition_point(|&member| (member as usize) < states);
        let successors = |block: usize| {
            let targets = chain.row(block as u32).iter().map(|edge| edge.target);
            targets.collect::<FxHashSet<u32>>().len()
        };
        Reduction {
            groups: Vec::new(),
            states: own,
            transitions: Some((0..own).map(successors).sum()),
            elapsed: started.elapsed(),
            full_magnitude: None,
        }
    }

    /// The blocks that have a state in the set.
    pub(crate) fn set(&self, states: &StateSet) -> StateSet {
        let mut blocks = StateSet::with_capacity(self.members.len());
        blocks.extend(states.ones().map(|state| self.blocks[state] as usize));
        blocks
    }
}

impl Problem<'_> {
    fn solve(
        self,
        times: &[f64],
        aim: Aim,
        guesses: &mut Guesses,
        budget: &Budget,
    ) -> Result<Vec<Solution>, Stop> {
        let Problem { task, chain, allowed, goal, values } = self;
        let mut wanted = aim.wanted.cloned();
        let scope = match &mut wanted {
            None => Scope::All,
            Some(states) if states.count_ones(..) == 1 => {
                Scope::One(states.minimum().unwrap_or(0) as u32)
            }
            Some(states) => {
                states.grow(chain.states());
                Scope::Some(states)
            }
        };
        let request = Request { scope, precision: aim.precision, threshold: aim.threshold, budget };
        budget.set_phase("solving");
        info!("solving for {} on {} states", task.name(), chain.states());
        let started = Instant::now();
        let solutions = match (task, allowed, goal) {
            (Task::Reach, Some(allowed), Some(goal)) => {
                let finite: Vec<f64> =
                    times.iter().copied().filter(|time| time.is_finite()).collect();
                let bounded = if finite.is_empty() {
                    Vec::new()
                } else {
                    markov::reach_within(chain, allowed, goal, &finite, &request)?
                };
                let mut bounded = bounded.into_iter();
                let solve = |time: &f64| match time.is_finite().then(|| bounded.next()).flatten() {
                    Some(solution) => Ok(solution),
                    None => guesses.reach_eventually(chain, allowed, goal, &request),
                };
                times.iter().map(solve).collect()
            }
            (Task::Stay, Some(safe), _) => markov::stay_within(chain, safe, times, &request),
            (Task::ExpectedAt, ..) => markov::expected_at(chain, allowed, values, times, &request),
            (Task::Accumulated, ..) => markov::accumulated_within(chain, values, times, &request),
            (Task::AccumulatedUntil, _, Some(goal)) => {
                Ok(vec![guesses.accumulated_until(chain, values, goal, &request)?])
            }
            (Task::LongRun, ..) => Ok(vec![guesses.long_run(chain, values, &request)?]),
            _ => unreachable!("a problem comes with the sets that its task reads"),
        }?;
        if let Some(last) = solutions.last() {
            info!("solving took {:.1?}, by {}", started.elapsed(), last.method());
        }
        Ok(solutions)
    }
}

impl Solver<'_> {
    /// One run for each time.
    pub(super) fn run(&mut self, problem: Problem, times: &[f64], aim: Aim) -> Solved<Vec<Run>> {
        let (solutions, blocks) = if self.settings.minimise {
            let Problem { chain, allowed, goal, values, .. } = problem;
            let look = |state| {
                (
                    [allowed, goal].map(|set| set.map(|set| set.contains(state))),
                    values.get(state).copied().map(Number),
                )
            };
            let started = Instant::now();
            let quotient = lump(chain, look, |_| (), self.budget)?;
            let [allowed, goal, wanted] =
                [allowed, goal, aim.wanted].map(|set| set.map(|set| quotient.set(set)));
            let values: Vec<f64> = quotient
                .members
                .iter()
                .filter_map(|&member| values.get(member as usize).copied())
                .collect();
            let chain = &quotient.chain(chain);
            if let Some(states) = aim.whole_states {
                self.notes.add_quotient(Some(quotient.size(chain, states, started)));
            }
            let smaller = Problem {
                task: problem.task,
                chain,
                allowed: allowed.as_ref(),
                goal: goal.as_ref(),
                values: &values,
            };
            self.notes.methods.insert("lumping");
            (
                smaller.solve(
                    times,
                    Aim { wanted: wanted.as_ref(), ..aim },
                    &mut self.guesses,
                    self.budget,
                )?,
                Some(Rc::from(quotient.blocks)),
            )
        } else {
            (problem.solve(times, aim, &mut self.guesses, self.budget)?, None)
        };
        let runs: Vec<Run> = solutions
            .into_iter()
            .map(|solution| Run { solution, blocks: blocks.clone() })
            .collect();
        for run in &runs {
            self.notes.methods.insert(run.solution.method());
            // A value that is merely too small for a double, in some far state, is no reason to
            // give up on the rest.
            let matters = |state: usize| {
                let (lower, upper) = run.at(state as u32);
                let bounds = Interval::between(lower, upper);
                !bounds.is_within(aim.precision) && !bounds.is_negligible()
            };
            let is_short = || {
                aim.wanted.map_or_else(
                    || (0..problem.chain.states()).any(matters),
                    |wanted| wanted.ones().any(matters),
                )
            };
            if let Some(shortfall) = run.solution.shortfall().filter(|_| is_short()) {
                self.notes.shortfall = Some(shortfall.to_owned());
                self.notes.limit = self.budget.check().err().map(Into::into).or(self.notes.limit);
            }
        }
        Ok(runs)
    }
}
