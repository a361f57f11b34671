//! Long-run means and rewards, as problems on a chain.

use stoklaim_markov::greatest_reachable;

use super::bounds::{Bounds, Enclosure};
use super::marks::Values;
use super::numeric::{Aim, Problem, Run, Task};
use super::{Region, Side, Solved, Solver};
use crate::interval::Interval;
use crate::plan::NodeId;

impl Side {
    fn infinity(self) -> f64 {
        if self == Side::Lower { f64::NEG_INFINITY } else { f64::INFINITY }
    }
}

impl Values {
    fn are_within(&self, least: f64, most: f64) -> bool {
        self.lower.iter().all(|&value| value >= least)
            && self.on(Side::Upper).iter().all(|&value| value <= most)
    }

    /// A huge reward in some far state would drown the lower bound in the allowance for underflow.
    /// Where there is no upper bound anyway, nothing is lost by counting it as less.
    fn cap_if_unbounded(&mut self) {
        const HIGHEST_COUNTED: f64 = 1e100;
        let Some(upper) = &self.upper else { return };
        if self
            .lower
            .iter()
            .zip(upper)
            .any(|(lower, upper)| lower.is_finite() && upper.is_infinite())
        {
            let finite = self.lower.iter_mut().filter(|lower| lower.is_finite());
            finite.for_each(|lower| *lower = lower.min(HIGHEST_COUNTED));
        }
    }

    fn are_certain(&self) -> bool {
        self.upper.is_none()
    }
}

impl Solver<'_> {
    /// Solves a problem whose values may be infinite, which the solvers do not take.
    fn bound(&mut self, problem: Problem, times: &[f64], aim: Aim) -> Solved<Vec<Enclosure>> {
        if problem.values.iter().all(|value| value.is_finite()) {
            return Ok(self.run(problem, times, aim)?.into_iter().map(Enclosure::Run).collect());
        }
        let negative = self.where_it_counts(problem, f64::NEG_INFINITY, times, aim)?;
        let positive = self.where_it_counts(problem, f64::INFINITY, times, aim)?;
        let is_infinite = |state: usize| {
            let counts = |run: &Run| run.at(state as u32).1 > 0.0;
            [&negative, &positive].iter().any(|runs| !runs.is_empty() && runs.iter().all(counts))
        };
        // Only the graph is then needed, to tell whether a goal may be missed.
        let is_settled = aim.wanted.is_some_and(|wanted| wanted.ones().all(is_infinite));
        let aim = Aim { precision: if is_settled { f64::INFINITY } else { aim.precision }, ..aim };
        let finite = |&value: &f64| if value.is_finite() { value } else { 0.0 };
        let values: Vec<f64> = problem.values.iter().map(finite).collect();
        let runs = self.run(Problem { values: &values, ..problem }, times, aim)?;
        let (mut negative, mut positive) = (negative.into_iter(), positive.into_iter());
        let enclose = |finite| Enclosure::Infinite {
            finite,
            negative: negative.next(),
            positive: positive.next(),
        };
        Ok(runs.into_iter().map(enclose).collect())
    }

    /// Runs whose answer is above 0 just where this infinite value has some weight. The graph
    /// settles that. There are none if no state has the value.
    fn where_it_counts(
        &mut self,
        problem: Problem,
        infinity: f64,
        times: &[f64],
        aim: Aim,
    ) -> Solved<Vec<Run>> {
        if !problem.values.contains(&infinity) {
            return Ok(Vec::new());
        }
        let values: Vec<f64> = problem.values.iter().map(|&it| f64::from(it == infinity)).collect();
        let aim = Aim { precision: f64::INFINITY, threshold: None, ..aim };
        self.run(Problem { values: &values, ..problem }, times, aim)
    }

    /// The least or the greatest reward over the reachable states that are `among` some.
    pub(super) fn extreme(
        &mut self,
        region: &mut Region,
        reward: NodeId,
        among: NodeId,
        is_greatest: bool,
    ) -> Solved<Vec<Bounds>> {
        let (space, among) = (region.space, self.marks(region, among)?);
        self.budget.reserve(24 * space.states())?;
        // The least is the greatest of the negatives.
        let signed = |it: Interval| if is_greatest { it.ends() } else { it.negated().ends() };
        let mut lower = vec![f64::NEG_INFINITY; space.states()];
        // Whether there is such a state, as a number of which the greatest can be taken.
        const NONE: f64 = 0.0;
        const MAYBE: f64 = 1.0;
        const SURELY: f64 = 2.0;
        let (mut upper, mut candidates) = (lower.clone(), vec![NONE; space.states()]);
        // The reward need not have a value in any other state.
        self.in_each(region, among.may.ones(), |reader, state, at| {
            let state = state as usize;
            let (least, most) = signed(reader.quantity(reward, at)?);
            upper[state] = most;
            candidates[state] = MAYBE;
            if among.must.contains(state) {
                lower[state] = least;
                candidates[state] = SURELY;
            }
            Ok(())
        })?;
        let beyond = signed(self.plan.range(reward)).1;
        for state in space.open().ones() {
            upper[state] = beyond;
            candidates[state] = candidates[state].max(MAYBE);
        }
        for values in [&mut lower, &mut upper, &mut candidates] {
            greatest_reachable(space.chain(), values, self.budget)?;
        }
        for (state, candidate) in candidates.into_iter().enumerate() {
            match candidate {
                // An empty interval says that there is no such state.
                NONE => lower[state] = f64::INFINITY,
                // No bound may settle a question that may have no answer.
                MAYBE => upper[state] = f64::INFINITY,
                _ => {}
            }
        }
        if !is_greatest {
            std::mem::swap(&mut lower, &mut upper);
            lower.iter_mut().chain(&mut upper).for_each(|end| *end = 0.0 - *end);
        }
        self.notes.methods.insert("graph analysis");
        Ok(Bounds::pair(vec![Enclosure::Table(lower, upper)], None, false, false))
    }

    /// The long-run mean of a reward, its mean at a time, or its integral up to one.
    pub(super) fn mean(
        &mut self,
        region: &mut Region,
        task: Task,
        reward: NodeId,
        times: &[f64],
        aim: Aim,
    ) -> Solved<Vec<Bounds>> {
        let (space, mut values) = (region.space, self.values(region, reward)?);
        let range = self.plan.range(reward).ends();
        space.open().ones().for_each(|state| values.set(state, range));
        values.cap_if_unbounded();
        let mut solve = |side| {
            self.bound(
                Problem {
                    task,
                    chain: space.chain(),
                    allowed: None,
                    goal: None,
                    values: values.on(side),
                },
                times,
                aim,
            )
        };
        let (lower, upper) =
            (solve(Side::Lower)?, (!values.are_certain()).then(|| solve(Side::Upper)).transpose()?);
        let has_ceiling = task != Task::Accumulated && values.are_within(0.0, 1.0);
        Ok(Bounds::pair(lower, upper, values.are_within(0.0, f64::INFINITY), has_ceiling))
    }

    pub(super) fn reward_until(
        &mut self,
        region: &mut Region,
        reward: NodeId,
        goal: NodeId,
        aim: Aim,
    ) -> Solved<Vec<Bounds>> {
        let (space, mut values, mut goal) =
            (region.space, self.values(region, reward)?, self.marks(region, goal)?);
        goal.may.union_with(space.open());
        goal.must.ones().for_each(|state| values.set(state, (0.0, 0.0)));
        let is_explored = space.open().is_subset(&goal.must);
        let has_floor = values.are_within(0.0, f64::INFINITY)
            && (is_explored || self.plan.range(reward).lower.at >= 0.0);
        let mut solve = |side: Side| {
            // An earlier goal means a smaller sum only if no reward is negative.
            if !has_floor && !goal.is_certain() {
                return Ok(vec![Enclosure::Constant(side.infinity())]);
            }
            let (goal, values) =
                (Some(if side == Side::Lower { &goal.may } else { &goal.must }), values.on(side));
            let problem = Problem {
                task: Task::AccumulatedUntil,
                chain: space.chain(),
                allowed: None,
                goal,
                values,
            };
            self.bound(problem, &[f64::INFINITY], aim)
        };
        let is_certain = values.are_certain() && goal.is_certain();
        let (lower, upper) =
            (solve(Side::Lower)?, (!is_certain).then(|| solve(Side::Upper)).transpose()?);
        Ok(Bounds::pair(lower, upper, has_floor, false))
    }
}
