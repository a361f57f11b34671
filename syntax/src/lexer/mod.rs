//! Splits text into tokens. Only the few reserved words get their kinds here; the parser finds the
//! other keywords.

mod characters;
mod percent;

use characters::*;
pub(crate) use characters::{is_prime, number_value, unquote};
pub use characters::{name_shape, name_value};
use rowan::{TextRange, TextSize};
use rustc_hash::FxHashSet;

use crate::SyntaxKind as K;
use crate::error::excerpt;
use crate::extension::Extension;
use crate::limits::MAX_ERRORS;
use crate::{Language, SyntaxError};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Token {
    pub kind: K,
    pub range: TextRange,
}

/// `used_rates` are the names in the rates of a PEPA file, once those are known; see [`percent`].
pub(crate) fn lex(
    text: &str,
    language: Language,
    used_rates: &FxHashSet<String>,
) -> (Vec<Token>, Vec<SyntaxError>) {
    let (tokens, errors) = Lexer::new(text, language, &[]).run();
    let definitions = match language {
        Language::Pepa => percent::definitions(text, &tokens, used_rates),
        Language::Sk => Vec::new(),
    };
    if definitions.is_empty() {
        (tokens, errors)
    } else {
        Lexer::new(text, language, &definitions).run()
    }
}

struct Lexer<'a> {
    text: &'a str,
    language: Language,
    /// The sorted offsets of each `%` that starts a definition instead of a comment.
    percent_definitions: &'a [usize],
    start: usize,
    end: usize,
    /// The last token that is not trivia.
    previous: Option<K>,
    /// The line is a `% r = 1;`, of which only that much is code.
    in_fallback: bool,
    errors: Vec<SyntaxError>,
}

impl<'a> Lexer<'a> {
    fn new(text: &'a str, language: Language, percent_definitions: &'a [usize]) -> Self {
        Self {
            text,
            language,
            percent_definitions,
            start: 0,
            end: 0,
            previous: None,
            in_fallback: false,
            errors: Vec::new(),
        }
    }

    fn run(mut self) -> (Vec<Token>, Vec<SyntaxError>) {
        let mut tokens = Vec::new();
        while let Some(first) = self.peek(0) {
            self.start = self.end;
            self.end += first.len_utf8();
            let kind = self.token(first);
            if !kind.is_trivia() {
                self.previous = Some(kind);
            }
            tokens.push(Token { kind, range: self.range() });
            self.errors.truncate(MAX_ERRORS + 1);
        }
        (tokens, self.errors)
    }

    fn peek(&self, n: usize) -> Option<char> {
        self.text[self.end..].chars().nth(n)
    }

    fn digit_at(&self, n: usize) -> bool {
        self.peek(n).is_some_and(|c| c.is_ascii_digit())
    }

    fn take(&mut self) {
        self.end += self.peek(0).map_or(0, char::len_utf8);
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) {
        let rest = &self.text[self.end..];
        self.end += rest.find(|c| !wanted(c)).unwrap_or(rest.len());
    }

    fn slice(&self) -> &'a str {
        &self.text[self.start..self.end]
    }

    fn range(&self) -> TextRange {
        TextRange::new(TextSize::new(self.start as u32), TextSize::new(self.end as u32))
    }

    fn error(&self, message: impl Into<String>) -> SyntaxError {
        SyntaxError::new(self.range(), message)
    }

    fn token(&mut self, first: char) -> K {
        let pepa = self.language == Language::Pepa;
        let between_items = matches!(self.previous, None | Some(K::Semicolon));
        match (first, self.peek(0)) {
            (c, _) if is_space(c) => {
                self.take_while(is_space);
                self.in_fallback &= !self.slice().contains(is_line_end);
                K::Whitespace
            }
            _ if self.in_fallback && between_items => self.line_comment(),
            ('/', Some('/')) => self.line_comment(),
            ('/', Some('*')) => self.block_comment(),
            ('%', _) if pepa && self.percent_definitions.binary_search(&self.start).is_err() => {
                self.line_comment()
            }
            ('%', next) if pepa => {
                self.in_fallback = next.is_some_and(is_space);
                K::Percent
            }
            (':', Some('=')) if pepa => {
                self.take();
                K::Eq
            }
            ('{', Some('-')) if pepa => self.foreign_comment(),
            ('%' | '#', _) | ('-', Some('-')) if !pepa && between_items => {
                self.take_while(|c| c == first);
                self.errors.push(
                    self.error(format!("a comment starts with `//`, not `{first}`")).replace("//"),
                );
                self.line_comment()
            }
            ('0'..='9', _) => self.number(),
            ('.', Some('0'..='9'))
                if !matches!(self.previous, Some(K::RParen | K::Ident | K::Number)) =>
            {
                self.fraction();
                if !pepa {
                    let error = self.error("a number needs a digit before its point");
                    self.errors.push(error.replace(format!("0{}", self.slice())));
                }
                K::Number
            }
            ('⊤' | '∞', _) if pepa => K::PassiveKw,
            ('\\' | '∖', _)
                if pepa && self.text[self.end..].trim_start().starts_with(['{', '<']) =>
            {
                self.errors.push(
                    self.error(format!("hiding is written with `/`, not `{first}`")).replace("/"),
                );
                K::Slash
            }
            (c, _) if is_quote(c) => self.string(c),
            (c, _) if starts_name(c) => self.word(),
            (c, next) => match symbol(c, next) {
                Some((kind, is_pair)) => {
                    if is_pair {
                        self.take();
                    }
                    kind
                }
                None if is_prime(c) => self.single_quoted(c),
                None => self.unknown(c),
            },
        }
    }

    fn line_comment(&mut self) -> K {
        self.take_while(|c| !is_line_end(c));
        K::Comment
    }

    fn block_comment(&mut self) -> K {
        self.take();
        let Some(length) = self.text[self.end..].find("*/") else {
            self.errors.push(self.error("this comment is never closed").help("end it with `*/`"));
            self.end = self.text.len();
            return K::Unknown;
        };
        self.end += length + 2;
        K::Comment
    }

    /// ipc's `{- … -}`. It is skipped as a comment, so that it is the only mistake reported.
    fn foreign_comment(&mut self) -> K {
        self.take();
        let error = Extension::Comment.error(self.range());
        let rest = &self.text[self.end..];
        let Some(length) = rest.find("-}") else {
            self.errors.push(error);
            self.end = self.text.len();
            return K::Unknown;
        };
        self.end += length + 2;
        let content = &rest[..length];
        self.errors.push(if content.contains("*/") {
            error
        } else {
            error.edit(self.range(), format!("/*{content}*/"))
        });
        K::Comment
    }

    fn number(&mut self) -> K {
        self.take_while(|c| c.is_ascii_digit());
        if self.peek(0) == Some('.') {
            let ends_here = self.peek(1).is_some_and(|c| matches!(c, ';' | ')' | ',' | ']'));
            if self.digit_at(1) || self.language == Language::Pepa {
                self.take();
            } else if ends_here {
                self.take();
                let error = self.error("a number needs a digit after its point");
                self.errors.push(error.replace(format!("{}0", self.slice())));
            }
        }
        self.fraction();
        K::Number
    }

    /// The digits after a point, and the exponent.
    fn fraction(&mut self) {
        self.take_while(|c| c.is_ascii_digit());
        let signed = self.peek(1).is_some_and(|c| c == '+' || is_minus(c));
        if matches!(self.peek(0), Some('e' | 'E')) && self.digit_at(1 + usize::from(signed)) {
            self.take();
            self.take();
            self.take_while(|c| c.is_ascii_digit());
        }
    }

    fn word(&mut self) -> K {
        self.take_while(continues_name);
        match (self.slice(), self.language) {
            ("_", _) => K::Underscore,
            (_, Language::Pepa) => K::Ident,
            ("nil", _) => K::NilKw,
            ("if", _) => K::IfKw,
            ("not", _) => K::Bang,
            ("true" | "tt", _) => K::TrueKw,
            ("false" | "ff" | "ﬀ", _) => K::FalseKw,
            _ => K::Ident,
        }
    }

    fn string(&mut self, opening: char) -> K {
        let rest = &self.text[self.end..];
        // Curly quotes are content only in a string that straight ones close.
        let straight = rest.find(|c| c == '"' || is_line_end(c) || (opening != '"' && is_quote(c)));
        let stop = straight.unwrap_or(rest.len());
        let closing = if rest[stop..].starts_with(is_quote) {
            Some(stop)
        } else {
            rest[..stop].find(is_quote)
        };
        let Some(closing) = closing else {
            self.take_while(|c| c != ';' && !is_line_end(c));
            let end = TextRange::empty(self.range().end());
            self.errors.push(self.error("this string is not closed on its line").edit(end, "\""));
            return K::Unknown;
        };
        self.end += closing;
        self.take();
        if self.language == Language::Pepa { K::Ident } else { K::String }
    }

    /// PEPA's `'any text'`, a name of which the quotes are part. Formulas need it too.
    fn single_quoted(&mut self, opening: char) -> K {
        let rest = &self.text[self.end..];
        match rest
            .find(|c| is_prime(c) || is_line_end(c))
            .filter(|&at| rest[at..].starts_with(is_prime))
        {
            Some(length) => {
                self.end += length;
                self.take_while(is_prime);
                K::Ident
            }
            None => self.unknown(opening),
        }
    }

    fn unknown(&mut self, c: char) -> K {
        let code = format!("U+{:04X}", u32::from(c));
        let shown = if c.is_control() { code } else { format!("`{c}` ({code})") };
        let message = format!("the character {shown} is not part of the language");
        let error = match lookalike(c) {
            Some(meant) => self.error(message).replace(meant),
            None if c == char::REPLACEMENT_CHARACTER => self
                .error(message)
                .help("it stands for bytes that were lost in a change of encoding; retype it"),
            None => {
                let is_foreign = |c| {
                    !(is_space(c) || continues_name(c) || is_quote(c) || symbol(c, None).is_some())
                };
                self.take_while(is_foreign);
                let several = self.slice().len() > c.len_utf8() && !c.is_control();
                let run = format!(
                    "the characters `{}` are not part of the language",
                    excerpt(self.slice())
                );
                let error = self.error(if several { run } else { message });
                // Without a visible character the text may parse, and mean something else.
                if self.slice().chars().all(is_invisible) {
                    error.replace("")
                } else if self.slice().contains(is_superscript) {
                    error.help(
                        "write a power of ten as in `1e-3`, and any other power as in `pow(n, 2)`",
                    )
                } else {
                    error.help("write what it stands for with names, numbers and operators, or put it in a comment")
                }
            }
        };
        self.errors.push(error);
        K::Unknown
    }
}

fn is_line_end(c: char) -> bool {
    matches!(c, '\n' | '\r')
}
