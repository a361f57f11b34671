//! A file as a list of declarations, in blocks of some dozens.
//!
//! Nothing in a block knows where it stands, so typing above it leaves it unchanged, and with it
//! every query on it. All ranges that those return are relative to a declaration's start. Only the
//! [`SourceMap`](crate::SourceMap) adds the [`spans`] at which the declarations stand now.
//!
//! After each edit salsa looks at every query that a model rests on, at about half a microsecond
//! each. With one for each step and each of 20,000 declarations, that alone took 60 ms. So only the
//! costly step, lowering, is a query on one [declaration](crate::declaration). The cheap steps
//! before and after it are queries on a block.
//!
//! A block starts at each declaration whose keyword and name have a certain hash. Adding or
//! removing a declaration therefore changes only its own block.

use std::hash::BuildHasher;

use rowan::{GreenNode, GreenNodeData, TextRange};
use rustc_hash::FxBuildHasher;
use stoklaim_model::Calculus;
use stoklaim_syntax::{SyntaxKind, SyntaxNode};

use crate::analysis::Request;
use crate::damage::damage;
use crate::database::Db;
use crate::green::{green_root, items, kind_of};
use crate::project::{parse, project};
use crate::{File, Span};

const MEAN_LENGTH: u64 = 64;
/// Counting further would be quadratic in a file that is one line.
const WIDEST_INDENT: usize = 200;

#[salsa::tracked]
pub(crate) struct Block<'db> {
    #[returns(copy)]
    pub file: File,
    #[returns(copy)]
    pub calculus: Calculus,
    /// The hash that it starts at.
    head: u64,
    #[tracked]
    pub texts: Vec<Text>,
}

/// One declaration as it is written.
#[derive(Clone, Debug)]
pub(crate) struct Text {
    pub form: Form,
    pub green: GreenNode,
    /// It has a syntax error, so its code may not be what was meant.
    pub is_garbled: bool,
    /// The text after its `;` may have been meant as a part of it.
    pub is_cut_short: bool,
    /// How many characters precede it on its line, up to `WIDEST_INDENT`.
    pub indent: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Form {
    /// A declaration in a file.
    Item(SyntaxKind),
    /// The value of a `--const`.
    Override,
    /// A `--formula`.
    Question,
}

impl PartialEq for Text {
    fn eq(&self, other: &Text) -> bool {
        // An edit leaves most nodes the very same, but rowan would compare them in depth.
        let is_same_node = std::ptr::eq::<GreenNodeData>(&*self.green, &*other.green);
        let setting = |text: &Text| (text.form, text.is_garbled, text.is_cut_short, text.indent);
        setting(self) == setting(other) && (is_same_node || self.green == other.green)
    }
}

impl Eq for Text {}

impl Text {
    /// A tree of its own, which starts at offset 0.
    pub fn syntax(&self) -> SyntaxNode {
        SyntaxNode::new_root(self.green.clone())
    }
}

/// The blocks of a file, and where each of their declarations stands.
#[salsa::tracked]
struct Split<'db> {
    #[tracked]
    blocks: Vec<Block<'db>>,
    #[tracked]
    ranges: Vec<TextRange>,
}

#[salsa::tracked(returns(copy))]
fn split<'db>(db: &'db dyn Db, file: File, calculus: Calculus) -> Split<'db> {
    let root = green_root(parse(db, file, calculus));
    let damage = damage(db, file, calculus);
    let source = file.text(db);
    let mut blocks = Vec::new();
    let mut ranges = Vec::new();
    let mut head = 0;
    let mut texts = Vec::new();
    for (item, range) in items(&root) {
        let hash = hash_of_head(&source[range]);
        if hash.is_multiple_of(MEAN_LENGTH) {
            blocks.push(Block::new(db, file, calculus, head, std::mem::take(&mut texts)));
            head = hash;
        }
        let before = source[..range.start().into()].chars().rev().take(WIDEST_INDENT);
        texts.push(Text {
            form: Form::Item(kind_of(item)),
            green: item.to_owned(),
            is_garbled: damage.covers(range),
            is_cut_short: damage.cuts_short(range),
            indent: before.take_while(|it| !matches!(it, '\n' | '\r')).count(),
        });
        ranges.push(range);
    }
    blocks.push(Block::new(db, file, calculus, head, texts));
    Split::new(db, blocks, ranges)
}

/// Of the keyword and the name.
fn hash_of_head(declaration: &str) -> u64 {
    let end = declaration.bytes().position(|byte| matches!(byte, b'=' | b';' | b'(' | b','));
    FxBuildHasher.hash_one(declaration[..end.unwrap_or(declaration.len())].trim_end())
}

/// The blocks of a model: those of its files, imports first, and then one for each argument. Other
/// queries number the declarations in them from 0, and call them members.
#[salsa::tracked]
pub(crate) fn blocks<'db>(db: &'db dyn Db, request: Request<'db>) -> Vec<Block<'db>> {
    let project = project(db, request.root(db));
    let mut blocks = Vec::new();
    for &file in &project.files {
        blocks.extend(split(db, file, project.calculus).blocks(db));
    }
    let overrides = request.constants(db).iter().map(|(_, file)| (*file, Form::Override));
    let questions = request.formulas(db).iter().map(|file| (*file, Form::Question));
    for (file, form) in overrides.chain(questions) {
        let parse = parse(db, file, project.calculus);
        let is_garbled = !parse.errors().is_empty();
        let text =
            Text { form, green: green_root(parse), is_garbled, is_cut_short: false, indent: 0 };
        blocks.push(Block::new(db, file, project.calculus, 0, vec![text]));
    }
    blocks
}

/// Where each member stands.
pub(crate) fn spans(db: &dyn Db, request: Request) -> Vec<Span> {
    let project = project(db, request.root(db));
    let mut spans = Vec::new();
    for &file in &project.files {
        let ranges = split(db, file, project.calculus).ranges(db);
        spans.extend(ranges.iter().map(|&range| Span::new(file, range)));
    }
    for file in request.arguments(db) {
        spans.push(Span::new(file, parse(db, file, project.calculus).syntax().text_range()));
    }
    spans
}
