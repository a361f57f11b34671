//! Text from a model, made so that an editor shows it and does not act on it.

use pulldown_cmark::{Event, Parser, Tag, TagEnd};

/// For a message. VS Code makes a link of `[label](command:…)` there, and knows no escape for it.
pub fn message(text: &str) -> String {
    text.replace("](", "] (")
}

/// For a client that shows no Markdown: the words of `markdown` without its markup.
pub fn plain_text(markdown: &str) -> String {
    let mut text = String::new();
    for event in Parser::new(markdown) {
        match event {
            Event::Text(words) | Event::Code(words) => text += &words,
            Event::Start(Tag::Item) => text += "- ",
            Event::SoftBreak | Event::HardBreak => text.push('\n'),
            Event::End(TagEnd::Item | TagEnd::List(_) | TagEnd::CodeBlock) => text.push('\n'),
            Event::End(TagEnd::Paragraph) => text += "\n\n",
            _ => {}
        }
    }
    text.trim_end().to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_message_keeps_its_numbers() {
        let answer = "✓ ≈0.95 [0.931, 0.968] < 1 (estimate, 99% confidence)";
        assert_eq!(message(answer), answer);
    }

    #[test]
    fn plain_text_has_no_markup() {
        let markdown = "```stoklaim\nrate r\n```\n\n**0.5** \\* `x`\n\n- One\n- Two\n\n---\n\nEnd";
        assert_eq!(plain_text(markdown), "rate r\n\n0.5 * x\n\n- One\n- Two\n\nEnd");
    }
}
