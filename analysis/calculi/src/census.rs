//! Counts the tuples or threads of a state that fit a pattern: what an atom in a rate reads, and
//! what `flush` and `kill` remove.

use stoklaim_model::{Evaluator, InstanceId, SiteId};

use crate::state::copies_of;
use crate::{Bindings, Entry, Item, Occupant, Rules, Template, Thing};

/// An atom whose expressions have been evaluated, and whose places have been resolved.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Census {
    /// The one tuple that can match.
    Item(Item),
    Matching {
        site: Template,
        sought: Sought,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Sought {
    /// With no template, every tuple.
    Tuple(Option<Vec<Template>>),
    Thread(Template),
    /// Different threads at one site, each with its number of copies. They count as often as all of
    /// them are there.
    Team(Vec<(InstanceId, u32)>),
    Site,
}

impl Sought {
    /// What the name of a process stands for, given the threads that it unfolds into.
    pub(crate) fn threads(evaluator: &Evaluator, threads: Vec<(InstanceId, u32)>) -> Sought {
        let mut team: Vec<(InstanceId, u32)> = Vec::new();
        for (thread, copies) in threads {
            match team.iter_mut().find(|(known, _)| evaluator.same((*known).into(), thread.into()))
            {
                Some((_, total)) => *total = total.saturating_add(copies),
                None => team.push((thread, copies)),
            }
        }
        match team[..] {
            [] => Sought::Site,
            [(thread, 1)] => Sought::Thread(Template::Equal(thread.into())),
            _ => Sought::Team(team),
        }
    }

    fn matches(&self, evaluator: &Evaluator, thing: Thing) -> bool {
        let bindings = &mut Bindings::new();
        match (self, thing) {
            (Sought::Tuple(None), Thing::Tuple(_)) => true,
            (Sought::Tuple(Some(templates)), Thing::Tuple(fields)) => {
                Template::all_match(templates, evaluator, fields, bindings)
            }
            (Sought::Thread(template), Thing::Process(process)) => {
                template.matches(evaluator, process.into(), bindings)
            }
            _ => false,
        }
    }
}

impl Census {
    pub(crate) fn at(site: SiteId, sought: Sought) -> Census {
        Census::Matching { site: Template::Equal(site.into()), sought }
    }

    /// Whether an item is a tuple or a thread that it counts.
    pub(crate) fn covers(&self, rules: &impl Rules, item: Item) -> bool {
        self.count(rules, &[Entry { item, copies: 1 }]) > 0.0
    }

    pub(crate) fn count(&self, rules: &impl Rules, state: &[Entry]) -> f64 {
        let (site, sought) = match self {
            Census::Item(item) => return f64::from(copies_of(state, *item)),
            Census::Matching { site, sought } => (site, sought),
        };
        let evaluator = &rules.world().evaluator;
        let is_there = |place: Option<SiteId>| {
            place.is_none_or(|place| site.matches(evaluator, place.into(), &mut Bindings::new()))
        };
        match sought {
            Sought::Tuple(_) | Sought::Thread(_) => copies(rules, state, |occupant| {
                is_there(occupant.site) && sought.matches(evaluator, occupant.thing)
            }),
            Sought::Site => sum_over_sites(rules, state, |place| f64::from(is_there(place))),
            Sought::Team(team) => sum_over_sites(rules, state, |place| {
                if is_there(place) { whole_teams(rules, state, place, team) } else { 0.0 }
            }),
        }
    }
}

fn copies(rules: &impl Rules, state: &[Entry], is_counted: impl Fn(&Occupant) -> bool) -> f64 {
    let mut total = 0.0;
    for entry in state {
        rules.occupants(entry.item, &mut |occupant| {
            if is_counted(&occupant) {
                total += f64::from(entry.copies) * f64::from(occupant.copies);
            }
        });
    }
    total
}

/// A calculus without sites has one, with no name.
fn sum_over_sites(
    rules: &impl Rules,
    state: &[Entry],
    term: impl Fn(Option<SiteId>) -> f64,
) -> f64 {
    if rules.fixed_sites().is_empty() {
        return term(None);
    }
    let mut total: f64 = rules.fixed_sites().iter().map(|&site| term(Some(site))).sum();
    for entry in state {
        rules.occupants(entry.item, &mut |occupant| {
            if matches!(occupant.thing, Thing::Site) {
                total += term(occupant.site);
            }
        });
    }
    total
}

fn whole_teams(
    rules: &impl Rules,
    state: &[Entry],
    site: Option<SiteId>,
    team: &[(InstanceId, u32)],
) -> f64 {
    let evaluator = &rules.world().evaluator;
    let teams = team.iter().map(|&(thread, needed)| {
        let member = Sought::Thread(Template::Equal(thread.into()));
        let present = copies(rules, state, |occupant| {
            occupant.site == site && member.matches(evaluator, occupant.thing)
        });
        (present / f64::from(needed)).floor()
    });
    teams.fold(f64::INFINITY, f64::min)
}
