//! A mistake reaches only the results and the views that depend on it.

use serde_json::json;

use crate::editor::{Editor, assert_has, string};
use crate::{COIN, COUNTER, SOON_AT_RATE_1, SOON_AT_RATE_2};

const CURVE: &str = "const T = 2;\nsweep curve = P=? [ F<=t <1>@a ] for t in 1..T;\n";

#[test]
fn a_mistake_elsewhere_leaves_results_and_views_as_they_are() {
    let mut editor = Editor::new();
    editor.open("m.sk", &format!("{COIN}{CURVE}"));
    editor.results("m.sk");
    let sweep = json!({ "uri": editor.uri("m.sk"), "name": "curve" });
    let run = json!({ "uri": editor.uri("m.sk"), "choices": [] });
    let plot = editor.request("stoklaim/sweep", sweep.clone());

    let mark = editor.log.len();
    editor.edit("m.sk", "rate r", "process Half = (out(\nformula half = P=? [ F<=\nrate r");
    editor.diagnostic("m.sk", "syntax");
    assert_eq!(editor.title("m.sk", "formula soon"), SOON_AT_RATE_1);
    assert_eq!(editor.hints("m.sk", "formula soon"), format!("= {SOON_AT_RATE_1}"));
    assert_eq!(editor.request("stoklaim/sweep", sweep), plot);
    let action = editor.request("stoklaim/step", run)["actions"][0].take();
    assert_eq!(action["location"]["range"], editor.range("m.sk", "$(out(1)@self, r)$"));
    editor.expect(mark, "stoklaim/moved");
    assert!(editor.log[mark..].iter().all(|message| message["method"] != "stoklaim/changed"));
    assert_eq!(["the net", "soon", "curve"].map(|what| editor.times_checked(what)), [1, 1, 1]);

    editor.edit("m.sk", "r = 1", "r = 2");
    editor.lens("m.sk", "formula soon", SOON_AT_RATE_2);
}

#[test]
fn what_depends_on_a_mistake_keeps_its_last_value_as_stale() {
    let mut editor = Editor::new();
    editor.open("m.sk", &format!("{COIN}{CURVE}"));
    editor.results("m.sk");
    editor.edit("m.sk", "T = 2", "T = ");
    assert_eq!(editor.hints("m.sk", "sweep"), "stale, was 2 points");
    assert_eq!(editor.title("m.sk", "formula"), SOON_AT_RATE_1);
    let sweep = json!({ "uri": editor.uri("m.sk"), "name": "curve" });
    let refusal = editor.failure("stoklaim/sweep", sweep);
    assert_eq!(refusal["message"], "curve depends on `T`, which has an error.");

    editor.edit("m.sk", "r = 1", "r = nope");
    let stale = format!("stale, was {SOON_AT_RATE_1}");
    assert_eq!(editor.title("m.sk", "formula"), format!("▶ Check · {stale}"));
    assert_eq!(editor.hints("m.sk", "formula"), stale);
    assert_has(editor.hover("m.sk", "formula $soon"), "which has an error");
    let mark = editor.click("m.sk", "net", "Check file");
    let message = editor.expect(mark, "window/showMessage")["message"].take();
    assert_eq!(message, "The net depends on `r`, which has an error.");

    editor.edit("m.sk", "r = nope", "r = 1");
    assert_eq!(editor.title("m.sk", "formula"), SOON_AT_RATE_1);
    assert_eq!(editor.times_checked("soon"), 1);
}

#[test]
fn results_outlive_a_comment_that_is_left_open() {
    let mut editor = Editor::manual();
    editor.open("m.sk", COIN);
    editor.click("m.sk", "formula", "Check");
    editor.lens("m.sk", "formula", SOON_AT_RATE_1);
    editor.edit("m.sk", "net", "/* net");
    editor.diagnostic("m.sk", "syntax");
    editor.edit("m.sk", "/* net", "/* */ net");
    assert_eq!(editor.title("m.sk", "formula"), SOON_AT_RATE_1);
}

/// The budget is too small to build this chain again.
#[test]
fn the_chain_is_kept_through_mistakes_and_through_edits_to_what_only_formulas_use() {
    let mut editor = Editor::new();
    editor.open("m.sk", COUNTER);
    editor.click("m.sk", "net", "Go on");
    editor.lens("m.sk", "net", "3,001 states");
    editor.edit("m.sk", "busy(r)", "busy(");
    editor.diagnostic("m.sk", "syntax");
    editor.edit("m.sk", "busy(", "busy(r)");
    let added = "const K = 2;\nprocess Half = (\nformula scaled = R{K}=? [ F deadlock ];\nrate r";
    editor.edit("m.sk", "rate r", added);
    editor.lens("m.sk", "formula scaled", "6000");
    editor.edit("m.sk", "K = 2", "K = 3");
    editor.lens("m.sk", "formula scaled", "9000");
}

#[test]
fn a_fault_stays_on_its_action_while_declarations_come_and_go() {
    let mut editor = Editor::new();
    let model = "process C(!n) = (out(n)@self, 1.5 - n).C(n + 1);\nnet = a :: C(0);\n";
    editor.open("m.sk", model);
    editor.diagnostic("m.sk", "invalid-rate");
    editor.edit("m.sk", "process", "process Broken = busy(2 * nope).C(1);\nprocess");
    let fault = editor.diagnostic("m.sk", "invalid-rate");
    assert_eq!(fault["range"], editor.range("m.sk", "$1.5 - n$"));
    assert_has(string(&fault["message"]), "out(1)@a");
    assert_eq!(editor.times_checked("the net"), 1);
}
