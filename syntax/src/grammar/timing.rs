//! How fast a step goes, and when it may: `rate when condition`.
//!
//! `when` is an ordinary name wherever an operand is due, so it is a keyword only after a rate.

use super::exprs::expr;
use super::lookahead::only_starts_operand;
use super::queries::tuple_follows;
use crate::SyntaxKind as K;
use crate::parser::Parser;

const EXAMPLE: &str = "as in `(out(T)@self, rate when condition)` or `busy(rate when condition)`";

/// A `when` that cannot be the name of a rate.
fn at_lone_guard(p: &Parser) -> bool {
    let condition_follows = only_starts_operand(p, 1) || p.nth(1) == K::Bang || tuple_follows(p);
    p.nth_text(0) == "when" && condition_follows && p.nth_text(1) != "when"
}

pub(super) fn timing(p: &mut Parser) {
    if at_lone_guard(p) {
        let error = p.error("a step needs a rate before its `when`");
        p.report(error.help(format!("every step takes time, {EXAMPLE}")));
        p.node(K::MissingExpr, |_| {});
    } else {
        expr(p);
    }
    if p.at(K::Comma) && p.nth_text(1) == "when" {
        p.slip(p.error("no `,` comes between a rate and its `when`").replace(""));
        p.skip(1);
    }
    if p.at(K::IfKw) || p.nth_is_word(0, "when") {
        p.node(K::Guard, guard);
    }
}

fn guard(p: &mut Parser) {
    if p.at(K::IfKw) {
        p.bump_instead(K::WhenKw, "when", "the condition of a step follows `when`");
    } else {
        p.bump_word("when", K::WhenKw);
    }
    expr(p);
}

/// `(action when condition, rate)`
pub(super) fn refuse_early_guard(p: &mut Parser) {
    if p.nth_text(0) == "when" && !matches!(p.nth(1), K::RParen) {
        let error = p.error("`when` comes after the rate");
        p.report(error.help(format!("write the rate first, {EXAMPLE}")));
    }
}

/// `(action, rate) when condition`
pub(super) fn refuse_late_guard(p: &mut Parser) {
    if p.nth_text(0) == "when" && !matches!(p.nth(1), K::ColonColon | K::Semicolon) {
        let error = p.error("`when` stands inside the brackets of its step");
        p.report(error.help(format!("write it right after the rate, {EXAMPLE}")));
    }
}
