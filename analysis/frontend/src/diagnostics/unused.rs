//! Declarations that nothing uses.

use std::sync::Arc;

use fixedbitset::FixedBitSet;
use stoklaim_model::Calculus;

use super::Subject;
use crate::analysis::Request;
use crate::database::Db;
use crate::link::linked_blocks;
use crate::scope::{Global, scope};
use crate::{Code, Diagnostic, Meaning, SymbolId};

/// The symbols that are used outside their own declarations.
#[salsa::tracked]
fn used<'db>(db: &'db dyn Db, request: Request<'db>) -> FixedBitSet {
    let scope = scope(db, request);
    let mut used = FixedBitSet::with_capacity(scope.globals.len());
    for block in linked_blocks(db, request) {
        used.extend(block.used.iter().map(|symbol| symbol.index()));
    }
    used
}

/// Whether the model of an importer uses a name.
pub(crate) fn is_used(db: &dyn Db, importer: Request, name: &str) -> bool {
    let symbol = scope(db, importer).declared.get(name);
    symbol.is_some_and(|symbol| used(db, importer).contains(symbol.index()))
}

/// The names that are unused as far as the root and its imports know, each with its warning. A
/// library is there to be used by others.
#[salsa::tracked(no_eq)]
pub(crate) fn candidates<'db>(
    db: &'db dyn Db,
    request: Request<'db>,
) -> Vec<(Arc<str>, Diagnostic)> {
    let subject = Subject::new(db, request);
    let Subject { scope, sources, root, .. } = subject;
    if scope.nets.is_empty() {
        return Vec::new();
    }
    let used = used(db, request);
    let is_unused = |&(id, global): &(SymbolId, &Global)| {
        !used.contains(id.index())
            && is_optional(global, scope.system.calculus)
            && sources.member(global.member).item.file == root
            && !global.name.starts_with('_')
            && scope.declared.get(&global.name) == Some(&id)
    };
    let report = |(id, global): (SymbolId, &Global)| {
        let name = &global.name;
        let message = format!("the {} `{name}` is never used", global.meaning.noun());
        let diagnostic = Diagnostic::new(Code::Unused, subject.declared_at(id), message)
            .with_fix(format!("Remove `{name}`"), vec![subject.remove_name(id)]);
        (name.clone(), diagnostic)
    };
    scope.symbols().filter(is_unused).map(report).collect()
}

/// Whether it does nothing unless it is used.
fn is_optional(global: &Global, calculus: Calculus) -> bool {
    match global.meaning {
        Meaning::Constant(_)
        | Meaning::Rate { .. }
        | Meaning::Value
        | Meaning::Locality(_)
        | Meaning::Process(_) => true,
        Meaning::Action(_) => calculus != Calculus::Pepa,
        Meaning::Formula(_) => global.arities[..] != [0],
        Meaning::Site(_) | Meaning::Sweep(_) | Meaning::Variable(_) => false,
    }
}
