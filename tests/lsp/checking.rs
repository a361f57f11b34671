//! Results in lenses, hints, hovers and diagnostics.

use std::time::Duration;

use serde_json::json;

use crate::editor::{Editor, assert_has, list, string};
use crate::{COIN, INFINITE, SOON_AT_RATE_1, SOON_AT_RATE_2, VIRUS};

#[test]
fn the_virus_example_end_to_end() {
    let mut editor = Editor::manual();
    editor.open("virus.sk", VIRUS);
    assert!(editor.diagnostics("virus.sk").is_empty());
    assert!(editor.lenses("virus.sk", "formula corner").is_empty(), "a helper has no lens");
    editor.click("virus.sk", "assert contained", "Check");
    let lens = editor.lens("virus.sk", "assert contained", "✓");
    assert_eq!(lens["title"], "✓ 0.0100528 ≤ 0.2", "the size and the time are the net's to tell");
    assert_eq!(editor.hints("virus.sk", "assert contained"), "✓ 0.0100528 ≤ 0.2");
    editor.lens("virus.sk", "net =", "28 states · 51 transitions");

    editor.edit("virus.sk", "firewall = 10", "firewall = 6");
    assert_has(editor.title("virus.sk", "assert contained"), "stale");
    assert_eq!(editor.hints("virus.sk", "assert contained"), "stale, was ✓ 0.0100528 ≤ 0.2");
    editor.click("virus.sk", "net =", "Check file");
    editor.lens("virus.sk", "assert contained", "✓ 0.0670924 ≤ 0.2");
    assert_has(editor.hints("virus.sk", "formula by_10 "), "0.0670924");
}

#[test]
fn typing_brings_the_new_value_and_tells_the_editor() {
    let mut editor = Editor::new();
    editor.open("m.sk", COIN);
    editor.lens("m.sk", "formula", SOON_AT_RATE_1);
    let mark = editor.log.len();
    editor.edit("m.sk", "r = 1", "r = 2");
    editor.lens("m.sk", "formula", SOON_AT_RATE_2);
    assert_eq!(editor.hints("m.sk", "formula"), format!("= {SOON_AT_RATE_2} · ↑ 37%"));
    assert_has(editor.hover("m.sk", "formula $soon"), &format!("change: {SOON_AT_RATE_1}"));
    let refresh =
        editor.wait_for(mark, |message| message["method"] == "workspace/codeLens/refresh");
    assert_eq!(refresh.get("params"), None, "JSON-RPC does not allow null here");
    editor.expect(mark, "workspace/inlayHint/refresh");
}

#[test]
fn only_what_an_edit_touches_is_solved_again() {
    let mut editor = Editor::new();
    editor.open("m.sk", COIN);
    let title = editor.lens("m.sk", "formula", SOON_AT_RATE_1)["title"].take();
    editor.edit("m.sk", "net =", "// The net.\n\nnet   =");
    assert_eq!(editor.title("m.sk", "formula"), title);

    editor.edit("m.sk", "formula", "formula broken");
    editor.diagnostic("m.sk", "syntax");
    editor.edit("m.sk", " broken", " later = P=? [ F<=2 <1>@a ];\nformula");
    assert_eq!(editor.title("m.sk", "formula soon"), title);
    editor.lens("m.sk", "formula later", SOON_AT_RATE_2);
    editor.listen(Duration::from_millis(200));
    assert_eq!(["the net", "soon", "later"].map(|what| editor.times_checked(what)), [1, 1, 1]);
}

#[test]
fn no_old_number_shows_while_rates_are_typed() {
    let mut editor = Editor::with(json!({ "typingPause": 0, "budget": { "seconds": 600 } }));
    editor.open("m.sk", COIN);
    for round in 0..60 {
        let (old, new, old_value) =
            [("r = 1", "r = 2", SOON_AT_RATE_1), ("r = 2", "r = 1", SOON_AT_RATE_2)][round % 2];
        editor.edit("m.sk", old, new);
        for _ in 0..round % 7 {
            for shown in [editor.title("m.sk", "formula"), editor.hints("m.sk", "formula")] {
                assert!(!shown.contains(old_value) || shown.contains("stale"), "{shown}");
            }
        }
    }
    editor.lens("m.sk", "formula", SOON_AT_RATE_1);
}

#[test]
fn the_formula_at_the_cursor_is_checked() {
    let mut editor = Editor::manual();
    editor.open("m.sk", &format!("{COIN}formula later = P=? [ F<=2 <1>@a ]; // a remark\n"));
    let target = json!({ "uri": editor.uri("m.sk"), "position": editor.range("m.sk", "a $remark")["start"] });
    editor.request(
        "workspace/executeCommand",
        json!({ "command": "stoklaim.check", "arguments": [target] }),
    );
    editor.lens("m.sk", "formula later", SOON_AT_RATE_2);
    assert_eq!(editor.title("m.sk", "formula soon"), "▶ Check");
}

#[test]
fn hover_explains_a_result_and_its_parts() {
    let mut editor = Editor::new();
    editor.open("virus.sk", VIRUS);
    editor.lens("virus.sk", "sweep", "9 points");
    let result = editor.hover("virus.sk", "assert $contained");
    for words in ["0.0100528", "Bounds: `[0.010052", "Method: uniformisation", "Time: "] {
        assert_has(&result, words);
    }
    let part = editor.eventually(|editor| {
        let hover = editor.hover("virus.sk", "U<=10 $V@i");
        if hover.contains("Holds in") { Ok(hover) } else { Err(hover) }
    });
    assert_has(&part, "false");
    assert_has(&part, "Holds in 1 of 28 states");
}

#[test]
fn dead_actions_fade_and_a_stuck_one_is_marked() {
    let mut editor = Editor::new();
    editor.open("m.sk", "net = a :: (out(1)@self, 1).(in(2)@self, 1).(out(3)@self, 1) || b :: (out(4)@self, 1).nil;");
    assert_eq!(
        editor.diagnostic("m.sk", "stuck")["range"],
        editor.range("m.sk", "$(in(2)@self, 1)$")
    );
    let diagnostics = editor.diagnostics("m.sk");
    let faded: Vec<_> =
        diagnostics.iter().filter(|diagnostic| diagnostic["tags"] == json!([1])).collect();
    assert_eq!(faded.len(), 2);
    for action in ["$(in(2)@self, 1)$", "$(out(3)@self, 1)$"] {
        assert!(faded.iter().any(|diagnostic| diagnostic["range"] == editor.range("m.sk", action)));
    }

    editor.edit("m.sk", "in(2)", "in(1)");
    editor.wait_for(0, |message| message["params"]["version"] == 2);
    editor.eventually(|editor| {
        (editor.times_checked("the actions that fire") == 2).then_some(()).ok_or_else(String::new)
    });
    editor.listen(Duration::from_millis(100));
    assert!(editor.diagnostics("m.sk").is_empty(), "ending in nil is not being stuck");
}

#[test]
fn a_mistake_met_while_exploring_stands_at_its_action() {
    let mut editor = Editor::new();
    let model = "process C(!n) = (out(n)@self, 1.5 - n).C(n + 1);\nnet = a :: C(0);\nformula f = S=? [ <0>@a ];\n";
    editor.open("m.sk", model);
    let fault = editor.diagnostic("m.sk", "invalid-rate");
    assert_eq!(fault["range"]["start"]["line"], 0);
    assert_has(string(&fault["message"]), "out(1)@a");
    editor.edit("m.sk", "process", "// moved\nprocess");
    assert_eq!(editor.diagnostic("m.sk", "invalid-rate")["range"]["start"]["line"], 1);
    assert_eq!(editor.diagnostics("m.sk").len(), 1, "the net and the formula meet the same fault");
}

#[test]
fn a_long_check_reports_progress_and_is_cancelled_from_its_lens() {
    let mut editor = Editor::manual();
    editor.open("m.sk", INFINITE);
    editor.click("m.sk", "formula", "Check");
    editor.wait_for(0, |message| {
        message["params"]["value"]["message"]
            .as_str()
            .is_some_and(|text| text.contains("crowded") && text.contains("states"))
    });
    editor.edit("m.sk", "net", "/* harmless */ net");
    let mark = editor.click("m.sk", "formula", "Cancel");
    editor.wait_for(mark, |message| message["params"]["value"]["kind"] == "end");
    editor.wait_for(mark, |message| message["params"]["running"] == false);
    assert_eq!(editor.title("m.sk", "formula"), "▶ Check");
}

#[test]
fn a_long_check_is_cancelled_from_its_progress_and_by_an_edit() {
    let mut editor = Editor::manual();
    editor.open("m.sk", INFINITE);
    for by_edit in [false, true] {
        let mark = editor.click("m.sk", "formula", "▶ Check");
        let token = editor.wait_for(mark, |message| message["params"]["value"]["kind"] == "begin")
            ["params"]["token"]
            .take();
        if by_edit {
            editor.edit("m.sk", "fill = 2", "fill = 3");
        } else {
            editor.notify("window/workDoneProgress/cancel", json!({ "token": token }));
        }
        editor.wait_for(mark, |message| {
            message["params"] == json!({ "token": token, "value": { "kind": "end" } })
        });
    }
    assert_eq!(editor.times_checked("crowded"), 0);
}

#[test]
fn the_lenses_of_a_line_have_an_order() {
    let mut editor = Editor::manual();
    editor.open("m.sk", COIN);
    let lenses = list(editor.ask("codeLens", "m.sk"));
    let starts: Vec<_> = lenses.iter().map(|lens| &lens["range"]["start"]["character"]).collect();
    assert_eq!(starts, [0, 1, 2, 3, 4, 0]);
}

#[test]
fn a_library_has_no_lenses() {
    let mut editor = Editor::new();
    editor.open("m.sk", "formula two = 1 + 1;\n");
    assert_eq!(editor.ask("codeLens", "m.sk"), json!([]));
}

#[test]
fn a_fault_replaces_only_the_warning_about_its_own_action() {
    let mut editor = Editor::new();
    editor.open("m.pepa", "P = (a, T).Q;\nQ = (b, T).P;\nP");
    let found = editor.diagnostics_when("m.pepa", |list| list.iter().any(|it| it["severity"] == 1));
    let ranges: Vec<_> = found.iter().map(|it| it["range"].clone()).collect();
    assert_eq!(ranges, [editor.range("m.pepa", "$(b, T)$"), editor.range("m.pepa", "$(a, T)$")]);
}
