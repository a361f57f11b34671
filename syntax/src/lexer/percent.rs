//! In PEPA, `%` starts a comment, but older tools wrote rate definitions as `%r = 1;`.

use rustc_hash::FxHashSet;

use super::{Lexer, Token, is_line_end, name_value};
use crate::Language;
use crate::SyntaxKind as K;

/// The offsets of the comments that are definitions: those at the start of a line whose rate has no
/// other.
pub(super) fn definitions(text: &str, tokens: &[Token]) -> Vec<usize> {
    let code: Vec<&Token> = tokens.iter().filter(|token| !token.kind.is_trivia()).collect();
    let definitions =
        code.windows(2).filter(|pair| pair[0].kind == K::Ident && pair[1].kind == K::Eq);
    let defined: FxHashSet<String> =
        definitions.map(|pair| name_value(&text[pair[0].range])).collect();
    let comments = tokens.iter().filter(|token| token.kind == K::Comment);
    comments
        .filter_map(|comment| {
            let start = usize::from(comment.range.start());
            let before = text[..start].trim_end_matches([' ', '\t', '\u{feff}']);
            let starts_line = before.is_empty() || before.ends_with(is_line_end);
            let name =
                defined_rate(text[comment.range].strip_prefix('%').filter(|_| starts_line)?)?;
            (!defined.contains(&name)).then_some(start)
        })
        .collect()
}

/// The `r` of a line that starts with `r = arithmetic;`.
fn defined_rate(line: &str) -> Option<String> {
    if !line.starts_with(char::is_lowercase) {
        return None;
    }
    let (tokens, _) = Lexer::new(line, Language::Pepa, &[]).run();
    let mut code = tokens.iter().filter(|token| !token.kind.is_trivia());
    let name = code.next()?;
    code.next().filter(|token| token.kind == K::Eq)?;
    let mut after_operand = false;
    for token in code {
        after_operand = match (token.kind, after_operand) {
            (K::Semicolon, true) => return Some(name_value(&line[name.range])),
            (K::Ident | K::Number, false) | (K::RParen, true) => true,
            (K::LParen | K::Minus, false) | (K::Plus | K::Minus | K::Star | K::Slash, true) => {
                false
            }
            _ => return None,
        };
    }
    None
}
