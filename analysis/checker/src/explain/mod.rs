//! What helps to understand an answer: runs, witnesses, what grows, and what never happens.

mod coverage;
mod explosion;
mod paths;
mod witness;

use std::time::Duration;

use stoklaim_calculi::{Rules, Space, State};
use stoklaim_markov::{Chain, Edge};

pub(crate) use self::coverage::coverage;
pub(crate) use self::explosion::Diagnosis;
use crate::machine::Machine;
use crate::view::{Enabled, action, enabled, view};
use crate::{Graph, Trace, TraceStep};

pub(crate) const STATE_EXPLOSION: &str = "state-explosion";

/// A longer run helps nobody, and would take long to write out.
const LONGEST_TRACE: usize = 10_000;
const LONGEST_LISTING: Duration = Duration::from_secs(2);

/// The edges of a shortest path from state 0 of a space that was explored breadth first.
pub(crate) fn path_to(space: &Space, target: u32) -> Vec<Edge> {
    // States are numbered as they are found, so the edges that find them are met in order of their
    // targets.
    let mut parents = vec![0];
    for state in 0..space.chain().states() as u32 {
        if parents.len() > target as usize {
            break;
        }
        for edge in space.chain().row(state) {
            parents.extend((edge.target as usize == parents.len()).then_some(state));
        }
    }
    let (mut path, mut state) = (Vec::new(), target);
    while let Some(&parent) = parents.get(state as usize).filter(|_| state != 0) {
        path.extend(space.chain().row(parent).iter().find(|edge| edge.target == state));
        state = parent;
    }
    path.reverse();
    path
}

/// Writes out a path from state 0, unless it is very long. A path through orbits becomes one of the
/// runs that it stands for.
pub(crate) fn trace(rules: &mut dyn Rules, space: &Space, path: &[Edge]) -> Option<Trace> {
    if path.len() > LONGEST_TRACE {
        return None;
    }
    let mut state = space.state(0);
    let is_folded = rules.orbits().is_some_and(|orbits| orbits.is_folded(&state));
    if is_folded {
        rules.gather(&mut state);
    }
    let mut trace = Trace { initial: view(rules, &state), steps: Vec::new() };
    for edge in path {
        let target = space.state(edge.target);
        let label = space.label(edge.kind);
        let rate = space.chain().rate(edge.kind);
        let mut options = listed_steps(rules, &state, is_folded)?.into_iter().enumerate();
        let (choice, taken) = options.find(|(_, each)| match rules.orbits_mut() {
            Some(orbits) if is_folded => {
                orbits.are_alike(each.label, label) && {
                    let mut folded = each.target.clone();
                    orbits.fold(&mut folded);
                    folded == target
                }
            }
            _ => {
                // A chain that has been weighed again may differ from the rules in the last place.
                let is_as_fast = (each.action.rate - rate).abs() <= 1e-14 * rate;
                each.label == label && is_as_fast && each.target == target
            }
        })?;
        state = taken.target;
        trace.steps.push(TraceStep { choice, action: taken.action, state: view(rules, &state) });
    }
    Some(trace)
}

/// One step between orbits may stand for more than could ever be listed.
fn listed_steps(rules: &mut dyn Rules, state: &State, is_folded: bool) -> Option<Vec<Enabled>> {
    let budget = rules.world().budget().clone();
    if is_folded {
        rules.world_mut().set_budget(&budget.clone().within(LONGEST_LISTING));
    }
    let steps = enabled(rules, state).ok();
    rules.world_mut().set_budget(&budget);
    steps
}

fn exit_rate(chain: &Chain, state: u32) -> f64 {
    chain.row(state).iter().map(|edge| chain.rate(edge.kind)).sum()
}

pub(crate) fn graph(machine: &Machine) -> Graph {
    let (rules, space, mut graph) = (&*machine.rules, &machine.whole.space, Graph::default());
    for state in 0..space.states() as u32 {
        graph.states.push(view(rules, &space.state(state)));
        let total = exit_rate(space.chain(), state);
        graph.edges.extend(space.chain().row(state).iter().map(|edge| {
            (
                state as usize,
                action(rules, space.label(edge.kind), space.chain().rate(edge.kind), total),
                edge.target as usize,
            )
        }));
    }
    graph
}
