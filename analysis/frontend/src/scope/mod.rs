//! The one namespace of a model, and the ids of all that is declared in it.
//!
//! It is made from [signatures](signature) alone and has no spans, so most edits leave it as it
//! is.

mod build;
pub(crate) mod lookup;
pub(crate) mod signature;

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use stoklaim_model::{Owner, System};

pub(crate) use self::build::scope;
use crate::analysis::Request;
use crate::database::Db;
use crate::draft::Numbering;
use crate::{Meaning, SymbolId};

#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Scope {
    /// By [`SymbolId`].
    pub globals: Vec<Global>,
    pub declared: FxHashMap<Arc<str>, SymbolId>,
    /// PEPA's actions may be named like its rates.
    pub pepa_actions: FxHashMap<Arc<str>, SymbolId>,
    pub members: Vec<Member>,
    pub numbering: Numbering,
    /// By the number of the owner. A library has no entry for the net.
    entries: Vec<Option<Entry>>,
    /// Only its calculus and its lists of names are filled in.
    pub system: System,
    pub clashes: Vec<Clash>,
    /// The members whose formulas are reported: the root's, unless `--formula` takes their place.
    pub reported: std::ops::Range<usize>,
    /// The members that are nets. Any after the first is a mistake.
    pub nets: Vec<usize>,
    /// Each `--const` that names no constant or rate, as a member and that name.
    pub stray_overrides: Vec<(usize, Arc<str>)>,
}

/// A declared name.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Global {
    pub name: Arc<str>,
    pub meaning: Meaning,
    pub arities: SmallVec<[usize; 1]>,
    /// The member that first declares it, and its position in that member's signature.
    pub member: usize,
    pub position: usize,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Member {
    /// Parallel to the names of its signature.
    pub symbols: SmallVec<[SymbolId; 2]>,
    /// The first of the program's declarations that it makes.
    pub owner: Option<Owner>,
    /// A fallback that the model has no need of counts as a comment.
    pub is_ignored: bool,
}

/// One of the program's declarations. `rate a, b = 1;` is one member, and makes two.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Entry {
    /// Empty if it lacks its name.
    pub name: Arc<str>,
    /// The member that declares it, and which of that member's names it is.
    pub member: usize,
    pub position: usize,
    /// The member with its code, which is another after `--const`.
    pub code: usize,
    pub is_rate: bool,
}

impl Entry {
    fn new(name: Arc<str>, member: usize) -> Entry {
        Entry { name, member, position: 0, code: member, is_rate: false }
    }
}

/// A name that is declared although it is taken.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Clash {
    /// `None` if it is built in.
    pub first: Option<SymbolId>,
    pub second: SymbolId,
}

impl std::ops::Index<SymbolId> for Scope {
    type Output = Global;
    fn index(&self, id: SymbolId) -> &Global {
        &self.globals[id.index()]
    }
}

impl Scope {
    pub fn entry(&self, owner: Owner) -> Option<&Entry> {
        self.entries.get(self.numbering.checked(owner)?)?.as_ref()
    }

    pub fn entries(&self) -> impl Iterator<Item = (Owner, &Entry)> {
        let entries = self.numbering.owners().zip(&self.entries);
        entries.filter_map(|(owner, entry)| Some((owner, entry.as_ref()?)))
    }

    pub fn name(&self, owner: Owner) -> &str {
        self.entry(owner).map_or("net", |entry| &entry.name)
    }

    pub fn symbols(&self) -> impl Iterator<Item = (SymbolId, &Global)> {
        (0..).map(SymbolId::new).zip(&self.globals)
    }
}

/// The analyses that need no more of the namespace than this outlive changes to names.
#[salsa::tracked(returns(copy))]
pub(crate) fn numbering<'db>(db: &'db dyn Db, request: Request<'db>) -> Numbering {
    scope(db, request).numbering
}
