//! The states that a chain returns to for ever.

use super::Components;
use crate::{Budget, Chain, StateSet, Stop};

/// The states of the components that no edge leaves.
pub fn recurrent_states(chain: &Chain, budget: &Budget) -> Result<StateSet, Stop> {
    let all: StateSet = (0..chain.states()).collect();
    let mut recurrent = StateSet::with_capacity(chain.states());
    for states in Components::new(chain, &all, &all, budget)?.iter() {
        if is_closed(chain, states) {
            recurrent.extend(states.iter().map(|&state| state as usize));
        }
    }
    Ok(recurrent)
}

/// Whether no edge leaves a component. Its members must be in ascending order.
pub(crate) fn is_closed(chain: &Chain, members: &[u32]) -> bool {
    let mut edges = members.iter().flat_map(|&state| chain.row(state));
    members.len() == chain.states() || edges.all(|edge| members.binary_search(&edge.target).is_ok())
}
