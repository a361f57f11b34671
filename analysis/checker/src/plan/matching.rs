//! Matches items against atoms and labels against action sets, once each.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use stoklaim_calculi::{
    Act, Bindings, Change, Entry, Item, LabelId, Occupant, Rules, Template, Thing, World,
};
use stoklaim_model::{Datum, Evaluated, Evaluator, Interner, Net, SiteId, Value};

use super::binders::Sight;
use super::{ActionsId, Atom, AtomId, NodeId, Plan, ProductionId, Spec, Target};

/// Only the first items and labels are remembered. A model with more has counters, and meets each
/// of them about once.
const REMEMBERED: usize = 1 << 15;

/// One way in which an item or a label matches.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Hit {
    /// What must hold afterwards, with the bindings of this match.
    pub rest: NodeId,
    /// Which of the item's occupants it is.
    pub occupant: u32,
    pub copies: u32,
    pub site: Option<SiteId>,
}

/// A list of hits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Hits(u32);

impl Hits {
    const UNKNOWN: Hits = Hits(u32::MAX);
    const NONE: Hits = Hits(u32::MAX - 1);
    /// The item is the head of a spread thread, and [`Plan::spread_hit`] has the answer.
    pub(crate) const OF_SPREAD_THREAD: Hits = Hits(u32::MAX - 2);

    #[inline]
    pub(crate) fn is_empty(self) -> bool {
        self == Hits::NONE
    }
}

#[derive(Clone, Default)]
struct Memory(Vec<Vec<Hits>>);

impl Memory {
    #[inline]
    fn recall(&self, pattern: u32, key: usize) -> Option<Hits> {
        self.0.get(pattern as usize)?.get(key).copied().filter(|&hits| hits != Hits::UNKNOWN)
    }

    fn remember(&mut self, pattern: u32, key: usize, hits: Hits) -> Hits {
        if key < REMEMBERED {
            self.0.resize(self.0.len().max(pattern as usize + 1), Vec::new());
            let row = &mut self.0[pattern as usize];
            row.resize(row.len().max(key + 1), Hits::UNKNOWN);
            row[key] = hits;
        }
        hits
    }
}

#[derive(Clone, Default)]
pub(super) struct Matches {
    lists: Interner<(), Hit>,
    of_items: Memory,
    of_labels: Memory,
    of_sites: FxHashMap<AtomId, Hits>,
    /// Whether each item has a thread with a prefix.
    offers: Vec<Option<bool>>,
}

impl Matches {
    fn list(&mut self, hits: &[Hit]) -> Hits {
        if hits.is_empty() { Hits::NONE } else { Hits(self.lists.intern((), hits)) }
    }
}

impl Atom {
    fn matches(&self, evaluator: &Evaluator, occupant: Occupant) -> Option<Bindings> {
        let mut bindings = Bindings::new();
        let is_there = occupant
            .site
            .is_none_or(|site| self.site.matches(evaluator, site.into(), &mut bindings));
        let is_it = is_there
            && match (&self.target, occupant.thing) {
                (Target::Tuple(templates), Thing::Tuple(fields)) => {
                    Template::all_match(templates, evaluator, fields, &mut bindings)
                }
                (Target::Thread(template), Thing::Process(process)) => {
                    template.matches(evaluator, process.into(), &mut bindings)
                }
                (Target::Site, Thing::Site) => true,
                _ => false,
            };
        is_it.then_some(bindings)
    }

    /// The one site at which it can match, if it names one.
    pub(crate) fn site(&self) -> Option<SiteId> {
        match self.site {
            Template::Equal(site) if let Datum::Site(site) = site.datum() => Some(site),
            _ => None,
        }
    }

    /// Whether it asks only that a site exists, and so takes nothing away.
    #[inline]
    pub(crate) fn is_of_site(&self) -> bool {
        matches!(self.target, Target::Site)
    }
}

impl Spec {
    /// The bindings of each way in which a step matches, since any of its actions may.
    fn matches(&self, world: &World, label: LabelId) -> Vec<Bindings> {
        if let Spec::Rate(name) = self {
            let is_named = world.label(label).0.rate_name == Some(*name);
            return is_named.then(Bindings::new).into_iter().collect();
        }
        let acts = world.acts(label);
        acts.filter_map(|(act, values)| self.matches_act(&world.evaluator, act, values)).collect()
    }

    fn matches_act(&self, evaluator: &Evaluator, act: Act, values: &[Value]) -> Option<Bindings> {
        let mut bindings = Bindings::new();
        let is_it = match (self, act) {
            (Spec::Name(wanted), Act::Named(name)) => *wanted == name,
            (Spec::Tau, Act::Tau) => true,
            (
                Spec::Located { source, verb, fields, target },
                Act::Located { source: from, verb: done, target: to },
            ) => {
                *verb == done
                    && source.matches(evaluator, from.into(), &mut bindings)
                    && target.matches(evaluator, to.into(), &mut bindings)
                    && Template::all_match(fields, evaluator, values, &mut bindings)
            }
            _ => false,
        };
        is_it.then_some(bindings)
    }
}

impl Plan {
    /// The hit of this index in a list.
    #[inline]
    pub(crate) fn hit(&self, hits: Hits, index: usize) -> Option<Hit> {
        if hits.is_empty() { None } else { self.matches.lists.list(hits.0).get(index).copied() }
    }

    #[inline]
    pub(crate) fn item_hits(&mut self, rules: &mut dyn Rules, atom: AtomId, item: Item) -> Hits {
        self.matches
            .of_items
            .recall(atom.0, item.index())
            .unwrap_or_else(|| self.match_item(rules, atom, item))
    }

    fn match_item(&mut self, rules: &mut dyn Rules, atom: AtomId, item: Item) -> Hits {
        if rules.counters().is_some_and(|counters| counters.arguments(item).is_some()) {
            let never = matches!(*self.sight(rules, atom, item), Sight::Never);
            let hits = if never { Hits::NONE } else { Hits::OF_SPREAD_THREAD };
            return self.matches.of_items.remember(atom.0, item.index(), hits);
        }
        let hits = self.find_hits(rules, atom, item);
        let hits = self.matches.list(&hits);
        self.matches.of_items.remember(atom.0, item.index(), hits)
    }

    /// The hits of a plain item, worked out anew.
    pub(crate) fn find_hits(
        &mut self,
        rules: &mut dyn Rules,
        atom: AtomId,
        item: Item,
    ) -> SmallVec<[Hit; 1]> {
        let (mut found, mut index) = (SmallVec::<[_; 1]>::new(), 0);
        rules.occupants(item, &mut |occupant| {
            if let Some(bindings) = self.atom(atom).matches(&rules.world().evaluator, occupant) {
                found.push((bindings, index, occupant.copies, occupant.site));
            }
            index += 1;
        });
        let (rest, mut hits) = (self.atom(atom).rest, SmallVec::<[Hit; 1]>::new());
        for (bindings, occupant, copies, site) in &found {
            hits.push(Hit {
                rest: self.rest_node(rules, rest, bindings),
                occupant: *occupant,
                copies: *copies,
                site: *site,
            });
        }
        hits
    }

    /// The hits of `nil@…` among the sites that every state has. A calculus without sites has one,
    /// with no name.
    pub(crate) fn site_hits(&mut self, rules: &mut dyn Rules, atom: AtomId) -> Hits {
        if let Some(&hits) = self.matches.of_sites.get(&atom) {
            return hits;
        }
        let mut sites: Vec<Option<SiteId>> =
            rules.fixed_sites().iter().copied().map(Some).collect();
        sites
            .extend(matches!(rules.world().program.system.net, Some(Net::Term(_))).then_some(None));
        let mut hits = Vec::new();
        for site in sites {
            let occupant = Occupant { site, thing: Thing::Site, copies: 1, position: 0 };
            if let Some(bindings) = self.atom(atom).matches(&rules.world().evaluator, occupant) {
                hits.push(Hit {
                    rest: self.rest_node(rules, self.atom(atom).rest, &bindings),
                    occupant: 0,
                    copies: 1,
                    site,
                });
            }
        }
        let hits = self.matches.list(&hits);
        self.matches.of_sites.insert(atom, hits);
        hits
    }

    #[inline]
    pub(crate) fn label_hits(
        &mut self,
        rules: &mut dyn Rules,
        actions: ActionsId,
        label: LabelId,
    ) -> Hits {
        self.matches
            .of_labels
            .recall(actions.0, label.0 as usize)
            .unwrap_or_else(|| self.match_label(rules, actions, label))
    }

    fn match_label(&mut self, rules: &mut dyn Rules, id: ActionsId, label: LabelId) -> Hits {
        let actions = self.actions.head(id.0);
        let mut found: Vec<Bindings> =
            actions.specs.iter().flat_map(|spec| spec.matches(rules.world(), label)).collect();
        if actions.complement {
            // The passing of a phase is in no action set, not even in `{any}`.
            let is_in = found.is_empty() && !rules.world().is_phase(label);
            found = is_in.then(Bindings::new).into_iter().collect();
        }
        let rest = actions.rest;
        let hit = |bindings| Hit {
            rest: self.rest_node(rules, rest, bindings),
            occupant: 0,
            copies: 1,
            site: None,
        };
        let mut hits: Vec<Hit> = found.iter().map(hit).collect();
        hits.dedup();
        let hits = self.matches.list(&hits);
        self.matches.of_labels.remember(id.0, label.0 as usize, hits)
    }

    pub(crate) fn offers_action(&mut self, rules: &mut dyn Rules, item: Item) -> Evaluated<bool> {
        if let Some(&Some(known)) = self.matches.offers.get(item.index()) {
            return Ok(known);
        }
        let offers = rules.offers_action(item)?;
        if item.index() < REMEMBERED {
            let known = &mut self.matches.offers;
            known.resize(known.len().max(item.index() + 1), None);
            known[item.index()] = Some(offers);
        }
        Ok(offers)
    }

    /// Appends the changes of a production, unless its site does not exist in the state.
    pub(crate) fn produce(
        &mut self,
        rules: &mut dyn Rules,
        id: ProductionId,
        state: &[Entry],
        changes: &mut Vec<Change>,
    ) -> Evaluated<bool> {
        if let Some(known) = self.produced.get(&id) {
            changes.extend(known);
            return Ok(true);
        }
        let (production, values) = (self.productions.head(id.0), self.productions.list(id.0));
        let thing = match values.first().map(|value| value.datum()) {
            _ if production.is_tuple => Thing::Tuple(values),
            Some(Datum::Process(process)) => Thing::Process(process),
            _ => Thing::Site,
        };
        rules.world_mut().evaluator.refuel();
        let Some(added) = rules.produce(state, production.site, thing)? else { return Ok(false) };
        changes.extend(&added);
        // A created site may be missing from another state, or have another environment there.
        if production.site.is_none_or(|site| rules.fixed_sites().contains(&site)) {
            self.produced.insert(id, added);
        }
        Ok(true)
    }
}
