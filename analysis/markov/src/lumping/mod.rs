//! Lumping by partition refinement, after Valmari and Franceschinis, "Simple O(m log n) time Markov
//! chain lumping".

mod partition;
mod quotient;

use partition::Partition;
pub(crate) use quotient::Quotient;

use crate::arithmetic::Double;
use crate::budget::Pacer;
use crate::graph::Lists;
use crate::{Budget, Chain, Stop};

/// The coarsest partition that refines `initial` and in which, for every class of kinds, related
/// states have equal total rates into every block, their own included. Blocks are numbered by their
/// first members.
///
/// Totals do not depend on the order of the edges. Two are equal if they differ by at most
/// `tolerance`, relatively.
pub fn lump(
    chain: &Chain,
    initial: &[u32],
    class_of_kind: &[u32],
    tolerance: f64,
    budget: &Budget,
) -> Result<Vec<u32>, Stop> {
    refine(chain, initial, Equivalence::Bisimulation { class_of_kind, tolerance }, budget)
}

#[derive(Clone, Copy)]
enum Equivalence<'a> {
    Bisimulation {
        class_of_kind: &'a [u32],
        tolerance: f64,
    },
    /// Equal total rates into every other block, which is all that the solvers can observe.
    Lumpability,
}

/// A term of a state's total rate into, or out of, the splitter.
#[derive(Clone, Copy, Default)]
struct Term {
    state: u32,
    /// An index into the kinds' distinct pairs of class and rate, which are sorted.
    rank: u32,
}

fn refine(
    chain: &Chain,
    initial: &[u32],
    equivalence: Equivalence,
    budget: &Budget,
) -> Result<Vec<u32>, Stop> {
    let (class_of_kind, tolerance) = match equivalence {
        Equivalence::Bisimulation { class_of_kind, tolerance } => (Some(class_of_kind), tolerance),
        Equivalence::Lumpability => (None, 0.0),
    };
    let key = |kind: usize| {
        (class_of_kind.map_or(0, |classes| classes[kind]), chain.rates()[kind].to_bits())
    };
    let mut ranked: Vec<_> = (0..chain.kinds()).map(key).collect();
    ranked.sort_unstable();
    ranked.dedup();
    let rank: Vec<_> = (0..chain.kinds())
        .map(|kind| ranked.partition_point(|&other| other < key(kind)) as u32)
        .collect();

    budget.reserve(50 * chain.states() + 16 * chain.edges())?;
    let term = |state, edge: crate::Edge| Term { state, rank: rank[edge.kind as usize] };
    let edges_of = |state: u32| {
        chain.row(state).iter().map(move |&edge| (edge.target as usize, term(state, edge)))
    };
    let predecessors =
        Lists::new(chain.states(), || (0..chain.states() as u32).flat_map(edges_of), budget)?;
    let mut refiner = Refiner::new(initial, tolerance);
    let (mut terms, mut pacer) = (Vec::new(), Pacer::new(budget));
    while let Some(splitter) = refiner.next_splitter() {
        let partition = &refiner.partition;
        let can_split = |term: &Term| partition.members(partition.block_of(term.state)).len() > 1;
        let is_outside = |state: u32| partition.block_of(state) != splitter;
        terms.clear();
        for &state in partition.members(splitter) {
            let (entering, leaving) = (predecessors.of(state), chain.row(state));
            if let Equivalence::Lumpability = equivalence {
                terms.extend(
                    entering.iter().filter(|term| is_outside(term.state) && can_split(term)),
                );
                terms.extend(
                    leaving
                        .iter()
                        .filter(|e| is_outside(e.target))
                        .map(|&e| term(state, e))
                        .filter(can_split),
                );
            } else {
                terms.extend(entering.iter().filter(|term| can_split(term)));
            }
            pacer.tick(4 * (entering.len() + leaving.len()))?;
        }
        // Each state's rates are added in ascending order, whatever the order of its edges.
        terms.sort_unstable_by_key(|term| term.rank);
        for class in terms.chunk_by(|a, b| ranked[a.rank as usize].0 == ranked[b.rank as usize].0) {
            for term in class {
                refiner.add(term.state, f64::from_bits(ranked[term.rank as usize].1));
                pacer.tick(4)?;
            }
            refiner.split();
        }
    }
    Ok(refiner.partition.into_numbers())
}

struct Refiner {
    partition: Partition,
    tolerance: f64,
    totals: Vec<Double>,
    touched_states: Vec<u32>,
    touched_blocks: Vec<u32>,
    splitters: Vec<u32>,
    is_splitter: Vec<bool>,
    /// How many blocks there were when all were last made splitters.
    blocks_when_seeded: u32,
}

impl Refiner {
    fn new(initial: &[u32], tolerance: f64) -> Self {
        Refiner {
            partition: Partition::new(initial),
            tolerance,
            totals: vec![Double::ZERO; initial.len()],
            touched_states: Vec::new(),
            touched_blocks: Vec::new(),
            splitters: Vec::new(),
            is_splitter: vec![false; initial.len()],
            blocks_when_seeded: 0,
        }
    }

    fn next_splitter(&mut self) -> Option<u32> {
        let blocks = self.partition.blocks();
        if blocks as usize == self.totals.len() {
            return None;
        }
        // Skipping a block's largest piece trusts a subtraction, in which a small rate can hide
        // beside a large one. So the result counts only once a round over all blocks has split
        // nothing.
        if self.splitters.is_empty() && blocks != self.blocks_when_seeded {
            self.blocks_when_seeded = blocks;
            (0..blocks).for_each(|block| self.enqueue(block));
        }
        self.splitters.pop().inspect(|&block| self.is_splitter[block as usize] = false)
    }

    fn enqueue(&mut self, block: u32) {
        if !std::mem::replace(&mut self.is_splitter[block as usize], true) {
            self.splitters.push(block);
        }
    }

    fn add(&mut self, state: u32, rate: f64) {
        let total = &mut self.totals[state as usize];
        if *total == Double::ZERO {
            self.touched_states.push(state);
            if self.partition.mark(state) {
                self.touched_blocks.push(self.partition.block_of(state));
            }
        }
        *total = *total + Double::from(rate);
    }

    /// Splits every block by the totals added so far, and clears them.
    fn split(&mut self) {
        while let Some(block) = self.touched_blocks.pop() {
            let first_new = self.partition.blocks();
            self.split_block(block);
            let pieces = (first_new..self.partition.blocks()).chain([block]);
            let largest = pieces.clone().max_by_key(|&piece| self.partition.members(piece).len());
            let skipped = largest.filter(|_| !self.is_splitter[block as usize]);
            pieces.filter(|&piece| Some(piece) != skipped).for_each(|piece| self.enqueue(piece));
        }
        self.touched_states.drain(..).for_each(|state| self.totals[state as usize] = Double::ZERO);
    }

    fn split_block(&mut self, block: u32) {
        let total = |state: &u32| self.totals[*state as usize];
        let mut marked = self.partition.arrange_marked(block, |states| {
            states.sort_unstable_by(|a, b| {
                total(a).high.total_cmp(&total(b).high).then(total(a).low.total_cmp(&total(b).low))
            });
        });
        while marked > 0 {
            let members = self.partition.members(block);
            let least = total(&members[0]);
            let is_equal =
                |state: &&u32| (total(state) - least).high <= self.tolerance * least.high;
            let count = 1 + members[1..marked].iter().take_while(is_equal).count();
            if count < members.len() {
                self.partition.split_off(block, count);
            }
            marked -= count;
        }
    }
}

#[cfg(test)]
mod tests;
