//! States and actions in the model's own syntax, in an order that does not depend on what was
//! explored before.

use std::cell::LazyCell;
use std::collections::BTreeMap;
use std::fmt;

use stoklaim_calculi::{Entry, Item, LabelId, Rules, State, Steps, Thing, World, stopped_at};
use stoklaim_model::{Evaluated, InstanceId, SiteId};

use crate::{ActionView, SiteView, StateView};

/// Texts by their position and spelling, with their copies.
type Texts = BTreeMap<(u32, String), u32>;

pub(crate) fn view(rules: &dyn Rules, state: &[Entry]) -> StateView {
    let world = rules.world();
    // The net's own sites come as they were written, and created ones after them, by name and
    // number.
    let place = |site: Option<SiteId>| {
        let fixed =
            site.and_then(|site| rules.fixed_sites().iter().position(|&fixed| fixed == site));
        let address = site
            .map(|site| world.evaluator.site_name(site))
            .map(|address| (address.name, address.ordinal));
        (fixed.unwrap_or(usize::MAX), address, site)
    };
    let fixed = rules
        .fixed_sites()
        .iter()
        .enumerate()
        .map(|(index, &site)| ((index, None, Some(site)), Default::default()));
    let mut sites: BTreeMap<_, [Texts; 2]> = fixed.collect();
    for entry in state {
        rules.occupants(entry.item, &mut |occupant| {
            let (index, address, site) = place(occupant.site);
            let [tuples, threads] =
                sites.entry((index, address.filter(|_| index == usize::MAX), site)).or_default();
            let (list, text) = match occupant.thing {
                Thing::Tuple(fields) => {
                    (tuples, format!("<{}>", world.evaluator.show_all(&world.program, fields)))
                }
                Thing::Process(process) => {
                    (threads, thread_text(rules, state, entry.item, process))
                }
                Thing::Site => return,
            };
            let copies = list.entry((occupant.position, text)).or_default();
            *copies = copies.saturating_add(entry.copies.saturating_mul(occupant.copies));
        });
    }
    let sites = sites.into_iter().map(|((_, _, site), texts)| {
        let [tuples, threads] = texts
            .map(|texts| texts.into_iter().map(|((_, text), copies)| (text, copies)).collect());
        SiteView { name: site.map(|site| world.show(site)).unwrap_or_default(), tuples, threads }
    });
    StateView { equation: rules.equation(state).map(Into::into), sites: sites.collect() }
}

fn thread_text(rules: &dyn Rules, state: &[Entry], item: Item, process: InstanceId) -> String {
    let World { program, evaluator, .. } = rules.world();
    let (instance, own) = evaluator.instance(process);
    let spread = rules.counters().and_then(|counters| counters.values(item, state));
    let text = evaluator.show_process(program, instance, spread.as_deref().unwrap_or(own));
    match rules.remark(item) {
        Some(remark) => format!("{text} /* {remark} */"),
        None => text,
    }
}

impl fmt::Display for StateView {
    /// One line, as a net. Sites with nothing in them are left out, and many copies are written as
    /// `3 × P`.
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        if let Some(equation) = &self.equation {
            return out.write_str(equation);
        }
        let mut nodes = Vec::new();
        for site in &self.sites {
            let address =
                if site.name.is_empty() { String::new() } else { format!("{} :: ", site.name) };
            let threads = site.threads.iter().map(counted).collect::<Vec<_>>().join(" | ");
            let contents =
                site.tuples.iter().map(counted).chain((!threads.is_empty()).then_some(threads));
            nodes.extend(contents.map(|content| format!("{address}{content}")));
        }
        out.write_str(&if nodes.is_empty() { "nil".to_owned() } else { nodes.join(" || ") })
    }
}

fn counted((text, copies): &(String, u32)) -> String {
    if *copies == 1 { text.clone() } else { format!("{copies} × {text}") }
}

pub(crate) struct Enabled {
    pub action: ActionView,
    pub label: LabelId,
    pub target: State,
}

pub(crate) fn action(rules: &dyn Rules, label: LabelId, rate: f64, total: f64) -> ActionView {
    let world = rules.world();
    let origin = world.label(label).0.origin;
    ActionView { text: world.show_step(label), rate, probability: rate / total, origin }
}

pub(crate) fn enabled(rules: &mut dyn Rules, state: &[Entry]) -> Evaluated<Vec<Enabled>> {
    let mut steps = Steps::default();
    steps.find(rules, state)?;
    let total = steps.total_rate();
    let budget = rules.world().budget();
    let pace = |action: &ActionView| budget.check().map_err(|stop| stopped_at(stop, action.origin));
    let mut enabled = Vec::new();
    for step in steps.all() {
        let mut target = State::new();
        steps.apply(step, state, &mut target);
        let action = action(rules, step.label, step.rate, total);
        pace(&action)?;
        enabled.push(Enabled { action, label: step.label, target });
    }
    let order = |a: &Enabled, b: &Enabled| {
        (&a.action.text, a.action.origin).cmp(&(&b.action.text, b.action.origin))
    };
    enabled.sort_by(order);
    // This passes over the whole program, and most states have no steps that read alike.
    let has_draws = LazyCell::new(|| rules.world().program.has_draws());
    for alike in enabled.chunk_by_mut(|a, b| order(a, b).is_eq()).filter(|alike| alike.len() > 1) {
        let mut status = Ok(());
        alike.sort_by_cached_key(|each| {
            status = status.clone().and_then(|()| pace(&each.action));
            status
                .is_ok()
                .then(|| (view(rules, &each.target).to_string(), each.action.rate.to_bits()))
        });
        status?;
        if *has_draws {
            name_outcomes(rules, alike);
        }
    }
    Ok(enabled)
}

/// Tells apart the outcomes of a draw, which read alike, by the threads that not all of them have.
fn name_outcomes(rules: &dyn Rules, alike: &mut [Enabled]) {
    let copies = |state: &State, item| {
        state.binary_search_by_key(&item, |entry| entry.item).map_or(0, |at| state[at].copies)
    };
    if alike.iter().all(|each| each.target == alike[0].target) {
        return;
    }
    let mut common = alike[0].target.clone();
    for entry in &mut common {
        entry.copies = alike.iter().map(|each| copies(&each.target, entry.item)).min().unwrap_or(0);
    }
    for each in alike {
        let own = each.target.iter().filter_map(|entry| {
            let copies = entry.copies - copies(&common, entry.item);
            (copies > 0).then_some(Entry { item: entry.item, copies })
        });
        let sites = view(rules, &own.collect::<State>()).sites;
        let threads: Vec<String> = sites.iter().flat_map(|it| &it.threads).map(counted).collect();
        let outcome = if threads.is_empty() { "nil".to_owned() } else { threads.join(" | ") };
        each.action.text += &format!(" → {outcome}");
    }
}
