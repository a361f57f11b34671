//! The most probable run behind a verdict.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use stoklaim_calculi::Space;
use stoklaim_markov::{self as markov, Budget, Chain, Edge, Request, Scope, StateSet};
use stoklaim_model::{Comparison, Origin};

use super::{exit_rate, trace};
use crate::plan::{Goal, NodeId, Op, Query, Question, Subject, Until};
use crate::pointwise::Target;
use crate::reading::Reading;
use crate::solve::{Probe, Region, Side, Solved, Solver};
use crate::view::view;
use crate::{Trace, Witness};

/// How far a chain that is not complete is searched.
const LARGEST_SEARCH: usize = 1 << 18;

/// A path as the states that it leaves, each with the position of the edge in its row.
type Path = Vec<(u32, usize)>;

/// Dijkstra's search from state 0 through `passable` states, by the probabilities of the races.
fn likeliest_path(
    chain: &Chain,
    passable: impl Fn(usize) -> bool,
    targets: &StateSet,
    budget: &Budget,
) -> Solved<Option<Path>> {
    let mut best = vec![(f64::INFINITY, 0, 0); chain.states()];
    best[0].0 = 0.0;
    // The bits of costs, which are never negative, order as the costs do.
    let (mut queue, mut settled) = (BinaryHeap::from([Reverse((0, 0))]), 0);
    while let Some(Reverse((bits, mut state))) = queue.pop() {
        let cost = f64::from_bits(bits);
        if cost > best[state as usize].0 {
            continue;
        }
        if targets.contains(state as usize) {
            let mut path = Path::new();
            while state != 0 {
                let (_, parent, position) = best[state as usize];
                path.push((parent, position as usize));
                state = parent;
            }
            path.reverse();
            return Ok(Some(path));
        }
        settled += 1;
        if settled % 1024 == 0 {
            budget.check()?;
        }
        let row = if passable(state as usize) { chain.row(state) } else { &[] };
        let total: f64 = row.iter().map(|edge| chain.rate(edge.kind)).sum();
        for (position, edge) in (0u32..).zip(row) {
            let further = cost + (total.ln() - chain.rate(edge.kind).ln()).max(0.0);
            if further < best[edge.target as usize].0 {
                best[edge.target as usize] = (further, state, position);
                queue.push(Reverse((further.to_bits(), edge.target)));
            }
        }
    }
    Ok(None)
}

impl Solver<'_> {
    pub(crate) fn witness(&mut self, node: NodeId) -> Solved<Option<Witness>> {
        let Some(verdict) = self.verdict(node)? else { return Ok(None) };
        Ok(Some(self.explain(node, verdict)?.unwrap_or_else(|| Witness {
            summary: format!("it is {verdict} in the initial state"),
            probability: 1.0,
            trace: Trace { initial: view(self.rules, self.initial), steps: Vec::new() },
        })))
    }

    fn verdict(&mut self, node: NodeId) -> Solved<Option<bool>> {
        Ok(self.read_initial(&[node])?.remove(0).ok().and_then(|reading| reading.truth().ok()?))
    }

    fn explain(&mut self, node: NodeId, verdict: bool) -> Solved<Option<Witness>> {
        let (operands, origin) = (self.plan.operands(node).to_vec(), self.plan.origin(node));
        match *self.plan.op(node) {
            Op::Not => self.explain(operands[0], !verdict),
            Op::Junction { .. } | Op::If => {
                let candidates = match *self.plan.op(node) {
                    Op::If => vec![operands[if self.verdict(operands[0])? == Some(true) { 1 } else { 2 }]],
                    _ => operands,
                };
                for operand in candidates {
                    if self.verdict(operand)? == Some(verdict)
                        && let Some(witness) = self.explain(operand, verdict)?
                    {
                        return Ok(Some(witness));
                    }
                }
                Ok(None)
            }
            Op::Compare(comparison) | Op::Bounded(comparison) => {
                let left_is_high = match comparison {
                    Comparison::Greater | Comparison::GreaterOrEqual => verdict,
                    Comparison::Less | Comparison::LessOrEqual => !verdict,
                    Comparison::Equal | Comparison::NotEqual => true,
                };
                match (self.plan.query(operands[0]), self.plan.query(operands[1])) {
                    (Some(query), _) => self.explain_query(query, left_is_high, origin),
                    (_, Some(query)) => self.explain_query(query, !left_is_high, origin),
                    _ => Ok(None),
                }
            }
            Op::Modality { actions, decisive } if decisive == verdict => {
                let mut space = Space::default();
                let (root, mut row) = (space.add(self.initial), Vec::new());
                if space.expand(self.rules, root, &mut row).is_err() {
                    return Ok(None);
                }
                space.set_rows(|state| (state == root).then_some(&row[..]));
                let mut found = None;
                self.in_each(&mut Region::new(&space, false), 0..1, |reader, _, _| {
                    for (position, edge) in row.iter().enumerate() {
                        let target = Target::Numbered(&space, edge.target);
                        if reader.leads_on(actions, decisive, space.label(edge.kind), target)? == Some(decisive) {
                            found.get_or_insert_with(|| vec![(root, position)]);
                        }
                    }
                    Ok(())
                })?;
                let summary = format!("after this step the rest of the formula is {verdict}");
                Ok(found.and_then(|path| self.write_out(&space, &path, &summary)))
            }
            _ => Ok(None),
        }
    }

    /// A run of the kind that makes a query's value high, or low.
    fn explain_query(&mut self, query: Query, is_high: bool, origin: Origin) -> Solved<Option<Witness>> {
        let search = |solver: &mut Self, region: &mut Region| {
            let found = solver.search(region, query, is_high, origin)?;
            Ok(found.and_then(|(path, summary)| solver.write_out(region.space, &path, summary)))
        };
        self.with_whole(search).unwrap_or_else(|| {
            let mut probe = Probe::new(&[self.initial.to_vec()], query.question.subject, query.time.0);
            probe.grow(self, LARGEST_SEARCH.min(self.settings.max_states))?;
            search(self, &mut Region::new(&probe.space, false))
        })
    }

    fn search(
        &mut self,
        region: &mut Region,
        query: Query,
        is_high: bool,
        origin: Origin,
    ) -> Solved<Option<(Path, &'static str)>> {
        let anything = self.plan.constant(Reading::TRUE, origin);
        let eventually = |goal| Until { hold: anything, during: None, delay: None, goal: Goal::State(goal) };
        let Question { subject, threshold, .. } = query.question;
        let in_time = threshold.filter(|_| query.time.0.is_finite()).map(|threshold| threshold.0);
        match subject {
            Subject::Until(until) => self.search_until(region, until, is_high, in_time),
            Subject::RewardUntil { goal, .. } => self.search_until(region, eventually(goal), !is_high, None),
            Subject::Always { hold, .. } => {
                let broken = self.plan.node(Op::Not, &[hold], origin);
                let found = self.search_until(region, eventually(broken), true, None)?.filter(|_| !is_high);
                Ok(found.map(|(path, _)| (path, "the most probable run to a state that breaks the condition")))
            }
            Subject::LongRun(reward) | Subject::At(reward) | Subject::UpTo(reward) => {
                let (chain, values) = (region.space.chain(), self.values(region, reward)?.lower);
                let candidates = match subject {
                    Subject::LongRun(_) => markov::recurrent_states(chain, self.budget)?,
                    _ => (0..chain.states()).collect(),
                };
                let signed = |state: usize| if is_high { values[state] } else { -values[state] };
                let extreme = candidates.ones().map(signed).fold(f64::NEG_INFINITY, f64::max);
                let targets = candidates.ones().filter(|&state| signed(state) == extreme).collect();
                let summary = match (self.plan.is_condition(reward), is_high) {
                    (true, _) if extreme.abs() == 1.0 => "the most probable run to a state where the condition holds",
                    (true, _) => "the most probable run to a state where the condition fails",
                    (false, true) => "the most probable run to a state with the highest reward",
                    (false, false) => "the most probable run to a state with the lowest reward",
                };
                Ok(likeliest_path(chain, |_| true, &targets, self.budget)?.map(|path| (path, summary)))
            }
        }
    }

    /// `in_time` is the threshold of a window with an end. If only that end keeps the value below it, the goal is not lost.
    fn search_until(
        &mut self,
        region: &mut Region,
        until: Until,
        is_high: bool,
        in_time: Option<f64>,
    ) -> Solved<Option<(Path, &'static str)>> {
        let race = self.race(region, until)?;
        if !is_high {
            let (chain, allowed, goal) = race.problem(Side::Upper, self.budget)?;
            let precision = if in_time.is_some() { 1e-3 } else { f64::INFINITY };
            let request = Request { scope: Scope::All, precision, threshold: in_time, budget: self.budget };
            let chances = markov::reach_eventually(&chain, &allowed, &goal, &request)?;
            let lost = (0..chain.states()).filter(|&state| chances.bounds(state as u32).1 == 0.0).collect();
            if in_time.is_none_or(|threshold| chances.bounds(0).0 <= threshold)
                && let Some(path) = likeliest_path(
                    &chain,
                    |state| allowed.contains(state) && !goal.contains(state),
                    &lost,
                    self.budget,
                )?
            {
                return Ok(Some((path, "the most probable run after which the goal can no longer be reached")));
            }
        }
        let (chain, allowed, goal) = race.problem(Side::Lower, self.budget)?;
        let summary = match is_high {
            true => "the most probable run to the goal",
            false => "the goal is within reach, but not often enough in time; this is the most probable run to it",
        };
        Ok(likeliest_path(&chain, |state| allowed.contains(state), &goal, self.budget)?.map(|path| (path, summary)))
    }

    fn write_out(&mut self, space: &Space, path: &Path, summary: &str) -> Option<Witness> {
        let edges: Vec<Edge> = path.iter().map(|&(state, position)| space.chain().row(state)[position]).collect();
        let chances =
            path.iter().zip(&edges).map(|(&(state, _), edge)| space.chain().rate(edge.kind) / exit_rate(space, state));
        Some(Witness {
            summary: summary.to_owned(),
            probability: chances.product(),
            trace: trace(self.rules, space, &edges)?,
        })
    }
}
