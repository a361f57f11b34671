//! Formatting, as edits to the spaces that change, so that the cursor and marks stay in place.

use stoklaim_syntax::{Language, TextRange, TextSize};
use tower_lsp::lsp_types::TextEdit;

use crate::lsp::convert::Context;

/// `None` for a text with syntax errors, which is left alone.
pub fn format(cx: &Context) -> Option<Vec<TextEdit>> {
    let text = cx.db.text(cx.file);
    let formatted = stoklaim_syntax::format(text, Language::of_path(&cx.document.path)).ok()?;
    let edit = |(range, new): (TextRange, &str)| TextEdit::new(cx.range(range), new.to_owned());
    Some(differences(text, &formatted).into_iter().map(edit).collect())
}

/// Walks both texts in step. They are expected to differ only in their spaces; from any other
/// difference on, the rest is replaced as one.
fn differences<'a>(old: &str, new: &'a str) -> Vec<(TextRange, &'a str)> {
    let mut edits = Vec::new();
    let mut old_rest = old;
    let mut new_rest = new;
    loop {
        let start = TextSize::of(old) - TextSize::of(old_rest);
        let old_code = old_rest.trim_start();
        let new_code = new_rest.trim_start();
        let next = old_code.chars().next().filter(|&next| new_code.starts_with(next));
        let Some(next) = next else {
            edits.extend(narrowed(start, old_rest, new_rest));
            return edits;
        };
        let old_gap = &old_rest[..old_rest.len() - old_code.len()];
        let new_gap = &new_rest[..new_rest.len() - new_code.len()];
        edits.extend(narrowed(start, old_gap, new_gap));
        old_rest = &old_code[next.len_utf8()..];
        new_rest = &new_code[next.len_utf8()..];
    }
}

/// The edit from `old`, which stands at `start`, to `new`, without what the two share at each end.
fn narrowed<'a>(start: TextSize, old: &str, new: &'a str) -> Option<(TextRange, &'a str)> {
    if old == new {
        return None;
    }
    let shared = |(a, b): (char, char)| (a == b).then_some(a.len_utf8());
    // No position lies between the two characters of a line break.
    let splits_break = |at: usize| old[..at].ends_with('\r') && old[at..].starts_with('\n');
    let mut head: usize = old.chars().zip(new.chars()).map_while(shared).sum();
    head -= usize::from(splits_break(head));
    let ends = old[head..].chars().rev().zip(new[head..].chars().rev());
    let mut tail: usize = ends.map_while(shared).sum();
    tail -= usize::from(tail > 0 && splits_break(old.len() - tail));
    let replaced =
        TextRange::new(TextSize::of(&old[..head]), TextSize::of(&old[..old.len() - tail]));
    Some((replaced + start, &new[head..new.len() - tail]))
}

#[cfg(test)]
mod tests {
    fn differences(old: &str, new: &str) -> Vec<(String, String)> {
        let edits = super::differences(old, new);
        let mut edited = old.to_owned();
        for (range, text) in edits.iter().rev() {
            edited.replace_range(std::ops::Range::<usize>::from(*range), text);
        }
        assert_eq!(edited, new);
        edits.into_iter().map(|(range, text)| (old[range].into(), text.into())).collect()
    }

    #[test]
    fn only_the_spaces_that_change_are_touched() {
        let pair = |old: &str, new: &str| (old.to_owned(), new.to_owned());
        assert_eq!(
            differences("é =1;\n\n\n  b", "é = 1;\n\nb\n"),
            [pair("", " "), pair("\n  ", ""), pair("", "\n")]
        );
        assert_eq!(differences("a\r\nb", "a\nb"), [pair("\r\n", "\n")]);
        assert_eq!(differences("a\r\nb", "a\rb"), [pair("\r\n", "\r")]);
        assert_eq!(differences("a b c", "a x c"), [pair("b", "x")]);
    }
}
