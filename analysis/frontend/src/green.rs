//! Walks over the green tree. Unlike the typed tree it needs no allocation, which matters for what
//! every edit repeats.

use rowan::{GreenNode, GreenNodeData, Language as _, TextRange, TextSize};
use stoklaim_syntax::ast::{AstNode, Item};
use stoklaim_syntax::{Parse, SyntaxKind, Tree};

pub(crate) fn green_root(parse: &Parse) -> GreenNode {
    parse.syntax().green().into_owned()
}

pub(crate) fn kind_of(node: &GreenNodeData) -> SyntaxKind {
    Tree::kind_from_raw(node.kind())
}

/// The nodes directly under the root, with their ranges.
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
