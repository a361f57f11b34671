//! Independent runs from one state, in batches on all threads.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rand::SeedableRng;
use rand::rngs::StdRng;
use rayon::prelude::*;
use stoklaim_calculi::{Rules, State};
use stoklaim_markov::Budget;

use super::intervals::Summary;
use super::runner::Runner;
use super::runs::Sample;
use crate::plan::{NodeId, Plan, Query};
use crate::pointwise::{Interrupt, Read, Reader, Spares};
use crate::solve::{Detached, Failure, Solved};
use crate::view::view;

/// The runs of one batch.
pub(super) const BATCH: u64 = 256;
/// The batches whose results are held at once.
const WAVE: u64 = 64;
/// A run with no time bound is given up after so many steps, or so many for each thread and tuple.
const LONGEST_RUN: u64 = 1_000_000;
const LONGEST_RUN_PER_PART: u64 = 1_000;
/// Once so many runs of a batch have been given up, the rest would take long and tell little.
const MOST_UNFINISHED: u64 = 4;

pub(super) struct Experiment<'a> {
    pub plan: &'a Plan,
    pub rules: &'a dyn Rules,
    pub root: &'a State,
    /// The nodes that the runs read in every state.
    pub watched: Vec<NodeId>,
    pub seed: [u64; 2],
    pub budget: &'a Budget,
}

/// What some runs of a query came to.
#[derive(Clone, Copy)]
pub(super) struct Tally {
    /// It has a 0 for each run that has no value.
    pub summary: Summary,
    pub unfinished: u64,
    pub has_missed: bool,
}

impl Tally {
    pub(super) const EMPTY: Tally =
        Tally { summary: Summary::EMPTY, unfinished: 0, has_missed: false };

    fn of(sample: Sample) -> Tally {
        let value = if let Sample::Value(value) = sample { value } else { 0.0 };
        Tally {
            summary: Summary::of(value),
            unfinished: matches!(sample, Sample::Unfinished).into(),
            has_missed: matches!(sample, Sample::Missed),
        }
    }

    fn merge(self, other: Tally) -> Tally {
        Tally {
            summary: self.summary.merge(other.summary),
            unfinished: self.unfinished + other.unfinished,
            has_missed: self.has_missed || other.has_missed,
        }
    }
}

pub(super) fn refusal(reason: &str) -> Failure {
    Failure::Refused(format!("the statistical engine {reason}"))
}

impl Experiment<'_> {
    /// The threads and tuples, or components, that a run starts with.
    pub(super) fn parts(&self) -> u64 {
        self.root.iter().map(|entry| u64::from(entry.copies)).sum()
    }

    /// Does the work of one batch. That has its own seed and its own copy of the rules, so the
    /// result does not depend on the number of threads, and what its runs have built is freed when
    /// it ends.
    pub(super) fn batch<T>(
        &self,
        index: u64,
        work: impl FnOnce(&mut Runner) -> Read<T>,
    ) -> Solved<T> {
        self.budget.check()?;
        let mut seed = [0; 32];
        for (bytes, word) in seed.chunks_mut(8).zip([self.seed[0], self.seed[1], index]) {
            bytes.copy_from_slice(&word.to_le_bytes());
        }
        let (plan, rules) = (&mut self.plan.clone(), &mut *self.rules.duplicate());
        let (detached, spares) = (&mut Detached::default(), &mut Spares::default());
        let reader = Reader { plan, rules, region: None, detached, spares, budget: self.budget };
        let mut runner = Runner::new(reader, self.root, &self.watched, StdRng::from_seed(seed));
        work(&mut runner).map_err(|interrupt| match interrupt {
            Interrupt::Stopped(stop) => stop.into(),
            Interrupt::Pending => {
                refusal("cannot do one `P`, `S` or `R` inside another; use the numeric engine")
            }
            Interrupt::Error(mut error) => {
                // The state's items are this batch's own, so it is written out here.
                let state = view(runner.reader.rules, runner.trajectory.state());
                error.message += &format!(", where a run came to `{state}` from its start");
                Failure::Error { error, state: self.root.clone(), number: None }
            }
        })
    }

    pub(super) fn longest_run(&self) -> u64 {
        LONGEST_RUN.max(LONGEST_RUN_PER_PART * self.parts())
    }

    pub(super) fn never_ends(&self) -> Failure {
        refusal(&format!(
            "needs runs that end, but some were still going after {} steps; give a time bound, \
             as in `F<=10` or `C<=10`",
            self.longest_run()
        ))
    }

    /// Adds the runs numbered from those of the `tally`, a whole number of batches, up to `runs`.
    /// The progress is told as a share of `most_runs`.
    pub(super) fn extend(
        &self,
        query: Query,
        mut tally: Tally,
        runs: u64,
        most_runs: u64,
    ) -> Solved<Tally> {
        let longest = self.longest_run();
        let is_hopeless = AtomicBool::new(false);
        let batch = |index: u64| {
            self.batch(index, |runner| {
                let mut own = Tally::EMPTY;
                for _ in 0..BATCH.min(runs - index * BATCH) {
                    if is_hopeless.load(Relaxed) || own.has_missed {
                        break;
                    }
                    own = own.merge(Tally::of(runner.sample(query, longest)?));
                    if own.unfinished >= MOST_UNFINISHED {
                        is_hopeless.store(true, Relaxed);
                    }
                }
                Ok(own)
            })
        };
        while (tally.summary.count as u64) < runs && !tally.has_missed {
            let first = tally.summary.count as u64 / BATCH;
            let batches = (first..runs.div_ceil(BATCH).min(first + WAVE)).into_par_iter();
            let results: Vec<_> = batches.map(batch).collect();
            if is_hopeless.load(Relaxed) {
                return Err(self.never_ends());
            }
            for result in results {
                tally = tally.merge(result?);
            }
            if !tally.summary.mean.is_finite() {
                return Err(refusal("needs finite rewards"));
            }
            self.budget.set_states(tally.summary.count as usize);
            self.budget.set_share(tally.summary.count / most_runs as f64);
        }
        Ok(tally)
    }
}
