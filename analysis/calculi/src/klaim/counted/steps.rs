//! The steps of a folded state: those of its sample that stand for the rest, folded again.

use stoklaim_model::{Evaluated, RunError};

use super::Counted;
use super::catalogue::Filled;
use super::sample::{Sample, Touched};
use super::species::Splitter;
use crate::state::merge;
use crate::steps::Obstacle;
use crate::symmetry::Count;
use crate::symmetry::canonical::Molecule;
use crate::{Change, Entry, Item, State, Steps, stop_behind};

/// The buffers that finding the steps of a folded state needs.
#[derive(Default)]
pub(crate) struct Unfolding {
    pub(super) sample: Sample,
    movers: State,
    plain: Steps,
    /// Each thread that moves, with the end of its steps.
    ends: Vec<(Item, usize)>,
    folder: Folder,
    pub(super) missing_items: Vec<Filled>,
}

/// Folds the changes of a plain step.
#[derive(Default)]
struct Folder {
    splitter: Splitter,
    before: State,
    missing_species: Vec<(Molecule, Option<Count>)>,
}

/// Why the steps are not there yet.
enum Snag {
    /// The buffers list what the tables lack.
    Missing,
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
        let mut unfolding = steps.unfolding.take().unwrap_or_default();
        let found = self.find(state, &mut unfolding, steps);
        steps.unfolding = Some(unfolding);
        found.map_err(|snag| match snag {
            Snag::Error(error) if !self.may_be_of_pile(&error) => Obstacle::Error(error),
            _ => Obstacle::Unprepared,
        })
    }

    /// Whether an error may have come from the many copies on a pile, which no real state has.
    fn may_be_of_pile(&self, error: &RunError) -> bool {
        self.apart.is_some() && stop_behind(error).is_none()
    }

    pub(super) fn prepare_folded(&mut self, state: &[Entry]) -> Evaluated<()> {
        let mut unfolding = Unfolding::default();
        loop {
            let progress = match self.find(state, &mut unfolding, &mut Steps::default()) {
                Ok(()) => return Ok(()),
                Err(Snag::Missing) => {
                    self.add_missing(&mut unfolding);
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

    pub(super) fn add_missing(&mut self, unfolding: &mut Unfolding) {
        for filled in unfolding.missing_items.drain(..) {
            self.catalogue.instantiate(&mut self.net, &filled);
        }
        for (molecule, automorphisms) in unfolding.folder.missing_species.drain(..) {
            self.species.add(&mut self.net, &mut self.catalogue, molecule, automorphisms);
        }
    }

    fn find(
        &self,
        state: &[Entry],
        unfolding: &mut Unfolding,
        steps: &mut Steps,
    ) -> Result<(), Snag> {
        let Unfolding { sample, movers, plain, ends, folder, missing_items } = unfolding;
        let catalogue = &self.catalogue;
        missing_items.clear();
        folder.missing_species.clear();
        sample.draw(state, self.apart, (catalogue, &self.species), missing_items);
        if !missing_items.is_empty() {
            return Err(Snag::Missing);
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
        let mut start = 0;
        for &(thread, end) in ends.iter() {
            let own = &plain.all()[std::mem::replace(&mut start, end)..end];
            let mover = sample.owner(catalogue, thread);
            for step in own.iter().filter(|_| is_first(thread)) {
                let changes = plain.changes(step);
                let mut touched = Touched::from_iter(mover);
                sample.touch(&catalogue.label(step.label).members, &mut touched);
                changes
                    .iter()
                    .for_each(|it| sample.touch(&catalogue.item(it.item).members, &mut touched));
                let Some(weight) = sample.weight(mover, &mut touched) else { continue };
                let rate = step.rate * weight;
                if steps.are_plain {
                    steps.push(step.label, rate, changes);
                    continue;
                }
                steps.push_with(step.label, rate, |folded| {
                    self.fold_changes(sample, &touched, changes, folder, folded);
                });
                let world = &self.net.world;
                let origin = || world.label(step.label).0.origin;
                steps.pace(16 * folder.before.len(), world, origin).map_err(Snag::Error)?;
            }
        }
        if folder.missing_species.is_empty() { Ok(()) } else { Err(Snag::Missing) }
    }

    /// Takes the touched molecules away, and adds those that they become.
    fn fold_changes(
        &self,
        sample: &Sample,
        touched: &[u32],
        changes: &[Change],
        folder: &mut Folder,
        folded: &mut Vec<Change>,
    ) {
        let Folder { splitter, before, missing_species } = folder;
        before.clear();
        splitter.members.clear();
        for specimen in touched.iter().map(|&number| &sample.specimens[number as usize]) {
            folded.push(Change::remove(specimen.species.item));
            splitter.members.extend_from_slice(&sample.members[specimen.members.clone()]);
            before.extend_from_slice(&sample.entries[specimen.entries.clone()]);
        }
        before.sort_unstable_by_key(|entry| entry.item);
        splitter.entries.clear();
        merge(before, changes, |entry| splitter.entries.push(entry));
        let mut add = |molecule: &Molecule, automorphisms, by| match self.species.find(molecule) {
            Some(item) => folded.push(Change { item, by }),
            None => missing_species.push((molecule.clone(), automorphisms)),
        };
        splitter.split(&self.catalogue, |molecule, automorphisms| add(molecule, automorphisms, 1));
        for change in changes.iter().filter(|change| change.by != 0) {
            let Filled { template, members } = self.catalogue.item(change.item);
            if members.is_empty() {
                add(splitter.alone(*template), Some(Count::ONE), change.by);
            }
        }
    }
}
