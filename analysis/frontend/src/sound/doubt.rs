//! Which declarations the errors put in doubt directly. What uses those is found elsewhere.

use rustc_hash::FxHashSet;
use stoklaim_model::{Calculus, Owner};
use stoklaim_syntax::{FUNCTIONS, MAX_ERRORS};

use crate::analysis::Request;
use crate::block::blocks;
use crate::checks::Checked;
use crate::chunked::Chunked;
use crate::damage::damage;
use crate::database::Db;
use crate::draft::Place;
use crate::link::Linked;
use crate::project::{parse, project};
use crate::scope::{Scope, scope};
use crate::{Code, SymbolId};

/// A mistake that puts the reading of every declaration in doubt.
#[salsa::tracked(returns(copy))]
pub(super) fn hindrance<'db>(db: &'db dyn Db, request: Request<'db>) -> Option<&'static str> {
    let root = request.root(db);
    let project = project(db, root);
    let is_mismatch = project.diagnostics.iter().any(|it| it.code == Code::CalculusMismatch);
    let mut files = project.files.iter();
    if is_mismatch || files.clone().any(|&it| damage(db, it, project.calculus).hides_calculus) {
        return Some("the calculus is not clear");
    }
    // Past this limit, nobody knows which declarations have errors.
    if files.any(|&it| parse(db, it, project.calculus).errors().len() > MAX_ERRORS) {
        return Some("a file has too many syntax errors");
    }
    if is_net_lost(db, request) {
        return Some(match crate::has_sites(project.calculus) {
            true => "an error may hide the net",
            false => "an error may hide the system",
        });
    }
    let has_stray_override = !scope(db, request).stray_overrides.is_empty();
    has_stray_override.then_some("a `--const` names nothing")
}

/// Whether there is no net, but there may be one once the errors are mended.
#[salsa::tracked(returns(copy))]
pub(super) fn is_net_lost<'db>(db: &'db dyn Db, request: Request<'db>) -> bool {
    let project = project(db, request.root(db));
    let hides = |&file| {
        let damage = damage(db, file, project.calculus);
        damage.hides_net || damage.hides_import
    };
    scope(db, request).nets.is_empty()
        && (project.has_failed_import || project.files.iter().any(hides))
}

/// The declarations that a stray `;` may have ended too early.
#[salsa::tracked]
pub(super) fn cut_short<'db>(db: &'db dyn Db, request: Request<'db>) -> Vec<Owner> {
    let texts = blocks(db, request).iter().flat_map(|block| block.texts(db)).enumerate();
    let members: FxHashSet<_> =
        texts.filter_map(|(member, text)| text.is_cut_short.then_some(member)).collect();
    if members.is_empty() {
        return Vec::new();
    }
    let entries = scope(db, request).entries();
    entries.filter_map(|(owner, entry)| members.contains(&entry.code).then_some(owner)).collect()
}

/// The declarations that fall back on something built in only because `culprit`, which has its
/// name, is faulty.
pub(super) fn falling_back(scope: &Scope, linked: &Chunked<Linked>, culprit: Owner) -> Vec<Owner> {
    let name = scope.name(culprit);
    if scope.system.calculus == Calculus::Pepa && matches!(name, "Stop" | "infty" | "T") {
        // The parser has read these as keywords, so no declaration lists them.
        return vec![Owner::Net];
    }
    let is_built_in = FUNCTIONS.contains(&name) || matches!(name, "erlang" | "deadlock");
    let Some(symbol) = scope.declared.get(name).filter(|_| is_built_in) else {
        return Vec::new();
    };
    let mentions = |code: usize| linked[code].words.iter().any(|(word, _)| word == symbol);
    scope.entries().filter_map(|(owner, entry)| mentions(entry.code).then_some(owner)).collect()
}

/// The declarations that have an error of their own.
pub(super) fn faulty(scope: &Scope, linked: &Chunked<Linked>, checked: &Checked) -> Vec<Owner> {
    let mut faulty: Vec<Owner> = checked.broken.iter().copied().collect();
    let errors = checked.findings.iter().filter(|finding| finding.is_error());
    faulty.extend(errors.map(|finding| match finding.span {
        Place::Code(origin) => origin.owner(),
        Place::Binder(owner, _) | Place::Name(owner) | Place::SharedAction(owner, ..) => owner,
        Place::Mapping(_) => Owner::Net,
    }));
    if scope.clashes.is_empty() {
        return faulty;
    }
    // Nobody can tell which of two declarations of one name is meant.
    let pairs =
        scope.clashes.iter().flat_map(|clash| clash.first.into_iter().chain([clash.second]));
    let contested: FxHashSet<_> = pairs.collect();
    let has_no_code =
        |symbol: SymbolId| contested.contains(&symbol) && scope[symbol].meaning.owner().is_none();
    faulty.extend(contested.iter().filter_map(|&symbol| scope[symbol].meaning.owner()));
    for (owner, entry) in scope.entries() {
        let introduced = scope.members[entry.code].symbols.iter().copied();
        if linked[entry.code].uses().chain(introduced).any(has_no_code) {
            faulty.push(owner);
        }
    }
    faulty
}
