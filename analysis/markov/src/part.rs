//! The states of a chain that are still to be solved, numbered from zero.

use std::borrow::Cow;

use crate::arithmetic::Double;
use crate::budget::Pacer;
use crate::{Budget, Chain, Edge, Stop};

/// The local number of every state that is not a member.
pub(crate) const OUTSIDE: u32 = u32::MAX;

/// A view of some states of a chain. All the other states look like one, whose number is `len()`.
pub(crate) struct Part<'a> {
    pub chain: &'a Chain,
    pub members: &'a [u32],
    local: &'a [u32],
    edges: usize,
}

impl<'a> Part<'a> {
    /// `members` ascend, and `local` maps each to its index and every other state to `OUTSIDE`.
    pub fn new(chain: &'a Chain, members: &'a [u32], local: &'a [u32]) -> Self {
        Part {
            chain,
            members,
            local,
            edges: members.iter().map(|&state| chain.row(state).len()).sum(),
        }
    }

    pub fn len(&self) -> usize {
        self.members.len()
    }

    /// At least the number of moves.
    pub fn edges(&self) -> usize {
        self.edges
    }

    /// The cost of one pass over the part.
    pub fn size(&self) -> usize {
        self.len() + self.edges
    }

    /// The edges of a member, in local numbers and without self-loops, which no solver can observe.
    #[inline]
    pub fn moves(&self, member: usize) -> impl Iterator<Item = Edge> + '_ {
        let (state, outside) = (self.members[member], self.len() as u32);
        let moves = self.chain.row(state).iter().filter(move |edge| edge.target != state);
        moves.map(move |edge| Edge {
            target: self.local[edge.target as usize].min(outside),
            kind: edge.kind,
        })
    }

    /// The moves that stay in the part.
    #[inline]
    pub fn inner_moves(&self, member: usize) -> impl Iterator<Item = Edge> + '_ {
        self.moves(member).filter(|edge| (edge.target as usize) < self.len())
    }

    /// The moves as targets and rates.
    #[inline]
    pub fn rates(&self, member: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        self.moves(member).map(|edge| (edge.target as usize, self.chain.rate(edge.kind)))
    }

    /// The rates of the moves.
    #[inline]
    pub fn exit_rates(&self, member: usize) -> impl Iterator<Item = f64> + '_ {
        let state = self.members[member];
        self.chain
            .row(state)
            .iter()
            .filter(move |edge| edge.target != state)
            .map(|edge| self.chain.rate(edge.kind))
    }

    /// The rate at which a member leaves the part.
    pub fn leak(&self, member: usize) -> f64 {
        Double::sum(
            self.rates(member).filter(|&(target, _)| target == self.len()).map(|(_, rate)| rate),
        )
        .high
    }

    /// How many levels the members have, if they are numbered breadth-first.
    pub fn depth(&self, budget: &Budget) -> Result<usize, Stop> {
        let (mut depth, mut level_end, mut furthest, mut pacer) = (0, 0, 0, Pacer::new(budget));
        for &state in self.members {
            let later = self
                .chain
                .row(state)
                .iter()
                .map(|edge| edge.target)
                .filter(|&target| target > furthest);
            furthest = later
                .filter(|&target| self.local[target as usize] != OUTSIDE)
                .max()
                .unwrap_or(furthest);
            if state >= level_end {
                (depth, level_end) = (depth + 1, furthest);
            }
            pacer.tick(8)?;
        }
        Ok(depth)
    }

    /// The part as a chain of its own, whose edges may also lead to the state after the last.
    pub fn compact(&self, budget: &Budget) -> Result<Cow<'a, Chain>, Stop> {
        if self.len() == self.chain.states() {
            return Ok(Cow::Borrowed(self.chain));
        }
        budget.reserve(8 * self.size())?;
        let (mut chain, mut row, mut pacer) =
            (self.chain.with_no_rows(), Vec::new(), Pacer::new(budget));
        for member in 0..self.len() {
            row.clear();
            row.extend(self.moves(member));
            chain.push_row(&row);
            pacer.tick(row.len())?;
        }
        Ok(Cow::Owned(chain))
    }
}
