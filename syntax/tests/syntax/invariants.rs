//! What holds for any text. The property tests and the fuzzers share it.

use stoklaim_syntax::{
    Atoms, Language, Parse, SyntaxKind, WalkEvent, format, parse, parse_expression,
};

pub fn parsing_is_lossless(text: &str) {
    for parsed in [
        parse(text, Language::Sk),
        parse(text, Language::Pepa),
        parse_expression(text, Atoms::Bare),
    ] {
        assert_eq!(parsed.syntax().to_string(), text);
        for error in parsed.errors() {
            for range in
                [Some(error.range), error.fix.as_ref().map(|fix| fix.range)].into_iter().flatten()
            {
                assert!(text.get(std::ops::Range::<usize>::from(range)).is_some(), "{error:?}");
            }
        }
    }
}

/// Returns whether the text could be formatted at all.
pub fn formatting_is_faithful(text: &str, language: Language) -> bool {
    let Ok(formatted) = format(text, language) else { return false };
    assert_eq!(
        essence(&parse(text, language)),
        essence(&parse(&formatted, language)),
        "in {formatted:?}"
    );
    assert_eq!(format(&formatted, language).as_ref(), Ok(&formatted), "not idempotent");
    true
}

/// The structure and the tokens, comments included, without the space between them.
fn essence(parsed: &Parse) -> Vec<(SyntaxKind, Option<String>)> {
    let events = parsed.syntax().preorder_with_tokens().map(|event| match event {
        WalkEvent::Enter(entered) => {
            (entered.kind(), entered.as_token().map(|token| token.text().trim_end().to_owned()))
        }
        WalkEvent::Leave(left) => (left.kind(), None),
    });
    events.filter(|(kind, _)| *kind != SyntaxKind::Whitespace).collect()
}
