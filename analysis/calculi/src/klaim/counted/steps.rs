//! The steps of a folded state: those of its sample that stand for the rest, folded again.

use stoklaim_model::{Evaluated, RunError};

use super::Counted;
use super::catalogue::Filled;
use super::folding::{Folder, Gathered, Reaction};
use super::sample::{Sample, Touched};
use crate::steps::Obstacle;
use crate::{Entry, Item, State, Step, Steps, stop_behind};

/// The buffers that finding the steps of a folded state needs.
#[derive(Default)]
pub(crate) struct Unfolding {
    sample: Sample,
    missing_items: Vec<Filled>,
    movers: State,
    plain: Steps,
    /// Each thread that moves, with the end of its steps.
    ends: Vec<(Item, usize)>,
    /// The steps that stand for the rest, with their whole rates and what they touch.
    chosen: Vec<(Step, Touched)>,
    folder: Folder,
}

/// What the methods that may change the tables work with, and what they leave. A copy of the rules
/// starts without.
#[derive(Default)]
pub(super) struct Workshop {
    pub gathered: Gathered,
    unfolding: Unfolding,
    /// The last state that was prepared, and its steps. Where every state has a new species, this
    /// spares finding their canonical forms again.
    state: State,
    steps: Steps,
}

impl Clone for Workshop {
    fn clone(&self) -> Workshop {
        Workshop::default()
    }
}

/// Why the steps of a sample are not there yet.
enum Snag {
    /// The buffers list them.
    Items,
    Moves,
    Error(Box<RunError>),
}

impl From<Obstacle> for Snag {
    fn from(obstacle: Obstacle) -> Snag {
        match obstacle {
            Obstacle::Unprepared => Snag::Moves,
            Obstacle::Error(error) => Snag::Error(error),
        }
    }
}

impl Counted {
    pub(super) fn folded_steps(&self, state: &[Entry], steps: &mut Steps) -> Result<(), Obstacle> {
        if let Some(Workshop { state: prepared, steps: known, .. }) = self.workshop.as_deref()
            && prepared == state
            && !steps.are_plain
        {
            known
                .all()
                .iter()
                .for_each(|step| steps.push(step.label, step.rate, known.changes(step)));
            return Ok(());
        }
        let mut unfolding = steps.unfolding.take().unwrap_or_default();
        let found = self.look_up(state, &mut unfolding, steps);
        steps.unfolding = Some(unfolding);
        found
    }

    fn look_up(
        &self,
        state: &[Entry],
        unfolding: &mut Unfolding,
        steps: &mut Steps,
    ) -> Result<(), Obstacle> {
        self.choose_steps(state, unfolding).map_err(|snag| match snag {
            Snag::Error(error) if !self.may_be_of_pile(&error) => Obstacle::Error(error),
            _ => Obstacle::Unprepared,
        })?;
        let Unfolding { sample, plain, chosen, folder, .. } = unfolding;
        for (step, touched) in chosen.iter() {
            let changes = plain.changes(step);
            if steps.are_plain {
                steps.push(step.label, step.rate, changes);
                continue;
            }
            let mut is_known = true;
            steps.push_with(step.label, step.rate, |folded| {
                let reaction = Reaction { sample, touched, changes };
                self.fold_known(reaction, folder, folded, |_, _, _| is_known = false);
            });
            if !is_known {
                return Err(Obstacle::Unprepared);
            }
            self.pace(step, folder, steps)?;
        }
        Ok(())
    }

    fn pace(&self, step: &Step, folder: &Folder, steps: &mut Steps) -> Evaluated<()> {
        let world = &self.net.world;
        steps.pace(16 * folder.size(), world, || world.label(step.label).0.origin)
    }

    /// Whether an error may have come from the many copies on a pile, which no real state has.
    fn may_be_of_pile(&self, error: &RunError) -> bool {
        self.apart.is_some() && stop_behind(error).is_none()
    }

    /// Lends the workshop.
    pub(super) fn in_workshop<T>(&mut self, work: impl FnOnce(&mut Self, &mut Workshop) -> T) -> T {
        let mut workshop = self.workshop.take().unwrap_or_default();
        let result = work(self, &mut workshop);
        self.workshop = Some(workshop);
        result
    }

    pub(super) fn prepare_folded(
        &mut self,
        state: &[Entry],
        workshop: &mut Workshop,
    ) -> Evaluated<()> {
        let Workshop { unfolding, state: prepared, steps, .. } = workshop;
        prepared.clear();
        steps.clear();
        self.prepare_sample(state, unfolding)?;
        let Unfolding { sample, plain, chosen, folder, .. } = unfolding;
        for (step, touched) in chosen.iter() {
            let reaction = Reaction { sample, touched, changes: plain.changes(step) };
            steps
                .push_with(step.label, step.rate, |folded| self.fold_any(reaction, folder, folded));
            self.pace(step, folder, steps)?;
        }
        state.clone_into(prepared);
        Ok(())
    }

    fn prepare_sample(&mut self, state: &[Entry], unfolding: &mut Unfolding) -> Evaluated<()> {
        loop {
            let progress = match self.choose_steps(state, unfolding) {
                Ok(()) => return Ok(()),
                Err(Snag::Items) => {
                    self.instantiate_all(&mut unfolding.missing_items);
                    Ok(())
                }
                Err(Snag::Moves) => {
                    let prepared =
                        self.net.prepare_threads(&unfolding.movers, &unfolding.sample.state);
                    self.catalogue.catch_up(&mut self.net);
                    prepared
                }
                Err(Snag::Error(error)) => Err(error),
            };
            match progress {
                Err(error) if self.may_be_of_pile(&error) => self.apart = None,
                other => other?,
            }
        }
    }

    /// Finds the steps of the first molecule of each species, and of the threads that are in none.
    fn choose_steps(&self, state: &[Entry], unfolding: &mut Unfolding) -> Result<(), Snag> {
        let Unfolding { sample, missing_items, movers, plain, ends, chosen, .. } = unfolding;
        let catalogue = &self.catalogue;
        missing_items.clear();
        sample.draw(state, self.apart, (catalogue, &self.species), missing_items);
        if !missing_items.is_empty() {
            return Err(Snag::Items);
        }
        let is_first = |item| {
            sample
                .owner(catalogue, item)
                .is_none_or(|it| sample.specimens[it as usize].ordinal == 0)
        };
        movers.clear();
        // In pKLAIM the other threads of a site have their share in each rate.
        movers.extend(sample.state.iter().filter(|it| self.net.shares_rates || is_first(it.item)));
        plain.clear();
        ends.clear();
        self.net
            .steps_of_threads(movers, &sample.state, plain, |item, end| ends.push((item, end)))?;
        chosen.clear();
        let mut start = 0;
        for &(thread, end) in ends.iter() {
            let own = &plain.all()[std::mem::replace(&mut start, end)..end];
            if !is_first(thread) {
                continue;
            }
            let mover = sample.owner(catalogue, thread);
            for step in own {
                let mut touched = Touched::from_iter(mover);
                sample.touch(&catalogue.label(step.label).members, &mut touched);
                for change in plain.changes(step) {
                    sample.touch(&catalogue.item(change.item).members, &mut touched);
                }
                if let Some(weight) = sample.weight(mover, &mut touched) {
                    let mut whole = step.clone();
                    whole.rate *= weight;
                    chosen.push((whole, touched));
                }
            }
        }
        Ok(())
    }
}
