//! What the layouts for regular chains share. In a breadth-first numbering, consecutive states
//! mostly have neighbours that lie close together. The rows then keep their order, and a group
//! reads a few consecutive entries of the vector at once.

use std::ops::Range;

use super::{BLOCK, Direction, Groups, LANES, Layout, Rates};
use crate::graph::Lists;
use crate::part::Part;
use crate::{Budget, Stop, parallel};

/// The members in each of the runs that show whether a chain is regular.
const SAMPLE: usize = 1 << 9;

#[derive(Clone, Copy)]
pub(super) struct Packed<G> {
    pub group: G,
    pub slice: u32,
}

pub(super) struct Packer<'a> {
    pub part: &'a Part<'a>,
    pub direction: Direction,
    pub rates: &'a Rates,
    /// The length of a vector.
    pub len: usize,
    pub budget: &'a Budget,
}

impl<'a> Packer<'a> {
    pub fn new(part: &'a Part, direction: Direction, rates: &'a Rates, budget: &'a Budget) -> Self {
        Packer { part, direction, rates, len: part.len().next_multiple_of(BLOCK), budget }
    }

    /// The position of a member, and the member at a position.
    #[inline(always)]
    pub fn mirror(&self, index: usize) -> usize {
        if self.direction == Direction::Forward { index } else { self.len - 1 - index }
    }

    pub fn members(&self, positions: Range<usize>) -> impl Iterator<Item = (usize, usize)> {
        positions.map(|at| (at, self.mirror(at))).filter(|&(_, member)| member < self.part.len())
    }

    /// `pack` appends the groups for the moves of the members at some positions. There is no layout
    /// if a group would have fewer entries than `least_fill`.
    pub fn lay_out<G: Copy + Default + Send>(
        &self,
        least_fill: f64,
        pack: impl Fn(Range<usize>, &mut Vec<Packed<G>>) -> Result<(), Stop> + Sync,
        wrap: impl FnOnce(Vec<G>) -> Groups,
    ) -> Result<Option<Layout>, Stop> {
        let Packer { part, len, budget, .. } = *self;
        let pack = |positions: Range<usize>| {
            let mut packed = Vec::with_capacity(positions.len() * part.edges() / len / 3);
            pack(positions, &mut packed).map(|()| packed)
        };
        let (mut entries, mut groups) = (0, 0);
        for start in (1..8).map(|eighth| len / LANES * eighth / 8 * LANES) {
            let sample = start..len.min(start + SAMPLE);
            let moves = |(_, member)| part.inner_moves(member).count();
            entries += self.members(sample.clone()).map(moves).sum::<usize>();
            groups += pack(sample)?.len();
        }
        if (entries as f64) < least_fill * groups as f64 {
            return Ok(None);
        }
        let bytes = size_of::<Packed<G>>() + size_of::<G>();
        budget.reserve(part.edges() * groups / entries.max(1) * bytes)?;
        let runs = parallel::map(part.size(), parallel::ranges(len), pack);
        let runs = runs.into_iter().collect::<Result<Vec<_>, _>>()?;
        let by_slice = || runs.iter().flatten().map(|packed| (packed.slice as usize, packed.group));
        let Lists { starts: mut slice_starts, entries } =
            Lists::new(len / LANES, by_slice, budget)?;
        slice_starts.pop();
        let position = (0..part.len()).map(|member| self.mirror(member) as u32).collect();
        Ok(Some(Layout { position, slice_starts, groups: wrap(entries) }))
    }
}
