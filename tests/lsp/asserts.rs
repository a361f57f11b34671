//! A failed assert is an error in the editor, and every assert can be run as a test.

use serde_json::json;

use crate::COIN;
use crate::editor::{Editor, assert_has, string};

const ASSERTS: &str = "assert quick = soon > 0.7;\nformula slow = soon < 0.1;\n";

#[test]
fn a_failed_assert_is_an_error_while_its_result_is_current() {
    let mut editor = Editor::manual();
    editor.open("m.sk", &format!("{COIN}{ASSERTS}"));
    editor.click("m.sk", "net", "Check file");
    editor.lens("m.sk", "formula slow", "✗");
    let failure = editor.diagnostic("m.sk", "failed-assert");
    assert_eq!(failure["severity"], 1);
    assert_eq!(failure["range"], editor.range("m.sk", "$quick$"));
    assert_has(string(&failure["message"]), "the assert `quick` fails: 0.632121 ≤ 0.7");
    assert_eq!(editor.diagnostics("m.sk").len(), 1, "a false formula is an answer");

    editor.edit("m.sk", "formula slow", "formula user = quick; formula");
    editor.diagnostic("m.sk", "failed-assert");
    editor.click("m.sk", "formula user", "Check");
    editor.lens("m.sk", "formula user", "✗");
    editor.edit("m.sk", "r = 1", "r = 2");
    assert!(editor.diagnostics("m.sk").iter().all(|it| it["code"] != "failed-assert"));
}

#[test]
fn its_quick_fix_opens_the_witness() {
    let mut editor = Editor::new();
    editor.open("m.sk", &format!("{COIN}assert never = P<0.5 [ F<=1 <1>@a ];\n"));
    let failure = editor.diagnostic("m.sk", "failed-assert");
    let mut params = editor.document("m.sk");
    params["range"] = failure["range"].clone();
    params["context"] = json!({ "diagnostics": [failure] });
    let action = editor.request("textDocument/codeAction", params)[0].take();
    assert_eq!(action["title"], "Show why never fails");
    editor.request("workspace/executeCommand", action["command"].clone());
    assert_eq!(editor.expect(0, "stoklaim/show")["choices"], json!([0]));
}

#[test]
fn results_are_sent_as_data_and_checked_on_request() {
    let mut editor = Editor::manual();
    editor.open("m.sk", &format!("{COIN}{ASSERTS}"));
    let mut expected = json!({
        "name": "quick", "kind": "assert", "range": editor.range("m.sk", "$assert quick = soon > 0.7;$"),
        "text": null, "verdict": null, "stale": false, "running": false, "obstacle": null,
    });
    assert_eq!(editor.results("m.sk")[1], expected);

    let target = json!({ "uri": editor.uri("m.sk"), "name": "quick" });
    expected["text"] = "✗ 0.632121 ≤ 0.7".into();
    expected["verdict"] = false.into();
    assert_eq!(editor.request("stoklaim/check", target.clone()), expected);

    editor.edit("m.sk", "r = 1", "r = x");
    expected["text"] = "stale, was ✗ 0.632121 ≤ 0.7".into();
    expected["stale"] = true.into();
    expected["obstacle"] = "quick depends on `r`, which has an error.".into();
    assert_eq!(editor.results("m.sk")[1], expected);
    assert_eq!(editor.failure("stoklaim/check", target)["message"], expected["obstacle"]);
}
