//! The answers so far, and the demands for more.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use rustc_hash::FxHashMap;
use stoklaim_calculi::{Entry, Space, State};
use stoklaim_markov::StateSet;
use stoklaim_model::{Evaluated, Origin, RunError};

use super::bounds::Bounds;
use crate::inquiry::Reply;
use crate::interval::Interval;
use crate::plan::NodeId;
use crate::pointwise::{Cursor, Interrupt, Read};
use crate::reading::Reading;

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
    /// Most queries are asked in one state, and a sweep has thousands of them.
    first: Option<State>,
    others: Option<Box<Space>>,
    pub answers: Vec<Interval>,
}

impl Roots {
    pub fn count(&self) -> usize {
        usize::from(self.first.is_some()) + self.others.as_ref().map_or(0, |it| it.states())
    }

    pub fn state(&self, number: usize) -> State {
        match (number.checked_sub(1), &self.others) {
            (Some(later), Some(others)) => others.state(later as u32),
            _ => self.first.clone().unwrap_or_default(),
        }
    }

    /// The number of a state, which is added if it is new.
    fn add(&mut self, state: &[Entry]) -> usize {
        if self.first.get_or_insert_with(|| state.to_vec()) == state {
            return 0;
        }
        1 + self.others.get_or_insert_default().add(state) as usize
    }
}

#[derive(Default)]
pub(crate) struct Detached {
    pub(super) roots: FxHashMap<NodeId, Roots>,
    pub(super) demands: BTreeSet<NodeId>,
    /// What each `with` and `find` came to. One without a reply is a demand.
    pub replies: BTreeMap<NodeId, Option<Evaluated<Reply>>>,
    /// Set while formulas are read in it, as only there those two have a meaning.
    pub(super) initial: Option<State>,
}

impl Detached {
    /// Leaves a demand if there is no reply yet.
    pub(crate) fn reply(&mut self, inquiry: NodeId, at: Cursor, origin: Origin) -> Read<Reading> {
        if at.number.is_some() || self.initial.as_deref() != Some(at.entries) {
            let message = "`with` and `find` have a value only in the initial state";
            return Err(RunError::new("sort-mismatch", origin, message).into());
        }
        match self.replies.entry(inquiry).or_default() {
            Some(Ok(reply)) => Ok(reply.reading),
            Some(Err(error)) => Err(error.clone().into()),
            None => Err(Interrupt::Pending),
        }
    }

    /// Leaves a demand if there is no answer yet.
    pub(crate) fn answer(&mut self, query: NodeId, state: &[Entry]) -> Option<Interval> {
        let roots = self.roots.entry(query).or_default();
        let number = roots.add(state);
        let found = roots.answers.get(number).copied();
        if found.is_none() {
            self.demands.insert(query);
        }
        found
    }
}
