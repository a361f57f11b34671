//! [Sorted rows](super::rows) for AVX2 and NEON. There a product waits for its loads, so two
//! neighbouring entries share one word, and their two rates lie side by side in a table. That makes
//! four loads for two entries, where plain rows take six.

use super::LANES;
use super::rows::Word;

const RATE_BITS: u32 = 14;
const COLUMN_BITS: u32 = 25;

/// Two columns, above an index into the table of pairs of rates.
#[derive(Clone, Copy)]
// As loosely aligned as the words that it is made from, so that it can take their place.
#[repr(C, packed(4))]
pub(super) struct Pair(u64);

pub(super) type Group = [Pair; LANES / 2];

impl Pair {
    #[inline(always)]
    pub fn columns(self) -> [usize; 2] {
        let both = self.0 >> RATE_BITS;
        [(both & ((1 << COLUMN_BITS) - 1)) as usize, (both >> COLUMN_BITS) as usize]
    }

    #[inline(always)]
    pub fn rates(self) -> usize {
        (self.0 & ((1 << RATE_BITS) - 1)) as usize
    }
}

/// The same groups, and their table. Narrow words leave room for just that.
pub(super) fn of_words(groups: Vec<[u32; LANES]>, rates: &[f64]) -> (Vec<Group>, Vec<[f64; 2]>) {
    let table = rates.iter().flat_map(|&first| rates.iter().map(move |&second| [first, second]));
    let pair = |first: u32, second: u32| {
        let columns = (second.column() as u64) << COLUMN_BITS | first.column() as u64;
        Pair(columns << RATE_BITS | (first.rate() * rates.len() + second.rate()) as u64)
    };
    let group =
        |words: [u32; LANES]| std::array::from_fn(|at| pair(words[2 * at], words[2 * at + 1]));
    (groups.into_iter().map(group).collect(), table.collect())
}
