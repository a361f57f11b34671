//! StoKlaim, pKLAIM, StoCCS and PEPA as rate transition systems, and their exploration.
//!
//! In every calculus a state is a multiset of [`Item`]s, and a step adds and removes some.

mod census;
mod counters;
mod draw;
mod functional;
mod klaim;
mod label;
mod locality;
mod meter;
mod pepa;
mod rules;
mod space;
mod state;
mod steps;
mod stoccs;
mod store;
mod symmetry;
mod template;
mod threads;
mod trajectory;

use std::sync::Arc;

use stoklaim_model::{Calculus, Evaluated, Evaluator, Program};

pub use counters::{Counters, Registers};
pub use label::{Act, Label, LabelId};
pub use meter::{stop_behind, stopped_at};
pub use rules::{Occupant, Rules, Thing, World};
pub use space::{Halt, Space};
pub use state::{Change, Entry, Item, State, apply};
pub use steps::{Step, Steps};
pub use symmetry::{Asymmetry, Count, Exchange, Observer, Orbits, Symmetry};
pub use template::{Bindings, Template};
pub use trajectory::{SumTree, Trajectory};

/// Whether the steps that need a partner outside the system count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Boundary {
    Closed,
    /// StoCCS's lone inputs and outputs are steps too, as bisimulation needs them.
    Open,
}

/// The rules of the program's calculus, with the initial state.
pub fn rules_for(
    program: Arc<Program>,
    evaluator: Evaluator,
    boundary: Boundary,
) -> Evaluated<(Box<dyn Rules>, State)> {
    let calculus = program.system.calculus;
    let world = World::new(program, evaluator);
    match calculus {
        Calculus::StoKlaim | Calculus::PKlaim => boxed(klaim::Klaim::start(world)),
        Calculus::StoCcs => boxed(stoccs::StoCcs::start(world, boundary)),
        Calculus::Pepa => boxed(pepa::Pepa::start(world)),
    }
}

fn boxed(started: Evaluated<(impl Rules + 'static, State)>) -> Evaluated<(Box<dyn Rules>, State)> {
    started.map(|(rules, initial)| (Box::new(rules) as Box<dyn Rules>, initial))
}
