//! What the measures have a row for, and which items and edges count towards each.
//!
//! In a net, a row is named as a formula would ask for it, such as `<JOB>@queue`. There is one for
//! all sites together, one for each site, and below that one for each value that a number takes.

use std::collections::BTreeMap;

use stoklaim_calculi::{Act, Item, LabelId, Occupant, Rules, Space, State, Thing, World};
use stoklaim_markov::{Budget, StateSet, Stop};
use stoklaim_model::{Shape, SiteId, Sort, Value, Verb};

/// A counter with more values than this has no row for each.
const MOST_VARIANTS: usize = 16;

/// An item or a kind of edge by its number, and how often it counts.
type Source = (usize, u32);

pub(super) struct Rows {
    pub actions: Vec<String>,
    pub occupants: Vec<String>,
    /// The rows that each counts towards, and how often.
    of_kinds: Vec<Vec<(usize, u32)>>,
    of_items: Vec<Vec<(usize, u32)>>,
    /// If the chain has a thread spread, its states with that thread as one item.
    pub plain: Option<Space>,
}

/// Each row's name, and what counts towards it.
type Table = Vec<(String, Vec<Source>)>;

impl Rows {
    /// A thread is listed if it has a name and is reachable.
    pub(super) fn new(rules: &mut dyn Rules, space: &Space, budget: &Budget) -> Result<Rows, Stop> {
        let (mut items, mut state) = (StateSet::new(), State::new());
        let mut plain = rules.counters().map(|_| Space::default());
        for number in 0..space.states() {
            if number % super::STATES_PER_CHECK == 0 {
                budget.check()?;
            }
            space.load(number as u32, &mut state);
            if let Some(plain) = &mut plain {
                rules.gather(&mut state);
                plain.add(&state);
            }
            state.iter().for_each(|entry| items.grow_and_insert(entry.item.index()));
        }
        let mut occupants = Vec::new();
        for item in items.ones() {
            rules.occupants(Item(item as u32), &mut |occupant| occupants.push((item, occupant)));
        }
        let world = rules.world();
        let labels = (0..space.chain().kinds()).map(|kind| (kind, space.label(kind as u32)));
        let labels: Vec<_> = labels.filter(|&(_, label)| !world.is_phase(label)).collect();
        let (actions, occupants) = match rules.fixed_sites() {
            [] => (bare_actions(world, &labels), bare_processes(world, &occupants)),
            _ => (located_actions(world, &labels), located_occupants(world, &occupants)),
        };
        Ok(Rows {
            plain,
            of_kinds: by_source(&actions, space.chain().kinds()),
            of_items: by_source(&occupants, items.len()),
            actions: actions.into_iter().map(|(name, _)| name).collect(),
            occupants: occupants.into_iter().map(|(name, _)| name).collect(),
        })
    }

    pub(super) fn of_kind(&self, kind: u32) -> &[(usize, u32)] {
        &self.of_kinds[kind as usize]
    }

    pub(super) fn of_item(&self, item: Item) -> &[(usize, u32)] {
        &self.of_items[item.index()]
    }
}

fn by_source(table: &Table, count: usize) -> Vec<Vec<(usize, u32)>> {
    let mut rows = vec![Vec::new(); count];
    for (row, (_, sources)) in table.iter().enumerate() {
        sources.iter().for_each(|&(source, copies)| rows[source].push((row, copies)));
    }
    rows
}

fn bare_actions(world: &World, labels: &[(usize, LabelId)]) -> Table {
    let mut rows = BTreeMap::<_, Vec<_>>::new();
    for &(kind, label) in labels {
        rows.entry(world.show_label(label)).or_default().push((kind, 1));
    }
    rows.into_iter().collect()
}

fn bare_processes(world: &World, occupants: &[(usize, Occupant)]) -> Table {
    let mut rows = BTreeMap::<_, Vec<_>>::new();
    for &(item, occupant) in occupants {
        if let Thing::Process(process) = occupant.thing
            && let Shape::Call(name) = world.evaluator.instance(process).0.shape
        {
            rows.entry((name, process)).or_default().push((item, occupant.copies));
        }
    }
    rows.into_iter().map(|((_, process), sources)| (world.show(process), sources)).collect()
}

/// How much of a located thing its name tells.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Detail {
    Form,
    Site,
    Values,
}

/// The things of one form at one site.
#[derive(Default)]
struct Family {
    sources: Vec<Source>,
    /// By their values, as long as there are few.
    variants: Table,
}

/// By form, and then by site and name.
#[derive(Default)]
struct Families(BTreeMap<String, BTreeMap<(SiteId, String), Family>>);

impl Families {
    fn add(&mut self, source: Source, site: SiteId, name: impl Fn(Detail) -> String) {
        let sites = self.0.entry(name(Detail::Form)).or_default();
        let Family { sources, variants } = sites.entry((site, name(Detail::Site))).or_default();
        sources.push(source);
        if variants.len() > MOST_VARIANTS {
            return;
        }
        let name = name(Detail::Values);
        match variants.iter_mut().find(|(known, _)| *known == name) {
            Some((_, sources)) => sources.push(source),
            None => variants.push((name, vec![source])),
        }
    }

    fn into_table(self) -> Table {
        let mut table = Table::new();
        for (form, sites) in self.0 {
            if sites.len() > 1 {
                table.push((form, sites.values().flat_map(|it| it.sources.clone()).collect()));
            }
            for ((_, name), Family { sources, mut variants }) in sites {
                if variants.len() > 1 {
                    table.push((name, sources));
                }
                if variants.len() <= MOST_VARIANTS {
                    // So that 9 comes before 10.
                    variants.sort_by(|(a, _), (b, _)| (a.len(), a).cmp(&(b.len(), b)));
                    table.extend(variants);
                }
            }
        }
        table
    }
}

fn show_site(world: &World, site: SiteId, detail: Detail) -> String {
    if detail >= Detail::Site { world.show(site) } else { "_".to_owned() }
}

/// Symbols say what kind of thing it is, and the other fields are its data.
fn show_fields(world: &World, fields: &[Value], detail: Detail) -> String {
    let show = |&field: &Value| match detail == Detail::Values || field.sort() == Some(Sort::Symbol)
    {
        true => world.show(field),
        false => "_".to_owned(),
    };
    fields.iter().map(show).collect::<Vec<_>>().join(", ")
}

/// The rate names come first.
fn located_actions(world: &World, labels: &[(usize, LabelId)]) -> Table {
    let (mut rates, mut families) = (BTreeMap::<_, Vec<_>>::new(), Families::default());
    let constants = &world.program.system.constants;
    for &(kind, label) in labels {
        let Act::Located { source, .. } = world.label(label).0.act else { continue };
        let rate = world.label(label).0.rate_name.filter(|id| constants[id.index()].is_rate);
        rate.into_iter().for_each(|rate| rates.entry(rate).or_default().push((kind, 1)));
        let name = |detail| {
            let actions = match rate {
                Some(rate) if world.is_busy(label) => {
                    format!("busy({})", constants[rate.index()].name)
                }
                None if world.is_busy(label) => "busy".to_owned(),
                _ => show_actions(world, label, detail),
            };
            format!("{}: {actions}", show_site(world, source, detail))
        };
        families.add((kind, 1), source, name);
    }
    let rates =
        rates.into_iter().map(|(id, sources)| (constants[id.index()].name.to_string(), sources));
    rates.chain(families.into_table()).collect()
}

fn show_actions(world: &World, label: LabelId, detail: Detail) -> String {
    let show = |(act, fields): (Act, &[Value])| {
        let Act::Located { verb, target, .. } = act else { return None };
        let (word, target) = (verb.word(), show_site(world, target, detail));
        Some(match verb {
            Verb::NewLoc => format!("{word}({target})"),
            Verb::Flush | Verb::Kill => format!("{word}@{target}"),
            _ => format!("{word}({})@{target}", show_fields(world, fields, detail)),
        })
    };
    world.acts(label).filter_map(show).collect::<Vec<_>>().join(" & ")
}

/// The processes come before the tuples.
fn located_occupants(world: &World, occupants: &[(usize, Occupant)]) -> Table {
    let (mut processes, mut tuples) = (Families::default(), Families::default());
    for &(item, Occupant { site, thing, copies, .. }) in occupants {
        let Some(site) = site else { continue };
        let at = |detail| show_site(world, site, detail);
        match thing {
            Thing::Tuple(fields) => tuples.add((item, copies), site, |detail| {
                format!("<{}>@{}", show_fields(world, fields, detail), at(detail))
            }),
            Thing::Process(process) => {
                let (instance, arguments) = world.evaluator.instance(process);
                let Shape::Call(id) = instance.shape else { continue };
                let name = &world.program.system.processes[id.index()].name;
                processes.add((item, copies), site, |detail| {
                    if detail < Detail::Values || arguments.is_empty() {
                        return format!("{name}@{}", at(detail));
                    }
                    format!("{name}({})@{}", show_fields(world, arguments, detail), at(detail))
                });
            }
            Thing::Site => {}
        }
    }
    processes.into_table().into_iter().chain(tuples.into_table()).collect()
}
