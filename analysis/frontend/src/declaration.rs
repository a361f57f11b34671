//! One declaration, with all that lowering needs to know of the others.
//!
//! A [`Declaration`] is known by its kind and its first name. It holds its own piece of the tree
//! and its vocabulary: what kind of thing each of its names is. It does not hold the ids of those
//! things, which change whenever a declaration is added above them. So it is lowered again only if
//! it is edited, or if one of its names comes to mean another kind of thing.

use std::sync::Arc;

use rowan::{GreenToken, NodeOrToken};
use smallvec::SmallVec;
use stoklaim_model::{
    ActionNameId, Calculus, ConstantId, FormulaId, LocalityId, ProcessId, SiteNameId,
};
use stoklaim_syntax::SyntaxKind;

use crate::analysis::Request;
use crate::block::{Block, Form, Text};
use crate::database::Db;
use crate::green::kind_of;
use crate::scope::lookup::{look_up, mentions};
use crate::{File, Meaning};

/// As part of one model: a library's declaration may mean something else to each importer.
#[salsa::tracked]
pub(crate) struct Declaration<'db> {
    #[returns(copy)]
    pub file: File,
    #[returns(copy)]
    pub calculus: Calculus,
    form: Form,
    first_name: Option<GreenToken>,
    #[tracked]
    pub source: Source,
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Source {
    pub text: Text,
    pub vocabulary: Vec<Word>,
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

#[salsa::tracked]
pub(crate) fn declarations<'db>(
    db: &'db dyn Db,
    request: Request<'db>,
    block: Block<'db>,
) -> Vec<Declaration<'db>> {
    let mentions = mentions(db, block);
    let lookup = look_up(db, request, block);
    let declare = |(member, text): (usize, &Text)| {
        let words = lookup.words(mentions, member).zip(0..).map(|((name, found), position)| Word {
            name: name.clone(),
            meaning: with_id(&found.meaning, position),
            arities: found.arities.clone(),
            is_pepa_action: found.is_pepa_action,
        });
        let source = Source { text: text.clone(), vocabulary: words.collect() };
        Declaration::new(
            db,
            block.file(db),
            block.calculus(db),
            text.form,
            first_name(text),
            source,
        )
    };
    block.texts(db).iter().enumerate().map(declare).collect()
}

fn first_name(text: &Text) -> Option<GreenToken> {
    let mut nodes = text.green.children().filter_map(NodeOrToken::into_node);
    let name = nodes.find(|node| kind_of(node) == SyntaxKind::Name)?;
    Some(name.children().next()?.into_token()?.to_owned())
}

fn with_id(meaning: &Meaning, id: u32) -> Meaning {
    match *meaning {
        Meaning::Constant(_) => Meaning::Constant(ConstantId(id)),
        Meaning::Rate { is_shared, .. } => Meaning::Rate { id: ConstantId(id), is_shared },
        Meaning::Locality(_) => Meaning::Locality(LocalityId(id)),
        Meaning::Site(_) => Meaning::Site(SiteNameId(id)),
        Meaning::Action(_) => Meaning::Action(ActionNameId(id)),
        Meaning::Process(_) => Meaning::Process(ProcessId(id)),
        Meaning::Formula(_) => Meaning::Formula(FormulaId(id)),
        Meaning::Sweep(_) => Meaning::Sweep(FormulaId(id)),
        Meaning::Value | Meaning::Variable(_) => meaning.clone(),
    }
}
