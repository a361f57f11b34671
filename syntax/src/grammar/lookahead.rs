//! Tells keywords from names. Each test takes an offset from the current token, and steps over
//! brackets at once.

use crate::SyntaxKind as K;
use crate::parser::Parser;

const INFIX_WORDS: [&str; 9] = ["then", "else", "and", "or", "for", "in", "step", "as", "U"];

pub(super) fn is_infix_word(p: &Parser, n: usize) -> bool {
    INFIX_WORDS.contains(&p.nth_text(n))
}

/// A token that starts an operand and cannot go on with the one before.
pub(super) fn only_starts_operand(p: &Parser, n: usize) -> bool {
    match p.nth(n) {
        K::Ident => !is_infix_word(p, n),
        K::Number | K::String | K::TrueKw | K::FalseKw | K::NilKw => true,
        _ => false,
    }
}

pub(super) fn starts_operand(p: &Parser, n: usize) -> bool {
    only_starts_operand(p, n)
        || matches!(p.nth(n), K::LParen | K::Lt | K::LBracket | K::Bang | K::Minus | K::IfKw)
}

/// A name, as opposed to the `else` of `if c then else P`, where an operand is missing.
pub(super) fn at_name(p: &Parser) -> bool {
    let separates = matches!(p.nth_text(0), "then" | "else" | "and" | "or" | "for")
        && only_starts_operand(p, 1)
        && p.nth_text(1) != "when";
    p.at(K::Ident) && !separates
}

/// `word` before ranges, as in `sum i in …`.
pub(super) fn at_replicator(p: &Parser, word: &str) -> bool {
    let half_typed = p.nth_text(0) == word && !is_infix_word(p, 1) && p.nth_text(1) != "when";
    p.nth_is_word(0, word) && p.nth(1) == K::Ident && (p.nth_is_word(2, "in") || half_typed)
}

/// `word` before an atom and a `{`, as in `sum <JOB, !size>@queue { size }`.
pub(super) fn at_matches(p: &Parser, word: &str) -> bool {
    if p.nth_text(0) != word {
        return false;
    }
    let after_subject = match p.nth(1) {
        K::Lt => {
            // A comparison with a name `sum` may be followed by a tuple, but not by its end alone.
            let end = level(p, 2).find(|&n| matches!(p.nth(n), K::Lt | K::Gt));
            return end.is_some_and(|n| p.nth(n) == K::Gt && p.nth(n + 1) == K::At);
        }
        K::LParen if p.nth(2) == K::Bang => p.after_brackets(1),
        K::Ident if p.nth(2) == K::LParen && !is_infix_word(p, 1) => p.after_brackets(2),
        K::Ident if !is_infix_word(p, 1) || p.nth(2) == K::At => Some(2),
        K::NilKw => Some(2),
        _ => None,
    };
    match after_subject.map(|n| (n, p.nth(n))) {
        Some((n, K::At)) => p.nth(1) != K::LParen || p.nth(after_place(p, n + 1)) == K::LBrace,
        Some((_, K::LBrace)) => true,
        _ => false,
    }
}

/// `if`, also in capitals where that cannot be a name.
pub(super) fn at_if(p: &Parser) -> bool {
    p.at(K::IfKw) || (p.nth_is_word(0, "if") && (only_starts_operand(p, 1) || p.nth(1) == K::Bang))
}

pub(super) fn is_order(kind: K) -> bool {
    matches!(kind, K::Lt | K::LtEq | K::Gt | K::GtEq)
}

pub(super) fn is_arithmetic(kind: K) -> bool {
    matches!(kind, K::Plus | K::Minus | K::Star | K::Slash | K::Percent)
}

/// Past a number, a name or a bracketed expression.
pub(super) fn after_simple(p: &Parser, n: usize) -> Option<usize> {
    match (p.nth(n), p.nth(n + 1)) {
        (K::Number, K::Comma) if p.nth(n + 2) == K::Number && p.nth(n + 3) == K::LBracket => {
            Some(n + 3)
        }
        (K::Number | K::Ident, _) => Some(n + 1),
        (K::Minus, K::Number) => Some(n + 2),
        (K::LParen, _) => p.after_brackets(n),
        _ => None,
    }
}

/// Past a name and its indices.
pub(super) fn after_place(p: &Parser, n: usize) -> usize {
    match (p.nth(n), p.nth(n + 1)) {
        (K::Ident, K::LBracket) => p.after_brackets(n + 1).unwrap_or(n + 1),
        (K::Ident | K::Underscore, _) => n + 1,
        (K::Bang | K::Question, K::Ident) => n + 2,
        _ => n,
    }
}

/// The offsets from `n` to the end of the enclosing brackets, without what inner brackets hold.
pub(super) fn level<'a>(p: &'a Parser, n: usize) -> impl Iterator<Item = usize> + 'a {
    let next = |&n: &usize| match p.nth(n) {
        K::LParen | K::LBracket | K::LBrace => p.after_brackets(n),
        _ => Some(n + 1),
    };
    std::iter::successors(Some(n), next).take_while(|&n| {
        !matches!(p.nth(n), K::RParen | K::RBracket | K::RBrace | K::Semicolon | K::Eof)
    })
}

/// Whether the `<` at `n`, after a path operator, opens a time window rather than a tuple or a
/// modality.
pub(super) fn opens_window(p: &Parser, n: usize) -> bool {
    let Some(after) = after_simple(p, n + 1).filter(|_| p.nth(n + 1) != K::Minus) else {
        return false;
    };
    if p.nth(after) == K::Lt || p.nth(after) == K::IfKw {
        return true;
    }
    // A tuple ends in `>@`, and has no other `<` or `>` but in the condition of an `if`.
    let stop = level(p, after).find(|&n| matches!(p.nth(n), K::Lt | K::Gt | K::IfKw | K::At));
    match stop.map(|n| (p.nth(n), p.nth(n + 1))) {
        Some((K::Gt, next)) => next != K::At && stop != Some(after),
        Some((K::IfKw, _)) => only_starts_operand(p, after) || p.nth(after) == K::Bang,
        _ => true,
    }
}

/// Whether a `U` operator follows in these brackets, which makes a leading `F`, `G` or `X` a name.
pub(super) fn until_follows(p: &Parser) -> bool {
    let mut after_operand = true;
    level(p, 1).any(|n| {
        let found = after_operand && p.nth_text(n) == "U" && continues_until(p, n + 1);
        after_operand = match p.nth(n) {
            K::Ident => !is_infix_word(p, n),
            K::LParen | K::LBracket | K::LBrace | K::Underscore => true,
            _ => only_starts_operand(p, n),
        };
        found
    })
}

fn continues_until(p: &Parser, n: usize) -> bool {
    match p.nth(n) {
        K::LParen => !p.is_joined(n),
        K::Minus => false,
        K::Ident => !is_infix_word(p, n) || matches!(p.nth(n + 1), K::At | K::RBracket),
        K::LBrace | K::Eq => true,
        K::Lt if !opens_window(p, n) => p.nth(n + 1) != K::Minus,
        kind if is_order(kind) => {
            after_simple(p, n + 1).is_some_and(|n| starts_operand(p, n) || p.nth(n) == K::LBrace)
        }
        _ => starts_operand(p, n),
    }
}

/// `99% [`
pub(super) fn is_percentage(p: &Parser, n: usize) -> bool {
    p.nth(n) == K::Number && p.nth(n + 1) == K::Percent && p.nth(n + 2) == K::LBracket
}

/// Whether a bound and `[` start at `n`. Arithmetic counts as a bound, for the sake of its message.
pub(super) fn bound_follows(p: &Parser, n: usize) -> bool {
    if p.nth(n) == K::EqQuestion || (is_order(p.nth(n)) && is_percentage(p, n + 1)) {
        return true;
    }
    let compares = is_order(p.nth(n)) || p.nth(n) == K::Eq;
    let Some(mut after) = after_simple(p, n + 1).filter(|_| compares) else { return false };
    let simple = after;
    for _ in 0..8 {
        match after_simple(p, after + 1) {
            Some(next) if is_arithmetic(p.nth(after)) => after = next,
            _ => break,
        }
    }
    p.nth(after) == K::LBracket && (after == simple || !p.is_joined(after))
}
