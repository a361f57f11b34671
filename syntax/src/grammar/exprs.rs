//! Expressions, fields, atoms and ranges.

use rowan::TextRange;

use super::lookahead::{
    at_if, at_matches, at_name, at_replicator, is_order, only_starts_operand, starts_operand,
};
use super::{actions, arithmetic, design, name, number, queries, terms};
use crate::SyntaxKind as K;
use crate::lexer::is_prime;
use crate::parser::{Context, Parser};
use crate::{Atoms, FUNCTIONS, SORTS, SyntaxError};

pub(super) fn expr(p: &mut Parser) {
    // `=>` groups to the right; a loop spares a long chain the stack.
    let mut premises = Vec::new();
    loop {
        let mark = p.mark();
        connected(p, "or", &[K::Pipe, K::PipePipe], |p| connected(p, "and", &[K::Amp], unary));
        if p.at(K::Arrow) {
            let error = p.error("`->` consumes an atom, such as `<GO>@home`; implication is `=>`");
            p.report(error.replace("=>"));
        } else if !p.at(K::FatArrow) {
            break;
        }
        p.bump_as(K::FatArrow);
        premises.push(mark);
        p.check_chain(premises.len());
    }
    if p.at(K::Question) {
        p.report(
            p.error("there is no `? :` operator").help("write `if condition then this else that`"),
        );
    }
    for mark in premises.into_iter().rev() {
        p.wrap(mark, K::BinaryExpr);
    }
}

fn connected(p: &mut Parser, word: &str, symbols: &[K], operand: impl Fn(&mut Parser)) {
    let mark = p.mark();
    operand(p);
    while symbols.iter().any(|&symbol| p.eat(symbol)) || p.eat_word(word, symbols[0]) {
        operand(p);
        p.wrap(mark, K::BinaryExpr);
    }
}

fn unary(p: &mut Parser) {
    let mark = p.mark();
    let kind = if p.eat(K::Bang) || (only_starts_operand(p, 1) && p.eat_word("not", K::Bang)) {
        K::UnaryExpr
    } else if modality(p) {
        K::ModalExpr
    } else {
        queries::refuse_label(p);
        let is_function = p.nth(1) == K::LParen && FUNCTIONS.contains(&p.nth_text(0));
        let is_atom = match arith(p) {
            K::AtomExpr => Some(true),
            K::NameExpr if !is_function => None,
            _ => Some(false),
        };
        if !arrow(p, is_atom) {
            if comparison(p) {
                p.wrap(mark, K::BinaryExpr);
            }
            return;
        }
        K::SpatialExpr
    };
    p.nested(unary);
    p.wrap(mark, kind);
}

fn modality(p: &mut Parser) -> bool {
    let (close, text) = match (p.current(), p.nth(1)) {
        (K::LBracket, K::LBrace) => (K::RBracket, "`]`"),
        // `<{P | Q}>@i` is a tuple that holds a process.
        (K::Lt, K::LBrace)
            if p.after_brackets(1)
                .is_none_or(|n| p.nth(n) != K::Comma && p.nth(n + 1) != K::At) =>
        {
            (K::Gt, "`>`")
        }
        _ => return false,
    };
    p.bump();
    actions::set(p);
    p.expect(close, text);
    true
}

/// Takes `->` or `<-` after an atom. For a bare name, `is_atom` is `None`: the calculus decides.
fn arrow(p: &mut Parser, is_atom: Option<bool>) -> bool {
    if is_atom == Some(false) {
        return false;
    }
    if p.nth_text(0) != "<" || p.nth(1) != K::Minus || !p.is_joined(1) {
        return p.eat(K::Arrow) || p.eat(K::LeftArrow);
    }
    let is_arrow = is_atom.or(p.atoms.map(|atoms| atoms == Atoms::Bare)).unwrap_or_else(|| {
        p.guessed_atoms = true;
        !p.is_joined(2) || !matches!(p.nth(2), K::Number | K::Ident | K::LParen)
    });
    if is_arrow {
        p.bump_joined(2, K::LeftArrow);
    }
    is_arrow
}

fn at_comparison(p: &Parser) -> bool {
    let closes_tuple = p.context.tuple && p.at(K::Gt) && !starts_operand(p, 1);
    (is_order(p.current()) || matches!(p.current(), K::EqEq | K::NotEq)) && !closes_tuple
}

/// The operator and the right side of a comparison, if they are there.
fn comparison(p: &mut Parser) -> bool {
    let meant = match (p.current(), p.nth(1)) {
        (K::Lt, K::Gt) => Some(("!=", K::NotEq)),
        (K::Eq, K::Lt) => Some(("<=", K::LtEq)),
        _ => None,
    };
    if let Some((text, kind)) = meant.filter(|_| p.is_joined(1)) {
        let range = p.nth_range(0).cover(p.nth_range(1));
        p.report(
            SyntaxError::new(range, format!("this comparison is written `{text}`")).replace(text),
        );
        p.bump_joined(2, kind);
    } else if p.at(K::Eq) {
        p.report(p.error("equality is written `==`").replace("=="));
        p.bump_as(K::EqEq);
    } else if at_comparison(p) {
        p.bump();
    } else {
        return false;
    }
    arith(p);
    if at_comparison(p) {
        p.report(
            p.error("comparisons cannot be chained")
                .help("join them with `&`, as in `a < b & b < c`"),
        );
    }
    true
}

pub(super) fn arith(p: &mut Parser) -> K {
    arithmetic(p, &primary)
}

fn primary(p: &mut Parser) -> K {
    let mark = p.mark();
    let quantifiers = [("forall", K::ForallKw), ("exists", K::ExistsKw), ("sum", K::SumKw)];
    if let Some((_, keyword)) = quantifiers.into_iter().find(|(word, _)| at_matches(p, word)) {
        p.bump_as(keyword);
        p.with(Context::default(), |p| operand(p, true));
        p.bracketed(K::LBrace, false, expr);
        return p.wrap(mark, K::MatchesExpr);
    }
    if let Some((word, keyword)) = quantifiers.into_iter().find(|(word, _)| at_replicator(p, word))
    {
        p.bump_word(word, keyword);
        ranges(p);
        p.bracketed(K::LBrace, false, expr);
        return p.wrap(mark, K::QuantifiedExpr);
    }
    if let Some(kind) = design::question(p).or_else(|| queries::query(p)) {
        return kind;
    }
    operand(p, false)
}

/// A literal, a name, an atom or brackets. `is_atom` if nothing else can stand here.
fn operand(p: &mut Parser, is_atom: bool) -> K {
    let mark = p.mark();
    let binds_thread =
        matches!(p.nth(1), K::Bang | K::Question) && p.nth(2) == K::Ident && p.nth(3) == K::RParen;
    let subject = match p.current() {
        _ if at_if(p) => return p.node(K::IfExpr, conditional),
        K::Number => return number(p),
        K::Ident if p.atoms == Some(Atoms::Located) && p.nth_text(0).starts_with(is_prime) => {
            let string = format!("\"{}\"", p.nth_text(0).trim_matches(is_prime));
            return p.node(K::Literal, |p| {
                p.bump_instead(K::String, &string, "a string needs double quotes")
            });
        }
        K::String | K::TrueKw | K::FalseKw => return p.leaf(K::Literal),
        K::LParen if binds_thread && (is_atom || matches!(p.nth(4), K::At | K::Arrow)) => {
            p.bracketed(K::LParen, false, |p| binder(p, false));
            K::Binder
        }
        K::LParen => return parenthesised(p),
        K::Lt => tuple(p),
        K::NilKw => p.node(K::ProcessExpr, |p| _ = p.leaf(K::NilTerm)),
        K::Ident
            if p.nth_text(0) == "throughput"
                && p.nth(1) == K::LBrace
                && p.previous() != K::DotDot =>
        {
            p.bump_as(K::ThroughputKw);
            actions::set(p);
            return p.wrap(mark, K::ThroughputExpr);
        }
        K::Ident if at_name(p) => p.node(K::NameExpr, |p| {
            p.leaf(K::NameRef);
            if p.at(K::LParen) { arguments(p) } else { indices(p) }
        }),
        _ => return p.missing(K::MissingExpr, "an expression"),
    };
    if p.eat(K::At) {
        site(p);
    } else if subject == K::Tuple {
        let error = p.expectation("`@` and the site of the tuple").help("write `@_` for any site");
        p.report(error.edit(p.gap(), if p.at(K::Ident) && p.is_joined(0) { "@" } else { "@_" }));
    } else if subject != K::Binder {
        return subject;
    }
    p.wrap(mark, K::AtomExpr)
}

pub(super) fn parenthesised(p: &mut Parser) -> K {
    p.node(K::ParenExpr, |p| p.bracketed(K::LParen, false, expr))
}

fn conditional(p: &mut Parser) {
    p.bump_word("if", K::IfKw);
    p.with(Context { tuple: false, query: false, ..p.context }, |p| {
        expr(p);
        p.expect_word("then", K::ThenKw);
        expr(p);
    });
    if !p.eat_word("else", K::ElseKw) {
        p.report(p.expectation("`else`").help("an `if` that gives a value needs both branches"));
    }
    p.with(Context { query: false, ..p.context }, expr);
}

fn indices(p: &mut Parser) {
    if !p.at(K::LBracket) || p.nth(1) == K::LBrace {
        return;
    }
    if !p.is_joined(0) {
        let space = TextRange::new(p.last_range().end(), p.nth_range(0).start());
        let error = p.error("no space may come between a site's name and its `[`");
        p.report(error.help("remove the space").edit(space, ""));
    }
    p.node(K::IndexList, |p| p.bracketed(K::LBracket, true, |p| p.separated(expr)));
}

pub(super) fn place(p: &mut Parser) {
    if !p.at(K::Ident) {
        p.missing(K::MissingExpr, "a site or a locality");
        return;
    }
    p.node(K::NameExpr, |p| {
        p.leaf(K::NameRef);
        indices(p);
    });
}

/// A place, `_` or a binder.
pub(super) fn site(p: &mut Parser) {
    match p.current() {
        K::Underscore => _ = p.leaf(K::Wildcard),
        K::Bang | K::Question => binder(p, false),
        _ => place(p),
    }
}

/// The `!` of a binder.
pub(super) fn bang(p: &mut Parser) {
    if p.at(K::Question) {
        p.bump_instead(K::Bang, "!", "a binder is written with `!`, not `?`")
    } else {
        p.bump()
    }
}

fn binder(p: &mut Parser, may_have_sort: bool) {
    p.node(K::Binder, |p| {
        bang(p);
        name(p, K::Name, "a name to bind");
        if may_have_sort {
            sort(p);
        }
    });
}

/// The `: sort` of a binder or a parameter, if it is there.
pub(super) fn sort(p: &mut Parser) {
    if !p.eat(K::Colon) {
        return;
    }
    let error = p
        .expectation("a sort")
        .help("the sorts are `number`, `bool`, `symbol`, `locality` and `process`");
    if !p.at(K::Ident) {
        return p.report(error);
    }
    if !SORTS.contains(&p.nth_text(0)) {
        let meant = match p.nth_text(0).to_lowercase().as_str() {
            "int" | "integer" | "real" | "float" | "double" | "num" | "nat" => Some("number"),
            "boolean" => Some("bool"),
            "string" | "value" => Some("symbol"),
            "loc" | "site" => Some("locality"),
            "proc" => Some("process"),
            word => SORTS.into_iter().find(|sort| *sort == word),
        };
        p.report(if let Some(meant) = meant { error.replace(meant) } else { error });
    }
    p.leaf(K::SortRef);
}

pub(super) fn arguments(p: &mut Parser) {
    p.node(K::ArgList, |p| p.bracketed(K::LParen, true, |p| p.separated(argument)));
}

fn argument(p: &mut Parser) {
    let (mark, first) = (p.mark(), p.nth_range(0));
    field(p);
    if at_comparison(p) && starts_operand(p, 1) {
        p.bump();
        arith(p);
        p.wrap(mark, K::BinaryExpr);
        let range = p.range_since(first);
        let error = SyntaxError::new(range, "a comparison needs its own brackets here");
        p.report(error.replace(format!("({})", p.source(range))));
    }
}

pub(super) fn tuple(p: &mut Parser) -> K {
    p.node(K::Tuple, |p| {
        p.bump();
        p.with(Context { list: true, tuple: true, query: false }, |p| p.separated(field));
        p.expect(K::Gt, "`,` or `>`");
    })
}

pub(super) fn field(p: &mut Parser) {
    p.with(Context { query: false, ..p.context }, |p| match p.current() {
        K::Underscore => _ = p.leaf(K::Wildcard),
        K::Bang | K::Question => binder(p, true),
        K::Star => {
            p.node(K::StarExpr, |p| {
                p.bump();
                datum(p);
            });
        }
        _ => datum(p),
    });
}

fn datum(p: &mut Parser) {
    if p.at(K::LBrace) {
        p.node(K::ProcessExpr, |p| p.bracketed(K::LBrace, false, terms::process));
    } else {
        arith(p);
    }
}

pub(super) fn ranges(p: &mut Parser) {
    p.node(K::Ranges, |p| {
        p.separated(|p| _ = p.node(K::Range, range));
        guard(p);
    });
}

pub(super) fn range_variable(p: &mut Parser) {
    name(p, K::Name, "a range, such as `i in 1..N`");
    if p.at(K::Eq) {
        p.bump_instead(K::InKw, "in", "a range is written `i in 1..N`");
    } else {
        p.expect_word("in", K::InKw);
    }
}

fn range(p: &mut Parser) {
    range_variable(p);
    domain(p);
}

pub(super) fn domain(p: &mut Parser) {
    if p.at(K::LBracket) {
        // No fix, since `[2, 5]` is a list to some and an interval to others.
        let error = p.error("a range is not written in square brackets");
        p.report(
            error.help(
                "write `{2, 5}` for just these values, or `2..5` for all from one to the other",
            ),
        );
    }
    if matches!(p.current(), K::LBrace | K::LBracket) {
        p.node(K::ListRange, |p| p.bracketed(p.current(), true, |p| p.separated(expr)));
        return;
    }
    p.node(K::StepRange, |p| {
        arith(p);
        p.expect(K::DotDot, "`..`");
        arith(p);
        if p.eat_word("step", K::StepKw) {
            arith(p);
        }
    });
}

/// `if condition`, if it is there.
pub(super) fn guard(p: &mut Parser) {
    if p.nth_is_word(0, "if") {
        p.node(K::Guard, |p| {
            p.bump_word("if", K::IfKw);
            expr(p);
        });
    }
}
