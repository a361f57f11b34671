//! Entries grouped by a key, such as the edges of a chain by their targets.

use crate::budget::Pacer;
use crate::{Budget, Stop};

#[derive(Default)]
pub(crate) struct Lists<T> {
    pub starts: Vec<usize>,
    pub entries: Vec<T>,
}

impl<T: Copy + Default> Lists<T> {
    /// Groups pairs of a key below `keys` and an entry. It reads them twice, and keeps their order.
    pub fn new<I: Iterator<Item = (usize, T)>>(
        keys: usize,
        pairs: impl Fn() -> I,
        budget: &Budget,
    ) -> Result<Self, Stop> {
        let mut pacer = Pacer::new(budget);
        // Shifted by one, so that filling a list moves its slot from the list's start to its end.
        let mut starts = vec![0; keys + 2];
        pairs().try_for_each(|(key, _)| {
            starts[key + 2] += 1;
            pacer.tick(1)
        })?;
        (1..starts.len()).for_each(|index| starts[index] += starts[index - 1]);
        let count = starts[keys + 1];
        budget.reserve(count * size_of::<T>())?;
        let mut entries = vec![T::default(); count];
        pairs().try_for_each(|(key, entry)| {
            entries[starts[key + 1]] = entry;
            starts[key + 1] += 1;
            pacer.tick(1)
        })?;
        Ok(Lists { starts, entries })
    }

    #[inline]
    pub fn of(&self, key: u32) -> &[T] {
        &self.entries[self.starts[key as usize]..self.starts[key as usize + 1]]
    }
}
