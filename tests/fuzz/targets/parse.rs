#![no_main]

#[path = "../../../syntax/tests/syntax/invariants.rs"]
#[expect(dead_code, reason = "each target checks one of the invariants")]
mod invariants;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(decoded) = stoklaim_syntax::decode(bytes) {
        assert_eq!(stoklaim_syntax::encode(&decoded.text, decoded.encoding), bytes);
        invariants::parsing_is_lossless(&decoded.text);
    }
});
