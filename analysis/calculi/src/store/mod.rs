//! Packed states behind an index table.
//!
//! States are fields of bits for as long as those suffice, and lists after that. One that outgrows
//! the form starts a segment with a roomier one, so nothing is ever packed twice.

mod fields;
mod lists;
mod packed;
mod segment;
#[cfg(test)]
mod tests;

use std::convert::Infallible;
use std::hint::select_unpredictable;
use std::ops::Range;

use stoklaim_markov::{Budget, Stop, prefetch};

pub(crate) use self::packed::{Packed, Source};
use self::segment::Segment;
use crate::{Entry, Item, State};

/// How many look-ups a cache miss lasts.
const LOOK_AHEAD: usize = 16;
/// So many slots take some milliseconds to move.
const LARGE_TABLE: usize = 1 << 19;

#[derive(Clone)]
pub(crate) struct Store {
    older: Vec<Segment>,
    current: Segment,
    len: usize,
    /// Open addressing. A slot holds a hash above one more than the state's number, or 0.
    slots: Vec<u64>,
    scratch: [State; 2],
}

impl Default for Store {
    fn default() -> Self {
        let current = Segment::holding(0, None, &[]);
        Store {
            older: Vec::new(),
            current,
            len: 0,
            slots: vec![0; 64],
            scratch: Default::default(),
        }
    }
}

/// Rises with the hash, so that growing the table reads and writes it in order.
#[inline]
fn first_slot(hash: u32, slots: &[u64]) -> usize {
    ((u64::from(hash) * slots.len() as u64) >> 32) as usize
}

impl Store {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// The bytes of the states themselves.
    pub(crate) fn size(&self) -> usize {
        self.older.iter().map(Segment::size).sum::<usize>() + self.current.size()
    }

    #[inline]
    pub(crate) fn load(&self, number: u32, state: &mut State) {
        match number >= self.current.first {
            true => self.current.load(number, state),
            false => self.older[self.older.partition_point(|older| older.first <= number) - 1]
                .load(number, state),
        }
    }

    /// See [`Space::twins`](crate::Space::twins).
    pub(crate) fn twins(&self, observe: impl FnOnce(&mut Vec<Item>) -> bool) -> Option<Vec<u32>> {
        let segments = || self.older.iter().chain([&self.current]);
        let mut items: Vec<Item> = segments().flat_map(Segment::items).collect();
        items.sort_unstable();
        items.dedup();
        let is_mostly_lists =
            self.current.form.0.is_none() && 2 * (self.current.first as usize) < self.len;
        (!is_mostly_lists && observe(&mut items)).then(|| {
            let mut twins: Vec<u32> = (0..self.len as u32).collect();
            segments().for_each(|segment| segment.find_twins(&items, &mut twins));
            twins
        })
    }

    /// Empties `packed`, and gives it the current form.
    #[inline]
    pub(crate) fn reset(&self, packed: &mut Packed) {
        packed.truncate(0);
        if !self.accepts(packed) {
            packed.form = self.current.form.clone();
        }
    }

    /// Whether these states are in the current form.
    #[inline]
    pub(crate) fn accepts(&self, packed: &Packed) -> bool {
        packed.form == self.current.form
    }

    /// Changes to a form that holds this state too.
    #[cold]
    pub(crate) fn make_room(&mut self, state: &[Entry]) {
        let roomier = Segment::holding(self.len as u32, Some(&self.current), state);
        let full = std::mem::replace(&mut self.current, roomier);
        self.older.extend((full.first < self.current.first).then_some(full));
    }

    /// Replaces the content of `packed` with some of the states, in the current form.
    #[inline]
    pub(crate) fn copy(&mut self, states: Range<usize>, packed: &mut Packed) {
        self.reset(packed);
        for number in states.map(|number| number as u32) {
            if number >= self.current.first {
                self.current.copy(number, packed);
            } else {
                let mut state = std::mem::take(&mut self.scratch[0]);
                self.load(number, &mut state);
                assert!(packed.push(&state), "a form holds all that those before it do");
                self.scratch[0] = state;
            }
        }
    }

    /// Visits the number of each of some states, which are added in their order if they are new.
    #[inline]
    pub(crate) fn insert_all(
        &mut self,
        states: &Packed,
        indices: Range<usize>,
        mut visit: impl FnMut(usize, u32),
    ) {
        assert!(self.accepts(states));
        // The slot, and then the state that it names, are fetched well before they are needed.
        let hashes = &states.hashes[..indices.end];
        let fetch_slot =
            |this: &Store, hash: &u32| prefetch(&this.slots, first_slot(*hash, &this.slots));
        hashes[indices.start..].iter().take(2 * LOOK_AHEAD).for_each(|hash| fetch_slot(self, hash));
        for index in indices {
            if let Some(hash) = hashes.get(index + 2 * LOOK_AHEAD) {
                fetch_slot(self, hash);
                let slot = self.slots[first_slot(hashes[index + LOOK_AHEAD], &self.slots)];
                let is_likely = (slot >> 32) as u32 == hashes[index + LOOK_AHEAD];
                self.current.prefetch(
                    select_unpredictable(is_likely, slot as u32, self.len as u32).wrapping_sub(1),
                );
            }
            visit(index, self.insert(states, index));
        }
    }

    #[inline(always)]
    fn insert(&mut self, states: &Packed, index: usize) -> u32 {
        let hash = states.hashes[index];
        let mut at = first_slot(hash, &self.slots);
        while let slot @ 1.. = self.slots[at] {
            if (slot >> 32) as u32 == hash && self.is_same(slot as u32 - 1, states, index) {
                return slot as u32 - 1;
            }
            at = (at + 1) & (self.slots.len() - 1);
        }
        self.current.push(states, index);
        self.len += 1;
        self.slots[at] = u64::from(hash) << 32 | self.len as u64;
        if self.is_crowded(0) {
            let Ok(()) = self.grow(|| Ok::<_, Infallible>(()));
        }
        self.len as u32 - 1
    }

    #[inline(always)]
    fn is_same(&mut self, state: u32, others: &Packed, index: usize) -> bool {
        match state >= self.current.first {
            true => self.current.is_same(state, others, index),
            false => self.is_same_unpacked(state, others, index),
        }
    }

    #[inline(never)]
    fn is_same_unpacked(&mut self, state: u32, others: &Packed, index: usize) -> bool {
        let [mut own, mut other] = std::mem::take(&mut self.scratch);
        self.load(state, &mut own);
        others.unpack(index, &mut other);
        self.scratch = [own, other];
        self.scratch[0] == self.scratch[1]
    }

    fn is_crowded(&self, more: usize) -> bool {
        (self.len() + more) * 4 > self.slots.len() * 3
    }

    /// Grows a large table ahead of `more` states, since that takes long enough to need the
    /// budget's leave.
    pub(crate) fn reserve(&mut self, more: usize, budget: &Budget) -> Result<(), Stop> {
        budget.check()?;
        if self.slots.len() >= LARGE_TABLE && self.is_crowded(more) {
            budget.reserve(2 * size_of_val(&self.slots[..]))?;
            self.grow(|| budget.check())?;
        }
        Ok(())
    }

    /// The table stays as it is if `may_go_on` fails.
    #[cold]
    fn grow<E>(&mut self, may_go_on: impl Fn() -> Result<(), E>) -> Result<(), E> {
        let mut larger = vec![0; 2 * self.slots.len()];
        for slots in self.slots.chunks(LARGE_TABLE) {
            may_go_on()?;
            for &slot in slots.iter().filter(|&&slot| slot != 0) {
                let mut at = first_slot((slot >> 32) as u32, &larger);
                while larger[at] != 0 {
                    at = (at + 1) & (larger.len() - 1);
                }
                larger[at] = slot;
            }
        }
        self.slots = larger;
        Ok(())
    }

    /// Frees the table. No state can be found or added afterwards.
    pub(crate) fn seal(&mut self) {
        self.slots = Vec::new();
    }
}
