//! The cursor that the grammar drives. It sees one item at a time, so no mistake reaches into the
//! next.

mod builder;
mod recovery;

use builder::Builder;
pub(crate) use builder::Mark;
use rowan::{GreenNode, TextRange, TextSize};

use crate::SyntaxError;
use crate::SyntaxKind as K;
use crate::ast::AstNode;
use crate::lexer::Token;
use crate::limits::{MAX_ERRORS, MAX_HEIGHT, MAX_NESTING};

/// A token that the grammar sees.
#[derive(Clone, Copy)]
struct Code {
    kind: K,
    range: TextRange,
    /// Its index among all tokens.
    raw: u32,
    /// For an opening bracket, how many tokens ahead it closes; 0 if it never does.
    span: u32,
    starts_line: bool,
    /// The lexer reported something just before it, so an error here is no new mistake.
    follows_damage: bool,
}

/// What the enclosing construct makes of certain tokens.
#[derive(Clone, Copy, Default)]
pub(crate) struct Context {
    /// A comma separates, so `1,5` is no decimal comma.
    pub list: bool,
    /// A `>` may close a tuple.
    pub tuple: bool,
    /// Inside the brackets of `P`, `S` or `R`.
    pub query: bool,
}

pub(crate) struct Parser<'a> {
    text: &'a str,
    tokens: Vec<Token>,
    /// Ends with an `Eof`.
    code: Vec<Code>,
    position: usize,
    /// The end of the current item; from here on the grammar sees `Eof`.
    end: usize,
    /// How many of `tokens` are in the tree.
    emitted: usize,
    builder: Builder<'a>,
    errors: Vec<SyntaxError>,
    /// After an error, until the parser is sure of its place again.
    muted: bool,
    /// Whether all the brackets of the current item pair up.
    balanced: bool,
    /// The current item is past a limit, and the rest of it is hidden.
    abandoned: bool,
    depth: usize,
    pub context: Context,
    /// `None` while the calculus is unknown.
    pub atoms: Option<crate::Atoms>,
    pub guessed_atoms: bool,
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a str, (tokens, errors): (Vec<Token>, Vec<SyntaxError>)) -> Self {
        let eof = Token { kind: K::Eof, range: TextRange::empty(TextSize::of(text)) };
        let (mut code, mut starts_line, mut follows_damage) = (Vec::new(), true, false);
        for (&Token { kind, range }, raw) in tokens.iter().chain([&eof]).zip(0..) {
            if kind.is_trivia() || kind == K::Unknown {
                starts_line |= text[range].contains(['\n', '\r']);
                follows_damage |= kind == K::Unknown;
            } else {
                code.push(Code { kind, range, raw, span: 0, starts_line, follows_damage });
                (starts_line, follows_damage) = (false, false);
            }
        }
        Self {
            text,
            tokens,
            end: code.len() - 1,
            code,
            position: 0,
            emitted: 0,
            builder: Builder::default(),
            errors,
            muted: false,
            balanced: true,
            abandoned: false,
            depth: 0,
            context: Context::default(),
            atoms: None,
            guessed_atoms: false,
        }
    }

    pub fn finish(mut self) -> (GreenNode, Vec<SyntaxError>) {
        self.emit_until(self.tokens.len());
        self.errors.sort_by_key(|error| error.range.start());
        if let Some(next) = self.errors.get(MAX_ERRORS) {
            let last =
                SyntaxError::limit(next.range, format!("more than {MAX_ERRORS} syntax errors"));
            self.errors.truncate(MAX_ERRORS);
            self.errors.push(last.help("the rest are not shown; is this file a model?"));
        }
        (self.builder.finish(), self.errors)
    }

    /// Runs `item` until the text is used up. An item ends after a `;`, or before an offset that
    /// `starts_item`.
    pub fn items(
        &mut self,
        starts_item: impl Fn(&Self, usize) -> bool,
        mut item: impl FnMut(&mut Self),
    ) {
        while !self.at(K::Eof) {
            let ends = |&n: &usize| {
                self.nth(n) == K::Eof || self.nth(n - 1) == K::Semicolon || starts_item(self, n)
            };
            self.end = self.position + (1..).find(ends).unwrap_or(1);
            self.pair_brackets();
            while self.position < self.end {
                item(self);
            }
            self.end = self.code.len() - 1;
        }
    }

    /// Finds the closing bracket of each opening one in the current item.
    pub fn pair_brackets(&mut self) {
        let mut open: [Vec<usize>; 3] = Default::default();
        self.balanced = true;
        for at in self.position..self.end {
            let kind = self.code[at].kind;
            if let Some(shape) =
                [K::LParen, K::LBracket, K::LBrace].iter().position(|&open| open == kind)
            {
                open[shape].push(at);
            } else if let Some(shape) =
                [K::RParen, K::RBracket, K::RBrace].iter().position(|&close| close == kind)
            {
                let Some(start) = open[shape].pop() else {
                    self.balanced = false;
                    continue;
                };
                self.code[start].span = (at - start) as u32;
                for others in &mut open {
                    while others.pop_if(|inner| *inner > start).is_some() {
                        self.balanced = false;
                    }
                }
            }
        }
        self.balanced &= open.iter().all(Vec::is_empty);
    }

    fn peek(&self, n: usize) -> Option<&Code> {
        self.code[..self.end].get(self.position + n).filter(|_| !self.abandoned)
    }

    pub fn nth(&self, n: usize) -> K {
        self.peek(n).map_or(K::Eof, |code| code.kind)
    }

    pub fn current(&self) -> K {
        self.nth(0)
    }

    pub fn at(&self, kind: K) -> bool {
        self.current() == kind
    }

    /// The kind that the lexer gave to the last token taken.
    pub fn previous(&self) -> K {
        self.position.checked_sub(1).map_or(K::Eof, |last| self.code[last].kind)
    }

    pub fn nth_text(&self, n: usize) -> &'a str {
        self.peek(n).map_or("", |code| &self.text[code.range])
    }

    /// Whether the nth token is `word`, in any case. Use it where no name can stand, and then
    /// [`Self::bump_word`].
    pub fn nth_is_word(&self, n: usize, word: &str) -> bool {
        self.nth_text(n).eq_ignore_ascii_case(word)
    }

    pub fn nth_range(&self, n: usize) -> TextRange {
        self.peek(n).map_or_else(|| self.last_range(), |code| code.range)
    }

    pub fn last_range(&self) -> TextRange {
        self.position.checked_sub(1).map_or_else(TextRange::default, |last| self.code[last].range)
    }

    /// From the start of `first` to the end of the last token taken.
    pub fn range_since(&self, first: TextRange) -> TextRange {
        first.cover(self.last_range())
    }

    pub fn source(&self, range: TextRange) -> &'a str {
        &self.text[range]
    }

    pub fn starts_line(&self, n: usize) -> bool {
        self.peek(n).is_some_and(|code| code.starts_line)
    }

    /// Whether nothing stands between the nth token and the one before it.
    pub fn is_joined(&self, n: usize) -> bool {
        let before = (self.position + n).checked_sub(1);
        self.peek(n).zip(before).is_some_and(|(code, before)| self.code[before].raw + 1 == code.raw)
    }

    /// The offset just past the bracket that closes the nth token.
    pub fn after_brackets(&self, n: usize) -> Option<usize> {
        self.peek(n).filter(|code| code.span > 0).map(|code| n + code.span as usize + 1)
    }

    /// Whether the current item is the last of the file.
    pub fn in_last_item(&self) -> bool {
        self.end == self.code.len() - 1
    }

    fn emit_until(&mut self, raw: usize) {
        for token in &self.tokens[self.emitted..raw] {
            self.builder.token(token.kind, &self.text[token.range]);
        }
        self.emitted = raw;
    }

    /// Takes `count` joined tokens as one of the given kind.
    pub fn bump_joined(&mut self, count: usize, kind: K) {
        let (Some(&first), Some(&last)) = (self.peek(0), self.peek(count - 1)) else { return };
        self.emit_until(first.raw as usize);
        self.builder.token(kind, &self.text[first.range.cover(last.range)]);
        self.emitted = last.raw as usize + 1;
        self.position += count;
        self.muted |= self.code[self.position].follows_damage;
    }

    pub fn bump_as(&mut self, kind: K) {
        self.bump_joined(1, kind);
    }

    pub fn bump(&mut self) {
        self.bump_as(self.current());
    }

    pub fn eat(&mut self, kind: K) -> bool {
        let found = self.at(kind);
        if found {
            self.bump();
        }
        found
    }

    pub fn mark(&self) -> Mark {
        self.builder.mark()
    }

    /// Makes a node of everything since `mark`, and returns its kind.
    pub fn wrap(&mut self, mark: Mark, kind: K) -> K {
        let height = self.builder.wrap(mark, kind);
        // The declaration around a chain has been taken whole by now, and must not hide the next
        // one.
        if !crate::ast::Item::can_cast(kind) && kind != K::Error {
            self.check_chain(height);
        }
        kind
    }

    pub fn check_chain(&mut self, length: usize) {
        if length > MAX_HEIGHT {
            self.abandon(format!("this chain has more than {MAX_HEIGHT} operators"));
        }
    }

    pub fn node(&mut self, kind: K, content: impl FnOnce(&mut Self)) -> K {
        let mark = self.mark();
        content(self);
        self.wrap(mark, kind)
    }

    /// A node of just the current token.
    pub fn leaf(&mut self, kind: K) -> K {
        self.node(kind, Self::bump)
    }

    /// Every cycle in the grammar passes through here.
    pub fn nested<T>(&mut self, content: impl FnOnce(&mut Self) -> T) -> T {
        self.depth += 1;
        // The outermost term and the innermost field are no nesting to the reader.
        if self.depth > MAX_NESTING + 2 {
            self.abandon(format!("this is nested more than {MAX_NESTING} levels deep"));
        }
        let result = content(self);
        self.depth -= 1;
        result
    }

    pub fn with<T>(&mut self, context: Context, content: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.context, context);
        let result = content(self);
        self.context = outer;
        result
    }

    pub fn abandon(&mut self, message: String) {
        if !self.abandoned {
            let error = SyntaxError::limit(self.nth_range(0), message);
            self.errors.push(error.help("split it into several named declarations"));
        }
        self.abandoned = true;
        self.muted = true;
    }
}
