//! Small numbers for large things.

use std::hash::{BuildHasher, Hash};

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

/// A table of millions takes too long to grow in one go for a time limit to be kept.
const SHARDS: usize = 8;

/// Numbers each distinct pair of a head and a list, from 0, with no allocation of its own for an
/// entry.
#[derive(Clone, Debug)]
pub struct Interner<H, T = ()> {
    /// Each head with the end of its list.
    entries: Vec<(H, u32)>,
    lists: Vec<T>,
    /// The hash stands beside the number, so that growing the table reads no entry.
    index: [HashTable<(u32, u32)>; SHARDS],
}

impl<H, T> Default for Interner<H, T> {
    fn default() -> Self {
        Self { entries: Vec::new(), lists: Vec::new(), index: Default::default() }
    }
}

fn spread(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

impl<H: Eq + Hash, T: Clone + Eq + Hash> Interner<H, T> {
    /// The hash of an entry, its shard, and its number if it has one.
    #[inline(always)]
    fn look_up(&self, head: &H, list: &[T]) -> (u32, usize, Option<u32>) {
        let wide = FxBuildHasher.hash_one((head, list));
        let hash = (wide ^ (wide >> 32)) as u32;
        let shard = (wide >> 40) as usize % SHARDS;
        let same = |&(id, other): &(u32, u32)| {
            other == hash && self.head(id) == head && self.list(id) == list
        };
        (hash, shard, self.index[shard].find(spread(hash), same).map(|&(id, _)| id))
    }

    pub fn find(&self, head: &H, list: &[T]) -> Option<u32> {
        self.look_up(head, list).2
    }

    #[inline]
    pub fn intern(&mut self, head: H, list: &[T]) -> u32 {
        let (hash, shard, known) = self.look_up(&head, list);
        if let Some(id) = known {
            return id;
        }
        let id = self.entries.len() as u32;
        self.lists.extend_from_slice(list);
        self.entries.push((
            head,
            u32::try_from(self.lists.len()).expect("fewer than 2^32 interned values"),
        ));
        self.index[shard].insert_unique(spread(hash), (id, hash), |&(_, hash)| spread(hash));
        id
    }

    #[inline]
    pub fn head(&self, id: u32) -> &H {
        &self.entries[id as usize].0
    }

    #[inline]
    pub fn list(&self, id: u32) -> &[T] {
        let start = id.checked_sub(1).map_or(0, |before| self.entries[before as usize].1);
        &self.lists[start as usize..self.entries[id as usize].1 as usize]
    }

    pub fn count(&self) -> usize {
        self.entries.len()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_entries_share_a_number_and_lists_do_not_run_together() {
        let mut interner = Interner::<u8, u8>::default();
        let ids = [interner.intern(1, &[2, 3]), interner.intern(1, &[]), interner.intern(1, &[2])];
        assert_eq!(ids, [0, 1, 2]);
        assert_eq!(interner.intern(1, &[]), 1);
        assert_eq!(ids.map(|id| interner.list(id)), [&[2, 3][..], &[], &[2]]);
    }
}
