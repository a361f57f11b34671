//! The kinds of edge: pairs of a label and a rate.

use rustc_hash::FxHashMap;
use stoklaim_markov::Chain;
use stoklaim_model::Number;

use crate::{LabelId, Step};

#[derive(Default)]
pub(super) struct Kinds {
    pub labels: Vec<LabelId>,
    /// The first rate that each label came with, or 0, and its kind. Most labels have no other.
    first: Vec<(f64, u32)>,
    others: FxHashMap<(LabelId, Number), u32>,
}

impl Kinds {
    /// For a complete chain whose rates have changed. No edge is added to it, so none is looked up.
    pub(super) fn labels_alone(&self) -> Kinds {
        Kinds { labels: self.labels.clone(), ..Kinds::default() }
    }

    #[inline]
    pub(super) fn find(&self, step: &Step) -> Option<u32> {
        match *self.first.get(step.label.0 as usize)? {
            (rate, kind) if rate == step.rate => Some(kind),
            _ => self.others.get(&(step.label, Number(step.rate))).copied(),
        }
    }

    #[inline]
    pub(super) fn find_or_add(&mut self, step: &Step, chain: &mut Chain) -> u32 {
        self.find(step).unwrap_or_else(|| {
            let (kind, slot) = (chain.add_kind(step.rate), step.label.0 as usize);
            self.labels.push(step.label);
            if self.first.len() <= slot {
                self.first.resize(slot + 1, (0.0, 0));
            }
            if self.first[slot].0 == 0.0 {
                self.first[slot] = (step.rate, kind);
            } else {
                self.others.insert((step.label, Number(step.rate)), kind);
            }
            kind
        })
    }
}
