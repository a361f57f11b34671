//! Syntax errors.

use rowan::TextRange;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct SyntaxError {
    pub range: TextRange,
    pub message: String,
    pub help: Option<String>,
    pub fix: Option<Fix>,
    /// The text is past one of the stated limits, and not otherwise wrong.
    pub is_limit: bool,
}

/// An edit that mends a [`SyntaxError`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Fix {
    /// Such as "Insert `;`".
    pub title: String,
    pub range: TextRange,
    pub replacement: String,
}
