//! A state that is changed in place, and can list what one site holds.

use stoklaim_model::SiteId;

use crate::{Entry, Item, Rules, State, Thing};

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
    pub(crate) fn index(self) -> usize {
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

#[derive(Clone, Copy, Default)]
struct Stock {
    copies: u32,
    /// Where it stands on its shelf, while it has copies.
    position: u32,
}

#[derive(Default)]
pub struct Contents {
    /// By item.
    stock: Vec<Stock>,
    shelves: Vec<Vec<Item>>,
}

impl Contents {
    pub(crate) fn copies(&self, item: Item) -> u32 {
        self.stock.get(item.index()).map_or(0, |stock| stock.copies)
    }

    /// Returns the item's shelf.
    pub(crate) fn set_copies(&mut self, rules: &dyn Rules, item: Item, copies: u32) -> Shelf {
        let shelf = Shelf::of(rules, item);
        self.stock.resize(self.stock.len().max(item.index() + 1), Stock::default());
        self.shelves.resize_with(self.shelves.len().max(shelf.index() + 1), Vec::new);
        let items = &mut self.shelves[shelf.index()];
        let Stock { copies: before, mut position } = self.stock[item.index()];
        if before == 0 && copies > 0 {
            position = items.len() as u32;
            items.push(item);
        } else if before > 0 && copies == 0 {
            items.swap_remove(position as usize);
            if let Some(moved) = items.get(position as usize) {
                self.stock[moved.index()].position = position;
            }
        }
        self.stock[item.index()] = Stock { copies, position };
        shelf
    }

    /// Adds what is watched to a part of the state, which stays in order.
    pub(crate) fn add_to(&self, part: &mut State, watch: Watch) {
        let entry = |&item: &Item| Entry { item, copies: self.copies(item) };
        let before = part.len();
        match watch {
            Watch::Item(item, _) => part.extend(Some(entry(&item)).filter(|it| it.copies > 0)),
            Watch::Shelf(shelf) => {
                part.extend(self.shelves.get(shelf.index()).into_iter().flatten().map(entry));
            }
            Watch::Everything => part.extend(self.shelves.iter().flatten().map(entry)),
        }
        if part.len() > before {
            part.sort_unstable_by_key(|entry| entry.item);
            part.dedup();
        }
    }
}
