//! Which thread of a state may be spread.
//!
//! The rest of the net must never see it or make one like it. Then the calculus can find the other
//! steps without it, and a state has just one spread form.

use std::cmp::Reverse;

use rustc_hash::FxHashSet;
use stoklaim_model::{
    Action, Atom, Datum, Expr, InstanceId, Owner, Part, Program, Shape, SiteId, Subject, Term,
    Value,
};

use crate::{Entry, Item, Occupant, Rules, Thing};

/// Each try may compile much, and a net of many threads has no need of it.
const MOST_CANDIDATES: usize = 3;

#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub item: Item,
    pub site: Option<SiteId>,
    pub process: InstanceId,
}

/// The threads that have numbers or truth values, each with the declarations whose code the rest
/// of the net can run. The one with the most values comes first.
pub(super) fn candidates(
    rules: &impl Rules,
    state: &[Entry],
) -> Vec<(Candidate, FxHashSet<Owner>)> {
    let world = rules.world();
    let mut threads = Vec::new();
    let mut has_mobile_code = false;
    for entry in state {
        rules.occupants(entry.item, &mut |Occupant { site, thing, .. }| {
            let values = match thing {
                Thing::Process(process) => {
                    let (instance, values) = world.evaluator.instance(process);
                    let counters = values.iter().filter(|it| !it.to_register().is_nan()).count();
                    let candidate = Candidate { item: entry.item, site, process };
                    threads.push((candidate, instance.shape, counters, entry.copies));
                    values
                }
                Thing::Tuple(fields) => fields,
                Thing::Site => &[],
            };
            has_mobile_code |= values.iter().copied().any(is_process);
        });
    }
    if has_mobile_code {
        return Vec::new();
    }
    threads.sort_by_key(|&(_, _, counters, _)| Reverse(counters));
    let likely = threads.iter().filter(|&&(_, _, counters, copies)| counters > 0 && copies == 1);
    let with_others = likely.take(MOST_CANDIDATES).filter_map(|&(candidate, own, ..)| {
        let others = threads.iter().filter(|(other, ..)| other.item != candidate.item);
        let owners = code_behind(&world.program, others.map(|&(_, shape, ..)| shape))?;
        (!owners.contains(&owner_of(own)?)).then_some((candidate, owners))
    });
    with_others.collect()
}

pub(crate) fn is_process(value: Value) -> bool {
    matches!(value.datum(), Datum::Process(_))
}

fn owner_of(shape: Shape) -> Option<Owner> {
    match shape {
        Shape::Nil => None,
        Shape::Call(process) => Some(Owner::Process(process)),
        Shape::Place(owner, _) => Some(owner),
    }
}

/// The declarations that some threads can come to run. None if that code kills or counts threads.
fn code_behind(
    program: &Program,
    threads: impl Iterator<Item = Shape>,
) -> Option<FxHashSet<Owner>> {
    let root = |shape| match shape {
        Shape::Nil => None,
        Shape::Call(id) => {
            Some((Owner::Process(id), Part::Term(program.system.processes[id.index()].term)))
        }
        Shape::Place(owner, term) => Some((owner, Part::Term(term))),
    };
    let distinct: FxHashSet<Shape> = threads.collect();
    let mut pending: Vec<(Owner, Part)> = distinct.into_iter().filter_map(root).collect();
    let mut owners: FxHashSet<Owner> = pending.iter().map(|&(owner, _)| owner).collect();
    let mut entered = FxHashSet::default();
    while let Some((owner, part)) = pending.pop() {
        let body = program.body(owner);
        let named = match part {
            Part::Term(term) => match &body[term] {
                Term::Call(process, _) => root(Shape::Call(*process)),
                Term::Prefix { action, .. } if action.parts().iter().any(is_kill) => return None,
                _ => None,
            },
            Part::Expr(expr) => match &body[expr] {
                Expr::Constant(id, _) => {
                    let value = program.system.constants[id.index()].value;
                    Some((Owner::Constant(*id), Part::Expr(value)))
                }
                Expr::Consume(atom, _) | Expr::Count(atom) if is_of_thread(atom) => return None,
                _ => None,
            },
            Part::Binds(_) | Part::Uses(_) => None,
        };
        if let Some((other, code)) = named.filter(|&(other, _)| entered.insert(other)) {
            owners.insert(other);
            pending.push((other, code));
        }
        pending.extend(body.parts(part).into_iter().map(|inner| (owner, inner)));
    }
    Some(owners)
}

fn is_kill(action: &Action) -> bool {
    matches!(action, Action::Kill { .. })
}

fn is_of_thread(atom: &Atom) -> bool {
    matches!(atom.subject, Subject::Thread(_))
}
