//! The steps of one state.

use std::ops::Range;

use stoklaim_model::{Evaluated, Number, Origin, RunError};

use crate::klaim::Unfolding;
use crate::meter::{Meter, stopped_at};
use crate::pepa::Scratch;
use crate::state::{merge, normalise};
use crate::{Change, Entry, LabelId, Registers, Rules, State, World};

/// No step adds as many, so a count cannot overflow.
const MOST_COPIES: u32 = 2_000_000_000;

/// Why the steps of a state could not be looked up.
#[derive(Debug)]
pub enum Obstacle {
    Unprepared,
    Error(Box<RunError>),
}

impl From<Box<RunError>> for Obstacle {
    fn from(error: Box<RunError>) -> Self {
        Obstacle::Error(error)
    }
}

#[derive(Clone, Debug)]
pub struct Step {
    pub label: LabelId,
    pub rate: f64,
    changes: Range<u32>,
}

/// A buffer to reuse from state to state.
#[derive(Default)]
pub struct Steps {
    pub(crate) list: Vec<Step>,
    changes: Vec<Change>,
    /// Where present, it gathers the prefixes that move along with those that the labels name.
    pub partners: Option<Vec<Origin>>,
    pub(crate) scratch: Scratch,
    pub(crate) registers: Registers,
    pub(crate) unfolding: Option<Box<Unfolding>>,
    /// Whether the steps of a folded state are to change the plain state that it stands for.
    pub(crate) are_plain: bool,
    meter: Meter,
    work_before: usize,
}

impl Steps {
    /// Replaces the content with the steps of `state`.
    pub fn find(&mut self, rules: &mut dyn Rules, state: &[Entry]) -> Evaluated<()> {
        match self.look_up(rules, state) {
            Err(Obstacle::Unprepared) => self.prepare_and_find(rules, state),
            Err(Obstacle::Error(error)) => Err(error),
            Ok(()) => Ok(()),
        }
    }

    /// Like `find`, for a folded state of a net. The steps are the same, in the same order, but
    /// they apply to the plain state that [`Rules::gather`] gives.
    pub fn find_plain(&mut self, rules: &mut dyn Rules, state: &[Entry]) -> Evaluated<()> {
        self.are_plain = true;
        let found = self.find(rules, state);
        self.are_plain = false;
        found
    }

    fn prepare_and_find(&mut self, rules: &mut dyn Rules, state: &[Entry]) -> Evaluated<()> {
        rules.world_mut().evaluator.refuel();
        rules.prepare(state)?;
        self.look_up(rules, state).map_err(|obstacle| match obstacle {
            Obstacle::Error(error) => error,
            Obstacle::Unprepared => unreachable!("the state has just been prepared"),
        })
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        self.list.clear();
        self.work_before = self.meter.total() + self.scratch.work();
        self.changes.clear();
    }

    #[inline]
    pub(crate) fn look_up(&mut self, rules: &dyn Rules, state: &[Entry]) -> Result<(), Obstacle> {
        self.clear();
        rules.steps(state, self)?;
        Ok(self.check(rules, state)?)
    }

    /// Fails if a step leaves the range of a count or of a double.
    #[inline(always)]
    pub(crate) fn check(&self, rules: &dyn Rules, state: &[Entry]) -> Evaluated<()> {
        if state.iter().fold(0, |most, entry| most.max(entry.copies)) > MOST_COPIES {
            self.refuse_more_copies(rules, state)?;
        }
        match self.list.iter().find(|step| !(step.rate > 0.0 && step.rate.is_finite())) {
            None => Ok(()),
            Some(step) => {
                let message = format!(
                    "the rate comes to {}, since it leaves the range of a double",
                    Number(step.rate)
                );
                let origin = rules.world().label(step.label).0.origin;
                Err(RunError::new("invalid-rate", origin, message))
            }
        }
    }

    #[cold]
    fn refuse_more_copies(&self, rules: &dyn Rules, state: &[Entry]) -> Evaluated<()> {
        let is_full =
            |item| state.iter().any(|entry| entry.item == item && entry.copies > MOST_COPIES);
        let adds = |step: &&Step| {
            self.changes(step).iter().any(|change| change.by > 0 && is_full(change.item))
        };
        let Some(step) = self.list.iter().find(adds) else { return Ok(()) };
        let message = format!(
            "this adds to more than {MOST_COPIES} copies of one thread or tuple, which is the limit"
        );
        Err(RunError::new("limit-exceeded", rules.world().label(step.label).0.origin, message))
    }

    #[inline]
    pub fn all(&self) -> &[Step] {
        &self.list
    }

    /// In the order of the items, one for each.
    #[inline]
    pub fn changes(&self, step: &Step) -> &[Change] {
        &self.changes[step.changes.start as usize..step.changes.end as usize]
    }

    pub fn total_rate(&self) -> f64 {
        self.list.iter().map(|step| step.rate).sum()
    }

    /// Replaces `target` with the state after a step.
    pub fn apply(&self, step: &Step, state: &[Entry], target: &mut State) {
        target.clear();
        merge(state, self.changes(step), |entry| target.push(entry));
    }

    /// About how many steps, or parts of steps, the latest state has taken so far.
    pub(crate) fn work(&self) -> usize {
        self.list.len() + self.meter.total() + self.scratch.work() - self.work_before
    }

    /// Counts some work for the prefix at `origin`, and now and then asks the budget.
    #[inline]
    pub(crate) fn pace(
        &mut self,
        work: usize,
        world: &World,
        origin: impl FnOnce() -> Origin,
    ) -> Evaluated<()> {
        let held = size_of_val(&self.list[..]) + size_of_val(&self.changes[..]);
        self.meter.tick(work, held, &world.budget).map_err(|stop| stopped_at(stop, origin()))
    }

    /// Adds a step whose changes are already normalised.
    #[inline]
    pub(crate) fn push(&mut self, label: LabelId, rate: f64, changes: &[Change]) {
        let start = self.changes.len() as u32;
        self.changes.extend(changes.iter().copied());
        self.list.push(Step { label, rate, changes: start..self.changes.len() as u32 });
    }

    /// Adds a step whose changes `write` appends in any order.
    #[inline]
    pub(crate) fn push_with(
        &mut self,
        label: LabelId,
        rate: f64,
        write: impl FnOnce(&mut Vec<Change>),
    ) {
        let start = self.changes.len();
        write(&mut self.changes);
        normalise(&mut self.changes, start);
        self.list.push(Step { label, rate, changes: start as u32..self.changes.len() as u32 });
    }
}
