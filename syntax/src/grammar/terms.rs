//! The processes of StoKlaim, pKLAIM and StoCCS.

use super::exprs::{self, expr};
use super::lookahead::{at_if, at_name, at_replicator};
use super::{actions, flat, nets, plus};
use crate::SyntaxKind as K;
use crate::parser::Parser;

pub(super) fn process(p: &mut Parser) {
    let bar = |p: &mut Parser| {
        let doubled = p.at(K::PipePipe) && !nets::starts_node(p, 1);
        if doubled {
            p.bump_instead(
                K::Pipe,
                "|",
                "processes run in parallel with `|`; `||` joins the nodes of a net",
            );
        }
        doubled || p.eat(K::Pipe)
    };
    flat(p, K::ParallelTerm, bar, choice);
    refuse_pepa_operator(p);
}

fn refuse_pepa_operator(p: &mut Parser) {
    let after_names =
        || (1..).find(|&n| !matches!(p.nth(n), K::Ident | K::Comma | K::Star)).unwrap_or(1);
    if p.at(K::Lt)
        && p.nth(after_names()) == K::Gt
        && matches!(p.nth(after_names() + 1), K::Ident | K::LParen)
    {
        let error = p.error("cooperation belongs to PEPA, and is written only in a `.pepa` file");
        p.report(
            error.help("here processes run in parallel with `|`; in StoCCS, `a!` then meets `a?`"),
        );
    } else if p.at(K::Slash) && p.nth(1) == K::LBrace {
        let error = p.error("hiding belongs to PEPA, and is written only in a `.pepa` file");
        p.report(error.help("the other calculi hide no actions"));
    }
}

pub(super) fn process_in_node(p: &mut Parser) {
    flat(p, K::ParallelTerm, |p| !nets::starts_node(p, 1) && p.eat(K::Pipe), choice);
}

fn choice(p: &mut Parser) {
    let operator = |p: &mut Parser| {
        let forgotten = p.starts_line(0) && actions::at_prefix(p);
        if forgotten {
            p.report(p.expectation("`+`, `|` or `;`"));
        }
        forgotten || plus(p)
    };
    flat(p, K::ChoiceTerm, operator, term);
}

pub(super) fn weight(p: &mut Parser) {
    p.node(K::Weight, |p| p.bracketed(K::LBracket, false, expr));
}

fn term(p: &mut Parser) {
    p.nested(|p| match p.current() {
        _ if actions::at_prefix(p) => p.node(K::SequenceTerm, sequence),
        _ if at_if(p) => p.node(K::IfTerm, conditional),
        _ if at_replicator(p, "sum") => replicated(p, "sum", K::SumKw),
        _ if at_replicator(p, "par") => replicated(p, "par", K::ParKw),
        K::NilKw => p.leaf(K::NilTerm),
        K::Number if p.nth_text(0) == "0" => p.node(K::NilTerm, |p| {
            p.bump_instead(K::NilKw, "nil", "the process that does nothing is `nil`")
        }),
        K::LParen => p.node(K::ParenTerm, |p| p.bracketed(K::LParen, false, process)),
        K::LBracket => p.node(K::WeightedTerm, |p| {
            weight(p);
            term(p);
        }),
        K::Ident if at_name(p) => call(p),
        K::Lt => {
            let help =
                "give it a node of its own, as in `s :: P || s :: <T>`, or send it with `out`";
            p.report(p.error("a tuple cannot stand among processes").help(help));
            p.missing(K::MissingTerm, "a process")
        }
        _ => {
            p.report(
                p.expectation("a process")
                    .help("such as `nil`, the name of a process, or an action"),
            );
            p.missing(K::MissingTerm, "a process")
        }
    });
}

fn sequence(p: &mut Parser) {
    loop {
        actions::prefix(p);
        if !p.eat(K::Dot) {
            let goes_on = matches!(p.current(), K::NilKw | K::LParen)
                || (p.at(K::Ident) && p.is_joined(0) && !p.nth_is_word(0, "else"));
            if !goes_on || p.starts_line(0) {
                return;
            }
            p.report(p.expectation("`.` after the action").edit(p.gap(), "."));
        }
        if !actions::at_prefix(p) {
            return term(p);
        }
    }
}

fn conditional(p: &mut Parser) {
    p.bump_word("if", K::IfKw);
    expr(p);
    p.expect_word("then", K::ThenKw);
    term(p);
    if p.eat_word("else", K::ElseKw) {
        term(p);
    }
}

fn replicated(p: &mut Parser, word: &str, keyword: K) -> K {
    p.node(K::ReplicatedTerm, |p| {
        p.bump_word(word, keyword);
        exprs::ranges(p);
        p.bracketed(K::LBrace, false, process);
    })
}

fn call(p: &mut Parser) -> K {
    p.node(K::CallTerm, |p| {
        p.leaf(K::NameRef);
        if p.at(K::LParen)
            && !(p.starts_line(0) && actions::at_prefix(p) && actions::continues(p, 0))
        {
            exprs::arguments(p);
        }
        if p.at(K::Dot) {
            let error = p.error("only an action can be followed by `.`");
            p.report(error.help(
                "an action is written like `(out(GO)@self, rate)`; nothing runs after a call",
            ));
        }
    })
}
