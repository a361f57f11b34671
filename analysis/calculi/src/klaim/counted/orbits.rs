//! The sizes of orbits, and exchanging identities.

use smallvec::SmallVec;
use stoklaim_model::{Datum, FormulaId, Value, VarId};

use super::Counted;
use crate::symmetry::Count;
use crate::symmetry::typing::{Position, Renamer, SortId};
use crate::{Entry, Exchange, Item, LabelId, Orbits, State, World};

/// Two identities of a sort, each to take the other's place.
pub(super) type Swap = (SortId, Value, Value);

fn swapped(swaps: &[Swap], sort: SortId, identity: Value) -> Value {
    let other = |&(own, first, second): &Swap| match identity {
        _ if own != sort => None,
        _ if identity == first => Some(second),
        _ if identity == second => Some(first),
        _ => None,
    };
    swaps.iter().find_map(other).unwrap_or(identity)
}

impl Counted {
    fn rename_bindings(
        &mut self,
        formula: FormulaId,
        bindings: &mut [(VarId, Value)],
        rename: &mut dyn FnMut(SortId, Value) -> Value,
    ) {
        let World { evaluator, program, .. } = &mut self.net.world;
        let typing = &self.catalogue.identities.typing;
        let mut renamer = Renamer::new(evaluator, program, typing, rename);
        for (variable, value) in bindings {
            *value = renamer.value_at(*value, Position::Variable(formula, *variable));
        }
    }
}

impl Orbits for Counted {
    #[inline]
    fn is_folded(&self, state: &[Entry]) -> bool {
        // Every member is in some molecule, so no folded state is empty.
        state.first().is_some_and(|entry| self.species.get(entry.item).is_some())
    }

    fn fold(&mut self, state: &mut State) {
        if !self.is_folded(state) {
            *state = self.in_workshop(|this, it| this.fold_state(state, &mut it.gathered));
        }
    }

    /// The size of the group over that of the stabiliser, which permutes the molecules of each
    /// species and applies an automorphism to each.
    fn size(&self, state: &[Entry]) -> Option<Count> {
        let mut size = Count::ONE;
        for class in &self.catalogue.classes {
            size = size * self.factorials[class.len()];
        }
        for entry in state {
            let species = self.species.of(entry.item);
            if !species.molecule.classes.is_empty() {
                let within = species.automorphisms?.pow(entry.copies);
                size = size / self.factorials[entry.copies as usize] / within;
            }
        }
        Some(size)
    }

    fn has_identity(&self, value: Value) -> bool {
        let evaluator = &self.net.world.evaluator;
        let classes = &self.catalogue.identities.classes;
        match value.datum() {
            Datum::Number(_) => {
                classes.iter().any(|class| self.catalogue.member(class.sort, value).is_some())
            }
            Datum::Site(site) => {
                evaluator.site_indices(site).iter().any(|&it| self.has_identity(it))
            }
            // Matching looks through closures.
            Datum::Process(process) => {
                let is_nested = |value: Value| matches!(value.datum(), Datum::Process(_));
                evaluator
                    .instance(process)
                    .1
                    .iter()
                    .any(|&it| is_nested(it) || self.has_identity(it))
            }
            _ => false,
        }
    }

    fn pin(&mut self, formula: FormulaId, bindings: &mut [(VarId, Value)]) -> Option<Exchange> {
        let mut held = Vec::new();
        self.rename_bindings(formula, bindings, &mut |sort, identity| {
            if !held.contains(&(sort, identity)) {
                held.push((sort, identity));
            }
            identity
        });
        let mut swaps = SmallVec::<[Swap; 2]>::new();
        for &(sort, identity) in &held {
            let Some(member) = self.catalogue.member(sort, identity) else { continue };
            let class = self.catalogue.class_of[member as usize];
            let is_taken = |spare: Value| {
                held.contains(&(sort, spare))
                    || swaps.iter().any(|it| (it.0, it.2) == (sort, spare))
            };
            let mut spares = self.catalogue.identities.classes[class as usize].spares.iter();
            let spare = spares.find(|&&it| !is_taken(it)).expect("each query has its spares");
            swaps.push((sort, identity, *spare));
        }
        if swaps.is_empty() {
            return None;
        }
        self.rename_bindings(formula, bindings, &mut |sort, it| swapped(&swaps, sort, it));
        Some(Exchange(self.exchanges.intern((), &swaps)))
    }

    fn exchange(&mut self, exchange: Exchange, state: &mut State) {
        let swaps = self.exchanges.list(exchange.0);
        let typing = &self.catalogue.identities.typing;
        let moved = swaps.iter().filter_map(|&(sort, it, _)| self.catalogue.member(sort, it));
        let moved: SmallVec<[u32; 4]> = moved.collect();
        let is_touched = |entry: &mut Entry| self.catalogue.has_spare_or(entry.item, &moved);
        let touched: SmallVec<[Entry; 8]> = state.extract_if(.., is_touched).collect();
        for Entry { item, copies } in touched {
            let item = *self.exchanged.entry((exchange, item)).or_insert_with(|| {
                let content = self.net.items.content(item);
                let rename = &mut |sort, identity| swapped(swaps, sort, identity);
                let content = self.net.renamed(content, typing, rename);
                self.net.items.item(content)
            });
            state.insert(state.partition_point(|entry| entry.item < item), Entry { item, copies });
        }
        self.catalogue.catch_up(&mut self.net);
    }

    fn example(&self, item: Item) -> State {
        self.species.of(item).example.clone()
    }

    fn items_like(&mut self, item: Item, most: usize) -> Option<Vec<Item>> {
        let all = self.catalogue.fillings_like(self.catalogue.item(item), most)?;
        Some(all.iter().map(|filled| self.catalogue.instantiate(&mut self.net, filled)).collect())
    }

    fn labels_like(&mut self, label: LabelId, most: usize) -> Option<Vec<LabelId>> {
        let all = self.catalogue.fillings_like(self.catalogue.label(label), most)?;
        let labels = all.iter().map(|it| self.catalogue.instantiate_label(&mut self.net, it));
        let labels = labels.collect();
        self.catalogue.catch_up(&mut self.net);
        Some(labels)
    }

    fn are_alike(&self, first: LabelId, second: LabelId) -> bool {
        let look = |label| {
            let filled = self.catalogue.label(label);
            let classes = filled.members.iter().map(|&it| self.catalogue.class_of[it as usize]);
            (filled.template, classes.collect::<SmallVec<[u32; 4]>>())
        };
        look(first) == look(second)
    }
}
