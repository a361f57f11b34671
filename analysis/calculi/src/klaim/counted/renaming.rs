//! Items and labels with other identities, and as templates with holes for them.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use stoklaim_model::{Evaluated, Frame, Interner, SiteNameId, Value, Verb};

use crate::klaim::Klaim;
use crate::klaim::items::{Content, Place, PlaceId};
use crate::symmetry::canonical::Fact;
use crate::symmetry::typing::{Renamer, SortId, Typing, hole};
use crate::{Act, LabelId, World};

pub(super) type Rename<'a> = &'a mut dyn FnMut(SortId, Value) -> Value;

/// The identities that fill the holes of a template, by their numbers.
pub(super) type Members = SmallVec<[u32; 4]>;

/// Puts a hole in the place of each identity that has a number, and lists those numbers.
pub(super) fn punch<T>(
    mut number: impl FnMut(SortId, Value) -> Option<u32>,
    rename: impl FnOnce(Rename) -> T,
) -> (T, Members) {
    let mut members = Members::new();
    let template = rename(&mut |sort, identity| {
        let Some(member) = number(sort, identity) else { return identity };
        if !members.contains(&member) {
            members.push(member);
        }
        hole(members.iter().take_while(|&&other| other != member).count())
    });
    (template, members)
}

impl Klaim {
    pub(super) fn renamed(&mut self, content: Content, typing: &Typing, rename: Rename) -> Content {
        let Klaim { world: World { evaluator, program, .. }, items, .. } = self;
        let mut renamer = Renamer::new(evaluator, program, typing, rename);
        let mut moved = |renamer: &mut Renamer, place: PlaceId| {
            let Place { site, environment, rate } = *items.place(place);
            let site = renamer.site(site);
            items.add_place(Place { site, environment: renamer.environment(environment), rate })
        };
        match content {
            Content::Tuple { site, fields } => {
                let new_site = renamer.site(site);
                let fields = renamer.tuple(site, items.fields(fields));
                Content::Tuple { site: new_site, fields: items.add_fields(&fields) }
            }
            Content::Thread { place, process, marks } => {
                let place = moved(&mut renamer, place);
                Content::Thread { place, process: renamer.process(process), marks }
            }
            Content::CreatedSite(place) => Content::CreatedSite(moved(&mut renamer, place)),
            Content::Reserved => Content::Reserved,
        }
    }
}

impl World {
    pub(super) fn renamed_label(
        &mut self,
        id: LabelId,
        typing: &Typing,
        rename: Rename,
    ) -> LabelId {
        let (entry, earlier) = self.label_parts(id);
        let earlier = earlier.map(|earlier| self.renamed_label(earlier, typing, rename));
        let (label, fields) = self.label(id);
        let mut act = label.act;
        let mut fields = Frame::from_slice(fields);
        let mut renamer = Renamer::new(&mut self.evaluator, &self.program, typing, rename);
        let mut tuple_site = None;
        if let Act::Located { source, verb, target } = &mut act {
            tuple_site = matches!(verb, Verb::Out | Verb::In | Verb::Read).then_some(*target);
            *source = renamer.site(*source);
            *target = renamer.site(*target);
        }
        match tuple_site {
            Some(site) => fields = renamer.tuple(site, &fields),
            None => fields.iter_mut().for_each(|field| *field = renamer.value(*field, None)),
        }
        self.relabel(entry, earlier, act, &fields)
    }
}

/// A net as it starts, with every number that may be an identity taken out of its items.
pub(crate) struct InitialNet {
    pub identities: Vec<(SortId, Value)>,
    /// Its sites, and what they hold.
    pub facts: Vec<Fact>,
    /// How many sites have each name.
    pub family_sizes: FxHashMap<SiteNameId, usize>,
}

pub(crate) fn initial_net(world: World, typing: &Typing) -> Evaluated<InitialNet> {
    let (mut net, state) = Klaim::start(world)?;
    let mut family_sizes = FxHashMap::default();
    let mut contents = Vec::new();
    for &site in &net.sites {
        // No state holds one of the net's own sites as an item, so this stands for nothing else.
        contents.extend(net.fixed_place(site).map(|place| (Content::CreatedSite(place), 1)));
        if let Some(name) = net.world.evaluator.site_name(site).name {
            *family_sizes.entry(name).or_default() += 1;
        }
    }
    contents.extend(state.iter().map(|entry| (net.items.content(entry.item), entry.copies)));
    let mut identities = Interner::<(SortId, Value)>::default();
    let mut templates = Interner::<Content>::default();
    let mut facts = Vec::new();
    for (content, copies) in contents {
        let number = |sort, identity| Some(identities.intern((sort, identity), &[]));
        let (template, members) = punch(number, |rename| net.renamed(content, typing, rename));
        facts.push(Fact { template: templates.intern(template, &[]), members, copies });
    }
    let identities = (0..identities.count() as u32).map(|id| *identities.head(id)).collect();
    Ok(InitialNet { identities, facts, family_sizes })
}
