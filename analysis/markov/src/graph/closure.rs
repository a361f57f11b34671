//! Reachability, forwards and backwards. Both read the rows mostly in order, which is much faster
//! than a search.

use super::Lists;
use crate::budget::Pacer;
use crate::{Budget, Chain, StateSet, Stop};

/// The states that can be reached from `found` by the edges of `moving` states.
pub(crate) fn reachable(
    chain: &Chain,
    mut found: StateSet,
    moving: &StateSet,
    budget: &Budget,
) -> Result<StateSet, Stop> {
    if found.is_full() {
        return Ok(found);
    }
    // Unlike bits, neighbouring bytes can be set without waiting for each other.
    let mut is_found = vec![false; chain.states()];
    found.ones().for_each(|state| is_found[state] = true);
    let (mut behind, mut pacer) = (Vec::new(), Pacer::new(budget));
    for cursor in 0..chain.states() as u32 {
        let mut next = is_found[cursor as usize].then_some(cursor);
        while let Some(state) = next {
            found.insert(state as usize);
            if moving.contains(state as usize) {
                let row = chain.row(state);
                for edge in row {
                    let was_found = std::mem::replace(&mut is_found[edge.target as usize], true);
                    // One comparison, since either half of the condition alone is unpredictable.
                    if (edge.target | u32::from(was_found).wrapping_neg()) < cursor {
                        behind.push(edge.target);
                    }
                }
                pacer.tick(row.len())?;
            }
            next = behind.pop();
        }
    }
    Ok(found)
}

/// The states of `within` that can reach `found` without leaving `within`, and `found` itself.
pub(crate) fn can_reach(
    chain: &Chain,
    mut found: StateSet,
    within: &StateSet,
    budget: &Budget,
) -> Result<StateSet, Stop> {
    let mut pacer = Pacer::new(budget);
    dive(chain, &mut found, within, &mut pacer)?;
    let mut open: Vec<u32> = within.difference(&found).map(|state| state as u32).collect();
    // A few sweeps in alternating directions usually settle everything, and then no edge has to be
    // reversed.
    let mut allowance = 6 * open.len();
    while open.len() <= allowance {
        let before = open.len();
        allowance -= before;
        let mut still_open = Vec::new();
        for &state in open.iter().rev() {
            let row = chain.row(state);
            match row.iter().any(|edge| found.contains(edge.target as usize)) {
                true => found.insert(state as usize),
                false => still_open.push(state),
            }
            pacer.tick(row.len())?;
        }
        open = still_open;
        if open.len() == before {
            return Ok(found);
        }
    }
    let edges = || {
        open.iter().flat_map(|&state| {
            chain.row(state).iter().map(move |edge| (edge.target as usize, state))
        })
    };
    let predecessors = Lists::new(chain.states(), edges, budget)?;
    let mut pending: Vec<u32> = found.ones().map(|state| state as u32).collect();
    while let Some(state) = pending.pop() {
        let sources = predecessors.of(state);
        pending.extend(sources.iter().filter(|&&source| !found.put(source as usize)));
        pacer.tick(sources.len())?;
    }
    Ok(found)
}

/// Follows one path from each state, and adds those that end in `found`. It settles long cycles,
/// which sweeps do not.
fn dive(
    chain: &Chain,
    found: &mut StateSet,
    within: &StateSet,
    pacer: &mut Pacer,
) -> Result<(), Stop> {
    let (mut unvisited, mut path) = (within.clone(), Vec::new());
    unvisited.difference_with(found);
    for start in within.ones().rev() {
        let mut next = unvisited.contains(start).then_some(start);
        while let Some(state) = next {
            unvisited.remove(state);
            path.push(state as u32);
            let mut targets = chain.row(state as u32).iter().map(|edge| edge.target as usize);
            pacer.tick(targets.len())?;
            if targets.clone().any(|target| found.contains(target)) {
                path.iter().for_each(|&state| found.insert(state as usize));
                break;
            }
            next = targets.find(|&target| unvisited.contains(target));
        }
        path.clear();
    }
    Ok(())
}
