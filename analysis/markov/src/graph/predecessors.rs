//! The edges of a chain, listed by target.

use crate::budget::Pacer;
use crate::{Budget, Chain, Edge, Stop};

pub(crate) struct Predecessors<T> {
    starts: Vec<usize>,
    entries: Vec<T>,
}

impl<T: Copy + Default> Predecessors<T> {
    /// Lists `entry(source, edge)` under the target of each edge that leaves one of `sources`.
    pub fn new<I: Iterator<Item = usize>>(
        chain: &Chain,
        sources: impl Fn() -> I,
        entry: impl Fn(u32, Edge) -> T,
        budget: &Budget,
    ) -> Result<Self, Stop> {
        let mut pacer = Pacer::new(budget);
        budget.reserve(8 * chain.states())?;
        // Shifted by one, so that filling a list moves its slot from the list's start to its end.
        let mut starts = vec![0; chain.states() + 2];
        for source in sources() {
            let row = chain.row(source as u32);
            row.iter().for_each(|edge| starts[edge.target as usize + 2] += 1);
            pacer.tick(row.len())?;
        }
        (1..starts.len()).for_each(|index| starts[index] += starts[index - 1]);
        let count = starts[starts.len() - 1];
        budget.reserve(count * size_of::<T>())?;
        let mut entries = vec![T::default(); count];
        for source in sources() {
            let row = chain.row(source as u32);
            for &edge in row {
                let slot = &mut starts[edge.target as usize + 1];
                entries[*slot] = entry(source as u32, edge);
                *slot += 1;
            }
            pacer.tick(row.len())?;
        }
        Ok(Predecessors { starts, entries })
    }

    #[inline]
    pub fn of(&self, state: u32) -> &[T] {
        &self.entries[self.starts[state as usize]..self.starts[state as usize + 1]]
    }
}
