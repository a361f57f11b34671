//! From plain states to folded ones, and back.
//!
//! Both a step and a whole state are folded as a change to a [`Sample`], so only the molecules that
//! the change touches need a canonical form.

use super::Counted;
use super::catalogue::Filled;
use super::sample::{Sample, Touched};
use super::species::Splitter;
use crate::state::{changed, difference, merge};
use crate::symmetry::Count;
use crate::symmetry::canonical::Molecule;
use crate::{Change, Entry, State};

/// The buffers for folding a change.
#[derive(Default)]
pub(super) struct Folder {
    splitter: Splitter,
    /// What the touched molecules held.
    before: State,
}

impl Folder {
    /// A measure of the work on the last change.
    pub(super) fn size(&self) -> usize {
        self.before.len()
    }
}

/// The last folded state that was made plain. A state that is folded next is most often close to
/// it.
#[derive(Default)]
pub(super) struct Gathered {
    folded: State,
    sample: Sample,
    folder: Folder,
}

/// Some changes to a sample, and the specimens that they touch, each once.
#[derive(Clone, Copy)]
pub(super) struct Reaction<'a> {
    pub sample: &'a Sample,
    pub touched: &'a [u32],
    pub changes: &'a [Change],
}

impl Counted {
    /// Takes away the molecules that are touched, and adds those that they become. A species that
    /// has no item yet goes to `unknown`.
    pub(super) fn fold_known(
        &self,
        Reaction { sample, touched, changes }: Reaction,
        Folder { splitter, before }: &mut Folder,
        folded: &mut Vec<Change>,
        mut unknown: impl FnMut(&Molecule, Option<Count>, i32),
    ) {
        before.clear();
        if changes.is_empty() {
            return;
        }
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
            None => unknown(molecule, automorphisms, by),
        };
        splitter.split(&self.catalogue, |molecule, automorphisms| add(molecule, automorphisms, 1));
        for change in changes {
            let Filled { template, members } = self.catalogue.item(change.item);
            if members.is_empty() {
                add(splitter.alone(*template), Some(Count::ONE), change.by);
            }
        }
    }

    /// Like `fold_known`, and gives each new species its item.
    pub(super) fn fold_any(
        &mut self,
        reaction: Reaction,
        folder: &mut Folder,
        folded: &mut Vec<Change>,
    ) {
        let mut new = Vec::new();
        self.fold_known(reaction, folder, folded, |molecule, automorphisms, by| {
            new.push((molecule.clone(), automorphisms, by));
        });
        for (molecule, automorphisms, by) in new {
            let item =
                self.species.add(&mut self.net, &mut self.catalogue, molecule, automorphisms);
            folded.push(Change { item, by });
        }
    }

    pub(super) fn instantiate_all(&mut self, missing: &mut Vec<Filled>) {
        for filled in missing.drain(..) {
            self.catalogue.instantiate(&mut self.net, &filled);
        }
    }

    /// A plain state of a folded one's orbit.
    pub(super) fn unfold_state<'a>(
        &mut self,
        folded: &[Entry],
        last: &'a mut Gathered,
    ) -> &'a State {
        let mut missing = Vec::new();
        while last.folded != folded {
            last.sample.draw(folded, None, (&self.catalogue, &self.species), &mut missing);
            if missing.is_empty() {
                folded.clone_into(&mut last.folded);
            }
            self.instantiate_all(&mut missing);
        }
        &last.sample.state
    }

    pub(super) fn fold_state(&mut self, plain: &[Entry], last: &mut Gathered) -> State {
        if last.folded.is_empty() {
            let nothing = self.empty_net();
            self.unfold_state(&nothing, last);
        }
        let Gathered { folded, sample, folder } = last;
        let changes = difference(&sample.state, plain);
        let mut touched = Touched::new();
        for change in &changes {
            sample.touch(&self.catalogue.item(change.item).members, &mut touched);
        }
        touched.sort_unstable();
        touched.dedup();
        let mut folded_changes = Vec::new();
        self.fold_any(
            Reaction { sample, touched: &touched, changes: &changes },
            folder,
            &mut folded_changes,
        );
        changed(folded, folded_changes)
    }

    /// The folded state in which there is nothing.
    fn empty_net(&mut self) -> State {
        let mut changes = Vec::new();
        for (class, members) in (0..).zip(self.catalogue.classes.clone()) {
            let empty = Molecule { classes: [class][..].into(), facts: Vec::new() };
            let item =
                self.species.add(&mut self.net, &mut self.catalogue, empty, Some(Count::ONE));
            changes.push(Change { item, by: members.len() as i32 });
        }
        changed(&[], changes)
    }
}
