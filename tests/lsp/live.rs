//! A large model's results are kept current once they have been asked for.

use serde_json::json;

use crate::editor::{Editor, assert_has};
use crate::{COUNTER, INFINITE};

#[test]
fn a_result_that_was_clicked_for_follows_later_edits() {
    let mut editor = Editor::new();
    editor.open("m.sk", COUNTER);
    editor.click("m.sk", "formula", "Go on");
    editor.lens("m.sk", "formula", "3000");
    editor.edit("m.sk", "r = 1", "r = 1.5");
    let version = editor.version("m.sk");
    editor.eventually(|editor| {
        let title = editor.title("m.sk", "formula");
        if title == "2000 · ↓ 33%" {
            return Ok(());
        }
        assert!(title.ends_with("stale, was 3000"), "{title}");
        Err(title)
    });
    editor.lens("m.sk", "net", "3,001 states");
    editor.diagnostics("m.sk");
    let published = editor.received("textDocument/publishDiagnostics");
    for since_edit in published.filter(|params| params["version"] == version) {
        assert_eq!(since_edit["diagnostics"], json!([]), "no warning that the chain is too large");
    }
}

#[test]
fn a_model_that_outgrows_the_budget_shows_its_last_answer_and_no_empty_bounds() {
    let mut editor = Editor::new();
    editor.open("m.sk", &COUNTER.replace("3000", "300"));
    editor.lens("m.sk", "formula", "300");
    editor.edit("m.sk", "300", "3000");
    let shown = "stale, was 300 · hit the budget of 2,000 states";
    assert_eq!(editor.results("m.sk")[0]["text"], shown);
    assert_eq!(editor.title("m.sk", "formula"), format!("{shown} · ▶ Go on"));
}

#[test]
fn what_was_cancelled_or_ran_into_the_limits_goes_back_to_the_budget() {
    for limit in [1e9, 5000.0] {
        let mut editor = Editor::with(json!({
            "typingPause": 0, "budget": { "states": 100, "seconds": 600 }, "limits": { "states": limit },
        }));
        editor.open("m.sk", INFINITE);
        editor.click("m.sk", "formula", "Go on");
        if limit > 5000.0 {
            editor.click("m.sk", "formula", "Cancel");
        } else {
            editor.lens("m.sk", "formula", "hit the limit");
        }
        editor.edit("m.sk", "fill = 2", "fill = 3");
        editor.lens("m.sk", "formula", "hit the budget of 100 states");
    }
}

#[test]
fn a_new_formula_does_not_wait_for_a_result_that_is_being_kept_current() {
    let mut editor = Editor::with(json!({
        "typingPause": 0, "budget": { "states": 100, "seconds": 600 }, "statistical": { "samples": 500 },
    }));
    editor.open("m.sk", &format!("{INFINITE}formula long = R{{count(<1>@a)}}=? [ I=1 ];\n"));
    let target = json!({ "uri": editor.uri("m.sk"), "name": "long" });
    let command = json!({ "command": "stoklaim.estimate", "arguments": [target] });
    editor.request("workspace/executeCommand", command);
    editor.lens("m.sk", "formula long", "estimate");
    editor.edit("m.sk", "I=1 ", "I=1e12 ");
    let is_checking = |editor: &mut Editor| {
        let title = editor.title("m.sk", "formula long");
        if title.starts_with("Checking… · stale, was") { Ok(()) } else { Err(title) }
    };
    editor.eventually(is_checking);
    editor.edit("m.sk", "formula long", "formula two = 1 + 1;\nformula long");
    editor.lens("m.sk", "formula two", "2");
    editor.eventually(is_checking);
}

#[test]
fn a_long_solve_tells_how_far_it_is() {
    let mut editor = Editor::with(json!({ "run": "manual", "statistical": { "samples": 1e12 } }));
    editor.open("m.sk", &format!("{INFINITE}formula long = R{{count(<1>@a)}}=? [ I=1 ];\n"));
    let target = json!({ "uri": editor.uri("m.sk"), "name": "long" });
    let command = json!({ "command": "stoklaim.estimate", "arguments": [target] });
    editor.request("workspace/executeCommand", command);
    let report = editor.wait_for(0, |message| message["params"]["value"]["percentage"] == 0);
    assert_has(report["params"]["value"]["message"].to_string(), " runs, 0%");
}

#[test]
fn the_other_formulas_follow_once_a_click_has_completed_the_chain() {
    let mut editor = Editor::new();
    let query = COUNTER.lines().find(|line| line.contains("formula")).unwrap();
    let (_, query) = query.split_once('=').unwrap();
    editor.open("m.sk", &format!("{COUNTER}\nformula other ={query}"));
    editor.lens("m.sk", "formula other", "hit the budget");
    editor.click("m.sk", "formula", "Go on");
    editor.lens("m.sk", "formula other", "3000");
}
