//! Which declarations refer to which, and the cycles among them.

use std::collections::VecDeque;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::EdgeRef;
use rustc_hash::FxHashMap;
use stoklaim_model::{Origin, Owner, Part, Program, Term};

use crate::draft::{Declarations, Numbering};
use crate::scope::Scope;

/// How many references the search for a cycle may follow, so that naming all of them stays linear.
const SEARCH_BUDGET: usize = 200;
/// The longest cycle that a message spells out.
const LONGEST_NAMED: usize = 8;

/// A reference, at `origin`, to `target`.
#[derive(Clone, Copy)]
pub(super) struct Reference {
    pub origin: Origin,
    pub target: Owner,
}

impl Reference {
    pub fn source(self) -> Owner {
        self.origin.owner()
    }
}

pub(super) struct References {
    numbering: Numbering,
    graph: DiGraph<Owner, Reference>,
    /// The strongly connected components; each comes after those that it refers to.
    pub components: Vec<Vec<Owner>>,
    /// The owners of those components, one after the other.
    pub order: Vec<Owner>,
    component_of: Vec<usize>,
}

/// A way from a declaration back to itself.
pub(super) struct Cycle {
    /// Only the first step, if the cycle is too long to name.
    pub steps: Vec<Reference>,
    /// `A → B → A`.
    pub text: String,
}

/// The calls of each process and of the system; those that follow an action only if
/// `after_actions`.
pub(super) fn calls(program: &Program, after_actions: bool) -> References {
    let mut calls = Vec::new();
    for owner in program.owners() {
        let body = program.body(owner);
        let mut pending = Vec::from_iter(program.root(owner));
        while let Some(part) = pending.pop() {
            let Part::Term(id) = part else { continue };
            match body[id] {
                Term::Call(target, _) => calls.push(Reference {
                    origin: Origin::Term(owner, id),
                    target: Owner::Process(target),
                }),
                Term::Prefix { .. } if !after_actions => {}
                _ => pending.extend(body.parts(part)),
            }
        }
    }
    References::new(Numbering::of(program), calls)
}

impl References {
    pub fn new(numbering: Numbering, mut references: Vec<Reference>) -> Self {
        let mut graph = DiGraph::with_capacity(numbering.count(), references.len());
        for owner in numbering.owners() {
            graph.add_node(owner);
        }
        // A node lists its edges last first, and messages should name the first in the text.
        references.sort_by_key(|reference| std::cmp::Reverse(reference.origin));
        for reference in references {
            let [from, to] = [reference.source(), reference.target]
                .map(|owner| NodeIndex::new(numbering.number(owner)));
            graph.add_edge(from, to, reference);
        }
        let mut component_of = vec![0; graph.node_count()];
        let mut components: Vec<Vec<Owner>> = Vec::new();
        for (index, nodes) in kosaraju_scc(&graph).into_iter().enumerate() {
            nodes.iter().for_each(|node| component_of[node.index()] = index);
            components.push(nodes.into_iter().map(|node| graph[node]).collect());
        }
        let order = components.concat();
        References { numbering, graph, components, order, component_of }
    }

    /// What `owner` refers to.
    pub fn targets(&self, owner: Owner) -> impl Iterator<Item = Owner> {
        self.graph
            .neighbors(NodeIndex::new(self.numbering.number(owner)))
            .map(|node| self.graph[node])
    }

    pub fn is_cyclic(&self, owner: Owner) -> bool {
        self.circling(owner).next().is_some()
    }

    /// The references out of `owner` that can lead back to it.
    fn circling(&self, owner: Owner) -> impl Iterator<Item = Reference> {
        let node = self.numbering.number(owner);
        (self.graph.edges(NodeIndex::new(node)))
            .filter(move |edge| self.component_of[edge.target().index()] == self.component_of[node])
            .map(|edge| *edge.weight())
    }

    pub fn cycle_through(&self, scope: &Scope, owner: Owner) -> Option<Cycle> {
        let first = self.circling(owner).next()?;
        let name = |owner| scope.name(owner);
        Some(match self.shortest_cycle(owner).filter(|steps| steps.len() <= LONGEST_NAMED) {
            Some(steps) => {
                let names: Vec<_> = steps.iter().map(|step| name(step.target)).collect();
                Cycle { text: format!("{} → {}", name(owner), names.join(" → ")), steps }
            }
            None => Cycle {
                steps: vec![first],
                text: format!("{0} → {1} → … → {0}", name(owner), name(first.target)),
            },
        })
    }

    fn shortest_cycle(&self, start: Owner) -> Option<Vec<Reference>> {
        let mut reached_by = FxHashMap::default();
        let mut queue = VecDeque::from([start]);
        let mut budget = SEARCH_BUDGET;
        while !reached_by.contains_key(&start) {
            for step in self.circling(queue.pop_front()?) {
                budget = budget.checked_sub(1)?;
                reached_by.entry(step.target).or_insert_with(|| {
                    queue.push_back(step.target);
                    step
                });
            }
        }
        let before =
            |step: &Reference| (step.source() != start).then(|| reached_by[&step.source()]);
        let mut steps: Vec<_> = std::iter::successors(Some(reached_by[&start]), before).collect();
        steps.reverse();
        Some(steps)
    }
}
