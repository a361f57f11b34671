//! Long-run means and rewards, as problems on a chain.

use std::borrow::Cow;

use super::bounds::{Bounds, Enclosure};
use super::marks::Values;
use super::numeric::{Aim, Problem, Task};
use super::{Region, Side, Solved, Solver};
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

    fn are_certain(&self) -> bool {
        self.upper.is_none() && self.are_within(f64::MIN, f64::MAX)
    }
}

impl Solver<'_> {
    /// Solves one side of a problem whose values may be infinite, which the solvers do not take.
    fn bound(
        &mut self,
        problem: Problem,
        side: Side,
        times: &[f64],
        aim: Aim,
    ) -> Solved<Vec<Enclosure>> {
        let mut values = Cow::Borrowed(problem.values);
        if values.contains(&side.infinity()) {
            return Ok(times.iter().map(|_| Enclosure::Unbounded(side.infinity())).collect());
        }
        if values.contains(&-side.infinity()) {
            values
                .to_mut()
                .iter_mut()
                .filter(|value| value.is_infinite())
                .for_each(|value| *value = value.signum());
        }
        Ok(self
            .run(Problem { values: &values, ..problem }, times, aim)?
            .into_iter()
            .map(Enclosure::Run)
            .collect())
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
        let mut solve = |side| {
            self.bound(
                Problem {
                    task,
                    chain: space.chain(),
                    allowed: None,
                    goal: None,
                    values: values.on(side),
                },
                side,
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
                return Ok(vec![Enclosure::Unbounded(side.infinity())]);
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
            self.bound(problem, side, &[f64::INFINITY], aim)
        };
        let is_certain = values.are_certain() && goal.is_certain();
        let (lower, upper) =
            (solve(Side::Lower)?, (!is_certain).then(|| solve(Side::Upper)).transpose()?);
        Ok(Bounds::pair(lower, upper, has_floor, false))
    }
}
