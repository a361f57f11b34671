//! Weighs the edges of a complete chain again, under rules that give the same steps at other rates.
//!
//! The steps of a state come in the order of its row, so no target has to be looked up. A rate that
//! has become 0 shows as a shorter list. That none has left 0 is for the caller to know.

use std::ops::Range;

use stoklaim_markov::{Budget, Chain, Edge, Stop, alongside};

use super::Space;
use super::kinds::Kinds;
use crate::{Rules, State, Step, Steps};

/// How many states are weighed between looks at the budget.
const STATES_PER_CHECK: usize = 256;
/// A share of the work has its own copy of the rules, so there are few, and no small ones.
const MOST_SHARES: usize = 4;
const SMALLEST_SHARE: usize = 1 << 14;

/// The new kinds of the edges of some consecutive states.
#[derive(Default)]
struct Share {
    /// A step of each kind, in the order in which they are met.
    examples: Vec<Step>,
    kinds: Vec<u32>,
}

impl Space {
    /// The same states and edges, with every step worked out anew. None if the graph has changed,
    /// or a step now has an error.
    pub fn reweighed(&self, rules: &dyn Rules, budget: &Budget) -> Result<Option<Space>, Stop> {
        budget.reserve(self.store.size() + 12 * self.chain.edges() + 8 * self.states())?;
        let count = (self.states() / SMALLEST_SHARE).clamp(1, MOST_SHARES);
        let states = |share| self.states() * share / count..self.states() * (share + 1) / count;
        let mut shares: Vec<_> = (0..count).map(|_| Ok(None)).collect();
        let weigh = |(share, result): (usize, &mut _)| {
            *result = self.weigh_share(&mut *rules.duplicate(), states(share), budget);
        };
        let mut tasks = shares.iter_mut().enumerate();
        let own = tasks.next();
        alongside(tasks.collect(), weigh, || own.map(weigh));

        let mut space = Space { store: self.store.clone(), ..Space::default() };
        let mut row = Vec::new();
        for (index, share) in shares.into_iter().enumerate() {
            let Some(Share { examples, kinds }) = share? else { return Ok(None) };
            let add = |step| space.kinds.find_or_add(step, &mut space.chain);
            let numbers: Vec<u32> = examples.iter().map(add).collect();
            let mut kinds = kinds.into_iter().map(|kind| numbers[kind as usize]);
            for state in states(index) {
                let edges = self.chain.row(state as u32).iter().zip(&mut kinds);
                row.clear();
                row.extend(edges.map(|(edge, kind)| Edge { target: edge.target, kind }));
                space.chain.push_row(&row);
            }
        }
        Ok(Some(space))
    }

    fn weigh_share(
        &self,
        rules: &mut dyn Rules,
        states: Range<usize>,
        budget: &Budget,
    ) -> Result<Option<Share>, Stop> {
        rules.world_mut().set_budget(budget);
        let mut share = Share::default();
        let (mut kinds, mut rates) = (Kinds::default(), Chain::default());
        let (mut state, mut steps) = (State::new(), Steps::default());
        for number in states {
            if number % STATES_PER_CHECK == 0 {
                budget.check()?;
            }
            if !self.find_steps_of_row(rules, number as u32, &mut state, &mut steps) {
                return Ok(None);
            }
            for step in steps.all() {
                let kind = kinds.find_or_add(step, &mut rates);
                if kind as usize == share.examples.len() {
                    share.examples.push(step.clone());
                }
                share.kinds.push(kind);
            }
        }
        Ok(Some(share))
    }

    /// Like `reweighed`, where all the steps of one label have had their rates multiplied by one
    /// positive factor. Edges of one kind then stay so, and one example of each kind is enough.
    pub fn rescaled(&self, rules: &mut dyn Rules, budget: &Budget) -> Result<Option<Space>, Stop> {
        budget.reserve(self.store.size() + 8 * (self.chain.edges() + self.states()))?;
        rules.world_mut().set_budget(budget);
        let mut rates = vec![0.0; self.chain.kinds()];
        let mut missing = rates.len();
        let (mut state, mut steps) = (State::new(), Steps::default());
        for number in 0..self.states() {
            if missing == 0 {
                break;
            }
            if number % STATES_PER_CHECK == 0 {
                budget.check()?;
            }
            let row = self.chain.row(number as u32);
            if row.iter().all(|edge| rates[edge.kind as usize] > 0.0) {
                continue;
            }
            if !self.find_steps_of_row(rules, number as u32, &mut state, &mut steps) {
                return Ok(None);
            }
            for (edge, step) in row.iter().zip(steps.all()) {
                if rates[edge.kind as usize] == 0.0 {
                    rates[edge.kind as usize] = step.rate;
                    missing -= 1;
                }
            }
        }
        Ok((missing == 0).then(|| Space {
            store: self.store.clone(),
            chain: self.chain.with_rates(rates),
            kinds: self.kinds.labels_alone(),
            ..Space::default()
        }))
    }

    /// Says whether a state has a step for each edge of its row.
    #[inline]
    fn find_steps_of_row(
        &self,
        rules: &mut dyn Rules,
        number: u32,
        state: &mut State,
        steps: &mut Steps,
    ) -> bool {
        self.load(number, state);
        steps.find(rules, state).is_ok() && steps.all().len() == self.chain.row(number).len()
    }
}
