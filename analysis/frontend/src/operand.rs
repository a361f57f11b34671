//! What a weighted term is an operand of.

use stoklaim_syntax::ast::{self, AstNode};
use stoklaim_syntax::{SyntaxKind, SyntaxNode};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Operator {
    /// `+` or `sum`
    Choice,
    /// `|` or `par`
    Parallel,
}

/// Looks through brackets and `if`s, which make no operand of their own.
pub(crate) fn node_around(term: &ast::WeightedTerm) -> Option<SyntaxNode> {
    let mut ancestors = term.syntax().ancestors().skip(1);
    ancestors.find(|it| !matches!(it.kind(), SyntaxKind::ParenTerm | SyntaxKind::IfTerm))
}

pub(crate) fn operator_around(term: &ast::WeightedTerm) -> Option<Operator> {
    match ast::Term::cast(node_around(term)?)? {
        ast::Term::Choice(_) => Some(Operator::Choice),
        ast::Term::Parallel(_) => Some(Operator::Parallel),
        ast::Term::Replicated(it) if it.is_parallel() => Some(Operator::Parallel),
        ast::Term::Replicated(_) => Some(Operator::Choice),
        _ => None,
    }
}
