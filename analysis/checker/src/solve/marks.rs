//! The value of a state formula in every state of a region.

use stoklaim_markov::StateSet;

use super::{Region, Side, Solved, Solver};
use crate::plan::NodeId;
use crate::pointwise::{Cursor, Read, Reader};

/// Fewer states are read one by one.
const FEWEST_FOR_TWINS: usize = 256;

/// Where a condition holds for certain, and where it may.
#[derive(Clone)]
pub(crate) struct Marks {
    pub must: StateSet,
    pub may: StateSet,
}

impl Marks {
    pub(super) fn none(size: usize) -> Marks {
        Marks { must: StateSet::with_capacity(size), may: StateSet::with_capacity(size) }
    }

    #[inline]
    pub(super) fn set(&mut self, index: usize, truth: Option<bool>) {
        self.must.set(index, truth == Some(true));
        self.may.set(index, truth != Some(false));
    }

    pub(crate) fn is_certain(&self) -> bool {
        self.must == self.may
    }

    pub(super) fn on(&self, side: Side) -> &StateSet {
        if side == Side::Lower { &self.must } else { &self.may }
    }
}

/// A number for each state, or its two bounds.
pub(crate) struct Values {
    pub lower: Vec<f64>,
    /// None where all are exact.
    pub upper: Option<Vec<f64>>,
}

impl Values {
    pub(super) fn set(&mut self, state: usize, (lower, upper): (f64, f64)) {
        if lower != upper && self.upper.is_none() {
            self.upper = Some(self.lower.clone());
        }
        self.lower[state] = lower;
        if let Some(uppers) = &mut self.upper {
            uppers[state] = upper;
        }
    }

    pub(super) fn on(&self, side: Side) -> &[f64] {
        self.upper.as_ref().filter(|_| side == Side::Upper).unwrap_or(&self.lower)
    }
}

impl Solver<'_> {
    pub(crate) fn marks(&mut self, region: &mut Region, node: NodeId) -> Solved<Marks> {
        let mut marks = Marks::none(region.space.states());
        if let Some(Ok(Some(truth))) = self.plan.known(node).map(|reading| reading.truth()) {
            [&mut marks.must, &mut marks.may].into_iter().for_each(|set| set.set_range(.., truth));
            return Ok(marks);
        }
        let twins = self.in_each_look(region, node, |reader, state, at| {
            marks.set(state as usize, reader.truth(node, at)?);
            Ok(())
        })?;
        for set in [&mut marks.must, &mut marks.may].into_iter().filter(|_| !twins.is_empty()) {
            let word = |twins: &[u32]| {
                twins.iter().rfold(0, |word, &twin| word << 1 | usize::from(set[twin as usize]))
            };
            *set = StateSet::with_capacity_and_blocks(
                twins.len(),
                twins.chunks(usize::BITS as usize).map(word),
            );
        }
        Ok(marks)
    }

    pub(crate) fn values(&mut self, region: &mut Region, node: NodeId) -> Solved<Values> {
        self.budget.reserve(8 * region.space.states())?;
        let mut values = Values { lower: vec![0.0; region.space.states()], upper: None };
        let twins = self.in_each_look(region, node, |reader, state, at| {
            values.set(state as usize, reader.quantity(node, at)?.ends());
            Ok(())
        })?;
        for ends in values.upper.iter_mut().chain([&mut values.lower]) {
            twins.iter().enumerate().for_each(|(state, &twin)| ends[state] = ends[twin as usize]);
        }
        Ok(values)
    }

    /// Visits one of each lot of states that look the same to a node, and returns that twin of each
    /// state. If it visits all states, the list may be empty.
    fn in_each_look(
        &mut self,
        region: &mut Region,
        node: NodeId,
        visit: impl FnMut(&mut Reader, u32, Cursor) -> Read<()>,
    ) -> Solved<Vec<u32>> {
        let (space, mut twins) = (region.space, Vec::new());
        if space.states() >= FEWEST_FOR_TWINS {
            self.budget.reserve(4 * space.states())?;
            let Reader { plan, rules, .. } = self.reader(None);
            twins = space.twins(|items| plan.keep_observed(rules, node, items)).unwrap_or_default();
            self.budget.check()?;
        }
        let is_own_twin =
            |&state: &usize| twins.get(state).is_none_or(|&twin| twin as usize == state);
        self.in_each(region, (0..space.states()).filter(is_own_twin), visit)?;
        Ok(twins)
    }
}
