//! Text from a model inside Markdown. It must show as it is written, and never become a link, an
//! image or HTML, which an editor would act on.

/// One line of text. Some editors show the backslashes, so `[0, 1]` and `0.1 < 0.2` get none.
pub fn escape_markdown(text: &str) -> String {
    let mut escaped = String::new();
    let mut characters = text.chars().peekable();
    while let Some(c) = characters.next() {
        let is_markup = match c {
            '\\' | '`' | '*' | '_' | '~' | '&' | '$' => true,
            '(' | '[' | ':' => escaped.ends_with(']'),
            '<' => characters.peek() != Some(&' '),
            _ => false,
        };
        escaped.extend(is_markup.then_some('\\'));
        escaped.push(if c.is_control() { ' ' } else { c });
    }
    escaped
}

/// Code within a line.
pub(crate) fn code_span(text: &str) -> String {
    let text = text.replace(char::is_control, " ");
    let ticks = "`".repeat(longest_backticks(&text) + 1);
    let padding = if ticks.len() > 1 { " " } else { "" };
    format!("{ticks}{padding}{text}{padding}{ticks}")
}

pub(crate) fn code_block(language: &str, text: &str) -> String {
    let fence = "`".repeat(longest_backticks(text).max(2) + 1);
    format!("{fence}{language}\n{text}\n{fence}")
}

fn longest_backticks(text: &str) -> usize {
    text.split(|c| c != '`').map(str::len).max().unwrap_or(0)
}

/// A comment. Its paragraphs, its lists and its `code` are kept, and nothing else is markup.
pub(crate) fn prose(comment: &str) -> String {
    comment.lines().map(prose_line).collect::<Vec<_>>().join("\n")
}

fn prose_line(line: &str) -> String {
    let pieces: Vec<&str> = line.split('`').collect();
    let inner = &pieces[1.min(pieces.len() - 1)..pieces.len() - 1];
    let has_paired_ticks = pieces.len() % 2 == 1 && inner.iter().all(|piece| !piece.is_empty());
    if !has_paired_ticks {
        return without_block_markup(escape_markdown(line));
    }
    let piece = |(index, piece): (usize, &&str)| match index % 2 {
        0 => escape_markdown(piece),
        _ => code_span(piece),
    };
    without_block_markup(pieces.iter().enumerate().map(piece).collect())
}

/// A row of dashes would make a heading of the line above it.
fn without_block_markup(line: String) -> String {
    let is_rule = !line.is_empty() && line.chars().all(|c| matches!(c, '-' | '=' | ' '));
    if is_rule || line.starts_with(['#', '>', '|']) { format!("\\{line}") } else { line }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_is_escaped_and_numbers_are_not() {
        assert_eq!(escape_markdown("`[a](b)`\n<c:d> \\*"), r"\`[a]\(b)\` \<c:d> \\\*");
        let answer = "✓ ≈0.95 [0.931, 0.968] < 1 (estimate, 99% confidence)";
        assert_eq!(escape_markdown(answer), answer);
    }

    #[test]
    fn code_cannot_end_its_own_quotes() {
        assert_eq!(code_span("a"), "`a`");
        assert_eq!(code_span("`![a](b)``"), "``` `![a](b)`` ```");
        assert_eq!(code_block("pepa", "```"), "````pepa\n```\n````");
    }

    #[test]
    fn a_comment_keeps_only_its_code() {
        assert_eq!(prose("Sends `<GO>` at *once*.\n---"), "Sends `<GO>` at \\*once\\*.\n\\---");
        assert_eq!(prose("![a]\n\n[a]: b `c"), "![a]\n\n[a]\\: b \\`c");
    }
}
