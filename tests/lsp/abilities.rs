//! Each client gets what it says that it can take.

use pulldown_cmark::{Event, Options, Parser, Tag};
use serde_json::{Value, json};

use crate::client::Client;
use crate::editor::{Editor, assert_has, capable, list, string};
use crate::{COIN, COUNTER, INFINITE, SOON_AT_RATE_1, SOON_AT_RATE_2};

fn editor_with(capabilities: Value, settings: Value) -> Editor {
    let params = json!({ "capabilities": capabilities, "initializationOptions": settings });
    Editor::connect(Client::start(), params)
}

#[test]
fn a_client_that_cannot_refresh_gets_its_results_with_the_first_answer() {
    let mut editor = editor_with(json!({}), json!({ "budget": { "seconds": 600 } }));
    editor.open("m.sk", &format!("{COIN}assert slow = soon < 0.7;\n"));
    assert_eq!(editor.hints("m.sk", "formula"), format!("= {SOON_AT_RATE_1}"));
    editor.edit("m.sk", "r = 1", "r = 2");
    assert_has(editor.hints("m.sk", "assert"), &format!("✗ {SOON_AT_RATE_2} ≥ 0.7"));
    editor.edit("m.sk", "r = 2", "r = 1");
    assert_has(editor.title("m.sk", "assert"), &format!("✓ {SOON_AT_RATE_1} < 0.7"));
}

#[test]
fn a_held_request_ends_with_the_budget_and_holds_up_no_other() {
    let mut editor = editor_with(json!({}), json!({ "budget": { "seconds": 0.2, "states": 10 } }));
    editor.open("m.sk", INFINITE);
    editor.click("m.sk", "formula", "Go on");
    let params = editor.document("m.sk");
    let held = editor.begin("textDocument/codeLens", params);
    assert_has(editor.hover("m.sk", "rate $fill"), "Rate 2");
    assert_has(editor.answer(&held).to_string(), "Checking…");
}

#[test]
fn a_client_that_cannot_refresh_is_told_of_a_result_from_the_background() {
    let settings = json!({ "typingPause": 0, "budget": { "states": 100, "seconds": 600 } });
    let mut editor = editor_with(json!({}), settings);
    editor.open("m.sk", COUNTER);
    editor.click("m.sk", "formula", "Go on");
    editor.lens("m.sk", "formula", "3000");
    editor.edit("m.sk", "r = 1", "r = 1.5");
    editor.lens("m.sk", "formula", "2000");
    let mut messages = editor.received("window/showMessage");
    assert!(messages.any(|params| string(&params["message"]).ends_with(": 2000 · ↓ 33%")));
}

#[test]
fn a_plain_client_gets_no_markup_no_trees_and_no_offsets() {
    let plain = json!(["plaintext", "markdown"]);
    let capabilities = json!({ "textDocument": {
        "hover": { "contentFormat": plain },
        "completion": { "completionItem": { "documentationFormat": plain } },
        "signatureHelp": { "signatureInformation": { "documentationFormat": plain } },
    } });
    let mut editor = editor_with(capabilities, json!({ "run": "manual" }));
    editor.open("m.sk", "// Sends *twice*.\nprocess Send(!to, !é) = nil;\nnet = a :: Send(a, 1);");
    assert_eq!(
        editor.ask_at("hover", "m.sk", ":: $Send")["contents"],
        json!({ "kind": "plaintext", "value": "process Send(to, é)\n\nSends *twice*." })
    );
    let documentation = json!({ "kind": "plaintext", "value": "Sends *twice*." });
    let items = list(editor.ask_at("completion", "m.sk", ":: Se$"));
    assert!(items.iter().any(|item| item["documentation"] == documentation));
    let signature = editor.ask_at("signatureHelp", "m.sk", "Send(a, $")["signatures"][0].take();
    assert_eq!(signature["parameters"][1]["label"], "é");
    assert_eq!(signature["documentation"], documentation);
    let symbols = list(editor.ask("documentSymbol", "m.sk"));
    let site = symbols.iter().find(|symbol| symbol["name"] == "a").unwrap();
    assert_eq!(site["containerName"], "net");
    assert_eq!(site["location"]["uri"], editor.uri("m.sk"));
}

#[test]
fn label_offsets_count_utf16_units_in_any_encoding() {
    let mut capabilities = capable();
    capabilities["general"] = json!({ "positionEncodings": ["utf-8"] });
    let mut editor = editor_with(capabilities, json!({ "run": "manual" }));
    editor.open("m.sk", "process Ü(!é, !x) = nil;\nnet = a :: Ü(1, 2);");
    let signature = editor.ask_at("signatureHelp", "m.sk", "(1, $")["signatures"][0].take();
    assert_eq!(signature["label"], "Ü(é, x)");
    assert_eq!(signature["parameters"][1]["label"], json!([5, 6]));
}

#[test]
fn a_client_without_code_action_literals_gets_fixes_as_commands() {
    let mut editor = editor_with(json!({ "workspace": { "applyEdit": true } }), json!({}));
    editor.open("m.sk", "rate speed = 1; net = a :: busy(sped);");
    let mut params = editor.document("m.sk");
    params["range"] = editor.range("m.sk", "$sped$");
    params["context"] = json!({ "diagnostics": [] });
    let command = editor.request("textDocument/codeAction", params)[0].take();
    assert!(
        list(editor.server["executeCommandProvider"]["commands"].clone())
            .contains(&command["command"])
    );
    editor.request("workspace/executeCommand", command.clone());
    let edits =
        editor.expect(0, "workspace/applyEdit")["edit"]["changes"][editor.uri("m.sk")].take();
    editor.apply("m.sk", edits);
    assert_has(editor.text("m.sk"), "busy(speed)");
    assert_eq!(editor.failure("workspace/executeCommand", command)["code"], -32801);
}

#[test]
fn unknown_values_and_requests_do_no_harm() {
    let mut capabilities = capable();
    capabilities["textDocument"]["hover"] = json!({ "contentFormat": ["html", "plaintext"] });
    capabilities["workspace"]["workspaceEdit"] = json!({ "failureHandling": "retry" });
    let params = json!({ "capabilities": capabilities, "trace": "compact" });
    let mut editor = Editor::connect(Client::start(), params);
    assert_eq!(editor.failure("$/unknown", json!({}))["code"], -32601);
    editor.open("m.sk", COIN);
    assert_eq!(editor.ask_at("hover", "m.sk", "rate $r")["contents"]["kind"], "plaintext");
}

#[test]
fn text_from_a_model_is_never_a_link_an_image_or_html() {
    let tricks = [
        "`![x](http://localhost/x.png)`",
        "`` [x](command:quit) ``",
        "``` <img src=x>",
        "\\`[x](command:quit)\\`",
        "[`x`](command:quit) <command:quit>",
        "[x]: command:quit",
    ];
    let mut editor = Editor::manual();
    for trick in tricks {
        let comment = format!("// ![x]\n//\n// {trick}\n");
        let model = format!(
            "{comment}const c = \"{trick}\";\n{comment}process P(!k) = (in(\"{trick}\", !x)@self, 1);\n\
             net = s[\"{trick}\"] :: P(c);"
        );
        editor.open("m.sk", &model);
        assert!(editor.diagnostics("m.sk").is_empty());
        let mut texts = ["const $c", "P($c)", ":: $P", "!$x", "= $s["]
            .map(|place| editor.hover("m.sk", place))
            .to_vec();
        let help = editor.ask_at("signatureHelp", "m.sk", "P($c)");
        texts.push(string(&help["signatures"][0]["documentation"]["value"]).into());
        for text in texts {
            let mut shown = String::new();
            for event in Parser::new_ext(&text, Options::all()) {
                match event {
                    Event::Text(words) | Event::Code(words) => shown += &words,
                    Event::Start(Tag::Link { .. } | Tag::Image { .. })
                    | Event::Html(_)
                    | Event::InlineHtml(_) => panic!("{text}"),
                    _ => {}
                }
            }
            assert_has(shown.replace('`', ""), trick.replace('`', "").trim());
        }
    }
}
