use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;
use stoklaim_syntax::{SyntaxKind, SyntaxNode, SyntaxToken};

use crate::invariants::{formatting_is_faithful, parsing_is_lossless};
use crate::{SAMPLES, clean};

fn tokens(tree: &SyntaxNode) -> Vec<SyntaxToken> {
    tree.descendants_with_tokens().filter_map(|element| element.into_token()).collect()
}

fn is_percent(token: SyntaxToken) -> bool {
    token.kind() == SyntaxKind::Percent
}

const GAPS: [&str; 10] = [
    " ",
    "   ",
    "\t",
    "\n",
    "\n\n\n",
    "\n      ",
    " /* a */ ",
    "\n/* b\n */",
    "  // c\n",
    "\n// d \n",
];

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 300,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_text_prints_back(characters in prop::collection::vec(any::<char>(), 0..80)) {
        parsing_is_lossless(&String::from_iter(characters));
    }

    #[test]
    fn any_shuffle_of_tokens_prints_back(sample in 0..2usize, picks in prop::collection::vec(any::<Index>(), 0..60)) {
        let pool = tokens(&clean(SAMPLES[sample].0, SAMPLES[sample].1));
        parsing_is_lossless(&picks.iter().map(|pick| pick.get(&pool).text()).collect::<String>());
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
            // Where layout has a meaning: before an index or a PEPA call's bracket, and on a `%`
            // line.
            let line = pool[..=at].iter().rev().take_while(|token| !token.text().contains('\n'));
            let is_percent_line = line.cloned().any(is_percent);
            let is_fixed = is_percent_line || matches!(pool[at].kind(), SyntaxKind::LBracket | SyntaxKind::Whitespace);
            if !is_fixed {
                pieces[at].insert_str(0, GAPS[gap.index(GAPS.len())]);
            }
        }
        prop_assert!(formatting_is_faithful(&pieces.concat(), language));
    }
}
