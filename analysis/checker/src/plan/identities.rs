//! Which nodes can be read in a folded state, and queries about one of several like sites.
//!
//! A folded state knows how many sites are busy, but not which. A node that names one, binds one or
//! changes the net is read in a plain state of the orbit. The whole of a query's operand has the
//! same value in all of those, which is what the symmetry was chosen for.

use stoklaim_calculi::{Orbits, Template};
use stoklaim_model::{ExprId, Value, VarId};

use super::compile::Compiler;
use super::{ActionsId, AtomId, NodeId, Op, Plan, Rest, Spec, Target};
use crate::reading::Reading;

fn has_identity(orbits: &dyn Orbits, template: &Template) -> bool {
    match template {
        Template::Any | Template::Bind(..) | Template::Call(_, None) => false,
        Template::Equal(value) => orbits.has_identity(*value),
        Template::Call(_, Some(arguments)) => arguments.iter().any(|it| has_identity(orbits, it)),
    }
}

impl Target {
    pub(super) fn has_identity(&self, site: &Template, orbits: &dyn Orbits) -> bool {
        let own = match self {
            Target::Tuple(fields) => &fields[..],
            Target::Thread(process) => std::slice::from_ref(process),
            Target::Site => &[],
        };
        own.iter().chain([site]).any(|template| has_identity(orbits, template))
    }
}

impl Spec {
    pub(super) fn has_identity(&self, orbits: &dyn Orbits) -> bool {
        let Spec::Located { source, fields, target, .. } = self else { return false };
        fields.iter().chain([source, target]).any(|template| has_identity(orbits, template))
    }
}

impl Plan {
    #[inline]
    pub(crate) fn needs_unfolding(&self, node: NodeId) -> bool {
        self.usages[node.0 as usize].needs_unfolding
    }

    /// A node with the same value in the initial state, which every exchange leaves as it is.
    pub(crate) fn without_exchange(&self, node: NodeId) -> NodeId {
        if let Op::Exchanged(_) = self.op(node) { self.operands(node)[0] } else { node }
    }

    /// Whether the states are folded, and the rest of an action set uses its binders.
    pub(crate) fn binds_identities(&self, actions: ActionsId) -> bool {
        self.is_folded && matches!(self.actions.head(actions.0).rest, Rest::AwaitsBindings(_))
    }

    /// An operator needs a plain state if an operand does, so that one is made once for them all.
    pub(super) fn would_need_unfolding(&self, op: Op, operands: &[NodeId]) -> bool {
        let in_rest = |rest| match rest {
            Rest::Ready(node) => self.needs_unfolding(node),
            Rest::AwaitsBindings(_) => true,
        };
        let in_atom = |id: AtomId| {
            let atom = self.atom(id);
            atom.has_identity || !atom.companions.is_empty() || in_rest(atom.rest)
        };
        let by_itself = || match op {
            Op::Count(atom) | Op::Matches(_, atom) => in_atom(atom),
            Op::Consume(atom) => {
                in_atom(atom)
                    || matches!(self.atom(atom).rest, Rest::Ready(it) if self.known(it).is_none())
            }
            Op::Throughput(actions) | Op::Flow(actions) | Op::Modality { actions, .. } => {
                let actions = self.actions.head(actions.0);
                actions.has_identity || in_rest(actions.rest)
            }
            Op::Produce(..) | Op::Resume(_) | Op::Exchanged(_) => true,
            _ => false,
        };
        self.is_folded && (by_itself() || operands.iter().any(|&it| self.needs_unfolding(it)))
    }
}

impl Compiler<'_> {
    /// A query about a given one of some interchangeable sites is asked about a spare one, in the
    /// state in which the two have changed places. None if it is about no such site.
    pub(super) fn query_about_spares(&mut self, query: ExprId) -> Option<NodeId> {
        if !self.plan.is_folded {
            return None;
        }
        let free = self.free_variables(query);
        let binding = |&variable: &VarId| match self.plan.known(self.scope.frame[variable.index()]?)
        {
            Some(Reading::Exact(value)) => Some((variable, value)),
            _ => None,
        };
        let mut bindings: Vec<(VarId, Value)> = free.iter().filter_map(binding).collect();
        let exchange = self.rules.orbits_mut()?.pin(self.scope.formula, &mut bindings)?;
        let outer = self.scope.frame.clone();
        for (variable, value) in bindings {
            self.scope.frame[variable.index()] = Some(self.constant(query, Reading::Exact(value)));
        }
        let pinned = self.expr(query);
        self.scope.frame = outer;
        Some(self.plan.node(Op::Exchanged(exchange), &[pinned], self.code.at(query)))
    }
}
