//! The actions that never fire, and those on which the net gets stuck.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashSet;
use stoklaim_calculi::{State, Steps};
use stoklaim_markov::Budget;
use stoklaim_model::{Net, Origin, Owner, Program, Term, TermId};

use super::{path_to, trace};
use crate::Coverage;
use crate::machine::Machine;

/// The net and the definitions that it mentions. The others are unused, or are there for a formula
/// to add.
fn code_of_net(program: &Program) -> BTreeSet<Owner> {
    let (mut owners, mut pending) = (BTreeSet::new(), vec![Owner::Net]);
    while let Some(owner) = pending.pop() {
        if owners.insert(owner) {
            let called = |term: &Term| {
                if let Term::Call(process, _) = term {
                    Some(Owner::Process(*process))
                } else {
                    None
                }
            };
            pending.extend(program.body(owner).terms.iter().filter_map(called));
        }
    }
    owners
}

/// The chain must be complete.
pub(crate) fn coverage(machine: &mut Machine, budget: &Budget) -> Option<Coverage> {
    let (rules, space) = (&mut *machine.rules, &machine.whole.space);
    rules.world_mut().set_budget(budget);
    let program = rules.world().program.clone();
    let labels = (0..space.chain().kinds() as u32).map(|kind| space.label(kind));
    // A timer that starts but is always overtaken has not fired.
    let steps = labels.filter(|&label| !rules.world().is_phase(label));
    let mut fired: FxHashSet<Origin> =
        steps.map(|label| rules.world().label(label).0.origin).collect();
    let has_partners = matches!(program.system.net, Some(Net::Term(_)));
    let (mut stuck, mut state, mut steps) = (BTreeMap::new(), State::new(), Steps::default());
    for number in 0..space.states() as u32 {
        if number % 256 == 0 {
            budget.check().ok()?;
        }
        if space.chain().row(number).is_empty() {
            space.load(number, &mut state);
            for prefix in rules.waiting(&state) {
                stuck.entry(prefix).or_insert(number);
            }
        } else if has_partners {
            space.load(number, &mut state);
            steps.partners = Some(Vec::new());
            steps.find(rules, &state).ok()?;
            fired.extend(steps.partners.take().into_iter().flatten());
        }
    }
    let owners = code_of_net(&program).into_iter();
    let prefixes = owners.flat_map(|owner| {
        let terms = (0..)
            .zip(program.body(owner).terms.iter())
            .filter(|(_, term)| matches!(term, Term::Prefix { .. }));
        terms.map(move |(id, _)| Origin::Term(owner, TermId(id)))
    });
    let never_fires =
        prefixes.filter(|&prefix| !fired.contains(&rules.representative(prefix))).collect();
    let stuck = stuck.into_iter().map(|(prefix, state)| {
        budget.check().ok()?;
        Some((prefix, trace(rules, space, &path_to(space, state)).unwrap_or_default()))
    });
    Some(Coverage { never_fires, stuck: stuck.collect::<Option<_>>()? })
}
