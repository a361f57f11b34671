//! Consecutive states in one form.

use stoklaim_markov::prefetch;

use super::fields::{Fields, Key};
use super::lists::{self, Lists};
use super::packed::{Form, Packed};
use crate::{Entry, State};

#[derive(Default)]
pub(super) struct Segment {
    /// The number of its first state.
    pub first: u32,
    pub form: Form,
    /// The words of a key that are stored; zero for lists.
    stride: usize,
    words: Vec<u64>,
    lists: Lists,
}

impl Segment {
    /// A segment whose form holds `state`, and all that `older` and those before it hold.
    pub(super) fn holding(first: u32, older: Option<&Segment>, state: &[Entry]) -> Segment {
        let mut used = Key::default();
        for key in older.iter().flat_map(|older| older.words.chunks(older.stride.max(1))) {
            used.iter_mut().zip(key).for_each(|(all, word)| *all |= word);
        }
        let fields = Fields::holding(older.and_then(|older| Some((older.form.0.as_deref()?, &used))), state);
        let stride = fields.as_ref().map_or(0, Fields::words);
        Segment { first, form: Form(fields.map(Into::into)), stride, ..Segment::default() }
    }

    /// In bytes.
    pub(super) fn size(&self) -> usize {
        self.lists.size() + size_of_val(&self.words[..])
    }

    #[inline]
    fn key(&self, state: u32) -> &[u64] {
        &self.words[(state - self.first) as usize * self.stride..][..self.stride]
    }

    #[inline]
    fn list(&self, state: u32) -> &[u8] {
        self.lists.get((state - self.first) as usize)
    }

    #[inline]
    pub(super) fn load(&self, number: u32, state: &mut State) {
        match &self.form.0 {
            Some(fields) => fields.unpack(self.key(number), state),
            None => lists::unpack(self.list(number), state),
        }
    }

    /// Any number will do.
    #[inline(always)]
    pub(super) fn prefetch(&self, state: u32) {
        let index = state.wrapping_sub(self.first) as usize;
        match self.stride {
            0 => self.lists.prefetch(index),
            stride => prefetch(&self.words, index * stride),
        }
    }

    // The `Packed` states of the following three are in this segment's form.

    #[inline(always)]
    pub(super) fn is_same(&self, state: u32, others: &Packed, index: usize) -> bool {
        match self.stride {
            0 => lists::same(self.list(state), others.lists.get(index)),
            1 => self.words[(state - self.first) as usize] == others.keys[index][0],
            _ => self.key(state).iter().zip(&others.keys[index]).all(|(own, other)| own == other),
        }
    }

    #[inline]
    pub(super) fn push(&mut self, from: &Packed, index: usize) {
        match self.stride {
            0 => self.lists.push_packed(from.lists.get(index)),
            stride => from.keys[index].iter().take(stride).for_each(|&word| self.words.push(word)),
        }
    }

    #[inline]
    pub(super) fn copy(&self, state: u32, to: &mut Packed) {
        match self.stride {
            0 => to.lists.push_packed(self.list(state)),
            _ => to.keys.push(std::array::from_fn(|word| self.key(state).get(word).copied().unwrap_or(0))),
        }
    }
}
