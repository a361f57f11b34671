//! Expands a run of states without changing anything shared, so that several runs can go at once.

use std::ops::Range;

use stoklaim_markov::{Budget, Edge};

use super::Space;
use crate::state::{pack, packed_size_bound, unpack};
use crate::store::hash;
use crate::{Change, Entry, Rules, State, Steps};

/// The target of an edge whose state was not in the store.
pub(super) const UNSEEN: u32 = u32::MAX;
/// How many look-ups go together.
const LOOK_AHEAD: usize = 64;

/// Packed states, one after the other.
#[derive(Default)]
pub(super) struct Packed {
    /// Longer than what it holds, so that packing need not check for room at each byte.
    bytes: Vec<u8>,
    /// The end and the hash of each state.
    states: Vec<(usize, u32)>,
}

impl Packed {
    pub(super) fn clear(&mut self) {
        self.states.clear();
    }

    #[inline]
    fn end(&self, count: usize) -> usize {
        count.checked_sub(1).map_or(0, |last| self.states[last].0)
    }

    #[inline]
    pub(super) fn push(&mut self, state: &[Entry], changes: &[Change]) {
        let start = self.end(self.states.len());
        let room = start + packed_size_bound(state, changes);
        if self.bytes.len() < room {
            self.bytes.resize(2 * room, 0);
        }
        let end = start + pack(state, changes, &mut self.bytes[start..]);
        self.states.push((end, 0));
    }

    /// Hashing waits until the bytes have reached the cache: reading words that were just written as bytes stalls.
    #[inline]
    pub(super) fn hash_from(&mut self, first: usize) {
        for index in first..self.states.len() {
            self.states[index].1 = hash(self.get(index).0);
        }
    }

    #[inline]
    pub(super) fn get(&self, index: usize) -> (&[u8], u32) {
        (&self.bytes[self.end(index)..self.states[index].0], self.states[index].1)
    }
}

#[derive(Default)]
pub(super) struct Batch {
    /// The end of each state's edges; none where the rules or the kinds of edge were not ready for it.
    pub rows: Vec<Option<u32>>,
    pub edges: Vec<Edge>,
    /// The target of each edge.
    pub targets: Packed,
    state: State,
    steps: Steps,
}

impl Batch {
    /// The bytes that it holds, as a measure of the work done.
    pub(super) fn size(&self) -> usize {
        self.targets.end(self.edges.len()) + 24 * self.edges.len()
    }

    /// Leaves out the last states if the budget runs out.
    pub(super) fn expand(&mut self, space: &Space, rules: &dyn Rules, states: Range<u32>, budget: &Budget) {
        self.rows.clear();
        self.edges.clear();
        self.targets.clear();
        let (mut resolved, mut checked) = (0, 0);
        for state in states {
            let row = self.add_row(space, rules, state);
            self.rows.push(row);
            if self.edges.len() - resolved >= LOOK_AHEAD {
                resolved = self.resolve(space, resolved);
            }
            if self.size() - checked > 1 << 20 {
                checked = self.size();
                if budget.check().is_err() {
                    break;
                }
            }
        }
        self.resolve(space, resolved);
    }

    #[inline]
    fn add_row(&mut self, space: &Space, rules: &dyn Rules, state: u32) -> Option<u32> {
        unpack(space.store.get(state), &mut self.state);
        self.steps.look_up(rules, &self.state).ok()?;
        let start = self.edges.len();
        for step in self.steps.all() {
            let Some(kind) = space.kinds.find(step) else {
                self.edges.truncate(start);
                self.targets.states.truncate(start);
                return None;
            };
            self.edges.push(Edge { target: UNSEEN, kind });
            self.targets.push(&self.state, self.steps.changes(step));
        }
        Some(self.edges.len() as u32)
    }

    fn resolve(&mut self, space: &Space, first: usize) -> usize {
        self.targets.hash_from(first);
        let touched = self.targets.states[first..].iter().fold(0, |all, &(_, hash)| all | space.store.touch(hash));
        std::hint::black_box(touched);
        for index in first..self.edges.len() {
            let (packed, hash) = self.targets.get(index);
            self.edges[index].target = space.store.find(packed, hash).unwrap_or(UNSEEN);
        }
        self.edges.len()
    }
}
