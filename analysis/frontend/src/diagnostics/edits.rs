//! Edits that add and remove declarations, keeping comments with what they document.

use rowan::{TextRange, TextSize};
use stoklaim_syntax::ast::Item;
use stoklaim_syntax::{SyntaxKind, SyntaxNode, line_breaks, line_end};

use super::Subject;
use crate::project::parse;
use crate::scope::signature::signatures;
use crate::{Edit, File, Span, SymbolId};

const LINE_ENDS: [char; 2] = ['\n', '\r'];

fn size(bytes: usize) -> TextSize {
    TextSize::new(bytes as u32)
}

/// The end of the line, if only a comment follows `offset` on it.
fn end_of_line(text: &str, offset: TextSize) -> Option<TextSize> {
    let rest = text[offset.into()..].trim_start_matches([' ', '\t']);
    let is_free = rest.is_empty()
        || rest.starts_with(LINE_ENDS)
        || rest.starts_with("//")
        || rest.starts_with('%');
    is_free.then(|| size(text.len() - rest.len() + rest.find(LINE_ENDS).unwrap_or(rest.len())))
}

impl Subject<'_> {
    pub(super) fn tree(&self, file: File) -> stoklaim_syntax::ast::SourceFile {
        parse(self.db, file, self.project.calculus).tree()
    }

    /// Puts `declaration` on a line of its own after `item`.
    pub(super) fn insert_after(&self, item: Span, declaration: &str) -> Edit {
        let text = item.file.text(self.db);
        match end_of_line(text, item.range.end()) {
            Some(end) => Edit::insert(item.file, end, format!("{}{declaration}", line_end(text))),
            None => Edit::insert(item.file, item.range.end(), format!(" {declaration}")),
        }
    }

    /// Puts `declaration` on a line of its own before `item` and the comments above it.
    pub(super) fn insert_before(&self, file: File, item: &SyntaxNode, declaration: &str) -> Edit {
        let mut start = item.text_range().start();
        let trivia = item
            .siblings_with_tokens(rowan::Direction::Prev)
            .skip(1)
            .map_while(|it| it.into_token());
        for token in trivia.take_while(|token| {
            token.kind() == SyntaxKind::Comment || line_breaks(token.text()) < 2
        }) {
            start = if token.kind() == SyntaxKind::Comment {
                token.text_range().start()
            } else {
                start
            };
        }
        Edit::insert(file, start, format!("{declaration}{}", line_end(file.text(self.db))))
    }

    /// The names before and after `symbol` in a list such as `rate a, b, c = 1`.
    pub(super) fn listed_with(&self, symbol: SymbolId) -> (Option<Span>, Option<Span>) {
        let global = &self.scope[symbol];
        let signature = &signatures(self.db, self.request)[global.member];
        let neighbour = |position: Option<usize>| {
            let name = signature.names.get(position?).filter(|name| name.is_own())?;
            Some(self.sources.member(global.member).span(name.range))
        };
        (neighbour(global.position.checked_sub(1)), neighbour(Some(global.position + 1)))
    }

    /// Removes a name from the list of its declaration, or the whole declaration if it has no other
    /// name.
    pub(super) fn remove_name(&self, id: SymbolId) -> Edit {
        let symbol = self.symbol(id);
        let name = symbol.span.range;
        let range = match self.listed_with(id) {
            (_, Some(next)) => TextRange::new(name.start(), next.range.start()),
            (Some(previous), None) => TextRange::new(previous.range.end(), name.end()),
            (None, None) => {
                let item = self.with_doc(symbol.item);
                self.lines_of(item).unwrap_or(item.range)
            }
        };
        Edit::replace(Span::new(symbol.span.file, range), "")
    }

    /// Left behind, the comments of a declaration would document the next one.
    fn with_doc(&self, item: Span) -> Span {
        let found = self.node_at::<Item>(item);
        found.map_or(item, |found| Span::new(item.file, found.range_with_doc()))
    }

    /// The lines of a declaration that has them to itself.
    fn lines_of(&self, item: Span) -> Option<TextRange> {
        let text = item.file.text(self.db);
        let before = text[..item.range.start().into()].trim_end_matches([' ', '\t']);
        let end = end_of_line(text, item.range.end())
            .filter(|_| before.is_empty() || before.ends_with(LINE_ENDS))?;
        let rest = &text[end.into()..];
        let break_length = if rest.starts_with("\r\n") { 2 } else { rest.len().min(1) };
        Some(TextRange::new(size(before.len()), end + size(break_length)))
    }
}
