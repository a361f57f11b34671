//! The part of a model that its errors leave alone.
//!
//! A declaration is broken if it has an error or uses a broken one. A formula can be run if neither
//! it nor the net is broken. What is run is an [`Excerpt`], which has no broken declaration in it.
//!
//! One pass over the strongly connected components of "uses" finds what is broken, and gives each
//! declaration a fingerprint of all that it reaches. Results are kept by those fingerprints.

mod excerpt;

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use fixedbitset::FixedBitSet;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::Dfs;
use rustc_hash::FxHashSet;
use stoklaim_model::{Owner, Program};

pub use self::excerpt::Excerpt;
use crate::analysis::Request;
use crate::checks::{Checked, check};
use crate::damage::damage;
use crate::database::Db;
use crate::draft::Place;
use crate::link::{Linked, linked};
use crate::project::{parse, project};
use crate::scope::{Scope, scope};
use crate::{Code, Meaning};

/// What can be run of a model. It borrows nothing, so it can go to a worker.
#[derive(Debug)]
pub struct SoundPart {
    program: Arc<Program>,
    scope: Arc<Scope>,
    linked: Arc<[Arc<Linked>]>,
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

/// Which declarations use which. Nodes go by the number of the owner.
#[derive(Debug)]
struct Usage {
    graph: DiGraph<Owner, ()>,
    /// Each comes after those that it uses, and is in the order of the text.
    components: Vec<Vec<NodeIndex>>,
    used_by_net: FixedBitSet,
}

/// The pairs of a declaration and one that it uses, by their numbers.
#[salsa::tracked]
fn uses<'db>(db: &'db dyn Db, request: Request<'db>) -> Vec<(u32, u32)> {
    let scope = scope(db, request);
    let linked = linked(db, request);
    let number = |owner| scope.numbering.number(owner) as u32;
    let mut uses = Vec::new();
    for (owner, entry) in scope.entries() {
        let used = linked[entry.code].uses.iter().filter_map(|&it| scope[it].meaning.owner());
        uses.extend(used.map(|used| (number(owner), number(used))));
    }
    // An environment may map to a site that exists only because some process can create it.
    let Some(net) = scope.entry(Owner::Net) else { return uses };
    let is_site = |symbol: &&_| matches!(scope[**symbol].meaning, Meaning::Site(_));
    let sites: FxHashSet<_> = linked[net.code].uses.iter().filter(is_site).collect();
    for member in &scope.members {
        if let Some(owner @ Owner::Process(_)) = member.owner
            && member.symbols.iter().any(|symbol| sites.contains(symbol))
        {
            uses.push((number(Owner::Net), number(owner)));
        }
    }
    uses
}

#[salsa::tracked(no_eq)]
fn usage<'db>(db: &'db dyn Db, request: Request<'db>) -> Arc<Usage> {
    let numbering = scope(db, request).numbering;
    let uses = uses(db, request);
    let mut graph = DiGraph::with_capacity(numbering.count(), uses.len());
    for owner in numbering.owners() {
        graph.add_node(owner);
    }
    for &(user, used) in uses {
        graph.add_edge(user.into(), used.into(), ());
    }
    let mut components = kosaraju_scc(&graph);
    components.iter_mut().for_each(|component| component.sort_unstable());
    let mut search = Dfs::new(&graph, NodeIndex::new(numbering.number(Owner::Net)));
    while search.next(&graph).is_some() {}
    Arc::new(Usage { graph, components, used_by_net: search.discovered })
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
    // Past a limit, the parser no longer reports every error.
    if files.any(|&it| parse(db, it, project.calculus).errors().iter().any(|it| it.is_limit)) {
        return Some("a file could not be read in full");
    }
    let has_stray_override = !scope(db, request).stray_overrides.is_empty();
    has_stray_override.then_some("a `--const` names nothing")
}

#[salsa::tracked(no_eq)]
pub(crate) fn sound_part<'db>(db: &'db dyn Db, request: Request<'db>) -> Arc<SoundPart> {
    let checked = check(db, request);
    let scope = scope(db, request);
    let linked = linked(db, request);
    let usage = usage(db, request);
    let mut culprits = vec![None; scope.numbering.count()];
    for owner in faulty(scope, linked, checked) {
        culprits[scope.numbering.number(owner)] = Some(owner);
    }

    // While a component is hashed its own fingerprints are still 0, and the names tell its members
    // apart.
    let mut fingerprints = vec![0_u64; culprits.len()];
    for component in &usage.components {
        let mut hasher = DefaultHasher::new();
        let mut culprit = None;
        for &node in component {
            culprit = culprit.or(culprits[node.index()]);
            if let Some(entry) = scope.entry(usage.graph[node]) {
                (&entry.name, entry.is_rate, linked[entry.code].fingerprint).hash(&mut hasher);
            }
            for used in usage.graph.neighbors(node) {
                culprit = culprit.or(culprits[used.index()]);
                fingerprints[used.index()].hash(&mut hasher);
            }
        }
        let fingerprint = hasher.finish();
        for node in component {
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
fn faulty(scope: &Scope, linked: &[Arc<Linked>], checked: &Checked) -> Vec<Owner> {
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
        |symbol: &&_| contested.contains(*symbol) && scope[**symbol].meaning.owner().is_none();
    faulty.extend(contested.iter().filter_map(|&symbol| scope[symbol].meaning.owner()));
    for (owner, entry) in scope.entries() {
        let mut named = linked[entry.code].uses.iter().chain(&scope.members[entry.code].symbols);
        faulty.extend(named.find(has_no_code).map(|_| owner));
    }
    faulty
}
