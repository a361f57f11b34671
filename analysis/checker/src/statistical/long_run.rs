//! Long-run means, by independent replications with a warm-up.
//!
//! Each run takes a fixed number of steps, and the first half of them count for nothing.
//! Independent runs, unlike batches of one, also weigh the several ends that a system may come to.
//! No finite run is sure to have forgotten its start, so the intervals are approximate. As a check,
//! the last two quarters of the runs are held against each other, and the runs are made longer if
//! they differ.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;
use stoklaim_calculi::LabelId;

use super::experiment::Experiment;
use super::intervals::Summary;
use super::runner::Runner;
use crate::plan::NodeId;
use crate::pointwise::Read;
use crate::solve::Solved;

const REPLICATIONS: u64 = 64;
/// However few samples are asked for, a run takes so many steps, and so many for each thread and
/// tuple.
const FEWEST_STEPS: u64 = 1_000;
const FEWEST_STEPS_PER_PART: u64 = 20;
const MOST_DOUBLINGS: u64 = 2;
/// The chance that runs which have settled are taken to drift.
const FALSE_ALARM: f64 = 1e-3;

/// Measures some rewards, each under a key, over a stretch of a run.
pub(super) trait Meter {
    type Key: Ord + Send;

    /// A stretch begins in the run's present state.
    fn begin(&mut self, runner: &mut Runner);

    /// The run stays in its state for some time.
    fn stay(&mut self, runner: &mut Runner, time: f64) -> Read<()>;

    /// The run has taken a step.
    fn follow(&mut self, _runner: &mut Runner, _label: LabelId) {}

    /// The integrals over the stretch. One that is left out is 0.
    fn end(&mut self, runner: &mut Runner) -> Read<BTreeMap<Self::Key, f64>>;
}

/// The reward of a query.
pub(super) struct RewardMeter {
    reward: NodeId,
    integral: f64,
}

impl RewardMeter {
    pub(super) fn new(reward: NodeId) -> RewardMeter {
        RewardMeter { reward, integral: 0.0 }
    }
}

impl Meter for RewardMeter {
    type Key = ();

    fn begin(&mut self, _: &mut Runner) {
        self.integral = 0.0;
    }

    fn stay(&mut self, runner: &mut Runner, time: f64) -> Read<()> {
        self.integral += runner.reward(self.reward)? * time;
        Ok(())
    }

    fn end(&mut self, _: &mut Runner) -> Read<BTreeMap<(), f64>> {
        Ok(BTreeMap::from([((), self.integral)]))
    }
}

/// The means that the runs have given for one reward.
#[derive(Clone, Copy)]
pub(super) struct Series {
    pub means: Summary,
    /// The last quarter of each run, less the one before.
    drifts: Summary,
}

impl Series {
    const EMPTY: Series = Series { means: Summary::EMPTY, drifts: Summary::EMPTY };

    fn merge(self, other: Series) -> Series {
        Series { means: self.means.merge(other.means), drifts: self.drifts.merge(other.drifts) }
    }

    /// With a 0 for each of the `runs` that have never met the reward.
    fn padded(self, runs: u64) -> Series {
        let zeros = Summary::zeros(runs as f64 - self.means.count);
        self.merge(Series { means: zeros, drifts: zeros })
    }

    /// Whether the runs were still moving it one way at their end.
    pub(super) fn drifts(&self, rewards: usize) -> bool {
        let is_rounding = self.drifts.mean.abs() <= 1e-9 * self.means.mean.abs();
        !is_rounding && self.drifts.mean.abs() > self.drifts.margin(FALSE_ALARM / rewards as f64)
    }
}

pub(super) struct Replications<M: Meter> {
    pub series: BTreeMap<M::Key, Series>,
    pub runs: u64,
    /// Of each run that does not end in a deadlock.
    pub steps: u64,
    /// By all runs together.
    taken: u64,
    /// One from each batch.
    pub meters: Vec<M>,
}

impl<M: Meter> Replications<M> {
    /// Whether no run has come to a deadlock.
    pub(super) fn are_endless(&self) -> bool {
        self.taken >= self.runs * (self.steps / 2 + self.steps / 4 * 2)
    }
}

pub(super) fn unsettled(steps: u64) -> String {
    format!(
        "the runs had not settled after {steps} steps; take more samples, unless the model grows \
         without end"
    )
}

/// A stretch of a run: its time, and its integrals. None if it comes to a deadlock.
type Stretch<K> = Option<(f64, BTreeMap<K, f64>)>;

impl Runner<'_, '_> {
    fn stretch<M: Meter>(&mut self, meter: &mut M, steps: u64) -> Read<Stretch<M::Key>> {
        meter.begin(self);
        let mut time = 0.0;
        for _ in 0..steps {
            let delay = self.delay()?;
            if delay.is_infinite() {
                return Ok(None);
            }
            meter.stay(self, delay)?;
            time += delay;
            let label = self.step();
            meter.follow(self, label);
        }
        Ok(Some((time, meter.end(self)?)))
    }

    /// Makes a new run, and adds what it gives for each reward.
    fn replicate<M: Meter>(
        &mut self,
        meter: &mut M,
        steps: u64,
        all: &mut BTreeMap<M::Key, Series>,
    ) -> Read<()> {
        let mut add = |key, mean, drift| {
            let series = all.entry(key).or_insert(Series::EMPTY);
            *series = series.merge(Series { means: Summary::of(mean), drifts: Summary::of(drift) });
        };
        self.restart();
        while self.steps < steps / 2 && self.total_rate()? > 0.0 {
            self.step();
        }
        let quarters = self.stretch(meter, steps / 4)?.zip(self.stretch(meter, steps / 4)?);
        let Some(((early_time, early), (late_time, late))) = quarters else {
            // A deadlock lasts for ever, so it is all that counts.
            meter.begin(self);
            meter.stay(self, 1.0)?;
            meter.end(self)?.into_iter().for_each(|(key, value)| add(key, value, 0.0));
            return Ok(());
        };
        let mut both = BTreeMap::<M::Key, [f64; 2]>::new();
        for (quarter, integrals) in [early, late].into_iter().enumerate() {
            integrals.into_iter().for_each(|(key, it)| both.entry(key).or_default()[quarter] = it);
        }
        for (key, [early, late]) in both {
            add(
                key,
                (early + late) / (early_time + late_time),
                late / late_time - early / early_time,
            );
        }
        Ok(())
    }
}

impl Experiment<'_> {
    /// Each run takes `samples` steps. Where runs end sooner there are more of them, up to
    /// `samples`.
    pub(super) fn replicate<M: Meter + Send>(
        &self,
        samples: u64,
        meter: impl Fn() -> M + Sync,
    ) -> Solved<Replications<M>> {
        let first = samples.max(FEWEST_STEPS).max(FEWEST_STEPS_PER_PART * self.parts());
        let mut doublings = 0;
        loop {
            let steps = first.saturating_mul(1 << doublings);
            let found = self.replications(doublings, steps, samples, &meter)?;
            tracing::info!("{} runs of up to {steps} steps", found.runs);
            let drifts = found.series.values().any(|series| series.drifts(found.series.len()));
            if !drifts || doublings == MOST_DOUBLINGS {
                return Ok(found);
            }
            doublings += 1;
        }
    }

    fn replications<M: Meter + Send>(
        &self,
        round: u64,
        steps: u64,
        most_runs: u64,
        meter: &(impl Fn() -> M + Sync),
    ) -> Solved<Replications<M>> {
        let done = AtomicUsize::new(0);
        let batch = |index: u64| {
            self.batch(round * REPLICATIONS + index, |runner| {
                let mut meter = meter();
                let mut series = BTreeMap::new();
                let (mut runs, mut taken) = (0, 0);
                while runs == 0 || (taken < steps / 2 && runs < most_runs / REPLICATIONS) {
                    runner.replicate(&mut meter, steps, &mut series)?;
                    runs += 1;
                    taken += runner.steps;
                }
                let done = done.fetch_add(1, Relaxed) + 1;
                self.budget.set_states(done);
                self.budget.set_share(done as f64 / REPLICATIONS as f64);
                Ok((runs, taken, series, meter))
            })
        };
        let mut all =
            Replications { series: BTreeMap::new(), runs: 0, steps, taken: 0, meters: Vec::new() };
        for result in (0..REPLICATIONS).into_par_iter().map(batch).collect::<Vec<_>>() {
            let (runs, taken, series, meter) = result?;
            all.taken += taken;
            all.runs += runs;
            all.meters.push(meter);
            for (key, own) in series {
                let known = all.series.entry(key).or_insert(Series::EMPTY);
                *known = known.merge(own);
            }
        }
        all.series.values_mut().for_each(|series| *series = series.padded(all.runs));
        Ok(all)
    }
}
