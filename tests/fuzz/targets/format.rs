#![no_main]

#[path = "../../../syntax/tests/syntax/invariants.rs"]
#[expect(dead_code, reason = "each target checks one of the invariants")]
mod invariants;

use stoklaim_syntax::Language;

libfuzzer_sys::fuzz_target!(|text: &str| {
    invariants::formatting_is_faithful(text, Language::Sk);
    invariants::formatting_is_faithful(text, Language::Pepa);
});
