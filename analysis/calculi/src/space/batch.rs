//! Works out the successors of a run of states without touching the store, so that other work can
//! go on beside it.

use std::ops::Range;

use stoklaim_markov::{Budget, Edge};

use super::kinds::Kinds;
use crate::store::{Packed, Source, Store};
use crate::{Rules, Steps};

/// A state whose targets take more bytes than this is expanded by itself, a piece at a time.
const LARGEST_BATCH: usize = 4 << 20;

#[derive(Default)]
pub(super) struct Batch {
    sources: Packed,
    count: usize,
    /// The end of each state's edges; none where the rules, the kinds of edge or the store were not
    /// ready for it.
    pub rows: Vec<Option<u32>>,
    /// Their targets are yet to be numbered.
    pub edges: Vec<Edge>,
    pub targets: Packed,
    source: Source,
    steps: Steps,
}

impl Batch {
    pub(super) fn load(&mut self, store: &mut Store, states: Range<usize>) {
        self.count = states.len();
        store.copy(states, &mut self.sources);
        store.reset(&mut self.targets);
    }

    /// The bytes that it holds, as a measure of the work done.
    pub(super) fn size(&self) -> usize {
        self.targets.size() + 20 * self.edges.len()
    }

    /// Once the budget has run out, the remaining states count as not ready.
    pub(super) fn expand(&mut self, rules: &dyn Rules, kinds: &Kinds, budget: &Budget) {
        self.rows.clear();
        self.edges.clear();
        let mut checked = 0;
        for index in 0..self.count {
            let row = self.add_row(rules, kinds, index);
            self.rows.push(row);
            if self.size() - checked > 1 << 20 {
                checked = self.size();
                if budget.check().is_err() {
                    break;
                }
            }
        }
        self.rows.resize(self.count, None);
    }

    #[inline]
    fn add_row(&mut self, rules: &dyn Rules, kinds: &Kinds, index: usize) -> Option<u32> {
        self.source.load(&self.sources, index);
        self.steps.look_up(rules, &self.source.state).ok()?;
        let start = self.edges.len();
        for step in self.steps.all() {
            let (Some(kind), true) = (
                kinds.find(step).filter(|_| self.targets.size() < LARGEST_BATCH),
                self.targets.push_changed(&self.source, self.steps.changes(step)),
            ) else {
                self.edges.truncate(start);
                self.targets.truncate(start);
                return None;
            };
            self.edges.push(Edge { target: 0, kind });
        }
        Some(self.edges.len() as u32)
    }
}
