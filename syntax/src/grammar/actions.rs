//! Actions, as prefixes and in the action sets of formulas.

use super::exprs;
use super::lookahead::{after_place, level};
use super::{name, terms, timing};
use crate::parser::Parser;
use crate::{MAX_NESTING, SyntaxKind as K};

const VERBS: [(&str, K); 7] = [
    ("out", K::OutKw),
    ("in", K::InKw),
    ("read", K::ReadKw),
    ("eval", K::EvalKw),
    ("newloc", K::NewlocKw),
    ("flush", K::FlushKw),
    ("kill", K::KillKw),
];

const ANY_VERB: &str = "`out`, `in`, `read`, `eval`, `newloc`, `flush` or `kill`";

/// `flush` and `kill` need no pattern.
fn clears(verb: K) -> bool {
    matches!(verb, K::FlushKw | K::KillKw)
}

fn verb(p: &Parser, n: usize) -> Option<(&'static str, K)> {
    let found @ (_, kind) = VERBS.into_iter().find(|(word, _)| p.nth_is_word(n, word))?;
    let is_bare = clears(kind) && p.nth(n + 1) == K::At;
    (p.nth(n + 1) == K::LParen || is_bare).then_some(found)
}

/// Past the verb at `n` and its arguments; nothing if their bracket is never closed.
fn after_arguments(p: &Parser, n: usize) -> Option<usize> {
    if p.nth(n + 1) == K::LParen { p.after_brackets(n + 1) } else { Some(n + 1) }
}

/// Whether a `.` follows the brackets that open at `n`.
pub(super) fn continues(p: &Parser, n: usize) -> bool {
    p.after_brackets(n).is_some_and(|after| p.nth(after) == K::Dot)
}

/// `busy(`, and in capitals where that cannot be a call.
fn is_busy(p: &Parser, n: usize) -> bool {
    p.nth(n + 1) == K::LParen
        && (p.nth_text(n) == "busy" || (p.nth_is_word(n, "busy") && continues(p, n + 1)))
}

/// An action as opposed to a call of a process named like one.
fn is_bare_action(p: &Parser, n: usize) -> bool {
    let Some((word, _)) = verb(p, n) else {
        let probes = matches!(p.nth_text(n), "inp" | "readp") && p.nth(n + 1) == K::LParen;
        return probes && p.after_brackets(n + 1).is_some_and(|after| p.nth(after) == K::At);
    };
    let exact = p.nth_text(n) == word;
    match after_arguments(p, n).map(|after| p.nth(after)) {
        Some(K::At | K::Dot) => true,
        Some(_) => exact && matches!(p.nth(n + 2), K::Bang | K::Question),
        None => exact,
    }
}

/// Whether the current `(` holds an action and its rate rather than a process.
fn opens_prefix(p: &Parser) -> bool {
    if continues(p, 0) && !level(p, 1).any(|n| matches!(p.nth(n), K::Dot | K::Pipe)) {
        return true;
    }
    if is_busy(p, 1) {
        return p
            .after_brackets(2)
            .is_some_and(|after| matches!(p.nth(after), K::RParen | K::Comma | K::Amp));
    }
    if is_bare_action(p, 1) {
        let Some(after) = after_arguments(p, 1) else { return true };
        let after = if p.nth(after) == K::At { after_place(p, after + 1) } else { after };
        return !matches!(p.nth(after), K::Dot | K::Plus | K::Pipe | K::RParen);
    }
    let after_name = if p.nth(2) == K::LParen { p.after_brackets(2) } else { Some(2) };
    p.nth(1) == K::Ident
        && after_name
            .is_some_and(|n| matches!(p.nth(n), K::Comma | K::Bang | K::Question | K::At | K::Amp))
        || (matches!(p.nth(1), K::Bang | K::Question) && p.nth(3) == K::Comma)
}

pub(super) fn at_prefix(p: &Parser) -> bool {
    if p.at(K::LParen) { opens_prefix(p) } else { is_busy(p, 0) || is_bare_action(p, 0) }
}

pub(super) fn prefix(p: &mut Parser) {
    p.node(K::Prefix, |p| {
        if is_busy(p, 0) {
            busy(p);
        } else if !p.at(K::LParen) {
            action(p, false);
        } else if is_busy(p, 1) {
            p.bracketed(K::LParen, false, |p| {
                busy(p);
                if p.at(K::Amp) {
                    refuse_joined_busy(p);
                }
            });
        } else {
            p.bracketed(K::LParen, false, |p| {
                joined(p);
                timing::refuse_early_guard(p);
                rate(p, timing::timing);
            });
        }
    });
    timing::refuse_late_guard(p);
    if p.at(K::Amp) {
        let error = p.error("actions are joined inside the brackets of one prefix, in StoKlaim");
        p.report(error.help("they share one rate, as in `(in(A)@self & out(B)@self, rate)`"));
    }
}

/// One action, or several with `&` between them.
fn joined(p: &mut Parser) {
    action(p, false);
    let mut count = 1;
    while p.eat(K::Amp) || p.eat_word("and", K::Amp) {
        if is_busy(p, 0) {
            refuse_joined_busy(p);
        }
        action(p, false);
        count += 1;
        if count > MAX_NESTING {
            p.abandon(format!("this step joins more than {MAX_NESTING} actions"));
        }
    }
}

fn refuse_joined_busy(p: &mut Parser) {
    let error = p.error("`busy` is a whole step, so it cannot be joined to an action");
    p.report(error.help("give the action the rate instead, as in `(out(T)@self, rate)`"));
}

/// The `, rate` of a prefix.
pub(super) fn rate(p: &mut Parser, value: impl FnOnce(&mut Parser)) {
    if !p.eat(K::Comma) {
        let error = p.expectation("`,` and the action's rate");
        p.report(if matches!(p.current(), K::Ident | K::Number) {
            error.edit(p.gap(), ",")
        } else {
            error
        });
    }
    if p.at(K::RParen) {
        p.missing(K::MissingExpr, "the action's rate");
    } else {
        value(p);
    }
}

fn busy(p: &mut Parser) {
    p.node(K::BusyAction, |p| p.bump_word("busy", K::BusyKw));
    p.bracketed(K::LParen, false, timing::timing);
}

fn action(p: &mut Parser, is_pattern: bool) {
    if let Some((word, keyword)) = verb(p, 0) {
        p.node(K::LocatedAction, |p| {
            p.bump_word(word, keyword);
            located(p, keyword, is_pattern);
        });
    } else if p.at(K::Ident) && matches!(p.nth(1), K::LParen | K::At) {
        unknown_verb(p);
    } else {
        p.node(K::NamedAction, |p| named(p, is_pattern));
    }
}

fn named(p: &mut Parser, is_pattern: bool) {
    if matches!(p.current(), K::Bang | K::Question) && p.nth(1) == K::Ident && !is_pattern {
        let error = p.error(format!("the `{}` comes after the channel", p.nth_text(0)));
        p.report(
            error.edit(
                p.nth_range(0).cover(p.nth_range(1)),
                [p.nth_text(1), p.nth_text(0)].concat(),
            ),
        );
        p.bump();
    }
    name(p, K::NameRef, "an action");
    if matches!(p.current(), K::Bang | K::Question) {
        if is_pattern {
            p.slip(p.error("an action set names a channel with no `!` or `?`").replace(""));
        }
        p.bump();
    }
}

fn located(p: &mut Parser, verb: K, is_pattern: bool) {
    let single = |p: &mut Parser, content: fn(&mut Parser)| {
        p.node(K::ArgList, |p| p.bracketed(K::LParen, false, content));
    };
    match (verb, is_pattern) {
        (K::NewlocKw, true) => return single(p, exprs::site),
        (K::NewlocKw, false) => return single(p, new_site),
        (K::EvalKw, true) => single(p, exprs::field),
        (K::EvalKw, false) => single(p, spawned),
        _ if p.at(K::At) => {}
        (K::FlushKw | K::KillKw, true) => refuse_pattern(p),
        (K::KillKw, false) => single(p, exprs::field),
        _ => {
            refuse_tuple_brackets(p);
            exprs::arguments(p);
        }
    }
    if !p.eat(K::At) {
        let error = p.expectation("`@` and the site of the action");
        let guess = if is_pattern { "@_" } else { "@self" };
        p.report(error.edit(p.gap(), if p.at(K::Ident) { "@" } else { guess }));
    }
    if is_pattern { exprs::site(p) } else { exprs::place(p) }
}

/// `{flush(T)@s}`
fn refuse_pattern(p: &mut Parser) {
    let count = p.after_brackets(0).unwrap_or(1);
    let range = p.nth_range(0).cover(p.nth_range(count - 1));
    let message = "in an action set, `flush` and `kill` take no pattern";
    let help = "they match every such action at that place; a rate name picks out one of them";
    p.slip(crate::SyntaxError::new(range, message).help(help).replace(""));
    p.skip(count);
}

/// `out(<T>)`
fn refuse_tuple_brackets(p: &mut Parser) {
    let Some(after) = p.after_brackets(0).filter(|_| p.nth(1) == K::Lt) else { return };
    let close = after - 2;
    if close > 2 && p.nth(close) == K::Gt && !level(p, 2).any(|n| p.nth(n) == K::Lt) {
        let fields = p.source(p.nth_range(2).cover(p.nth_range(close - 1)));
        let message = "an action lists the fields of its tuple with no `<` and `>`";
        p.report(
            crate::SyntaxError::new(p.nth_range(1).cover(p.nth_range(close)), message)
                .replace(fields),
        );
    }
}

fn new_site(p: &mut Parser) {
    p.node(K::Binder, |p| {
        if p.at(K::Ident) {
            p.slip(p.error("`newloc` binds a name, which needs its `!`").edit(p.gap(), "!"));
        } else if matches!(p.current(), K::Bang | K::Question) {
            exprs::bang(p);
        }
        name(p, K::Name, "`!` and a name for the new site");
    });
    if p.eat_word("as", K::AsKw) {
        name(p, K::Name, "the new site's name");
    }
}

fn spawned(p: &mut Parser) {
    let mark = p.mark();
    let starred = p.eat(K::Star);
    p.node(K::ProcessExpr, |p| {
        if p.at(K::LBrace) {
            p.bracketed(K::LBrace, false, terms::process)
        } else {
            terms::process(p)
        }
    });
    if starred {
        p.wrap(mark, K::StarExpr);
    }
}

/// A misspelt verb, or the papers' `O(fields, site)`.
fn unknown_verb(p: &mut Parser) {
    let text = p.nth_text(0);
    let end = p.after_brackets(1).unwrap_or(1);
    let initial = VERBS.iter().find(|&&(word, kind)| {
        !clears(kind) && text.eq_ignore_ascii_case(&word[..1]) && p.nth(end) != K::At
    });
    if let Some((word, _)) = initial.filter(|_| end > 1) {
        let inside = rowan::TextRange::new(p.nth_range(1).end(), p.nth_range(end - 1).start());
        let comma = level(p, 2).filter(|&n| p.nth(n) == K::Comma).last();
        let ours = match comma.map(|n| usize::from(p.nth_range(n).start() - inside.start())) {
            Some(at) => format!(
                "{word}({})@{}",
                p.source(inside)[..at].trim(),
                p.source(inside)[at + 1..].trim()
            ),
            None => format!("{word}({})", p.source(inside).trim()),
        };
        let range = p.nth_range(0).cover(p.nth_range(end - 1));
        let message =
            format!("`{text}(…)` is the papers' notation; here the action is written `{word}`");
        p.slip(crate::SyntaxError::new(range, message).replace(ours));
        return p.skip(end);
    }
    let error = p.expectation(ANY_VERB);
    let near = |(word, _): &&(&str, K)| text.len() < 9 && strsim::osa_distance(word, text) == 1;
    let error = match (text, VERBS.iter().find(near)) {
        ("inp", _) => probing(p, "in", end),
        ("readp" | "rdp", _) => probing(p, "read", end),
        (_, _) if end == 1 && VERBS.iter().any(|(word, _)| *word == text) => {
            p.error(format!("`{text}` needs its arguments, in brackets, before the `@`"))
        }
        (_, Some((word, _))) => error.replace(*word),
        (_, None) => error,
    };
    p.report(error);
    p.skip(if p.nth(end) == K::At { after_place(p, end + 1) } else { end });
}

/// Linda's `inp` and `readp`, which do not wait. The plain verb would, so it is not offered as a
/// fix. The arguments end at `end`.
fn probing(p: &Parser, verb: &str, end: usize) -> crate::SyntaxError {
    let written = |from: usize, to: usize, otherwise: &str| {
        if from < to {
            crate::error::excerpt(p.source(p.nth_range(from).cover(p.nth_range(to - 1))))
        } else {
            otherwise.to_owned()
        }
    };
    let fields = written(2, end - 1, "T");
    let place_end = if p.nth(end) == K::At { after_place(p, end + 1) } else { end };
    let place = written(end + 1, place_end, "self");
    p.error(format!("there is no `{}`; a guard tests that a tuple is absent", p.nth_text(0))).help(
        format!(
            "offer both cases: `({verb}({fields})@{place}, r).Found + busy(r when \
             !<{fields}>@{place}).Missing`"
        ),
    )
}

pub(super) fn set(p: &mut Parser) {
    p.node(K::ActionSet, |p| {
        p.bracketed(K::LBrace, true, |p| {
            let any =
                p.nth_text(0) == "any" && !matches!(p.nth(1), K::Colon | K::Comma | K::LBracket);
            if any || p.at(K::AnyKw) || (p.nth_is_word(0, "any") && p.nth_is_word(1, "except")) {
                if !p.eat(K::AnyKw) {
                    p.bump_word("any", K::AnyKw);
                }
                if !p.eat_word("except", K::ExceptKw) {
                    return;
                }
            } else if p.at(K::RBrace) {
                return;
            }
            p.separated(specifier);
        });
    });
}

fn specifier(p: &mut Parser) {
    p.node(K::ActionSpec, |p| {
        if p.nth(after_place(p, 0)) == K::Colon {
            exprs::site(p);
            p.bump();
            if !matches!(p.nth(1), K::LParen | K::At) {
                p.expected(ANY_VERB);
            }
        }
        action(p, true);
    });
}
