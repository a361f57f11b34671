use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;
use stoklaim_syntax::{Atoms, Language, SyntaxKind, SyntaxNode, SyntaxToken, format, parse, parse_expression};

use crate::{SAMPLES, clean, shape};

fn tokens(tree: &SyntaxNode) -> Vec<SyntaxToken> {
    tree.descendants_with_tokens().filter_map(|element| element.into_token()).collect()
}

fn is_lossless(text: &str) {
    for parsed in [parse(text, Language::Sk), parse(text, Language::Pepa), parse_expression(text, Atoms::Bare)] {
        assert_eq!(parsed.syntax().to_string(), text);
        for error in parsed.errors() {
            for range in [Some(error.range), error.fix.as_ref().map(|fix| fix.range)].into_iter().flatten() {
                assert!(text.get(std::ops::Range::<usize>::from(range)).is_some(), "{error:?}");
            }
        }
    }
}

fn formats_faithfully(text: &str, language: Language) {
    let comments = |tree: &SyntaxNode| -> Vec<String> {
        let comments = tokens(tree).into_iter().filter(|token| token.kind() == SyntaxKind::Comment);
        comments.map(|comment| comment.text().trim_end().to_owned()).collect()
    };
    let formatted = format(text, language).unwrap();
    let (before, after) = (clean(text, language), clean(&formatted, language));
    assert_eq!(shape(&before), shape(&after));
    assert_eq!(comments(&before), comments(&after));
    assert_eq!(format(&formatted, language).unwrap(), formatted, "not idempotent");
}

const GAPS: [&str; 10] =
    [" ", "   ", "\t", "\n", "\n\n\n", "\n      ", " /* a */ ", "\n/* b\n */", "  // c\n", "\n// d \n"];

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 300,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_text_prints_back(characters in prop::collection::vec(any::<char>(), 0..80)) {
        is_lossless(&String::from_iter(characters));
    }

    #[test]
    fn any_shuffle_of_tokens_prints_back(sample in 0..2usize, picks in prop::collection::vec(any::<Index>(), 0..60)) {
        let pool = tokens(&clean(SAMPLES[sample].0, SAMPLES[sample].1));
        is_lossless(&picks.iter().map(|pick| pick.get(&pool).text()).collect::<String>());
    }

    #[test]
    fn formatting_keeps_meaning_and_comments_and_is_idempotent(
        sample in 0..2usize,
        edits in prop::collection::vec((any::<Index>(), any::<Index>()), 0..120),
    ) {
        let (text, language) = SAMPLES[sample];
        let pool = tokens(&clean(text, language));
        let mut pieces: Vec<String> = pool.iter().map(|token| token.text().to_owned()).collect();
        for (place, gap) in edits {
            let at = place.index(pool.len());
            // Where layout has a meaning: before an index or a PEPA call's bracket, and on a `%` line.
            let is_fixed = pool[at].parent_ancestors().any(|node| node.text().char_at(0.into()) == Some('%') && node.parent().is_some())
                || matches!(pool[at].kind(), SyntaxKind::LBracket | SyntaxKind::Whitespace);
            if !is_fixed {
                pieces[at].insert_str(0, GAPS[gap.index(GAPS.len())]);
            }
        }
        formats_faithfully(&pieces.concat(), language);
    }
}
