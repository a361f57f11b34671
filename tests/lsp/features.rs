//! Each editing feature once, through the protocol. Their rules are tested beside them, in
//! `analysis/ide`.

use std::collections::HashSet;

use serde_json::{Value, json};

use crate::VIRUS;
use crate::client::Client;
use crate::editor::{Editor, assert_has, list, string};

const FILE: &str = "virus.sk";

fn virus() -> Editor {
    let mut editor = Editor::manual();
    editor.open(FILE, VIRUS);
    editor
}

fn labels(items: Value) -> Vec<String> {
    list(items).iter().map(|item| string(&item["label"]).into()).collect()
}

#[test]
fn the_headline_diagnostics_carry_related_places_and_help() {
    let mut editor = Editor::manual();
    let model = "rate r = 1;\nprocess A = (in(!x)@self, r) + (out(x)@self, r);\nprocess B = B | A;\nnet = a :: B;\n";
    editor.open("m.sk", model);
    for (code, severity) in
        [("unbound-variable", 1), ("duplicate-rate-name", 2), ("unguarded-recursion", 1)]
    {
        let diagnostic = editor.diagnostic("m.sk", code);
        assert_eq!(diagnostic["severity"], severity);
        assert_has(string(&diagnostic["message"]), "\nhelp: ");
    }
    let binder =
        editor.diagnostic("m.sk", "unbound-variable")["relatedInformation"][0]["location"].take();
    assert_eq!(binder["range"]["end"], editor.range("m.sk", "!x$")["end"]);
}

#[test]
fn hover_definition_references_and_highlights() {
    let mut editor = virus();
    assert_has(editor.hover(FILE, "self, $launch"), "0.5");
    assert_eq!(
        editor.ask_at("hover", FILE, "self, $launch")["range"],
        editor.range(FILE, "self, $launch$")
    );
    assert_eq!(
        editor.ask_at("definition", FILE, "eval($X)")[0]["range"],
        editor.range(FILE, "in(!$X$)")
    );
    let mut params = editor.place(FILE, "rate $detect");
    for (include, count) in [(true, 3), (false, 2)] {
        params["context"] = json!({ "includeDeclaration": include });
        assert_eq!(list(editor.request("textDocument/references", params.clone())).len(), count);
    }
    let highlights = list(editor.ask_at("documentHighlight", FILE, "rate $detect"));
    assert_eq!(
        highlights.iter().map(|highlight| &highlight["kind"]).collect::<Vec<_>>(),
        [3, 2, 2]
    );
}

#[test]
fn completion_and_signature_help_in_half_typed_code() {
    let mut editor = virus();
    editor.edit(FILE, "process V", "process W = (out(1)@;\nprocess Z = OS(1, ;\nprocess V");
    let places = labels(editor.ask_at("completion", FILE, "out(1)@$"));
    assert!(places.contains(&"north".into()) && !places.contains(&"launch".into()), "{places:?}");
    let help = editor.ask_at("signatureHelp", FILE, "OS(1, $");
    let signature = &help["signatures"][0];
    let [from, to]: [usize; 2] =
        serde_json::from_value(signature["parameters"][1]["label"].clone()).unwrap();
    assert_has(&string(&signature["label"])[from..to], "k");
    assert_eq!(help["activeParameter"], 1);
}

#[test]
fn snippets_go_only_to_clients_that_expand_them() {
    let plain = Editor::connect(Client::start(), json!({ "capabilities": {} }));
    for (mut editor, expands) in [(Editor::manual(), true), (plain, false)] {
        editor.open("m.sk", "pro");
        let items = list(editor.ask_at("completion", "m.sk", "pro$"));
        assert!(
            items.iter().all(|item| item["textEdit"]["range"] == editor.range("m.sk", "$pro$"))
        );
        assert!(items.iter().all(|item| item["filterText"] == item["label"]));
        assert_eq!(
            items.iter().any(|item| string(&item["textEdit"]["newText"]).contains('$')),
            expands
        );
    }
}

#[test]
fn rename_is_prepared_and_refuses_a_clash() {
    let mut editor = virus();
    assert_eq!(
        editor.ask_at("prepareRename", FILE, "rate mi$ss"),
        editor.range(FILE, "rate $miss$")
    );
    let mut params = editor.place(FILE, "rate $miss");
    params["newName"] = "detect".into();
    assert_has(string(&editor.failure("textDocument/rename", params.clone())["message"]), "detect");
    params["newName"] = "overlook".into();
    assert_eq!(
        list(editor.request("textDocument/rename", params)["changes"][editor.uri(FILE)].take())
            .len(),
        2
    );
}

#[test]
fn a_quick_fix_takes_the_suggested_spelling() {
    let mut editor = virus();
    editor.edit(FILE, "@north", "@nort");
    let diagnostic = editor.diagnostic(FILE, "undefined-name");
    let mut params = editor.document(FILE);
    params["range"] = diagnostic["range"].clone();
    params["context"] = json!({ "diagnostics": [diagnostic] });
    let fix = editor.request("textDocument/codeAction", params.clone())[0].take();
    assert_eq!(
        fix["edit"]["changes"][editor.uri(FILE)],
        json!([{ "range": diagnostic["range"], "newText": "north" }])
    );
    assert_eq!(fix["diagnostics"], json!([diagnostic]));
    params["context"]["only"] = json!(["source.organizeImports"]);
    assert_eq!(editor.request("textDocument/codeAction", params), json!([]));
}

#[test]
fn symbols_folds_and_selections() {
    let mut editor = virus();
    let symbols = list(editor.ask("documentSymbol", FILE));
    let process = symbols.iter().find(|symbol| symbol["name"] == "OS").unwrap();
    assert_eq!(process["selectionRange"], editor.range(FILE, "process $OS$"));
    let lines = (&process["range"]["start"]["line"], &process["range"]["end"]["line"]);
    assert!(
        list(editor.ask("foldingRange", FILE))
            .iter()
            .any(|fold| (&fold["startLine"], &fold["endLine"]) == lines)
    );

    let mut params = editor.document(FILE);
    params["positions"] = json!([editor.range(FILE, "@no$rth")["start"]]);
    let selection = editor.request("textDocument/selectionRange", params)[0].take();
    assert_eq!(selection["range"], editor.range(FILE, "@$north$"));
    let mut parents = std::iter::successors(Some(&selection), |selection| selection.get("parent"));
    assert!(parents.any(|parent| parent["range"] == editor.range(FILE, "$out(V)@north$")));
}

#[test]
fn semantic_tokens_tell_six_kinds_of_name_apart() {
    let mut editor = Editor::manual();
    let model = "rate r = 1; value GO; locality next;\n/* 😀 */ process P = (in(GO, !x)@next, r).P;\nnet = site ::{next -> site} P;";
    editor.open("m.sk", model);
    let data: Vec<u64> =
        serde_json::from_value(editor.ask("semanticTokens/full", "m.sk")["data"].take()).unwrap();
    let (mut line, mut column, mut tokens) = (0, 0, Vec::new());
    for token in data.chunks(5) {
        column = token[1] + if token[0] == 0 { column } else { 0 };
        line += token[0];
        let [start, end] =
            [column, column + token[2]].map(|at| json!({ "line": line, "character": at }));
        tokens.push((json!({ "start": start, "end": end }), token[3]));
    }
    let kind = |marked| {
        tokens.iter().find(|(range, _)| *range == editor.range("m.sk", marked)).expect(marked).1
    };
    let kinds: HashSet<_> =
        [", $r$)", "($GO$", "@$next$", "!$x$", ".$P$", "= $site$"].map(kind).into();
    assert_eq!(kinds.len(), 6);
}

#[test]
fn formatting_touches_only_spaces_and_leaves_a_broken_text_alone() {
    let mut editor = Editor::manual();
    for (name, text, expected, count) in [
        ("untidy.sk", "rate  r=1 ; // fast\r\n", "rate r = 1; // fast\r\n", 4),
        ("untidy.pepa", "P=(a,1).P;\nP\n", "P = (a, 1).P;\nP\n", 3),
        ("tidy.sk", "rate r = 1;\n", "rate r = 1;\n", 0),
        ("broken.sk", "rate  r= ;", "rate  r= ;", 0),
    ] {
        editor.open(name, text);
        let mut params = editor.document(name);
        params["options"] = json!({ "tabSize": 2, "insertSpaces": true });
        let edits = editor.request("textDocument/formatting", params);
        let edits = edits.as_array().cloned().unwrap_or_default();
        assert_eq!(edits.len(), count, "{edits:?}");
        assert!(edits.iter().all(|edit| string(&edit["newText"]).trim().is_empty()));
        editor.apply(name, edits.into());
        assert_eq!(editor.text(name), expected);
    }
}
