//! Rate-aware bisimilarity of two systems, and what tells them apart.

use std::collections::BTreeMap;
use std::sync::Arc;

use stoklaim_calculi::Boundary;
use stoklaim_markov::{Budget, Chain, Edge};
use stoklaim_model::{Number, Program};

use crate::case::Overrides;
use crate::folding::Folding;
use crate::machine::Machine;
use crate::solve::{lump, number};
use crate::view::view;
use crate::{Limit, Refusal};

/// The edges that the search for the nearest difference may read.
const LONGEST_SEARCH: usize = 20_000_000;
/// Rates that differ by less than this, relatively, are not offered as the difference.
const VISIBLE: f64 = 1e-12;
/// How many actions of the way to a difference are listed.
const LONGEST_LIST: usize = 20;

/// The quotient of the two chains side by side.
struct Union {
    machines: [Machine; 2],
    chain: Chain,
    /// The text of each kind of edge.
    actions: Vec<String>,
    /// A state of either machine for each state here; those of the second come after those of the
    /// first.
    members: Vec<u32>,
}

/// For one action and one class of targets, the total rate and some such target.
type Offers<'a> = BTreeMap<(&'a str, u32), (f64, u32)>;

/// None if the systems are bisimilar, and else some lines on what tells them apart. A refusal says
/// which system it is for.
pub fn compare(
    first: &Arc<Program>,
    second: &Arc<Program>,
    max_states: usize,
    budget: &Budget,
) -> Result<Option<String>, (usize, Refusal)> {
    let explore = |index: usize, program: &Arc<Program>| {
        let mut machine =
            Machine::new(program.clone(), Overrides::default(), Boundary::Open, Folding::default())
                .map_err(|fault| (index, fault.into()))?;
        machine.complete(max_states, budget).map_err(|refusal| (index, refusal))?;
        Ok(machine)
    };
    let machines = [explore(0, first)?, explore(1, second)?];
    let (mut chain, mut actions) = (Chain::default(), Vec::new());
    for machine in &machines {
        let (space, states, kinds) =
            (&machine.whole.space, chain.states() as u32, chain.kinds() as u32);
        for kind in 0..space.chain().kinds() as u32 {
            chain.add_kind(space.chain().rate(kind));
            actions.push(machine.rules.world().show_label(space.label(kind)));
        }
        for state in 0..space.states() as u32 {
            let shifted =
                |edge: &Edge| Edge { target: edge.target + states, kind: edge.kind + kinds };
            chain.push_row(&space.chain().row(state).iter().map(shifted).collect::<Vec<_>>());
        }
    }
    let quotient = lump(&chain, |_| (), |kind| &actions[kind], budget)
        .map_err(|stop| (0, Limit::from(stop).into()))?;
    let start = [0, machines[0].whole.space.states()].map(|state| quotient.blocks[state]);
    let union =
        Union { machines, chain: quotient.chain(&chain), actions, members: quotient.members };
    Ok((start[0] != start[1]).then(|| union.explain(start, budget)))
}

impl Union {
    fn offers(&self, state: u32, classes: &[u32]) -> Offers<'_> {
        let mut offers = Offers::new();
        for edge in self.chain.row(state) {
            let key = (self.actions[edge.kind as usize].as_str(), classes[edge.target as usize]);
            offers.entry(key).or_insert((0.0, edge.target)).0 += self.chain.rate(edge.kind);
        }
        offers
    }

    fn show(&self, state: u32) -> String {
        let (member, first) =
            (self.members[state as usize], self.machines[0].whole.space.states() as u32);
        let (machine, state) = if member < first {
            (&self.machines[0], member)
        } else {
            (&self.machines[1], member - first)
        };
        view(&*machine.rules, &machine.whole.space.state(state)).to_string()
    }

    /// The classes of the states that are alike for 0, 1, 2… steps, up to where the pair is apart,
    /// and then for all steps.
    fn levels(&self, pair: [u32; 2], budget: &Budget) -> Vec<Vec<u32>> {
        let states = self.chain.states();
        let mut levels = vec![vec![0; states]];
        while let Some(last) =
            levels.last().filter(|last| last[pair[0] as usize] == last[pair[1] as usize])
            && levels.len() * (states + self.chain.edges()) <= LONGEST_SEARCH
            && budget.check().is_ok()
        {
            // Dropping the last bits keeps rounding from setting states apart.
            let rates = |state| {
                self.offers(state, last)
                    .into_iter()
                    .map(|(key, offer)| (key, (offer.0.to_bits() + 512) >> 10))
            };
            levels.push(number(states, |state| {
                (last[state], rates(state as u32).collect::<Vec<_>>())
            }));
        }
        levels.push((0..states as u32).collect());
        levels
    }

    /// Follows both systems through equal actions to the nearest pair of states that differ in a
    /// rate.
    fn explain(&self, mut pair: [u32; 2], budget: &Budget) -> String {
        let (levels, mut way) = (self.levels(pair, budget), Vec::new());
        loop {
            let apart = levels
                .partition_point(|classes| classes[pair[0] as usize] == classes[pair[1] as usize]);
            let is_beyond_search = apart == levels.len() - 1;
            let offers = pair.map(|state| {
                self.offers(state, &levels[if is_beyond_search { apart } else { apart - 1 }])
            });
            let rates =
                |key| offers.each_ref().map(|offers| offers.get(&key).map_or(0.0, |offer| offer.0));
            let ahead = |side: usize| {
                offers[side].iter().filter(move |(key, _)| {
                    rates(**key)[side] * (1.0 - VISIBLE) > rates(**key)[1 - side]
                })
            };
            let Some((&key, &(_, target))) = ahead(0).chain(ahead(1)).next() else {
                return "some of their rates differ, by less than one part in 1e12".to_owned();
            };
            // Where only the first can enter a class, the second's step elsewhere leads to a
            // plainer difference.
            match ahead(1)
                .find(|(other, _)| other.0 == key.0)
                .filter(|_| rates(key)[1] == 0.0 && !is_beyond_search)
            {
                Some((_, &(_, elsewhere))) => {
                    way.push(key.0);
                    pair = [target, elsewhere];
                }
                None if apart == 1 && !is_beyond_search => {
                    return self.tell(&way, pair, &format!("`{}`", key.0), rates(key));
                }
                None => {
                    return self.tell(
                        &way,
                        pair,
                        &format!("`{}` into the states like `{}`", key.0, self.show(target)),
                        rates(key),
                    );
                }
            }
        }
    }

    fn tell(&self, way: &[&str], pair: [u32; 2], what: &str, rates: [f64; 2]) -> String {
        let listed = way
            .iter()
            .take(LONGEST_LIST)
            .map(|action| format!("`{action}`"))
            .collect::<Vec<_>>()
            .join(", then ");
        let when = match way.len() {
            0 => "at the start".to_owned(),
            1..=LONGEST_LIST => format!("after {listed}"),
            steps => format!("after {listed} and {} more steps", steps - LONGEST_LIST),
        };
        let ([first, second], [here, there]) =
            (rates.map(Number), pair.map(|state| self.show(state)));
        format!(
            "{when}, {what} has rate {first} in the first and {second} in the second\nthe first then behaves as `{here}`\nthe second then behaves as `{there}`"
        )
    }
}
