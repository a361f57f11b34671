//! How far some weights can be from a stationary distribution.
//!
//! Any imbalance of the flows can be cancelled by changing the flows on a spanning tree. The
//! weights are then exactly stationary for a chain whose rates differ by known relative amounts,
//! and by the matrix-tree theorem the quotient of any two stationary weights differs by at most
//! twice their sum.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::aggregation::Flows;
use crate::arithmetic::{Double, UNIT};
use crate::budget::Pacer;
use crate::graph::Lists;
use crate::{Budget, Stop};

/// A bound on the relative error of any quotient of sums of `weights`.
pub(super) fn error(flows: &Flows, weights: &[f64], budget: &Budget) -> Result<f64, Stop> {
    let count = flows.len();
    let edges = || {
        (0..count).flat_map(|to| {
            flows.entering(to).map(move |(from, rate)| (from, to, weights[from] * rate))
        })
    };
    if !edges().all(|(_, _, flow)| flow.is_normal()) {
        return Ok(f64::INFINITY);
    }
    // Each state's neighbours, with the flow from them as positive and the flow to them as
    // negative.
    let links = Lists::new(
        count,
        || {
            edges().flat_map(|(from, to, flow)| {
                [(to, (from as u32, flow)), (from, (to as u32, -flow))]
            })
        },
        budget,
    )?;
    let (tree, mut pacer) = (widest_tree(&links, count, budget)?, Pacer::new(budget));

    // Rounding the flows has already changed every row a little.
    let mut change = count as f64 * UNIT;
    let (mut surplus, mut rounding) = (vec![Double::ZERO; count], vec![0.0; count]);
    for &Branch { state, parent, flow } in tree[1..].iter().rev() {
        let (mut total, mut error) = (surplus[state as usize], rounding[state as usize]);
        for &(_, flow) in links.of(state) {
            error += Double::UNIT * (total.high.abs() + flow.abs());
            total = total + Double::from(flow);
        }
        change += (total.high.abs() + error) / flow;
        rounding[parent as usize] +=
            error + Double::UNIT * (total.high.abs() + surplus[parent as usize].high.abs());
        surplus[parent as usize] = surplus[parent as usize] + total;
        pacer.tick(64)?;
    }
    Ok(2.0 * change)
}

#[derive(Clone, Copy)]
struct Branch {
    state: u32,
    parent: u32,
    flow: f64,
}

/// Prim's algorithm from the busiest state, which comes first. Among flows of a like size it
/// prefers a shallow tree.
fn widest_tree(
    links: &Lists<(u32, f64)>,
    count: usize,
    budget: &Budget,
) -> Result<Vec<Branch>, Stop> {
    let size_class = |flow: f64| (flow.abs().to_bits() >> 54) as u32 + 1;
    let busiest = |&state: &u32| links.of(state).iter().map(|link| link.1.abs().to_bits()).max();
    let root = (0..count as u32).max_by_key(busiest).unwrap_or(0);
    let mut best = vec![(0, Branch { state: root, parent: root, flow: 0.0 }); count];
    let (mut tree, mut pacer) = (Vec::with_capacity(count), Pacer::new(budget));
    let mut queue = BinaryHeap::from([(0, Reverse(0u32), root)]);
    while let Some((class, Reverse(depth), state)) = queue.pop() {
        if best[state as usize].0 != class {
            continue;
        }
        best[state as usize].0 = u32::MAX;
        tree.push(best[state as usize].1);
        for &(other, flow) in links.of(state) {
            if size_class(flow) > best[other as usize].0 {
                best[other as usize] =
                    (size_class(flow), Branch { state: other, parent: state, flow: flow.abs() });
                queue.push((size_class(flow), Reverse(depth + 1), other));
            }
        }
        pacer.tick(128)?;
    }
    Ok(tree)
}
