//! The vectors that a matrix multiplies.

use std::ops::{Deref, DerefMut};

use super::{BLOCK, Block, LANES, Lanes};
use crate::prefetch;

/// How many blocks ahead a vector is fetched. What the processor would fetch by itself comes too
/// late, for the same reason as in a product.
const LOOKAHEAD: usize = 3;

/// Entries whose slices each fill one line of the cache. Pages that stay zero are never touched,
/// which an allocation with that alignment would not allow.
#[derive(Default)]
pub(crate) struct Vector {
    entries: Vec<f64>,
    first: usize,
}

impl Vector {
    pub fn zeros(len: usize) -> Vector {
        let mut entries = vec![0.0; len + LANES];
        let first = entries.as_ptr().addr().wrapping_neg() / size_of::<f64>() % LANES;
        entries.truncate(first + len);
        Vector { entries, first }
    }

    pub fn from_fn(len: usize, entry: impl Fn(usize) -> f64) -> Vector {
        let mut vector = Vector::zeros(len);
        vector.iter_mut().enumerate().for_each(|(index, slot)| *slot = entry(index));
        vector
    }
}

impl Clone for Vector {
    fn clone(&self) -> Vector {
        let mut copy = Vector::zeros(self.len());
        copy.copy_from_slice(self);
        copy
    }
}

impl Deref for Vector {
    type Target = [f64];

    #[inline(always)]
    fn deref(&self) -> &[f64] {
        &self.entries[self.first..]
    }
}

impl DerefMut for Vector {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.entries[self.first..]
    }
}

/// Starts to fetch a later block of a vector that is being read or written in order.
#[inline(always)]
pub(crate) fn fetch_beyond(block: &Block) {
    (0..BLOCK).step_by(LANES).for_each(|row| prefetch(block, LOOKAHEAD * BLOCK + row));
}

/// A block of a vector that is being read in order. An empty vector is zero.
#[inline(always)]
pub(crate) fn block_of(vector: &[f64], block: usize) -> &Block {
    if vector.is_empty() {
        return &[0.0; BLOCK];
    }
    let block = &vector.as_chunks().0[block];
    fetch_beyond(block);
    block
}

/// The same, slice by slice.
#[inline(always)]
pub(crate) fn slices_of(vector: &[f64], block: usize) -> &[Lanes; BLOCK / LANES] {
    bytemuck::must_cast_ref(block_of(vector, block))
}

/// Like `std::array::from_fn`, which is not always inlined and then not vectorised.
#[inline(always)]
pub(crate) fn each_row(entry: impl Fn(usize) -> f64) -> Block {
    let mut block = [0.0; BLOCK];
    for (row, slot) in block.iter_mut().enumerate() {
        *slot = entry(row);
    }
    block
}
