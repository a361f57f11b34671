//! A plain state that a folded one stands for, or as much of one as its steps can tell.

use std::ops::Range;

use smallvec::SmallVec;

use super::catalogue::{Catalogue, Filled};
use super::species::{SpeciesTable, filled};
use crate::{Entry, Item, State};

/// One molecule of a sample.
pub(super) struct Specimen {
    /// The folded state's entry for its species.
    pub species: Entry,
    /// Which of those it is, from 0.
    pub ordinal: u32,
    pub members: Range<usize>,
    pub entries: Range<usize>,
}

#[derive(Default)]
pub(super) struct Sample {
    pub state: State,
    pub specimens: Vec<Specimen>,
    /// Those of the specimens, one after the other.
    pub members: Vec<u32>,
    pub entries: Vec<Entry>,
    /// By member: the number of its specimen.
    owners: Vec<u32>,
    unused: Vec<Range<u32>>,
    /// The species that have molecules left to give.
    waiting: Vec<Entry>,
}

/// The specimens that a step touches, by their numbers.
pub(super) type Touched = SmallVec<[u32; 8]>;

impl Sample {
    /// Gives members to the molecules of a folded state, or to only so many `apart` of each
    /// species. The rest are then piled on one more, which has all their copies, so that an atom
    /// with a wildcard still counts right.
    ///
    /// The first of every species come first. They therefore have the same members however many are
    /// kept apart, and steps need few different items and labels.
    pub(super) fn draw(
        &mut self,
        folded: &[Entry],
        apart: Option<u32>,
        (catalogue, table): (&Catalogue, &SpeciesTable),
        missing: &mut Vec<Filled>,
    ) {
        self.state.clear();
        self.specimens.clear();
        self.members.clear();
        self.entries.clear();
        self.unused.clone_from(&catalogue.classes);
        self.owners.resize(catalogue.class_of.len(), 0);
        let mut waiting = std::mem::take(&mut self.waiting);
        for entry in folded {
            let species = table.of(entry.item);
            if species.molecule.classes.is_empty() {
                self.state.push(Entry { item: species.example[0].item, copies: entry.copies });
            } else {
                waiting.push(*entry);
            }
        }
        let mut ordinal = 0;
        while !waiting.is_empty() {
            waiting.retain(|&species| {
                let left = species.copies - ordinal;
                let facts = &table.of(species.item).molecule.facts;
                let fits = || facts.iter().all(|fact| fact.copies.checked_mul(left).is_some());
                let piled = if apart.is_some_and(|it| ordinal >= it) && fits() { left } else { 1 };
                self.add(species, ordinal, piled, (catalogue, table), missing);
                left > piled
            });
            ordinal += 1;
        }
        self.waiting = waiting;
        self.state.extend_from_slice(&self.entries);
        self.state.sort_unstable_by_key(|entry| entry.item);
    }

    fn add(
        &mut self,
        species: Entry,
        ordinal: u32,
        piled: u32,
        (catalogue, table): (&Catalogue, &SpeciesTable),
        missing: &mut Vec<Filled>,
    ) {
        let molecule = &table.of(species.item).molecule;
        let first_member = self.members.len();
        for &class in &molecule.classes {
            let member = self.unused[class as usize].next().expect("a class has its members");
            self.owners[member as usize] = self.specimens.len() as u32;
            self.members.push(member);
        }
        let first_entry = self.entries.len();
        for fact in &molecule.facts {
            let filled = filled(fact, &self.members[first_member..]);
            match catalogue.find(&filled) {
                Some(item) => self.entries.push(Entry { item, copies: fact.copies * piled }),
                None => missing.push(filled),
            }
        }
        let members = first_member..self.members.len();
        let entries = first_entry..self.entries.len();
        self.specimens.push(Specimen { species, ordinal, members, entries });
    }

    /// The number of the specimen that an item of the state belongs to, unless it has no identity.
    #[inline]
    pub(super) fn owner(&self, catalogue: &Catalogue, item: Item) -> Option<u32> {
        catalogue.item(item).members.first().map(|&member| self.owners[member as usize])
    }

    #[inline]
    pub(super) fn touch(&self, members: &[u32], touched: &mut Touched) {
        touched.extend(members.iter().map(|&member| self.owners[member as usize]));
    }

    /// How many steps one stands for, given the specimen of its thread, which is the first of its
    /// species, and all that it touches. Sorts those, and leaves each once.
    ///
    /// Exchanging molecules of one species maps the steps of a state onto each other. So a step
    /// that touches the first m of n stands for those that touch any m, and any other for none.
    /// Where the thread is in one of them, that one is chosen first.
    pub(super) fn weight(&self, mover: Option<u32>, touched: &mut Touched) -> Option<f64> {
        let specimen = |number: &u32| &self.specimens[*number as usize];
        touched.sort_unstable_by_key(|number| (specimen(number).species.item, *number));
        touched.dedup();
        let mut weight = 1.0;
        let is_same_species = |a: &u32, b: &u32| specimen(a).species == specimen(b).species;
        for alike in touched.chunk_by(is_same_species) {
            let last = specimen(&alike[alike.len() - 1]);
            let (taken, all) = (alike.len() as u32, last.species.copies);
            if last.ordinal >= taken {
                return None;
            }
            weight *= match mover == Some(alike[0]) {
                true => f64::from(all) * binomial(all - 1, taken - 1),
                false => binomial(all, taken),
            };
        }
        Some(weight)
    }
}

/// Exact while it is below 2⁵³ / `all`, since every partial result is a binomial coefficient too.
fn binomial(all: u32, taken: u32) -> f64 {
    let factors = 0..taken.min(all - taken);
    factors.fold(1.0, |ways, at| ways * f64::from(all - at) / f64::from(at + 1))
}
