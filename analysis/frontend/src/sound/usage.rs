//! Which declarations use which.

use std::sync::Arc;

use fixedbitset::FixedBitSet;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::Dfs;
use rustc_hash::FxHashSet;
use stoklaim_model::Owner;

use crate::analysis::Request;
use crate::database::Db;
use crate::link::linked_blocks;
use crate::scope::lookup::Found;
use crate::scope::numbering;
use crate::{Meaning, SymbolId};

/// What the declarations of one block use.
#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Uses {
    /// A declaration, and one that it uses.
    pairs: Vec<(Owner, Owner)>,
    sites_of_net: Vec<SymbolId>,
    /// A process, and a site that it may create.
    created: Vec<(Owner, SymbolId)>,
}

impl Uses {
    /// `introduced` are the symbols in its signature.
    pub fn add<'a>(
        &mut self,
        owner: Owner,
        words: impl Iterator<Item = &'a Found>,
        introduced: &[SymbolId],
    ) {
        for word in words {
            self.pairs.extend(word.meaning.owner().map(|used| (owner, used)));
            match (&word.meaning, owner) {
                (Meaning::Site(_), Owner::Net) => self.sites_of_net.push(word.symbol),
                (Meaning::Site(_), Owner::Process(_)) if introduced.contains(&word.symbol) => {
                    self.created.push((owner, word.symbol))
                }
                _ => {}
            }
        }
    }
}

/// Nodes go by the number of the owner.
#[derive(Debug)]
pub(super) struct Usage {
    pub graph: DiGraph<(), ()>,
    /// Each node after the number of its strongly connected component. A component comes after
    /// those that it uses, and is in the order of the text.
    pub order: Vec<(usize, NodeIndex)>,
    pub used_by_net: FixedBitSet,
}

#[salsa::tracked]
fn uses<'db>(db: &'db dyn Db, request: Request<'db>) -> Vec<Arc<Uses>> {
    linked_blocks(db, request).map(|block| block.uses.clone()).collect()
}

#[salsa::tracked(no_eq)]
pub(super) fn find_usage<'db>(db: &'db dyn Db, request: Request<'db>) -> Arc<Usage> {
    let numbering = numbering(db, request);
    let node = |owner| NodeIndex::new(numbering.number(owner));
    let uses = uses(db, request);
    let mut graph = DiGraph::with_capacity(numbering.count(), 0);
    for _ in numbering.owners() {
        graph.add_node(());
    }
    for &(user, used) in uses.iter().flat_map(|block| &block.pairs) {
        graph.add_edge(node(user), node(used), ());
    }
    // An environment may map to a site that exists only because some process can create it.
    let sites: FxHashSet<_> = uses.iter().flat_map(|block| &block.sites_of_net).collect();
    for (creator, site) in uses.iter().flat_map(|block| &block.created) {
        if sites.contains(site) {
            graph.add_edge(node(Owner::Net), node(*creator), ());
        }
    }
    let mut order = Vec::with_capacity(numbering.count());
    for (number, mut component) in kosaraju_scc(&graph).into_iter().enumerate() {
        component.sort_unstable();
        order.extend(component.into_iter().map(|node| (number, node)));
    }
    let mut search = Dfs::new(&graph, node(Owner::Net));
    while search.next(&graph).is_some() {}
    Arc::new(Usage { graph, order, used_by_net: search.discovered })
}
