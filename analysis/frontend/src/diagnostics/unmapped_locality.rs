//! Localities that actions aim at or timings look at, but that no environment maps.

use std::cell::OnceCell;

use rustc_hash::{FxHashMap, FxHashSet};
use stoklaim_model::{Action, Atom, Expr, LocalityId, Net, Node, Origin, Owner, Pattern};

use super::Subject;
use crate::checks::Checked;
use crate::draft::Declarations;
use crate::scope::Global;
use crate::{Code, Diagnostic, Meaning};

pub(super) fn check(subject: &Subject, checked: &Checked, diagnostics: &mut Vec<Diagnostic>) {
    let program = &checked.program;
    let Some(Net::Nodes(nodes)) = &program.system.net else { return };
    if checked.broken.contains(&Owner::Net) {
        return;
    }
    let mut mapped = FxHashSet::default();
    collect_mapped(nodes, &mut mapped);
    let unmapped = |(symbol, global): (_, &Global)| match global.meaning {
        Meaning::Locality(id) if !mapped.contains(&id) => Some((id, symbol)),
        _ => None,
    };
    let unmapped: FxHashMap<_, _> = subject.scope.symbols().filter_map(unmapped).collect();
    if unmapped.is_empty() {
        return;
    }
    // A library may offer more than this net has a use for.
    let used = OnceCell::new();
    let matters = |owner| {
        subject.sources.declaration(owner).is_some_and(|item| item.file == subject.root)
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
                && let Some(&locality) = unmapped.get(&id)
                && matters(owner)
            {
                let name = &subject.scope[locality].name;
                let message = format!("no site maps the locality `{name}`, so {consequence}");
                let diagnostic = Diagnostic::new(
                    Code::UnmappedLocality,
                    subject.sources.span(Origin::Expr(owner, target)),
                    message,
                );
                let declared = subject.declared_at(locality);
                diagnostics.push(diagnostic.with_related(declared, "declared here"));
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
