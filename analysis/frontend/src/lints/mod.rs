//! The warnings that one declaration tells by itself. Their ranges are relative to its start.

mod lone_weight;
mod misleading_if;
mod self_sent_by_name;

use std::cell::OnceCell;

use rowan::TextRange;
use stoklaim_model::{Body, Calculus, ExprId, TermId};
use stoklaim_syntax::ast::AstNode;
use stoklaim_syntax::{SyntaxNode, Tree};

use crate::block::Text;
use crate::lower::Lowered;
use crate::{Diagnostic, File, Span};

/// What a lint reads.
struct Subject<'a> {
    indent: usize,
    file: File,
    calculus: Calculus,
    tree: SyntaxNode,
    lowered: &'a Lowered,
    text: OnceCell<String>,
}

impl Subject<'_> {
    fn body(&self) -> &Body {
        &self.lowered.definition.body
    }

    fn text(&self) -> &str {
        self.text.get_or_init(|| self.tree.to_string())
    }

    fn span(&self, range: TextRange) -> Span {
        Span::new(self.file, range)
    }

    fn expr_span(&self, id: ExprId) -> Span {
        self.span(self.lowered.ranges.exprs[id.index()])
    }

    fn term_span(&self, id: TermId) -> Span {
        self.span(self.lowered.ranges.terms[id.index()])
    }

    /// The innermost node of this kind around `span`.
    fn node_at<Node: AstNode<Language = Tree>>(&self, span: Span) -> Option<Node> {
        self.tree.covering_element(span.range).ancestors().find_map(Node::cast)
    }
}

pub(crate) fn lint(
    file: File,
    calculus: Calculus,
    text: &Text,
    lowered: &Lowered,
) -> Vec<Diagnostic> {
    let tree = text.syntax();
    let subject =
        Subject { file, calculus, indent: text.indent, tree, lowered, text: OnceCell::new() };
    let mut diagnostics = Vec::new();
    self_sent_by_name::check(&subject, &mut diagnostics);
    lone_weight::check(&subject, &mut diagnostics);
    misleading_if::check(&subject, &mut diagnostics);
    diagnostics
}
