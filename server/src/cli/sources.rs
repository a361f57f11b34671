//! The names, lines and columns of source files.

use std::collections::HashMap;
use std::ops::Range;

use codespan_reporting::files::{self, Files};
use ropey::Rope;
use serde::Serialize;
use stoklaim_frontend::{Database, Diagnostic, File, Span};

use crate::present::printable;

/// Lines and columns start at 1, and columns count characters.
#[derive(Clone, Copy, Serialize)]
pub struct Region {
    pub line: usize,
    pub column: usize,
    pub end_line: usize,
    pub end_column: usize,
}

struct Source {
    name: String,
    /// With spaces for the control characters that a terminal would obey.
    text: String,
    rope: Rope,
    is_argument: bool,
}

/// The files that a report mentions.
#[derive(Default)]
pub struct Sources(HashMap<File, Source>);

impl Sources {
    /// With no `name`, a file is named by its path from the working folder.
    pub fn add(&mut self, db: &Database, file: File, name: Option<&str>) {
        self.0.entry(file).or_insert_with(|| {
            let (path, here) = (db.path(file), std::fs::canonicalize(".").unwrap_or_default());
            let name = name.map_or_else(
                || path.strip_prefix(here).unwrap_or(path).display().to_string(),
                Into::into,
            );
            let text =
                db.text(file).replace(|c: char| c.is_ascii_control() && !"\n\r\t".contains(c), " ");
            Source { name, rope: Rope::from_str(&text), text, is_argument: db.is_argument(file) }
        });
    }

    pub fn add_those_of(&mut self, db: &Database, diagnostic: &Diagnostic) {
        spans(diagnostic).for_each(|span| self.add(db, span.file, None));
    }

    pub fn path(&self, file: File) -> &str {
        &self.0[&file].name
    }

    /// Whether it is the text of a `--formula` or a `--const`.
    pub fn is_argument(&self, file: File) -> bool {
        self.0[&file].is_argument
    }

    pub fn region(&self, span: Span) -> Region {
        let [(line, column), (end_line, end_column)] = [span.range.start(), span.range.end()]
            .map(|offset| self.position(span.file, offset.into()));
        Region { line, column, end_line, end_column }
    }

    fn position(&self, file: File, offset: usize) -> (usize, usize) {
        let rope = &self.0[&file].rope;
        let character = rope.byte_to_char(offset.min(rope.len_bytes()));
        let line = rope.char_to_line(character);
        (line + 1, character - rope.line_to_char(line) + 1)
    }

    /// The length of the longer of the lines on which the span starts and ends.
    pub fn line_length(&self, span: Span) -> usize {
        let (region, rope) = (self.region(span), &self.0[&span.file].rope);
        rope.line(region.line - 1).len_chars().max(rope.line(region.end_line - 1).len_chars())
    }
}

pub fn spans(diagnostic: &Diagnostic) -> impl Iterator<Item = Span> {
    std::iter::once(diagnostic.span).chain(diagnostic.related.iter().map(|related| related.span))
}

impl<'a> Files<'a> for Sources {
    type FileId = File;
    type Name = String;
    type Source = &'a str;

    fn name(&self, file: File) -> Result<String, files::Error> {
        Ok(printable(self.path(file)))
    }

    fn source(&'a self, file: File) -> Result<&'a str, files::Error> {
        Ok(&self.0[&file].text)
    }

    fn line_index(&self, file: File, offset: usize) -> Result<usize, files::Error> {
        Ok(self.position(file, offset).0 - 1)
    }

    fn column_number(
        &self,
        file: File,
        _line: usize,
        offset: usize,
    ) -> Result<usize, files::Error> {
        Ok(self.position(file, offset).1)
    }

    fn line_range(&self, file: File, line: usize) -> Result<Range<usize>, files::Error> {
        let rope = &self.0[&file].rope;
        let too_large = |_| files::Error::LineTooLarge { given: line, max: rope.len_lines() - 1 };
        let end = rope.try_line_to_byte(line + 1).map_err(too_large)?;
        Ok(rope.line_to_byte(line)..end)
    }
}
