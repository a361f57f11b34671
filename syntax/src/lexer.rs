//! Tokens.

use unicode_normalization::UnicodeNormalization;

pub(crate) fn unquote(text: &str) -> &str {
    text.trim_matches('"')
}

pub(crate) fn name_value(text: &str) -> String {
    unquote(text).nfc().collect()
}

pub(crate) fn number_value(text: &str) -> Option<f64> {
    text.parse().ok()
}

pub(crate) fn line_breaks(text: &str) -> usize {
    text.matches(['\n', '\r']).count() - text.matches("\r\n").count()
}
