//! Finds out what belongs at the cursor, by analysing a copy of the model that has an unknown name
//! there.

use stoklaim_frontend::{
    Database, Edit, Expected, File, Span, Symbol, TextRange, TextSize, apply_edits,
};
use stoklaim_syntax::ast::{self, AstNode};
use stoklaim_syntax::{SyntaxKind, SyntaxToken};

use crate::{SymbolKind, tokens};

const PLACEHOLDER: &str = "completion_placeholder";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Place {
    Declaration,
    Calculus,
    Sort,
    /// A name is being made up.
    NewName,
    /// After the `(` or a `&` of a prefix; a process may start there too unless it `is_certain`.
    Action {
        is_certain: bool,
    },
    /// The start of a node of the net.
    Node,
    /// In an action set.
    Specifier,
    /// The start of what stands between the brackets of `P`.
    Path,
    /// The start of what stands between the brackets of `R`.
    Measure,
    Name(Expected),
    /// After something complete, where only a keyword can follow.
    Continuation,
    /// An earlier mistake hides the place.
    Unknown,
}

pub(super) struct Surroundings {
    pub place: Place,
    pub in_formula: bool,
    /// In the rate of a step, or after its `when`.
    pub in_timing: bool,
    /// The variables in scope, innermost first.
    pub variables: Vec<(String, SymbolKind)>,
}

/// `word` is what has been typed of the name so far.
pub(super) fn surroundings(db: &Database, file: File, word: TextRange) -> Option<Surroundings> {
    // The space keeps it apart from a name that follows at once.
    let touches_name = db.text(file)[word.end().into()..]
        .starts_with(|next: char| next.is_alphanumeric() || next == '_');
    let edit = [Edit::replace(
        Span::new(file, word),
        format!("{PLACEHOLDER}{}", if touches_name { " " } else { "" }),
    )];
    let (variant, copies) = db.variant(file, |file, text| apply_edits(file, text, &edit));
    let span = Span::new(copies.last()?.1, TextRange::at(word.start(), TextSize::of(PLACEHOLDER)));
    let root = variant.parse(span.file).syntax();
    let token =
        tokens::containing(&root, word.start()).filter(|token| token.text_range() == span.range)?;
    let before = tokens::code_before(&root, word.start());
    let place = classify(&token, before.as_ref(), variant.expected_at(span));

    let is_visible = |symbol: &&Symbol| match place {
        Place::Unknown => {
            symbol.binding().is_some()
                && symbol.item.contains(span)
                && symbol.span.range.end() <= word.start()
        }
        _ => symbol.is_in_scope(span),
    };
    let mut variables: Vec<_> = (variant.variables_around(span).iter().filter(is_visible))
        .map(|symbol| (symbol.name.to_string(), SymbolKind::of(&symbol.meaning)))
        .collect();
    variables.reverse();
    let is_formula = |kind| {
        matches!(kind, SyntaxKind::FormulaDecl | SyntaxKind::AssertDecl | SyntaxKind::SweepDecl)
    };
    let in_formula =
        before.is_some_and(|token| token.parent_ancestors().any(|node| is_formula(node.kind())));
    Some(Surroundings { place, in_formula, in_timing: is_in_timing(&token), variables })
}

fn is_in_timing(token: &SyntaxToken) -> bool {
    let mut ancestors = token.parent_ancestors();
    let part =
        ancestors.find(|node| node.parent().is_some_and(|it| it.kind() == SyntaxKind::Prefix));
    part.is_some_and(|part| !ast::Action::can_cast(part.kind()))
}

fn classify(
    token: &SyntaxToken,
    before: Option<&SyntaxToken>,
    expected: Option<Expected>,
) -> Place {
    use SyntaxKind::*;
    let ancestors: Vec<_> = token.parent_ancestors().take(4).map(|node| node.kind()).collect();
    let Some(before) = before.filter(|token| token.kind() != Semicolon) else {
        return Place::Declaration;
    };
    let opened = before.parent().map_or(SourceFile, |node| node.kind());
    let ends_operand = matches!(
        before.kind(),
        Ident
            | Number
            | String
            | RParen
            | RBracket
            | RBrace
            | NilKw
            | TrueKw
            | FalseKw
            | Underscore
    );
    // Only these are followed at once by another operand; elsewhere the parser has assumed a
    // missing keyword.
    let mut ended = before
        .parent_ancestors()
        .take_while(|node| node.text_range().end() == before.text_range().end());
    let leads_on = ended
        .any(|node| matches!(node.kind(), Window | ActionSet | Weight | Environment | NodeRate))
        || opened == ModalExpr;
    match (before.kind(), opened, &ancestors[..]) {
        _ if ends_operand && !leads_on => Place::Continuation,
        (CalculusKw, ..) => Place::Calculus,
        (_, _, [SortRef, ..]) | (Colon, Param | Binder, _) => Place::Sort,
        (_, _, [Name, Range, Ranges, SweepDecl] | [Name, Range, FindExpr, ..])
        | (_, _, [Name, Setting, ..]) => Place::Name(Expected::Override),
        (_, _, [Name, ..]) => Place::NewName,
        (LBracket, ProbabilityExpr, _) => Place::Path,
        (LBracket, RewardExpr, _) => Place::Measure,
        // Until its `>` is typed, a tuple after `F` reads as a time bound.
        (Lt, Window, _) => Place::Name(Expected::Data),
        (_, _, [_, NameExpr, SiteNode, ..]) => Place::Node,
        (_, _, [_, NamedAction, ActionSpec, ..]) => Place::Specifier,
        (_, _, [_, NamedAction, ..]) => Place::Action { is_certain: true },
        (_, _, [_, NameSet, ..]) => Place::Name(Expected::Action),
        (LParen, ParenTerm, _) => Place::Action { is_certain: false },
        _ if let Some(expected) = expected => Place::Name(expected),
        (At, ..) => Place::Name(Expected::Target),

        _ => Place::Unknown,
    }
}
