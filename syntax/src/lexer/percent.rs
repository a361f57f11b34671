//! In PEPA, `%` starts a comment, but older tools wrote rate definitions as `%r = 1;`.
//!
//! With a space, `% r = 1;` is far more often an old value that was commented out. It is a
//! fallback: a definition only if the file uses `r`, which takes a first parse to find out.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Lexer, Token, is_line_end, is_space, name_value};
use crate::Language;
use crate::SyntaxKind as K;

/// A comment that reads as `r = arithmetic;`.
struct Candidate {
    start: usize,
    name: String,
    /// The names in its arithmetic.
    uses: Vec<String>,
}

/// The sorted offsets of the comments that are definitions: those at the start of a line whose rate
/// has no other, and which are needed if they are fallbacks.
pub(super) fn definitions(
    text: &str,
    tokens: &[Token],
    used_rates: &FxHashSet<String>,
) -> Vec<usize> {
    let code: Vec<&Token> = tokens.iter().filter(|token| !token.kind.is_trivia()).collect();
    let definitions =
        code.windows(2).filter(|pair| pair[0].kind == K::Ident && pair[1].kind == K::Eq);
    let defined: FxHashSet<String> =
        definitions.map(|pair| name_value(&text[pair[0].range])).collect();

    let mut chosen = Vec::new();
    let mut fallbacks: FxHashMap<String, Vec<Candidate>> = FxHashMap::default();
    for comment in tokens.iter().filter(|token| token.kind == K::Comment) {
        let start = usize::from(comment.range.start());
        let before = text[..start].trim_end_matches([' ', '\t', '\u{feff}']);
        let starts_line = before.is_empty() || before.ends_with(is_line_end);
        let Some(line) = text[comment.range].strip_prefix('%').filter(|_| starts_line) else {
            continue;
        };
        let found = candidate(start, line.trim_start_matches(is_space));
        let Some(found) = found.filter(|found| !defined.contains(&found.name)) else { continue };
        if !line.starts_with(is_space) {
            chosen.push(found);
        } else if is_between_items(&code, comment) {
            fallbacks.entry(found.name.clone()).or_default().push(found);
        }
    }
    for definition in &chosen {
        fallbacks.remove(&definition.name);
    }

    let mut needed: Vec<String> = used_rates.iter().cloned().collect();
    while let Some(name) = needed.pop() {
        for mut fallback in fallbacks.remove(&name).unwrap_or_default() {
            needed.append(&mut fallback.uses);
            chosen.push(fallback);
        }
    }
    let mut offsets: Vec<usize> = chosen.iter().map(|definition| definition.start).collect();
    offsets.sort_unstable();
    offsets
}

/// Inside a definition of several lines, a comment cannot be another one.
fn is_between_items(code: &[&Token], comment: &Token) -> bool {
    let (before, after) =
        code.split_at(code.partition_point(|token| token.range.start() < comment.range.start()));
    after.is_empty() || before.last().is_none_or(|token| token.kind == K::Semicolon)
}

/// Reads a `line` that starts with `r = arithmetic;`.
fn candidate(start: usize, line: &str) -> Option<Candidate> {
    if !line.starts_with(char::is_lowercase) {
        return None;
    }
    let (tokens, _) = Lexer::new(line, Language::Pepa, &[]).run();
    let mut code = tokens.iter().filter(|token| !token.kind.is_trivia());
    let name = name_value(&line[code.next()?.range]);
    // `%r := 1;` has always been a comment.
    code.next().filter(|token| token.kind == K::Eq && &line[token.range] != ":=")?;
    let mut uses = Vec::new();
    let mut after_operand = false;
    for token in code {
        if token.kind == K::Ident {
            uses.push(name_value(&line[token.range]));
        }
        after_operand = match (token.kind, after_operand) {
            (K::Semicolon, true) => return Some(Candidate { start, name, uses }),
            (K::Ident | K::Number, false) | (K::RParen, true) => true,
            (K::LParen | K::Minus, false) | (K::Plus | K::Minus | K::Star | K::Slash, true) => {
                false
            }
            _ => return None,
        };
    }
    None
}
