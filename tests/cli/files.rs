//! Files as people save them.

use crate::sandbox::{Sandbox, assert_value};
use crate::{STEP, SWITCH};

/// The same text in each encoding and with each line end.
pub fn saved_forms(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let marked = format!("\u{feff}{text}");
    vec![
        ("UTF-8 with a mark", marked.clone().into()),
        ("UTF-16LE", utf16(&marked.replace('\n', "\r\n"), u16::to_le_bytes)),
        ("UTF-16BE", utf16(&marked, u16::to_be_bytes)),
        ("UTF-16 with no mark", utf16(text, u16::to_le_bytes)),
        ("Windows-1252", text.chars().map(|c| u8::try_from(c).unwrap()).collect()),
        ("CRLF", text.replace('\n', "\r\n").into()),
        ("CR", text.replace('\n', "\r").into()),
    ]
}

fn typed_forms(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let forms = [
        ("tabs", text.replace(' ', "\t")),
        ("no final newline", text.trim_end().to_owned()),
        ("no-break spaces", text.replace(' ', "\u{a0}")),
        ("curly quotes", text.replacen("\"ok\"", "“ok”", 1).replacen('\'', "’", 1)),
        ("minus signs", text.replace('-', "−").replace("r = 2", "r = 3 – 1")),
        (
            "accents",
            text.replacen("Work", "Wo\u{308}rk", 1)
                .replace("Work", "Wörk")
                .replace("mend)", "me\u{301}nd)")
                .replace("mend", "ménd"),
        ),
    ];
    forms.into_iter().map(|(name, text)| (name, text.into())).collect()
}

#[test]
fn every_form_gives_the_clean_result_also_through_an_import() {
    let samples =
        [("m.sk", STEP, "soon", 1.0 - (-2f64).exp()), ("m.pepa", SWITCH, "S=?[Up]", 0.75)];
    for (name, text, formula, right) in samples {
        for (form, bytes) in saved_forms(text).into_iter().chain(typed_forms(text)) {
            println!("{name} with {form}");
            let sandbox = Sandbox::with(&[("top.sk", &format!("import \"{name}\";"))]);
            sandbox.write(name, bytes);
            let files = sandbox
                .run(&format!("--check --format json {name} top.sk --formula {formula}"))
                .exits(0)
                .json();
            assert_value(&files["files"][0]["results"][0], right);
            assert_value(&files["files"][1]["results"][0], right);
        }
    }
}

#[test]
fn a_near_miss_gets_one_pointed_message() {
    for (right, wrong, says) in [
        ("r = 2;", "r = 2,5;", "write `2.5`"),
        ("r = 2;", "r = 2", "insert `;`"),
        ("process", "PROCESS", "lower case"),
        ("(out(DONE, \"ok\")", "(in(?x)", "not `?`"),
        ("F<=1 <DONE, _>@s", "F<=1 {s:O(DONE, s)} tt", "out(DONE)@s"),
        ("F<=1 <DONE, _>@s", "F \"done\"", "PRISM"),
    ] {
        let sandbox = Sandbox::with(&[("a.sk", &STEP.replacen(right, wrong, 1))]);
        sandbox.run("--check a.sk").exits(1).prints(says).prints(": 1 error");
    }
}

#[test]
fn what_cannot_be_read_says_why() {
    let sandbox = Sandbox::with(&[
        ("program.sk", "\u{7f}ELF, and so on \0"),
        ("importer.sk", "import \"program.sk\";"),
    ]);
    sandbox.run("--check missing.sk").exits(2).complains("cannot read missing.sk");
    sandbox.run("--check program.sk").exits(2).complains("not a text file");
    sandbox.run("--check importer.sk").exits(1).prints("not a text file");
}

#[test]
fn an_import_cycle_is_read_once() {
    let sandbox = Sandbox::with(&[
        ("a.sk", &format!("import \"b.sk\";\n{STEP}")),
        ("b.sk", "import \"a.sk\";"),
    ]);
    sandbox.run("--check a.sk b.sk").exits(0).prints("0.864665");
}

#[test]
fn a_pepa_name_in_single_quotes_differs_from_the_bare_one() {
    let model = "'a rate' = 3;\nA = (go, 1).'A';\n'A' = ('go back', 'a rate').'an alias';\n'an alias' = A;\nA";
    let run =
        Sandbox::with(&[("a.pepa", model)]).run("--check a.pepa --format json --formula S=?['A']");
    assert_value(&run.exits(0).report()["results"][0], 0.25);
}
