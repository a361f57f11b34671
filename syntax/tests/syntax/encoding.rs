use stoklaim_syntax::{Charset, Encoding, decode, encode};

#[test]
fn every_encoding_reads_back() {
    let text = "value Café; // “10 €”\r\n";
    for charset in [Charset::Utf8, Charset::Utf16Le, Charset::Utf16Be, Charset::Windows1252] {
        for has_bom in [false, charset != Charset::Windows1252] {
            let encoding = Encoding { charset, has_bom };
            let decoded = decode(&encode(text, encoding)).unwrap();
            assert_eq!((decoded.text.as_str(), decoded.encoding), (text, encoding));
        }
    }
    assert_eq!(decode(b"\x93\xe9\x94").unwrap().text, "“é”");
    assert_eq!(decode(b"\xfe\xff\0a\0\xe9").unwrap().text, "aé");
}

#[test]
fn what_is_not_text_is_refused_with_the_reason() {
    let reason = |bytes: &[u8]| decode(bytes).unwrap_err().to_string();
    assert!(reason(b"\x7fELF and then a zero: \0").contains("not a text file"));
    assert!(reason(b"\xff\xfe\0\0a\0\0\0").contains("UTF-32"));
    assert!(reason(b"\xc3\xa9\n\xc3\xa9\n\xe9").contains("UTF-8 but for some bytes on line 3"));
}
