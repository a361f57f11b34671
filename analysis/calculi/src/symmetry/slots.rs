//! The places that can hold a value, joined wherever one can pass from one to another.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use stoklaim_model::{Number, Origin, Owner, SiteNameId, VarId};

/// Disjoint sets of the numbers from 0.
#[derive(Default)]
pub(crate) struct Partition {
    parents: Vec<u32>,
}

impl Partition {
    /// Starts again with each of so many numbers by itself.
    pub(crate) fn reset(&mut self, count: usize) {
        self.parents.clear();
        self.parents.extend(0..count as u32);
    }

    fn add(&mut self) -> u32 {
        let new = self.parents.len() as u32;
        self.parents.push(new);
        new
    }

    /// The least number of the set.
    pub(crate) fn root(&mut self, mut number: u32) -> u32 {
        while self.parents[number as usize] != number {
            let grandparent = self.parents[self.parents[number as usize] as usize];
            self.parents[number as usize] = grandparent;
            number = grandparent;
        }
        number
    }

    pub(crate) fn join(&mut self, first: u32, second: u32) {
        let first = self.root(first);
        let second = self.root(second);
        self.parents[first.max(second) as usize] = first.min(second);
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Slot(pub u32);

/// A slot that several pieces of code share.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Name {
    /// Each node of the net has its own copy of the variables around it, so that two families in
    /// one `for` need not stand or fall together.
    Variable {
        owner: Owner,
        node: u32,
        variable: VarId,
    },
    /// The value of a constant or a formula.
    Result(Owner),
    Index {
        family: SiteNameId,
        arity: usize,
        position: usize,
    },
}

/// A use of a number that tells it from others.
#[derive(Clone, Copy)]
pub(super) struct Breach {
    pub origin: Origin,
    /// What the code there does, to follow "since this".
    pub deed: &'static str,
}

/// What some code does with a slot.
#[derive(Clone)]
pub(super) enum Use {
    Breaks(Breach),
    /// A breach while the net is laid out. It does no harm unless it shows in the initial net.
    MayBreak(Breach),
    /// It may be this constant.
    Fixed(Number),
    /// It runs over these numbers, in increasing order.
    Range(Arc<[f64]>),
    /// A step can make it any of a range.
    RangedByStep,
    HoldsSite,
    HoldsProcess,
}

#[derive(Default)]
pub(super) struct Slots {
    partition: Partition,
    pub named: FxHashMap<Name, Slot>,
    pub uses: Vec<(Slot, Use)>,
}

impl Slots {
    pub(super) fn fresh(&mut self) -> Slot {
        Slot(self.partition.add())
    }

    pub(super) fn named(&mut self, name: Name) -> Slot {
        *self.named.entry(name).or_insert_with(|| Slot(self.partition.add()))
    }

    pub(super) fn join(&mut self, first: Slot, second: Slot) {
        self.partition.join(first.0, second.0);
    }

    /// The same for all slots that are joined.
    pub(super) fn root(&mut self, slot: Slot) -> Slot {
        Slot(self.partition.root(slot.0))
    }

    pub(super) fn note(&mut self, slot: Slot, usage: Use) {
        self.uses.push((slot, usage));
    }
}
