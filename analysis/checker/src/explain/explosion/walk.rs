//! Runs that try to make a system as large as they can, and what they see grow or shrink.

use std::collections::BTreeMap;
use std::time::Duration;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use rustc_hash::FxHashMap;
use stoklaim_calculi::{Entry, Item, Rules, State, Step, Steps, Thing};
use stoklaim_markov::Budget;
use stoklaim_model::{Datum, Evaluator, InstanceId, Origin, Shape, Sort, Value};

/// About the steps, and the entries of states, that one run may look at.
const MOST_WORK: usize = 1_000_000;
const MOST_STEPS: usize = 8_000;
/// One state may have very many steps, and a limit is waiting for the answer.
const LONGEST_WAIT: Duration = Duration::from_millis(250);
/// A shorter run shows no trend.
const FEWEST_STEPS: usize = 16;

/// Things that are counted together, wherever they are and whatever their values.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    Sites,
    /// With the symbols among their fields.
    Tuples(Vec<Option<Value>>),
    Threads(Shape),
}

/// How much there is of something.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Gauge {
    /// The copies of all kinds together.
    Size,
    Copies(usize),
    /// The largest number in a field or an argument, or how deeply processes nest there.
    Magnitude(usize),
}

/// A part of an item: its kind, its copies and its magnitude.
type Part = (usize, f64, f64);

/// What one step did.
struct Move {
    origin: Origin,
    /// The gauges that it changed, with their new readings.
    readings: Vec<(Gauge, f64)>,
}

pub(super) struct Walker<'a> {
    pub rules: &'a mut dyn Rules,
    pub kinds: Vec<Kind>,
    parts: FxHashMap<Item, Vec<Part>>,
    depths: FxHashMap<InstanceId, f64>,
}

pub(super) struct Walk {
    pub first: BTreeMap<Gauge, f64>,
    pub last: BTreeMap<Gauge, f64>,
    pub end: State,
    moves: Vec<Move>,
    /// The most tuples and threads, or components, that there have been at once.
    pub greatest_size: f64,
}

impl<'a> Walker<'a> {
    pub(super) fn new(rules: &'a mut dyn Rules) -> Self {
        rules.world_mut().set_budget(&Budget::default().with_timeout(LONGEST_WAIT));
        Walker {
            rules,
            kinds: Vec::new(),
            parts: FxHashMap::default(),
            depths: FxHashMap::default(),
        }
    }

    pub(super) fn parts(&mut self, item: Item) -> &[Part] {
        let Walker { rules, kinds, parts, depths } = self;
        parts.entry(item).or_insert_with(|| {
            let evaluator = &rules.world().evaluator;
            let mut parts = Vec::new();
            rules.occupants(item, &mut |occupant| {
                let symbol = |&field: &Value| (field.sort() == Some(Sort::Symbol)).then_some(field);
                let (kind, values) = match occupant.thing {
                    Thing::Site => (Kind::Sites, &[][..]),
                    Thing::Tuple(fields) => {
                        (Kind::Tuples(fields.iter().map(symbol).collect()), fields)
                    }
                    Thing::Process(process) => {
                        let (instance, values) = evaluator.instance(process);
                        (Kind::Threads(instance.shape), values)
                    }
                };
                let number = kinds.iter().position(|known| *known == kind).unwrap_or(kinds.len());
                kinds.extend((number == kinds.len()).then_some(kind));
                parts.push((
                    number,
                    f64::from(occupant.copies),
                    magnitude(evaluator, values, depths),
                ));
            });
            parts
        })
    }

    fn read(&mut self, state: &[Entry]) -> BTreeMap<Gauge, f64> {
        let mut readings = BTreeMap::<Gauge, f64>::new();
        for entry in state {
            for &(kind, copies, magnitude) in self.parts(entry.item) {
                for gauge in [Gauge::Size, Gauge::Copies(kind)] {
                    *readings.entry(gauge).or_default() += copies * f64::from(entry.copies);
                }
                let greatest = readings.entry(Gauge::Magnitude(kind)).or_default();
                *greatest = greatest.max(magnitude);
            }
        }
        readings
    }

    /// How much a step adds, and then how seldom the run has made what it makes.
    fn appeal(&mut self, steps: &Steps, step: &Step, made: &FxHashMap<Item, i64>) -> (i64, i64) {
        let mut growth = 0.0;
        let mut novelty = i64::MIN;
        for change in steps.changes(step) {
            let size: f64 = self.parts(change.item).iter().map(|part| part.1).sum();
            growth += size * f64::from(change.by);
            if change.by > 0 {
                novelty = novelty.max(-made.get(&change.item).unwrap_or(&0));
            }
        }
        (growth as i64, novelty)
    }

    /// Takes the most appealing step, but a random one with probability `whim`. It ends early at a
    /// mistake, or where it cannot step back from a deadlock.
    pub(super) fn walk(&mut self, start: &State, whim: f64) -> Walk {
        self.rules.world_mut().set_budget(&Budget::default().with_timeout(LONGEST_WAIT));
        let mut random = StdRng::seed_from_u64(0);
        self.rules.world_mut().evaluator.refuel();
        let first = self.read(start);
        let mut walk = Walk {
            greatest_size: size(&first),
            last: first.clone(),
            first,
            end: start.clone(),
            moves: Vec::new(),
        };
        let mut made = FxHashMap::<Item, i64>::default();
        let (mut steps, mut next_steps) = (Steps::default(), Steps::default());
        let mut next = State::new();
        let mut is_alive = steps.find(self.rules, start).is_ok() && !steps.all().is_empty();
        let mut work = 0;
        while is_alive && work < MOST_WORK && walk.moves.len() < MOST_STEPS {
            let step = if random.random_bool(whim) {
                &steps.all()[random.random_range(0..steps.all().len())]
            } else {
                let rank =
                    |step: &&Step| (self.appeal(&steps, step, &made), random.random::<u32>());
                steps.all().iter().max_by_key(rank).expect("the state has a step")
            };
            for change in steps.changes(step).iter().filter(|change| change.by > 0) {
                *made.entry(change.item).or_default() += 1;
            }
            steps.apply(step, &walk.end, &mut next);
            let parts: usize = next.iter().map(|entry| self.parts(entry.item).len()).sum();
            work += 64 + steps.all().len() + parts + self.rules.world().evaluator.spent();
            self.rules.world_mut().evaluator.refuel();
            is_alive = next_steps.find(self.rules, &next).is_ok();
            if is_alive && !next_steps.all().is_empty() {
                let origin = self.rules.world().label(step.label).0.origin;
                walk.record(origin, self.read(&next));
                std::mem::swap(&mut walk.end, &mut next);
                std::mem::swap(&mut steps, &mut next_steps);
            }
        }
        walk
    }
}

fn magnitude(
    evaluator: &Evaluator,
    values: &[Value],
    depths: &mut FxHashMap<InstanceId, f64>,
) -> f64 {
    let mut greatest = 0.0;
    for value in values {
        let own = match value.datum() {
            Datum::Number(number) => number.abs(),
            Datum::Process(process) => depths.get(&process).copied().unwrap_or_else(|| {
                let depth = 1.0 + magnitude(evaluator, evaluator.instance(process).1, depths);
                *depths.entry(process).or_insert(depth)
            }),
            _ => 0.0,
        };
        greatest = own.max(greatest);
    }
    greatest
}

fn size(readings: &BTreeMap<Gauge, f64>) -> f64 {
    readings.get(&Gauge::Size).copied().unwrap_or(0.0)
}

/// The greatest reading of a gauge in each quarter of a run.
#[derive(Clone, Copy)]
pub(super) struct Trend(pub [f64; 4]);

impl Trend {
    /// Chance alone often sets a new record, but seldom one that is this much higher.
    pub(super) fn is_rising(self) -> bool {
        let [first, second, third, last] = self.0;
        second < third && third < last && last - second >= ((second - first) / 2.0).max(4.0)
    }

    pub(super) fn is_falling(self) -> bool {
        self.0.is_sorted_by(|earlier, later| earlier > later) && self.0[3] > 0.0
    }
}

impl Walk {
    fn record(&mut self, origin: Origin, mut now: BTreeMap<Gauge, f64>) {
        self.last.keys().for_each(|&gauge| _ = now.entry(gauge).or_default());
        let changed = now.iter().filter(|(gauge, reading)| self.last.get(gauge) != Some(reading));
        let readings = changed.map(|(&gauge, &reading)| (gauge, reading)).collect();
        self.moves.push(Move { origin, readings });
        self.greatest_size = self.greatest_size.max(size(&now));
        self.last = now;
    }

    pub(super) fn steps(&self) -> usize {
        self.moves.len()
    }

    pub(super) fn last_action(&self) -> Option<Origin> {
        self.moves.last().map(|last| last.origin)
    }

    pub(super) fn trends(&self) -> BTreeMap<Gauge, Trend> {
        let mut trends = BTreeMap::new();
        if self.steps() < FEWEST_STEPS {
            return trends;
        }
        let mut now = self.first.clone();
        for (quarter, moves) in self.moves.chunks(self.steps().div_ceil(4)).enumerate() {
            let mut readings: Vec<(Gauge, f64)> = now.clone().into_iter().collect();
            readings.extend(moves.iter().flat_map(|each| &each.readings));
            for (gauge, reading) in readings {
                now.insert(gauge, reading);
                let Trend(greatest) = trends.entry(gauge).or_insert(Trend([0.0; 4]));
                greatest[quarter] = reading.max(greatest[quarter]);
            }
        }
        trends
    }

    /// For each kind, how far apart its magnitudes have been while there was any of it.
    pub(super) fn spans(&self) -> impl Iterator<Item = (usize, f64)> {
        let mut ranges = BTreeMap::<usize, (f64, f64)>::new();
        for &(gauge, reading) in self.moves.iter().flat_map(|each| &each.readings) {
            if let (Gauge::Magnitude(kind), 1.0..) = (gauge, reading) {
                let (least, most) = ranges.entry(kind).or_insert((reading, reading));
                *least = reading.min(*least);
                *most = reading.max(*most);
            }
        }
        ranges.into_iter().map(|(kind, (least, most))| (kind, (most - least).floor()))
    }

    /// The action that has most often changed a gauge.
    pub(super) fn busiest(&self, gauge: Gauge) -> Option<Origin> {
        let changing = self.moves.iter().filter(|it| it.readings.iter().any(|it| it.0 == gauge));
        commonest(changing.map(|each| each.origin))
    }

    /// The action that has most often taken a gauge higher than it had ever been.
    pub(super) fn cause(&self, gauge: Gauge) -> Option<Origin> {
        let mut record = self.first.get(&gauge).copied().unwrap_or(0.0);
        let sets_record = |each: &&Move| {
            let reading = each.readings.iter().find(|it| it.0 == gauge && it.1 > record);
            reading.inspect(|it| record = it.1).is_some()
        };
        commonest(self.moves.iter().filter(sets_record).map(|each| each.origin))
    }
}

fn commonest(origins: impl Iterator<Item = Origin>) -> Option<Origin> {
    let mut counts = BTreeMap::<Origin, usize>::new();
    origins.for_each(|origin| *counts.entry(origin).or_default() += 1);
    counts.into_iter().max_by_key(|&(_, times)| times).map(|(origin, _)| origin)
}
