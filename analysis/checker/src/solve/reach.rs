//! Until and always, as problems on a chain.

use std::borrow::Cow;

use stoklaim_calculi::{Space, State, Steps};
use stoklaim_markov::{
    Budget, Chain, Edge, Request, Scope, Solution, StateSet, Stop, reach_within_part,
};
use stoklaim_model::Number;

use super::bounds::{Bounds, Enclosure};
use super::numeric::{Aim, Problem, Task};
use super::{Marks, Region, Solved, Solver};
use crate::plan::{ActionsId, Goal, NodeId, Until};
use crate::pointwise::{Cursor, Interrupt, Target};

/// In a smaller space two passes cost little, and give a tiny lower bound its digits.
const FEWEST_FOR_ONE_PASS: usize = 1 << 15;

/// Which way doubts are settled: undecided verdicts, and states whose steps are not known.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    Lower,
    Upper,
}

/// The sets that an until is made of, in one space.
pub(crate) struct Race<'a> {
    space: &'a Space,
    hold: Marks,
    goal: Marks,
    /// The kinds of edge that may be taken on the way; none if all may.
    during: Option<StateSet>,
    /// The edges, in the order of the rows, that end the path well.
    last: Option<Marks>,
}

impl Race<'_> {
    fn is_certain(&self) -> bool {
        self.hold.is_certain()
            && self.goal.is_certain()
            && self.last.as_ref().is_none_or(Marks::is_certain)
    }

    /// The chain in which edges that end the path lead to two added states, the first a goal and
    /// the second not. A row keeps its edges in their order, unless it is left empty.
    fn chain(
        &self,
        side: Side,
        last: Option<&Marks>,
        budget: &Budget,
    ) -> Result<Cow<'_, Chain>, Stop> {
        let original = self.space.chain();
        if self.during.is_none() && self.last.is_none() {
            return Ok(Cow::Borrowed(original));
        }
        budget.reserve(8 * (original.edges() + original.states()))?;
        let (mut chain, mut row, mut index) = (original.with_no_rows(), Vec::new(), 0);
        let (won, lost) = (original.states() as u32, original.states() as u32 + 1);
        for state in 0..won {
            row.clear();
            if self.hold.on(side).contains(state as usize) {
                row.extend((index..).zip(original.row(state)).map(|(index, &edge)| {
                    match &self.during {
                        _ if last.is_some_and(|last| last.on(side).contains(index)) => {
                            Edge { target: won, ..edge }
                        }
                        Some(during) if !during.contains(edge.kind as usize) => {
                            Edge { target: lost, ..edge }
                        }
                        _ => edge,
                    }
                }));
            }
            index += original.row(state).len();
            chain.push_row(&row);
            if state % (1 << 16) == 0 {
                budget.check()?;
            }
        }
        chain.push_row(&[]);
        chain.push_row(&[]);
        Ok(Cow::Owned(chain))
    }

    /// The chain once the window is open, the states that a path may pass, and those that it must
    /// reach.
    pub(crate) fn problem(
        &self,
        side: Side,
        budget: &Budget,
    ) -> Result<(Cow<'_, Chain>, StateSet, StateSet), Stop> {
        let chain = self.chain(side, self.last.as_ref(), budget)?;
        let [mut allowed, mut goal] = [&self.hold, &self.goal].map(|marks| marks.on(side).clone());
        allowed.grow(chain.states());
        goal.grow(chain.states());
        if self.last.is_some() {
            goal.insert(self.space.states());
        }
        Ok((chain, allowed, goal))
    }
}

impl Solver<'_> {
    fn last_steps(
        &mut self,
        region: &mut Region,
        actions: ActionsId,
        hold: &Marks,
    ) -> Solved<Marks> {
        let space = region.space;
        let mut starts = vec![0];
        (0..space.states())
            .for_each(|state| starts.push(starts[state] + space.chain().row(state as u32).len()));
        let mut last = Marks::none(space.chain().edges());
        // An edge between orbits leads to a state in which the binders would name other sites.
        let needs_plain_steps = self.plan.binds_identities(actions);
        let mut steps = Steps::default();
        let mut plain = State::new();
        self.in_each(region, hold.may.ones(), |reader, state, at| {
            let row = space.chain().row(state);
            if needs_plain_steps && !row.is_empty() {
                steps.find_plain(reader.rules, at.entries)?;
                at.entries.clone_into(&mut plain);
                reader.rules.gather(&mut plain);
            }
            // Every edge is read even if one is pending, so that all demands are made in one pass.
            let mut result = Ok(());
            for (position, edge) in row.iter().enumerate() {
                let target = match needs_plain_steps {
                    true => Target::After(&steps, &steps.all()[position], Cursor::detached(&plain)),
                    false => Target::Numbered(space, edge.target),
                };
                match reader.leads_on(actions, true, space.label(edge.kind), target) {
                    Ok(truth) => last.set(starts[state as usize] + position, truth),
                    Err(pending @ Interrupt::Pending) => result = Err(pending),
                    Err(other) => return Err(other),
                }
            }
            result
        })?;
        Ok(last)
    }

    pub(crate) fn race<'s>(&mut self, region: &mut Region<'s>, until: Until) -> Solved<Race<'s>> {
        let (space, mut hold) = (region.space, self.marks(region, until.hold)?);
        let (mut goal, last) = match until.goal {
            Goal::State(goal) => (self.marks(region, goal)?, None),
            Goal::Step(actions) => {
                (Marks::none(space.states()), Some(self.last_steps(region, actions, &hold)?))
            }
        };
        let during = until.during.map(|actions| {
            let mut reader = self.reader(None);
            (0..space.chain().kinds())
                .filter(|&kind| reader.lets_pass(actions, space.label(kind as u32)))
                .collect()
        });
        for state in space.open().ones() {
            // Unless the window is still shut, it does not matter what a goal state goes on to do.
            if hold.may.contains(state) && (until.delay.is_some() || !goal.must.contains(state)) {
                hold.must.remove(state);
                goal.may.insert(state);
            }
        }
        Ok(Race { space, hold, goal, during, last })
    }

    /// Solves `window`, after a `delay` during which the path follows `before` and stays where it
    /// allows.
    fn after_delay(
        &mut self,
        window: Problem,
        delay: Option<(f64, Problem)>,
        times: &[f64],
        aim: Aim,
    ) -> Solved<Vec<Enclosure>> {
        let Some((delay, before)) = delay else {
            return Ok(self.run(window, times, aim)?.into_iter().map(Enclosure::Run).collect());
        };
        let outer = Aim { precision: aim.precision / 4.0, ..aim };
        let within = self.run(window, times, Aim { wanted: None, threshold: None, ..outer })?;
        let mut enclosures = Vec::new();
        for run in within {
            let (lower, upper): (Vec<f64>, Vec<f64>) =
                (0..before.chain.states() as u32).map(|state| run.at(state)).unzip();
            // Exact values leave all the precision to this part.
            let outer = if lower == upper { aim } else { outer };
            let mut weigh = |values: &[f64]| {
                Solved::Ok(self.run(Problem { values, ..before }, &[delay], outer)?.remove(0))
            };
            enclosures.push(if lower == upper {
                Enclosure::Run(weigh(&lower)?)
            } else {
                Enclosure::Runs(weigh(&lower)?, weigh(&upper)?)
            });
        }
        Ok(enclosures)
    }

    /// Both bounds from one pass, if a large space has no doubt but the states that it has not
    /// expanded.
    fn until_in_part(
        &mut self,
        race: &Race,
        times: &[f64],
        aim: Aim,
    ) -> Solved<Option<Vec<Bounds>>> {
        let (space, Race { hold, goal, .. }) = (race.space, race);
        let is_doubted_only_there = |marks: &Marks| {
            marks.may.difference(&marks.must).all(|state| space.open().contains(state))
        };
        let suits = space.states() >= FEWEST_FOR_ONE_PASS
            && !race.is_certain()
            && race.last.is_none()
            && aim.threshold.is_none()
            && aim.precision.is_finite()
            && !self.settings.minimise
            && [hold, goal].into_iter().all(is_doubted_only_there);
        let start =
            aim.wanted.filter(|it| suits && it.count_ones(..) == 1).and_then(StateSet::minimum);
        let Some(start) = start else { return Ok(None) };
        let (chain, allowed, reached) = race.problem(Side::Lower, self.budget)?;
        let scope = Scope::One(start as u32);
        let request =
            Request { scope, precision: aim.precision, threshold: None, budget: self.budget };
        self.budget.set_phase("solving");
        let solutions = reach_within_part(&chain, &allowed, &reached, &goal.may, times, &request)?;
        let bounds = |solution: Solution| {
            self.notes.methods.insert(solution.method());
            let (lower, upper) = solution.bounds(start as u32);
            let [lower, upper] = [lower, upper].map(Enclosure::Constant);
            Bounds { lower, upper: Some(upper), has_floor: true, has_ceiling: true }
        };
        Ok(solutions.map(|solutions| solutions.into_iter().map(bounds).collect()))
    }

    pub(super) fn until(
        &mut self,
        region: &mut Region,
        until: Until,
        times: &[f64],
        aim: Aim,
    ) -> Solved<Vec<Bounds>> {
        let race = self.race(region, until)?;
        if until.delay.is_none()
            && let Some(bounds) = self.until_in_part(&race, times, aim)?
        {
            return Ok(bounds);
        }
        let mut solve = |side| {
            let (chain, allowed, goal) = race.problem(side, self.budget)?;
            let window = Problem {
                task: Task::Reach,
                chain: &chain,
                allowed: Some(&allowed),
                goal: Some(&goal),
                values: &[],
            };
            let has_own_chain = until.delay.is_some() && race.last.is_some();
            let waiting = has_own_chain.then(|| race.chain(side, None, self.budget)).transpose()?;
            let before = Problem {
                task: Task::ExpectedAt,
                chain: waiting.as_deref().unwrap_or(&chain),
                goal: None,
                ..window
            };
            self.after_delay(window, until.delay.map(|delay| (delay.0, before)), times, aim)
        };
        let lower = solve(Side::Lower)?;
        Ok(Bounds::pair(
            lower,
            (!race.is_certain()).then(|| solve(Side::Upper)).transpose()?,
            true,
            true,
        ))
    }

    pub(super) fn always(
        &mut self,
        region: &mut Region,
        hold: NodeId,
        delay: Option<Number>,
        times: &[f64],
        aim: Aim,
    ) -> Solved<Vec<Bounds>> {
        let (space, mut safe) = (region.space, self.marks(region, hold)?);
        safe.must.difference_with(space.open());
        if delay.is_some() {
            safe.may.union_with(space.open());
        }
        let mut solve = |side| {
            let window = Problem {
                task: Task::Stay,
                chain: space.chain(),
                allowed: Some(safe.on(side)),
                goal: None,
                values: &[],
            };
            let before = Problem { task: Task::ExpectedAt, allowed: None, ..window };
            self.after_delay(window, delay.map(|delay| (delay.0, before)), times, aim)
        };
        let lower = solve(Side::Lower)?;
        Ok(Bounds::pair(
            lower,
            (!safe.is_certain()).then(|| solve(Side::Upper)).transpose()?,
            true,
            true,
        ))
    }
}
