//! Localities that actions aim at, but that no environment maps.

use std::cell::OnceCell;

use rustc_hash::{FxHashMap, FxHashSet};
use stoklaim_model::{Action, Expr, LocalityId, Net, Node, Origin, Owner, Program, Term};

use super::Subject;
use crate::draft::Declarations;
use crate::{Code, Diagnostic, Meaning};

pub(super) fn check(subject: &Subject, program: &Program, diagnostics: &mut Vec<Diagnostic>) {
    let lowered = subject.lowered;
    let Some(Net::Nodes(nodes)) = &program.system.net else { return };
    if lowered.draft.broken.contains(&Owner::Net) {
        return;
    }
    let mut mapped = FxHashSet::default();
    collect_mapped(nodes, &mut mapped);
    let declarations: FxHashMap<_, _> = (lowered.names.symbols())
        .filter_map(|(_, symbol)| {
            if let Meaning::Locality(id) = symbol.meaning { Some((id, symbol)) } else { None }
        })
        .collect();
    // A library may offer more than this net has a use for.
    let used = OnceCell::new();
    let matters = |owner| {
        lowered.sources.declaration(owner).is_some_and(|item| item.file == subject.root)
            || used.get_or_init(|| used_by_net(program)).contains(&owner)
    };
    for owner in program.owners() {
        let body = program.body(owner);
        for term in body.terms.iter() {
            if let Term::Prefix { action, .. } = term
                && let Action::Out { target, .. }
                | Action::Retrieve { target, .. }
                | Action::Eval { target, .. } = action
                && let Expr::Locality(id) = body[*target]
                && let Some(locality) = declarations.get(&id).filter(|_| !mapped.contains(&id))
                && matters(owner)
            {
                let message = format!(
                    "no site maps the locality `{}`, so this action is always blocked",
                    locality.name
                );
                let diagnostic = Diagnostic::new(
                    Code::UnmappedLocality,
                    lowered.sources.span(Origin::Expr(owner, *target)),
                    message,
                );
                diagnostics.push(diagnostic.with_related(locality.span, "declared here"));
            }
        }
    }
}

/// The declarations that the net can come to run, or to pass around.
fn used_by_net(program: &Program) -> FxHashSet<Owner> {
    let (mut used, mut pending) = (FxHashSet::from_iter([Owner::Net]), vec![Owner::Net]);
    while let Some(owner) = pending.pop() {
        let body = program.body(owner);
        let processes = body.terms.iter().filter_map(|term| match term {
            Term::Call(id, _) => Some(Owner::Process(*id)),
            _ => None,
        });
        let constants = body.exprs.iter().filter_map(|expr| match expr {
            Expr::Constant(id, _) => Some(Owner::Constant(*id)),
            _ => None,
        });
        pending.extend(processes.chain(constants).filter(|&target| used.insert(target)));
    }
    used
}

fn collect_mapped(nodes: &[Node], mapped: &mut FxHashSet<LocalityId>) {
    for node in nodes {
        match node {
            Node::For(_, nodes) => collect_mapped(nodes, mapped),
            Node::Site { environment, .. } => {
                mapped.extend(environment.iter().map(|mapping| mapping.locality))
            }
        }
    }
}
