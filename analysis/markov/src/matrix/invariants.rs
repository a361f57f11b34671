//! What the products take on trust about a layout, as they read without checking bounds.

use super::rows::Word;
use super::windows::WINDOW;
use super::{BLOCK, Groups, LANES, Layout, Rates, TABLE};

impl Layout {
    /// The first invariant that does not hold, if there is one.
    pub(super) fn violation(&self, rates: &Rates) -> Option<&'static str> {
        let len = self.slice_starts.len().saturating_sub(1) * LANES;
        let rates = rates.table.len();
        let (groups, are_in_bounds) = match &self.groups {
            Groups::Narrow(groups) => (groups.len(), words_are_in_bounds(groups, len, rates)),
            Groups::Wide(groups) => (groups.len(), words_are_in_bounds(groups, len, rates)),
            Groups::Pairs(groups, table) => {
                let are_in_bounds = groups.as_flattened().iter().all(|pair| {
                    pair.columns().iter().all(|&column| column < len) && pair.rates() < table.len()
                });
                (groups.len(), are_in_bounds)
            }
            Groups::Diagonals(groups, table) => {
                let are_in_bounds = groups.iter().all(|group| {
                    group.columns().end <= len
                        && group.patterns().iter().all(|&it| it < table.len())
                });
                (groups.len(), are_in_bounds)
            }
            Groups::Windows(windows) => {
                let are_in_bounds = windows.iter().all(|window| {
                    window.column() + WINDOW <= len && (window.table() + 1) * TABLE <= rates
                });
                (windows.len(), are_in_bounds)
            }
        };
        let slices_tile_groups = self.slice_starts.first() == Some(&0)
            && self.slice_starts.is_sorted()
            && self.slice_starts.last() == Some(&groups);
        let invariants = [
            (len == self.position.len().next_multiple_of(BLOCK), "vectors are whole blocks"),
            (rates > 0 && rates.is_multiple_of(TABLE), "the rates are whole tables"),
            (slices_tile_groups, "the slices share out the groups"),
            (are_distinct(&self.position, len), "each member has a position of its own"),
            (are_in_bounds, "each group reads within the vector and the rates"),
        ];
        invariants.into_iter().find(|(holds, _)| !holds).map(|(_, invariant)| invariant)
    }
}

fn words_are_in_bounds<W: Word>(groups: &[[W; LANES]], len: usize, rates: usize) -> bool {
    groups.as_flattened().iter().all(|word| word.column() < len && word.rate() < rates)
}

fn are_distinct(positions: &[u32], len: usize) -> bool {
    let mut is_taken = vec![false; len];
    positions.iter().all(|&position| {
        let slot = is_taken.get_mut(position as usize);
        slot.is_some_and(|is_taken| !std::mem::replace(is_taken, true))
    })
}
