//! Settings, and changing them while the server runs.

use std::process::Command;
use std::time::Duration;

use serde_json::json;

use crate::client::{BINARY, Client};
use crate::editor::{Editor, assert_has, capable, string};
use crate::{COIN, INFINITE, SOON_AT_RATE_1, SOON_AT_RATE_2};

const A_WHILE: Duration = Duration::from_millis(400);

#[test]
fn the_configuration_wins_and_is_followed() {
    let mut client = Client::start();
    client.configuration = json!({ "run": "manual" });
    let options = json!({ "run": "onType", "typingPause": 0 });
    let mut editor = Editor::connect(
        client,
        json!({ "capabilities": capable(), "initializationOptions": options }),
    );
    editor.open("m.sk", COIN);
    editor.listen(A_WHILE);
    assert_eq!(editor.title("m.sk", "formula"), "▶ Check");
    editor.configure(json!({}));
    editor.lens("m.sk", "formula", SOON_AT_RATE_1);
}

#[test]
fn on_save_waits_for_the_save() {
    let mut editor = Editor::with(json!({ "run": "onSave", "typingPause": 0 }));
    editor.open("m.sk", COIN);
    editor.lens("m.sk", "formula", SOON_AT_RATE_1);
    editor.edit("m.sk", "r = 1", "r = 2");
    editor.listen(A_WHILE);
    assert_has(editor.title("m.sk", "formula"), "stale");
    let document = editor.document("m.sk");
    editor.notify("textDocument/didSave", document);
    editor.lens("m.sk", "formula", SOON_AT_RATE_2);
}

#[test]
fn a_result_shows_where_the_user_wants_it() {
    let mut editor = Editor::new();
    editor.open("m.sk", COIN);
    editor.lens("m.sk", "formula", SOON_AT_RATE_1);
    for (show, in_lens, in_hint) in
        [("lens", true, false), ("hint", false, true), ("both", true, true)]
    {
        editor.notify(
            "workspace/didChangeConfiguration",
            json!({ "settings": { "stoklaim": { "show": show } } }),
        );
        assert_eq!(editor.title("m.sk", "formula").contains(SOON_AT_RATE_1), in_lens);
        assert_eq!(editor.hints("m.sk", "formula").contains(SOON_AT_RATE_1), in_hint);
    }
    assert_eq!(editor.times_checked("soon"), 1);
}

#[test]
fn each_kind_of_hint_has_its_switch() {
    let mut editor = Editor::manual();
    editor.open("m.sk", "rate r = 3 * 7;\nnet = a :: (in(!x)@self, r).busy(x + 1);\n");
    for (rates, sorts) in [(true, true), (true, false), (false, true)] {
        let settings = json!({ "stoklaim": { "hints": { "rates": rates, "sorts": sorts } } });
        editor.notify("workspace/didChangeConfiguration", json!({ "settings": settings }));
        let hints = editor.hints("m.sk", "net");
        assert_eq!((hints.contains("21"), hints.contains("number")), (rates, sorts), "{hints}");
    }
}

#[test]
fn a_new_budget_or_precision_checks_again() {
    let mut editor = Editor::new();
    editor.open("infinite.sk", INFINITE);
    editor.open("m.sk", COIN);
    editor.lens("infinite.sk", "formula", "2,000 states");
    editor.lens("m.sk", "formula", SOON_AT_RATE_1);
    editor.configure(json!({ "budget": { "states": 3000 }, "precision": 1e-9 }));
    editor.lens("infinite.sk", "formula", "3,000 states");
    editor.lens("m.sk", "formula", SOON_AT_RATE_1);
    assert_eq!(editor.times_checked("soon"), 2);
}

#[test]
fn a_bad_value_is_reported() {
    let mut editor = Editor::with(json!({ "run": "always" }));
    assert_has(
        string(&editor.expect(0, "window/showMessage")["message"]),
        "stoklaim.run must be onType, onSave or manual",
    );
    editor.open("m.sk", COIN);
    editor.lens("m.sk", "formula", SOON_AT_RATE_1);
}

#[test]
fn the_log_follows_its_setting() {
    let log = tempfile::NamedTempFile::new().unwrap();
    let logged = || std::fs::read_to_string(log.path()).unwrap();
    let mut client = Client::start_with(Command::new(BINARY).stderr(log.reopen().unwrap()));
    client.configuration = json!({ "log": "debug" });
    let mut editor = Editor::connect(client, json!({ "capabilities": capable() }));
    editor.open("loud.sk", COIN);
    editor.lens("loud.sk", "formula", SOON_AT_RATE_1);
    assert_has(logged(), r#"file{name="loud.sk"}:formula{name="soon"}: uniformisation took"#);

    let settings = json!({ "settings": { "stoklaim": { "log": "off" } } });
    editor.notify("workspace/didChangeConfiguration", settings);
    editor.open("quiet.sk", COIN);
    editor.lens("quiet.sk", "formula", SOON_AT_RATE_1);
    assert!(!logged().contains("quiet.sk"), "{}", logged());
}
