//! Splits the identities of each sort into classes, within which any two may be exchanged.
//!
//! Two are in one class if the code treats them alike, and exchanging them leaves the initial net
//! as it is: its sites, their environments and rates, and all that they hold.

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use stoklaim_model::{Number, Program, SiteNameId, Value};

use super::canonical::Fact;
use super::infer::{IdentitySort, Sorts};
use super::slots::Partition;
use super::typing::SortId;
use super::{Asymmetry, Identities, Symmetry};
use crate::World;
use crate::klaim::{InitialNet, initial_net};

/// Identities of one sort that the net and the observers treat alike.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Class {
    pub sort: SortId,
    /// Two or more, which are counted.
    pub members: Vec<Value>,
    /// These are kept apart, for the queries that are about a given one of the class.
    pub spares: Vec<Value>,
}

/// What the code knows of an identity: whether it names it, and how often each range has it.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Treatment {
    sort: SortId,
    named: Option<Number>,
    ranges: Vec<usize>,
}

fn treatment(id: SortId, sort: &IdentitySort, identity: Value) -> Treatment {
    let number = identity.to_register();
    let times = |range: &Arc<[f64]>| {
        range.partition_point(|&it| it <= number) - range.partition_point(|&it| it < number)
    };
    let named = sort.fixed.get(&Number(number)).copied();
    Treatment { sort: id, named, ranges: sort.ranges.iter().map(times).collect() }
}

/// The initial net, as facts about identities by their numbers.
struct Facts<'a> {
    all: FxHashSet<&'a Fact>,
    about: Vec<Vec<&'a Fact>>,
}

impl<'a> Facts<'a> {
    fn new(net: &'a InitialNet) -> Self {
        let mut about = vec![Vec::new(); net.identities.len()];
        for fact in &net.facts {
            fact.members.iter().for_each(|&member| about[member as usize].push(fact));
        }
        Facts { all: net.facts.iter().collect(), about }
    }

    /// The facts about an identity, with its own number left out.
    fn signature(&self, identity: u32) -> Vec<Fact> {
        let without = |fact: &&Fact| fact.exchanged(identity, u32::MAX);
        let mut signature: Vec<Fact> = self.about[identity as usize].iter().map(without).collect();
        signature.sort_unstable();
        signature
    }

    fn allow_exchange(&self, first: u32, second: u32) -> bool {
        let [own, other] = [first, second].map(|it| &self.about[it as usize]);
        own.len() == other.len()
            && own.iter().all(|fact| self.all.contains(&fact.exchanged(first, second)))
    }
}

/// The sets of identities that may be exchanged, each in increasing order.
fn interchangeable(net: &InitialNet, sorts: &Sorts) -> Vec<Vec<u32>> {
    let treat = |&(id, identity): &(SortId, Value)| treatment(id, &sorts.sorts[&id], identity);
    let treatments: Vec<Treatment> = net.identities.iter().map(treat).collect();
    let facts = Facts::new(net);
    let mut partition = Partition::default();
    partition.reset(net.identities.len());
    // Two that share no fact may be exchanged just if their signatures are equal.
    let mut first_alike = FxHashMap::default();
    for (identity, treatment) in (0..).zip(&treatments) {
        let first = *first_alike.entry((treatment, facts.signature(identity))).or_insert(identity);
        partition.join(first, identity);
    }
    for fact in &net.facts {
        for (at, &first) in fact.members.iter().enumerate() {
            for &second in &fact.members[..at] {
                if treatments[first as usize] == treatments[second as usize]
                    && partition.root(first) != partition.root(second)
                    && facts.allow_exchange(first, second)
                {
                    partition.join(first, second);
                }
            }
        }
    }
    let mut sets = BTreeMap::<u32, Vec<u32>>::new();
    for identity in 0..net.identities.len() as u32 {
        sets.entry(partition.root(identity)).or_default().push(identity);
    }
    sets.into_values().collect()
}

pub(super) fn symmetry(world: World, sorts: Sorts) -> (Option<Symmetry>, Option<Asymmetry>) {
    let program = world.program.clone();
    // A mistake in the net is for the rules themselves to report.
    let Ok(net) = initial_net(world, &sorts.typing) else { return (None, None) };
    let mut classes = Vec::new();
    for set in interchangeable(&net, &sorts) {
        let sort = net.identities[set[0] as usize].0;
        let mut members: Vec<Value> = set.iter().map(|&it| net.identities[it as usize].1).collect();
        let spares = members.split_off(members.len().saturating_sub(sorts.sorts[&sort].spares));
        if members.len() > 1 {
            classes.push(Class { sort, members, spares });
        }
    }
    let asymmetry = asymmetry(&program, &net, &sorts, &classes);
    if classes.is_empty() {
        return (None, asymmetry);
    }
    let describe = |class: &Class| describe(&program, &net, &sorts.sorts[&class.sort], class);
    let groups = classes.iter().map(describe).collect();
    let is_ranged = classes.iter().any(|class| sorts.sorts[&class.sort].is_ranged_by_step);
    let partners = sorts.partners.filter(|_| !is_ranged);
    // The numbers of the sorts must not depend on how much code has been followed.
    let mut used: SmallVec<[SortId; 4]> = classes.iter().map(|class| class.sort).collect();
    used.dedup();
    let new = |old| used.iter().position(|&it| it == old).map(|at| SortId(at as u32));
    for class in &mut classes {
        class.sort = new(class.sort).unwrap_or(class.sort);
    }
    let identities = Identities { typing: sorts.typing.renumbered(new), classes, partners };
    (Some(Symmetry { groups, identities: Some(Arc::new(identities)) }), asymmetry)
}

/// Such as "`a` and `b`", for those families of a sort that the net has.
fn family_names(program: &Program, net: &InitialNet, sort: &IdentitySort) -> Option<String> {
    let existing = sort.families.iter().filter(|it| net.family_sizes.contains_key(&it.0));
    let show = |&(family, arity, position): &(SiteNameId, usize, usize)| {
        let name = &program.system.site_names[family.index()];
        let indices: Vec<_> = (0..arity).map(|at| if at == position { "*" } else { "_" }).collect();
        if arity == 1 { format!("`{name}`") } else { format!("`{name}[{}]`", indices.join(", ")) }
    };
    let names: Vec<String> = existing.map(show).collect();
    (!names.is_empty()).then(|| names.join(" and "))
}

fn describe(program: &Program, net: &InitialNet, sort: &IdentitySort, class: &Class) -> String {
    let count = class.members.len();
    let is_whole_site = sort.families.iter().all(|&(_, arity, _)| arity == 1);
    match (family_names(program, net, sort), sort.variable) {
        (Some(names), _) if is_whole_site => format!("{count} sites of {names}"),
        (Some(names), _) => format!("{count} indices of {names}"),
        (None, Some(it)) => format!("{count} values of `{}`", program.system.net_body[it].name),
        (None, None) => format!("{count} identities"),
    }
}

fn asymmetry(
    program: &Program,
    net: &InitialNet,
    sorts: &Sorts,
    classes: &[Class],
) -> Option<Asymmetry> {
    let unreduced = sorts.sorts.iter().filter(|(id, _)| classes.iter().all(|it| it.sort != **id));
    let blamed = unreduced.filter_map(|(_, sort)| {
        let sizes = sort.families.iter().filter_map(|it| net.family_sizes.get(&it.0));
        let size = *sizes.max().filter(|&&size| size > 1)?;
        Some((size, sort, sort.breach.or(sort.suspect)?))
    });
    let (_, sort, breach) = blamed.rev().max_by_key(|&(size, ..)| size)?;
    let names = family_names(program, net, sort)?;
    let message =
        format!("the sites of {names} are not interchangeable, since this {}", breach.deed);
    Some(Asymmetry { message, origin: breach.origin })
}
