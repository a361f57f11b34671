//! Reporting each mistake once, and finding the way back after it.

use rowan::TextRange;

use super::{Context, Parser};
use crate::SyntaxError;
use crate::SyntaxKind as K;
use crate::error::excerpt;
use crate::limits::MAX_ERRORS;

impl Parser<'_> {
    /// Reports a slip that the parser reads past as if it were mended.
    pub fn slip(&mut self, error: SyntaxError) {
        if !self.muted && self.errors.len() <= 2 * MAX_ERRORS {
            self.errors.push(error);
        }
    }

    /// Reports a mistake, and keeps quiet about what follows from it.
    pub fn report(&mut self, error: SyntaxError) {
        self.slip(error);
        self.muted = true;
    }

    /// An error at the current token.
    pub fn error(&self, message: impl Into<String>) -> SyntaxError {
        SyntaxError::new(self.nth_range(0), message)
    }

    pub fn expectation(&self, what: &str) -> SyntaxError {
        self.error(match self.current() {
            K::Eof if self.position == 0 => format!("expected {what}"),
            K::Eof => {
                format!("expected {what} after `{}`", excerpt(self.source(self.last_range())))
            }
            _ => format!("expected {what}, found `{}`", excerpt(self.nth_text(0))),
        })
    }

    pub fn expected(&mut self, what: &str) {
        self.report(self.expectation(what));
    }

    /// The empty range after the last token taken.
    pub fn gap(&self) -> TextRange {
        TextRange::empty(self.last_range().end())
    }

    pub fn expect(&mut self, kind: K, what: &str) -> bool {
        let found = self.eat(kind);
        if !found {
            self.expected(what);
        }
        found
    }

    /// Takes the current token as the one that was meant.
    pub fn bump_instead(&mut self, kind: K, text: &str, message: impl Into<String>) {
        self.slip(self.error(message).replace(text));
        self.bump_as(kind);
    }

    /// Takes the current token as the keyword `word`, whatever its case.
    pub fn bump_word(&mut self, word: &str, kind: K) {
        if self.nth_text(0) == word {
            return self.bump_as(kind);
        }
        let case = if word.starts_with(char::is_uppercase) { "upper" } else { "lower" };
        self.bump_instead(kind, word, format!("the keyword `{word}` is written in {case} case"));
    }

    pub fn eat_word(&mut self, word: &str, kind: K) -> bool {
        let found = self.nth_is_word(0, word);
        if found {
            self.bump_word(word, kind);
        }
        found
    }

    pub fn expect_word(&mut self, word: &str, kind: K) {
        if !self.eat_word(word, kind) {
            self.expected(&format!("`{word}`"));
        }
    }

    /// Stands in for an absent expression or process.
    pub fn missing(&mut self, kind: K, what: &str) -> K {
        self.expected(what);
        self.node(kind, |_| {})
    }

    /// Puts the next `count` tokens in an error node.
    pub fn skip(&mut self, count: usize) {
        if count > 0 && !self.at(K::Eof) {
            self.node(K::Error, |p| (0..count).for_each(|_| p.bump()));
        }
    }

    /// Parses `content` between the bracket `open` and its partner, skipping whatever it leaves.
    pub fn bracketed(&mut self, open: K, list: bool, content: impl FnOnce(&mut Self)) {
        let (opening, close, closing) = match open {
            K::LParen => ("`(`", K::RParen, ")"),
            K::LBracket => ("`[`", K::RBracket, "]"),
            _ => ("`{`", K::RBrace, "}"),
        };
        let partner =
            self.after_brackets(0).filter(|_| self.at(open)).map(|after| self.position + after - 1);
        let opened = self.expect(open, opening);
        self.with(Context { list, tuple: false, ..self.context }, content);
        if !self.at(close) {
            let error = self.expectation(&if list {
                format!("`,` or `{closing}`")
            } else {
                format!("`{closing}`")
            });
            let is_other_closer = matches!(self.current(), K::RParen | K::RBracket | K::RBrace);
            match partner {
                Some(partner) if self.balanced => {
                    self.report(error);
                    self.skip(partner.saturating_sub(self.position));
                }
                _ if is_other_closer || !opened => self.report(error),
                _ => self.report(error.edit(self.gap(), closing)),
            }
        }
        self.eat(close);
    }

    /// One or more of `element`, with commas between.
    pub fn separated(&mut self, mut element: impl FnMut(&mut Self)) {
        element(self);
        while self.at(K::Comma) {
            if matches!(
                self.nth(1),
                K::RParen | K::RBracket | K::RBrace | K::Gt | K::Semicolon | K::Eq
            ) {
                self.report(self.error("expected something after this `,`").replace(""));
                return self.bump();
            }
            self.bump();
            element(self);
        }
    }

    /// Called at an operator that starts a part of its own: a later error is a mistake of its own
    /// too.
    pub fn resume(&mut self) {
        if self.balanced && !self.abandoned && self.peek(0).is_some_and(|code| !code.follows_damage)
        {
            self.muted = false;
        }
    }

    pub fn is_muted(&self) -> bool {
        self.muted
    }

    /// Starts an item afresh, unless the lexer has complained about its first word.
    pub fn start_item(&mut self) {
        self.muted = self.peek(1).is_some_and(|code| code.follows_damage);
    }

    /// Skips to the end of the item, and takes its `;`.
    pub fn skip_item(&mut self) {
        self.abandoned = false;
        let has_semicolon =
            self.end > self.position && self.code[self.end - 1].kind == K::Semicolon;
        self.skip(self.end - self.position - usize::from(has_semicolon));
        self.eat(K::Semicolon);
    }

    /// Ends an item at its `;`. Where that is forgotten, `next_starts` says whether another item
    /// starts here.
    pub fn end_item(&mut self, next_starts: bool) {
        if !self.abandoned && (self.at(K::Eof) || next_starts) {
            let error =
                SyntaxError::new(self.last_range(), "expected `;` at the end of this declaration");
            return self.report(error.edit(self.gap(), ";"));
        }
        if matches!(self.current(), K::RParen | K::RBracket | K::RBrace) {
            self.report(
                self.error(format!("this `{}` closes nothing", self.nth_text(0))).replace(""),
            );
        } else if !self.at(K::Semicolon) {
            self.expected("an operator or `;`");
        }
        self.skip_item();
    }
}
