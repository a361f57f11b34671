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

impl SyntaxError {
    pub(crate) fn new(range: TextRange, message: impl Into<String>) -> Self {
        Self { range, message: message.into(), help: None, fix: None, is_limit: false }
    }

    pub(crate) fn limit(range: TextRange, message: impl Into<String>) -> Self {
        Self { is_limit: true, ..Self::new(range, message) }
    }

    pub(crate) fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// Offers `replacement` for the error's own range.
    pub(crate) fn replace(self, replacement: impl Into<String>) -> Self {
        let range = self.range;
        self.edit(range, replacement)
    }

    /// Offers an edit, which is also the help where there is no other.
    pub(crate) fn edit(self, range: TextRange, replacement: impl Into<String>) -> Self {
        let replacement = replacement.into();
        let title = match replacement.trim() {
            "" => "Remove it".to_owned(),
            text if range.is_empty() => format!("Insert `{}`", excerpt(text)),
            text => format!("Write `{}`", excerpt(text)),
        };
        let help = self.help.or_else(|| Some(title[..1].to_lowercase() + &title[1..]));
        Self { help, fix: Some(Fix { title, range, replacement }), ..self }
    }
}

/// Source text, cut down to fit in a message.
pub(crate) fn excerpt(text: &str) -> String {
    let mut short: String = text.chars().take_while(|c| !c.is_control()).take(60).collect();
    if short.len() < text.len() {
        short.push('…');
    }
    short
}
