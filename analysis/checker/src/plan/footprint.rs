//! The items that a state formula looks at. States that agree on them need to be read only once.

use rustc_hash::FxHashSet;
use stoklaim_calculi::{Item, Rules};

use super::binders::{Sequel, Sight};
use super::{Hits, NodeId, Op, Plan};

/// With more nodes than this to look through, the search may cost more than it saves.
const MOST_NODES: usize = 4096;

impl Plan {
    /// In states that hold only these items, the node depends on nothing but the copies of those
    /// that are kept. Says false if it may depend on more.
    pub(crate) fn keep_observed(
        &mut self,
        rules: &mut dyn Rules,
        node: NodeId,
        items: &mut Vec<Item>,
    ) -> bool {
        let (mut waiting, mut seen, mut observed) =
            (vec![node], FxHashSet::default(), FxHashSet::default());
        while let Some(node) = waiting.pop() {
            if !seen.insert(node) {
                continue;
            }
            waiting.extend(self.operands(node));
            let (atom, goes_on) = match *self.op(node) {
                _ if seen.len() > MOST_NODES || self.needs_unfolding(node) => return false,
                Op::Count(atom) => (atom, false),
                Op::Consume(atom) | Op::Matches(_, atom) => (atom, true),
                Op::Known(_)
                | Op::Fails(_)
                | Op::Not
                | Op::Negate
                | Op::Arithmetic(_)
                | Op::Compare(_) => continue,
                Op::Bounded(_) | Op::Function(_) | Op::Junction { .. } | Op::Sum | Op::If => {
                    continue;
                }
                Op::Produce(..) | Op::Throughput(_) | Op::Deadlock | Op::Modality { .. } => {
                    return false;
                }
                Op::Query(_) | Op::Resume(_) | Op::Inquiry(_) | Op::Finished => return false,
                Op::Exchanged(_) | Op::Flow(_) | Op::MeanOverSteps | Op::ShareOfSteps => {
                    return false;
                }
            };
            if self.atom(atom).is_of_site() || !self.atom(atom).companions.is_empty() {
                return false;
            }
            for &item in items.iter() {
                let hits = self.item_hits(rules, atom, item);
                if hits == Hits::OF_SPREAD_THREAD {
                    let Sight::Tested { tests, rest, .. } = &*self.sight(rules, atom, item) else {
                        return false;
                    };
                    let mut registers: Vec<usize> = tests.iter().map(|test| test.0).collect();
                    match rest {
                        Sequel::Node(rest) => waiting.push(*rest),
                        Sequel::Compiled(rest) => registers.extend(rest.registers()),
                    }
                    let Some(counters) = rules.counters() else { return false };
                    observed.extend(registers.into_iter().flat_map(|it| counters.items(it)));
                    observed.insert(item);
                    continue;
                }
                for hit in (0..).map_while(|index| self.hit(hits, index)) {
                    observed.insert(item);
                    if goes_on && self.known(hit.rest).is_none() {
                        // The rest would be read in a state with an item that is not on the list.
                        if rules.without(item, hit.occupant as usize).is_some() {
                            return false;
                        }
                        waiting.push(hit.rest);
                    }
                }
            }
        }
        items.retain(|item| observed.contains(item));
        true
    }
}
