//! Strongly connected components.

use super::reachable;
use crate::budget::Pacer;
use crate::{Budget, Chain, StateSet, Stop, parallel};

/// The components of the `moving` states that some roots can reach, each after all those that it
/// can reach.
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
    pub fn new(
        chain: &Chain,
        roots: &StateSet,
        moving: &StateSet,
        budget: &Budget,
    ) -> Result<Self, Stop> {
        let count = chain.states();
        budget.reserve(24 * count)?;
        let mut components = Components {
            states: Vec::new(),
            starts: vec![0],
            entered: StateSet::with_capacity(count),
        };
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
    fn search(
        &mut self,
        chain: &Chain,
        roots: &StateSet,
        moving: &StateSet,
        budget: &Budget,
    ) -> Result<(), Stop> {
        let mut lowest: Vec<u32> = (0..chain.states())
            .map(|s| if moving.contains(s) { UNSEEN } else { FINISHED })
            .collect();
        let (mut path, mut unfinished, mut pacer) =
            (Vec::<Visit>::new(), Vec::new(), Pacer::new(budget));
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
    let (can_return, reached) = parallel::join(
        chain.edges(),
        || all_descend(chain, budget),
        || reachable(chain, first, all, budget),
    );
    Ok(can_return? && reached?.is_full())
}

/// Every state can reach the first if each of the others can reach an earlier one. From the last
/// state down, one look at the row shows that for nearly all, and a short search for the rest.
fn all_descend(chain: &Chain, budget: &Budget) -> Result<bool, Stop> {
    let (mut earliest, mut pacer): (Vec<u32>, _) =
        ((0..chain.states() as u32).collect(), Pacer::new(budget));
    let (mut seen_from, mut waiting, mut allowance) =
        (vec![0; chain.states()], Vec::new(), chain.edges());
    for start in (1..chain.states() as u32).rev() {
        let row = chain.row(start);
        let mut best = row.iter().map(|edge| earliest[edge.target as usize]).fold(start, u32::min);
        waiting.clear();
        waiting.push(start);
        while best == start {
            let Some(state) = waiting.pop().filter(|_| allowance > 0) else { return Ok(false) };
            for target in chain.row(state).iter().map(|edge| edge.target as usize) {
                let mut work = 1;
                while earliest[target] > start {
                    earliest[target] = earliest[earliest[target] as usize];
                    work += 1;
                }
                best = best.min(earliest[target]);
                if std::mem::replace(&mut seen_from[target], start) != start {
                    waiting.push(target as u32);
                }
                allowance = allowance.saturating_sub(work);
                pacer.tick(4 * work)?;
            }
        }
        earliest[start as usize] = best;
        pacer.tick(row.len())?;
    }
    Ok(true)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::graph::can_reach;
    use crate::testing::{Random, chain_of};

    #[test]
    fn the_quick_ways_agree_with_the_closure_of_the_edges() {
        let (budget, mut proofs) = (&Budget::default(), 0);
        for mut random in (0..3000).map(Random::new) {
            let count = 1 + random.below(24);
            let chain = chain_of(count, |_| {
                (0..1 + random.below(3)).map(|_| (random.below(count), 1.0)).collect()
            });
            let set = |keep: &mut dyn FnMut(usize) -> bool| {
                let mut set = StateSet::with_capacity(count);
                set.extend((0..count).filter(|&state| keep(state)));
                set
            };
            let closure = |from: usize, moving: &StateSet| {
                (0..count).fold(set(&mut |state| state == from), |found, _| {
                    let edges =
                        found.intersection(moving).flat_map(|state| chain.row(state as u32));
                    edges.map(|edge| edge.target as usize).chain(found.ones()).collect()
                })
            };
            let (all, moving) = (set(&mut |_| true), set(&mut |_| random.chance(0.9)));
            let (first, goal) = (set(&mut |state| state == 0), set(&mut |_| random.chance(0.1)));
            assert!(
                reachable(&chain, first, &moving, budget)
                    .unwrap()
                    .ones()
                    .eq(closure(0, &moving).ones())
            );
            let leading = set(&mut |state| !closure(state, &moving).is_disjoint(&goal));
            assert_eq!(can_reach(&chain, goal, &moving, budget).unwrap(), leading);
            if all_descend(&chain, budget).unwrap() {
                assert!((0..count).all(|state| closure(state, &all).contains(0)));
                proofs += 1;
            }
        }
        assert!(proofs > 500, "{proofs}");
    }
}
