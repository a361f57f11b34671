//! Statistical checking: queries answered from random runs, with confidence intervals in place of
//! bounds.

mod experiment;
mod intervals;
mod long_run;
mod measures;
mod monitor;
mod runner;
mod runs;

use std::hash::BuildHasher;
use std::time::Instant;

use rustc_hash::{FxBuildHasher, FxHashSet};
use stoklaim_calculi::State;
use stoklaim_model::Comparison;

use self::experiment::{BATCH, Experiment, Tally, refusal};
use self::long_run::{RewardMeter, unsettled};
use crate::Engine;
use crate::interval::Interval;
use crate::plan::{Goal, NodeId, Op, Plan, Query, Subject};
use crate::solve::{Group, Solved, Solver};

/// How many estimates there are must be known beforehand, since they share the risk of error.
pub(crate) const UNFORESEEN: &str = "cannot do a query under `->`, a modality or the matches of an \
                                     atom, or with arguments that depend on the state";

const PROPORTION: &str = "simulation with a Clopper-Pearson interval";
const BOUNDED: &str = "simulation with an empirical Bernstein interval";
const NORMAL: &str = "simulation with a normal interval";
const REPLICATED: &str = "simulation with a warm-up and independent replications";
/// The methods whose intervals may hold the true value less often than their confidence says.
pub(crate) const APPROXIMATE: [&str; 2] = [NORMAL, REPLICATED];

const TOO_RARE: &str =
    "nearly all runs gave the same value, so rare ones may decide the mean; take more samples";

struct Estimate {
    mean: f64,
    /// An error says why the samples give none.
    interval: Result<Interval, String>,
    method: &'static str,
}

/// The nodes that the runs of a query read in every state.
fn operands(plan: &Plan, subject: Subject) -> Vec<NodeId> {
    match subject {
        Subject::Until(until) => match until.goal {
            Goal::State(goal) => vec![until.hold, goal],
            Goal::Step(last) => [until.hold].into_iter().chain(plan.fixed_rest(last)).collect(),
        },
        Subject::Always { hold: node, .. } | Subject::LongRun(node) | Subject::UpTo(node) => {
            vec![node]
        }
        Subject::RewardUntil { reward, goal } => vec![reward, goal],
        Subject::At(reward) => vec![reward],
        Subject::Extreme { .. } => Vec::new(),
    }
}

impl Experiment<'_> {
    /// From independent samples. A sequential test looks whenever the runs have doubled, and spends
    /// an equal part of the risk on each look.
    fn sample(&self, query: Query, samples: u64, risk: f64) -> Solved<Estimate> {
        let threshold = query.question.threshold.map(|threshold| Interval::point(threshold.0));
        let early = std::iter::successors(threshold.map(|_| BATCH), |runs| runs.checked_mul(2));
        let looks: Vec<u64> =
            early.take_while(|&runs| runs < samples).chain([samples.max(1)]).collect();
        let risk = risk / looks.len() as f64;
        let range = self.plan.range_of(query);
        let method = match query.question.subject {
            Subject::Until(_) | Subject::Always { .. } => PROPORTION,
            Subject::At(reward) if self.plan.is_condition(reward) => PROPORTION,
            _ if range.is_bounded() => BOUNDED,
            _ => NORMAL,
        };
        let started = Instant::now();
        let mut tally = Tally::EMPTY;
        let mut interval = None;
        for runs in looks {
            tally = self.extend(query, tally, runs, samples)?;
            if tally.has_missed {
                let interval = Ok(Interval::point(f64::INFINITY));
                return Ok(Estimate { mean: f64::INFINITY, interval, method: "simulation" });
            }
            interval = match method {
                PROPORTION => Some(tally.summary.proportion(tally.unfinished, risk)),
                _ if tally.unfinished > 0 => return Err(self.never_ends()),
                BOUNDED => Some(tally.summary.bounded(range, risk)),
                _ => tally.summary.approximate(range, risk),
            };
            let (lower, upper) = interval.unwrap_or(range).ends();
            tracing::info!("{runs} runs took {:.1?}: {:?}", started.elapsed(), [lower, upper]);
            let verdict =
                |(found, threshold): (Interval, _)| found.compare(Comparison::Equal, threshold);
            if interval.zip(threshold).and_then(verdict).is_some() {
                break;
            }
        }
        let interval = interval.ok_or_else(|| TOO_RARE.to_owned());
        Ok(Estimate { mean: tally.summary.mean, interval, method })
    }

    fn long_run(&self, reward: NodeId, samples: u64, risk: f64) -> Solved<Estimate> {
        let found = self.replicate(samples, || RewardMeter::new(reward))?;
        let series = found.series[&()];
        if !series.means.mean.is_finite() {
            return Err(refusal("needs finite rewards"));
        }
        let range = self.plan.range(reward);
        let interval = match series.means.approximate(range, risk) {
            _ if series.drifts(1) => Err(unsettled(found.steps)),
            Some(interval) => Ok(interval),
            // Whatever would change the reward may take longer than these runs.
            None if found.are_endless() && series.means.is_constant() && !range.is_point() => {
                Err(TOO_RARE.to_owned())
            }
            None if range.is_bounded() => Ok(series.means.bounded(range, risk)),
            None => Err(TOO_RARE.to_owned()),
        };
        let (least, most) = range.ends();
        Ok(Estimate { mean: series.means.mean.clamp(least, most), interval, method: REPLICATED })
    }
}

impl Solver<'_> {
    /// Counts the estimates that one formula may rest on, since the risk of error is shared among
    /// them.
    pub(crate) fn prepare_estimates(&mut self, formulas: impl Iterator<Item = NodeId>) {
        for formula in formulas {
            let (mut pending, mut seen, mut queries) =
                (vec![(formula, 0)], FxHashSet::default(), 0);
            while let Some((node, changes)) = pending.pop() {
                // A `with` shares its own part of the risk among the estimates inside it.
                let is_estimate = matches!(self.plan.op(node), Op::Query(_) | Op::Inquiry(_));
                queries += usize::from(is_estimate);
                // Under a production a query is about another net, and so is another estimate.
                let changes = match self.plan.op(node) {
                    Op::Produce(..) => FxBuildHasher.hash_one((changes, node)),
                    _ => changes,
                };
                pending.extend(
                    self.plan
                        .operands(node)
                        .iter()
                        .map(|&operand| (operand, changes))
                        .filter(|&next| seen.insert(next)),
                );
                self.foreseen.extend(is_estimate.then_some(node));
            }
            self.estimates_per_formula = self.estimates_per_formula.max(queries);
        }
    }

    /// For each of the group's times, an interval in each root.
    pub(crate) fn estimate(
        &mut self,
        group: &Group,
        roots: &[State],
    ) -> Solved<Vec<Vec<Interval>>> {
        if let Some(reason) = self.obstacle(group) {
            return Err(refusal(&format!("{reason}; use the numeric engine")));
        }
        let in_roots = |&node| roots.iter().map(|root| self.estimate_one(node, root)).collect();
        group.nodes.iter().map(in_roots).collect()
    }

    fn obstacle(&self, group: &Group) -> Option<&'static str> {
        match group.question.subject {
            Subject::Extreme { .. } => {
                Some("cannot do `min` and `max`, since runs may miss the state that decides them")
            }
            _ if !group.nodes.iter().all(|node| self.foreseen.contains(node)) => Some(UNFORESEEN),
            _ => None,
        }
    }

    fn estimate_one(&mut self, node: NodeId, root: &State) -> Solved<Interval> {
        let (Engine::Statistical { confidence, samples, seed }, Some(query)) =
            (self.settings.engine, self.plan.query(node))
        else {
            unreachable!("only the statistical engine estimates, and only queries")
        };
        let (first, spacing) = self.streams;
        let seed = [seed, first + spacing * self.notes.estimates.len() as u64];
        let subject = query.question.subject;
        let watched = operands(&self.plan, subject);
        let experiment = Experiment {
            plan: &self.plan,
            rules: self.rules,
            root,
            watched,
            seed,
            budget: self.budget,
        };
        let risk = (1.0 - confidence) / self.estimates_per_formula.max(1) as f64;
        self.budget.set_phase("simulating");
        tracing::info!("simulating");
        let Estimate { mean, interval, method } = match subject {
            Subject::LongRun(reward) => experiment.long_run(reward, samples, risk)?,
            _ => experiment.sample(query, samples, risk)?,
        };
        self.notes.methods.insert(method);
        if query.question.threshold.is_some() && method != REPLICATED {
            self.notes.methods.insert("sequential test");
        }
        self.notes.estimates.push((node, mean));
        Ok(interval.unwrap_or_else(|shortfall| {
            self.notes.shortfall = Some(shortfall);
            self.plan.range_of(query)
        }))
    }
}
