//! What a machine stands on: the declarations that its states and tables refer to by id.
//!
//! A machine can serve another program as long as those are the same there. Everything else may
//! come, go and change, such as a constant that only formulas read.

use rustc_hash::FxHashSet;
use stoklaim_model::{
    Body, ConstantId, FormulaId, List, Owner, ProcessId, Program, Renumber, SiteNameId,
};

#[derive(Default)]
pub(crate) struct Footing {
    owners: FxHashSet<Owner>,
    /// Localities, sites and actions.
    names: FxHashSet<(List, u32)>,
    /// The formulas that have been read on the machine, and have yet to be added.
    asked: FxHashSet<FormulaId>,
}

impl Footing {
    pub(crate) fn note(&mut self, formula: FormulaId) {
        self.asked.insert(formula);
    }

    pub(crate) fn has(&self, owner: Owner) -> bool {
        self.owners.contains(&owner)
    }

    /// What the chain of the initial net stands on.
    pub(crate) fn of_net(program: &Program) -> Footing {
        let mut footing = Footing::default();
        footing.add(program, Vec::new());
        footing
    }

    /// That of a machine which goes on with `new`, where the same declarations may use others.
    pub(crate) fn renewed(&self, new: &Program) -> Footing {
        let mut footing = Footing::default();
        let roots = self.owners().filter(|owner| !matches!(owner, Owner::Constant(_)));
        footing.add(new, roots.collect());
        footing
    }

    pub(crate) fn owners(&self) -> impl Iterator<Item = Owner> {
        self.owners.iter().copied()
    }

    /// Whether a machine that has run `old` can go on with `new`.
    pub(crate) fn carries_over(&mut self, old: &Program, new: &Program) -> bool {
        self.has_same_names(old, new) && self.owners().all(|owner| is_same_code(old, new, owner))
    }

    /// Whether all but the code of its declarations is the same in both programs.
    pub(crate) fn has_same_names(&mut self, old: &Program, new: &Program) -> bool {
        let asked: Vec<Owner> = self.asked.drain().map(Owner::Formula).collect();
        self.add(old, asked);
        has_same_shape(old, new)
            && self.names.iter().all(|&(list, id)| name(old, list, id) == name(new, list, id))
    }

    /// Adds the net and what `formulas` may have left behind. A formula or a constant leaves
    /// nothing of itself unless it has a nameless process, whose threads refer to their place.
    fn add(&mut self, program: &Program, formulas: Vec<Owner>) {
        let mut read = FxHashSet::default();
        let mut pending: Vec<(Owner, bool)> = formulas.into_iter().map(|it| (it, false)).collect();
        pending.push((Owner::Net, true));
        while let Some((owner, is_run)) = pending.pop() {
            let is_run = is_run
                || matches!(owner, Owner::Process(_))
                || program.body(owner).has_nameless_process();
            let is_new = if is_run { self.owners.insert(owner) } else { read.insert(owner) };
            if !is_new {
                continue;
            }
            visit_ids(program, owner, &mut |list, &mut id| match owner_of(list, id) {
                Some(used) => pending.push((used, is_run)),
                None => _ = self.names.insert((list, id)),
            });
        }
    }
}

/// The constants that the net or a formula uses, however indirectly.
pub(crate) fn constants_behind(program: &Program, formula: FormulaId) -> FxHashSet<ConstantId> {
    let mut seen = FxHashSet::default();
    let mut pending = vec![Owner::Net, Owner::Formula(formula)];
    while let Some(owner) = pending.pop() {
        if seen.insert(owner) {
            visit_ids(program, owner, &mut |list, &mut id| pending.extend(owner_of(list, id)));
        }
    }
    let constant = |owner| if let Owner::Constant(id) = owner { Some(id) } else { None };
    seen.into_iter().filter_map(constant).collect()
}

fn owner_of(list: List, id: u32) -> Option<Owner> {
    match list {
        List::Constants => Some(Owner::Constant(ConstantId(id))),
        List::Processes => Some(Owner::Process(ProcessId(id))),
        List::Formulas => Some(Owner::Formula(FormulaId(id))),
        List::Localities | List::SiteNames | List::ActionNames => None,
    }
}

fn visit_ids(program: &Program, owner: Owner, visit: &mut dyn FnMut(List, &mut u32)) {
    program.body(owner).clone().renumber(visit);
    match owner {
        Owner::Net => program.system.net.clone().renumber(visit),
        Owner::Formula(id) => program.formulas[id.index()].kind.clone().renumber(visit),
        Owner::Constant(_) | Owner::Process(_) => {}
    }
}

/// The rules of a calculus take these from the whole program when they are made.
fn has_same_shape(old: &Program, new: &Program) -> bool {
    let created = |program: &Program| -> FxHashSet<Option<SiteNameId>> {
        program.bodies().flat_map(Body::created_names).collect()
    };
    old.system.calculus == new.system.calculus
        && old.system.action_names.len() == new.system.action_names.len()
        && old.has_draws() == new.has_draws()
        && created(old) == created(new)
}

pub(crate) fn is_same_code(old: &Program, new: &Program, owner: Owner) -> bool {
    let (before, now) = (&old.system, &new.system);
    match owner {
        Owner::Constant(id) => before.constants.get(id.index()) == now.constants.get(id.index()),
        Owner::Process(id) => before.processes.get(id.index()) == now.processes.get(id.index()),
        Owner::Net => before.net == now.net && before.net_body == now.net_body,
        Owner::Formula(id) => old.formulas.get(id.index()) == new.formulas.get(id.index()),
    }
}

fn name(program: &Program, list: List, id: u32) -> Option<&str> {
    let names = match list {
        List::Localities => &program.system.localities,
        List::SiteNames => &program.system.site_names,
        _ => &program.system.action_names,
    };
    names.get(id as usize).map(|name| &**name)
}
