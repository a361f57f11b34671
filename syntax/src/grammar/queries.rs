//! `P`, `S` and `R`, with their bounds, paths and measures.

use super::exprs::{self, expr};
use super::lookahead::{
    after_simple, bound_follows, is_arithmetic, is_order, is_percentage, level,
    only_starts_operand, opens_window, until_follows,
};
use super::{actions, number};
use crate::SyntaxKind as K;
use crate::parser::{Context, Parser};
use crate::{SyntaxError, lexer};

/// The letter of a query, its token, its node, and what parses the inside of its brackets.
type Operator = (&'static str, K, K, fn(&mut Parser));

pub(super) fn at_query(p: &Parser) -> bool {
    operator(p).is_some()
}

fn operator(p: &Parser) -> Option<Operator> {
    let operator @ (word, _, kind, _): Operator = match p.nth_text(0) {
        "P" | "p" | "Pmin" | "Pmax" => ("P", K::ProbabilityKw, K::ProbabilityExpr, path),
        "S" | "s" => ("S", K::SteadyKw, K::SteadyExpr, state_formula),
        "R" | "r" => ("R", K::RewardKw, K::RewardExpr, measure),
        _ => return None,
    };
    let has_reward = kind == K::RewardExpr && p.nth(1) == K::LBrace;
    let at = if has_reward { p.after_brackets(1)? } else { 1 };
    let lacks_bound = p.nth(at) == K::LBracket && (has_reward || !p.is_joined(at));
    let is_spaced_query = p.nth(at) == K::Eq && p.nth(at + 1) == K::Question;
    let is_exact = p.nth_text(0) == word && (has_reward || kind != K::RewardExpr);
    let is_bounded = bound_follows(p, at) || lacks_bound || is_spaced_query;
    (p.nth(at) == K::EqQuestion || (is_exact && is_bounded)).then_some(operator)
}

/// Parses a query if one starts here.
pub(super) fn query(p: &mut Parser) -> Option<K> {
    let (word, keyword, kind, body) = operator(p)?;
    let has_reward = kind == K::RewardExpr && p.nth(1) == K::LBrace;
    let inside = Context { query: true, ..Context::default() };
    Some(p.node(kind, |p| {
        if p.nth_is_word(0, word) {
            p.bump_word(word, keyword);
        } else {
            p.bump_instead(
                keyword,
                word,
                "a model has no nondeterminism, so there is only one probability, `P`",
            );
        }
        if has_reward {
            p.with(inside, |p| p.bracketed(K::LBrace, false, reward));
        } else if kind == K::RewardExpr {
            p.missing(K::MissingExpr, "what to measure in braces, as in `R{count(<JOB>@q)}`");
        }
        p.with(Context::default(), |p| p.node(K::Bound, bound));
        p.with(inside, |p| p.bracketed(K::LBracket, false, body));
    }))
}

fn reward(p: &mut Parser) {
    if p.at(K::String) && p.nth(1) == K::RBrace {
        let error =
            p.error("a named reward is PRISM's notation; here the braces hold the reward itself");
        p.report(error.help(
            "write `R{1}` for time, `R{count(<JOB>@q)}` for a length, or `R{throughput{serve}}`",
        ));
    }
    expr(p);
}

fn bound(p: &mut Parser) {
    match (p.current(), p.nth(1)) {
        (K::EqQuestion, _) => p.bump(),
        (K::Eq, K::Question) => {
            let range = p.nth_range(0).cover(p.nth_range(1));
            p.slip(SyntaxError::new(range, "`=?` is written with no space").replace("=?"));
            p.skip(2);
        }
        (K::LBracket, _) => {
            p.report(p.expectation("`=?` or a bound such as `>=0.9`").edit(p.gap(), "=?"))
        }
        (kind, _) => {
            if kind == K::Eq {
                p.report(
                    p.error("a bound is `<`, `<=`, `>` or `>=`")
                        .help("write `=?` to ask for the value"),
                );
            }
            p.bump();
            if is_percentage(p, 0) { percentage(p) } else { limit(p, "a threshold", true) }
        }
    }
}

fn percentage(p: &mut Parser) {
    let error = SyntaxError::new(
        p.nth_range(0).cover(p.nth_range(1)),
        "a threshold is a fraction, not a percentage",
    );
    // Moving the point gives 0.999 for 99.9, which dividing does not.
    p.slip(match lexer::number_value(&format!("{}e-2", p.nth_text(0))) {
        Some(fraction) => error.replace(fraction.to_string()),
        None => error.help("write 95% as `0.95`"),
    });
    number(p);
    p.skip(1);
}

/// A number, a name or a bracketed expression. A negative number passes, to be refused for what it
/// is.
pub(super) fn simple(p: &mut Parser, what: &str) {
    match (p.current(), p.nth(1)) {
        (K::Number, _) => number(p),
        (K::Ident, _) => p.node(K::NameExpr, |p| _ = p.leaf(K::NameRef)),
        (K::LParen, _) => exprs::parenthesised(p),
        (K::Minus, K::Number) => p.node(K::UnaryExpr, |p| {
            p.bump();
            number(p);
        }),
        _ => p.missing(K::MissingExpr, what),
    };
}

/// A `simple` that bounds something. Unless it `ends` there, a `-` or a `(` may start the formula
/// after it.
fn limit(p: &mut Parser, what: &str, ends: bool) {
    let (mark, first) = (p.mark(), p.nth_range(0));
    let is_call = p.at(K::Ident) && p.nth(1) == K::LParen && p.is_joined(1);
    let mut bracketed = true;
    if is_call
        && p.after_brackets(1)
            .is_some_and(|n| ends || only_starts_operand(p, n) || p.nth(n) == K::Bang)
    {
        p.node(K::NameExpr, |p| {
            p.leaf(K::NameRef);
            exprs::arguments(p);
        });
        bracketed = false;
    } else {
        simple(p, what);
    }
    while is_arithmetic(p.current())
        && (ends || !p.at(K::Minus) || p.is_joined(0) == p.is_joined(1))
    {
        p.bump();
        simple(p, what);
        p.wrap(mark, K::BinaryExpr);
        bracketed = false;
    }
    if !bracketed {
        let range = p.range_since(first);
        let error = SyntaxError::new(range, format!("{what} that is computed needs brackets"));
        p.report(error.replace(format!("({})", p.source(range))));
    }
}

fn path(p: &mut Parser) {
    p.node(K::Path, |p| {
        let operator = if p.at(K::LBrace) {
            actions::set(p);
            if !p.eat(K::EventuallyKw) {
                p.expect_word("F", K::EventuallyKw);
            }
            K::EventuallyKw
        } else if let Some((word, operator)) = leading_operator(p) {
            if !p.eat(operator) {
                p.bump_word(word, operator);
            }
            operator
        } else if p.at(K::RBracket) {
            return p.report(
                p.expectation("a path").help("such as `F goal`, `G safe` or `safe U goal`"),
            );
        } else {
            expr(p);
            if p.at(K::LBrace) {
                actions::set(p);
            }
            if !p.eat_word("U", K::UntilKw) {
                let help = "`P` takes a path, such as `F goal`, `G safe` or `safe U goal`";
                return p.report(p.expectation("`U`").help(help));
            }
            K::UntilKw
        };
        window(p);
        if p.at(K::LBrace) {
            if operator == K::AlwaysKw {
                p.report(
                    p.error("`G` takes no action set")
                        .help("put the set in a path with `F` or `U`"),
                );
            }
            actions::set(p);
        }
        if starts_path(p) {
            let error = p.error("a path cannot hold another path directly");
            p.report(
                error
                    .help("wrap the inner one in `P>=1 [ … ]`, or ask about the long run with `S`"),
            );
        }
        expr(p);
    });
}

/// A path operator, where it cannot be a name.
fn starts_path(p: &Parser) -> bool {
    let goal_follows =
        || only_starts_operand(p, 1) || p.nth(1) == K::Bang || is_timed(p) || tuple_follows(p);
    matches!(p.current(), K::EventuallyKw | K::AlwaysKw)
        || (matches!(p.nth_text(0), "F" | "G" | "X") && goal_follows())
}

/// Whether the second token opens a tuple. No comparison has `>@`.
pub(super) fn tuple_follows(p: &Parser) -> bool {
    let end = || level(p, 2).find(|&n| matches!(p.nth(n), K::Lt | K::Gt));
    p.nth(1) == K::Lt && end().is_some_and(|n| p.nth(n) == K::Gt && p.nth(n + 1) == K::At)
}

/// Whether the second token starts a time bound that a formula follows.
fn is_timed(p: &Parser) -> bool {
    let goal = |n| only_starts_operand(p, n) || matches!(p.nth(n), K::Bang | K::Lt | K::LBrace);
    p.nth(1) == K::LtEq && after_simple(p, 2).is_some_and(goal)
}

fn state_formula(p: &mut Parser) {
    if starts_path(p) {
        let error = p.error("`S` takes a condition on states, not a path");
        p.report(error.help("`P` takes a path, as in `P=? [ F goal ]`"));
    }
    expr(p);
}

fn leading_operator(p: &Parser) -> Option<(&'static str, K)> {
    let operators = [("F", K::EventuallyKw), ("G", K::AlwaysKw), ("X", K::NextKw)];
    operators.into_iter().find(|&(word, kind)| {
        let is_exact = p.nth_text(0) == word;
        let is_clear = only_starts_operand(p, 1) || p.nth(1) == K::Bang;
        let may_be = if is_exact { p.nth(1) != K::At } else { is_timed(p) };
        p.at(kind) || (p.nth_is_word(0, word) && (is_clear || (may_be && !until_follows(p))))
    })
}

fn window(p: &mut Parser) {
    let kind = p.current();
    if kind == K::LBracket && p.nth(1) != K::LBrace {
        p.node(K::Window, |p| {
            // Of several commas, some must be decimal ones.
            let list = level(p, 1).filter(|&n| p.nth(n) == K::Comma).count() < 2
                || p.nth(2) != K::Comma
                || !p.is_joined(3);
            p.bracketed(K::LBracket, false, |p| {
                p.with(Context { list, ..p.context }, expr);
                p.expect(K::Comma, "`,` and the end of the time window");
                expr(p);
            });
        });
    } else if kind == K::Eq || (is_order(kind) && (kind != K::Lt || opens_window(p, 0))) {
        p.node(K::Window, |p| {
            p.bump();
            limit(p, "a time", false);
        });
    }
}

fn measure(p: &mut Parser) {
    p.node(K::Measure, |p| {
        let timed = |p: &mut Parser, relation, text| {
            p.expect(relation, text);
            limit(p, "a time", true);
        };
        if p.eat_word("I", K::InstantKw) {
            timed(p, K::Eq, "`=` and a time");
        } else if p.eat_word("C", K::CumulativeKw) {
            timed(p, K::LtEq, "`<=` and a time");
        } else if p.eat(K::EventuallyKw) || p.eat_word("F", K::EventuallyKw) {
            if p.at(K::LtEq) {
                p.report(
                    p.error("the `F` of a reward has no time bound")
                        .help("`C<=t` sums a reward up to a time"),
                );
            }
            expr(p);
        } else if p.eat_word("after", K::AfterKw) {
            if p.at(K::LBrace) {
                actions::set(p);
            } else {
                p.report(p.expectation("an action set").help("such as `after {arrive}`"));
            }
        } else if p.eat_word("min", K::MinKw) || p.eat_word("max", K::MaxKw) {
            if p.at(K::RBracket) {
                let error = p.expectation("the states to look at");
                p.report(error.help("write `true` for all of them").edit(p.gap(), " true"));
            }
            expr(p);
        } else if !p.eat_word("S", K::SteadyKw) {
            p.expected(
                "`S`, `I=t`, `C<=t`, `F goal`, `after {actions}`, `min states` or `max states`",
            );
        }
    });
}

/// PRISM names a set of states by a quoted label.
pub(super) fn refuse_label(p: &mut Parser) {
    let compared = |n| matches!(p.nth(n), K::EqEq | K::NotEq);
    if p.at(K::String)
        && p.context.query
        && !p.context.list
        && !compared(1)
        && !(p.nth(1) == K::RParen && compared(2))
    {
        let label = lexer::unquote(p.nth_text(0));
        let error = p.error("a quoted label is PRISM's notation; here it is only a string");
        let name = if crate::is_name(label, crate::Language::Sk) { label } else { "goal" };
        let error =
            error.help(format!("declare `formula {name} = …;` and write `{name}` with no quotes"));
        p.slip(if name == label { error.replace(label) } else { error });
    }
}
