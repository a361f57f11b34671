//! The long-run measures, from simulation.
//!
//! Each batch of runs numbers its items and labels in its own way, so rows go by their names.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use stoklaim_calculi::{Change, Item, LabelId};

use super::experiment::Experiment;
use super::long_run::{Meter, Replications, unsettled};
use super::runner::Runner;
use crate::interval::Interval;
use crate::measures::headings::{Heading, Outline};
use crate::pointwise::Read;
use crate::solve::{Solved, Solver};
use crate::{Answer, Deadlock, LongRun, Measures, Quantity};

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Figure {
    Throughput(Arc<str>),
    Population(Arc<str>),
    Utilisation(Arc<str>),
    Deadlock,
    Stuck,
}

/// A row's integrals are brought up to date only when its count changes.
#[derive(Clone, Copy, Default)]
struct Account {
    count: f64,
    since: f64,
    area: f64,
    occupied: f64,
}

impl Account {
    fn settle(&mut self, now: f64) {
        self.area += self.count * (now - self.since);
        self.occupied += if self.count > 0.0 { now - self.since } else { 0.0 };
        self.since = now;
    }
}

/// The rows of the actions, or those of the processes and tuples.
#[derive(Default)]
struct Ledger {
    headings: BTreeSet<Heading>,
    numbers: FxHashMap<Arc<str>, usize>,
    /// Those that have been touched in this stretch.
    accounts: FxHashMap<usize, Account>,
    names: Vec<Arc<str>>,
    /// By item or label: its rows, and how often it counts in each.
    rows: FxHashMap<u32, SmallVec<[(usize, u32); 3]>>,
}

impl Ledger {
    /// Adds to the count of each row of a source.
    fn add(
        &mut self,
        source: u32,
        by: f64,
        now: f64,
        headings: impl FnOnce() -> Vec<(Heading, u32)>,
    ) {
        let Ledger { headings: all, numbers, accounts, names, rows } = self;
        let rows = rows.entry(source).or_insert_with(|| {
            let mut rows = SmallVec::new();
            for (heading, copies) in headings() {
                for name in heading.names().map(|name| Arc::<str>::from(&name[..])) {
                    let number = *numbers.entry(name.clone()).or_insert(names.len());
                    names.extend((number == names.len()).then_some(name));
                    rows.push((number, copies));
                }
                all.insert(heading);
            }
            rows
        });
        for &(row, copies) in rows.iter() {
            let account = accounts.entry(row).or_default();
            account.settle(now);
            account.count += by * f64::from(copies);
        }
    }
}

#[derive(Default)]
struct MeasureMeter {
    actions: Ledger,
    occupants: Ledger,
    now: f64,
}

impl MeasureMeter {
    fn change(&mut self, runner: &Runner, Change { item, by }: Change) {
        let rules = &*runner.reader.rules;
        self.occupants.add(item.0, by.into(), self.now, || {
            let mut headings = Vec::new();
            rules.occupants(item, &mut |occupant| {
                let heading = Heading::of_occupant(rules.world(), occupant);
                headings.extend(heading.map(|heading| (heading, occupant.copies)));
            });
            headings
        });
    }
}

impl Meter for MeasureMeter {
    type Key = Figure;

    fn begin(&mut self, runner: &mut Runner) {
        self.now = 0.0;
        self.actions.accounts.clear();
        self.occupants.accounts.clear();
        for entry in runner.trajectory.state().to_vec() {
            self.change(runner, Change { item: entry.item, by: entry.copies as i32 });
        }
    }

    fn stay(&mut self, _: &mut Runner, time: f64) -> Read<()> {
        self.now += time;
        Ok(())
    }

    fn follow(&mut self, runner: &mut Runner, label: LabelId) {
        let headings = || Heading::of_label(runner.reader.rules.world(), label);
        self.actions.add(label.0, 1.0, 0.0, || headings().into_iter().map(|it| (it, 1)).collect());
        runner.trajectory.changes().iter().for_each(|&change| self.change(runner, change));
    }

    fn end(&mut self, runner: &mut Runner) -> Read<BTreeMap<Figure, f64>> {
        let mut integrals = BTreeMap::new();
        for (&row, account) in &self.actions.accounts {
            integrals.insert(Figure::Throughput(self.actions.names[row].clone()), account.count);
        }
        for (&row, account) in &mut self.occupants.accounts {
            account.settle(self.now);
            let name = &self.occupants.names[row];
            integrals.insert(Figure::Population(name.clone()), account.area);
            integrals.insert(Figure::Utilisation(name.clone()), account.occupied);
        }
        // Only the stretch that stands for a deadlock has had no step.
        if self.actions.accounts.is_empty() && runner.total_rate()? == 0.0 {
            integrals.insert(Figure::Deadlock, self.now);
            let items: Vec<Item> = runner.trajectory.state().iter().map(|it| it.item).collect();
            for item in items {
                if runner.reader.plan.offers_action(runner.reader.rules, item)? {
                    integrals.insert(Figure::Stuck, self.now);
                }
            }
        }
        Ok(integrals)
    }
}

impl Replications<MeasureMeter> {
    fn names(&self, ledger: impl Fn(&MeasureMeter) -> &Ledger) -> Vec<Arc<str>> {
        let headings = self.meters.iter().flat_map(|meter| &ledger(meter).headings);
        let mut outline = Outline::default();
        for heading in headings.collect::<BTreeSet<_>>() {
            outline.add((0, 1), heading.clone());
        }
        // A created site may have another number in each batch, and so come twice.
        let mut seen = BTreeSet::new();
        let names = outline.into_table().into_iter().map(|(name, _)| Arc::from(name));
        names.filter(|name: &Arc<str>| seen.insert(name.clone())).collect()
    }

    fn answer(&self, figure: &Figure, confidence: f64) -> Answer {
        let series = self.series.get(figure);
        let is_count = matches!(figure, Figure::Throughput(_) | Figure::Population(_));
        let range = Interval::between(0.0, if is_count { f64::INFINITY } else { 1.0 });
        let mean = series.map_or(0.0, |series| series.means.mean).min(range.upper.at);
        let margin = series.map_or(0.0, |series| series.means.margin(1.0 - confidence));
        // A figure that never varied would otherwise be blurred by the rounding of its sums.
        let is_constant = margin <= 1e-12 * mean && (mean - mean.round()).abs() <= 1e-9 * mean;
        let (value, margin) = if is_constant { (mean.round(), 0.0) } else { (mean, margin) };
        let (lower, upper) = range.meet(Interval::between(value - margin, value + margin)).ends();
        let drifts = series.is_some_and(|series| series.drifts(self.series.len()));
        Answer {
            quantity: Some(Quantity { value, lower, upper }),
            confidence: Some(confidence),
            error: drifts.then(|| format!("not precise: {}", unsettled(self.steps))),
            ..Answer::default()
        }
    }
}

impl Solver<'_> {
    /// Each figure has the confidence by itself.
    pub(crate) fn estimate_measures(
        &mut self,
        confidence: f64,
        samples: u64,
        seed: u64,
    ) -> Solved<LongRun> {
        let experiment = Experiment {
            plan: &self.plan,
            rules: self.rules,
            root: &self.initial.to_vec(),
            watched: Vec::new(),
            seed: [seed, 0],
            budget: self.budget,
        };
        self.budget.set_phase("simulating");
        let found = experiment.replicate(samples, MeasureMeter::default)?;
        let rows = |names: &[Arc<str>], figure: fn(Arc<str>) -> Figure| {
            let row = |name: &Arc<str>| {
                (name.to_string(), found.answer(&figure(name.clone()), confidence))
            };
            names.iter().map(row).collect()
        };
        let occupants = found.names(|meter| &meter.occupants);
        let measures = Measures {
            throughputs: rows(&found.names(|meter| &meter.actions), Figure::Throughput),
            populations: rows(&occupants, Figure::Population),
            utilisations: rows(&occupants, Figure::Utilisation),
        };
        let deadlock = found.series.contains_key(&Figure::Deadlock).then(|| Deadlock {
            probability: found.answer(&Figure::Deadlock, confidence),
            stuck: found.answer(&Figure::Stuck, confidence),
            trace: None,
        });
        Ok(LongRun { measures, deadlock })
    }
}
