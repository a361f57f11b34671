//! What a weighted term is an operand of.

use stoklaim_syntax::SyntaxKind;
use stoklaim_syntax::ast::{self, AstNode};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Operator {
    /// `+` or `sum`
    Choice,
    /// `|` or `par`
    Parallel,
}

/// Looks through brackets and `if`s, which make no operand of their own.
pub(crate) fn operator_around(term: &ast::WeightedTerm) -> Option<Operator> {
    let mut ancestors = term.syntax().ancestors().skip(1);
    let around =
        ancestors.find(|it| !matches!(it.kind(), SyntaxKind::ParenTerm | SyntaxKind::IfTerm));
    match ast::Term::cast(around?)? {
        ast::Term::Choice(_) => Some(Operator::Choice),
        ast::Term::Parallel(_) => Some(Operator::Parallel),
        ast::Term::Replicated(it) if it.is_parallel() => Some(Operator::Parallel),
        ast::Term::Replicated(_) => Some(Operator::Choice),
        _ => None,
    }
}
