//! The table of what each thread can do.
//!
//! A step is worked out as far as it can be without a state. If that is all the way, it is a
//! [`Move`]. Otherwise it is an [`OpenMove`], which wants one fact about the state: a partner. Each
//! partner leads to further moves, so a thread's moves are a tree that grows as states are met.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use stoklaim_model::{Frame, InstanceId, Origin, SiteId, SiteNameId};

use super::compile::Suspended;
use crate::census::Census;
use crate::functional::Functional;
use crate::state::copies_of;
use crate::{Change, Entry, Item, LabelId, Template};

/// A table of more entries than this starts again. Threads with counters are seldom met twice, and
/// a small table stays in the processor's cache.
const LARGEST_TABLE: usize = 1 << 13;

/// A step with everything worked out. Its ranges are of the table's lists.
#[derive(Clone, Debug)]
pub(super) struct Move {
    pub label: LabelId,
    /// In pKLAIM, its weight among the site's steps.
    pub rate: f64,
    pub needs: Range<u32>,
    pub changes: Range<u32>,
    pub clears: Range<u32>,
}

/// A step whose rest depends on a partner in the state.
#[derive(Clone)]
pub(super) struct OpenMove {
    pub needs: Range<u32>,
    pub wants: Wants,
    pub rest: Arc<Suspended>,
}

#[derive(Clone, Debug)]
pub(super) enum Wants {
    /// The partner is a tuple.
    Tuple { site: SiteId, template: Vec<Template> },
    /// The partner is a created site.
    Site { site: SiteId, cargo: Cargo },
    /// The partner is the number of sites that have been created with this name.
    FreshSite(Option<SiteNameId>),
    /// The partner is this count, on which the form of a guard or a rate depends.
    Count(Census),
    /// There is one partner, 0, where the guard holds.
    Guard(Functional, Origin),
    /// There is one partner, 0, where the rate is positive. The steps that follow are multiplied by
    /// it.
    Rate(Functional, Origin),
}

/// What an action does at its target, once that is known to exist.
#[derive(Clone, Debug)]
pub(super) enum Cargo {
    Tuple(Frame),
    Process(InstanceId),
    Flush(Census),
    Kill(Census),
}

/// The moves of a thread, or those that follow from a partner.
#[derive(Clone, Debug)]
pub(super) struct Moves {
    pub closed: Range<u32>,
    pub open: Range<u32>,
}

/// The lengths of the table's lists of moves.
#[derive(Clone, Copy)]
pub(super) struct Mark {
    closed: u32,
    open: u32,
}

#[derive(Clone, Default)]
pub(super) struct MoveTable {
    /// For each item, one more than its index in `threads`, or 0.
    slots: Vec<u32>,
    threads: Vec<(Item, Moves)>,
    pub closed: Vec<Move>,
    pub open: Vec<OpenMove>,
    pub needs: Vec<Entry>,
    pub changes: Vec<Change>,
    pub clears: Vec<Census>,
    /// What an open move goes on to with a partner; no moves if the two do not match.
    pub outcomes: FxHashMap<(u32, u32), Moves>,
    /// Grows where forgetting would only mean working the same threads out again.
    patience: u32,
    /// The items below this had been made when the table last started again.
    old_items: usize,
}

#[inline]
pub(super) fn slice<'a, T>(list: &'a [T], range: &Range<u32>) -> &'a [T] {
    &list[range.start as usize..range.end as usize]
}

/// Adds to one of the table's lists, and says where.
#[inline]
pub(super) fn append<T: Clone>(list: &mut Vec<T>, more: &[T]) -> Range<u32> {
    let start = list.len() as u32;
    list.extend_from_slice(more);
    start..list.len() as u32
}

impl MoveTable {
    #[inline]
    pub(super) fn of(&self, item: Item) -> Option<&Moves> {
        let index = self.slots.get(item.index())?.checked_sub(1)?;
        self.threads.get(index as usize).map(|(_, moves)| moves)
    }

    #[inline]
    pub(super) fn are_met(&self, needs: &Range<u32>, state: &[Entry]) -> bool {
        needs.is_empty()
            || slice(&self.needs, needs).iter().all(|it| copies_of(state, it.item) >= it.copies)
    }

    pub(super) fn mark(&self) -> Mark {
        Mark { closed: self.closed.len() as u32, open: self.open.len() as u32 }
    }

    /// The moves that were added after `mark`.
    pub(super) fn since(&self, mark: Mark) -> Moves {
        let end = self.mark();
        Moves { closed: mark.closed..end.closed, open: mark.open..end.open }
    }

    /// Takes back the moves that were added after `mark`.
    pub(super) fn rewind(&mut self, mark: Mark) {
        self.closed.truncate(mark.closed as usize);
        self.open.truncate(mark.open as usize);
    }

    pub(super) fn add_thread(&mut self, item: Item, moves: Moves) {
        self.threads.push((item, moves));
        if self.slots.len() <= item.index() {
            self.slots.resize(item.index() + 1, 0);
        }
        self.slots[item.index()] = self.threads.len() as u32;
    }

    /// `items` is how many there are by now.
    pub(super) fn make_room(&mut self, items: usize) {
        if self.closed.len() + 4 * self.open.len() + self.outcomes.len()
            <= LARGEST_TABLE << self.patience
        {
            return;
        }
        let new_items = items - std::mem::replace(&mut self.old_items, items);
        if 2 * new_items < self.threads.len() {
            self.patience += 1;
            return;
        }
        for (item, _) in self.threads.drain(..) {
            self.slots[item.index()] = 0;
        }
        self.closed.clear();
        self.open.clear();
        self.needs.clear();
        self.changes.clear();
        self.clears.clear();
        self.outcomes.clear();
    }
}
