//! The comments that document a declaration.

use rowan::Direction;

use crate::{SyntaxElement, SyntaxKind, SyntaxNode, SyntaxToken};

pub(crate) fn of(item: &SyntaxNode) -> Option<String> {
    let comments = comments(item);
    let lines: Vec<&str> = comments.iter().flat_map(|comment| content(comment.text())).collect();
    Some(lines.join("\n").trim().to_owned()).filter(|text| !text.is_empty())
}

pub(crate) fn comments(item: &SyntaxNode) -> Vec<SyntaxToken> {
    let mut comments: Vec<SyntaxToken> = trivia(item, Direction::Prev)
        .take_while(|token| line_breaks(token) < 2)
        .filter(|token| token.kind() == SyntaxKind::Comment)
        .take_while(|comment| !follows_code(comment))
        .collect();
    comments.reverse();
    let after = trivia(item, Direction::Next).take_while(|token| line_breaks(token) == 0);
    comments.extend(after.filter(|token| token.kind() == SyntaxKind::Comment));
    comments
}

fn trivia(item: &SyntaxNode, direction: Direction) -> impl Iterator<Item = SyntaxToken> {
    let siblings = item.siblings_with_tokens(direction).skip(1);
    siblings.map_while(SyntaxElement::into_token).take_while(|token| token.kind().is_trivia())
}

fn line_breaks(token: &SyntaxToken) -> usize {
    if token.kind() == SyntaxKind::Whitespace { crate::line_breaks(token.text()) } else { 0 }
}

/// Such a comment belongs to the declaration before it.
fn follows_code(comment: &SyntaxToken) -> bool {
    comment
        .siblings_with_tokens(Direction::Prev)
        .take_while(|element| element.as_token().is_none_or(|token| line_breaks(token) == 0))
        .any(|element| !element.kind().is_trivia())
}

fn content(comment: &str) -> Vec<&str> {
    match comment.strip_prefix("/*") {
        Some(block) => {
            let lines = block.trim_end_matches("*/").lines().flat_map(|line| line.split('\r'));
            lines.map(|line| line.trim().trim_start_matches('*').trim_start()).collect()
        }
        None => vec![comment.trim_start_matches(['/', '%']).trim()],
    }
}
