//! Reads a formula in one state.
//!
//! A query that has not been solved for the state interrupts the reading and leaves a demand. The
//! caller solves all demands together and reads again, so each query is solved only where its value
//! matters.

mod arithmetic;
mod memory;
mod spatial;
mod stepping;

use stoklaim_calculi::{Change, Entry, Rules, State, Steps, stop_behind};
use stoklaim_markov::{Budget, Stop};
use stoklaim_model::{Arithmetic, Quantifier, RunError};

use self::memory::Memory;
pub(crate) use self::stepping::Target;
use crate::interval::Interval;
use crate::plan::{NodeId, Op, Plan};
use crate::reading::Reading;
use crate::solve::{Detached, Region};

pub(crate) enum Interrupt {
    /// A query is not solved yet.
    Pending,
    Error(Box<RunError>),
    Stopped(Stop),
}

impl From<Box<RunError>> for Interrupt {
    fn from(error: Box<RunError>) -> Self {
        stop_behind(&error).map_or(Interrupt::Error(error), Interrupt::Stopped)
    }
}

pub(crate) type Read<T> = Result<T, Interrupt>;

#[derive(Clone, Copy)]
pub(crate) struct Cursor<'a> {
    pub entries: &'a [Entry],
    /// The state's number in the reader's region; none for a net that a formula has changed.
    pub number: Option<u32>,
}

impl<'a> Cursor<'a> {
    pub(crate) fn detached(entries: &'a [Entry]) -> Self {
        Cursor { entries, number: None }
    }
}

/// Buffers to reuse, so that reading a state allocates nothing.
#[derive(Default)]
pub(crate) struct Spares {
    states: Vec<State>,
    steps: Vec<Steps>,
    changes: Vec<Change>,
    ticks: u32,
    pub memory: Memory,
}

impl Spares {
    /// Gives the next reading as much work as there is between two looks at the budget.
    pub(crate) fn restart_count(&mut self) {
        self.ticks = 0;
    }
}

pub(crate) struct Reader<'a, 'space> {
    pub plan: &'a mut Plan,
    pub rules: &'a mut dyn Rules,
    pub region: Option<&'a mut Region<'space>>,
    pub detached: &'a mut Detached,
    pub spares: &'a mut Spares,
    pub budget: &'a Budget,
}

/// `|` over verdicts, or `&` if `decisive` is false, some of which may be undecided or not there
/// yet.
pub(crate) struct Tally {
    decisive: bool,
    is_undecided: bool,
    is_pending: bool,
}

impl Tally {
    pub(crate) fn new(decisive: bool) -> Tally {
        Tally { decisive, is_undecided: false, is_pending: false }
    }

    /// Says whether the verdict settles the whole.
    #[inline]
    pub(crate) fn add(&mut self, verdict: Read<Option<bool>>) -> Read<bool> {
        match verdict {
            Ok(Some(truth)) => return Ok(truth == self.decisive),
            Ok(None) => self.is_undecided = true,
            Err(Interrupt::Pending) => self.is_pending = true,
            Err(other) => return Err(other),
        }
        Ok(false)
    }

    /// The whole, given whether some verdict settled it.
    #[inline]
    pub(crate) fn finish(self, is_settled: bool) -> Read<Option<bool>> {
        match self {
            _ if is_settled => Ok(Some(self.decisive)),
            Tally { is_pending: true, .. } => Err(Interrupt::Pending),
            Tally { is_undecided, decisive, .. } => Ok((!is_undecided).then_some(!decisive)),
        }
    }
}

/// A sum that goes on past a pending term, so that all its demands are made in one pass.
struct Sum {
    total: Interval,
    is_pending: bool,
}

impl Sum {
    const ZERO: Sum = Sum { total: Interval::point(0.0), is_pending: false };

    fn finish(self) -> Read<Reading> {
        if self.is_pending { Err(Interrupt::Pending) } else { Ok(self.total.into()) }
    }
}

impl Reader<'_, '_> {
    #[inline]
    pub(crate) fn truth(&mut self, node: NodeId, at: Cursor) -> Read<Option<bool>> {
        let reading = self.read(node, at)?;
        reading
            .truth()
            .or_else(|_| Ok(reading.condition(self.rules.world(), self.plan.origin(node))?))
    }

    #[inline]
    pub(crate) fn quantity(&mut self, node: NodeId, at: Cursor) -> Read<Interval> {
        let reading = self.read(node, at)?;
        reading
            .interval()
            .or_else(|_| Ok(reading.quantity(self.rules.world(), self.plan.origin(node))?))
    }

    #[inline]
    pub(crate) fn read(&mut self, node: NodeId, at: Cursor) -> Read<Reading> {
        match self.plan.known(node) {
            Some(reading) => Ok(reading),
            None if self.plan.is_worth_remembering(node) => self.recall(node, at),
            None => self.compute(node, at),
        }
    }

    /// Counts work, and now and then asks the budget.
    #[inline]
    pub(crate) fn tick(&mut self, work: usize) -> Read<()> {
        self.spares.ticks = self.spares.ticks.saturating_add(work as u32);
        if self.spares.ticks >= 1 << 16 {
            self.spares.ticks = 0;
            self.budget.check().map_err(Interrupt::Stopped)?;
        }
        Ok(())
    }

    #[inline]
    fn operand(&self, node: NodeId, index: usize) -> NodeId {
        self.plan.operands(node)[index]
    }

    /// Whether the operator can work only on threads that are each one item.
    #[inline]
    fn needs_plain_threads(&self, node: NodeId) -> bool {
        match *self.plan.op(node) {
            Op::Produce(..) | Op::Finished => true,
            Op::Consume(atom) | Op::Count(atom) | Op::Matches(_, atom) => {
                !self.plan.atom(atom).companions.is_empty()
            }
            _ => false,
        }
    }

    fn is_spread(&self, at: Cursor) -> bool {
        let counters = self.rules.counters();
        counters.is_some_and(|it| at.entries.iter().any(|entry| it.is_part(entry.item)))
    }

    fn is_folded(&self, at: Cursor) -> bool {
        self.rules.orbits().is_some_and(|orbits| orbits.is_folded(at.entries))
    }

    fn compute(&mut self, node: NodeId, at: Cursor) -> Read<Reading> {
        self.tick(1 + at.entries.len())?;
        if (self.needs_plain_threads(node) && self.is_spread(at))
            || (self.plan.needs_unfolding(node) && self.is_folded(at))
        {
            return self.with_state(|this, state| {
                at.entries.clone_into(state);
                this.rules.gather(state);
                this.compute(node, Cursor { entries: state, ..at })
            });
        }
        Ok(match *self.plan.op(node) {
            Op::Fails(error) => return Err(self.plan.error(error).into()),
            Op::Junction { decisive, eager } => self.junction(node, decisive, eager, at)?.into(),
            Op::If => self.choose(node, at)?,
            Op::Consume(atom) => self.consume(atom, at)?.into(),
            Op::Count(atom) => self.count(atom, at).into(),
            Op::Matches(Quantifier::Sum, atom) => self.sum_of_matches(node, atom, at)?,
            Op::Matches(quantifier, atom) => {
                self.quantify_matches(atom, quantifier == Quantifier::Exists, at)?.into()
            }
            Op::Produce(production, sort) => self.produce(node, production, sort, at)?,
            Op::Flow(actions) => self.flow(node, actions, at)?,
            Op::Finished => Some(self.is_finished(at)?).into(),
            Op::Inquiry(_) => self.detached.reply(node, at, self.plan.origin(node))?,
            Op::Throughput(actions) => self.throughput(actions, at)?.into(),
            Op::Deadlock => Some(self.is_deadlock(at)?).into(),
            Op::Modality { actions, decisive } => self.modality(actions, decisive, at)?.into(),
            Op::Query(_) => self.query(node, at)?,
            Op::Exchanged(exchange) => self.with_state(|this, state| {
                at.entries.clone_into(state);
                if let Some(orbits) = this.rules.orbits_mut() {
                    orbits.exchange(exchange, state);
                    orbits.fold(state);
                }
                this.read(this.operand(node, 0), Cursor::detached(state))
            })?,
            Op::Resume(suspended) => {
                let operand = self.operand(node, 0);
                let value = self.read(operand, at)?;
                let resumed = self.plan.resume_with(self.rules, suspended, operand, value);
                self.read(resumed, at)?
            }
            op @ (Op::Arithmetic(_) | Op::Compare(_)) => self.binary(op, node, at)?,
            op => self.strict(op, node, at)?,
        })
    }

    #[inline]
    fn query(&mut self, node: NodeId, at: Cursor) -> Read<Reading> {
        let answer = match (at.number, &mut self.region) {
            (Some(state), Some(region)) if region.space.is_complete() => region.answer(node, state),
            _ => self.detached.answer(node, at.entries),
        };
        let answer = answer.ok_or(Interrupt::Pending)?;
        if answer.is_empty() {
            let message = "no reachable state meets this condition, so there is no least or \
                           greatest value";
            return Err(RunError::new("no-answer", self.plan.origin(node), message).into());
        }
        Ok(answer.into())
    }

    /// Adds `factor` times a term to the sum of `node`.
    #[inline]
    fn add_term(
        &mut self,
        node: NodeId,
        sum: &mut Sum,
        factor: f64,
        term: Read<Interval>,
    ) -> Read<()> {
        let term = match term {
            Err(Interrupt::Pending) => {
                sum.is_pending = true;
                return Ok(());
            }
            other => other?,
        };
        // Exact terms add up as they would in a model, and the others to an enclosure.
        sum.total = if term.is_point() && sum.total.is_point() {
            let total = Arithmetic::Add.apply(sum.total.lower.at, factor * term.lower.at);
            let undefined = |text| RunError::new("evaluation-error", self.plan.origin(node), text);
            Interval::point(total.map_err(undefined)?)
        } else {
            let term = term.combine(Arithmetic::Multiply, Interval::point(factor));
            sum.total.combine(Arithmetic::Add, term)
        };
        Ok(())
    }

    fn junction(
        &mut self,
        node: NodeId,
        decisive: bool,
        eager: bool,
        at: Cursor,
    ) -> Read<Option<bool>> {
        let mut tally = Tally::new(decisive);
        for index in 0..self.plan.operands(node).len() {
            if tally.add(self.truth(self.operand(node, index), at))? {
                return tally.finish(true);
            }
            if tally.is_pending && !eager {
                break;
            }
        }
        tally.finish(false)
    }

    fn choose(&mut self, node: NodeId, at: Cursor) -> Read<Reading> {
        let [condition, then, otherwise] = [0, 1, 2].map(|index| self.operand(node, index));
        if let Some(truth) = self.truth(condition, at)? {
            return self.read(if truth { then } else { otherwise }, at);
        }
        let (first, second) = (self.read(then, at)?, self.read(otherwise, at)?);
        Ok(match (first.truth(), second.truth()) {
            _ if first == second => first,
            (Ok(_), Ok(_)) => Reading::Undecided,
            _ => self.quantity(then, at)?.hull(self.quantity(otherwise, at)?).into(),
        })
    }

    /// Lends a spare state.
    #[inline]
    pub(crate) fn with_state<T>(&mut self, work: impl FnOnce(&mut Self, &mut State) -> T) -> T {
        let mut state = self.spares.states.pop().unwrap_or_default();
        let result = work(self, &mut state);
        self.spares.states.push(state);
        result
    }
}
