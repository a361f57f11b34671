//! Text from a model, made so that an editor shows it and does not act on it.

/// For a message. VS Code makes a link of `[label](command:…)` there, and knows no escape for it.
pub fn message(text: &str) -> String {
    text.replace("](", "] (")
}

/// For one line of Markdown. Some editors show the backslashes, so `[0, 1]` and `0.1 < 0.2` get
/// none.
pub fn markdown(text: &str) -> String {
    let mut escaped = String::new();
    let mut characters = text.chars().peekable();
    while let Some(c) = characters.next() {
        let is_markup = match c {
            '\\' | '`' | '*' | '_' | '~' | '&' => true,
            '(' | '[' => escaped.ends_with(']'),
            '<' => characters.peek() != Some(&' '),
            _ => false,
        };
        escaped.extend(is_markup.then_some('\\'));
        escaped.push(if c.is_control() { ' ' } else { c });
    }
    escaped
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_is_escaped_and_numbers_are_not() {
        assert_eq!(markdown("`[a](b)`\n<c:d> \\*"), r"\`[a]\(b)\` \<c:d> \\\*");
        let answer = "✓ ≈0.95 [0.931, 0.968] < 1 (estimate, 99% confidence)";
        assert_eq!([markdown(answer), message(answer)], [answer; 2]);
    }
}
