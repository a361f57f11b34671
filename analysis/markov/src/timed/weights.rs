//! A vector that each step's distribution is weighed with. Most are nearly all zeros.

use crate::arithmetic::greatest;
use crate::matrix::{BLOCK, each_row};

/// A block with more entries than this is kept whole.
const SPARSE: usize = 24;
const GROUP: usize = 4;

/// The entries other than zero, block by block, each block's padded to whole groups.
pub(super) struct Weights {
    starts: Vec<u32>,
    rows: Vec<[u8; GROUP]>,
    values: Vec<[f64; GROUP]>,
    greatest: Vec<f64>,
}

impl Weights {
    /// An empty vector is zero.
    pub fn new(vector: &[f64]) -> Weights {
        let (mut weights, mut rows) = (
            Weights { starts: vec![0], rows: Vec::new(), values: Vec::new(), greatest: Vec::new() },
            Vec::new(),
        );
        for block in vector.as_chunks::<BLOCK>().0 {
            rows.clear();
            rows.extend((0..BLOCK).filter(|&row| block[row] != 0.0));
            if rows.len() > SPARSE {
                rows.splice(.., 0..BLOCK);
            }
            for group in rows.chunks(GROUP) {
                weights
                    .rows
                    .push(std::array::from_fn(|lane| group.get(lane).map_or(0, |&row| row as u8)));
                weights.values.push(std::array::from_fn(|lane| {
                    group.get(lane).map_or(0.0, |&row| block[row])
                }));
            }
            weights.greatest.push(greatest(block.iter().copied()));
            weights.starts.push(weights.rows.len() as u32);
        }
        weights
    }

    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    #[inline(always)]
    pub fn greatest(&self, block: usize) -> f64 {
        self.greatest.get(block).copied().unwrap_or(0.0)
    }

    /// The dot product of one block with these entries.
    #[inline(always)]
    pub fn weigh(&self, block: usize, entries: &[f64; BLOCK]) -> f64 {
        let Some(&[start, end]) = self.starts.get(block..block + 2) else { return 0.0 };
        let (rows, values) =
            (&self.rows[start as usize..end as usize], &self.values[start as usize..end as usize]);
        if values.len() == BLOCK / GROUP {
            return dot(entries, values.as_flattened());
        }
        let mut sums = [0.0; GROUP];
        for (rows, values) in rows.iter().zip(values) {
            (0..GROUP)
                .for_each(|lane| sums[lane] += entries[rows[lane] as usize % BLOCK] * values[lane]);
        }
        (sums[0] + sums[2]) + (sums[1] + sums[3])
    }
}

/// The sum of the magnitudes of the entries.
#[inline(always)]
pub(super) fn magnitude(block: &[f64; BLOCK]) -> f64 {
    dot(&each_row(|row| block[row].abs()), &[1.0; BLOCK])
}

#[inline(always)]
fn dot(block: &[f64; BLOCK], weights: &[f64]) -> f64 {
    let mut sums = [0.0; 8];
    for (entries, weights) in block.as_chunks::<8>().0.iter().zip(weights.as_chunks::<8>().0) {
        (0..8).for_each(|lane| sums[lane] += entries[lane] * weights[lane]);
    }
    ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]))
}
