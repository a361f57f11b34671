//! Sums the joined slots up as sorts.

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use stoklaim_model::{Code, Number, Origin, Owner, Part, Shape, SiteNameId, Term, VarId};

use super::Inference;
use crate::symmetry::slots::{Breach, Name, Slot, Use};
use crate::symmetry::typing::{Position, SortId, Typing};

/// All that the code does with the index of some families, or with a variable of the net.
#[derive(Default)]
pub(in crate::symmetry) struct IdentitySort {
    /// Each with the number of its indices, and the position of this one.
    pub families: Vec<(SiteNameId, usize, usize)>,
    pub variable: Option<VarId>,
    /// With one, its numbers are no identities.
    pub breach: Option<Breach>,
    pub suspect: Option<Breach>,
    pub fixed: FxHashSet<Number>,
    pub ranges: Vec<Arc<[f64]>>,
    pub is_ranged_by_step: bool,
    /// The most of its identities that one query may be about.
    pub spares: usize,
}

pub(in crate::symmetry) struct Sorts {
    pub sorts: BTreeMap<SortId, IdentitySort>,
    /// Of the sorts without a breach.
    pub typing: Typing,
    pub partners: Option<u32>,
}

impl Inference<'_> {
    fn sort_of(&mut self, slot: Slot) -> SortId {
        SortId(self.slots.root(slot).0)
    }

    pub(super) fn summarise(mut self) -> Sorts {
        self.join_tuples();
        let mut sorts = self.candidates();
        let mut holding_sites = FxHashSet::default();
        let mut holding_processes = FxHashSet::default();
        for (slot, usage) in std::mem::take(&mut self.slots.uses) {
            let id = self.sort_of(slot);
            match (usage, sorts.get_mut(&id)) {
                (Use::HoldsSite, _) => _ = holding_sites.insert(id),
                (Use::HoldsProcess, _) => _ = holding_processes.insert(id),
                (_, None) => {}
                (Use::Breaks(breach), Some(sort)) => _ = sort.breach.get_or_insert(breach),
                (Use::MayBreak(breach), Some(sort)) => _ = sort.suspect.get_or_insert(breach),
                (Use::Fixed(number), Some(sort)) => _ = sort.fixed.insert(number),
                (Use::Range(range), Some(sort)) if sort.ranges.last() == Some(&range) => {}
                (Use::Range(range), Some(sort)) => sort.ranges.push(range),
                (Use::RangedByStep, Some(sort)) => sort.is_ranged_by_step = true,
            }
        }
        let deed = "may wrap processes in processes without end";
        let mut general = self.endless_nesting().map(|origin| Breach { origin, deed });
        let mut typing = self.typing();
        for capture in std::mem::take(&mut self.captures) {
            let slots = self.variables(Owner::Formula(capture.formula), &capture.variables);
            let own: Vec<SortId> = slots.into_iter().map(|slot| self.sort_of(slot)).collect();
            for (&variable, &sort) in capture.variables.iter().zip(&own) {
                typing.positions.insert(Position::Variable(capture.formula, variable), sort);
            }
            if own.iter().any(|id| holding_processes.contains(id)) {
                let deed = "asks about a process that a binder has found";
                general.get_or_insert(Breach { origin: capture.origin, deed });
            }
            let sites = own.iter().filter(|id| holding_sites.contains(id)).count();
            for (id, sort) in &mut sorts {
                let numbers = own.iter().filter(|&it| it == id).count();
                sort.spares = sort.spares.max(numbers + sites * sort.most_in_one_site());
            }
        }
        // An index that is a site or a process could hide any number of identities.
        let is_compound =
            |id: &SortId| holding_sites.contains(id) || holding_processes.contains(id);
        let may_hide = sorts.iter().any(|(id, it)| is_compound(id) && !it.families.is_empty());
        let has_site_queries = may_hide && sorts.values().any(|sort| sort.spares > 0);
        for sort in sorts.values_mut() {
            sort.breach = sort.breach.or(general);
            if has_site_queries {
                sort.spares = usize::MAX;
            }
        }
        let is_sound = |id: &SortId| sorts.get(id).is_some_and(|sort| sort.breach.is_none());
        let typing = typing.renumbered(|id| Some(id).filter(is_sound));
        Sorts { sorts, typing, partners: self.partners }
    }

    /// A tuple that is made has one typing, whichever code makes or matches it.
    fn join_tuples(&mut self) {
        for made in self.tuples.iter().filter(|tuples| tuples.is_made) {
            for other in self.tuples.iter().filter(|other| other.form.overlaps(&made.form)) {
                for (&own, &others) in made.fields.iter().zip(&other.fields) {
                    self.slots.join(own, others);
                }
            }
        }
    }

    fn candidates(&mut self) -> BTreeMap<SortId, IdentitySort> {
        let mut named: Vec<(Slot, Name)> =
            self.slots.named.iter().map(|(&name, &slot)| (slot, name)).collect();
        named.sort_by_key(|&(slot, _)| slot);
        let mut sorts = BTreeMap::<SortId, IdentitySort>::new();
        for (slot, name) in named {
            let id = self.sort_of(slot);
            match name {
                Name::Index { family, arity, position } => {
                    sorts.entry(id).or_default().families.push((family, arity, position));
                }
                Name::Variable { owner: Owner::Net, variable, .. } => {
                    sorts.entry(id).or_default().variable.get_or_insert(variable);
                }
                Name::Variable { .. } | Name::Result(_) => {}
            }
        }
        sorts
    }

    /// Of all slots, whether or not they may hold identities.
    fn typing(&mut self) -> Typing {
        let mut typing = Typing::default();
        for (name, slot) in self.slots.named.clone() {
            let position = match name {
                Name::Index { family, arity, position } => {
                    Position::Index { family, arity, position }
                }
                Name::Variable { owner: Owner::Process(id), variable, .. } => {
                    let parameters = &self.program.system.processes[id.index()].params;
                    let Some(at) = parameters.iter().position(|&it| it == variable) else {
                        continue;
                    };
                    Position::Argument(Shape::Call(id), at)
                }
                Name::Variable { .. } | Name::Result(_) => continue,
            };
            typing.positions.insert(position, self.sort_of(slot));
        }
        for (owner, node, term) in std::mem::take(&mut self.places) {
            let code = Code::new(self.program, owner);
            if matches!(code.body[term], Term::Call(..) | Term::Variable(_) | Term::If(..)) {
                continue;
            }
            let free = self.evaluator.free_variables(code, Part::Term(term));
            for (at, &variable) in free.iter().enumerate() {
                let slot = self.slots.named(Name::Variable { owner, node, variable });
                let position = Position::Argument(Shape::Place(owner, term), at);
                typing.positions.insert(position, self.sort_of(slot));
            }
        }
        for made in std::mem::take(&mut self.tuples).into_iter().filter(|it| it.is_made) {
            let sorts = made.fields.iter().map(|&slot| Some(self.sort_of(slot))).collect();
            typing.tuples.push((made.form, sorts));
        }
        typing
    }

    /// A process that may come to hold one like itself. Renaming such values would take ever
    /// longer.
    fn endless_nesting(&mut self) -> Option<Origin> {
        let nestings = std::mem::take(&mut self.nestings).into_iter();
        let nestings: Vec<_> = nestings
            .map(|(outer, inner, origin)| (self.sort_of(outer), self.sort_of(inner), origin))
            .collect();
        // Takes away the sorts that nothing holds, until only cycles and what they hold are left.
        let mut holders = FxHashMap::<SortId, usize>::default();
        let mut held = FxHashMap::<SortId, Vec<SortId>>::default();
        for &(outer, inner, _) in &nestings {
            *holders.entry(inner).or_default() += 1;
            held.entry(outer).or_default().push(inner);
        }
        let mut free: Vec<SortId> =
            held.keys().copied().filter(|sort| !holders.contains_key(sort)).collect();
        while let Some(outer) = free.pop() {
            for inner in held.remove(&outer).unwrap_or_default() {
                let left = holders.entry(inner).or_default();
                *left -= 1;
                if *left == 0 {
                    free.push(inner);
                }
            }
        }
        nestings.iter().find(|(outer, ..)| held.contains_key(outer)).map(|&(_, _, origin)| origin)
    }
}

impl IdentitySort {
    /// How many indices of one site may have this sort.
    fn most_in_one_site(&self) -> usize {
        let alike = |&(family, arity, _): &(SiteNameId, usize, usize)| {
            self.families.iter().filter(|other| (other.0, other.1) == (family, arity)).count()
        };
        self.families.iter().map(alike).max().unwrap_or(0)
    }
}
