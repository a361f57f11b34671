//! Nets: sites, their environments and what they hold.

use super::lookahead::{after_place, at_replicator};
use super::{exprs, name, queries, terms};
use crate::SyntaxKind as K;
use crate::parser::Parser;

pub(super) fn net(p: &mut Parser) {
    loop {
        p.nested(node);
        if p.at(K::PipePipe) {
            if p.previous() != K::PipePipe {
                p.resume();
            }
            p.bump();
        } else if p.at(K::Pipe) {
            p.bump_instead(K::PipePipe, "||", "the nodes of a net are joined by `||`");
        } else if starts_node(p, 0) {
            p.report(p.expectation("`||`").edit(p.gap(), " ||"));
        } else {
            return;
        }
    }
}

pub(super) fn starts_node(p: &Parser, n: usize) -> bool {
    let replicates =
        p.nth_text(n) == "for" && p.nth(n + 1) == K::Ident && p.nth_text(n + 2) == "in";
    replicates || (p.nth(n) == K::Ident && p.nth(after_place(p, n)) == K::ColonColon)
}

fn node(p: &mut Parser) {
    if p.nth_text(0) == "0" {
        p.leaf(K::EmptyNode);
    } else if at_replicator(p, "for") {
        p.node(K::ForNode, |p| {
            p.bump_word("for", K::ForKw);
            exprs::ranges(p);
            p.bracketed(K::LBrace, false, net);
        });
    } else if p.at(K::Ident) {
        p.node(K::SiteNode, site);
    } else {
        p.report(
            p.expectation("a node")
                .help("a node is `site :: process`, `site :: <tuple>` or `for … { … }`"),
        );
    }
}

fn site(p: &mut Parser) {
    exprs::place(p);
    if p.at(K::Colon) {
        p.report(p.expectation("`::`").replace("::"));
        p.bump_as(K::ColonColon);
    } else if !p.eat(K::ColonColon) {
        p.report(p.expectation("`::`").help("every process runs at a site, as in `home :: P | Q`"));
    }
    if p.at(K::Caret) {
        p.node(K::NodeRate, |p| {
            p.bump();
            queries::simple(p, "the site's rate");
        });
    }
    if p.at(K::LBrace) {
        p.node(K::Environment, |p| {
            p.bracketed(K::LBrace, true, |p| {
                if !p.at(K::RBrace) {
                    p.separated(mapping);
                }
            });
        });
    }
    if p.at(K::Lt) {
        exprs::tuple(p);
        if p.at(K::Pipe) && !starts_node(p, 1) {
            let error = p.error("a node holds one tuple, or processes");
            p.report(error.help("give each its own node, as in `s :: <1> || s :: P`"));
        }
    } else {
        terms::process_in_node(p);
    }
}

fn mapping(p: &mut Parser) {
    p.node(K::Mapping, |p| {
        name(p, K::NameRef, "a locality");
        if matches!(p.current(), K::Eq | K::Colon | K::FatArrow) {
            p.bump_instead(K::Arrow, "->", "an environment maps a locality to a site with `->`");
        } else {
            p.expect(K::Arrow, "`->`");
        }
        loop {
            p.node(K::MappingTarget, |p| {
                if p.at(K::LBracket) {
                    terms::weight(p);
                }
                exprs::place(p);
            });
            if !p.eat(K::Plus) {
                break;
            }
        }
        exprs::guard(p);
    });
}
