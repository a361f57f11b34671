//! What the actions of one step have done so far, whatever the state that it is taken in.
//!
//! Joined actions each work on what the earlier ones left. Whether a `flush` or a `kill` covers an
//! item depends on the item alone, so the ledger can tell what is left of it from its copies in the
//! state before the step.

use smallvec::SmallVec;

use super::Klaim;
use super::items::{Content, PlaceId};
use crate::census::Census;
use crate::{Change, Entry, Item};

#[derive(Clone, Debug, Default)]
pub(super) struct Ledger {
    /// The tuples that the state must hold, each with the least number of copies.
    pub needs: SmallVec<[Entry; 2]>,
    /// In no order. They come after the `clears`, which have wiped the changes that they cover.
    pub changes: SmallVec<[Change; 4]>,
    /// What is removed from the state, however many copies there are.
    pub clears: Vec<Census>,
    /// Sites that are not the net's own, and are known to exist.
    pub places: Vec<PlaceId>,
}

impl Ledger {
    fn change_of(&self, item: Item) -> i64 {
        let own = self.changes.iter().filter(|change| change.item == item);
        own.map(|change| i64::from(change.by)).sum()
    }

    fn is_cleared(&self, net: &Klaim, item: Item) -> bool {
        self.clears.iter().any(|census| census.covers(net, item))
    }

    /// Whether a copy of an item is there now, given its entry in the state before the step.
    #[inline]
    pub(super) fn leaves(&self, net: &Klaim, entry: Entry) -> bool {
        let kept = if self.is_cleared(net, entry.item) { 0 } else { entry.copies };
        i64::from(kept) + self.change_of(entry.item) > 0
    }

    /// Asks the state for as many copies of a tuple as it takes for one to be there now. Says false
    /// if no number would do.
    pub(super) fn require(&mut self, net: &Klaim, tuple: Item) -> bool {
        let Ok(copies @ 1..) = u32::try_from(1 - self.change_of(tuple)) else { return true };
        if self.is_cleared(net, tuple) {
            return false;
        }
        match self.needs.iter_mut().find(|need| need.item == tuple) {
            Some(need) => need.copies = need.copies.max(copies),
            None => self.needs.push(Entry { item: tuple, copies }),
        }
        true
    }

    pub(super) fn clear(&mut self, net: &Klaim, census: Census) {
        self.changes.retain(|change| !census.covers(net, change.item));
        self.clears.push(census);
    }

    /// The tuples that the step has put and not taken again, each once.
    pub(super) fn new_tuples<'a>(&'a self, net: &'a Klaim) -> impl Iterator<Item = Item> + 'a {
        let is_new = move |&(index, change): &(usize, &Change)| {
            matches!(net.items.content(change.item), Content::Tuple { .. })
                && self.changes[..index].iter().all(|earlier| earlier.item != change.item)
                && self.change_of(change.item) > 0
        };
        self.changes.iter().enumerate().filter(is_new).map(|(_, change)| change.item)
    }
}
