//! Which symmetry a machine may use for some cases, and the size of the chain that it stands for.

use std::sync::Arc;
use std::time::Duration;

use smallvec::SmallVec;
use stoklaim_calculi::{
    Asymmetry, Boundary, Change, Count, Observer, Orbits, Rules, Space, State, Steps, Symmetry,
};
use stoklaim_markov::Budget;
use stoklaim_model::Program;
use tracing::info;

use crate::case::{Case, Given, Overrides};
use crate::machine::Machine;
use crate::reweigh::SMALL_CHAIN;

/// Beyond this a size would not survive as a number in JSON.
const LARGEST_SIZE: u64 = 1 << 53;
const SMALL_ORBIT: u64 = 6;
/// One state may have very many steps.
const LONGEST_TRIAL: Duration = Duration::from_millis(200);
const STATES_PER_CHECK: usize = 256;

/// The default is to keep all sites apart, for no reason that the model gives.
#[derive(Clone, Default)]
pub(crate) struct Folding {
    pub symmetry: Option<Symmetry>,
    pub asymmetry: Option<Asymmetry>,
}

impl Folding {
    /// The `overrides` are the system's, on which all the cases agree.
    pub(crate) fn find<'a>(
        program: &Arc<Program>,
        overrides: &Overrides,
        cases: impl Iterator<Item = &'a Case>,
    ) -> Folding {
        let (symmetry, asymmetry) =
            Symmetry::find(program, overrides.list(), &mut cases.map(observer));
        let symmetry = symmetry.filter(|symmetry| pays(symmetry, program, overrides));
        if let Some(symmetry) = &symmetry {
            info!("interchangeable: {}", symmetry.groups().join(", "));
        }
        Folding { symmetry, asymmetry }
    }
}

/// A thread that keeps counters is explored several times as fast when it is
/// [spread](Rules::spread), which rules that count cannot do. On a large chain that is worth more
/// than two or three like sites.
fn pays(symmetry: &Symmetry, program: &Arc<Program>, overrides: &Overrides) -> bool {
    if symmetry.largest_orbit().and_then(Count::exact).is_none_or(|it| it > SMALL_ORBIT) {
        return true;
    }
    let plain =
        Machine::new(program.clone(), overrides.clone(), Boundary::Closed, Folding::default());
    let Ok(Machine { mut rules, mut whole, .. }) = plain else { return true };
    let budget = Budget::default().with_timeout(LONGEST_TRIAL);
    rules.counters().is_none()
        || whole.space.explore(&mut *rules, SMALL_CHAIN, usize::MAX, &budget).is_ok()
}

fn observer(case: &Case) -> Observer<'_> {
    // A value that is known only within bounds can name no site.
    let exact = |(variable, given): &(_, Given)| match given {
        Given::Exact(value) => Some((*variable, value.clone())),
        Given::Inexact(_) => None,
    };
    Observer {
        formula: case.formula,
        expr: case.expr,
        bindings: case.bindings.iter().filter_map(exact).collect(),
        overrides: case.overrides.list(),
    }
}

/// Replaces a state with its orbit, if the rules count orbits.
pub(crate) fn fold(rules: &mut dyn Rules, state: &mut State) {
    if let Some(orbits) = rules.orbits_mut() {
        orbits.fold(state);
    }
}

/// The size of the chain that a complete chain of orbits stands for.
#[derive(Clone, Copy, Default)]
pub(crate) struct FullSize {
    /// The logarithm of its states, unless they cannot be counted.
    pub log2: Option<f64>,
    /// Its states and transitions, if neither is too many.
    pub exact: Option<(usize, usize)>,
}

impl FullSize {
    /// None if the budget runs out.
    pub(crate) fn of(rules: &mut dyn Rules, space: &Space, budget: &Budget) -> Option<FullSize> {
        let orbits = rules.orbits()?;
        let mut log2 = f64::NEG_INFINITY;
        let mut state = State::new();
        for number in 0..space.states() {
            if number % STATES_PER_CHECK == 0 {
                budget.check().ok()?;
            }
            space.load(number as u32, &mut state);
            let Some(size) = orbits.size(&state) else { return Some(FullSize::default()) };
            let (less, more) = (log2.min(size.log2()), log2.max(size.log2()));
            log2 = more + (less - more).exp2().ln_1p() / std::f64::consts::LN_2;
        }
        let is_small = log2 < f64::from(LARGEST_SIZE.ilog2() + 1);
        let exact = if is_small { count_exactly(rules, space, budget)? } else { None };
        Some(FullSize { log2: Some(log2), exact })
    }
}

/// Every state of an orbit has as many successors as any other. The outer option is the budget's.
fn count_exactly(
    rules: &mut dyn Rules,
    space: &Space,
    budget: &Budget,
) -> Option<Option<(usize, usize)>> {
    let mut states = 0u128;
    let mut transitions = 0u128;
    let mut state = State::new();
    let mut steps = Steps::default();
    for number in 0..space.states() {
        if number % STATES_PER_CHECK == 0 {
            budget.check().ok()?;
        }
        space.load(number as u32, &mut state);
        let size = u128::from(rules.orbits()?.size(&state)?.exact()?);
        rules.gather(&mut state);
        steps.find(rules, &state).ok()?;
        let mut effects: SmallVec<[&[Change]; 32]> =
            steps.all().iter().map(|it| steps.changes(it)).collect();
        effects.sort_unstable();
        effects.dedup();
        states += size;
        transitions += size * effects.len() as u128;
    }
    Some(reportable(states).zip(reportable(transitions)))
}

fn reportable(count: u128) -> Option<usize> {
    usize::try_from(count).ok().filter(|_| count <= LARGEST_SIZE.into())
}

/// How many plain states some states of a space stand for, if they can be counted.
pub(crate) fn count_states(
    orbits: Option<&dyn Orbits>,
    space: &Space,
    states: impl Iterator<Item = usize>,
) -> Option<usize> {
    let Some(orbits) = orbits else { return Some(states.count()) };
    let size = |number| Some(u128::from(orbits.size(&space.state(number as u32))?.exact()?));
    reportable(states.map(size).sum::<Option<u128>>()?)
}
