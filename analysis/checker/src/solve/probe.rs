//! Explores only what one query needs, the likeliest states first.
//!
//! The best single path to a state says little where many paths lead there, as in a population
//! that has taken thousands of steps. So random runs up to the query's time find where the
//! probability goes, and a search by the best paths goes on from the states that they have seen.
//! Neither has to be right for the bounds to hold.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;
use std::time::Instant;

use rand::SeedableRng;
use rand::rngs::StdRng;
use stoklaim_calculi::{Space, State};
use stoklaim_markov::{Budget, Edge, Stop};
use tracing::info;

use super::{Failure, Solved, Solver, space_from};
use crate::plan::{Goal, NodeId, Subject};
use crate::pointwise::{Cursor, Interrupt, Read, Reader};
use crate::simulator::race;

/// What a step costs beyond its improbability, so that a line of certain steps does not take all
/// the room.
const COST_OF_STEP: f64 = 1e-3;
/// The steps of all runs, for each state that may be added.
const STEPS_PER_STATE: usize = 8;
/// Among fewer states than this, the best paths are good enough.
const FEWEST_FOR_RUNS: usize = 1 << 12;
/// The runs that show whether a part is worth solving, and the mean steps of long ones.
const TRIAL_RUNS: usize = 4096;
const LONG_RUN: usize = 200;

#[derive(Clone)]
enum Row {
    Unknown,
    /// The query's path ends in the state.
    End,
    Edges(Range<usize>),
}

pub(crate) struct Probe {
    space: Space,
    subject: Subject,
    /// The time that the query looks ahead.
    horizon: f64,
    roots: usize,
    edges: Vec<Edge>,
    rows: Vec<Row>,
    /// Minus the logarithm of the probability of getting to each state, as far as is known. They
    /// are kept as bits, which order as the numbers do.
    costs: Vec<u64>,
    queue: BinaryHeap<Reverse<(u64, u32)>>,
    random: StdRng,
    runs: usize,
    /// How often the runs have been in each state.
    visits: Vec<u32>,
    /// The latest state to be expanded.
    state: State,
}

/// Whether a condition is known to have this value already. A query inside it is not waited for.
fn is_known(reader: &mut Reader, node: NodeId, at: Cursor, truth: bool) -> Read<bool> {
    match reader.truth(node, at) {
        Err(Interrupt::Pending) => Ok(false),
        verdict => Ok(verdict? == Some(truth)),
    }
}

impl Probe {
    /// The roots must be distinct; they get the first numbers.
    pub(crate) fn new(roots: &[State], subject: Subject, time: f64) -> Probe {
        let delay = match subject {
            Subject::Until(until) => until.delay,
            Subject::Always { delay, .. } => delay,
            _ => None,
        };
        Probe {
            space: space_from(roots),
            subject,
            horizon: (time + delay.map_or(0.0, |delay| delay.0)).max(f64::MIN_POSITIVE),
            roots: roots.len(),
            edges: Vec::new(),
            rows: vec![Row::Unknown; roots.len()],
            costs: vec![0; roots.len()],
            queue: (0..roots.len() as u32).map(|root| Reverse((0, root))).collect(),
            random: StdRng::seed_from_u64(0),
            runs: 0,
            visits: vec![0; roots.len()],
            state: State::new(),
        }
    }

    /// Whether every state that matters to the query has been expanded.
    pub(crate) fn is_finished(&self) -> bool {
        self.queue.is_empty()
    }

    /// Whether the query's path has ended in this state.
    fn ends_at(&self, reader: &mut Reader, at: Cursor) -> Read<bool> {
        match self.subject {
            Subject::Until(until) => Ok(is_known(reader, until.hold, at, false)?
                || matches!(until.goal, Goal::State(goal) if until.delay.is_none() && is_known(reader, goal, at, true)?)),
            Subject::Always { hold, delay: None } => is_known(reader, hold, at, false),
            Subject::RewardUntil { goal, .. } => is_known(reader, goal, at, true),
            _ => Ok(false),
        }
    }

    /// Whether the query's path may go on along this edge.
    fn follows(&self, reader: &mut Reader, edge: Edge) -> bool {
        let Subject::Until(until) = self.subject else { return true };
        let label = self.space.label(edge.kind);
        let wins = match until.goal {
            Goal::Step(last) if until.delay.is_none() => {
                let hits = reader.plan.label_hits(reader.rules, last, label);
                reader
                    .plan
                    .hit(hits, 0)
                    .is_some_and(|hit| reader.plan.known(hit.rest) == Some(Some(true).into()))
            }
            _ => false,
        };
        !wins && until.during.is_none_or(|during| reader.lets_pass(during, label))
    }

    /// The edges of a state, which is expanded if it has not been. It has none if the path ends.
    fn row(&mut self, reader: &mut Reader, number: u32) -> Read<Range<usize>> {
        match &self.rows[number as usize] {
            Row::Edges(edges) => return Ok(edges.clone()),
            Row::End => return Ok(0..0),
            Row::Unknown => self.space.load(number, &mut self.state),
        }
        if self.ends_at(reader, Cursor::detached(&self.state))? {
            self.rows[number as usize] = Row::End;
            return Ok(0..0);
        }
        let start = self.edges.len();
        self.space.expand(reader.rules, number, &mut self.edges)?;
        let edges = start..self.edges.len();
        self.rows.resize(self.space.states(), Row::Unknown);
        self.costs.resize(self.space.states(), u64::MAX);
        self.visits.resize(self.space.states(), 0);
        self.rows[number as usize] = Row::Edges(edges.clone());
        reader.budget.set_states(self.space.states());
        reader
            .tick(16 + edges.len() * self.state.len() + reader.rules.world().evaluator.spent())?;
        Ok(edges)
    }

    /// Queues the targets of a state that have not been expanded, if it gives them a better path.
    fn queue_targets(&mut self, reader: &mut Reader, number: u32, cost: f64) -> Read<()> {
        let edges = self.row(reader, number)?;
        let rate = |edge: &Edge| self.space.chain().rate(edge.kind);
        let leaving = self.edges[edges.clone()].iter().filter(|edge| edge.target != number);
        let total = self.horizon.recip() + leaving.map(rate).sum::<f64>();
        for &edge in &self.edges[edges.clone()] {
            let target = edge.target as usize;
            if !matches!(self.rows[target], Row::Unknown) {
                continue;
            }
            let surprise = (total / rate(&edge)).ln().clamp(0.0, 1e3);
            let further = (cost + surprise + COST_OF_STEP).to_bits();
            if further < self.costs[target] && self.follows(reader, edge) {
                self.costs[target] = further;
                self.queue.push(Reverse((further, edge.target)));
            }
        }
        reader.tick(edges.len())
    }

    /// The next state of a run and when it gets there, which is never if its path ends.
    fn next(&mut self, reader: &mut Reader, edges: Range<usize>, now: f64) -> (u32, f64) {
        let row = &self.edges[edges];
        let rates = row.iter().map(|edge| self.space.chain().rate(edge.kind));
        match race(rates, &mut self.random) {
            Some((winner, delay)) if self.follows(reader, row[winner]) => {
                (row[winner].target, now + delay)
            }
            _ => (0, f64::INFINITY),
        }
    }

    /// Follows random runs, until they have taken so many `steps` or more than `size` states are
    /// known.
    fn follow_runs(&mut self, reader: &mut Reader, steps: usize, size: usize) -> Read<()> {
        let (mut state, mut now) = (0, f64::INFINITY);
        for _ in 0..steps {
            if self.space.states() > size {
                break;
            }
            if now > self.horizon {
                state = (self.runs % self.roots) as u32;
                now = 0.0;
                self.runs += 1;
            }
            let edges = self.row(reader, state)?;
            self.visits[state as usize] = self.visits[state as usize].saturating_add(1);
            reader.tick(edges.len())?;
            (state, now) = self.next(reader, edges, now);
        }
        for state in 0..self.space.states() {
            if self.visits[state] > 0 {
                let cost = (self.runs as f64 / f64::from(self.visits[state])).ln().max(0.0);
                self.queue_targets(reader, state as u32, cost)?;
            }
        }
        Ok(())
    }

    fn explore(&mut self, reader: &mut Reader, size: usize) -> Read<()> {
        if self.horizon.is_finite() && size >= FEWEST_FOR_RUNS {
            let room = size.saturating_sub(self.space.states());
            self.follow_runs(reader, STEPS_PER_STATE * room, size - room / 2)?;
        }
        while self.space.states() <= size
            && let Some(Reverse((cost, number))) = self.queue.pop()
        {
            if cost == self.costs[number as usize] {
                self.queue_targets(reader, number, f64::from_bits(cost))?;
            }
        }
        Ok(())
    }

    /// Goes on until more than `size` states are known.
    pub(crate) fn grow(&mut self, solver: &mut Solver, size: usize) -> Solved<()> {
        solver.budget.set_phase("exploring on the fly");
        info!("exploring on the fly");
        let started = Instant::now();
        match self.explore(&mut solver.reader(None), size) {
            Ok(()) | Err(Interrupt::Pending) => {}
            Err(Interrupt::Stopped(stop)) => return Err(stop.into()),
            Err(Interrupt::Error(error)) => {
                return Err(Failure::Error { error, state: self.state.clone(), number: None });
            }
        }
        info!(
            "exploring on the fly took {:.1?}: {} states",
            started.elapsed(),
            self.space.states()
        );
        Ok(())
    }

    /// The states that are known, with the rows that are.
    pub(crate) fn part(&self, budget: &Budget) -> Result<Space, Stop> {
        let row_of = |state: u32| match &self.rows[state as usize] {
            Row::Edges(own) => Some(&self.edges[own.clone()]),
            Row::Unknown | Row::End => None,
        };
        self.space.breadth_first(self.roots, row_of, budget)
    }

    /// The share of some random runs that come to a state which has not been expanded. None unless
    /// runs are long, so that solving takes far longer than finding this out.
    pub(crate) fn escaping_share(&mut self, solver: &mut Solver) -> Solved<Option<f64>> {
        if self.horizon.is_infinite() {
            return Ok(None);
        }
        let (mut steps, mut escaped) = (0, 0);
        let mut reader = solver.reader(None);
        for run in 0..TRIAL_RUNS {
            let (mut state, mut now) = ((run % self.roots) as u32, 0.0);
            while now <= self.horizon {
                let Row::Edges(edges) = &self.rows[state as usize] else {
                    escaped += usize::from(matches!(self.rows[state as usize], Row::Unknown));
                    break;
                };
                steps += 1;
                if steps > STEPS_PER_STATE * self.space.states() {
                    return Ok((run >= TRIAL_RUNS / 64).then(|| escaped as f64 / run as f64));
                }
                (state, now) = self.next(&mut reader, edges.clone(), now);
            }
            reader.budget.check()?;
        }
        Ok((steps > LONG_RUN * TRIAL_RUNS).then(|| escaped as f64 / TRIAL_RUNS as f64))
    }
}
