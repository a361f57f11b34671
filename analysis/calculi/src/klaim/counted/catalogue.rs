//! The tables that take items apart into templates and identities, and put them together again.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use stoklaim_model::{Interner, Value};

use super::renaming::{Members, punch};
use crate::klaim::Klaim;
use crate::klaim::items::Content;
use crate::symmetry::Identities;
use crate::symmetry::classes::Class;
use crate::symmetry::typing::{SortId, hole_number};
use crate::{Item, LabelId};

/// An item or a label as a template, and the *members* in its holes: the identities that are
/// counted, numbered class by class.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Filled {
    pub template: u32,
    pub members: Members,
}

#[derive(Clone)]
pub(super) struct Catalogue {
    pub identities: Arc<Identities>,
    /// The members of each class, and the class of each member.
    pub classes: Vec<Range<u32>>,
    pub class_of: Vec<u32>,
    members: Interner<(SortId, Value)>,
    templates: Interner<Content>,
    /// By item, and the other way round.
    items: Vec<Filled>,
    instances: FxHashMap<Filled, Item>,
    /// By item.
    has_spare: Vec<bool>,
    /// By label. The template of a label is a label too.
    labels: Vec<Filled>,
}

impl Catalogue {
    pub(super) fn new(identities: Arc<Identities>) -> Catalogue {
        let mut members = Interner::default();
        let mut classes = Vec::new();
        let mut class_of = Vec::new();
        for (number, class) in (0..).zip(&identities.classes) {
            let first = class_of.len() as u32;
            for &identity in &class.members {
                members.intern((class.sort, identity), &[]);
                class_of.push(number);
            }
            classes.push(first..class_of.len() as u32);
        }
        Catalogue {
            identities,
            classes,
            class_of,
            members,
            templates: Interner::default(),
            items: Vec::new(),
            instances: FxHashMap::default(),
            has_spare: Vec::new(),
            labels: Vec::new(),
        }
    }

    pub(super) fn member(&self, sort: SortId, identity: Value) -> Option<u32> {
        self.members.find(&(sort, identity), &[])
    }

    #[inline]
    pub(super) fn item(&self, item: Item) -> &Filled {
        &self.items[item.index()]
    }

    /// Whether an item has a spare identity, or one of some members.
    #[inline]
    pub(super) fn has_spare_or(&self, item: Item, members: &[u32]) -> bool {
        self.has_spare[item.index()]
            || self.item(item).members.iter().any(|it| members.contains(it))
    }

    #[inline]
    pub(super) fn label(&self, label: LabelId) -> &Filled {
        &self.labels[label.0 as usize]
    }

    #[inline]
    pub(super) fn find(&self, filled: &Filled) -> Option<Item> {
        self.instances.get(filled).copied()
    }

    /// Takes apart the items and labels that the net has made since the last time.
    pub(super) fn catch_up(&mut self, net: &mut Klaim) {
        let identities = self.identities.clone();
        while self.items.len() < net.items.count() {
            let item = Item(self.items.len() as u32);
            let content = net.items.content(item);
            let mut has_spare = false;
            let number = |sort, identity| {
                let is_spare =
                    |class: &Class| class.sort == sort && class.spares.contains(&identity);
                has_spare |= identities.classes.iter().any(is_spare);
                self.member(sort, identity)
            };
            let (template, members) =
                punch(number, |rename| net.renamed(content, &identities.typing, rename));
            self.has_spare.push(has_spare);
            let filled = Filled { template: self.templates.intern(template, &[]), members };
            self.instances.insert(filled.clone(), item);
            self.items.push(filled);
        }
        while self.labels.len() < net.world.labels.count() {
            let label = LabelId(self.labels.len() as u32);
            let (template, members) = punch(
                |sort, identity| self.member(sort, identity),
                |rename| net.world.renamed_label(label, &identities.typing, rename),
            );
            self.labels.push(Filled { template: template.0, members });
        }
    }

    fn filling(&self, members: &[u32]) -> impl FnMut(SortId, Value) -> Value {
        |_, value| hole_number(value).map_or(value, |hole| self.members.head(members[hole]).1)
    }

    pub(super) fn instantiate(&mut self, net: &mut Klaim, filled: &Filled) -> Item {
        if let Some(item) = self.find(filled) {
            return item;
        }
        let template = *self.templates.head(filled.template);
        let content =
            net.renamed(template, &self.identities.typing, &mut self.filling(&filled.members));
        let item = net.items.item(content);
        self.catch_up(net);
        // An environment lists its sites in an order of its own, so this may be a second spelling.
        self.instances.insert(filled.clone(), item);
        item
    }

    pub(super) fn instantiate_label(&self, net: &mut Klaim, filled: &Filled) -> LabelId {
        let rename = &mut self.filling(&filled.members);
        net.world.renamed_label(LabelId(filled.template), &self.identities.typing, rename)
    }

    /// Every way to fill the holes with different members of the same classes. None if there are
    /// more than `most`.
    pub(super) fn fillings_like(&self, filled: &Filled, most: usize) -> Option<Vec<Filled>> {
        let mut all = vec![Filled { template: filled.template, members: Members::new() }];
        for &member in &filled.members {
            let class = self.classes[self.class_of[member as usize] as usize].clone();
            let mut longer = Vec::new();
            for shorter in &all {
                for other in class.clone().filter(|other| !shorter.members.contains(other)) {
                    let mut extended = shorter.clone();
                    extended.members.push(other);
                    longer.push(extended);
                }
                if longer.len() > most {
                    return None;
                }
            }
            all = longer;
        }
        Some(all)
    }
}
