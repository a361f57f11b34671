//! An editor with a workspace of its own, in the terms of what its user does and sees.

use std::collections::HashMap;
use std::ops::{Deref, DerefMut};
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use tempfile::TempDir;
use tower_lsp::lsp_types::Url;

use crate::client::{Client, PATIENCE};

pub struct Editor {
    client: Client,
    pub root: TempDir,
    /// The server's capabilities.
    pub server: Value,
    buffers: HashMap<String, (i32, String)>,
}

impl Deref for Editor {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.client
    }
}

impl DerefMut for Editor {
    fn deref_mut(&mut self) -> &mut Client {
        &mut self.client
    }
}

/// The capabilities of a client that does everything but watch files.
pub fn capable() -> Value {
    json!({
        "workspace": {
            "configuration": true,
            "codeLens": { "refreshSupport": true },
            "inlayHint": { "refreshSupport": true },
        },
        "window": { "workDoneProgress": true },
        "textDocument": {
            "completion": { "completionItem": { "snippetSupport": true } },
            "signatureHelp": {
                "signatureInformation": { "parameterInformation": { "labelOffsetSupport": true } },
            },
            "documentSymbol": { "hierarchicalDocumentSymbolSupport": true },
            "codeAction": { "codeActionLiteralSupport": { "codeActionKind": { "valueSet": [] } } },
        },
        "experimental": {
            "stoklaim": { "views": ["sweep", "stepper", "graph", "measures", "sensitivity"], "results": true },
        },
    })
}

impl Editor {
    /// Checks as the user types, with time to spare for a slow machine.
    pub fn new() -> Self {
        Editor::with(json!({ "typingPause": 10, "budget": { "seconds": 600, "states": 2000 } }))
    }

    pub fn manual() -> Self {
        Editor::with(json!({ "run": "manual", "budget": { "seconds": 600, "states": 2000 } }))
    }

    pub fn with(settings: Value) -> Self {
        Editor::connect(
            Client::start(),
            json!({ "capabilities": capable(), "initializationOptions": settings }),
        )
    }

    pub fn connect(mut client: Client, mut params: Value) -> Self {
        let root = tempfile::Builder::new().prefix("my modèles 模型 ").tempdir().unwrap();
        if params.get("rootUri").is_none() {
            params["rootUri"] = Url::from_file_path(root.path()).unwrap().as_str().into();
        }
        let server = client.request("initialize", params)["capabilities"].take();
        client.notify("initialized", json!({}));
        Editor { client, root, server, buffers: HashMap::new() }
    }

    /// A file of the workspace; or `name` itself, if it has a scheme.
    pub fn uri(&self, name: &str) -> String {
        if name.contains(':') {
            name.into()
        } else {
            Url::from_file_path(self.root.path().join(name)).unwrap().into()
        }
    }

    pub fn save_as(&self, name: &str, text: &str) {
        std::fs::write(self.root.path().join(name), text).unwrap();
    }

    pub fn open(&mut self, name: &str, text: &str) {
        let language = if name.ends_with("pepa") { "pepa" } else { "stoklaim" };
        let item =
            json!({ "uri": self.uri(name), "languageId": language, "version": 1, "text": text });
        self.notify("textDocument/didOpen", json!({ "textDocument": item }));
        self.buffers.insert(name.into(), (1, text.into()));
    }

    pub fn close(&mut self, name: &str) {
        let params = self.document(name);
        self.notify("textDocument/didClose", params);
    }

    pub fn text(&self, name: &str) -> &str {
        &self.buffers[name].1
    }

    pub fn version(&self, name: &str) -> i32 {
        self.buffers[name].0
    }

    /// Replaces the first `old` by `new`.
    #[track_caller]
    pub fn edit(&mut self, name: &str, old: &str, new: &str) {
        let start = self.text(name).find(old).expect("the text to replace is there");
        self.splice(name, start..start + old.len(), new);
    }

    pub fn splice(&mut self, name: &str, bytes: std::ops::Range<usize>, new: &str) {
        let range = json!({ "start": self.position(name, bytes.start), "end": self.position(name, bytes.end) });
        self.buffers.get_mut(name).unwrap().1.replace_range(bytes, new);
        self.change(name, json!({ "range": range, "text": new }));
    }

    /// Makes the edits that the server sent, which must be in order and in ASCII text.
    pub fn apply(&mut self, name: &str, edits: Value) {
        let offset = |text: &str, position: &Value| {
            let [line, column] = ["line", "character"].map(|it| position[it].as_u64().unwrap());
            let above = text.split_inclusive('\n').take(line as usize);
            above.map(str::len).sum::<usize>() + column as usize
        };
        for edit in list(edits).iter().rev() {
            let [start, end] =
                ["start", "end"].map(|it| offset(self.text(name), &edit["range"][it]));
            self.splice(name, start..end, string(&edit["newText"]));
        }
    }

    /// Sends a change as it is, without following it in the buffer.
    pub fn change(&mut self, name: &str, change: Value) {
        self.buffers.get_mut(name).unwrap().0 += 1;
        let document = json!({ "uri": self.uri(name), "version": self.version(name) });
        self.notify(
            "textDocument/didChange",
            json!({ "textDocument": document, "contentChanges": [change] }),
        );
    }

    /// Counted here independently of the server, in the encoding that it chose.
    pub fn position(&self, name: &str, offset: usize) -> Value {
        let before = self.text(name)[..offset].replace("\r\n", "\n").replace('\r', "\n");
        let line = before.rsplit('\n').next().unwrap();
        let column = if self.server["positionEncoding"] == "utf-8" {
            line.len()
        } else {
            line.encode_utf16().count()
        };
        json!({ "line": before.matches('\n').count(), "character": column })
    }

    /// The range between the two `$` of a piece of the text, or the place of its one `$`.
    #[track_caller]
    pub fn range(&self, name: &str, marked: &str) -> Value {
        let at = self
            .text(name)
            .find(&marked.replace('$', ""))
            .unwrap_or_else(|| panic!("no {marked} in {name}"));
        let start = at + marked.find('$').unwrap();
        let end = at + marked.rfind('$').unwrap() + 1 - marked.matches('$').count();
        json!({ "start": self.position(name, start), "end": self.position(name, end) })
    }

    pub fn document(&self, name: &str) -> Value {
        json!({ "textDocument": { "uri": self.uri(name) } })
    }

    #[track_caller]
    pub fn place(&self, name: &str, marked: &str) -> Value {
        json!({ "textDocument": { "uri": self.uri(name) }, "position": self.range(name, marked)["start"] })
    }

    #[track_caller]
    pub fn ask(&mut self, feature: &str, name: &str) -> Value {
        let params = self.document(name);
        self.request(&format!("textDocument/{feature}"), params)
    }

    #[track_caller]
    pub fn ask_at(&mut self, feature: &str, name: &str, marked: &str) -> Value {
        let params = self.place(name, marked);
        self.request(&format!("textDocument/{feature}"), params)
    }

    #[track_caller]
    pub fn hover(&mut self, name: &str, marked: &str) -> String {
        self.ask_at("hover", name, marked)["contents"]["value"].as_str().unwrap_or_default().into()
    }

    /// Looks again and again until `look` is content; its error is what it saw instead.
    #[track_caller]
    pub fn eventually<T>(&mut self, look: impl Fn(&mut Editor) -> Result<T, String>) -> T {
        let deadline = Instant::now() + PATIENCE;
        loop {
            match look(self) {
                Ok(found) => return found,
                Err(seen) => assert!(Instant::now() < deadline, "still seeing {seen}"),
            }
            self.listen(Duration::from_millis(20));
        }
    }

    /// Waits until the latest diagnostics are for the current version and are `wanted`.
    #[track_caller]
    pub fn diagnostics_when(
        &mut self,
        name: &str,
        wanted: impl Fn(&[Value]) -> bool,
    ) -> Vec<Value> {
        let (uri, version) = (self.uri(name), self.version(name));
        self.eventually(|editor| {
            let last = editor
                .received("textDocument/publishDiagnostics")
                .filter(|params| params["uri"] == uri)
                .last();
            let current = last.filter(|params| params["version"] == version);
            let list = current.and_then(|params| params["diagnostics"].as_array());
            list.filter(|list| wanted(list)).cloned().ok_or_else(|| format!("{last:#?}"))
        })
    }

    #[track_caller]
    pub fn diagnostics(&mut self, name: &str) -> Vec<Value> {
        self.diagnostics_when(name, |_| true)
    }

    #[track_caller]
    pub fn diagnostic(&mut self, name: &str, code: &str) -> Value {
        let find =
            |list: &[Value]| list.iter().find(|diagnostic| diagnostic["code"] == code).cloned();
        find(&self.diagnostics_when(name, |list| find(list).is_some())).unwrap()
    }

    /// Waits until `stoklaim/results` is for the current version, and nothing in it is running.
    #[track_caller]
    pub fn results(&mut self, name: &str) -> Vec<Value> {
        let (uri, version) = (self.uri(name), self.version(name));
        self.eventually(|editor| {
            let last = editor.received("stoklaim/results").filter(|it| it["uri"] == uri).last();
            let current = last.filter(|it| it["version"] == version);
            let results = current.map(|it| list(it["results"].clone()));
            let settled = results.filter(|all| all.iter().all(|it| it["running"] == false));
            settled.ok_or_else(|| format!("{last:#?}"))
        })
    }

    /// The commands of the lenses on the line where `start` first occurs.
    #[track_caller]
    pub fn lenses(&mut self, name: &str, start: &str) -> Vec<Value> {
        let line = self.range(name, &format!("${start}"))["start"]["line"].take();
        let all = list(self.ask("codeLens", name)).into_iter();
        all.filter(|lens| lens["range"]["start"]["line"] == line)
            .map(|mut lens| lens["command"].take())
            .collect()
    }

    #[track_caller]
    pub fn title(&mut self, name: &str, start: &str) -> String {
        string(&self.lenses(name, start)[0]["title"]).into()
    }

    /// Waits for a current lens whose title holds `words`.
    #[track_caller]
    pub fn lens(&mut self, name: &str, start: &str, words: &str) -> Value {
        self.eventually(|editor| {
            let lenses = editor.lenses(name, start);
            let says = |lens: &Value, words| string(&lens["title"]).contains(words);
            let found = lenses.iter().find(|lens| says(lens, words) && !says(lens, "stale"));
            found.cloned().ok_or_else(|| format!("{lenses:#?}"))
        })
    }

    /// Clicks such a lens, and returns the length that the log had before.
    #[track_caller]
    pub fn click(&mut self, name: &str, start: &str, words: &str) -> usize {
        let (lens, mark) = (self.lens(name, start, words), self.log.len());
        assert!(
            list(self.server["executeCommandProvider"]["commands"].clone())
                .contains(&lens["command"])
        );
        self.request(
            "workspace/executeCommand",
            json!({ "command": lens["command"], "arguments": lens["arguments"] }),
        );
        mark
    }

    /// The labels of the hints on the line where `start` first occurs.
    #[track_caller]
    pub fn hints(&mut self, name: &str, start: &str) -> String {
        let line = self.range(name, &format!("${start}"))["start"]["line"].take();
        let mut params = self.document(name);
        params["range"] =
            json!({ "start": self.position(name, 0), "end": { "line": u32::MAX, "character": 0 } });
        let hints = list(self.request("textDocument/inlayHint", params));
        let on_line = hints.iter().filter(|hint| hint["position"]["line"] == line);
        on_line.map(|hint| string(&hint["label"])).collect::<Vec<_>>().join(" | ")
    }

    pub fn configure(&mut self, settings: Value) {
        self.configuration = settings;
        self.notify("workspace/didChangeConfiguration", json!({ "settings": null }));
    }

    /// How often the log says that `what` was checked.
    pub fn times_checked(&self, what: &str) -> usize {
        let words = format!("checked {what} in");
        self.received("window/logMessage")
            .filter(|params| string(&params["message"]).contains(&words))
            .count()
    }
}

#[track_caller]
pub fn list(value: Value) -> Vec<Value> {
    serde_json::from_value(value).expect("a list")
}

#[track_caller]
pub fn string(value: &Value) -> &str {
    value.as_str().unwrap_or_else(|| panic!("{value} is not a string"))
}

#[track_caller]
pub fn assert_has(text: impl AsRef<str>, words: &str) {
    assert!(text.as_ref().contains(words), "no {words:?} in {:?}", text.as_ref());
}
