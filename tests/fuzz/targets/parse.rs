#![no_main]

#[path = "../../../syntax/tests/syntax/invariants.rs"]
#[expect(dead_code, reason = "each target checks one of the invariants")]
mod invariants;

use stoklaim_syntax::{Language, decode, encode, parse};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(decoded) = decode(bytes) {
        assert_eq!(encode(&decoded.text, decoded.encoding), bytes);
        invariants::parsing_is_lossless(&decoded.text);
        reparsing_agrees(&decoded.text);
    }
});

/// The edit is to type, and to delete, three bytes in the middle.
fn reparsing_agrees(long: &str) {
    let [start, end] = [0, 3].map(|offset| long.floor_char_boundary(long.len() / 2 + offset));
    let short = [&long[..start], &long[end..]].concat();
    let parses = [long, &short].map(|text| (text, parse(text, Language::Sk)));
    for [(old, before), (new, after)] in [[&parses[0], &parses[1]], [&parses[1], &parses[0]]] {
        if let Some(quick) = before.reparse(old, new) {
            assert!(
                quick == *after,
                "{:?} but {:?}, from\n{old}\nto\n{new}",
                quick.errors(),
                after.errors()
            );
        }
    }
}
