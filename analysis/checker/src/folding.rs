//! Which symmetry a machine may use for some cases.

use std::sync::Arc;
use std::time::Duration;

use stoklaim_calculi::{Asymmetry, Boundary, Count, Observer, Rules, State, Symmetry};
use stoklaim_markov::Budget;
use stoklaim_model::Program;
use tracing::info;

use crate::case::{Case, Given, Overrides};
use crate::machine::Machine;
use crate::reweigh::SMALL_CHAIN;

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
