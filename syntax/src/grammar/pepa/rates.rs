//! PEPA's rates: arithmetic, passive rates with their weights, and the conditions of ipc's
//! functional rates. Whether a name is a rate or a process is left to the front end.

use super::Grammar;
use crate::SyntaxKind as K;
use crate::extension::Extension;
use crate::grammar::lookahead::{is_order, level};
use crate::grammar::{arithmetic, number};
use crate::parser::Parser;

fn at_comparison(p: &Parser) -> bool {
    is_order(p.current()) || matches!(p.current(), K::EqEq | K::NotEq)
}

/// `immediate:2` or `0.3:immediate`
fn at_immediate(p: &Parser) -> bool {
    let is_word = |n: usize| p.nth_text(n) == "immediate";
    level(p, 1).any(|n| p.nth(n) == K::Colon && (is_word(n - 1) || is_word(n + 1)))
}

/// `Amp` for a conjunction, and `PipePipe` for a disjunction.
fn connective(p: &Parser) -> Option<K> {
    match p.current() {
        K::Amp => Some(K::Amp),
        K::Pipe | K::PipePipe => Some(K::PipePipe),
        _ => None,
    }
}

impl Grammar<'_> {
    /// The rate of a prefix, where a passive one may have its weight after a comma.
    pub(super) fn activity_rate(&self, p: &mut Parser) {
        if at_immediate(p) {
            Extension::Immediate.refuse(p);
        }
        if !(self.at_passive(p) && p.nth(1) == K::Comma) {
            return self.rate(p);
        }
        p.node(K::BinaryExpr, |p| {
            passive(p);
            p.bump();
            self.rate(p);
        });
    }

    pub(super) fn rate(&self, p: &mut Parser) {
        let mark = p.mark();
        self.comparison(p);
        let first = connective(p);
        while let Some(next) = connective(p) {
            if Some(next) != first {
                let error = p.error("`&&` and `||` need brackets where they are mixed");
                p.report(error.help(
                    "the PEPA tools disagree on which binds tighter; write `(a && b) || c` or \
                     `a && (b || c)`",
                ));
            }
            p.bump();
            self.comparison(p);
            p.wrap(mark, K::BinaryExpr);
        }
    }

    fn comparison(&self, p: &mut Parser) {
        let mark = p.mark();
        arithmetic(p, &|p| self.operand(p));
        if !at_comparison(p) {
            return;
        }
        p.bump();
        arithmetic(p, &|p| self.operand(p));
        p.wrap(mark, K::BinaryExpr);
        if at_comparison(p) {
            let error = p.error("comparisons cannot be chained");
            p.report(error.help("join them with `&&`, as in `a < b && b < c`"));
        }
    }

    /// A rate may be called `T`, but a process of that name does not hide the passive rate.
    fn at_passive(&self, p: &Parser) -> bool {
        let text = p.nth_text(0);
        matches!(text, "infty" | "T" | "_" | "⊤" | "∞") && !self.rates.contains(text)
    }

    fn operand(&self, p: &mut Parser) -> K {
        match p.current() {
            K::Number => number(p),
            _ if self.at_passive(p) => self.weighted_passive(p),
            K::Bang => p.node(K::UnaryExpr, |p| {
                p.bump();
                p.nested(|p| self.operand(p));
            }),
            K::Ident if p.nth_text(0) == "if" => p.node(K::IfExpr, |p| self.conditional(p)),
            K::Ident => p.node(K::NameExpr, |p| {
                p.leaf(K::NameRef);
                if p.at(K::LParen) && p.is_joined(0) {
                    p.node(K::ArgList, |p| {
                        p.bracketed(K::LParen, true, |p| p.separated(|p| self.rate(p)))
                    });
                }
            }),
            K::LParen => p.node(K::ParenExpr, |p| p.bracketed(K::LParen, false, |p| self.rate(p))),
            _ => p.missing(K::MissingExpr, "a number or a rate"),
        }
    }

    /// `infty`, or `infty 2`.
    fn weighted_passive(&self, p: &mut Parser) -> K {
        let mark = p.mark();
        let kind = passive(p);
        let names_weight = self.rates.contains(p.nth_text(0)) && p.nth(1) != K::Eq;
        if !p.at(K::Number) && !names_weight {
            return kind;
        }
        self.operand(p);
        p.wrap(mark, K::BinaryExpr)
    }

    fn conditional(&self, p: &mut Parser) {
        p.bump_as(K::IfKw);
        self.rate(p);
        if p.at(K::Eq) {
            p.report(p.error("equality is written `==`").replace("=="));
        }
        p.expect_word("then", K::ThenKw);
        self.rate(p);
        if !p.eat_word("else", K::ElseKw) {
            p.report(p.expectation("`else`").help("write `else 0` to block the action"));
        }
        self.rate(p);
    }
}

fn passive(p: &mut Parser) -> K {
    p.node(K::Literal, |p| p.bump_as(K::PassiveKw))
}
