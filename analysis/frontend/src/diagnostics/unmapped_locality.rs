//! Localities that actions aim at, but that no environment maps.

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
        .filter_map(|(_, symbol)| if let Meaning::Locality(id) = symbol.meaning { Some((id, symbol)) } else { None })
        .collect();
    for owner in program.owners() {
        let body = program.body(owner);
        for term in body.terms.iter() {
            if let Term::Prefix { action, .. } = term
                && let Action::Out { target, .. } | Action::Retrieve { target, .. } | Action::Eval { target, .. } =
                    action
                && let Expr::Locality(id) = body[*target]
                && let Some(locality) = declarations.get(&id).filter(|_| !mapped.contains(&id))
            {
                let message =
                    format!("no site maps the locality `{}`, so this action is always blocked", locality.name);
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

fn collect_mapped(nodes: &[Node], mapped: &mut FxHashSet<LocalityId>) {
    for node in nodes {
        match node {
            Node::For(_, nodes) => collect_mapped(nodes, mapped),
            Node::Site { environment, .. } => mapped.extend(environment.iter().map(|mapping| mapping.locality)),
        }
    }
}
