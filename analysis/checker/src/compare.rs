//! Rate-aware bisimilarity of two systems, and what tells them apart.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::sync::Arc;

use stoklaim_calculi::Boundary;
use stoklaim_markov::{Budget, Chain, Edge};
use stoklaim_model::{Evaluator, Number, Program};

use crate::machine::Machine;
use crate::solve::lump;
use crate::view::view;
use crate::{Limit, Refusal};

/// The pairs of states that the search for a visible difference may try.
const LONGEST_SEARCH: usize = 100_000;
/// Rates that differ by less than this are not offered as the difference.
const VISIBLE: f64 = 1e-12;

/// The two chains side by side, with each edge's action by its text.
struct Union {
    machines: [Machine; 2],
    chain: Chain,
    actions: Vec<String>,
    blocks: Vec<u32>,
}

/// For one action and one class of targets, the total rate and some such target.
type Offers<'a> = BTreeMap<(&'a str, u32), (f64, u32)>;

/// None if the systems are bisimilar, and else some lines on what tells them apart. A refusal says which system it is for.
pub fn compare(
    first: &Arc<Program>,
    second: &Arc<Program>,
    max_states: usize,
    budget: &Budget,
) -> Result<Option<String>, (usize, Refusal)> {
    let explore = |index: usize, program: &Arc<Program>| {
        let mut machine = Machine::new(program.clone(), Evaluator::default(), Boundary::Open)
            .map_err(|fault| (index, fault.into()))?;
        machine.complete(max_states, budget).map_err(|refusal| (index, refusal))?;
        Ok(machine)
    };
    let machines = [explore(0, first)?, explore(1, second)?];
    let (mut chain, mut actions) = (Chain::default(), Vec::new());
    for machine in &machines {
        let (space, states, kinds) = (&machine.whole.space, chain.states() as u32, chain.kinds() as u32);
        for kind in 0..space.chain().kinds() as u32 {
            chain.add_kind(space.chain().rate(kind));
            actions.push(machine.rules.world().show_label(space.label(kind)));
        }
        for state in 0..space.states() as u32 {
            let shifted = |edge: &Edge| Edge { target: edge.target + states, kind: edge.kind + kinds };
            chain.push_row(&space.chain().row(state).iter().map(shifted).collect::<Vec<_>>());
        }
    }
    let blocks =
        lump(&chain, |_| (), |kind| &actions[kind], budget).map_err(|stop| (0, Limit::from(stop).into()))?.blocks;
    let start = [0, machines[0].whole.space.states() as u32];
    let is_same = blocks[start[0] as usize] == blocks[start[1] as usize];
    Ok((!is_same).then(|| Union { machines, chain, actions, blocks }.explain(start)))
}

fn differ([first, second]: [f64; 2]) -> bool {
    (first - second).abs() > VISIBLE * first.max(second)
}

impl Union {
    fn offers(&self, state: u32) -> Offers<'_> {
        let mut offers = Offers::new();
        for edge in self.chain.row(state) {
            let key = (self.actions[edge.kind as usize].as_str(), self.blocks[edge.target as usize]);
            offers.entry(key).or_insert((0.0, edge.target)).0 += self.chain.rate(edge.kind);
        }
        offers
    }

    fn show(&self, state: u32) -> String {
        let first = self.machines[0].whole.space.states() as u32;
        let (machine, state) =
            if state < first { (&self.machines[0], state) } else { (&self.machines[1], state - first) };
        view(&*machine.rules, &machine.whole.space.state(state)).to_string()
    }

    /// Follows both systems through equal actions to a pair of states that differ in the rate of an action.
    fn explain(&self, start: [u32; 2]) -> String {
        let mut pairs = vec![(start, None::<(usize, &str)>)];
        let mut seen = rustc_hash::FxHashSet::from_iter([start.map(|state| self.blocks[state as usize])]);
        let (mut index, mut split) = (0, None);
        while let Some(&(pair, _)) = pairs.get(index).filter(|_| index < LONGEST_SEARCH) {
            let offers = pair.map(|state| self.offers(state));
            let keys = || offers.iter().flat_map(|offers| offers.keys().copied());
            let total = |action| {
                offers.each_ref().map(|offers| {
                    offers.range((action, 0)..=(action, u32::MAX)).map(|(_, offer)| offer.0).sum::<f64>() + 0.0
                })
            };
            if let Some((action, _)) = keys().find(|&(action, _)| differ(total(action))) {
                return self.tell(&pairs, index, &format!("`{action}`"), total(action));
            }
            let rates = |key| offers.each_ref().map(|offers| offers.get(&key).map_or(0.0, |offer| offer.0));
            let ahead =
                |side: usize| keys().filter(move |&key| differ(rates(key)) && rates(key)[side] > rates(key)[1 - side]);
            for left in ahead(0) {
                // Where both can enter the class, the difference is in how fast, and following it would mislead.
                if rates(left)[1] > 0.0 {
                    return self.tell(&pairs, index, &self.into_class(left.0, offers[0][&left].1), rates(left));
                }
                split = split.or_else(|| Some((self.into_class(left.0, offers[0][&left].1), rates(left))));
                for right in ahead(1).filter(|right| right.0 == left.0 && seen.insert([left.1, right.1])) {
                    pairs.push(([offers[0][&left].1, offers[1][&right].1], Some((index, left.0))));
                }
            }
            index += 1;
        }
        match split {
            Some((what, rates)) => self.tell(&pairs, 0, &what, rates),
            None => "some of their rates differ, by less than one part in 1e12".to_owned(),
        }
    }

    fn into_class(&self, action: &str, member: u32) -> String {
        format!("`{action}` into the states that behave as `{}`", self.show(member))
    }

    fn tell(&self, pairs: &[([u32; 2], Option<(usize, &str)>)], index: usize, what: &str, rates: [f64; 2]) -> String {
        let mut actions: Vec<String> = std::iter::successors(pairs[index].1, |&(parent, _)| pairs[parent].1)
            .map(|(_, action)| format!("`{action}`"))
            .collect();
        actions.reverse();
        let mut text =
            if actions.is_empty() { "at the start".to_owned() } else { format!("after {}", actions.join(", then ")) };
        let [first, second] = rates.map(Number);
        let _ = write!(text, ", {what} has rate {first} in the first and {second} in the second");
        for (which, state) in ["first", "second"].into_iter().zip(pairs[index].0) {
            let _ = write!(text, "\nthe {which} is then in `{}`", self.show(state));
        }
        text
    }
}
