//! Strongly connected components.

use super::reachable;
use crate::budget::Pacer;
use crate::{Budget, Chain, StateSet, Stop, parallel};

/// The components of the `moving` states that some roots can reach, each after all those that it can reach.
pub(crate) struct Components {
    states: Vec<u32>,
    starts: Vec<u32>,
    /// The states that an edge from another component leads to.
    pub entered: StateSet,
}

/// A state on the search path.
struct Visit {
    state: u32,
    next_edge: u32,
    /// Its height on the stack of unfinished states, from one.
    height: u32,
}

const UNSEEN: u32 = 0;
const FINISHED: u32 = u32::MAX;

impl Components {
    pub fn new(chain: &Chain, roots: &StateSet, moving: &StateSet, budget: &Budget) -> Result<Self, Stop> {
        let count = chain.states();
        budget.reserve(24 * count)?;
        let mut components =
            Components { states: Vec::new(), starts: vec![0], entered: StateSet::with_capacity(count) };
        if count > 0 && moving.is_full() && is_irreducible(chain, moving, budget)? {
            components.states.extend(0..count as u32);
            components.starts.push(count as u32);
        } else {
            components.search(chain, roots, moving, budget)?;
        }
        Ok(components)
    }

    /// Each component's states, ascending.
    pub fn iter(&self) -> impl Iterator<Item = &[u32]> {
        self.starts.windows(2).map(|ends| &self.states[ends[0] as usize..ends[1] as usize])
    }

    /// Tarjan's algorithm, without recursion.
    fn search(&mut self, chain: &Chain, roots: &StateSet, moving: &StateSet, budget: &Budget) -> Result<(), Stop> {
        let mut lowest: Vec<u32> =
            (0..chain.states()).map(|s| if moving.contains(s) { UNSEEN } else { FINISHED }).collect();
        let (mut path, mut unfinished, mut pacer) = (Vec::<Visit>::new(), Vec::new(), Pacer::new(budget));
        for root in roots.ones() {
            let mut next = (lowest[root] == UNSEEN).then_some(root as u32);
            loop {
                if let Some(state) = next.take() {
                    unfinished.push(state);
                    lowest[state as usize] = unfinished.len() as u32;
                    path.push(Visit { state, next_edge: 0, height: unfinished.len() as u32 });
                    pacer.tick(4 * chain.row(state).len())?;
                }
                let Some(visit) = path.last_mut() else { break };
                let mut low = lowest[visit.state as usize];
                // An edge that starts a visit is looked at again afterwards.
                for edge in &chain.row(visit.state)[visit.next_edge as usize..] {
                    match lowest[edge.target as usize] {
                        UNSEEN => {
                            next = Some(edge.target);
                            break;
                        }
                        FINISHED => self.entered.insert(edge.target as usize),
                        other => low = low.min(other),
                    }
                    visit.next_edge += 1;
                }
                lowest[visit.state as usize] = low;
                if next.is_none() {
                    if low == visit.height {
                        let members = &mut unfinished[low as usize - 1..];
                        members.sort_unstable();
                        members.iter().for_each(|&member| lowest[member as usize] = FINISHED);
                        self.states.extend(unfinished.drain(low as usize - 1..));
                        self.starts.push(self.states.len() as u32);
                    }
                    path.pop();
                    pacer.tick(4)?;
                }
            }
        }
        Ok(())
    }
}

/// A quick proof that all states are one component. It may fail where they are.
fn is_irreducible(chain: &Chain, all: &StateSet, budget: &Budget) -> Result<bool, Stop> {
    let mut first = StateSet::with_capacity(chain.states());
    first.insert(0);
    let (can_return, reached) =
        parallel::join(chain.edges(), || all_descend(chain, budget), || reachable(chain, first, all, budget));
    Ok(can_return? && reached?.is_full())
}

/// Every state can reach the first if each of the others can reach an earlier one. One pass shows that for nearly all.
fn all_descend(chain: &Chain, budget: &Budget) -> Result<bool, Stop> {
    let (mut earliest, mut pacer): (Vec<u32>, _) = ((0..chain.states() as u32).collect(), Pacer::new(budget));
    for state in (1..chain.states()).rev() {
        let row = chain.row(state as u32);
        earliest[state] = row.iter().map(|edge| earliest[edge.target as usize]).fold(earliest[state], u32::min);
        pacer.tick(row.len())?;
    }
    let (mut seen_from, mut found, mut allowance) = (vec![0; chain.states()], Vec::new(), chain.edges());
    for start in 1..chain.states() as u32 {
        found.clear();
        found.push(start);
        for index in 0.. {
            let Some(&state) = found.get(index) else { return Ok(false) };
            if earliest[state as usize] < start {
                break;
            }
            let row = chain.row(state);
            let Some(left) = allowance.checked_sub(row.len()) else { return Ok(false) };
            allowance = left;
            let targets = row.iter().map(|edge| edge.target);
            found.extend(targets.filter(|&target| std::mem::replace(&mut seen_from[target as usize], start) != start));
            pacer.tick(4 * row.len())?;
        }
    }
    Ok(true)
}
