//! Gives the code of one declaration the ids that its model has, and sums it up for the checks
//! that look at the whole model.
//!
//! The result has no spans. After an edit to layout or to a comment it is equal, and salsa runs
//! nothing beyond it.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use stoklaim_model::Renumber;

use crate::SymbolId;
use crate::analysis::Request;
use crate::checks::Summaries;
use crate::database::Db;
use crate::lower::{Definition, Root, lower};
use crate::scope::resolve::{Resolution, resolutions};

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Linked {
    pub definition: Definition,
    /// The declared names that it mentions, each once and in the order of their spelling.
    pub uses: Vec<SymbolId>,
    /// Of its code and of the names that it uses, so the same in any model and at any place.
    pub fingerprint: u64,
    pub summaries: Summaries,
}

#[salsa::tracked]
fn link<'db>(db: &'db dyn Db, resolution: Resolution<'db>) -> Arc<Linked> {
    let lowered = lower(db, resolution);
    let vocabulary = resolution.vocabulary(db);
    let targets = resolution.targets(db);

    let mut is_used = vec![false; targets.len()];
    for occurrence in &lowered.occurrences {
        if let Some(is_used) = is_used.get_mut(occurrence.local.index()) {
            *is_used = true;
        }
    }
    let mut uses = Vec::new();
    let mut hasher = DefaultHasher::new();
    lowered.definition.hash(&mut hasher);
    for (index, word) in vocabulary.iter().enumerate().filter(|&(index, _)| is_used[index]) {
        (index, &word.name).hash(&mut hasher);
        uses.push(targets[index].symbol);
    }

    let mut definition = lowered.definition.clone();
    let visit = &mut |_, id: &mut u32| *id = targets[*id as usize].id;
    definition.body.renumber(visit);
    definition.specifiers.renumber(visit);
    match &mut definition.root {
        Root::Net(net) => net.renumber(visit),
        Root::Formula(kind, _) => kind.renumber(visit),
        Root::Nothing | Root::Constant { .. } | Root::Process(_) => {}
    }
    let summaries = Summaries::of(&definition);
    Arc::new(Linked { definition, uses, fingerprint: hasher.finish(), summaries })
}

/// Parallel to the roster.
#[salsa::tracked(no_eq)]
pub(crate) fn linked<'db>(db: &'db dyn Db, request: Request<'db>) -> Arc<[Arc<Linked>]> {
    resolutions(db, request).iter().map(|&resolution| link(db, resolution).clone()).collect()
}
