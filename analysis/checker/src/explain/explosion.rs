//! Names what makes a chain large, from the path to a state that was found late.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;
use stoklaim_calculi::{Entry, Item, Rules, Space, Thing};
use stoklaim_model::{Calculus, Origin, Shape};

use super::path_to;
use crate::Fault;
use crate::machine::plain_state;

/// How many of the last steps are looked at.
const STEPS_SEEN: usize = 256;
/// Growth shows long before this many states, and looking further would hold up a limit.
const STATES_SEEN: usize = 1 << 20;
/// How many late states the path may be chosen from.
const CANDIDATES: usize = 64;
/// Fewer increases than this along the path are no sign of growth.
const CLEAR_GROWTH: usize = 4;

/// Something that may grow.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Growth {
    Sites,
    /// The copies of one tuple or thread, or the different ones of a kind, as its description says.
    Copies(String),
    Variants(String),
}

#[derive(Default)]
struct Evidence {
    amount: i64,
    causes: BTreeMap<Origin, usize>,
    latest: String,
}

/// What an item counts towards when a copy is added, and when it is met for the first time; and its
/// own text.
fn describe(rules: &dyn Rules, item: Item) -> Option<(Growth, Option<Growth>, String)> {
    let (world, mut description) = (rules.world(), None);
    rules.occupants(item, &mut |occupant| {
        let at = occupant.site.map_or(String::new(), |site| format!(" at `{}`", world.show(site)));
        let (text, kind) = match occupant.thing {
            Thing::Site => return description = Some((Growth::Sites, None, String::new())),
            Thing::Tuple(fields) => (
                format!("<{}>", world.evaluator.show_all(&world.program, fields)),
                format!("the tuples{at} take"),
            ),
            Thing::Process(process) => match world.evaluator.instance(process) {
                (_, []) => (world.show(process), String::new()),
                (instance, _) => match instance.shape {
                    Shape::Call(name) => {
                        let name = &world.program.system.processes[name.index()].name;
                        (world.show(process), format!("the arguments of `{name}`{at} take"))
                    }
                    _ => (world.show(process), format!("the variables of a thread{at} take")),
                },
            },
        };
        description = Some((
            Growth::Copies(format!("`{text}`{at}")),
            (!kind.is_empty()).then_some(Growth::Variants(kind)),
            text,
        ));
    });
    description
}

fn size(state: &[Entry]) -> u64 {
    state.iter().map(|entry| u64::from(entry.copies)).sum()
}

/// Like `size`, but a PEPA item counts with all its components.
fn parts(rules: &dyn Rules, state: &[Entry]) -> u64 {
    let mut parts = 0;
    for entry in state {
        rules.occupants(entry.item, &mut |occupant| {
            parts += u64::from(entry.copies) * u64::from(occupant.copies)
        });
    }
    parts
}

pub(crate) fn explosion(rules: &mut dyn Rules, space: &Space) -> Option<Fault> {
    let last = space.states().min(STATES_SEEN).checked_sub(1)?;
    let stride = (last / (8 * CANDIDATES)).max(1);
    let candidates = (0..CANDIDATES).filter_map(|index| last.checked_sub(index * stride)).rev();
    let fullest = candidates.max_by_key(|&state| size(&plain_state(rules, space, state as u32)))?;
    let path = path_to(space, fullest as u32);
    let skipped = path.len().saturating_sub(STEPS_SEEN);
    let mut before =
        plain_state(rules, space, skipped.checked_sub(1).map_or(0, |index| path[index].target));
    let mut seen: FxHashSet<Item> = before.iter().map(|entry| entry.item).collect();
    let mut evidence = BTreeMap::<Growth, Evidence>::new();
    for edge in &path[skipped..] {
        let (after, cause) = (
            plain_state(rules, space, edge.target),
            rules.world().label(space.label(edge.kind)).0.origin,
        );
        let mut changes = BTreeMap::<Item, i64>::new();
        for (state, sign) in [(&after, 1), (&before, -1)] {
            state.iter().for_each(|entry| {
                *changes.entry(entry.item).or_default() += sign * i64::from(entry.copies)
            });
        }
        for (item, change) in changes.into_iter().filter(|&(_, change)| change != 0) {
            let Some((copies, variants, text)) = describe(rules, item) else { continue };
            let is_new = seen.insert(item);
            for (growth, amount) in [(Some(copies), change), (variants.filter(|_| is_new), 1)] {
                let Some(growth) = growth else { continue };
                let found = evidence.entry(growth).or_default();
                found.amount += amount;
                if amount > 0 {
                    *found.causes.entry(cause).or_default() += 1;
                    found.latest.clone_from(&text);
                }
            }
        }
        before = after;
    }
    let strongest = evidence.into_iter().rev().max_by_key(|(_, found)| found.amount);
    let (found, steps) = (space.states(), path.len());
    let is_pepa = rules.world().program.system.calculus == Calculus::Pepa;
    let (what, origin) = match strongest.filter(|(_, found)| found.amount >= CLEAR_GROWTH as i64) {
        Some((growth, evidence)) => {
            let copies = before
                .iter()
                .find(|entry| describe(rules, entry.item).is_some_and(|(each, ..)| each == growth));
            let what = match growth {
                Growth::Sites => {
                    "the created sites keep growing in number; this action creates them".to_owned()
                }
                Growth::Copies(of) => {
                    let copies = copies.map_or(0, |entry| entry.copies);
                    format!(
                        "the copies of {of} keep growing, to {copies} after {steps} steps; this action adds them"
                    )
                }
                Growth::Variants(which) => {
                    format!(
                        "{which} ever new values, such as `{}` after {steps} steps; this action makes them",
                        evidence.latest
                    )
                }
            };
            (what, evidence.causes.into_iter().max_by_key(|&(_, times)| times)?.0)
        }
        None => {
            let now = parts(rules, &before);
            let what = if is_pepa && now >= parts(rules, &space.state(0)) + CLEAR_GROWTH as u64 {
                format!(
                    "the components keep growing in number, to {now} after {steps} steps; this is one of their actions"
                )
            } else {
                let things = if is_pepa { "components" } else { "tuples and threads" };
                format!(
                    "no one thing grows, but {now} {things}, such as the one that does this, change independently"
                )
            };
            (what, rules.world().label(space.label(path.last()?.kind)).0.origin)
        }
    };
    Some(Fault {
        code: super::STATE_EXPLOSION,
        message: format!("exploration stopped at {found} states: {what}"),
        origin,
        trace: None,
    })
}
