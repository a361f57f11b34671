//! Whether a space stands between two neighbours on a line.

use crate::SyntaxKind::{self, *};
use crate::ast::{self, AstNode};
use crate::{SyntaxElement, SyntaxNode};

pub(super) fn is_opening(parent: SyntaxKind, kind: SyntaxKind) -> bool {
    matches!(kind, LParen | LBracket | LBrace) || (kind == Lt && has_angles(parent))
}

pub(super) fn is_closing(parent: SyntaxKind, kind: SyntaxKind) -> bool {
    matches!(kind, RParen | RBracket | RBrace) || (kind == Gt && has_angles(parent))
}

fn has_angles(kind: SyntaxKind) -> bool {
    matches!(kind, Tuple | ModalExpr | NameSet)
}

/// `left` and `right` are children of `node`.
pub(super) fn is_spaced(node: &SyntaxNode, left: &SyntaxElement, right: &SyntaxElement) -> bool {
    let parent = node.kind();
    let is_airy = |bracket| match parent {
        ProbabilityExpr | SteadyExpr | RewardExpr => matches!(bracket, LBracket | RBracket),
        ForNode | ReplicatedTerm | QuantifiedExpr | ProcessExpr => true,
        WithExpr | FindExpr | MatchesExpr => true,
        _ => false,
    };
    match (left.kind(), right.kind()) {
        (opening, _) if is_opening(parent, opening) => is_airy(opening),
        (_, closing) if is_closing(parent, closing) => is_airy(closing),
        (_, Comma | Semicolon | Colon | Dot | DotDot | At)
        | (Dot | DotDot | At | Hash | Caret, _) => false,
        (_, ArgList | IndexList | ParamList | Bound | Window | NodeRate) => false,
        (ColonColon, Environment) | (BusyAction | RewardKw | ThroughputKw, _) => false,
        (Percent, Name) => ast::RateDecl::cast(node.clone()).is_some_and(|rate| rate.is_fallback()),
        (Slash, _) | (_, Slash) if is_fraction(node) => false,
        (Bang, _) => left.as_token().is_some_and(|token| token.text() == "not"),
        (Comma | Colon | EventuallyKw | AfterKw | MinKw | MaxKw, _) => true,
        _ => !matches!(
            parent,
            UnaryExpr | StarExpr | NamedAction | Bound | Window | Measure | ArrayTerm
        ),
    }
}

/// A weight such as `[1/3]`.
fn is_fraction(node: &SyntaxNode) -> bool {
    node.parent().is_some_and(|parent| parent.kind() == Weight)
        && node.children().all(|side| side.kind() == Literal)
}
