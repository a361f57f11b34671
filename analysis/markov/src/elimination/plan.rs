//! The shape of an elimination: a tree of dense fronts, and where each rate goes in them.

use std::ops::Range;

use super::ordering::{self, Order, front_work};
use crate::budget::Pacer;
use crate::graph::Lists;
use crate::part::Part;
use crate::{Budget, Stop};

/// Up to this many states, one dense front is cheaper than finding an order.
const ONE_FRONT: usize = 32;
/// Ordering a part with more states and edges than this would take gigabytes.
const MOST_SIZE: usize = 40_000_000;
/// The factors may have this many entries, which is 1.6 GB in `f64`.
const MOST_ENTRIES: usize = 200_000_000;

/// Some pivots, and the later states that they are linked to. States are named by their positions
/// in the order.
pub(super) struct Front {
    pub pivots: Range<usize>,
    /// A range of `Plan::boundaries`, which ascends.
    pub boundary: Range<usize>,
    /// How many of the fronts just before it in the tree's post-order hand it their remains.
    pub children: usize,
}

impl Front {
    pub fn size(&self) -> usize {
        self.pivots.len() + self.boundary.len()
    }
}

/// A rate between two positions. The position after the last is the outside.
#[derive(Clone, Copy, Default)]
pub(super) struct Entry {
    pub from: u32,
    pub to: u32,
    pub rate: f64,
}

#[derive(Default)]
pub(crate) struct Plan {
    /// The member at each position.
    pub(super) order: Vec<u32>,
    pub(super) fronts: Vec<Front>,
    pub(super) boundaries: Vec<u32>,
    /// By the earlier of their two positions.
    pub(super) rates: Lists<Entry>,
}

impl Plan {
    /// Nothing if the elimination would take more than `work_limit` multiplications, or too much
    /// memory.
    pub fn new(part: &Part, work_limit: f64, budget: &Budget) -> Result<Option<Plan>, Stop> {
        let mut plan = Plan::default();
        if part.len() <= ONE_FRONT {
            plan.order.extend(0..part.len() as u32);
            plan.fronts.push(Front { pivots: 0..part.len(), boundary: 0..0, children: 0 });
        } else if part.size() > MOST_SIZE {
            return Ok(None);
        } else {
            let neighbours = ordering::neighbours(part, budget)?;
            let Some(order) = ordering::order(&neighbours, work_limit, budget)? else {
                return Ok(None);
            };
            plan.arrange(&Tree::new(&order, &neighbours, budget)?, &order);
            if plan.work() > work_limit || plan.factor_entries() > MOST_ENTRIES {
                return Ok(None);
            }
        }
        plan.place_rates(part, budget)?;
        Ok(Some(plan))
    }

    /// The multiplications of one factorisation.
    pub fn work(&self) -> f64 {
        self.fronts.iter().map(|front| front_work(front.pivots.len(), front.boundary.len())).sum()
    }

    /// The size of the factors, and so the multiplications of one solve.
    pub fn factor_entries(&self) -> usize {
        self.fronts
            .iter()
            .map(|front| front.pivots.len() * (front.size() + front.boundary.len()))
            .sum()
    }

    /// A bound on the relative error of a solution, in roundings.
    ///
    /// By the matrix-tree theorem a solution is a quotient of sums of products with one factor from
    /// each row, so relative errors of ε in one row change it by at most 2ε. A pivot costs each
    /// later row of its front five roundings, and one more in substitution; adding a rate or a
    /// child's remains costs its row one.
    pub fn roundings(&self) -> f64 {
        let of_front = |front: &Front| {
            let (pivots, boundary) = (front.pivots.len(), front.boundary.len());
            11 * (pivots * boundary + pivots * (pivots - 1) / 2) + 8 * pivots + 2 * boundary
        };
        (self.fronts.iter().map(of_front).sum::<usize>() + 2 * self.rates.entries.len()) as f64
    }

    /// Lists the fronts in post-order, so that the remains of a front's children are the top of a
    /// stack.
    fn arrange(&mut self, tree: &Tree, order: &Order) {
        let mut pending = tree.roots.clone();
        let mut groups = Vec::with_capacity(tree.children.len());
        while let Some(group) = pending.pop() {
            groups.push(group as usize);
            pending.extend(&tree.children[group as usize]);
        }
        let mut renamed = vec![0; order.states.len()];
        for &group in groups.iter().rev() {
            let (first, start) = (self.order.len(), self.boundaries.len());
            for position in span(order, group) {
                renamed[position] = self.order.len() as u32;
                self.order.push(order.states[position]);
            }
            self.boundaries.extend(&tree.boundaries[group]);
            let children = tree.children[group].len();
            self.fronts.push(Front {
                pivots: first..self.order.len(),
                boundary: start..self.boundaries.len(),
                children,
            });
        }
        self.boundaries.iter_mut().for_each(|position| *position = renamed[*position as usize]);
    }

    fn place_rates(&mut self, part: &Part, budget: &Budget) -> Result<(), Stop> {
        let position = &positions(&self.order);
        let entries_of = |member: usize| {
            part.rates(member).map(move |(target, rate)| Entry {
                from: position[member],
                to: position[target],
                rate,
            })
        };
        let entries = || {
            (0..part.len())
                .flat_map(entries_of)
                .map(|entry| (entry.from.min(entry.to) as usize, entry))
        };
        self.rates = Lists::new(part.len(), entries, budget)?;
        Ok(())
    }
}

/// The inverse of an order, with the outside last.
fn positions(order: &[u32]) -> Vec<u32> {
    let mut positions = vec![order.len() as u32; order.len() + 1];
    (0..).zip(order).for_each(|(position, &state)| positions[state as usize] = position);
    positions
}

fn span(order: &Order, group: usize) -> Range<usize> {
    group.checked_sub(1).map_or(0, |before| order.group_ends[before] as usize)
        ..order.group_ends[group] as usize
}

/// The groups of an order. Each is the child of the group that holds the first position of its
/// boundary.
struct Tree {
    boundaries: Vec<Vec<u32>>,
    children: Vec<Vec<u32>>,
    roots: Vec<u32>,
}

impl Tree {
    fn new(order: &Order, neighbours: &[Vec<u32>], budget: &Budget) -> Result<Tree, Stop> {
        let (groups, position) = (order.group_ends.len(), positions(&order.states));
        let mut tree =
            Tree { boundaries: Vec::new(), children: vec![Vec::new(); groups], roots: Vec::new() };
        let (mut seen_in, mut pacer) = (vec![usize::MAX; position.len()], Pacer::new(budget));
        for group in 0..groups {
            let pivots = span(order, group);
            let own =
                order.states[pivots.clone()].iter().flat_map(|&state| &neighbours[state as usize]);
            let inherited =
                tree.children[group].iter().flat_map(|&child| &tree.boundaries[child as usize]);
            let mut boundary: Vec<u32> =
                (own.map(|&state| position[state as usize]).chain(inherited.copied()))
                    .filter(|&at| {
                        at as usize >= pivots.end
                            && std::mem::replace(&mut seen_in[at as usize], group) != group
                    })
                    .collect();
            boundary.sort_unstable();
            pacer.tick(16 * boundary.len())?;
            match boundary.first() {
                Some(first) => tree.children[order.group_ends.partition_point(|end| end <= first)]
                    .push(group as u32),
                None => tree.roots.push(group as u32),
            }
            tree.boundaries.push(boundary);
        }
        Ok(tree)
    }
}
