//! Explores only what one query needs, the likeliest states first.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;
use std::time::Instant;

use stoklaim_calculi::{Space, State};
use stoklaim_markov::Edge;
use tracing::info;

use super::{Failure, Solved, Solver, space_from};
use crate::plan::{Goal, NodeId, Subject};
use crate::pointwise::{Cursor, Interrupt, Reader};

/// What a step costs beyond its improbability, so that a line of certain steps does not take all
/// the room.
const COST_OF_STEP: f64 = 1e-3;

pub(crate) struct Probe {
    pub space: Space,
    subject: Subject,
    /// One over the time that the query looks ahead.
    haste: f64,
    edges: Vec<Edge>,
    rows: Vec<Option<Range<usize>>>,
    /// Minus the logarithm of the probability of the best path so far, as bits, which order as the
    /// numbers do.
    costs: Vec<u64>,
    queue: BinaryHeap<Reverse<(u64, u32)>>,
}

/// Whether a condition is known to have this value already. A query inside it is not waited for.
fn is_known(reader: &mut Reader, node: NodeId, at: Cursor, truth: bool) -> Result<bool, Interrupt> {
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
            haste: 1.0 / (time + delay.map_or(0.0, |delay| delay.0)).max(f64::MIN_POSITIVE),
            edges: Vec::new(),
            rows: vec![None; roots.len()],
            costs: vec![0; roots.len()],
            queue: (0..roots.len() as u32).map(|root| Reverse((0, root))).collect(),
        }
    }

    /// Whether every state that matters to the query has been expanded.
    pub(crate) fn is_finished(&self) -> bool {
        self.queue.is_empty()
    }

    /// Whether the query's path has ended in this state.
    fn ends_at(&self, reader: &mut Reader, at: Cursor) -> Result<bool, Interrupt> {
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

    fn expand(&mut self, reader: &mut Reader, number: u32, state: &State) -> Result<(), Interrupt> {
        if self.ends_at(reader, Cursor::detached(state))? {
            return Ok(());
        }
        let start = self.edges.len();
        self.space.expand(reader.rules, number, &mut self.edges)?;
        self.rows.resize(self.space.states(), None);
        self.costs.resize(self.space.states(), u64::MAX);
        self.rows[number as usize] = Some(start..self.edges.len());
        let row = &self.edges[start..];
        let leaving = row.iter().filter(|edge| edge.target != number);
        let total: f64 =
            self.haste + leaving.map(|edge| self.space.chain().rate(edge.kind)).sum::<f64>();
        for &edge in row {
            let surprise = (total / self.space.chain().rate(edge.kind)).ln().clamp(0.0, 1e3);
            let cost =
                (f64::from_bits(self.costs[number as usize]) + surprise + COST_OF_STEP).to_bits();
            if cost < self.costs[edge.target as usize] && self.follows(reader, edge) {
                self.costs[edge.target as usize] = cost;
                self.queue.push(Reverse((cost, edge.target)));
            }
        }
        reader.tick(16 + row.len() * state.len() + reader.rules.world().evaluator.spent())
    }

    /// Goes on until more than `size` states are known, and gives the space the rows found.
    pub(crate) fn grow(&mut self, solver: &mut Solver, size: usize) -> Solved<()> {
        solver.budget.set_phase("exploring on the fly");
        info!("exploring on the fly");
        let started = Instant::now();
        let (mut reader, mut state) = (solver.reader(None), State::new());
        while self.space.states() <= size
            && let Some(Reverse((cost, number))) = self.queue.pop()
        {
            if cost != self.costs[number as usize] {
                continue;
            }
            self.space.load(number, &mut state);
            match self.expand(&mut reader, number, &state) {
                Ok(()) | Err(Interrupt::Pending) => reader.budget.set_states(self.space.states()),
                Err(Interrupt::Stopped(stop)) => return Err(stop.into()),
                Err(Interrupt::Error(error)) => {
                    return Err(Failure::Error { error, state, number: None });
                }
            }
        }
        let Probe { space, rows, edges, .. } = self;
        space.set_rows(|state| Some(&edges[rows[state as usize].clone()?]));
        info!("exploring on the fly took {:.1?}: {} states", started.elapsed(), space.states());
        Ok(())
    }
}
