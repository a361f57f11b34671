//! Consecutive states in one form.

use stoklaim_markov::prefetch;

use super::fields::{Fields, Key};
use super::lists::{self, Lists};
use super::packed::{Form, Packed};
use crate::{Entry, Item, State};

/// How many states that look unlike are remembered at a time in the search for twins.
const MOST_LOOKS: usize = 1 << 16;

#[derive(Clone, Default)]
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
        let used = older.map(Segment::used).unwrap_or_default();
        let fields =
            Fields::holding(older.and_then(|older| Some((older.form.0.as_deref()?, &used))), state);
        let stride = fields.as_ref().map_or(0, Fields::words);
        Segment { first, form: Form(fields.map(Into::into)), stride, ..Segment::default() }
    }

    /// Every bit that one of its keys has.
    fn used(&self) -> Key {
        let all = |word| {
            self.words.iter().skip(word).step_by(self.stride).fold(0, |all, bits| all | bits)
        };
        std::array::from_fn(|word| if word < self.stride { all(word) } else { 0 })
    }

    /// The items in its states, if those are fields of bits.
    pub(super) fn items(&self) -> impl Iterator<Item = Item> {
        let mut all = State::new();
        self.form.0.iter().for_each(|fields| fields.unpack(&self.used(), &mut all));
        all.into_iter().map(|entry| entry.item)
    }

    /// Points those of its states that it can to an earlier one with as many copies of each of some
    /// items.
    pub(super) fn find_twins(&self, items: &[Item], twins: &mut [u32]) {
        let Some(mask) = self.form.0.as_ref().map(|fields| fields.mask(items)) else { return };
        let mut latest =
            vec![self.first; (self.words.len() / 8).clamp(1, MOST_LOOKS).next_power_of_two()];
        for (state, key) in (self.first..).zip(self.words.chunks_exact(self.stride)) {
            let mix = |hash: u64, (word, mask): (&u64, &u64)| {
                let wide = u128::from(hash ^ word & mask) * 0x9e37_79b9_7f4a_7c15;
                (wide >> 64) as u64 ^ wide as u64
            };
            let slot = (key.iter().zip(&mask).fold(0, mix) >> 24) as usize & (latest.len() - 1);
            if key
                .iter()
                .zip(self.key(latest[slot]))
                .zip(mask)
                .any(|((own, other), mask)| (own ^ other) & mask != 0)
            {
                latest[slot] = state;
            }
            twins[state as usize] = latest[slot];
        }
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
            _ => to
                .keys
                .push(std::array::from_fn(|word| self.key(state).get(word).copied().unwrap_or(0))),
        }
    }
}
