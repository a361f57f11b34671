//! Files as they really are: replaced, linked, copied, renamed and closed.

use std::fs;

use serde_json::{Value, json};
use tower_lsp::lsp_types::Url;

use crate::client::Client;
use crate::editor::{Editor, assert_has, capable, list};
use crate::{SOON_AT_RATE_1, SOON_AT_RATE_2, usage};

const USER: &str =
    "import \"lib.sk\";\nnet = a :: (out(1)@self, r);\nformula soon = P=? [ F<=1 <1>@a ];\n";

fn rename(editor: &mut Editor, name: &str, marked: &str) -> Vec<String> {
    let mut params = editor.place(name, marked);
    params["newName"] = "speed".into();
    let changes = editor.request("textDocument/rename", params)["changes"].take();
    let mut uris: Vec<String> = changes.as_object().unwrap().keys().cloned().collect();
    uris.sort();
    uris
}

fn symbols(editor: &mut Editor, query: &str) -> Vec<Value> {
    list(editor.request("workspace/symbol", json!({ "query": query })))
}

#[test]
fn an_import_that_keeps_its_size_and_its_time_is_still_read_again() {
    let mut editor = Editor::new();
    editor.save_as("lib.sk", "rate r = 1;");
    editor.open("m.sk", USER);
    editor.lens("m.sk", "formula", SOON_AT_RATE_1);
    let path = editor.root.path().join("lib.sk");
    let time = fs::metadata(&path).unwrap().modified().unwrap();
    editor.save_as("lib.sk", "rate r = 2;");
    fs::File::options().write(true).open(&path).unwrap().set_modified(time).unwrap();
    let saved = editor.document("m.sk");
    editor.notify("textDocument/didSave", saved);
    assert_has(editor.hover("m.sk", "self, $r"), "Rate 2");
    editor.lens("m.sk", "formula", SOON_AT_RATE_2);
}

#[cfg(unix)]
#[test]
fn locations_keep_the_link_that_the_workspace_was_opened_through() {
    let mut editor = Editor::manual();
    let elsewhere = tempfile::tempdir().unwrap();
    fs::write(elsewhere.path().join("lib.sk"), "rate r = 1;").unwrap();
    std::os::unix::fs::symlink(elsewhere.path(), editor.root.path().join("link")).unwrap();
    let link = editor.uri("link");
    let mut through_link =
        Editor::connect(Client::start(), json!({ "capabilities": capable(), "rootUri": link }));
    for editor in [&mut editor, &mut through_link] {
        let (model, library) = (format!("{link}/m.sk"), format!("{link}/lib.sk"));
        editor.open(&model, USER);
        assert_eq!(editor.ask_at("definition", &model, "self, $r")[0]["uri"], library);
        assert_eq!(rename(editor, &model, "self, $r"), [library, model]);
    }
}

#[cfg(unix)]
#[test]
fn a_second_view_of_a_file_takes_over_when_the_first_is_closed() {
    let mut editor = Editor::new();
    editor.save_as("lib.sk", "rate r = 1;");
    std::os::unix::fs::symlink("lib.sk", editor.root.path().join("alias.sk")).unwrap();
    editor.open("lib.sk", "rate r = 1;");
    editor.open("alias.sk", "rate r = 1;");
    editor.open("m.sk", USER);
    let mut params = editor.place("alias.sk", "rate $r");
    params["newName"] = "speed".into();
    let renaming = editor.begin("textDocument/rename", params);
    assert!(editor.answer(&renaming).to_string().contains("also open under another path"));
    editor.close("lib.sk");
    editor.edit("alias.sk", "1", "2");
    editor.lens("m.sk", "formula", SOON_AT_RATE_2);
}

#[test]
fn a_side_of_a_diff_has_no_import_errors_and_is_not_renamed() {
    let mut editor = Editor::manual();
    editor.save_as("lib.sk", "rate r = 1;");
    editor.open("m.sk", USER);
    let beside = "fugitive:///nowhere/.git//0/m.sk";
    editor.open(beside, USER);
    assert_eq!(
        rename(&mut editor, "m.sk", "self, $r"),
        ["lib.sk", "m.sk"].map(|it| editor.uri(it))
    );
    fs::remove_file(editor.root.path().join("lib.sk")).unwrap();
    editor.diagnostic("m.sk", "undefined-name");
    assert!(editor.diagnostics(beside).is_empty());
    editor.edit(beside, "net =", "net");
    assert_eq!(editor.diagnostics(beside)[0]["code"], "syntax");
}

#[test]
fn renaming_with_no_workspace_reaches_the_importer_beside_the_file() {
    let params = json!({ "capabilities": capable(), "rootUri": null });
    let mut editor = Editor::connect(Client::start(), params);
    editor.save_as("lib.sk", "rate r = 1;");
    editor.save_as("m.sk", USER);
    editor.open("lib.sk", "rate r = 1;");
    assert_eq!(
        rename(&mut editor, "lib.sk", "rate $r"),
        ["lib.sk", "m.sk"].map(|it| editor.uri(it))
    );
}

#[test]
fn renaming_a_file_updates_its_importers() {
    let mut editor = Editor::manual();
    editor.save_as("lib.sk", "rate r = 1;");
    editor.save_as("m.sk", USER);
    let files = json!([{ "oldUri": editor.uri("lib.sk"), "newUri": editor.uri("parts/rates.sk") }]);
    let changes = editor.request("workspace/willRenameFiles", json!({ "files": files }));
    editor.open("m.sk", USER);
    editor.apply("m.sk", changes["changes"][editor.uri("m.sk")].clone());
    assert_eq!(editor.text("m.sk"), USER.replace("lib.sk", "parts/rates.sk"));
}

#[test]
fn a_folder_that_is_removed_is_forgotten() {
    let mut editor = Editor::manual();
    let other = tempfile::tempdir().unwrap();
    fs::write(other.path().join("far.sk"), "rate faraway = 1;").unwrap();
    editor.save_as("near.sk", "rate nearby = 1;");
    let folders = json!([{ "uri": Url::from_file_path(other.path()).unwrap(), "name": "other" }]);
    for (added, removed, count) in [(&folders, &json!([]), 1), (&json!([]), &folders, 0)] {
        let event = json!({ "added": added, "removed": removed });
        editor.notify("workspace/didChangeWorkspaceFolders", json!({ "event": event }));
        assert_eq!(symbols(&mut editor, "faraway").len(), count);
    }
    assert_eq!(symbols(&mut editor, "nearby").len(), 1);
}

#[test]
fn closed_documents_are_freed_and_open_ones_keep_their_results() {
    let mut editor = Editor::new();
    editor.save_as("lib.sk", "rate r = 1;");
    editor.open("m.sk", USER);
    editor.lens("m.sk", "formula", SOON_AT_RATE_1);
    let text: String =
        (0..200).map(|k| format!("process P{k} = (out({k})@self, 1).P{k};\n")).collect();
    let mut peak_after = |files: std::ops::Range<usize>| {
        for name in files.map(|number| format!("{number}.sk")) {
            editor.open(&name, &text);
            editor.diagnostics(&name);
            editor.close(&name);
        }
        usage::peak_kilobytes(&editor)
    };
    let early = peak_after(0..40);
    let late = peak_after(20..60);
    assert!(late <= early * 3 / 2, "{early} kB, and then {late}");
    assert_eq!(editor.title("m.sk", "formula"), SOON_AT_RATE_1);
    assert_eq!(editor.times_checked("soon"), 1);
    editor.save_as("lib.sk", "rate r = 2;");
    editor.lens("m.sk", "formula", SOON_AT_RATE_2);
}
