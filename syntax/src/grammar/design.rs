//! `with` and `find`, which ask about the model under other values of its constants.

use super::exprs::{self, expr};
use super::lookahead::is_infix_word;
use super::name;
use crate::SyntaxKind as K;
use crate::parser::{Context, Parser};

/// Parses a `with` or a `find` if one starts here.
pub(super) fn question(p: &mut Parser) -> Option<K> {
    // Inside a query, `with U=3 goal` is an until whose left side is called `with`.
    let sets_any_name = p.nth(2) == K::Eq && !p.context.query;
    if at_keyword(p, "with", sets_any_name) {
        return Some(p.node(K::WithExpr, with));
    }
    if at_keyword(p, "find", p.nth_text(2) == "in" && !p.context.query) {
        return Some(p.node(K::FindExpr, find));
    }
    None
}

/// Neither word is reserved, but no name can be followed by another. `is_certain` if what comes
/// next shows that even a word such as `step` is a name here.
fn at_keyword(p: &Parser, word: &str, is_certain: bool) -> bool {
    let goes_on = is_infix_word(p, 1) || p.nth_text(1) == "when";
    p.nth_text(0) == word && p.nth(1) == K::Ident && (is_certain || !goes_on)
}

fn with(p: &mut Parser) {
    p.bump_as(K::WithKw);
    p.with(Context::default(), |p| p.separated(|p| _ = p.node(K::Setting, setting)));
    p.bracketed(K::LBrace, false, expr);
}

fn setting(p: &mut Parser) {
    name(p, K::Name, "the name of a constant or a rate");
    p.expect(K::Eq, "`=` and its value");
    exprs::arith(p);
}

fn find(p: &mut Parser) {
    p.bump_as(K::FindKw);
    p.with(Context::default(), |p| p.node(K::Range, search_range));
    if p.at(K::Comma) {
        let error = p.error("`find` searches one variable");
        p.report(error.help("put it in a `sweep` over the other, or one `find` inside another"));
    }
    p.bracketed(K::LBrace, false, expr);
}

fn search_range(p: &mut Parser) {
    exprs::range_variable(p);
    if !p.at(K::LBracket) {
        return exprs::domain(p);
    }
    p.node(K::IntervalRange, |p| {
        p.bracketed(K::LBracket, true, |p| {
            expr(p);
            p.expect(K::Comma, "`,` and the other end of the interval");
            expr(p);
        });
    });
}
