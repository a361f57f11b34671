//! Gives the code of each declaration the ids that its model has, and sums it up for the queries
//! that look at the whole model.
//!
//! The result has no spans. After an edit to layout or to a comment it is equal, and salsa runs
//! nothing beyond it.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use rustc_hash::FxHashSet;
use stoklaim_model::{Owner, Renumber};

use crate::analysis::Request;
use crate::block::{Block, blocks};
use crate::checks::{Facts, Summaries};
use crate::chunked::Chunked;
use crate::database::Db;
use crate::lower::{Definition, Lowered, Root, lower_block};
use crate::scope::lookup::{Found, look_up, mentions};
use crate::sound::Uses;
use crate::{Meaning, SymbolId};

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Linked {
    pub definition: Definition,
    /// The symbol of each word of its vocabulary, and whether it occurs with that meaning.
    pub words: Vec<(SymbolId, bool)>,
}

impl Linked {
    /// The declared names that it mentions, each once.
    pub fn uses(&self) -> impl Iterator<Item = SymbolId> {
        self.words.iter().filter_map(|&(symbol, is_used)| is_used.then_some(symbol))
    }
}

/// Each summary is shared, so that one which an edit leaves alone is compared at once.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct LinkedBlock {
    members: Arc<Vec<Linked>>,
    pub summaries: Summaries,
    pub facts: Facts,
    pub uses: Arc<Uses>,
    /// The symbols that are used outside their own declarations.
    pub used: Vec<SymbolId>,
    /// Of each owner's name, its code and the names in that, so the same in any model and at any
    /// place.
    pub fingerprints: Vec<(Owner, u64)>,
}

#[salsa::tracked]
fn link<'db>(db: &'db dyn Db, request: Request<'db>, block: Block<'db>) -> LinkedBlock {
    let mentions = mentions(db, block);
    let lookup = look_up(db, request, block);
    let mut members = Vec::new();
    let mut summaries = Summaries::default();
    let mut facts = Facts::default();
    let mut uses = Uses::default();
    let mut used = Vec::new();
    let mut fingerprints = Vec::new();
    for (index, lowered) in lower_block(db, request, block).members.iter().enumerate() {
        let role = &lookup.members[index];
        let vocabulary: Vec<_> = lookup.words(mentions, index).collect();
        let linked = link_member(lowered, &vocabulary);
        let words =
            || vocabulary.iter().zip(&linked.words).filter(|(_, word)| word.1).map(|it| it.0);

        let mut hasher = DefaultHasher::new();
        lowered.definition.hash(&mut hasher);
        vocabulary.iter().for_each(|(name, _)| name.hash(&mut hasher));
        let rate = |(_, found): &(_, &Found)| match found.meaning {
            Meaning::Rate { id, .. } => Some(id),
            _ => None,
        };
        let rates: FxHashSet<_> = words().filter_map(rate).collect();
        for defined in &role.defines {
            summaries.add(defined, &linked.definition, &rates);
            facts.add(defined.owner, &linked.definition, &rates);
            uses.add(defined.owner, words().map(|(_, found)| *found), &role.member.symbols);
            let mut hasher = hasher.clone();
            (&defined.name, defined.is_rate).hash(&mut hasher);
            fingerprints.push((defined.owner, hasher.finish()));
        }
        if !role.member.is_ignored {
            let own: FxHashSet<_> = role.member.symbols.iter().collect();
            used.extend(linked.uses().filter(|symbol| !own.contains(symbol)));
        }
        members.push(linked);
    }
    LinkedBlock {
        members: Arc::new(members),
        summaries,
        facts,
        uses: Arc::new(uses),
        used,
        fingerprints,
    }
}

fn link_member(lowered: &Lowered, vocabulary: &[(&Arc<str>, &Found)]) -> Linked {
    let mut words: Vec<_> = vocabulary.iter().map(|(_, found)| (found.symbol, false)).collect();
    for occurrence in &lowered.occurrences {
        if let Some((_, is_used)) = words.get_mut(occurrence.local.index()) {
            *is_used = true;
        }
    }
    let mut definition = lowered.definition.clone();
    let visit = &mut |_, id: &mut u32| *id = id_of(&vocabulary[*id as usize].1.meaning);
    definition.body.renumber(visit);
    definition.specifiers.renumber(visit);
    match &mut definition.root {
        Root::Net(net) => net.renumber(visit),
        Root::Formula(kind, _) => kind.renumber(visit),
        Root::Nothing | Root::Constant { .. } | Root::Process(_) => {}
    }
    Linked { definition, words }
}

fn id_of(meaning: &Meaning) -> u32 {
    match meaning {
        Meaning::Constant(id) | Meaning::Rate { id, .. } => id.0,
        Meaning::Locality(id) => id.0,
        Meaning::Site(id) => id.0,
        Meaning::Action(id) => id.0,
        Meaning::Process(id) => id.0,
        Meaning::Formula(id) | Meaning::Sweep(id) => id.0,
        Meaning::Value | Meaning::Variable(_) => unreachable!("code has no id for these"),
    }
}

pub(crate) fn linked_blocks<'db>(
    db: &'db dyn Db,
    request: Request<'db>,
) -> impl Iterator<Item = &'db LinkedBlock> {
    blocks(db, request).iter().map(move |&block| link(db, request, block))
}

/// For each member.
#[salsa::tracked(no_eq)]
pub(crate) fn linked<'db>(db: &'db dyn Db, request: Request<'db>) -> Chunked<Linked> {
    linked_blocks(db, request).map(|block| block.members.clone()).collect()
}
