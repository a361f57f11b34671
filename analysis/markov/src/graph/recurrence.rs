//! The states that a chain returns to for ever.

use super::Components;
use crate::{Budget, Chain, StateSet, Stop};

/// The states of the components that no edge leaves.
pub fn recurrent_states(chain: &Chain, budget: &Budget) -> Result<StateSet, Stop> {
    let all: StateSet = (0..chain.states()).collect();
    let mut recurrent = StateSet::with_capacity(chain.states());
    for states in Components::new(chain, &all, &all, budget)?.iter() {
        if states
            .iter()
            .flat_map(|&state| chain.row(state))
            .all(|edge| states.binary_search(&edge.target).is_ok())
        {
            recurrent.extend(states.iter().map(|&state| state as usize));
        }
    }
    Ok(recurrent)
}
