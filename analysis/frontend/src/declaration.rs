//! A file as a list of declarations, each of which salsa follows by itself.
//!
//! A [`Declaration`] is known by its kind and its first name, and holds its own piece of the tree.
//! It does not know where it stands, so typing above it leaves it unchanged, and with it every
//! query on it. All ranges that such a query returns are relative to the declaration's start. Only
//! the [`SourceMap`](crate::SourceMap) adds the [`ranges`] at which the declarations stand now.

use rowan::{
    GreenNode, GreenNodeData, GreenToken, Language as _, NodeOrToken, TextRange, TextSize,
};
use stoklaim_model::Calculus;
use stoklaim_syntax::ast::{AstNode, Item};
use stoklaim_syntax::{Parse, SyntaxKind, SyntaxNode, Tree};

use crate::File;
use crate::analysis::Request;
use crate::damage::damage;
use crate::database::Db;
use crate::project::{parse, project};

#[salsa::tracked]
pub(crate) struct Declaration<'db> {
    #[returns(copy)]
    pub file: File,
    #[returns(copy)]
    pub calculus: Calculus,
    #[returns(copy)]
    pub form: Form,
    first_name: Option<GreenToken>,
    #[tracked]
    pub text: Text,
    /// How many characters precede it on its line, up to `WIDEST_INDENT`.
    #[tracked]
    #[returns(copy)]
    pub indent: usize,
}

/// Counting further would be quadratic in a file that is one line.
const WIDEST_INDENT: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Form {
    /// A declaration in a file.
    Item(SyntaxKind),
    /// The value of a `--const`.
    Override,
    /// A `--formula`.
    Question,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Text {
    pub green: GreenNode,
    /// It has a syntax error, so its code may not be what was meant.
    pub is_garbled: bool,
}

impl<'db> Declaration<'db> {
    /// A tree of its own, which starts at offset 0.
    pub fn syntax(self, db: &'db dyn Db) -> SyntaxNode {
        SyntaxNode::new_root(self.text(db).green.clone())
    }
}

pub(crate) fn kind_of(node: &GreenNodeData) -> SyntaxKind {
    Tree::kind_from_raw(node.kind())
}

/// The nodes directly under the root, with their ranges. This and the other walks that every edit
/// repeats use the green tree, which needs no allocation.
pub(crate) fn top_level(root: &GreenNodeData) -> impl Iterator<Item = (&GreenNodeData, TextRange)> {
    let mut end = TextSize::new(0);
    root.children().filter_map(move |child| {
        let range = TextRange::at(end, child.text_len());
        end = range.end();
        Some((child.into_node()?, range))
    })
}

pub(crate) fn items(root: &GreenNodeData) -> impl Iterator<Item = (&GreenNodeData, TextRange)> {
    top_level(root).filter(|(node, _)| Item::can_cast(kind_of(node)))
}

pub(crate) fn green_root(parse: &Parse) -> GreenNode {
    parse.syntax().green().into_owned()
}

fn first_name(item: &GreenNodeData) -> Option<GreenToken> {
    let mut nodes = item.children().filter_map(NodeOrToken::into_node);
    let name = nodes.find(|node| kind_of(node) == SyntaxKind::Name)?;
    Some(name.children().next()?.into_token()?.to_owned())
}

#[salsa::tracked]
fn declarations<'db>(db: &'db dyn Db, file: File, calculus: Calculus) -> Vec<Declaration<'db>> {
    let root = green_root(parse(db, file, calculus));
    let damage = damage(db, file, calculus);
    let source = file.text(db);
    let declare = |(item, range): (&GreenNodeData, TextRange)| {
        let text = Text { green: item.to_owned(), is_garbled: damage.covers(range) };
        let before = source[..range.start().into()].chars().rev().take(WIDEST_INDENT);
        let indent = before.take_while(|it| !matches!(it, '\n' | '\r')).count();
        let form = Form::Item(kind_of(item));
        Declaration::new(db, file, calculus, form, first_name(item), text, indent)
    };
    items(&root).map(declare).collect()
}

/// The declarations of a model: those of its files, imports first, and then its arguments. Other
/// queries call a position in this list a member.
#[salsa::tracked]
pub(crate) fn roster<'db>(db: &'db dyn Db, request: Request<'db>) -> Vec<Declaration<'db>> {
    let (files, calculus) = files_and_calculus(db, request.root(db));
    let mut roster = Vec::new();
    for &file in files {
        roster.extend(declarations(db, file, *calculus));
    }
    let overrides = request.constants(db).iter().map(|(_, file)| (*file, Form::Override));
    let questions = request.formulas(db).iter().map(|file| (*file, Form::Question));
    for (file, form) in overrides.chain(questions) {
        let parse = parse(db, file, *calculus);
        let text = Text { green: green_root(parse), is_garbled: !parse.errors().is_empty() };
        roster.push(Declaration::new(db, file, *calculus, form, None, text, 0));
    }
    roster
}

/// The part of a project that has no spans.
#[salsa::tracked]
pub(crate) fn files_and_calculus(db: &dyn Db, root: File) -> (Vec<File>, Calculus) {
    let project = project(db, root);
    (project.files.clone(), project.calculus)
}

/// Where each member of the [`roster`] stands.
pub(crate) fn ranges(db: &dyn Db, request: Request) -> Vec<(File, TextRange)> {
    let (files, calculus) = files_and_calculus(db, request.root(db));
    let mut ranges = Vec::new();
    for &file in files {
        let root = green_root(parse(db, file, *calculus));
        ranges.extend(items(&root).map(|(_, range)| (file, range)));
    }
    for file in request.arguments(db) {
        ranges.push((file, parse(db, file, *calculus).syntax().text_range()));
    }
    ranges
}
