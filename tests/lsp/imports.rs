//! Importers follow what they import. The workspace's path has spaces and letters beyond ASCII.

use serde_json::json;

use crate::client::Client;
use crate::editor::{Editor, assert_has, list, string};
use crate::{COIN, SOON_AT_RATE_1, SOON_AT_RATE_2};

const LIBRARY: &str = "tempo ü.sk";

fn importer() -> String {
    COIN.replace("rate r = 1;", &format!("import \"{LIBRARY}\";"))
}

#[test]
fn an_import_that_is_edited_and_then_closed_unsaved() {
    let mut editor = Editor::new();
    editor.save_as(LIBRARY, "rate r = 1;");
    editor.open("m.sk", &importer());
    editor.open(LIBRARY, "rate r = 1;");
    editor.lens("m.sk", "formula", SOON_AT_RATE_1);
    editor.edit(LIBRARY, "1", "2");
    editor.lens("m.sk", "formula", SOON_AT_RATE_2);
    editor.edit(LIBRARY, "r =", "other =");
    editor.diagnostic("m.sk", "undefined-name");
    editor.close(LIBRARY);
    editor.lens("m.sk", "formula", SOON_AT_RATE_1);
}

#[test]
fn an_import_that_is_created_changed_and_deleted_with_no_watcher() {
    let mut editor = Editor::new();
    editor.open("m.sk", &importer());
    editor.diagnostic("m.sk", "undefined-name");
    editor.save_as(LIBRARY, "rate r = 1;");
    editor.lens("m.sk", "formula", SOON_AT_RATE_1);
    editor.diagnostics_when("m.sk", <[_]>::is_empty);
    editor.save_as(LIBRARY, "rate r = 2;");
    editor.lens("m.sk", "formula", SOON_AT_RATE_2);
    std::fs::remove_file(editor.root.path().join(LIBRARY)).unwrap();
    editor.diagnostic("m.sk", "undefined-name");
    assert_has(editor.title("m.sk", "formula"), "stale");
}

#[test]
fn a_watcher_s_event_takes_effect_at_once() {
    let capabilities =
        json!({ "workspace": { "didChangeWatchedFiles": { "dynamicRegistration": true } } });
    let mut editor = Editor::connect(Client::start(), json!({ "capabilities": capabilities }));
    assert_has(editor.expect(0, "client/registerCapability").to_string(), "*.{sk,pepa}");
    editor.save_as(LIBRARY, "rate r = 1;");
    editor.open("m.sk", &importer());
    editor.diagnostics("m.sk");
    editor.save_as(LIBRARY, "rate r = 12345;");
    let changes = json!([{ "uri": editor.uri(LIBRARY), "type": 2 }]);
    editor.notify("workspace/didChangeWatchedFiles", json!({ "changes": changes }));
    assert_has(editor.hover("m.sk", "self, $r"), "12345");
}

#[test]
fn navigation_reaches_a_file_that_is_not_open() {
    let mut editor = Editor::new();
    editor.save_as(LIBRARY, "/* 😀 */ rate r = 1;");
    editor.open("m.sk", &importer());
    let range =
        json!({ "start": { "line": 0, "character": 14 }, "end": { "line": 0, "character": 15 } });
    assert_eq!(
        editor.ask_at("definition", "m.sk", "self, $r"),
        json!([{ "uri": editor.uri(LIBRARY), "range": range }])
    );
    assert_eq!(editor.ask("documentLink", "m.sk")[0]["target"], editor.uri(LIBRARY));
}

#[test]
fn renaming_reaches_an_importer_that_is_not_open() {
    let mut editor = Editor::new();
    editor.save_as(LIBRARY, "rate r = 1;");
    editor.open(LIBRARY, "rate r = 1;");
    editor.diagnostics(LIBRARY);
    editor.save_as("m.sk", &importer());
    let mut params = editor.place(LIBRARY, "rate $r");
    params["newName"] = "speed".into();
    let changes = editor.request("textDocument/rename", params)["changes"].take();
    for name in [LIBRARY, "m.sk"] {
        assert_eq!(changes[editor.uri(name)][0]["newText"], "speed");
    }
    let symbols = list(editor.request("workspace/symbol", json!({ "query": "soon" })));
    assert_eq!(string(&symbols[0]["location"]["uri"]), editor.uri("m.sk"));
}

#[cfg(unix)]
#[test]
fn an_open_document_outlives_its_link() {
    let mut editor = Editor::new();
    let link = editor.root.path().join("m.sk");
    let look_at_disk = |editor: &mut Editor| {
        editor.notify("workspace/didChangeWatchedFiles", json!({ "changes": [] }));
        editor.lenses("m.sk", "formula");
    };
    editor.save_as("real.sk", COIN);
    std::os::unix::fs::symlink("real.sk", &link).unwrap();
    editor.open("m.sk", COIN);
    editor.open("user.sk", "import \"real.sk\";\nformula again = soon;");
    editor.edit("m.sk", "r = 1", "r = 2");
    editor.lens("user.sk", "formula", SOON_AT_RATE_2);

    std::fs::remove_file(&link).unwrap();
    editor.save_as("m.sk", COIN);
    look_at_disk(&mut editor);
    editor.lens("user.sk", "formula", SOON_AT_RATE_1);
    editor.edit("m.sk", "r = 2", "r = 3");
    editor.lens("m.sk", "formula", "0.950213");

    // It now leads to a file that is open under its own name, and each keeps its own text.
    editor.open("real.sk", COIN);
    std::fs::remove_file(&link).unwrap();
    std::os::unix::fs::symlink("real.sk", &link).unwrap();
    look_at_disk(&mut editor);
    editor.edit("m.sk", "r = 3", "r = 2");
    editor.lens("m.sk", "formula", SOON_AT_RATE_2);
    editor.lens("real.sk", "formula", SOON_AT_RATE_1);
}
