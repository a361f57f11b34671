//! The names of the rows of the measures, and their order.
//!
//! In a net, a row is named as a formula would ask for it, such as `<JOB>@queue`. There is one for
//! all sites together, one for each site, and below that one for each value that a number takes.

use std::collections::BTreeMap;

use stoklaim_calculi::{Act, LabelId, Occupant, Thing, World};
use stoklaim_model::{Shape, SiteId, Sort, Value, Verb};

/// A counter with more values than this has no row for each.
const MOST_VARIANTS: usize = 16;

/// An item or a label by its number, and how often it counts.
pub(crate) type Source = (usize, u32);

/// The rows that something counts towards. Two rows of one name count the same things.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Heading {
    /// These come first, in the order of their ranks.
    Single { rank: u32, name: String },
    /// It has a name for each [`Detail`].
    Located { is_tuple: bool, site: SiteId, names: [String; 3] },
}

/// How much of a located thing its name tells.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Detail {
    Form,
    Site,
    Values,
}

impl Heading {
    fn located(is_tuple: bool, site: SiteId, name: impl Fn(Detail) -> String) -> Heading {
        let names = [Detail::Form, Detail::Site, Detail::Values].map(name);
        Heading::Located { is_tuple, site, names }
    }

    /// Each once.
    pub(crate) fn names(&self) -> impl Iterator<Item = &String> {
        let all = match self {
            Heading::Single { name, .. } => std::slice::from_ref(name),
            Heading::Located { names, .. } => names,
        };
        all.chunk_by(String::eq).map(|equal| &equal[0])
    }

    /// A thread is listed if it has a name.
    pub(crate) fn of_occupant(world: &World, occupant: Occupant) -> Option<Heading> {
        let at = |site, detail| show_site(world, site, detail);
        let process = match occupant.thing {
            Thing::Site => return None,
            Thing::Process(process) => process,
            Thing::Tuple(fields) => {
                let site = occupant.site?;
                return Some(Heading::located(true, site, |detail| {
                    format!("<{}>@{}", show_fields(world, fields, detail), at(site, detail))
                }));
            }
        };
        let (instance, arguments) = world.evaluator.instance(process);
        let Shape::Call(id) = instance.shape else { return None };
        let Some(site) = occupant.site else {
            return Some(Heading::Single { rank: id.0, name: world.show(process) });
        };
        let name = &world.program.system.processes[id.index()].name;
        Some(Heading::located(false, site, |detail| {
            if detail < Detail::Values || arguments.is_empty() {
                return format!("{name}@{}", at(site, detail));
            }
            format!("{name}({})@{}", show_fields(world, arguments, detail), at(site, detail))
        }))
    }

    /// In a net, a step counts under the name of its rate too. A phase counts nowhere.
    pub(crate) fn of_label(world: &World, label: LabelId) -> Vec<Heading> {
        let source = match world.label(label).0.act {
            _ if world.is_phase(label) => return Vec::new(),
            Act::Located { source, .. } => source,
            _ => return vec![Heading::Single { rank: 0, name: world.show_label(label) }],
        };
        let constants = &world.program.system.constants;
        let rate = world.label(label).0.rate_name.filter(|id| constants[id.index()].is_rate);
        let located = Heading::located(false, source, |detail| {
            let actions = match rate {
                Some(rate) if world.is_busy(label) => {
                    format!("busy({})", constants[rate.index()].name)
                }
                None if world.is_busy(label) => "busy".to_owned(),
                _ => show_actions(world, label, detail),
            };
            format!("{}: {actions}", show_site(world, source, detail))
        });
        let by_rate = rate
            .map(|id| Heading::Single { rank: id.0, name: constants[id.index()].name.to_string() });
        by_rate.into_iter().chain([located]).collect()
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

/// Each row's name, and what counts towards it.
pub(crate) type Table = Vec<(String, Vec<Source>)>;

/// The things of one form at one site.
#[derive(Default)]
struct Family {
    sources: Vec<Source>,
    /// By their values, as long as there are few.
    variants: Table,
}

/// Gathers headings into a table.
#[derive(Default)]
pub(crate) struct Outline {
    singles: BTreeMap<(u32, String), Vec<Source>>,
    /// By form, with the processes before the tuples, and then by site and name.
    families: BTreeMap<(bool, String), BTreeMap<(SiteId, String), Family>>,
}

impl Outline {
    pub(crate) fn add(&mut self, source: Source, heading: Heading) {
        match heading {
            Heading::Single { rank, name } => {
                self.singles.entry((rank, name)).or_default().push(source)
            }
            Heading::Located { is_tuple, site, names: [form, at_site, with_values] } => {
                let sites = self.families.entry((is_tuple, form)).or_default();
                let Family { sources, variants } = sites.entry((site, at_site)).or_default();
                sources.push(source);
                if variants.len() > MOST_VARIANTS {
                    return;
                }
                match variants.iter_mut().find(|(known, _)| *known == with_values) {
                    Some((_, sources)) => sources.push(source),
                    None => variants.push((with_values, vec![source])),
                }
            }
        }
    }

    /// A row comes after those that take it in.
    pub(crate) fn into_table(self) -> Table {
        let mut singles: Vec<_> = self.singles.into_iter().collect();
        // So that `P(9)` comes before `P(10)`. Actions have one rank, and stay in the alphabet.
        let has_arguments = |name: &str| if name.ends_with(')') { name.len() } else { 0 };
        singles.sort_by_key(|((rank, name), _)| (*rank, has_arguments(name)));
        let mut table: Table = singles.into_iter().map(|((_, name), it)| (name, it)).collect();
        for ((_, form), sites) in self.families {
            if sites.len() > 1 {
                table.push((form, sites.values().flat_map(|it| it.sources.clone()).collect()));
            }
            for ((_, name), Family { sources, mut variants }) in sites {
                if variants.len() > 1 {
                    table.push((name, sources));
                }
                if variants.len() <= MOST_VARIANTS {
                    variants.sort_by(|(a, _), (b, _)| (a.len(), a).cmp(&(b.len(), b)));
                    table.extend(variants);
                }
            }
        }
        table
    }
}
