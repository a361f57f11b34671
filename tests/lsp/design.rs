//! `with`, `find`, sensitivity and measures in the editor.

use std::fs::{self, File};
use std::process::Command;

use serde_json::json;

use crate::client::{BINARY, Client};
use crate::editor::{Editor, assert_has, capable, string};
use crate::{COIN, SOON_AT_RATE_1, SOON_AT_RATE_2};

#[test]
fn a_search_follows_the_model() {
    let mut editor = Editor::new();
    let median = "formula median = find t in [0, 9] { P>=0.5 [ F<=t <1>@a ] };\n";
    let faster = "formula faster = with r = 2 * r { median };\n";
    editor.open("m.sk", &format!("{COIN}{median}{faster}"));
    editor.lens("m.sk", "formula median", "0.693147");
    editor.lens("m.sk", "formula faster", "0.34657");
    editor.edit("m.sk", "r = 1", "r = 4");
    editor.lens("m.sk", "formula median", "0.173287");
    editor.edit("m.sk", "[0, 9]", "[5, 9]");
    assert_has(string(&editor.diagnostic("m.sk", "no-answer")["message"]), "true at both ends");
}

#[test]
fn a_ranking_opens_and_stands_beside_the_rates() {
    let mut editor = Editor::new();
    editor.open("m.sk", &format!("{COIN}formula wait = R{{1}}=? [ F <1>@a ] + 1;\n"));
    editor.lens("m.sk", "formula wait", "2");
    let mark = editor.click("m.sk", "formula wait", "Sensitivity");
    let show = editor.expect(mark, "stoklaim/show");
    assert_eq!(show, json!({ "view": "sensitivity", "uri": editor.uri("m.sk"), "name": "wait" }));

    let ranking = editor.request("stoklaim/sensitivity", show.clone());
    let row = &ranking["tables"][0]["rows"][0];
    assert_eq!((string(&row[0]), string(&row[1])), ("r", "-0.495%"));
    assert_has(editor.hints("m.sk", "rate r"), "wait -0.495%");
    assert_has(editor.hover("m.sk", "formula $wait"), "-0.495%");

    editor.edit("m.sk", "r = 1", "r = 3");
    assert!(!editor.hints("m.sk", "rate r").contains("-0.495%"));
    let ranking = editor.request("stoklaim/sensitivity", show);
    assert_eq!(ranking["tables"][0]["rows"][0][1], "-0.248%");
    assert_has(editor.hints("m.sk", "rate r"), "wait -0.248%");
}

#[test]
fn the_measures_of_a_net_tell_of_its_deadlock() {
    let mut editor = Editor::new();
    editor.open("m.sk", COIN);
    editor.lens("m.sk", "net", "2 states");
    let mark = editor.click("m.sk", "net", "Throughput");
    let show = editor.expect(mark, "stoklaim/show");
    let measures = editor.request("stoklaim/measures", show);
    assert_has(string(&measures["note"]), "deadlocks with probability 1");
    assert_has(string(&measures["text"]), "<1>@a");
}

#[test]
fn an_edit_to_a_rate_keeps_the_chain() {
    for run in ["manual", "onType"] {
        let folder = tempfile::tempdir().unwrap();
        let log = folder.path().join("log");
        let mut server = Command::new(BINARY);
        server.stderr(File::create(&log).unwrap());
        let settings = json!({ "run": run, "log": "info" });
        let params = json!({ "capabilities": capable(), "initializationOptions": settings });
        let mut editor = Editor::connect(Client::start_with(&mut server), params);
        editor.open("m.sk", COIN);
        let target = json!({ "uri": editor.uri("m.sk"), "name": "soon" });
        let count = |words: &str| fs::read_to_string(&log).unwrap().matches(words).count();

        assert_has(
            string(&editor.request("stoklaim/check", target.clone())["text"]),
            SOON_AT_RATE_1,
        );
        editor.edit("m.sk", "r = 1", "r = 2");
        editor.diagnostics("m.sk");
        assert_has(
            string(&editor.request("stoklaim/check", target.clone())["text"]),
            SOON_AT_RATE_2,
        );
        assert_eq!((count("exploring took"), count("kept states")), (1, 1));

        editor.edit("m.sk", "r = 2", "r = 0");
        assert_has(string(&editor.request("stoklaim/check", target)["text"]), "= 0 ");
        assert_eq!(count("exploring took"), 2);
    }
}
