//! Models that are too large to explore, and texts that are too large to read.

use std::process::Command;
use std::time::Duration;

use serde_json::json;

use crate::client::{BINARY, Client};
use crate::editor::{Editor, assert_has, capable, string};
use crate::{COUNTER, INFINITE, usage};

#[test]
fn an_infinite_model_stops_at_the_default_budget() {
    let mut editor = Editor::with(json!({}));
    editor.open("m.sk", INFINITE);
    editor.lens("m.sk", "formula", "budget");
    editor.lens("m.sk", "net", "budget");
    editor.edit("m.sk", "net", "/* harmless */ net");
    editor.listen(Duration::from_millis(500));
    let before = usage::processor_ticks(&editor);
    editor.listen(Duration::from_secs(1));
    assert_eq!(["the net", "crowded"].map(|what| editor.times_checked(what)), [1, 1]);
    assert!(usage::processor_ticks(&editor) - before <= 5, "the server is not idle");
    assert!(usage::peak_kilobytes(&editor) < 600 << 10);
}

#[test]
fn what_grows_is_named_at_the_action_that_adds_it() {
    let mut editor = Editor::new();
    editor.open("m.sk", INFINITE);
    editor.lens("m.sk", "formula", "hit the budget of 2,000 states");
    let explosion = editor.diagnostic("m.sk", "state-explosion");
    assert_eq!(explosion["range"], editor.range("m.sk", "$(out(1)@self, fill)$"));
    assert_has(string(&explosion["message"]), "<1>");
}

#[test]
fn a_click_lifts_the_budget() {
    let mut editor = Editor::new();
    editor.open("m.sk", COUNTER);
    editor.click("m.sk", "formula", "budget");
    editor.lens("m.sk", "formula", "3000");
    editor.lens("m.sk", "net", "3,001 states");
    editor.diagnostics_when("m.sk", <[_]>::is_empty);
}

#[test]
fn a_chain_that_is_too_large_can_be_estimated() {
    let mut editor =
        Editor::with(json!({ "budget": { "states": 10 }, "statistical": { "samples": 2000 } }));
    editor.open("m.sk", &format!("{INFINITE}formula full = P=? [ F<=20 count(<1>@a) > 20 ];\nformula peak = R{{count(<1>@a)}}=? [ max true ];\n"));
    editor.click("m.sk", "formula full", "Estimate");
    editor.lens("m.sk", "formula full", "estimate");
    assert_has(editor.hints("m.sk", "formula full"), "estimate");
    assert_has(editor.hover("m.sk", "formula $full"), "99%");
    assert_eq!(editor.lenses("m.sk", "formula peak").len(), 1, "runs may miss the greatest");
    let (target, mark) = (json!({ "uri": editor.uri("m.sk"), "name": "peak" }), editor.log.len());
    editor.request(
        "workspace/executeCommand",
        json!({ "command": "stoklaim.estimate", "arguments": [target] }),
    );
    assert_has(
        string(&editor.expect(mark, "window/showMessage")["message"]),
        "Cannot estimate peak",
    );
}

/// Three gigabytes of address space, which the threads' stacks count against, on a system that can
/// cap it.
fn with_capped_memory() -> Editor {
    let mut capped = Command::new("sh");
    capped.args(["-c", "ulimit -v 3000000 && exec \"$0\"", BINARY]);
    let client =
        if cfg!(target_os = "linux") { Client::start_with(&mut capped) } else { Client::start() };
    Editor::connect(client, json!({ "capabilities": capable() }))
}

#[test]
fn texts_past_the_limits_are_refused_and_every_request_is_answered() {
    let texts = [
        format!("net = a :: {}nil{};", "(".repeat(50_000), ")".repeat(50_000)),
        format!("net = a :: {}nil;", "if true then ".repeat(5_000)),
        format!("const x = 1{};", " + 1".repeat(50_000)),
        format!("formula f = {}true;", "!".repeat(50_000)),
        "net = for k in 1..1e12 { a[k] :: nil };".into(),
        format!("// {}", "long ".repeat(4 << 20)),
    ];
    let mut editor = with_capped_memory();
    for (index, text) in texts.iter().enumerate() {
        let name = format!("{index}.sk");
        editor.open(&name, text);
        editor.diagnostic(&name, "limit-exceeded");
        let mut params = editor.document(&name);
        params["position"] = editor.position(&name, text.len() / 2);
        params["positions"] = json!([params["position"]]);
        params["options"] = json!({ "tabSize": 2, "insertSpaces": true });
        let features =
            "hover completion selectionRange foldingRange semanticTokens/full codeLens formatting";
        for feature in features.split(' ') {
            editor.request(&format!("textDocument/{feature}"), params.clone());
        }
        editor.close(&name);
    }
}

#[test]
fn a_sequence_of_thousands_of_actions_is_ordinary() {
    let mut editor = Editor::manual();
    editor.open("m.sk", &format!("net = a :: {}nil;", "busy(1).".repeat(3000)));
    editor.click("m.sk", "net", "Explore");
    editor.lens("m.sk", "net", "3,001 states");
}

#[test]
fn one_state_with_millions_of_steps_leaves_the_server_alive() {
    let mut editor = Editor::with(json!({ "budget": { "megabytes": 100, "seconds": 60 } }));
    let fan =
        "calculus stoccs; channel c;\nsystem = par i in 1..2000 { (c!, i).nil | (c?, i).nil };";
    editor.open("m.sk", fan);
    editor.lens("m.sk", "system", "hit the memory budget");
    assert_has(string(&editor.diagnostic("m.sk", "state-explosion")["message"]), "one state");
    assert!(usage::peak_kilobytes(&editor) < 400 << 10);
    editor.edit("m.sk", "2000", "2");
    editor.lens("m.sk", "system", "states");
}

#[test]
fn the_net_tells_what_was_reduced_and_a_formula_what_it_keeps_apart() {
    let mut editor = Editor::new();
    editor.open(
        "m.sk",
        "process Off = busy(1).On;\nprocess On = busy(2).Off;\n\
         net = for k in 1..90 { lamp[k] :: Off };\n\
         formula lit = R{count(On@_)}=? [ S ];\n\
         formula pair = S=? [ exists k in 1..89 { On@lamp[k] & On@lamp[k + 1] } ];\n",
    );
    editor.lens("m.sk", "net", "about 1.2e27 states · reduced to 91 states: 90 sites of lamp");
    editor.lens("m.sk", "formula lit", "30");
    let explosion = editor.diagnostic("m.sk", "state-explosion");
    assert_eq!(explosion["range"], editor.range("m.sk", "$k + 1$"));
    editor.configure(json!({ "statistical": { "samples": 100 } }));
    editor.edit("m.sk", "1..90", "1..20");
    editor.click("m.sk", "formula pair", "Estimate by simulation");
    editor.lens("m.sk", "formula pair", "approximate estimate");
}
