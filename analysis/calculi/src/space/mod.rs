//! States, and the chain between them.

mod batch;
mod explore;
mod kinds;
mod reweigh;

use std::ops::Range;

use stoklaim_markov::{Budget, Chain, Edge, StateSet, Stop, alongside};
use stoklaim_model::{Evaluated, RunError};

use self::kinds::Kinds;
use crate::store::{Packed, Source, Store};
use crate::{Entry, Item, LabelId, Rules, State, Steps, World, stopped_at};

/// The bytes of the targets of one state that are added between two looks at the budget.
const LARGEST_PIECE: usize = 1 << 17;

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

/// States, numbered in the order in which they were found, with the rows of those that have been
/// expanded.
#[derive(Default)]
pub struct Space {
    store: Store,
    chain: Chain,
    kinds: Kinds,
    /// The states whose empty rows only stand in for rows that are not known.
    open: StateSet,
    source: Source,
    steps: Steps,
    targets: Packed,
    stopped_in: Option<Box<RunError>>,
}

impl Space {
    /// The number of a state, which is added if it is new.
    pub fn add(&mut self, state: &[Entry]) -> u32 {
        self.store.reset(&mut self.targets);
        if !self.targets.push(state) {
            self.store.make_room(state);
            return self.add(state);
        }
        let mut number = 0;
        self.store.insert_all(&self.targets, 0..1, |_, found| number = found);
        number
    }

    #[inline]
    pub fn states(&self) -> usize {
        self.store.len()
    }

    /// Replaces `state` with the one of this number.
    #[inline]
    pub fn load(&self, number: u32, state: &mut State) {
        self.store.load(number, state);
    }

    pub fn state(&self, number: u32) -> State {
        let mut state = State::new();
        self.load(number, &mut state);
        state
    }

    /// For each state, itself or an earlier one that looks the same to an observer and is its own
    /// twin. `observe` keeps those of some items whose copies the observer sees, or says that it
    /// sees more than that.
    pub fn twins(&self, observe: impl FnOnce(&mut Vec<Item>) -> bool) -> Option<Vec<u32>> {
        self.store.twins(observe)
    }

    /// It has a row for every state only if the space is complete, or after [`Space::set_rows`].
    #[inline]
    pub fn chain(&self) -> &Chain {
        &self.chain
    }

    #[inline]
    pub fn row(&self, state: u32) -> Option<&[Edge]> {
        ((state as usize) < self.chain.states() && !self.open.contains(state as usize))
            .then(|| self.chain.row(state))
    }

    #[inline]
    pub fn label(&self, kind: u32) -> LabelId {
        self.kinds.labels[kind as usize]
    }

    /// If the last exploration was stopped in a state with very many steps, the place in the model
    /// that it had come to.
    pub fn stopped_in(&self) -> Option<&RunError> {
        self.stopped_in.as_deref()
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
        let count = |states: Range<usize>| {
            // The latest row with a target of each hash. Where two targets share one, the row is
            // sorted.
            let (mut latest, mut targets) = ([u32::MAX; 1 << 12], Vec::new());
            let distinct = |state: usize| {
                let (row, mut may_repeat) = (self.chain.row(state as u32), false);
                for edge in row {
                    let hash = edge.target.wrapping_mul(0x9e37_79b9) >> 20;
                    may_repeat |=
                        std::mem::replace(&mut latest[hash as usize], state as u32) == state as u32;
                }
                if !may_repeat {
                    return row.len();
                }
                targets.clear();
                targets.extend(row.iter().map(|edge| edge.target));
                targets.sort_unstable();
                targets.chunk_by(u32::eq).count()
            };
            states.map(distinct).sum()
        };
        let (states, run) = (self.chain.states(), 1 << 14);
        let mut counts = vec![0; states.div_ceil(run)];
        let mut runs = (0..).step_by(run).zip(&mut counts);
        let count_run =
            |(first, sum): (usize, &mut usize)| *sum = count(first..states.min(first + run));
        let own = runs.next();
        alongside(runs.collect(), count_run, || own.map(count_run));
        counts.iter().sum()
    }

    /// Appends the edges of one state to `row`, and adds their targets. The chain gains no row.
    /// If the [budget](World::set_budget) stops it, only some have been added.
    pub fn expand(
        &mut self,
        rules: &mut dyn Rules,
        state: u32,
        row: &mut Vec<Edge>,
    ) -> Evaluated<()> {
        self.load_source(state);
        self.steps.find(rules, &self.source.state)?;
        let mut done = 0;
        while done < self.steps.all().len() {
            if done > 0 {
                self.make_room_for_more(rules.world(), done)?;
            }
            let packed = self.pack_targets(state, done);
            let Space { store, steps, kinds, chain, targets, .. } = self;
            store.insert_all(targets, 0..packed, |index, target| {
                let kind = kinds.find_or_add(&steps.all()[done + index], chain);
                row.push(Edge { target, kind });
            });
            targets.truncate(0);
            done += packed;
        }
        Ok(())
    }

    /// Asks the budget before the targets of the steps from `first` on are added.
    #[cold]
    fn make_room_for_more(&mut self, world: &World, first: usize) -> Evaluated<()> {
        let origin = world.label(self.steps.all()[first].label).0.origin;
        let room = self.store.reserve(LARGEST_PIECE, &world.budget);
        room.map_err(|stop| stopped_at(stop, origin))
    }

    /// Packs the targets of some steps from `first` on, and says how many.
    #[inline]
    fn pack_targets(&mut self, state: u32, first: usize) -> usize {
        let mut packed = 0;
        while let Some(step) = self.steps.all().get(first + packed)
            && self.targets.size() < LARGEST_PIECE
        {
            if self.targets.push_changed(&self.source, self.steps.changes(step)) {
                packed += 1;
                continue;
            }
            let mut target = State::new();
            self.steps.apply(step, &self.source.state, &mut target);
            self.store.make_room(&target);
            self.load_source(state);
            packed = 0;
        }
        packed
    }

    /// Leaves `targets` empty.
    #[inline]
    fn load_source(&mut self, state: u32) {
        self.store.copy(state as usize..state as usize + 1, &mut self.targets);
        self.source.load(&self.targets, 0);
        self.targets.truncate(0);
    }

    /// Like [`Space::set_rows`], in a new space that numbers the states breadth first from its
    /// first few, the `roots`. The solvers are much faster when neighbours have near numbers.
    pub fn breadth_first<'a>(
        &self,
        roots: usize,
        row_of: impl Fn(u32) -> Option<&'a [Edge]>,
        budget: &Budget,
    ) -> Result<Space, Stop> {
        const UNSEEN: u32 = u32::MAX;
        budget.reserve(self.store.size() + 64 * self.states())?;
        let (chain, kinds) = (self.chain.with_no_rows(), self.kinds.labels_alone());
        let mut space = Space { chain, kinds, ..Space::default() };
        let mut order: Vec<u32> = (0..roots as u32).collect();
        let mut numbers = order.clone();
        numbers.resize(self.states(), UNSEEN);
        let (mut state, mut row) = (State::new(), Vec::new());
        while let Some(&old) = order.get(space.states()) {
            if space.states().is_multiple_of(1 << 12) {
                budget.check()?;
            }
            self.load(old, &mut state);
            let new = space.add(&state);
            let edges = row_of(old);
            if edges.is_none() {
                space.open.grow_and_insert(new as usize);
            }
            row.clear();
            for edge in edges.unwrap_or_default() {
                let number = &mut numbers[edge.target as usize];
                if *number == UNSEEN {
                    *number = order.len() as u32;
                    order.push(edge.target);
                }
                row.push(Edge { target: *number, ..*edge });
            }
            space.chain.push_row(&row);
        }
        if !space.open.is_empty() {
            space.open.grow(space.states());
        }
        space.seal();
        Ok(space)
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
}
