//! What rules that count interchangeable parts offer beyond their steps.

use stoklaim_model::{FormulaId, Value, VarId};

use super::Count;
use crate::{Entry, Item, LabelId, State};

/// Some pairs of identities, each to take the other's place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Exchange(pub(crate) u32);

/// A *folded* state stands for an orbit: all the plain states that differ only in which of some
/// interchangeable parts is which. Its steps lead to folded states, and each stands for all the
/// steps like it, with their total rate. [`Rules::gather`](crate::Rules::gather) gives one plain
/// state of the orbit, to which the labels of those steps refer.
///
/// The occupants of a folded state are right in all but their identities. Nothing may be produced
/// in it, or taken from it.
pub trait Orbits {
    fn is_folded(&self, state: &[Entry]) -> bool;

    /// Replaces a plain state with its orbit, and leaves a folded one alone.
    fn fold(&mut self, state: &mut State);

    /// How many plain states a folded one stands for. None if its orbit may have other folded
    /// states too.
    fn size(&self, state: &[Entry]) -> Option<Count>;

    /// Whether a value may tell interchangeable parts apart.
    fn has_identity(&self, _value: Value) -> bool {
        false
    }

    /// Moves the identities in the free variables of a query to some that are set aside for this,
    /// and are interchangeable with no other. The query then has in the exchanged state the value
    /// that it had in the state itself. None if nothing needs to move.
    fn pin(&mut self, _formula: FormulaId, _bindings: &mut [(VarId, Value)]) -> Option<Exchange> {
        None
    }

    /// The state must be plain.
    fn exchange(&mut self, _exchange: Exchange, _state: &mut State) {}

    /// Plain items that one copy of an item in a folded state may stand for.
    fn example(&self, item: Item) -> State {
        vec![Entry { item, copies: 1 }]
    }

    /// The items that differ from a plain one only in their identities, itself among them. None if
    /// there are more than `most`.
    fn items_like(&mut self, item: Item, _most: usize) -> Option<Vec<Item>> {
        Some(vec![item])
    }

    /// The same for a label.
    fn labels_like(&mut self, label: LabelId, _most: usize) -> Option<Vec<LabelId>> {
        Some(vec![label])
    }

    /// Whether a step of a folded state with one label may stand for a step with the other.
    fn are_alike(&self, first: LabelId, second: LabelId) -> bool;
}
