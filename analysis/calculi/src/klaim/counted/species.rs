//! The kinds of molecule that states are made of, and how to find them in some items.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::catalogue::{Catalogue, Filled};
use crate::klaim::Klaim;
use crate::symmetry::Count;
use crate::symmetry::canonical::{Fact, Molecule};
use crate::symmetry::slots::Partition;
use crate::{Entry, Item, State};

/// The first items are kept for species, since the store packs low numbers best.
pub(super) const RESERVED_ITEMS: usize = 256;
const NO_SPECIES: u32 = u32::MAX;

/// A molecule in canonical form. One without members is a single item that has no identity.
#[derive(Clone)]
pub(super) struct Species {
    pub molecule: Molecule,
    pub automorphisms: Option<Count>,
    /// One such molecule, with the first members of their classes.
    pub example: State,
}

#[derive(Clone, Default)]
pub(super) struct SpeciesTable {
    all: Vec<Species>,
    items: FxHashMap<Molecule, Item>,
    /// By item.
    numbers: Vec<u32>,
}

impl SpeciesTable {
    #[inline]
    pub(super) fn get(&self, item: Item) -> Option<&Species> {
        self.all.get(*self.numbers.get(item.index())? as usize)
    }

    /// The item must be of a folded state.
    #[inline]
    pub(super) fn of(&self, item: Item) -> &Species {
        &self.all[self.numbers[item.index()] as usize]
    }

    #[inline]
    pub(super) fn find(&self, molecule: &Molecule) -> Option<Item> {
        self.items.get(molecule).copied()
    }

    pub(super) fn add(
        &mut self,
        net: &mut Klaim,
        catalogue: &mut Catalogue,
        molecule: Molecule,
        automorphisms: Option<Count>,
    ) -> Item {
        if let Some(known) = self.find(&molecule) {
            return known;
        }
        let mut unused = catalogue.classes.clone();
        let take = |&class: &u32| unused[class as usize].next().expect("a class has its members");
        let members: Vec<u32> = molecule.classes.iter().map(take).collect();
        let entry = |fact: &Fact| {
            let item = catalogue.instantiate(net, &filled(fact, &members));
            Entry { item, copies: fact.copies }
        };
        let example = molecule.facts.iter().map(entry).collect();
        let number = self.all.len();
        let item = if number < RESERVED_ITEMS { Item(number as u32) } else { net.items.reserve() };
        catalogue.catch_up(net);
        self.numbers.resize(self.numbers.len().max(item.index() + 1), NO_SPECIES);
        self.numbers[item.index()] = number as u32;
        self.items.insert(molecule.clone(), item);
        self.all.push(Species { molecule, automorphisms, example });
        item
    }
}

/// A fact of a molecule whose members are these.
#[inline]
pub(super) fn filled(fact: &Fact, members: &[u32]) -> Filled {
    let members = fact.members.iter().map(|&own| members[own as usize]).collect();
    Filled { template: fact.template, members }
}

/// Splits a part of a plain state into molecules. It keeps its buffers from one to the next.
#[derive(Default)]
pub(super) struct Splitter {
    /// For the caller to fill: some members, and all the entries that have any of them.
    pub members: Vec<u32>,
    pub entries: Vec<Entry>,
    /// By member: its place in `members`, and later in its molecule.
    places: Vec<u32>,
    partition: Partition,
    /// The members and the entries, each after the root of its molecule.
    sorted_members: Vec<(u32, u32)>,
    sorted_entries: Vec<(u32, Entry)>,
    molecule: Molecule,
}

impl Splitter {
    /// Visits each molecule in its canonical form, with its automorphisms.
    pub(super) fn split(
        &mut self,
        catalogue: &Catalogue,
        mut visit: impl FnMut(&Molecule, Option<Count>),
    ) {
        self.sort_by_molecule(catalogue);
        let Splitter { places, molecule, .. } = self;
        let mut entries = &self.sorted_entries[..];
        for members in self.sorted_members.chunk_by(|first, second| first.0 == second.0) {
            molecule.classes.clear();
            for (place, &(_, member)) in (0..).zip(members) {
                places[member as usize] = place;
                molecule.classes.push(catalogue.class_of[member as usize]);
            }
            molecule.facts.clear();
            while let [(root, entry), later @ ..] = entries
                && *root == members[0].0
            {
                let Filled { template, members } = catalogue.item(entry.item);
                let members = members.iter().map(|&member| places[member as usize]).collect();
                molecule.facts.push(Fact { template: *template, members, copies: entry.copies });
                entries = later;
            }
            let automorphisms = molecule.canonicalise();
            visit(molecule, automorphisms);
        }
    }

    fn sort_by_molecule(&mut self, catalogue: &Catalogue) {
        let Splitter { places, partition, .. } = self;
        places.resize(catalogue.class_of.len(), 0);
        for (place, &member) in (0..).zip(&self.members) {
            places[member as usize] = place;
        }
        let places_in = |entry: &Entry| {
            catalogue.item(entry.item).members.iter().map(|&member| places[member as usize])
        };
        partition.reset(self.members.len());
        for entry in &self.entries {
            places_in(entry).reduce(|first, other| {
                partition.join(first, other);
                first
            });
        }
        self.sorted_members.clear();
        for (place, &member) in (0..).zip(&self.members) {
            self.sorted_members.push((partition.root(place), member));
        }
        self.sorted_members.sort_unstable();
        self.sorted_entries.clear();
        for entry in &self.entries {
            let root = places_in(entry).next().map(|place| partition.root(place));
            self.sorted_entries.extend(root.map(|root| (root, *entry)));
        }
        self.sorted_entries.sort_unstable_by_key(|&(root, _)| root);
    }

    /// The molecule of an item that has no identity.
    pub(super) fn alone(&mut self, template: u32) -> &Molecule {
        self.molecule.classes.clear();
        self.molecule.facts.clear();
        self.molecule.facts.push(Fact { template, members: SmallVec::new(), copies: 1 });
        &self.molecule
    }
}
