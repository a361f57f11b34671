//! Statistical checking: queries answered from random runs, with confidence intervals in place of
//! bounds.

mod intervals;
mod runs;

use std::hash::BuildHasher;
use std::time::Instant;

use rand::SeedableRng;
use rand::rngs::StdRng;
use rayon::prelude::*;
use rustc_hash::{FxBuildHasher, FxHashSet};
use stoklaim_calculi::{Rules, State, Steps};
use stoklaim_markov::Budget;
use stoklaim_model::Comparison;

use self::intervals::Summary;
use self::runs::Runner;
use crate::Engine;
use crate::interval::Interval;
use crate::plan::{NodeId, Op, Plan, Query, Subject};
use crate::pointwise::{Interrupt, Reader, Spares};
use crate::solve::{Detached, Failure, Group, Solved, Solver};
use crate::view::view;

/// The runs of one batch. A batch has its own seed and its own copy of the rules, so the result
/// does not depend on the number of threads, and what its runs have built is freed when it ends.
const BATCH: u64 = 256;
/// The batches whose results are held at once.
const WAVE: u64 = 64;

/// How many estimates there are must be known beforehand, since they share the risk of error.
pub(crate) const UNFORESEEN: &str = "cannot do a query under `->`, a modality or the matches of an \
                                     atom, or with arguments that depend on the state";

/// The runs for one query from one state.
struct Experiment<'a> {
    plan: &'a Plan,
    rules: &'a dyn Rules,
    query: Query,
    root: &'a State,
    seed: [u64; 2],
    most_runs: u64,
    budget: &'a Budget,
}

impl Experiment<'_> {
    fn batch(&self, index: u64, runs: u64) -> Solved<Summary> {
        self.budget.check()?;
        let mut seed = [0; 32];
        for (bytes, word) in seed.chunks_mut(8).zip([self.seed[0], self.seed[1], index]) {
            bytes.copy_from_slice(&word.to_le_bytes());
        }
        let (plan, rules) = (&mut self.plan.clone(), &mut *self.rules.duplicate());
        let (detached, spares) = (&mut Detached::default(), &mut Spares::default());
        let reader = Reader { plan, rules, region: None, detached, spares, budget: self.budget };
        let mut runner = Runner {
            reader,
            random: StdRng::from_seed(seed),
            state: State::new(),
            steps: Steps::default(),
            next: State::new(),
        };
        (0..runs).try_fold(Summary::EMPTY, |summary, _| {
            runner.state.clone_from(self.root);
            match runner.sample(self.query) {
                Ok(sample) if sample.is_finite() => Ok(summary.merge(Summary::of(sample))),
                Ok(_) => Err(Failure::Refused("the statistical engine needs finite rewards".into())),
                Err(Interrupt::Stopped(stop)) => Err(stop.into()),
                Err(Interrupt::Pending) => Err(Failure::Refused(
                    "the statistical engine cannot do one `P`, `S` or `R` inside another; use the numeric engine"
                        .into(),
                )),
                Err(Interrupt::Error(mut error)) => {
                    // The state's items are this batch's own, so it is written out here.
                    let state = view(runner.reader.rules, &runner.state);
                    let cause = &error.message;
                    error.message = format!("{cause}, where a run came to `{state}` from its start");
                    Err(Failure::Error { error, state: self.root.clone(), number: None })
                }
            }
        })
    }

    /// Adds the runs numbered from `summary.count`, a whole number of batches, up to `runs`.
    fn extend(&self, mut summary: Summary, runs: u64) -> Solved<Summary> {
        while (summary.count as u64) < runs {
            let first = summary.count as u64 / BATCH;
            let batches = (first..runs.div_ceil(BATCH).min(first + WAVE)).into_par_iter();
            let results: Vec<_> =
                batches.map(|index| self.batch(index, BATCH.min(runs - index * BATCH))).collect();
            summary = results
                .into_iter()
                .try_fold(summary, |summary, result| Solved::Ok(summary.merge(result?)))?;
            self.budget.set_states(summary.count as usize);
            self.budget.set_share(summary.count / self.most_runs as f64);
        }
        Ok(summary)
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
            let message = format!("the statistical engine {reason}; use the numeric engine");
            return Err(Failure::Refused(message));
        }
        let in_roots = |&node| roots.iter().map(|root| self.estimate_one(node, root)).collect();
        group.nodes.iter().map(in_roots).collect()
    }

    fn obstacle(&self, group: &Group) -> Option<&'static str> {
        match group.question.subject {
            Subject::Extreme { .. } => {
                Some("cannot do `min` and `max`, since runs may miss the state that decides them")
            }
            Subject::LongRun(reward) if matches!(self.plan.op(reward), Op::Flow(_)) => {
                Some("cannot do `after`, which is about the long run")
            }
            _ if group.times.iter().any(|time| time.is_infinite()) => {
                Some("needs a time bound, as in `F<=10` or `C<=10`")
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
        let range = self.plan.range_of(query);
        let experiment = Experiment {
            plan: &self.plan,
            rules: self.rules,
            query,
            root,
            seed,
            most_runs: samples,
            budget: self.budget,
        };
        // A sequential test looks whenever the runs have doubled, and spends an equal part of the
        // risk on each look.
        let early = std::iter::successors(query.question.threshold.map(|_| BATCH), |runs| {
            runs.checked_mul(2)
        });
        let looks: Vec<u64> =
            early.take_while(|&runs| runs < samples).chain([samples.max(1)]).collect();
        let risk = (1.0 - confidence) / (looks.len() * self.estimates_per_formula.max(1)) as f64;
        let is_proportion = match query.question.subject {
            Subject::Until(_) | Subject::Always { .. } => true,
            Subject::At(reward) => self.plan.is_condition(reward),
            _ => false,
        };
        let is_bounded = range.is_bounded();
        self.budget.set_phase("simulating");
        tracing::info!("simulating");
        let started = Instant::now();
        let (mut summary, mut interval) = (Summary::EMPTY, None);
        for runs in looks {
            summary = experiment.extend(summary, runs)?;
            interval = match (is_proportion, is_bounded) {
                (true, _) => Some(summary.proportion(risk)),
                (_, true) => Some(summary.bounded(range, risk)),
                _ => summary.approximate(range, risk),
            };
            let (lower, upper) = interval.unwrap_or(range).ends();
            tracing::info!("{runs} runs took {:.1?}: {:?}", started.elapsed(), [lower, upper]);
            let settles = |interval: Interval, threshold: f64| {
                interval.compare(Comparison::Equal, Interval::point(threshold)).is_some()
            };
            if interval
                .zip(query.question.threshold)
                .is_some_and(|(interval, threshold)| settles(interval, threshold.0))
            {
                break;
            }
        }
        self.notes.methods.insert(match (is_proportion, is_bounded) {
            (true, _) => "simulation with a Clopper-Pearson interval",
            (_, true) => "simulation with an empirical Bernstein interval",
            _ => "simulation with a normal interval",
        });
        self.notes.methods.extend(query.question.threshold.map(|_| "sequential test"));
        if interval.is_none() {
            self.notes.shortfall =
                Some("nearly all runs gave the same value, so rare ones may decide the mean; take more samples".into());
        }
        self.notes.estimates.push((node, summary.mean));
        Ok(interval.unwrap_or(range))
    }
}
