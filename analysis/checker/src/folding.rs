//! Which symmetry a machine may use for some cases.

use std::sync::Arc;
use std::time::Duration;

use stoklaim_calculi::{Asymmetry, Boundary, Count, Observer, Rules, State, Symmetry};
use stoklaim_markov::Budget;
use stoklaim_model::{Portable, Program};
use tracing::info;

use crate::case::{Case, Given, Overrides};
use crate::machine::Machine;
use crate::reweigh::SMALL_CHAIN;

/// That of three like sites.
const SMALL_ORBIT: u64 = 6;
/// One state may have very many steps.
const LONGEST_TRIAL: Duration = Duration::from_millis(200);

/// The default is to keep all sites apart, for no reason that the model gives.
#[derive(Clone, Default)]
pub(crate) struct Folding {
    pub symmetry: Option<Symmetry>,
    pub asymmetry: Option<Asymmetry>,
}

impl Folding {
    /// The `overrides` are the system's, on which all the cases agree.
    pub(crate) fn find(program: &Arc<Program>, overrides: &Overrides, cases: &[&Case]) -> Folding {
        let find = |is_given: fn(&Portable) -> bool| {
            let observers = &mut cases.iter().map(|case| observer(case, is_given));
            Symmetry::find(program, overrides.list(), observers)
        };
        let mut found = vec![find(|_| true)];
        // A sweep over the sites of a family would single them all out. Taken as a variable, its
        // number costs one spare site, as long as the formula does not compute with it.
        if cases.len() > 1 {
            found.insert(0, find(|value| !value.is_number()));
        }
        let gain = |(symmetry, _): &(Option<Symmetry>, _)| {
            symmetry.as_ref().and_then(Symmetry::largest_orbit).map_or(0.0, Count::log2)
        };
        let best = found.into_iter().max_by(|first, second| gain(first).total_cmp(&gain(second)));
        let (symmetry, asymmetry) = best.unwrap_or_default();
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

fn observer(case: &Case, is_given: fn(&Portable) -> bool) -> Observer<'_> {
    // A value that is known only within bounds can name no site.
    let exact = |(variable, given): &(_, Given)| match given {
        Given::Exact(value) if is_given(value) => Some((*variable, value.clone())),
        _ => None,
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
