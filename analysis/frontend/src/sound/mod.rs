//! The part of a model that its errors leave alone.
//!
//! A declaration is broken if it has an error or uses a broken one. A formula can be run if neither
//! it nor the net is broken. What is run is an [`Excerpt`], which has no broken declaration in it.
//!
//! One pass over the strongly connected components of "uses" finds what is broken, and gives each
//! declaration a fingerprint of all that it reaches. Results are kept by those fingerprints.

mod excerpt;
mod usage;

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use rustc_hash::FxHashSet;
use stoklaim_model::{Owner, Program};
use stoklaim_syntax::MAX_ERRORS;

pub use self::excerpt::Excerpt;
pub(crate) use self::usage::Uses;
use self::usage::{Usage, find_usage};
use crate::analysis::Request;
use crate::checks::{Checked, check};
use crate::chunked::Chunked;
use crate::damage::damage;
use crate::database::Db;
use crate::draft::Place;
use crate::link::{Linked, linked, linked_blocks};
use crate::project::{parse, project};
use crate::scope::{Scope, scope};
use crate::{Code, SymbolId};

/// What can be run of a model. It borrows nothing, so it can go to a worker.
#[derive(Debug)]
pub struct SoundPart {
    program: Arc<Program>,
    scope: Arc<Scope>,
    linked: Chunked<Linked>,
    usage: Arc<Usage>,
    /// Why nothing at all can be run.
    hindrance: Option<&'static str>,
    /// By the number of the owner: a declaration with an error that it is or uses.
    culprits: Vec<Option<Owner>>,
    fingerprints: Vec<u64>,
    net_fingerprint: u64,
}

impl SoundPart {
    /// All the declarations, the broken ones too. It is for looking at, never for running, and the
    /// other methods and the source map take its ids.
    pub fn declarations(&self) -> &Arc<Program> {
        &self.program
    }

    /// Why the net or a formula cannot be run, in words that follow its name.
    pub fn obstacle(&self, owner: Owner) -> Option<String> {
        if let Some(hindrance) = self.hindrance {
            return Some(format!("is in doubt, since {hindrance}"));
        }
        let net = match self.program.system.calculus {
            calculus if crate::has_sites(calculus) => "the net",
            _ => "the system",
        };
        Some(match self.culprit(owner).or(self.culprit(Owner::Net))? {
            culprit if culprit == owner => "has an error".to_owned(),
            Owner::Net => format!("depends on {net}, which has an error"),
            culprit => format!("depends on `{}`, which has an error", self.scope.name(culprit)),
        })
    }

    /// Covers the code of the net, of this declaration, and of all that they use, but nothing else.
    /// With equal settings, equal fingerprints mean equal results. `None` if it cannot be run.
    pub fn fingerprint(&self, owner: Owner) -> Option<u64> {
        let is_runnable = self.hindrance.is_none()
            && self.program.system.net.is_some()
            && self.culprit(Owner::Net).is_none()
            && self.culprit(owner).is_none();
        let own = self.fingerprints[self.scope.numbering.checked(owner)?];
        is_runnable.then(|| hash((self.net_fingerprint, own)))
    }

    fn culprit(&self, owner: Owner) -> Option<Owner> {
        self.culprits[self.scope.numbering.checked(owner)?]
    }
}

fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

/// A mistake that puts the reading of every declaration in doubt.
#[salsa::tracked(returns(copy))]
fn hindrance<'db>(db: &'db dyn Db, request: Request<'db>) -> Option<&'static str> {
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
    let has_stray_override = !scope(db, request).stray_overrides.is_empty();
    has_stray_override.then_some("a `--const` names nothing")
}

#[salsa::tracked(no_eq)]
pub(crate) fn sound_part<'db>(db: &'db dyn Db, request: Request<'db>) -> Arc<SoundPart> {
    let checked = check(db, request);
    let scope = scope(db, request);
    let linked = linked(db, request);
    let usage = find_usage(db, request);
    let mut culprits = vec![None; scope.numbering.count()];
    for owner in faulty(scope, linked, checked) {
        culprits[scope.numbering.number(owner)] = Some(owner);
    }

    let mut fingerprints = vec![0_u64; culprits.len()];
    for &(owner, fingerprint) in linked_blocks(db, request).flat_map(|block| &block.fingerprints) {
        fingerprints[scope.numbering.number(owner)] = fingerprint;
    }
    // Each is replaced by that of its whole component, which covers all that the component uses.
    for component in usage.order.chunk_by(|a, b| a.0 == b.0) {
        let mut hasher = DefaultHasher::new();
        let mut culprit = None;
        for &(_, node) in component {
            for reached in [node].into_iter().chain(usage.graph.neighbors(node)) {
                culprit = culprit.or(culprits[reached.index()]);
                fingerprints[reached.index()].hash(&mut hasher);
            }
        }
        let fingerprint = hasher.finish();
        for (_, node) in component {
            fingerprints[node.index()] = fingerprint;
            culprits[node.index()] = culprits[node.index()].or(culprit);
        }
    }

    // The order of the declarations decides the order in which states and actions are listed.
    let mut hasher = DefaultHasher::new();
    scope.system.calculus.hash(&mut hasher);
    usage.used_by_net.ones().for_each(|number| fingerprints[number].hash(&mut hasher));
    Arc::new(SoundPart {
        program: checked.program.clone(),
        scope: scope.clone(),
        linked: linked.clone(),
        usage: usage.clone(),
        hindrance: hindrance(db, request),
        culprits,
        fingerprints,
        net_fingerprint: hasher.finish(),
    })
}

/// The declarations that have an error of their own.
fn faulty(scope: &Scope, linked: &Chunked<Linked>, checked: &Checked) -> Vec<Owner> {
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
