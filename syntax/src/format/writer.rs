//! The formatted text as it grows: line ends, columns, and the comments between tokens.

use super::Gap;
use crate::{SyntaxKind, SyntaxToken, line_breaks, line_end};

const TAB_WIDTH: usize = 4;

pub(super) struct Writer<'a> {
    source: &'a str,
    newline: &'static str,
    text: String,
    column: usize,
    /// Where the content of the current line starts.
    pub margin: usize,
}

pub(super) struct Checkpoint {
    length: usize,
    column: usize,
}

impl<'a> Writer<'a> {
    pub fn new(source: &'a str) -> Self {
        Self { source, newline: line_end(source), text: String::new(), column: 0, margin: 0 }
    }

    pub fn finish(mut self, trivia: &[SyntaxToken]) -> String {
        self.gap(trivia, Gap::LINE);
        self.text.truncate(self.text.trim_end().len());
        if !self.text.is_empty() {
            self.text.push_str(self.newline);
        }
        if self.source.starts_with('\u{feff}') {
            self.text.insert(0, '\u{feff}');
        }
        self.text
    }

    pub fn column(&self) -> usize {
        self.column
    }

    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint { length: self.text.len(), column: self.column }
    }

    pub fn rewind(&mut self, to: Checkpoint) {
        self.text.truncate(to.length);
        self.column = to.column;
    }

    pub fn single_line_width(&self, since: &Checkpoint) -> Option<usize> {
        (!self.text[since.length..].contains(['\n', '\r'])).then_some(self.column)
    }

    pub fn token(&mut self, token: &SyntaxToken) {
        self.write(token.text());
    }

    fn write(&mut self, text: &str) {
        self.text.push_str(text);
        self.column = advance(self.column, text);
    }

    fn pad_to(&mut self, column: usize) {
        self.write(&" ".repeat(column.saturating_sub(self.column)));
    }

    /// Ends the line, leaving at most one blank one.
    fn start_line(&mut self, breaks: usize, indent: usize) {
        if !self.text.is_empty() {
            self.write(&self.newline.repeat(breaks.clamp(1, 2)));
        }
        self.pad_to(indent);
        self.margin = indent;
    }

    /// Writes the comments among `trivia` and the space around them. Returns whether a new line has
    /// started.
    pub fn gap(&mut self, trivia: &[SyntaxToken], gap: Gap) -> bool {
        let (mut breaks, mut space, mut comment) = (0, "", None);
        for (index, token) in trivia.iter().enumerate() {
            if token.kind() == SyntaxKind::Whitespace {
                (breaks, space) = (line_breaks(token.text()), token.text());
                continue;
            }
            let is_block = token.text().starts_with("/*");
            let ends_line =
                !is_block || trivia.get(index + 1).is_some_and(|next| line_breaks(next.text()) > 0);
            let own_line = breaks > 0 || self.text.is_empty();
            if own_line {
                self.start_line(breaks, gap.comment_indent);
            } else {
                // The author may have lined up the comments at the ends of several lines.
                let is_aligned = ends_line && (space.chars().count() > 1 || space == "\t");
                let wanted = if is_aligned { self.source_column(token) } else { 0 };
                self.pad_to(wanted.max(self.column + 1));
            }
            self.write(if is_block { token.text() } else { token.text().trim_end() });
            (breaks, space, comment) = (0, "", Some(own_line || comment == Some(true)));
        }
        let starts_line = match comment {
            Some(leads_line) => breaks > 0 || (gap.breaks == Some(true) && !leads_line),
            None => gap.breaks.unwrap_or(breaks > 0),
        };
        if starts_line {
            self.start_line(breaks, gap.indent);
        } else if gap.is_spaced || comment.is_some() {
            self.write(" ");
        }
        starts_line
    }

    fn source_column(&self, token: &SyntaxToken) -> usize {
        let before = &self.source[..token.text_range().start().into()];
        advance(0, before.trim_start_matches('\u{feff}'))
    }
}

/// The column after `text`, which starts at `column`.
fn advance(column: usize, text: &str) -> usize {
    let (start, line) = text.rfind(['\n', '\r']).map_or((column, text), |at| (0, &text[at + 1..]));
    line.chars().fold(start, |column, c| {
        if c == '\t' { (column + 1).next_multiple_of(TAB_WIDTH) } else { column + 1 }
    })
}
