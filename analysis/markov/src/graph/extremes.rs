//! The greatest value that can be reached from each state.

use super::Components;
use crate::budget::Pacer;
use crate::{Budget, Chain, StateSet, Stop};

/// Replaces each state's value by the greatest among the states that it can reach, itself included.
pub fn greatest_reachable(chain: &Chain, values: &mut [f64], budget: &Budget) -> Result<(), Stop> {
    let all: StateSet = (0..chain.states()).collect();
    let mut pacer = Pacer::new(budget);
    // The components that this one leads to come before it, and so are done.
    for members in Components::new(chain, &all, &all, budget)?.iter() {
        let mut greatest = f64::NEG_INFINITY;
        for &state in members {
            let row = chain.row(state);
            let beyond = row.iter().map(|edge| values[edge.target as usize]);
            greatest = beyond.fold(greatest.max(values[state as usize]), f64::max);
            pacer.tick(row.len())?;
        }
        for &state in members {
            values[state as usize] = greatest;
        }
    }
    Ok(())
}
