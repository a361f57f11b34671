//! Finding things in a tree by offset.

use stoklaim_frontend::{Database, File, Span, TextRange, TextSize};
use stoklaim_syntax::ast::{AstNode, Item};
use stoklaim_syntax::{SyntaxKind, SyntaxNode, SyntaxToken};

/// The token that holds the byte at `offset`.
pub(crate) fn containing(root: &SyntaxNode, offset: TextSize) -> Option<SyntaxToken> {
    let byte = TextRange::at(offset, 1.into());
    root.text_range().contains_range(byte).then(|| root.covering_element(byte).into_token())?
}

/// The token that ends at `offset`, or holds it.
pub(crate) fn left_of(root: &SyntaxNode, offset: TextSize) -> Option<SyntaxToken> {
    containing(root, offset.checked_sub(1.into())?)
}

/// The last token before `offset` that is not a space or a comment.
pub(crate) fn code_before(root: &SyntaxNode, offset: TextSize) -> Option<SyntaxToken> {
    // Going by offsets steps over the empty nodes of missing code, where rowan's `prev_token`
    // stops.
    let earlier = |token: &SyntaxToken| left_of(root, token.text_range().start());
    std::iter::successors(left_of(root, offset), earlier).find(|token| !token.kind().is_trivia())
}

/// The token under the cursor, or else the one just before it.
pub(crate) fn touching(db: &Database, file: File, offset: TextSize) -> Option<SyntaxToken> {
    let root = db.parse(file).syntax();
    containing(&root, offset)
        .into_iter()
        .chain(left_of(&root, offset))
        .find(|token| token.kind() != SyntaxKind::Whitespace)
}

/// The declaration with this span.
pub(crate) fn item(db: &Database, span: Span) -> Option<Item> {
    containing(&db.parse(span.file).syntax(), span.range.start())?
        .parent_ancestors()
        .find_map(Item::cast)
}

/// The number of the line that `span` starts on, from 1.
pub(crate) fn line_number(db: &Database, span: Span) -> usize {
    stoklaim_syntax::line_breaks(&db.text(span.file)[..span.range.start().into()]) + 1
}
