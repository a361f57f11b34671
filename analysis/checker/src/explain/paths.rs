//! The search for probable paths.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use stoklaim_markov::{self as markov, Budget, Chain, Edge, Request, Scope, StateSet};

use super::exit_rate;
use crate::solve::Solved;

/// The rates of the clocks that a search with a deadline tries, in units of one over the deadline.
const HASTES: [f64; 6] = [0.0, 1.0, 4.0, 16.0, 256.0, 4096.0];

/// A path as the states that it leaves, each with the position of the edge in its row.
pub(super) type Path = Vec<(u32, usize)>;

/// Dijkstra's search from state 0 through `passable` states, by the probabilities of the races. A
/// clock of rate `haste` runs in each race too, which favours quick paths.
pub(super) fn likeliest_path(
    chain: &Chain,
    passable: impl Fn(usize) -> bool,
    targets: &StateSet,
    haste: f64,
    budget: &Budget,
) -> Solved<Option<Path>> {
    let mut best = vec![(f64::INFINITY, 0, 0); chain.states()];
    best[0].0 = 0.0;
    // The bits of costs, which are never negative, order as the costs do.
    let (mut queue, mut settled) = (BinaryHeap::from([Reverse((0, 0))]), 0);
    while let Some(Reverse((bits, mut state))) = queue.pop() {
        let cost = f64::from_bits(bits);
        if cost > best[state as usize].0 {
            continue;
        }
        if targets.contains(state as usize) {
            let mut path = Path::new();
            while state != 0 {
                let (_, parent, position) = best[state as usize];
                path.push((parent, position as usize));
                state = parent;
            }
            path.reverse();
            return Ok(Some(path));
        }
        settled += 1;
        if settled % 1024 == 0 {
            budget.check()?;
        }
        if !passable(state as usize) {
            continue;
        }
        let total = haste + exit_rate(chain, state);
        for (position, edge) in (0u32..).zip(chain.row(state)) {
            let further = cost + (total.ln() - chain.rate(edge.kind).ln()).max(0.0);
            if further < best[edge.target as usize].0 {
                best[edge.target as usize] = (further, state, position);
                queue.push(Reverse((further.to_bits(), edge.target)));
            }
        }
    }
    Ok(None)
}

/// The best path of several searches, with the probability that it is taken and ends by `deadline`.
pub(super) fn likeliest_path_in_time(
    chain: &Chain,
    passable: impl Fn(usize) -> bool,
    targets: &StateSet,
    deadline: f64,
    budget: &Budget,
) -> Solved<Option<(Path, f64)>> {
    let (mut best, mut attainable) = (None::<(Path, f64)>, 1.0);
    for haste in HASTES.map(|haste| haste / deadline.max(1e-300)) {
        let Some(path) = likeliest_path(chain, &passable, targets, haste, budget)? else { break };
        if best.as_ref().is_some_and(|(known, _)| *known == path) {
            continue;
        }
        if haste == 0.0 {
            attainable = probability(chain, &path);
        }
        let in_time = probability_in_time(chain, &path, deadline, budget)?;
        if best.as_ref().is_none_or(|&(_, known)| in_time > known) {
            best = Some((path, in_time));
        }
        if in_time >= 0.999 * attainable {
            break;
        }
    }
    Ok(best)
}

/// That every race along the path goes its way.
pub(super) fn probability(chain: &Chain, path: &Path) -> f64 {
    path.iter()
        .map(|&(state, position)| {
            chain.rate(chain.row(state)[position].kind) / exit_rate(chain, state)
        })
        .product()
}

fn probability_in_time(chain: &Chain, path: &Path, deadline: f64, budget: &Budget) -> Solved<f64> {
    let (mut line, end) = (chain.with_no_rows(), path.len() as u32);
    for (next, &(state, taken)) in (1..).zip(path) {
        let aimed = |(position, edge): (usize, &Edge)| Edge {
            target: if position == taken { next } else { end + 1 },
            ..*edge
        };
        line.push_row(&chain.row(state).iter().enumerate().map(aimed).collect::<Vec<_>>());
    }
    line.push_row(&[]);
    line.push_row(&[]);
    let (all, mut goal): (StateSet, _) =
        ((0..line.states()).collect(), StateSet::with_capacity(line.states()));
    goal.insert(end as usize);
    let request = Request { scope: Scope::One(0), precision: 1e-7, threshold: None, budget };
    // The lower bound, so that the run is never made out to be likelier than it is.
    Ok(markov::reach_within(&line, &all, &goal, &[deadline], &request)?[0].bounds(0).0)
}
