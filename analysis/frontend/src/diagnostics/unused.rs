//! Declarations that nothing uses.

use rustc_hash::FxHashSet;
use stoklaim_model::{Calculus, Owner};

use super::Subject;
use crate::analysis::Request;
use crate::database::Db;
use crate::{Code, Diagnostic, Meaning, Span};

/// The declarations that are used outside themselves, by the spans of their names.
#[salsa::tracked]
pub(crate) fn used<'db>(db: &'db dyn Db, request: Request<'db>) -> FxHashSet<Span> {
    let names = &crate::lower::lower(db, request).names;
    let uses = names.all_occurrences().map(|it| (it, &names[it.symbol]));
    uses.filter(|(it, symbol)| !it.is_declaration && !symbol.item.contains(it.span))
        .map(|(_, symbol)| symbol.span)
        .collect()
}

/// What is unused as far as the root and its imports know. A library is there to be used by others.
#[salsa::tracked(no_eq)]
pub(crate) fn candidates<'db>(db: &'db dyn Db, request: Request<'db>) -> Vec<Diagnostic> {
    let subject = Subject::new(db, request);
    let Subject { lowered, project, root, .. } = subject;
    if lowered.sources.declaration(Owner::Net).is_none() {
        return Vec::new();
    }
    let used = used(db, request);
    let is_unused = |(id, symbol): &(_, &crate::Symbol)| {
        let is_optional = match symbol.meaning {
            Meaning::Constant(_)
            | Meaning::Rate { .. }
            | Meaning::Value
            | Meaning::Locality(_)
            | Meaning::Process(_) => true,
            Meaning::Action(_) => project.calculus != Calculus::Pepa,
            Meaning::Formula(_) => symbol.arities[..] != [0],
            Meaning::Site(_) | Meaning::Sweep(_) | Meaning::Variable(_) => false,
        };
        let is_own = symbol.span.file == root && !symbol.name.starts_with('_');
        is_optional
            && is_own
            && !used.contains(&symbol.span)
            && lowered.names.declared(&symbol.name) == Some(*id)
    };
    let report = |(_, symbol): (_, &crate::Symbol)| {
        let (name, noun) = (&symbol.name, symbol.meaning.noun());
        Diagnostic::new(Code::Unused, symbol.span, format!("the {noun} `{name}` is never used"))
            .with_fix(format!("Remove `{name}`"), vec![subject.remove_name(symbol)])
    };
    lowered.names.symbols().filter(is_unused).map(report).collect()
}
