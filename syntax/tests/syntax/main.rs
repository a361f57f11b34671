//! The parsers, the formatter and the decoder, through the crate's public interface.

mod encoding;
mod errors;
mod format;
mod grammar;
mod invariants;
mod limits;
mod properties;
mod reparse;

use stoklaim_syntax::{Language, SyntaxElement, SyntaxNode, parse};

const SAMPLES: [(&str, Language); 2] =
    [(include_str!("sample.sk"), Language::Sk), (include_str!("sample.pepa"), Language::Pepa)];

/// The tree without trivia: each node of several parts in braces, and each keyword in angle quotes.
fn shape(node: &SyntaxNode) -> String {
    let parts: Vec<String> = node
        .children_with_tokens()
        .filter(|child| !child.kind().is_trivia())
        .map(|child| match child {
            SyntaxElement::Node(node) => shape(&node),
            SyntaxElement::Token(token) if token.kind().is_keyword() => {
                format!("‹{}›", token.text())
            }
            SyntaxElement::Token(token) => token.text().to_owned(),
        })
        .collect();
    if parts.len() == 1 {
        parts.concat()
    } else {
        format!("{:?}⟦{}⟧", node.kind(), parts.join(" "))
    }
}

#[track_caller]
fn clean(text: &str, language: Language) -> SyntaxNode {
    let parsed = parse(text, language);
    assert_eq!(parsed.errors(), [], "in {text}");
    parsed.syntax()
}
