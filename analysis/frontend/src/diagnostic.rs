//! Diagnostics as plain data.

use rowan::{TextRange, TextSize};

use crate::{Code, File, Severity};

/// A range of bytes in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Span {
    pub file: File,
    pub range: TextRange,
}

impl Span {
    pub fn new(file: File, range: TextRange) -> Span {
        Span { file, range }
    }

    pub fn empty(file: File, offset: TextSize) -> Span {
        Span { file, range: TextRange::empty(offset) }
    }

    pub fn contains(self, other: Span) -> bool {
        self.file == other.file && self.range.contains_range(other.range)
    }
}

/// A mistake or a doubt. The checks that must survive a change of layout locate it by something
/// other than a span.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic<Location = Span> {
    pub code: Code,
    pub severity: Severity,
    pub span: Location,
    pub message: String,
    pub related: Vec<Related<Location>>,
    pub help: Option<String>,
    pub fixes: Vec<Fix>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Related<Location = Span> {
    pub span: Location,
    pub message: String,
}

/// Edits that can be applied together without a second look.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fix {
    pub title: String,
    pub edits: Vec<Edit>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Edit {
    pub span: Span,
    pub text: String,
}

impl Edit {
    pub fn replace(span: Span, text: impl Into<String>) -> Edit {
        Edit { span, text: text.into() }
    }

    pub fn insert(file: File, offset: TextSize, text: impl Into<String>) -> Edit {
        Edit::replace(Span::empty(file, offset), text)
    }
}

/// The text of `file` after those of the edits that are in it. They must not overlap.
pub fn apply_edits(file: File, text: &str, edits: &[Edit]) -> String {
    let mut edits: Vec<_> = edits.iter().filter(|edit| edit.span.file == file).collect();
    edits.sort_by_key(|edit| (edit.span.range.start(), edit.span.range.end()));
    let (mut result, mut done) = (String::with_capacity(text.len()), 0);
    for edit in edits {
        result.extend([&text[done..edit.span.range.start().into()], &edit.text]);
        done = edit.span.range.end().into();
    }
    result + &text[done..]
}

impl<Location> Diagnostic<Location> {
    /// A diagnostic with its code's severity and help line.
    pub fn new(code: Code, span: Location, message: impl Into<String>) -> Self {
        Diagnostic {
            code,
            severity: code.severity(),
            span,
            message: message.into(),
            related: Vec::new(),
            help: Some(code.help().to_owned()),
            fixes: Vec::new(),
        }
    }

    pub fn with_related(mut self, span: Location, message: impl Into<String>) -> Self {
        self.related.push(Related { span, message: message.into() });
        self
    }

    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }

    pub fn with_fix(mut self, title: impl Into<String>, edits: Vec<Edit>) -> Self {
        self.fixes.push(Fix { title: title.into(), edits });
        self
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    pub(crate) fn locate(self, span_of: impl Fn(Location) -> Span) -> Diagnostic {
        let Diagnostic { code, severity, span, message, related, help, fixes } = self;
        let related = related
            .into_iter()
            .map(|it| Related { span: span_of(it.span), message: it.message })
            .collect();
        Diagnostic { code, severity, span: span_of(span), message, related, help, fixes }
    }
}

/// `1 argument`, `2 arguments`, `no arguments`.
pub(crate) fn counted(count: usize, one: &str, many: &str) -> String {
    match count {
        0 => format!("no {many}"),
        1 => format!("1 {one}"),
        _ => format!("{count} {many}"),
    }
}
