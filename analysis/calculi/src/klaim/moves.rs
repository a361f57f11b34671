//! The table of what each thread can do.

use std::ops::Range;

use rustc_hash::FxHashMap;
use stoklaim_model::{Evaluated, Frame, InstanceId, SiteId, SiteNameId};

use super::items::PlaceId;
use crate::threads::Thread;
use crate::{Change, Item, LabelId, Template};

/// A table of more entries than this starts again. Threads with counters are seldom met twice, and
/// a small table stays in the processor's cache.
const LARGEST_TABLE: usize = 1 << 13;

/// A step with everything worked out.
#[derive(Clone, Debug)]
pub(super) struct Move {
    pub label: LabelId,
    /// In pKLAIM, its weight among the site's steps.
    pub rate: f64,
    /// The tuple that must be there.
    pub needs: Option<Item>,
    pub changes: Range<u32>,
}

/// The thread that moves.
#[derive(Clone, Copy, Debug)]
pub(super) struct Mover {
    pub item: Item,
    pub place: PlaceId,
}

/// A prefix whose effect depends on a partner in the state.
#[derive(Clone, Debug)]
pub(super) struct OpenMove {
    pub mover: Mover,
    /// The prefix as a process of its own, with the weight of its thread.
    pub prefix: Thread,
    pub siblings: Vec<Thread>,
    /// A bad rate is an error only if the action is otherwise enabled.
    pub rate: Evaluated<f64>,
    pub wants: Wants,
}

#[derive(Clone, Debug)]
pub(super) enum Wants {
    /// The partner is a tuple.
    Tuple { site: SiteId, template: Vec<Template> },
    /// The partner is a created site.
    Site { site: SiteId, cargo: Cargo },
    /// The partner is the number of sites that have been created with this name.
    FreshSite(Option<SiteNameId>),
}

#[derive(Clone, Debug)]
pub(super) enum Cargo {
    Tuple(Frame),
    Process(InstanceId),
}

#[derive(Clone, Debug)]
pub(super) struct ThreadMoves {
    item: Item,
    pub moves: Range<u32>,
    pub open: Range<u32>,
}

#[derive(Clone, Default)]
pub(super) struct MoveTable {
    /// For each item, one more than its index in `threads`, or 0.
    slots: Vec<u32>,
    threads: Vec<ThreadMoves>,
    pub moves: Vec<Move>,
    pub open: Vec<OpenMove>,
    pub changes: Vec<Change>,
    /// What an open move does with a partner; nothing if the two do not match.
    pub outcomes: FxHashMap<(u32, u32), Option<Move>>,
    /// Grows where forgetting would only mean working the same threads out again.
    patience: u32,
    /// The items below this had been made when the table last started again.
    old_items: usize,
}

impl MoveTable {
    #[inline]
    pub(super) fn of(&self, item: Item) -> Option<&ThreadMoves> {
        self.threads.get(self.slots.get(item.index())?.checked_sub(1)? as usize)
    }

    #[inline]
    pub(super) fn changes(&self, of: &Move) -> &[Change] {
        &self.changes[of.changes.start as usize..of.changes.end as usize]
    }

    pub(super) fn mark(&self) -> (u32, u32) {
        (self.moves.len() as u32, self.open.len() as u32)
    }

    /// Gives a thread the moves that were added since `mark`.
    pub(super) fn finish(&mut self, item: Item, mark: (u32, u32)) {
        let end = self.mark();
        self.threads.push(ThreadMoves { item, moves: mark.0..end.0, open: mark.1..end.1 });
        if self.slots.len() <= item.index() {
            self.slots.resize(item.index() + 1, 0);
        }
        self.slots[item.index()] = self.threads.len() as u32;
    }

    /// `items` is how many there are by now.
    pub(super) fn make_room(&mut self, items: usize) {
        if self.moves.len() + 4 * self.open.len() + self.outcomes.len()
            <= LARGEST_TABLE << self.patience
        {
            return;
        }
        let new_items = items - std::mem::replace(&mut self.old_items, items);
        if 2 * new_items < self.threads.len() {
            self.patience += 1;
            return;
        }
        for thread in self.threads.drain(..) {
            self.slots[thread.item.index()] = 0;
        }
        self.moves.clear();
        self.open.clear();
        self.changes.clear();
        self.outcomes.clear();
    }
}
