//! Parsing only around an edit gives what parsing everything does.

use stoklaim_syntax::{Language, parse};

const SAMPLE: &str = include_str!("sample.sk");
const INSERTS: [&str; 16] = [
    "",
    "x",
    " ",
    ";",
    "(",
    "}",
    "\"",
    "/*",
    "*/",
    "//",
    "\n",
    "λ",
    "a<-b",
    "\nprocess ",
    ";channel c;",
    "%",
];

#[test]
fn a_run_of_edits_agrees_with_parsing_afresh() {
    let (mut seed, mut reused) = (1_u64, 0);
    let mut below = |bound: usize| {
        seed = seed.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (seed >> 33) as usize % bound
    };
    for _ in 0..100 {
        let (mut text, mut tree) = (SAMPLE.to_owned(), parse(SAMPLE, Language::Sk));
        for _ in 0..8 {
            let start = text.floor_char_boundary(below(text.len() + 1));
            let mut edited = text.clone();
            edited.replace_range(
                start..text.floor_char_boundary(start + below(4)),
                INSERTS[below(INSERTS.len())],
            );
            let fresh = parse(&edited, Language::Sk);
            if let Some(quick) = tree.reparse(&text, &edited) {
                assert!(
                    quick == fresh,
                    "{:?} but {:?}, from\n{text}\nto\n{edited}",
                    quick.errors(),
                    fresh.errors()
                );
                reused += 1;
            }
            (text, tree) = (edited, fresh);
        }
    }
    assert!(reused > 400, "only {reused} of 800 edits were parsed on their own");
}
