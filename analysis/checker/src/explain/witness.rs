//! The most probable run behind a verdict.

use stoklaim_calculi::Space;
use stoklaim_markov::{self as markov, Edge, Request, Scope, StateSet};
use stoklaim_model::{Comparison, Origin};

use super::paths::{Path, likeliest_path, likeliest_path_in_time, probability};
use super::trace;
use crate::folding::fold;
use crate::plan::{Goal, NodeId, Op, Query, Question, Subject, Until};
use crate::pointwise::Target;
use crate::reading::Reading;
use crate::solve::{Probe, Region, Side, Solved, Solver};
use crate::view::view;
use crate::{Trace, Witness};

/// How far a chain that is not complete is searched.
const LARGEST_SEARCH: usize = 1 << 18;

/// What a search found. Without a `probability`, that of the races is meant.
struct Run {
    path: Path,
    summary: String,
    probability: Option<f64>,
}

impl Run {
    /// `is_timed` if the query looks at the clock, which this run does not.
    fn untimed(path: Path, summary: &str, is_timed: bool) -> Run {
        Run {
            path,
            summary: format!("{summary}{}", if is_timed { ", at whatever time" } else { "" }),
            probability: None,
        }
    }
}

fn extreme_summary(is_high: bool) -> &'static str {
    match is_high {
        true => "the most probable run to a state with the highest reward",
        false => "the most probable run to a state with the lowest reward",
    }
}

impl Solver<'_> {
    pub(crate) fn witness(&mut self, node: NodeId) -> Solved<Option<Witness>> {
        let Some(verdict) = self.verdict(node)? else { return Ok(None) };
        let found = self.explain(node, verdict)?;
        // The reason then lies in another model, whose runs cannot be replayed on this one.
        if found.is_none() && !self.detached.replies.is_empty() {
            return Ok(None);
        }
        Ok(Some(found.unwrap_or_else(|| Witness {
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
                    Op::If => {
                        vec![operands[if self.verdict(operands[0])? == Some(true) { 1 } else { 2 }]]
                    }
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
                        if reader.leads_on(actions, decisive, space.label(edge.kind), target)?
                            == Some(decisive)
                        {
                            found.get_or_insert_with(|| vec![(root, position)]);
                        }
                    }
                    Ok(())
                })?;
                let summary = format!("after this step the rest of the formula is {verdict}");
                Ok(found
                    .and_then(|path| self.write_out(&space, Run::untimed(path, &summary, false))))
            }
            _ => Ok(None),
        }
    }

    /// A run of the kind that makes a query's value high, or low.
    fn explain_query(
        &mut self,
        query: Query,
        is_high: bool,
        origin: Origin,
    ) -> Solved<Option<Witness>> {
        let search = |solver: &mut Self, region: &mut Region| {
            let found = solver.search(region, query, is_high, origin)?;
            Ok(found.and_then(|run| solver.write_out(region.space, run)))
        };
        self.with_whole(search).unwrap_or_else(|| {
            let mut root = self.initial.to_vec();
            fold(self.rules, &mut root);
            let mut probe = Probe::new(&[root], query.question.subject, query.time.0);
            probe.grow(self, LARGEST_SEARCH.min(self.settings.max_states))?;
            search(self, &mut Region::new(&probe.part(self.budget)?, false))
        })
    }

    fn search(
        &mut self,
        region: &mut Region,
        query: Query,
        is_high: bool,
        origin: Origin,
    ) -> Solved<Option<Run>> {
        let anything = self.plan.constant(Reading::TRUE, origin);
        let eventually =
            |goal| Until { hold: anything, during: None, delay: None, goal: Goal::State(goal) };
        let Question { subject, threshold, .. } = query.question;
        let in_time = threshold.filter(|_| query.time.0.is_finite()).map(|threshold| threshold.0);
        match subject {
            Subject::Until(until) if is_high => {
                self.search_goal(region, until, query.time.0, "the goal")
            }
            Subject::Until(until) => self.search_failure(region, until, in_time),
            Subject::RewardUntil { goal, .. } if is_high => {
                self.search_failure(region, eventually(goal), None)
            }
            Subject::RewardUntil { goal, .. } => {
                self.search_goal(region, eventually(goal), f64::INFINITY, "the goal")
            }
            Subject::Always { .. } if is_high => Ok(None),
            // No one run shows that the greatest value is low, or the least high.
            Subject::Extreme { is_greatest, .. } if is_greatest != is_high => Ok(None),
            Subject::Extreme { reward, among, .. } => {
                let among = self.marks(region, among)?.must;
                let mut values = vec![0.0; among.len()];
                self.in_each(region, among.ones(), |reader, state, at| {
                    values[state as usize] = reader.quantity(reward, at)?.lower.at;
                    Ok(())
                })?;
                let path = self.path_to_extreme(region, &values, &among, is_high)?;
                Ok(path.map(|(path, _)| Run::untimed(path, extreme_summary(is_high), false)))
            }
            Subject::Always { hold, delay } => {
                let broken = self.plan.node(Op::Not, &[hold], origin);
                let until = Until { delay, ..eventually(broken) };
                self.search_goal(region, until, query.time.0, "a state that breaks the condition")
            }
            Subject::LongRun(reward) | Subject::At(reward) | Subject::UpTo(reward) => {
                let (chain, values) = (region.space.chain(), self.values(region, reward)?.lower);
                let candidates = match subject {
                    Subject::LongRun(_) => markov::recurrent_states(chain, self.budget)?,
                    _ => (0..chain.states()).collect(),
                };
                let found = self.path_to_extreme(region, &values, &candidates, is_high)?;
                let Some((path, extreme)) = found else { return Ok(None) };
                let summary = match self.plan.is_condition(reward) {
                    true if extreme.abs() == 1.0 => {
                        "the most probable run to a state where the condition holds"
                    }
                    true => "the most probable run to a state where the condition fails",
                    false => extreme_summary(is_high),
                };
                Ok(Some(Run::untimed(path, summary, !matches!(subject, Subject::LongRun(_)))))
            }
        }
    }

    /// The likeliest path to a candidate with the highest or the lowest value, and that value up to
    /// its sign.
    fn path_to_extreme(
        &mut self,
        region: &Region,
        values: &[f64],
        candidates: &StateSet,
        is_high: bool,
    ) -> Solved<Option<(Path, f64)>> {
        let signed = |state: usize| if is_high { values[state] } else { -values[state] };
        let extreme = candidates.ones().map(signed).fold(f64::NEG_INFINITY, f64::max);
        let targets = candidates.ones().filter(|&state| signed(state) == extreme).collect();
        let path = likeliest_path(region.space.chain(), |_| true, &targets, 0.0, self.budget)?;
        Ok(path.map(|path| (path, extreme)))
    }

    /// `time` is the length of the window.
    fn search_goal(
        &mut self,
        region: &mut Region,
        until: Until,
        time: f64,
        place: &str,
    ) -> Solved<Option<Run>> {
        let race = self.race(region, until)?;
        let (chain, allowed, goal) = race.problem(Side::Lower, self.budget)?;
        let passable = |state| allowed.contains(state);
        if time.is_finite() && until.delay.is_none() {
            let summary = format!("the most probable run found to {place} in time");
            let found = likeliest_path_in_time(&chain, passable, &goal, time, self.budget)?;
            return Ok(found.map(|(path, probability)| Run {
                path,
                summary,
                probability: Some(probability),
            }));
        }
        let path = likeliest_path(&chain, passable, &goal, 0.0, self.budget)?;
        Ok(path.map(|path| {
            Run::untimed(path, &format!("the most probable run to {place}"), until.delay.is_some())
        }))
    }

    /// `in_time` is the threshold of a window with an end. If only that end keeps the value below
    /// it, the goal is not lost.
    fn search_failure(
        &mut self,
        region: &mut Region,
        until: Until,
        in_time: Option<f64>,
    ) -> Solved<Option<Run>> {
        let race = self.race(region, until)?;
        let (chain, allowed, goal) = race.problem(Side::Upper, self.budget)?;
        let precision = if in_time.is_some() { 1e-3 } else { f64::INFINITY };
        let request =
            Request { scope: Scope::All, precision, threshold: in_time, budget: self.budget };
        let chances = markov::reach_eventually(&chain, &allowed, &goal, &request)?;
        let lost =
            (0..chain.states()).filter(|&state| chances.bounds(state as u32).1 == 0.0).collect();
        let passable = |state| allowed.contains(state) && !goal.contains(state);
        if in_time.is_none_or(|threshold| chances.bounds(0).0 <= threshold)
            && let Some(path) = likeliest_path(&chain, passable, &lost, 0.0, self.budget)?
        {
            return Ok(Some(Run::untimed(
                path,
                "the most probable run after which the goal can no longer be reached",
                false,
            )));
        }
        let (chain, allowed, goal) = race.problem(Side::Lower, self.budget)?;
        let summary = "the goal is within reach, but not often enough in time; this is the most probable run to it";
        let path =
            likeliest_path(&chain, |state| allowed.contains(state), &goal, 0.0, self.budget)?;
        Ok(path.map(|path| Run::untimed(path, summary, false)))
    }

    fn write_out(&mut self, space: &Space, run: Run) -> Option<Witness> {
        let edges: Vec<Edge> =
            run.path.iter().map(|&(state, position)| space.chain().row(state)[position]).collect();
        let trace = trace(self.rules, space, &edges)?;
        let of_races = probability(space.chain(), &run.path);
        let mut probability = run.probability.unwrap_or(of_races);
        let mut summary = run.summary;
        if self.rules.orbits().is_some_and(|orbits| orbits.is_folded(&space.state(0))) {
            // The path stands for many runs, which all take the same times.
            let own: f64 = trace.steps.iter().map(|step| step.action.probability).product();
            probability = if of_races > 0.0 { own * (probability / of_races) } else { 0.0 };
            summary += ", up to symmetry";
        }
        Some(Witness { summary, probability, trace })
    }
}
