//! Recursive descent over both languages. A function that returns a kind returns that of the node
//! it made.

mod actions;
mod design;
mod exprs;
mod items;
mod lookahead;
mod nets;
mod pepa;
mod queries;
mod terms;
mod timing;

pub(crate) use items::file as sk_file;
pub(crate) use pepa::file as pepa_file;

use crate::SyntaxError;
use crate::SyntaxKind as K;
use crate::parser::Parser;

pub(crate) fn lone_expression(p: &mut Parser) {
    p.pair_brackets();
    p.start_item();
    exprs::expr(p);
    p.eat(K::Semicolon);
    if !p.at(K::Eof) {
        p.expected("an operator or the end of the expression");
    }
    p.skip_item();
}

/// A `Name` or a `NameRef`.
fn name(p: &mut Parser, kind: K, what: &str) {
    if p.at(K::Ident) {
        p.leaf(kind);
    } else if p.nth_text(0).starts_with(char::is_alphabetic) {
        p.report(
            p.error(format!("`{}` is a reserved word", p.nth_text(0))).help("choose another name"),
        );
        p.skip(1);
    } else {
        p.expected(what);
    }
}

fn number(p: &mut Parser) -> K {
    p.node(K::Literal, |p| {
        let comma =
            p.nth(1) == K::Comma && p.nth(2) == K::Number && p.is_joined(1) && p.is_joined(2);
        if !comma || p.context.list {
            return p.bump();
        }
        let error = SyntaxError::new(
            p.nth_range(0).cover(p.nth_range(2)),
            "a number has a decimal point, not a comma",
        );
        let (whole, fraction) = (p.nth_text(0), p.nth_text(2));
        // `1,000` may as well be a thousand.
        let groups = fraction.len() == 3 && whole != "0";
        p.slip(if groups || whole.contains('.') || fraction.contains('.') {
            error.help("write a point before the decimals, and nothing between thousands")
        } else {
            error.replace(format!("{whole}.{fraction}"))
        });
        p.bump_joined(3, K::Number);
    })
}

/// Operands joined by `operator`, which takes one if it is there, as one flat node.
fn flat(
    p: &mut Parser,
    kind: K,
    operator: impl Fn(&mut Parser) -> bool,
    operand: impl Fn(&mut Parser),
) {
    let mark = p.mark();
    operand(p);
    let mut several = false;
    while operator(p) {
        several = true;
        operand(p);
    }
    if several {
        p.wrap(mark, kind);
    }
}

/// The `+` between processes.
fn plus(p: &mut Parser) -> bool {
    let found = p.at(K::Plus);
    // In `P. + Q` the mistake is at this very token, and `+ +` is one mistake too.
    if found && matches!(p.previous(), K::Ident | K::NilKw | K::RParen | K::RBrace) {
        p.resume();
    }
    p.eat(K::Plus)
}

/// Operands joined by any of `operators`, grouped to the left.
fn chain(p: &mut Parser, operators: &[K], operand: impl Fn(&mut Parser) -> K) -> K {
    let mark = p.mark();
    let mut kind = operand(p);
    while operators.contains(&p.current()) {
        p.bump();
        operand(p);
        kind = p.wrap(mark, K::BinaryExpr);
    }
    kind
}

/// Sums and products of `primary`, with prefix `-`.
fn arithmetic(p: &mut Parser, primary: &impl Fn(&mut Parser) -> K) -> K {
    chain(p, &[K::Plus, K::Minus], |p| {
        chain(p, &[K::Star, K::Slash, K::Percent], |p| signed(p, primary))
    })
}

fn signed(p: &mut Parser, primary: &impl Fn(&mut Parser) -> K) -> K {
    let mark = p.mark();
    let kind = p.nested(|p| {
        if !p.eat(K::Minus) {
            return primary(p);
        }
        signed(p, primary);
        p.wrap(mark, K::UnaryExpr)
    });
    if !p.at(K::Caret) {
        return kind;
    }
    p.report(p.error("there is no `^` operator").help("write `pow(base, exponent)`"));
    p.skip(1 + usize::from(matches!(p.nth(1), K::Number | K::Ident)));
    kind
}
