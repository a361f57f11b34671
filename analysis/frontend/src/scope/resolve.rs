//! What the names in one declaration mean.
//!
//! The answer has two halves, which salsa follows apart. The vocabulary says what kind of thing
//! each name is, which is all that lowering needs. The targets say which ids those things have, and
//! change whenever a declaration is added above them.

use std::sync::Arc;

use rowan::NodeOrToken;
use smallvec::SmallVec;
use stoklaim_model::{ActionNameId, ConstantId, FormulaId, LocalityId, ProcessId, SiteNameId};
use stoklaim_syntax::SyntaxKind;

use super::scope;
use crate::analysis::Request;
use crate::database::Db;
use crate::declaration::{Declaration, kind_of, roster};
use crate::{Meaning, SymbolId};

/// A declaration as part of one model. A library's means something else to each importer.
#[salsa::tracked]
pub(crate) struct Resolution<'db> {
    #[returns(copy)]
    pub declaration: Declaration<'db>,
    /// The declared names, in order, and then PEPA's actions, in order.
    #[tracked]
    pub vocabulary: Vec<Word>,
    /// Parallel to the vocabulary.
    #[tracked]
    pub targets: Vec<Target>,
}

/// A name as one declaration sees it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Word {
    pub name: Arc<str>,
    /// The id in it is the word's own position.
    pub meaning: Meaning,
    pub arities: SmallVec<[usize; 1]>,
    pub is_pepa_action: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Target {
    pub symbol: SymbolId,
    /// Its position in its list of the program. A `value` has none, and gets 0.
    pub id: u32,
}

#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Mentions {
    /// In order, and each once. Variables are among them, but not the declaration's own names.
    names: Vec<Arc<str>>,
    pub creates_sites: bool,
}

#[salsa::tracked]
pub(super) fn mentions<'db>(db: &'db dyn Db, declaration: Declaration<'db>) -> Mentions {
    let green = &declaration.text(db).green;
    let children = green.children().filter_map(NodeOrToken::into_node);
    let mut pending: Vec<_> = children.filter(|it| kind_of(it) != SyntaxKind::Name).collect();
    let mut written: Vec<&str> = Vec::new();
    let mut creates_sites = false;
    while let Some(node) = pending.pop() {
        let is_name = matches!(kind_of(node), SyntaxKind::Name | SyntaxKind::NameRef);
        for child in node.children() {
            match child {
                NodeOrToken::Node(inner) => pending.push(inner),
                NodeOrToken::Token(token) if is_name => written.push(token.text()),
                NodeOrToken::Token(token) => creates_sites |= token.text() == "newloc",
            }
        }
    }
    written.sort_unstable();
    written.dedup();
    let mut names: Vec<Arc<str>> =
        written.into_iter().map(|text| stoklaim_syntax::name_value(text).into()).collect();
    // Two spellings may be one name.
    names.sort_unstable();
    names.dedup();
    Mentions { names, creates_sites }
}

#[salsa::tracked(returns(copy))]
pub(crate) fn resolve<'db>(
    db: &'db dyn Db,
    request: Request<'db>,
    declaration: Declaration<'db>,
) -> Resolution<'db> {
    let scope = scope(db, request);
    let names = &mentions(db, declaration).names;
    let mut vocabulary = Vec::with_capacity(names.len());
    let mut targets = Vec::with_capacity(names.len());
    for (namespace, is_pepa_action) in [(&scope.declared, false), (&scope.pepa_actions, true)] {
        for name in names {
            let Some(&symbol) = namespace.get(name) else { continue };
            let global = &scope[symbol];
            let (meaning, id) = localised(&global.meaning, vocabulary.len() as u32);
            let arities = global.arities.clone();
            vocabulary.push(Word { name: name.clone(), meaning, arities, is_pepa_action });
            targets.push(Target { symbol, id });
        }
    }
    Resolution::new(db, declaration, vocabulary, targets)
}

/// Parallel to the [`roster`].
#[salsa::tracked]
pub(crate) fn resolutions<'db>(db: &'db dyn Db, request: Request<'db>) -> Vec<Resolution<'db>> {
    roster(db, request).iter().map(|&declaration| resolve(db, request, declaration)).collect()
}

/// The same kind of meaning with the id `local`, and the id that it had.
fn localised(meaning: &Meaning, local: u32) -> (Meaning, u32) {
    match *meaning {
        Meaning::Constant(id) => (Meaning::Constant(ConstantId(local)), id.0),
        Meaning::Rate { id, is_shared } => {
            (Meaning::Rate { id: ConstantId(local), is_shared }, id.0)
        }
        Meaning::Locality(id) => (Meaning::Locality(LocalityId(local)), id.0),
        Meaning::Site(id) => (Meaning::Site(SiteNameId(local)), id.0),
        Meaning::Action(id) => (Meaning::Action(ActionNameId(local)), id.0),
        Meaning::Process(id) => (Meaning::Process(ProcessId(local)), id.0),
        Meaning::Formula(id) => (Meaning::Formula(FormulaId(local)), id.0),
        Meaning::Sweep(id) => (Meaning::Sweep(FormulaId(local)), id.0),
        Meaning::Value | Meaning::Variable(_) => (meaning.clone(), 0),
    }
}
