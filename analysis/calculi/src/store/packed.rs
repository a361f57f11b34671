//! States on their way into the store, or out of it, in its current form.

use std::sync::Arc;

use super::fields::{Fields, Key};
use super::lists::{Lists, Splicer};
use crate::{Change, Entry, Item, State};

/// Lists where there is no layout of fields.
#[derive(Clone, Default)]
pub(super) struct Form(pub Option<Arc<Fields>>);

impl PartialEq for Form {
    fn eq(&self, other: &Form) -> bool {
        self.0.as_ref().map(Arc::as_ptr) == other.0.as_ref().map(Arc::as_ptr)
    }
}

/// A state's hash comes from the sum of these, so it is the same in every form, and a step only
/// adds to it.
#[inline(always)]
fn weight(item: Item, copies: i64) -> u64 {
    let wide = u128::from(u64::from(item.0) ^ 0x2545_f491_4f6c_dd1d).pow(2);
    ((wide >> 64) as u64 ^ (wide as u64).rotate_left(29)).wrapping_mul(copies as u64)
}

#[inline]
fn sum_of(state: &[Entry]) -> u64 {
    state.iter().fold(0, |sum, entry| sum.wrapping_add(weight(entry.item, entry.copies.into())))
}

#[inline(always)]
fn hash(sum: u64) -> u32 {
    ((sum ^ sum >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32
}

/// A state whose successors are being packed.
#[derive(Default)]
pub(crate) struct Source {
    pub state: State,
    sum: u64,
    key: Key,
    splicer: Splicer,
}

impl Source {
    #[inline]
    pub(crate) fn load(&mut self, from: &Packed, index: usize) {
        match &from.form.0 {
            Some(fields) => {
                self.key = from.keys[index];
                fields.unpack(&self.key, &mut self.state);
            }
            None => self.splicer.load(from.lists.get(index), &mut self.state),
        }
        self.sum = sum_of(&self.state);
    }
}

/// States in one form, one after the other.
#[derive(Default)]
pub(crate) struct Packed {
    pub(super) form: Form,
    pub(super) keys: Vec<Key>,
    pub(super) lists: Lists,
    /// Only states that are to be looked up have one.
    pub(super) hashes: Vec<u32>,
}

impl Packed {
    #[inline]
    pub(crate) fn truncate(&mut self, states: usize) {
        self.keys.truncate(states);
        self.lists.truncate(states);
        self.hashes.truncate(states);
    }

    /// The bytes in use.
    #[inline]
    pub(crate) fn size(&self) -> usize {
        self.lists.size() + size_of_val(&self.keys[..])
    }

    /// Says whether the form holds the state.
    pub(crate) fn push(&mut self, state: &[Entry]) -> bool {
        match self.form.0.as_ref().map(|fields| fields.pack(state)) {
            Some(None) => return false,
            Some(Some(key)) => self.keys.push(key),
            None => self.lists.push(state),
        }
        self.hashes.push(hash(sum_of(state)));
        true
    }

    /// Says whether the form holds the result; if not, [`Packed::truncate`] must follow. The
    /// changes are normalised.
    #[inline(always)]
    pub(crate) fn push_changed(&mut self, source: &Source, changes: &[Change]) -> bool {
        let sum = changes.iter().fold(source.sum, |sum, change| {
            sum.wrapping_add(weight(change.item, change.by.into()))
        });
        self.hashes.push(hash(sum));
        let Some(fields) = &self.form.0 else {
            self.lists.push_changed(&source.splicer, &source.state, changes);
            return true;
        };
        let key = self.keys.push_mut(source.key);
        changes.iter().all(|&change| fields.change(key, change))
    }

    pub(super) fn unpack(&self, index: usize, state: &mut State) {
        match &self.form.0 {
            Some(fields) => fields.unpack(&self.keys[index], state),
            None => super::lists::unpack(self.lists.get(index), state),
        }
    }
}
