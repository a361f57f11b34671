//! Starting, ending, and surviving whatever comes in between.

use std::process::Command;
use std::time::Duration;

use serde_json::{Value, json};

use crate::client::{BINARY, Client};
use crate::editor::{Editor, assert_has, capable, string};
use crate::{COIN, INFINITE, SOON_AT_RATE_1};

const PROMISED: Duration = Duration::from_secs(2);

fn begin_endless_check(editor: &mut Editor) {
    editor.open("m.sk", INFINITE);
    editor.click("m.sk", "formula", "Check");
    editor.wait_for(0, |message| {
        message["method"] == "stoklaim/status" && message["params"]["running"] == true
    });
}

fn manual(client: Client, process_id: Option<u32>) -> Editor {
    let options = json!({ "run": "manual" });
    Editor::connect(
        client,
        json!({ "processId": process_id, "capabilities": capable(), "initializationOptions": options }),
    )
}

#[test]
fn exit_ends_an_endless_check_while_input_is_open() {
    let mut editor = Editor::manual();
    begin_endless_check(&mut editor);
    assert_eq!(editor.request("shutdown", Value::Null), Value::Null);
    assert_eq!(editor.failure("workspace/symbol", json!({ "query": "" }))["code"], -32600);
    editor.notify("exit", Value::Null);
    assert_eq!(editor.ends_within(PROMISED).code(), Some(0));
}

#[test]
fn exit_without_shutdown_is_a_failure() {
    let mut editor = Editor::manual();
    begin_endless_check(&mut editor);
    editor.send(json!({ "method": "exit" }));
    assert_eq!(editor.ends_within(PROMISED).code(), Some(1));
}

#[test]
fn closing_the_input_ends_an_endless_check() {
    let mut editor = Editor::manual();
    begin_endless_check(&mut editor);
    editor.input = None;
    assert_eq!(editor.ends_within(PROMISED).code(), Some(1));
}

#[cfg(unix)]
#[test]
fn the_death_of_the_named_client_ends_an_endless_check() {
    let mut client = Command::new("sleep").arg("600").spawn().unwrap();
    let mut editor = manual(Client::start(), Some(client.id()));
    begin_endless_check(&mut editor);
    client.kill().unwrap();
    assert_eq!(editor.ends_within(PROMISED).code(), Some(1));
    client.wait().unwrap();
}

#[cfg(unix)]
#[test]
fn the_death_of_the_parent_ends_an_endless_check() {
    let mut editor = manual(
        Client::start_with(Command::new("sh").args(["-c", "\"$0\" --stdio; :", BINARY])),
        None,
    );
    begin_endless_check(&mut editor);
    editor.process.kill().unwrap();
    assert!(editor.falls_silent_within(PROMISED));
}

#[test]
fn a_whole_conversation_can_be_piped_in() {
    let mut client = Client::start();
    let early = client.begin("workspace/symbol", json!({ "query": "" }));
    client.begin("initialize", json!({ "capabilities": {} }));
    let shutdown = client.begin("shutdown", json!({}));
    client.notify("exit", json!({}));
    assert_eq!(client.ends_within(crate::client::PATIENCE).code(), Some(0));
    assert_eq!(client.answer(&early)["error"]["code"], -32002);
    assert_eq!(client.answer(&shutdown).get("result"), Some(&Value::Null));
}

#[test]
fn requests_are_answered_during_an_endless_check() {
    let mut editor = Editor::manual();
    begin_endless_check(&mut editor);
    let target = json!({ "uri": editor.uri("m.sk") });
    let waiting: Vec<_> = (0..20).map(|_| editor.begin("stoklaim/graph", target.clone())).collect();
    assert_has(editor.hover("m.sk", "self, $fill"), "2");
    editor.open("coin.sk", COIN);
    editor.click("coin.sk", "formula", "Check");
    editor.lens("coin.sk", "formula", SOON_AT_RATE_1);
    for id in &waiting {
        editor.notify("$/cancelRequest", json!({ "id": id }));
        assert_eq!(editor.answer(id)["error"]["code"], -32800);
    }
    assert_eq!(editor.title("m.sk", "formula"), "Checking…");
}

#[test]
fn a_request_can_be_cancelled_while_the_client_owes_an_answer() {
    let mut editor = Editor::manual();
    editor.open("m.sk", COIN);
    editor.expect(0, "workspace/configuration");
    editor.is_responsive = false;
    let target = json!({ "uri": editor.uri("m.sk") });
    let id = editor.begin(
        "workspace/executeCommand",
        json!({ "command": "stoklaim.checkFile", "arguments": [target] }),
    );
    let refresh = editor.wait_for(0, |message| message["method"] == "workspace/codeLens/refresh");
    editor.notify("$/cancelRequest", json!({ "id": id }));
    editor.send(json!({ "id": refresh["id"], "result": null }));
    editor.send(json!({ "id": "never asked", "result": null }));
    editor.lens("m.sk", "formula", SOON_AT_RATE_1);
}

#[test]
fn bad_frames_are_answered_and_the_server_goes_on() {
    let mut editor = Editor::new();
    editor.open("m.sk", COIN);
    let deep = "[".repeat(100_000);
    let bodies: [(&[u8], i32); 7] = [
        (b"{\"jsonrpc\": \"2.0\", \"id\": ", -32700),
        (b"", -32700),
        (b"\xff\xfe", -32700),
        (deep.as_bytes(), -32700),
        (b"[1, 2]", -32600),
        (b"{\"jsonrpc\": \"2.0\", \"id\": \"a\"}", -32600),
        (b"{\"jsonrpc\": \"2.0\", \"id\": \"b\", \"method\": 7}", -32600),
    ];
    for (body, code) in bodies {
        let mark = editor.log.len();
        editor.frame(body);
        assert_eq!(
            editor.wait_for(mark, |message| message.get("error").is_some())["error"]["code"],
            code
        );
    }
    for noise in [
        "hello\r\n\r\n",
        "no line end",
        "Content-Length: many\r\n\r\n{}",
        "Content-Type: text/plain\r\n",
    ] {
        editor.write(noise.as_bytes());
        assert_has(editor.hover("m.sk", "self, $r"), "rate");
    }
    assert_eq!(editor.failure("textDocument/hover", json!({ "position": 3 }))["code"], -32602);
    assert_eq!(editor.failure("stoklaim/nothing", json!({}))["code"], -32601);
    assert_eq!(
        editor.failure("workspace/executeCommand", json!({ "command": "stoklaim.check" }))["code"],
        -32602
    );
    assert_eq!(editor.ask("codeLens", "never opened.sk"), Value::Null);
    editor.lens("m.sk", "formula", SOON_AT_RATE_1);
}

#[test]
fn a_lone_surrogate_keeps_its_width() {
    let mut editor = Editor::manual();
    let item = r#"{"uri":"untitled:a","languageId":"stoklaim","version":1,"text":"/*\ud83d*/ net = a :: Nope;"}"#;
    let message = format!(
        r#"{{"jsonrpc":"2.0","method":"textDocument/didOpen","params":{{"textDocument":{item}}}}}"#
    );
    editor.frame(message.as_bytes());
    let published = editor.expect(0, "textDocument/publishDiagnostics");
    assert_eq!(
        published["diagnostics"][0]["range"]["start"],
        json!({ "line": 0, "character": 17 })
    );
}

/// Only a debug build can be made to panic.
#[cfg(debug_assertions)]
mod panics {
    use super::*;

    fn panicking_in(place: &str) -> Editor {
        let mut command = Command::new(BINARY);
        command.env("STOKLAIM_PANIC_IN", place).stderr(std::process::Stdio::null());
        let mut editor = manual(Client::start_with(&mut command), None);
        editor.open("m.sk", COIN);
        editor
    }

    #[test]
    fn one_in_a_request_fails_that_request() {
        let mut editor = panicking_in("textDocument/hover");
        for _ in 0..6 {
            let place = editor.place("m.sk", "self, $r");
            assert_eq!(editor.failure("textDocument/hover", place)["code"], -32603);
        }
        assert_has(
            string(&editor.expect(0, "window/showMessage")["message"]),
            "internal error in textDocument/hover",
        );
        assert_eq!(editor.received("window/showMessage").count(), 1);
        editor.click("m.sk", "formula", "Check");
        editor.lens("m.sk", "formula", SOON_AT_RATE_1);
    }

    #[test]
    fn one_in_a_check_shows_in_its_lens() {
        let mut editor = panicking_in("a check");
        editor.click("m.sk", "formula", "Check");
        editor.lens("m.sk", "formula", "internal error");
        assert_has(
            string(&editor.expect(0, "window/showMessage")["message"]),
            "internal error in a check",
        );
        assert_has(editor.hover("m.sk", "self, $r"), "rate");
    }
}
