//! A bound on the size of the chain, from the local states that each slot can come to.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use super::Pepa;
use crate::{Entry, Item};

/// A slot with more local states than this may well have no end of them.
const MOST_LOCAL_STATES: usize = 2_000;

impl Pepa {
    /// As if no cooperation ever held a component back.
    pub(super) fn bound_on_states(&mut self, state: &[Entry]) -> Option<f64> {
        let mut slots = BTreeMap::<u32, Vec<Entry>>::new();
        for entry in state {
            slots.entry(self.items.head(entry.item.0).0).or_default().push(*entry);
        }
        let mut bound = 1.0;
        for entries in slots.into_values() {
            let copies: f64 = entries.iter().map(|entry| f64::from(entry.copies)).sum();
            // The ways to put so many like copies into that many local states.
            let mut ways = 1.0;
            for more in (1..self.local_states(&entries, state)?).map(|more| more as f64) {
                ways = ways * (copies + more) / more;
            }
            bound *= ways;
        }
        Some(bound)
    }

    fn local_states(&mut self, entries: &[Entry], state: &[Entry]) -> Option<usize> {
        let mut pending: Vec<Item> = entries.iter().map(|entry| entry.item).collect();
        let mut seen: FxHashSet<Item> = pending.iter().copied().collect();
        while let Some(item) = pending.pop() {
            self.moves.resize(self.items.count(), None);
            self.prepare_item(item, state).ok()?;
            pending.extend(self.successors(item)?.filter(|&next| seen.insert(next)));
            if seen.len() > MOST_LOCAL_STATES {
                return None;
            }
        }
        Some(seen.len())
    }
}
