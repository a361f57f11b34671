//! Tells why a chain is too large: something grows without end, or it is finite but large.
//!
//! Whether a net is bounded cannot be decided in general, so the diagnosis rests on experiments,
//! and says "seems" unless it has a proof. It does not look at the explored states, and so tells
//! one story wherever a limit has stopped them.
//!
//! 1. A few [runs](walk) try to make the system as large as they can.
//! 2. If something grows all the way, and nothing is used up for it, it is made huge at a stroke.
//!    If it goes on growing from there too, no guard is going to stop it.

mod walk;
mod words;

use std::collections::BTreeMap;
use std::sync::Arc;

use stoklaim_calculi::{Asymmetry, Boundary, Change, Item, State, Thing, apply, rules_for};
use stoklaim_model::{Calculus, Evaluator, Frame, Origin, Program, Shape, Value};

use self::walk::{Gauge, Kind, Trend, Walk, Walker};
use crate::Fault;
use crate::case::Overrides;

/// How often each run takes a random step. Some growth needs steps that look like a loss.
const WHIMS: [f64; 2] = [0.0, 0.3];
const SMALLEST_COUNTER: f64 = 16.0;
const HUGE_COPIES: u32 = 1_000_000_000;
const HUGE_NUMBER: f64 = 1e12;

const BOUND_IT: &str =
    "bound what grows, for example with a guard or a pool of tokens, or raise the limit";
const LOWER_THE_BOUND: &str =
    "lower the bound that stops it, estimate with the statistical engine, or raise the limit";
const MAKE_SMALLER: &str =
    "try smaller constants, estimate with the statistical engine, or raise the limit";
const MAKE_ALIKE: &str = "if the sites are meant to be alike, only store their index, compare it \
                          for equality or name a site with it; or else estimate with the \
                          statistical engine, or raise the limit";

#[derive(Clone)]
pub(crate) struct Diagnosis {
    cause: String,
    advice: &'static str,
    origin: Origin,
    /// What the action at the origin does to that which grows, if anything does.
    deed: Option<&'static str>,
    is_finite: bool,
}

impl Diagnosis {
    pub(crate) fn new(program: &Arc<Program>, overrides: &Overrides) -> Option<Diagnosis> {
        let mut evaluator = Evaluator::default();
        overrides.apply(&mut evaluator, program);
        let (mut rules, initial) = rules_for(program.clone(), evaluator, Boundary::Closed).ok()?;
        let mut walker = Walker::new(&mut *rules);
        let bound = walker.rules.most_states(&initial);
        let mut walks = Vec::new();
        for whim in WHIMS {
            let walk = walker.walk(&initial, whim);
            if bound.is_none()
                && let Some(diagnosis) = walker.growth(&walk, whim)
            {
                return Some(diagnosis);
            }
            walks.push(walk);
        }
        let size = walks.iter().map(|walk| walk.greatest_size).fold(0.0, f64::max);
        let is_pepa = program.system.calculus == Calculus::Pepa;
        let things = if is_pepa { "components" } else { "tuples and threads" };
        let finite = match bound {
            Some(bound @ ..1e15) => format!("is finite but large, with at most {bound:.0} states"),
            Some(_) => "is finite but large".to_owned(),
            None => "seems finite but large".to_owned(),
        };
        let spans = walks.iter().flat_map(|walk| walk.spans().map(move |span| (walk, span)));
        // With many parts, a large number is more likely an identity than a counter.
        let counters = spans.filter(|&(_, (_, span))| span >= size.max(SMALLEST_COUNTER));
        let (reason, origin) = match counters.max_by_key(|&(_, (_, span))| span as u64) {
            Some((walk, (kind, span))) => {
                let values = walker.values_of(kind);
                (
                    format!("the {values} range over {span} or more"),
                    walk.busiest(Gauge::Magnitude(kind))?,
                )
            }
            None => (
                format!(
                    "no one thing grows, but its {things}, up to {size} of them, have many \
                     combinations"
                ),
                walks.iter().find_map(Walk::last_action)?,
            ),
        };
        let cause = format!("the chain {finite}: {reason}");
        Some(Diagnosis { cause, advice: MAKE_SMALLER, origin, deed: None, is_finite: true })
    }

    pub(crate) fn fault(&self, states: usize, asymmetry: Option<&Asymmetry>) -> Fault {
        let Diagnosis { mut cause, mut advice, mut origin, deed, is_finite } = self.clone();
        if let Some(asymmetry) = asymmetry.filter(|_| is_finite) {
            cause = format!("{cause}; {}", asymmetry.message);
            advice = MAKE_ALIKE;
            origin = asymmetry.origin;
        } else if let Some(deed) = deed {
            cause = format!("{cause}; this action {deed}");
        }
        let message = format!("exploration stopped at {states} states: {cause}");
        Fault { code: super::STATE_EXPLOSION, message, origin, trace: None }.with_advice(advice)
    }
}

impl Walker<'_> {
    fn growth(&mut self, walk: &Walk, whim: f64) -> Option<Diagnosis> {
        let trends = walk.trends();
        // Unless the whole grows, one kind only takes the place of another.
        let is_larger = trends.get(&Gauge::Size)?.is_rising();
        let counts = |gauge: &Gauge| match gauge {
            Gauge::Size => false,
            Gauge::Copies(_) => is_larger,
            Gauge::Magnitude(_) => true,
        };
        let rising = trends.iter().filter(|(gauge, trend)| counts(gauge) && trend.is_rising());
        let rank = |(gauge, Trend(greatest)): &(&Gauge, &Trend)| {
            let is_nameless =
                |kind: &usize| matches!(self.kinds[*kind], Kind::Threads(Shape::Place(..)));
            let has_name = !matches!(gauge, Gauge::Magnitude(kind) if is_nameless(kind));
            (matches!(gauge, Gauge::Copies(_)), has_name, (greatest[3] - greatest[1]) as u64)
        };
        let (&gauge, _) = rising.max_by_key(rank)?;
        let is_used_up = trends.values().any(|trend| trend.is_falling());
        let is_finite = is_used_up || !self.grows_on(gauge, &trends, walk, whim);
        let (what, deed) = self.describe(gauge, walk)?;
        let (cause, advice) = if is_finite {
            (
                format!("the chain seems finite but large: {what}, before a bound stops them"),
                LOWER_THE_BOUND,
            )
        } else {
            (format!("{what}, and seem to do so without end"), BOUND_IT)
        };
        Some(Diagnosis { cause, advice, origin: walk.cause(gauge)?, deed: Some(deed), is_finite })
    }

    /// Whether a gauge still rises once all that rose has been made huge.
    fn grows_on(
        &mut self,
        gauge: Gauge,
        trends: &BTreeMap<Gauge, Trend>,
        walk: &Walk,
        whim: f64,
    ) -> bool {
        // What grows there is one component, which cannot be made larger from outside.
        if self.rules.world().program.system.calculus == Calculus::Pepa {
            return true;
        }
        let far = self.extrapolate(trends, &walk.end);
        let further = self.walk(&far, whim);
        // A counter that wraps round rises again, but from below.
        let start = further.first.get(&gauge).copied().unwrap_or(0.0);
        further.trends().get(&gauge).is_some_and(|it| it.is_rising() && it.0[3] > start)
    }

    fn extrapolate(&mut self, trends: &BTreeMap<Gauge, Trend>, state: &State) -> State {
        let rising = |gauge| trends.get(&gauge).filter(|trend| trend.is_rising());
        let mut changes = Vec::new();
        let mut enlarged = Vec::new();
        for entry in state {
            let Some(&(kind, ..)) = self.parts(entry.item).first() else { continue };
            let mut items = vec![Change::add(entry.item)];
            if let Some(Trend(greatest)) = rising(Gauge::Magnitude(kind)) {
                items = self.with_huge_numbers(state, entry.item, greatest[1]).unwrap_or(items);
            }
            let mut copies = entry.copies;
            let may_be_copied = self.kinds[kind] != Kind::Sites && !enlarged.contains(&kind);
            if may_be_copied && rising(Gauge::Copies(kind)).is_some() {
                enlarged.push(kind);
                copies = HUGE_COPIES;
            }
            changes.extend(items.into_iter().map(|it| Change { by: copies as i32, ..it }));
        }
        let mut far = State::new();
        apply(&[], &mut changes, &mut far);
        far
    }

    /// What stands for an item once its numbers above `large` are huge.
    fn with_huge_numbers(&mut self, state: &State, item: Item, large: f64) -> Option<Vec<Change>> {
        let enlarge = |value: &Value| match value.as_number() {
            Some(number) if number.abs() > large => (number + HUGE_NUMBER.copysign(number)).into(),
            _ => *value,
        };
        let mut found = None;
        self.rules.occupants(item, &mut |occupant| {
            let (instance, values) = match occupant.thing {
                Thing::Site => return,
                Thing::Tuple(fields) => (None, fields),
                Thing::Process(process) => {
                    let (instance, values) = self.rules.world().evaluator.instance(process);
                    (Some(instance), values)
                }
            };
            found = Some((occupant.site, instance, values.iter().map(enlarge).collect::<Frame>()));
        });
        let (site, instance, values) = found?;
        let evaluator = &mut self.rules.world_mut().evaluator;
        let process = instance.map(|instance| evaluator.process(instance, &values));
        let thing = process.map_or(Thing::Tuple(&values), Thing::Process);
        self.rules.produce(state, site, thing).ok()?
    }
}
