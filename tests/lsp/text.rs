//! Positions, line ends, URIs and bursts of edits.

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use serde_json::json;

use crate::client::Client;
use crate::editor::{Editor, assert_has};
use crate::{COIN, SOON_AT_RATE_1, VIRUS};

fn speaking(encoding: &str) -> Editor {
    let capabilities = json!({ "general": { "positionEncodings": [encoding] } });
    let params =
        json!({ "capabilities": capabilities, "initializationOptions": { "run": "manual" } });
    let editor = Editor::connect(Client::start(), params);
    assert_eq!(editor.server["positionEncoding"], encoding);
    editor
}

#[test]
fn positions_hold_in_each_encoding_with_each_line_end() {
    let model = "/* 😀 \u{c} \u{85} \u{2028} */ rate λ = 1;\n\n/* 😀é */ net = a :: (out(\"😀\")@self, λ).Nope;\n";
    for encoding in ["utf-8", "utf-16"] {
        let mut editor = speaking(encoding);
        for (name, line_end) in [("lf.sk", "\n"), ("crlf.sk", "\r\n"), ("cr.sk", "\r")] {
            editor.open(name, &model.replace('\n', line_end));
            assert_eq!(
                editor.diagnostic(name, "undefined-name")["range"],
                editor.range(name, "$Nope$")
            );
            assert_eq!(
                editor.ask_at("definition", name, "self, $λ")[0]["range"],
                editor.range(name, "rate $λ$")
            );
            editor.edit(name, "Nope", "nil");
            assert!(editor.diagnostics(name).is_empty());
        }
    }
}

#[test]
fn positions_past_the_end_mean_the_end() {
    let mut editor = Editor::new();
    editor.open("m.sk", "rate r = 1\r\nnet = a :: busy(r)");
    for (line, character) in [(0, 500), (u32::MAX, u32::MAX)] {
        let position = json!({ "line": line, "character": character });
        editor.change(
            "m.sk",
            json!({ "range": { "start": position, "end": position }, "text": ";" }),
        );
        let mut params = editor.document("m.sk");
        params["position"] = position;
        for feature in ["hover", "completion", "definition", "signatureHelp", "documentHighlight"] {
            editor.request(&format!("textDocument/{feature}"), params.clone());
        }
    }
    assert!(editor.diagnostics("m.sk").is_empty());
    editor.lens("m.sk", "net", "2 states");
}

#[test]
fn untitled_buffers_are_models_too() {
    let mut editor = Editor::new();
    editor.open("untitled:Untitled-1", COIN);
    editor.open("untitled:pepa", "P = (a, 1).Q;\nQ = (b, 1).P;\nP <> Q");
    editor.lens("untitled:Untitled-1", "formula", SOON_AT_RATE_1);
    editor.lens("untitled:pepa", "P <> Q", "4 states");
    assert_eq!(editor.ask_at("definition", "untitled:pepa", ".$Q")[0]["uri"], "untitled:pepa");
}

#[test]
fn one_file_under_two_uris_is_two_documents() {
    let mut editor = Editor::new();
    let (plain, escaped) = (editor.uri("m.sk"), editor.uri("m.sk").replace("m.sk", "%6D.sk"));
    editor.open(&plain, COIN);
    editor.open(&escaped, "net = a :: Nope;");
    editor.diagnostic(&escaped, "undefined-name");
    editor.lens(&plain, "formula", SOON_AT_RATE_1);
}

#[test]
fn a_change_may_replace_the_whole_text() {
    let mut editor = Editor::new();
    editor.open("m.sk", "rate r = 1; net = ;");
    editor.change("m.sk", json!({ "text": COIN.replace("= 1", "= 7") }));
    assert_has(editor.hover("m.sk", "rate $r"), "7");
}

#[test]
fn pipelined_edits_leave_the_state_of_the_final_text() {
    let pieces = ["😀", "é", "\n", "\r\n", ";", "(", "rate x = 1;", " ", "/*é*/", "V", ""];
    for (seed, encoding) in [(1, "utf-8"), (2, "utf-16")] {
        let mut random = StdRng::seed_from_u64(seed);
        let mut editor = speaking(encoding);
        editor.open("edited.sk", VIRUS);
        let mut fences = Vec::new();
        for round in 0..400 {
            let text = editor.text("edited.sk");
            let places: Vec<_> = text
                .char_indices()
                .map(|(at, _)| at)
                .filter(|&at| !text[..at].ends_with('\r'))
                .collect();
            let first = random.random_range(0..places.len() - 3);
            let bytes = places[first]..places[first + random.random_range(0..3)];
            editor.splice("edited.sk", bytes, pieces[random.random_range(0..pieces.len())]);
            if round % 25 == 0 {
                let params = editor.document("edited.sk");
                fences.push((
                    editor.begin("textDocument/codeLens", params),
                    editor.version("edited.sk"),
                ));
            }
        }
        let edited =
            json!(editor.diagnostics("edited.sk")).to_string().replace("edited.sk", "opened.sk");

        // Once the server has shown that it knows a version, it never speaks of an earlier one.
        let mut known = 0;
        for message in &editor.log {
            let fence = fences
                .iter()
                .find(|(id, _)| message["id"] == *id && message.get("result").is_some());
            known = known.max(fence.map_or(0, |&(_, version)| version.into()));
            if let Some(version) = message["params"]["version"].as_i64() {
                assert!(version >= known, "version {version} was published after {known}");
                known = version;
            }
        }

        let text = editor.text("edited.sk").to_owned();
        editor.open("opened.sk", &text);
        assert_eq!(json!(editor.diagnostics("opened.sk")).to_string(), edited);
        for feature in ["semanticTokens/full", "documentSymbol", "foldingRange"] {
            let edited = editor.ask(feature, "edited.sk").to_string();
            let opened = editor.ask(feature, "opened.sk").to_string();
            assert_eq!(edited.replace("edited.sk", "opened.sk"), opened);
        }
    }
}

#[test]
fn closing_a_document_clears_its_diagnostics() {
    let mut editor = Editor::new();
    editor.open("m.sk", "net = ;");
    editor.diagnostic("m.sk", "syntax");
    let mark = editor.log.len();
    editor.close("m.sk");
    assert_eq!(editor.expect(mark, "textDocument/publishDiagnostics")["diagnostics"], json!([]));
}
