//! What the states of StoKlaim and pKLAIM are made of.

use rustc_hash::FxHashMap;
use stoklaim_markov::prefetch;
use stoklaim_model::{EnvironmentId, InstanceId, Interner, Number, SiteId, Value};

use crate::Item;
use crate::threads::Thread;

/// A site with what its threads need to know of it. A created site may have different ones in
/// different states.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Place {
    pub site: SiteId,
    pub environment: EnvironmentId,
    pub rate: Option<Number>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct PlaceId(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Content {
    Tuple {
        site: SiteId,
        fields: u32,
    },
    Thread {
        place: PlaceId,
        process: InstanceId,
        marks: Marks,
    },
    CreatedSite(PlaceId),
    /// Its number is kept for [folded states](super::counted).
    Reserved,
}

/// The weight of a thread and its running timers. Nearly all threads have [`Marks::NONE`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Marks(u32);

impl Marks {
    const NONE: Marks = Marks(0);
}

/// How far a thread has got with one of the `erlang` prefixes that it offers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Timer {
    /// Which of those prefixes it is, from 0 in the order of the text.
    pub index: u32,
    pub passed: u32,
    pub phases: u32,
}

const NO_ITEM: Item = Item(u32::MAX);

#[derive(Clone)]
pub(super) struct Items {
    contents: Vec<Content>,
    /// The first thread of each process. Most processes have no other, and so need no hashing.
    first_threads: Vec<Item>,
    others: FxHashMap<Content, Item>,
    tuples: Interner<(), Value>,
    places: Interner<Place>,
    marks: Interner<Number, Timer>,
}

impl Items {
    pub(super) fn new() -> Items {
        let mut marks = Interner::default();
        marks.intern(Number(1.0), &[]);
        let (tuples, places) = Default::default();
        Items {
            contents: Vec::new(),
            first_threads: Vec::new(),
            others: FxHashMap::default(),
            tuples,
            places,
            marks,
        }
    }

    pub(super) fn reserve(&mut self) -> Item {
        self.contents.push(Content::Reserved);
        Item(self.contents.len() as u32 - 1)
    }

    /// The item of any content but a reserved one.
    pub(super) fn item(&mut self, content: Content) -> Item {
        match content {
            Content::Thread { place, process, marks } => self.marked_thread(place, process, marks),
            other => self.intern(other),
        }
    }

    pub(super) fn add_fields(&mut self, fields: &[Value]) -> u32 {
        self.tuples.intern((), fields)
    }

    pub(super) fn count(&self) -> usize {
        self.contents.len()
    }

    #[inline]
    pub(super) fn content(&self, item: Item) -> Content {
        self.contents[item.index()]
    }

    pub(super) fn anticipate(&self, item: Item) {
        prefetch(&self.contents, item.index());
    }

    pub(super) fn fields(&self, fields: u32) -> &[Value] {
        self.tuples.list(fields)
    }

    pub(super) fn weight(&self, marks: Marks) -> f64 {
        self.marks.head(marks.0).0
    }

    /// The timers of a thread that have passed a phase, in the order of their prefixes.
    pub(super) fn timers(&self, thread: Item) -> &[Timer] {
        match self.content(thread) {
            Content::Thread { marks, .. } => self.marks.list(marks.0),
            _ => &[],
        }
    }

    /// The same thread, with one of its timers set.
    pub(super) fn with_timer(&mut self, thread: Item, timer: Timer) -> Item {
        let Content::Thread { place, process, marks } = self.content(thread) else { return thread };
        let mut timers = self.timers(thread).to_vec();
        timers.retain(|other| other.index != timer.index);
        timers.push(timer);
        timers.sort_by_key(|timer| timer.index);
        let marks = Marks(self.marks.intern(*self.marks.head(marks.0), &timers));
        self.marked_thread(place, process, marks)
    }

    #[inline]
    pub(super) fn place(&self, place: PlaceId) -> &Place {
        self.places.head(place.0)
    }

    pub(super) fn add_place(&mut self, place: Place) -> PlaceId {
        PlaceId(self.places.intern(place, &[]))
    }

    /// Each of these sites must have just one place, which keeps its id.
    pub(super) fn set_rates(&mut self, rates: &FxHashMap<SiteId, Option<Number>>) {
        let old = std::mem::take(&mut self.places);
        for id in 0..old.count() as u32 {
            let place = *old.head(id);
            let rate = rates.get(&place.site).copied().unwrap_or(place.rate);
            self.add_place(Place { rate, ..place });
        }
    }

    fn intern(&mut self, content: Content) -> Item {
        *self.others.entry(content).or_insert_with(|| {
            self.contents.push(content);
            Item(self.contents.len() as u32 - 1)
        })
    }

    pub(super) fn tuple(&mut self, site: SiteId, fields: &[Value]) -> Item {
        let fields = self.add_fields(fields);
        self.intern(Content::Tuple { site, fields })
    }

    pub(super) fn created_site(&mut self, place: PlaceId) -> Item {
        self.intern(Content::CreatedSite(place))
    }

    #[inline]
    pub(super) fn thread(&mut self, place: PlaceId, thread: Thread) -> Item {
        let marks = if thread.weight == 1.0 {
            Marks::NONE
        } else {
            Marks(self.marks.intern(Number(thread.weight), &[]))
        };
        self.marked_thread(place, thread.process, marks)
    }

    #[inline]
    fn marked_thread(&mut self, place: PlaceId, process: InstanceId, marks: Marks) -> Item {
        let content = Content::Thread { place, process, marks };
        let slot = process.index();
        if self.first_threads.len() <= slot {
            self.first_threads.resize(slot + 1, NO_ITEM);
        }
        match self.first_threads[slot] {
            NO_ITEM => {
                self.first_threads[slot] = Item(self.contents.len() as u32);
                self.contents.push(content);
                self.first_threads[slot]
            }
            first if self.content(first) == content => first,
            _ => self.intern(content),
        }
    }
}
