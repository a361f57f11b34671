//! Localities that actions aim at or timings look at, but that no environment maps.

use std::cell::OnceCell;

use rustc_hash::{FxHashMap, FxHashSet};
use stoklaim_model::{Action, Atom, Expr, LocalityId, Net, Node, Origin, Owner, Pattern, Program};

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
            || used.get_or_init(|| program.used_by([Owner::Net])).contains(&owner)
    };
    for owner in program.owners() {
        let body = program.body(owner);
        let targets = body.actions().filter_map(Action::target);
        let targets = targets.map(|target| (target, "this action is always blocked"));
        let atoms = body.exprs.iter().filter_map(|expr| match expr {
            Expr::Consume(Atom { site: Pattern::Equal(place), .. }, _)
            | Expr::Count(Atom { site: Pattern::Equal(place), .. }) => {
                Some((place.value, "this atom never finds anything"))
            }
            _ => None,
        });
        for (target, consequence) in targets.chain(atoms) {
            if let Expr::Locality(id) = body[target]
                && let Some(locality) = declarations.get(&id).filter(|_| !mapped.contains(&id))
                && matters(owner)
            {
                let message =
                    format!("no site maps the locality `{}`, so {consequence}", locality.name);
                let diagnostic = Diagnostic::new(
                    Code::UnmappedLocality,
                    lowered.sources.span(Origin::Expr(owner, target)),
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
            Node::Site { environment, .. } => {
                mapped.extend(environment.iter().map(|mapping| mapping.locality))
            }
        }
    }
}
