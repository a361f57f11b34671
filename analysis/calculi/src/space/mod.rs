//! The explorer: states, and the chain between them.

mod batch;
mod kinds;

use rayon::prelude::*;
use stoklaim_markov::{Budget, Chain, Edge, StateSet, Stop};
use stoklaim_model::{Evaluated, RunError};

use self::batch::{Batch, Packed, UNSEEN};
use self::kinds::Kinds;
use crate::state::unpack;
use crate::store::Store;
use crate::{Entry, LabelId, Rules, State, Steps};

/// State numbers have 32 bits, and the checker adds a few states of its own.
const MOST_STATES: usize = 3_000_000_000;
/// Fewer waiting states than this are not worth sharing out.
const FEWEST_TO_SHARE: usize = 512;
/// The bytes that a batch should fill, so that it stays in the processor's cache.
const BATCH_SIZE: usize = 192 << 10;
const BATCHES: usize = 16;

/// Why an exploration ended before it was complete.
#[derive(Clone, Debug, PartialEq)]
pub enum Halt {
    States,
    Stopped(Stop),
    Error { state: u32, error: Box<RunError> },
}

impl From<Stop> for Halt {
    fn from(stop: Stop) -> Self {
        Halt::Stopped(stop)
    }
}

/// States, numbered in the order in which they were found, with the rows of those that have been expanded.
#[derive(Default)]
pub struct Space {
    store: Store,
    chain: Chain,
    kinds: Kinds,
    /// The states whose empty rows only stand in for rows that are not known.
    open: StateSet,
    state: State,
    steps: Steps,
    targets: Packed,
}

impl Space {
    /// The number of a state, which is added if it is new.
    pub fn add(&mut self, state: &[Entry]) -> u32 {
        self.targets.clear();
        self.targets.push(state, &[]);
        self.targets.hash_from(0);
        let (packed, hash) = self.targets.get(0);
        self.store.insert(packed, hash)
    }

    #[inline]
    pub fn states(&self) -> usize {
        self.store.len()
    }

    /// Replaces `state` with the one of this number.
    #[inline]
    pub fn load(&self, number: u32, state: &mut State) {
        unpack(self.store.get(number), state);
    }

    pub fn state(&self, number: u32) -> State {
        let mut state = State::new();
        self.load(number, &mut state);
        state
    }

    /// It has a row for every state only if the space is complete, or after [`Space::set_rows`].
    #[inline]
    pub fn chain(&self) -> &Chain {
        &self.chain
    }

    #[inline]
    pub fn row(&self, state: u32) -> Option<&[Edge]> {
        ((state as usize) < self.chain.states() && !self.open.contains(state as usize)).then(|| self.chain.row(state))
    }

    #[inline]
    pub fn label(&self, kind: u32) -> LabelId {
        self.kinds.labels[kind as usize]
    }

    /// The states that [`Space::set_rows`] was given no row for.
    pub fn open(&self) -> &StateSet {
        &self.open
    }

    #[inline]
    pub fn is_complete(&self) -> bool {
        self.chain.states() == self.states() && self.open.is_empty()
    }

    /// Frees the memory that only adding states needs. None can be added afterwards.
    pub fn seal(&mut self) {
        self.store.seal();
    }

    /// The pairs of states with a positive rate.
    pub fn transitions(&self) -> usize {
        let distinct = |targets: &mut Vec<u32>, state: u32| {
            targets.clear();
            targets.extend(self.chain.row(state).iter().map(|edge| edge.target));
            if targets.len() > 48 {
                targets.sort_unstable();
                targets.dedup();
                return targets.len();
            }
            let repeats = |at: usize| targets[..at].iter().fold(false, |found, &other| found | (other == targets[at]));
            (0..targets.len()).filter(|&at| !repeats(at)).count()
        };
        let (states, mut targets) = (0..self.chain.states() as u32, Vec::new());
        match states.len() {
            ..20_000 => states.map(|state| distinct(&mut targets, state)).sum(),
            _ => states.into_par_iter().with_min_len(4096).map_with(targets, distinct).sum(),
        }
    }

    /// Appends the edges of one state to `row`, and adds their targets. The chain gains no row.
    pub fn expand(&mut self, rules: &mut dyn Rules, state: u32, row: &mut Vec<Edge>) -> Evaluated<()> {
        unpack(self.store.get(state), &mut self.state);
        self.steps.find(rules, &self.state)?;
        self.targets.clear();
        for step in self.steps.all() {
            self.targets.push(&self.state, self.steps.changes(step));
        }
        self.targets.hash_from(0);
        for (index, step) in self.steps.all().iter().enumerate() {
            let (packed, hash) = self.targets.get(index);
            row.push(Edge {
                target: self.store.insert(packed, hash),
                kind: self.kinds.find_or_add(step, &mut self.chain),
            });
        }
        Ok(())
    }

    /// Replaces the chain with rows that [`Space::expand`] gave, in whatever order.
    pub fn set_rows<'a>(&mut self, row_of: impl Fn(u32) -> Option<&'a [Edge]>) {
        self.chain = self.chain.with_no_rows();
        self.open = StateSet::new();
        for state in 0..self.states() as u32 {
            self.chain.push_row(row_of(state).unwrap_or_else(|| {
                self.open.grow(self.store.len());
                self.open.insert(state as usize);
                &[]
            }));
        }
    }

    /// Expands states breadth first until none is left or more than `limit` are known. It can be called again.
    ///
    /// States get the numbers that expanding them one by one would give, whatever the number of threads.
    pub fn explore(&mut self, rules: &mut dyn Rules, limit: usize, budget: &Budget) -> Result<(), Halt> {
        let limit = limit.min(MOST_STATES);
        let (mut batches, mut batch_states) = (Vec::<Batch>::new(), 16);
        let (mut row, mut singly) = (Vec::new(), 0);
        budget.set_phase("exploring");
        while self.chain.states() < self.states() && self.states() <= limit {
            budget.set_states(self.states());
            let (first, waiting) = (self.chain.states(), self.states() - self.chain.states());
            self.store.reserve(waiting.min(1 << 17), budget)?;
            if waiting < FEWEST_TO_SHARE || singly > 0 {
                singly = usize::saturating_sub(singly, self.explore_singly(rules, limit, &mut row)?);
                continue;
            }
            let end = first + waiting.min(BATCHES * batch_states);
            let each = (end - first).div_ceil(BATCHES).max(batch_states.min(64));
            let count = (end - first).div_ceil(each);
            batches.resize_with(BATCHES, Batch::default);
            batches[..count].par_iter_mut().enumerate().for_each(|(index, batch)| {
                let start = first + index * each;
                batch.expand(self, rules, start as u32..end.min(start + each) as u32, budget);
            });
            budget.check()?;
            let largest = batches[..count].iter().map(Batch::size).max().unwrap_or(0);
            batch_states = (each * BATCH_SIZE / largest.max(1)).clamp(1, 2 * batch_states).min(4096);
            let mut unready = 0;
            for batch in &mut batches[..count] {
                unready += self.commit(batch, rules, limit, &mut row, budget)?;
                if self.states() > limit || batch.rows.len() < each {
                    break;
                }
            }
            // Where nearly every state has a new thread, looking ahead is wasted.
            if 8 * unready > 7 * (end - first) {
                singly = 8 * (end - first);
            }
        }
        budget.set_states(self.states());
        if self.states() > limit { Err(Halt::States) } else { Ok(()) }
    }

    /// Expands a few states, and says how many.
    fn explore_singly(&mut self, rules: &mut dyn Rules, limit: usize, row: &mut Vec<Edge>) -> Result<usize, Halt> {
        let (first, mut work) = (self.chain.states(), 0);
        while work < 4096 && self.chain.states() < self.states() && self.states() <= limit {
            self.expand_next(rules, row)?;
            work += 16 + row.len() * self.state.len() + rules.world().evaluator.spent();
        }
        Ok(self.chain.states() - first)
    }

    fn expand_next(&mut self, rules: &mut dyn Rules, row: &mut Vec<Edge>) -> Result<(), Halt> {
        let state = self.chain.states() as u32;
        row.clear();
        self.expand(rules, state, row).map_err(|error| Halt::Error { state, error })?;
        self.chain.push_row(row);
        Ok(())
    }

    /// Numbers the new states of a batch and adds its rows. Says how many rows it had to work out itself.
    fn commit(
        &mut self,
        batch: &mut Batch,
        rules: &mut dyn Rules,
        limit: usize,
        row: &mut Vec<Edge>,
        budget: &Budget,
    ) -> Result<usize, Halt> {
        let (mut start, mut unready) = (0, 0);
        for end in &batch.rows {
            if self.states() > limit {
                break;
            }
            let Some(end) = end.map(|end| end as usize) else {
                unready += 1;
                if unready % 16 == 0 {
                    budget.check()?;
                }
                self.expand_next(rules, row)?;
                continue;
            };
            for index in start..end {
                if batch.edges[index].target == UNSEEN {
                    let (packed, hash) = batch.targets.get(index);
                    batch.edges[index].target = self.store.insert(packed, hash);
                }
            }
            self.chain.push_row(&batch.edges[start..end]);
            start = end;
        }
        Ok(unready)
    }
}
