//! The part of a model that its errors leave alone.
//!
//! A declaration is broken if it has an error or uses a broken one. A formula can be run if neither
//! it nor the net is broken. What is run is an [`Excerpt`], which has no broken declaration in it.
//!
//! One pass over the strongly connected components of "uses" finds what is broken, and gives each
//! declaration a fingerprint of all that it reaches. Results are kept by those fingerprints.

mod doubt;
mod excerpt;
mod usage;

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use stoklaim_model::{Owner, Program};

use self::doubt::{cut_short, falling_back, faulty, hindrance, is_net_lost};
pub use self::excerpt::Excerpt;
pub(crate) use self::usage::Uses;
use self::usage::{Usage, find_usage};
use crate::analysis::Request;
use crate::checks::check;
use crate::chunked::Chunked;
use crate::database::Db;
use crate::link::{Linked, linked, linked_blocks};
use crate::scope::{Scope, scope};

/// What can be run of a model. It borrows nothing, so it can go to a worker.
#[derive(Debug)]
pub struct SoundPart {
    program: Arc<Program>,
    scope: Arc<Scope>,
    linked: Chunked<Linked>,
    usage: Arc<Usage>,
    /// Why nothing at all can be run.
    hindrance: Option<&'static str>,
    is_net_lost: bool,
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

    /// Whether there is a net, or may be one behind an error. Otherwise this is a library.
    pub fn is_model(&self) -> bool {
        self.program.system.net.is_some() || self.is_net_lost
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

#[salsa::tracked(no_eq)]
pub(crate) fn sound_part<'db>(db: &'db dyn Db, request: Request<'db>) -> Arc<SoundPart> {
    let checked = check(db, request);
    let scope = scope(db, request);
    let linked = linked(db, request);
    let usage = find_usage(db, request);
    let mut culprits = vec![None; scope.numbering.count()];
    let mut faulty = faulty(scope, linked, checked);
    faulty.extend(cut_short(db, request));
    for culprit in faulty {
        let number = scope.numbering.number(culprit);
        if culprits[number].replace(culprit) == Some(culprit) {
            continue;
        }
        for owner in falling_back(scope, linked, culprit) {
            culprits[scope.numbering.number(owner)].get_or_insert(culprit);
        }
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
        is_net_lost: is_net_lost(db, request),
        culprits,
        fingerprints,
        net_fingerprint: hasher.finish(),
    })
}
