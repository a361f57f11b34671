//! The quotient of a part, on which a hard problem may be a small one.

use std::hash::Hash;

use rustc_hash::FxHashMap;

use super::{Equivalence, refine};
use crate::budget::Pacer;
use crate::part::{OUTSIDE, Part};
use crate::{Budget, Chain, Edge, Stop};

pub(crate) struct Quotient {
    chain: Chain,
    /// Each block's own number, and then `OUTSIDE`.
    numbers: Vec<u32>,
    representatives: Vec<u32>,
    block_of: Vec<u32>,
}

impl Quotient {
    /// Lumps the members that have equal labels and behave alike, unless that would save little.
    pub fn new<L: Hash + Eq>(
        part: &Part,
        label: impl Fn(usize) -> L,
        budget: &Budget,
    ) -> Result<Option<Self>, Stop> {
        let (mut labels, mut initial, mut pacer) =
            (FxHashMap::default(), Vec::new(), Pacer::new(budget));
        for member in 0..part.len() {
            let fresh = labels.len() as u32;
            initial.push(*labels.entry(label(member)).or_insert(fresh));
            pacer.tick(8)?;
        }
        let mut whole = part.compact(budget)?;
        if part.len() < part.chain.states() {
            whole.to_mut().push_row(&[]);
            initial.push(OUTSIDE);
        }
        let block_of = refine(&whole, &initial, Equivalence::Lumpability, budget)?;

        // A block keeps the edges of its first member as they are, so no rate is rounded.
        let (mut chain, mut representatives, mut row) =
            (whole.with_no_rows(), Vec::new(), Vec::new());
        for (member, &block) in (0..).zip(&block_of[..part.len()]) {
            if block as usize == representatives.len() {
                representatives.push(member);
                row.clear();
                row.extend(
                    whole
                        .row(member)
                        .iter()
                        .map(|edge| Edge { target: block_of[edge.target as usize], ..*edge }),
                );
                chain.push_row(&row);
            }
            pacer.tick(row.len())?;
        }
        chain.push_row(&[]);
        let numbers = (0..representatives.len() as u32).chain([OUTSIDE]).collect();
        let is_smaller = 4 * representatives.len() <= 3 * part.len();
        Ok(is_smaller.then_some(Quotient { chain, numbers, representatives, block_of }))
    }

    pub fn part(&self) -> Part<'_> {
        Part::new(&self.chain, &self.numbers[..self.representatives.len()], &self.numbers)
    }

    /// A vector over the members as one over the blocks. An empty vector stays empty.
    pub fn restrict(&self, vector: &[f64]) -> Vec<f64> {
        self.representatives
            .iter()
            .filter_map(|&member| vector.get(member as usize).copied())
            .collect()
    }

    /// The distinct blocks of some members, and where in that list each member's block is.
    pub fn blocks_of(&self, members: &[u32]) -> (Vec<u32>, Vec<usize>) {
        let (mut blocks, mut places) = (Vec::new(), vec![None; self.representatives.len()]);
        let place = |&member: &u32| {
            let block = self.block_of[member as usize];
            *places[block as usize].get_or_insert_with(|| {
                blocks.push(block);
                blocks.len() - 1
            })
        };
        let places = members.iter().map(place).collect();
        (blocks, places)
    }
}
