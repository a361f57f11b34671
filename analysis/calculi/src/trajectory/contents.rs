//! A state that is changed in place, can list what one site holds, and knows which sites to tell of
//! a change.
//!
//! In a large net every record that a step touches is a miss in the cache. So all that is known of
//! an item, or of a shelf, lies together, and short lists are inline.

use rustc_hash::FxHashSet;
use smallvec::SmallVec;
use stoklaim_markov::prefetch;
use stoklaim_model::SiteId;

use crate::{Change, Entry, Item, Rules, State, Thing};

const FEW: usize = 4;

/// A part of a state that the steps of a site depend on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Watch {
    /// Its copies, as long as they are no more than this.
    Item(Item, u32),
    Shelf(Shelf),
    Everything,
}

/// Every item is on one of these.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Shelf {
    CreatedSites,
    Tuples(SiteId),
    Threads(SiteId),
}

impl Shelf {
    fn index(self) -> usize {
        match self {
            Shelf::CreatedSites => 0,
            Shelf::Tuples(site) => 1 + 2 * site.index(),
            Shelf::Threads(site) => 2 + 2 * site.index(),
        }
    }

    fn of(rules: &dyn Rules, item: Item) -> Shelf {
        let mut shelf = Shelf::CreatedSites;
        rules.occupants(item, &mut |occupant| match (occupant.site, occupant.thing) {
            (Some(site), Thing::Tuple(_)) => shelf = Shelf::Tuples(site),
            (Some(site), Thing::Process(_)) => shelf = Shelf::Threads(site),
            _ => {}
        });
        shelf
    }
}

/// The sites to tell, once, of the next change to something.
#[derive(Default)]
struct Watchers {
    few: SmallVec<[SiteId; FEW]>,
    /// Boxed, since nearly every record has none and must stay small.
    more: Option<Box<FxHashSet<SiteId>>>,
}

impl Watchers {
    fn add(&mut self, site: SiteId) {
        if self.few.contains(&site) {
            return;
        }
        if self.few.len() < FEW {
            self.few.push(site);
        } else {
            self.more.get_or_insert_default().insert(site);
        }
    }

    fn tell(&mut self, tell: &mut impl FnMut(SiteId)) {
        self.few.drain(..).for_each(&mut *tell);
        if let Some(more) = self.more.take() {
            more.into_iter().for_each(tell);
        }
    }
}

#[derive(Default)]
struct Stock {
    copies: u32,
    /// None until the item is first changed.
    shelf: Option<Shelf>,
    /// Where it stands there, while it has copies.
    position: u32,
    /// The most copies that any of its watchers can tell from more.
    level: u32,
    is_displaced: bool,
    watchers: Watchers,
}

#[derive(Default)]
struct Shelved {
    items: SmallVec<[Item; FEW]>,
    watchers: Watchers,
}

#[derive(Default)]
pub struct Contents {
    /// By item.
    stock: Vec<Stock>,
    shelves: Vec<Shelved>,
    watching_all: Watchers,
    /// The items that have changed since this was last emptied, each with the copies that it had.
    displaced: Vec<Entry>,
}

fn grown_to<T: Default>(list: &mut Vec<T>, index: usize) -> &mut T {
    if list.len() <= index {
        list.resize_with(index + 1, T::default);
    }
    &mut list[index]
}

impl Contents {
    fn copies(&self, item: Item) -> u32 {
        self.stock.get(item.index()).map_or(0, |stock| stock.copies)
    }

    /// Starts to fetch what a change to an item will touch first.
    pub(super) fn anticipate(&self, item: Item) {
        prefetch(&self.stock, item.index());
    }

    pub(super) fn anticipate_site(&self, site: SiteId) {
        prefetch(&self.shelves, Shelf::Tuples(site).index());
        prefetch(&self.shelves, Shelf::Threads(site).index());
        prefetch(&self.shelves, Shelf::Threads(site).index() + 1);
    }

    /// Tells each site whose steps it may change, maybe more than once.
    pub(super) fn change(
        &mut self,
        rules: &dyn Rules,
        change: Change,
        mut tell: impl FnMut(SiteId),
    ) {
        let Change { item, by } = change;
        let stock = grown_to(&mut self.stock, item.index());
        let before = stock.copies;
        stock.copies = before.saturating_add_signed(by);
        if !std::mem::replace(&mut stock.is_displaced, true) {
            self.displaced.push(Entry { item, copies: before });
        }
        if before.min(stock.copies) < stock.level {
            stock.level = 0;
            stock.watchers.tell(&mut tell);
        }
        let shelf = *stock.shelf.get_or_insert_with(|| Shelf::of(rules, item));
        let Shelved { items, watchers } = grown_to(&mut self.shelves, shelf.index());
        if before == 0 && stock.copies > 0 {
            stock.position = items.len() as u32;
            items.push(item);
        } else if before > 0 && stock.copies == 0 {
            let position = stock.position;
            items.swap_remove(position as usize);
            if let Some(moved) = items.get(position as usize) {
                self.stock[moved.index()].position = position;
            }
        }
        watchers.tell(&mut tell);
        self.watching_all.tell(&mut tell);
        if let Shelf::Threads(site) = shelf {
            tell(site);
        }
    }

    pub(super) fn watch(&mut self, watch: Watch, site: SiteId) {
        let watchers = match watch {
            Watch::Item(item, level) => {
                let stock = grown_to(&mut self.stock, item.index());
                stock.level = stock.level.max(level);
                &mut stock.watchers
            }
            Watch::Shelf(shelf) => &mut grown_to(&mut self.shelves, shelf.index()).watchers,
            Watch::Everything => &mut self.watching_all,
        };
        watchers.add(site);
    }

    /// The changes that would undo all since the last call.
    pub(super) fn take_undoing(&mut self) -> impl Iterator<Item = Change> {
        self.displaced.drain(..).filter_map(|Entry { item, copies }| {
            let stock = &mut self.stock[item.index()];
            stock.is_displaced = false;
            let by = copies as i32 - stock.copies as i32;
            (by != 0).then_some(Change { item, by })
        })
    }

    /// Adds what is watched to a part of the state, which stays in order.
    pub(crate) fn add_to(&self, part: &mut State, watch: Watch) {
        let entry = |&item: &Item| Entry { item, copies: self.copies(item) };
        let before = part.len();
        match watch {
            Watch::Item(item, _) => part.extend(Some(entry(&item)).filter(|it| it.copies > 0)),
            Watch::Shelf(shelf) => {
                part.extend(
                    self.shelves.get(shelf.index()).into_iter().flat_map(|it| &it.items).map(entry),
                );
            }
            Watch::Everything => {
                part.extend(self.shelves.iter().flat_map(|it| &it.items).map(entry))
            }
        }
        if part.len() > before {
            part.sort_unstable_by_key(|entry| entry.item);
            part.dedup();
        }
    }
}
