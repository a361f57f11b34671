//! The breadth-first explorer.
//!
//! It is a pipeline. One thread numbers the successors of a wave of states, in order, while the
//! others work out those of the next wave. So states get the numbers that expanding them one by one
//! would give.

use std::ops::Range;

use stoklaim_markov::{Budget, Chain, Edge, alongside};

use super::batch::Batch;
use super::{Halt, Space};
use crate::meter::WORK_OF_MOVE;
use crate::store::Store;
use crate::{Rules, stop_behind};

/// State numbers have 32 bits, and the checker adds a few states of its own.
const MOST_STATES: usize = 3_000_000_000;
/// One state is to blame for a limit that is hit there if it is huge, or if it is large and has
/// more steps than all the others together.
const LARGE_STATE: usize = 1_000;
const HUGE_STATE: usize = 100_000;
/// Fewer waiting states than this are not worth a wave.
const SMALLEST_WAVE: usize = 48;
/// The bytes that a batch should fill, so that two waves stay in the processor's cache.
const BATCH_SIZE: usize = 48 << 10;
const BATCHES: usize = 16;

#[derive(Default)]
struct Wave {
    batches: Vec<Batch>,
    /// Its states; the batches past those that they fill are spare.
    states: Range<usize>,
    batch_states: usize,
}

impl Wave {
    /// The first wave leaves half of the states to the next, or else a narrow front would always be
    /// in one wave, and nothing would overlap.
    fn load(&mut self, store: &mut Store, first: usize, is_first: bool, batch_states: usize) {
        let waiting = (store.len() - first) / if is_first { 2 } else { 1 };
        let count = if waiting < SMALLEST_WAVE { 0 } else { waiting.min(BATCHES * batch_states) };
        (self.states, self.batch_states) = (first..first + count, batch_states);
        self.batches
            .resize_with(self.batches.len().max(count.div_ceil(batch_states)), Batch::default);
        for (batch, start) in self.batches.iter_mut().zip(self.states.clone().step_by(batch_states))
        {
            batch.load(store, start..self.states.end.min(start + batch_states));
        }
    }

    fn batches(&mut self) -> &mut [Batch] {
        &mut self.batches[..self.states.len().div_ceil(self.batch_states.max(1))]
    }

    /// How many of its states must be expanded by themselves.
    fn unready(&mut self) -> usize {
        self.batches().iter().flat_map(|batch| &batch.rows).filter(|row| row.is_none()).count()
    }

    /// How many states would fill a batch.
    fn fitting(&mut self) -> Option<usize> {
        let first = self.batches().first()?;
        Some((first.rows.len() * BATCH_SIZE / first.size().max(1)).clamp(1, 2048))
    }
}

/// Numbers the targets of some rows that are ready, and adds the rows. Their edges begin at
/// `start`.
fn commit(
    batch: &mut Batch,
    rows: Range<usize>,
    mut start: usize,
    store: &mut Store,
    chain: &mut Chain,
) -> usize {
    let ends = batch.rows[rows].iter().flatten().map(|&end| end as usize);
    let edges = start..ends.clone().next_back().unwrap_or(start);
    store.insert_all(&batch.targets, edges, |index, target| batch.edges[index].target = target);
    for end in ends {
        chain.push_row(&batch.edges[std::mem::replace(&mut start, end)..end]);
    }
    start
}

impl Space {
    /// Expands states breadth first until none is left, more than `limit` are known, or they fill
    /// more than `bytes`. It can be called again.
    pub fn explore(
        &mut self,
        rules: &mut dyn Rules,
        limit: usize,
        bytes: usize,
        budget: &Budget,
    ) -> Result<(), Halt> {
        let limit = limit.min(MOST_STATES);
        let (mut expanded, mut next, mut row) = (Wave::default(), Wave::default(), Vec::new());
        let (mut batch_states, mut singly) = (4, 0);
        budget.set_phase("exploring");
        rules.world_mut().set_budget(budget);
        self.stopped_in = None;
        while self.chain.states() < self.states() && self.states() <= limit {
            if self.store.size() > bytes {
                return Err(Halt::States);
            }
            budget.set_states(self.states());
            self.store.reserve(BATCHES * BATCH_SIZE / 16, budget)?;
            let unready = expanded.unready();
            // Near the limit, rows go in one by one, so that where it stops does not depend on the
            // size of a wave.
            if unready > 0
                || self.states()
                    + expanded.batches().iter().map(|batch| batch.edges.len()).sum::<usize>()
                    > limit
            {
                // Where nearly every state has a new thread, working ahead is wasted.
                singly = if 8 * unready > 7 * expanded.states.len() { 16 * unready } else { 0 };
                self.commit_carefully(&mut expanded, rules, limit, &mut row, budget)?;
                continue;
            }
            if expanded.states.is_empty()
                && (singly > 0 || self.states() - self.chain.states() < 2 * SMALLEST_WAVE)
            {
                singly =
                    usize::saturating_sub(singly, self.explore_singly(rules, limit, &mut row)?);
                continue;
            }
            let first = self.chain.states() + expanded.states.len();
            next.load(&mut self.store, first, expanded.states.is_empty(), batch_states);
            self.overlap(&mut expanded, &mut next, rules, budget);
            std::mem::swap(&mut expanded, &mut next);
            batch_states =
                expanded.fitting().map_or(batch_states, |fitting| fitting.min(2 * batch_states));
        }
        budget.set_states(self.states());
        if self.states() > limit { Err(Halt::States) } else { Ok(()) }
    }

    /// Commits one wave, all of whose rows are ready, and expands the next.
    fn overlap(
        &mut self,
        expanded: &mut Wave,
        next: &mut Wave,
        rules: &dyn Rules,
        budget: &Budget,
    ) {
        let Space { store, chain, kinds, .. } = self;
        let commit_all = || {
            for batch in expanded.batches() {
                commit(batch, 0..batch.rows.len(), 0, store, chain);
            }
        };
        alongside(
            next.batches().iter_mut().collect(),
            |batch| batch.expand(rules, kinds, budget),
            commit_all,
        );
    }

    /// Commits a wave row by row, expanding those that were not ready, and leaves it empty.
    fn commit_carefully(
        &mut self,
        wave: &mut Wave,
        rules: &mut dyn Rules,
        limit: usize,
        row: &mut Vec<Edge>,
        budget: &Budget,
    ) -> Result<(), Halt> {
        for batch in wave.batches() {
            let mut start = 0;
            for index in 0..batch.rows.len() {
                if self.states() > limit {
                    break;
                }
                if batch.rows[index].is_some() && self.store.accepts(&batch.targets) {
                    start =
                        commit(batch, index..index + 1, start, &mut self.store, &mut self.chain);
                } else {
                    budget.check()?;
                    self.expand_next(rules, row)?;
                }
            }
        }
        wave.states = 0..0;
        Ok(())
    }

    /// Expands a few states, and says how many.
    fn explore_singly(
        &mut self,
        rules: &mut dyn Rules,
        limit: usize,
        row: &mut Vec<Edge>,
    ) -> Result<usize, Halt> {
        let (first, mut work) = (self.chain.states(), 0);
        while work < 4096 && self.chain.states() < self.states() && self.states() <= limit {
            self.expand_next(rules, row)?;
            work += 16 + row.len() * self.source.state.len() + rules.world().evaluator.spent();
        }
        Ok(self.chain.states() - first)
    }

    fn expand_next(&mut self, rules: &mut dyn Rules, row: &mut Vec<Edge>) -> Result<(), Halt> {
        let state = self.chain.states() as u32;
        row.clear();
        let work_before = rules.world().meter.total();
        if let Err(error) = self.expand(rules, state, row) {
            let Some(stop) = stop_behind(&error) else { return Err(Halt::Error { state, error }) };
            let moves = (rules.world().meter.total() - work_before) / WORK_OF_MOVE;
            let unfolded = rules.world().evaluator.spent();
            let steps = self.steps.work() + moves.max(unfolded);
            let is_to_blame = steps >= self.chain.edges().clamp(LARGE_STATE, HUGE_STATE);
            self.stopped_in = is_to_blame.then_some(error);
            return Err(stop.into());
        }
        self.chain.push_row(row);
        Ok(())
    }
}
