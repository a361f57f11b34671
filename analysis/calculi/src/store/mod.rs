//! Packed states in one arena, behind an index table.

use std::ops::Range;

use stoklaim_markov::{Budget, Stop};

use crate::packing::{Packed, same};

/// How many look-ups go together.
const LOOK_AHEAD: usize = 32;

pub(crate) struct Store {
    bytes: Vec<u8>,
    /// Where each state begins, and where the last one ends.
    starts: Vec<usize>,
    /// Open addressing. A slot holds a hash above one more than the state's number, or 0.
    slots: Vec<u64>,
}

impl Default for Store {
    fn default() -> Self {
        Store { bytes: Vec::new(), starts: vec![0], slots: vec![0; 64] }
    }
}

impl Store {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// The bytes of the states themselves.
    pub(crate) fn size(&self) -> usize {
        self.bytes.len()
    }

    #[inline]
    pub(crate) fn get(&self, state: u32) -> &[u8] {
        &self.bytes[self.starts[state as usize]..self.starts[state as usize + 1]]
    }

    /// Rises with the hash, so that growing the table reads and writes it in order.
    #[inline]
    fn first_slot(&self, hash: u32) -> usize {
        ((u64::from(hash) * self.slots.len() as u64) >> 32) as usize
    }

    /// Visits the number of each of some states, which are added in their order if they are new.
    pub(crate) fn insert_all(&mut self, states: &Packed, indices: Range<usize>, mut visit: impl FnMut(usize, u32)) {
        for first in indices.clone().step_by(LOOK_AHEAD) {
            let group = first..indices.end.min(first + LOOK_AHEAD);
            // Reading ahead overlaps the cache misses that the look-ups would meet one by one.
            let mut ahead = [0; LOOK_AHEAD];
            for (slot, index) in ahead.iter_mut().zip(group.clone()) {
                let (hash, found) = (states.hash(index), self.slots[self.first_slot(states.hash(index))]);
                *slot = if (found >> 32) as u32 == hash { found as u32 } else { 0 };
            }
            let starts = ahead[..group.len()].iter().map(|&number| self.starts[number.saturating_sub(1) as usize]);
            std::hint::black_box(starts.fold(0, |all, start| all | self.bytes.get(start).copied().unwrap_or(0)));
            for index in group {
                visit(index, self.insert(states.get(index), states.hash(index)));
            }
        }
    }

    /// The state's number, or else the slot where it belongs.
    #[inline]
    fn find(&self, packed: &[u8], hash: u32) -> Result<u32, usize> {
        let mut at = self.first_slot(hash);
        loop {
            let slot = self.slots[at];
            if slot == 0 {
                return Err(at);
            }
            if (slot >> 32) as u32 == hash && same(self.get(slot as u32 - 1), packed) {
                return Ok(slot as u32 - 1);
            }
            at = (at + 1) & (self.slots.len() - 1);
        }
    }

    #[inline]
    pub(crate) fn insert(&mut self, packed: &[u8], hash: u32) -> u32 {
        self.find(packed, hash).unwrap_or_else(|at| {
            self.bytes.extend_from_slice(packed);
            self.starts.push(self.bytes.len());
            self.slots[at] = u64::from(hash) << 32 | self.len() as u64;
            if self.is_crowded(0) {
                self.grow();
            }
            self.len() as u32 - 1
        })
    }

    fn is_crowded(&self, more: usize) -> bool {
        (self.len() + more) * 4 > self.slots.len() * 3
    }

    /// Asks the budget for the memory that `more` states could make the table grow by.
    pub(crate) fn reserve(&self, more: usize, budget: &Budget) -> Result<(), Stop> {
        budget.reserve(if self.is_crowded(more) { 2 * size_of_val(&self.slots[..]) } else { 0 })
    }

    #[cold]
    fn grow(&mut self) {
        let larger = vec![0; 2 * self.slots.len()];
        for slot in std::mem::replace(&mut self.slots, larger).into_iter().filter(|&slot| slot != 0) {
            let mut at = self.first_slot((slot >> 32) as u32);
            while self.slots[at] != 0 {
                at = (at + 1) & (self.slots.len() - 1);
            }
            self.slots[at] = slot;
        }
    }

    /// Frees the table. No state can be found or added afterwards.
    pub(crate) fn seal(&mut self) {
        self.slots = Vec::new();
    }
}
