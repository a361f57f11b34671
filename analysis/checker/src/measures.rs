//! The long-run figures that PEPA's users expect without writing a formula.

use std::collections::BTreeMap;

use stoklaim_calculi::{Act, Entry, Thing};
use stoklaim_markov::Budget;
use stoklaim_model::{Comparison, Net, Origin, Owner, Program, Shape, TermId};

use crate::machine::Machine;
use crate::plan::{NodeId, Op, Query, Subject};
use crate::solve::Solver;
use crate::{Measures, Refusal, Settings};

pub(crate) fn require_bare_processes(program: &Program) -> Result<(), Refusal> {
    match program.system.net {
        Some(Net::Term(_)) => Ok(()),
        _ => Err("measures are for PEPA and StoCCS; for a net, write a formula such as `R{throughput{r}}=? [ S ]`"
            .to_owned()
            .into()),
    }
}

/// The chain must be complete. A local state is reported if it has a name and is reachable.
pub(crate) fn measure(machine: &mut Machine, settings: &Settings, budget: &Budget) -> Measures {
    let (rules, space) = (&*machine.rules, &machine.whole.space);
    let labels = (0..space.chain().kinds() as u32).map(|kind| space.label(kind));
    let name_of = |act| if let Act::Named(name) = act { Some(name) } else { None };
    let actions: BTreeMap<String, _> = labels
        .map(|label| (rules.world().show_label(label), name_of(rules.world().label(label).0.act)))
        .collect();
    let (mut seen, mut state, mut locals) =
        (rustc_hash::FxHashSet::default(), Vec::<Entry>::new(), BTreeMap::new());
    for number in 0..space.states() as u32 {
        space.load(number, &mut state);
        for entry in state.iter().filter(|entry| seen.insert(entry.item)) {
            rules.occupants(entry.item, &mut |occupant| {
                if let Thing::Process(process) = occupant.thing
                    && let Shape::Call(name) = rules.world().evaluator.instance(process).0.shape
                {
                    locals.insert((name, process), rules.world().show(process));
                }
            });
        }
    }
    let (mut solver, origin) =
        (Solver::new(machine, settings, budget), Origin::Term(Owner::Net, TermId(0)));
    let zero = solver.plan.constant(0.0.into(), origin);
    let mut rewards: Vec<NodeId> =
        actions.values().map(|&name| solver.plan.throughput_of(name, origin)).collect();
    let counts: Vec<NodeId> =
        locals.keys().map(|&(_, process)| solver.plan.count_of(process, origin)).collect();
    rewards.extend(&counts);
    rewards.extend(
        counts.iter().map(|&count| {
            solver.plan.node(Op::Compare(Comparison::Greater), &[count, zero], origin)
        }),
    );
    let long_run = |reward| Query::new(Subject::LongRun(reward), f64::INFINITY);
    let queries: Vec<NodeId> = rewards
        .into_iter()
        .map(|reward| solver.plan.node(Op::Query(long_run(reward)), &[], origin))
        .collect();
    let mut answers = solver.answer(&queries).answers.into_iter();
    let throughputs = actions.into_keys().zip(&mut answers).collect();
    let populations = locals.values().cloned().zip(&mut answers).collect();
    Measures { throughputs, populations, utilisations: locals.into_values().zip(answers).collect() }
}
