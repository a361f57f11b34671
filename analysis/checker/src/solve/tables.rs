//! The answers so far, and the demands for more.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use rustc_hash::FxHashMap;
use stoklaim_calculi::{Entry, Space};
use stoklaim_markov::StateSet;

use super::bounds::Bounds;
use crate::interval::Interval;
use crate::plan::NodeId;

/// A space, with the queries that have been solved on it.
pub(crate) struct Region<'a> {
    pub space: &'a Space,
    /// Whether it is the chain of the initial net.
    pub is_whole: bool,
    answers: FxHashMap<NodeId, Vec<(Rc<StateSet>, Bounds)>>,
    pub(super) demands: BTreeMap<NodeId, StateSet>,
}

impl<'a> Region<'a> {
    pub(crate) fn new(space: &'a Space, is_whole: bool) -> Self {
        Region { space, is_whole, answers: FxHashMap::default(), demands: BTreeMap::new() }
    }

    /// Leaves a demand if there is no answer yet.
    pub(crate) fn answer(&mut self, query: NodeId, state: u32) -> Option<Interval> {
        let batches = self.answers.get(&query).map_or(&[][..], Vec::as_slice);
        let found = batches.iter().find(|(states, _)| states.contains(state as usize));
        if found.is_none() {
            self.demands.entry(query).or_default().grow_and_insert(state as usize);
        }
        found.map(|(_, bounds)| bounds.at(state))
    }

    pub(super) fn record(&mut self, queries: &[NodeId], states: StateSet, answers: Vec<Bounds>) {
        let states = Rc::new(states);
        for (query, bounds) in queries.iter().zip(answers) {
            self.answers.entry(*query).or_default().push((states.clone(), bounds));
        }
    }
}

/// The answers of one query in states that belong to no complete space. Those past the last answer
/// are demands.
#[derive(Default)]
pub(super) struct Roots {
    pub states: Space,
    pub answers: Vec<Interval>,
}

#[derive(Default)]
pub(crate) struct Detached {
    pub(super) roots: FxHashMap<NodeId, Roots>,
    pub(super) demands: BTreeSet<NodeId>,
}

impl Detached {
    /// Leaves a demand if there is no answer yet.
    pub(crate) fn answer(&mut self, query: NodeId, state: &[Entry]) -> Option<Interval> {
        let roots = self.roots.entry(query).or_default();
        let found = roots.answers.get(roots.states.add(state) as usize).copied();
        if found.is_none() {
            self.demands.insert(query);
        }
        found
    }
}
