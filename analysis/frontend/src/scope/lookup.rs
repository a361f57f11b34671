//! What the namespace says about the names in one block. When the namespace changes, each block
//! looks again, but only those for which the answer differs go any further.

use std::sync::Arc;

use rowan::NodeOrToken;
use rustc_hash::FxHashMap;
use salsa::plumbing::AsId;
use smallvec::SmallVec;
use stoklaim_model::Owner;
use stoklaim_syntax::SyntaxKind;

use super::{Member, Scope, scope};
use crate::analysis::Request;
use crate::block::{Block, Text, blocks};
use crate::database::Db;
use crate::green::kind_of;
use crate::{Meaning, SymbolId};

#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Mentions {
    /// In order, and each once. Variables are among them, but not the declarations' own names.
    pub names: Vec<Arc<str>>,
    /// For each declaration, the positions of its names, in order.
    by_member: Vec<Vec<usize>>,
}

#[salsa::tracked]
pub(crate) fn mentions<'db>(db: &'db dyn Db, block: Block<'db>) -> Mentions {
    let by_member: Vec<Vec<String>> = block.texts(db).iter().map(names_in).collect();
    let mut names: Vec<&str> = by_member.iter().flatten().map(String::as_str).collect();
    names.sort_unstable();
    names.dedup();
    let positions = |own: &Vec<String>| {
        own.iter().filter_map(|name| names.binary_search(&name.as_str()).ok()).collect()
    };
    let by_member = by_member.iter().map(positions).collect();
    Mentions { names: names.into_iter().map(Arc::from).collect(), by_member }
}

fn names_in(text: &Text) -> Vec<String> {
    let children = text.green.children().filter_map(NodeOrToken::into_node);
    let mut pending: Vec<_> = children.filter(|it| kind_of(it) != SyntaxKind::Name).collect();
    let mut names = Vec::new();
    while let Some(node) = pending.pop() {
        if matches!(kind_of(node), SyntaxKind::Name | SyntaxKind::NameRef) {
            let token = node.children().find_map(NodeOrToken::into_token);
            names.push(token.map(|it| stoklaim_syntax::name_value(it.text())).unwrap_or_default());
        }
        pending.extend(node.children().filter_map(NodeOrToken::into_node));
    }
    names.sort_unstable();
    names.dedup();
    names
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Lookup {
    /// These two are parallel to the names that the block mentions.
    declared: Vec<Option<Found>>,
    pepa_actions: Vec<Option<Found>>,
    pub members: Vec<Role>,
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Found {
    pub symbol: SymbolId,
    pub meaning: Meaning,
    pub arities: SmallVec<[usize; 1]>,
    pub is_pepa_action: bool,
}

/// What a declaration is to its model.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Role {
    pub member: Member,
    /// The declarations of the program that have its code.
    pub defines: SmallVec<[Defined; 1]>,
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Defined {
    pub owner: Owner,
    pub name: Arc<str>,
    pub is_rate: bool,
}

impl Lookup {
    /// The vocabulary of one declaration, each word with its name: the declared
    /// names, in order, and then PEPA's actions, in order.
    pub fn words<'a>(
        &'a self,
        mentions: &'a Mentions,
        member: usize,
    ) -> impl Iterator<Item = (&'a Arc<str>, &'a Found)> {
        [&self.declared, &self.pepa_actions].into_iter().flat_map(move |namespace| {
            let found =
                |&name: &usize| Some((&mentions.names[name], namespace.get(name)?.as_ref()?));
            mentions.by_member[member].iter().filter_map(found)
        })
    }
}

#[salsa::tracked]
pub(crate) fn look_up<'db>(db: &'db dyn Db, request: Request<'db>, block: Block<'db>) -> Lookup {
    let scope = scope(db, request);
    let mentions = mentions(db, block);
    let search = |is_pepa_action| {
        let namespace = if is_pepa_action { &scope.pepa_actions } else { &scope.declared };
        let find = |name| {
            let symbol = *namespace.get(name)?;
            let global = &scope[symbol];
            let (meaning, arities) = (global.meaning.clone(), global.arities.clone());
            Some(Found { symbol, meaning, arities, is_pepa_action })
        };
        if namespace.is_empty() { Vec::new() } else { mentions.names.iter().map(find).collect() }
    };
    let first = first_members(db, request)[&block.as_id()];
    let members = (first..first + mentions.by_member.len()).map(|member| role(scope, member));
    Lookup { declared: search(false), pepa_actions: search(true), members: members.collect() }
}

/// The number of each block's first member, by the block's id.
#[salsa::tracked]
fn first_members<'db>(db: &'db dyn Db, request: Request<'db>) -> FxHashMap<salsa::Id, usize> {
    let mut firsts = FxHashMap::default();
    let mut count = 0;
    for block in blocks(db, request) {
        firsts.insert(block.as_id(), count);
        count += block.texts(db).len();
    }
    firsts
}

fn role(scope: &Scope, index: usize) -> Role {
    let member = scope.members[index].clone();
    let further = member.symbols.iter().skip(1).filter_map(|&it| scope[it].meaning.owner());
    let defined = |owner| {
        let entry = scope.entry(owner).filter(|entry| entry.code == index)?;
        Some(Defined { owner, name: entry.name.clone(), is_rate: entry.is_rate })
    };
    Role { defines: member.owner.into_iter().chain(further).filter_map(defined).collect(), member }
}
