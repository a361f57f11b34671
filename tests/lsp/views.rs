//! Sweeps, measures, the stepper, witnesses and graphs, in clients that draw them and in those that
//! do not.

use serde_json::{Value, json};
use tower_lsp::lsp_types::Url;

use crate::client::Client;
use crate::editor::{Editor, assert_has, list, string};
use crate::{COIN, INFINITE, SOON_AT_RATE_1, SOON_AT_RATE_2, VIRUS};

const SWEEP: &str = "sweep curve = P=? [ F<=t <1>@a ] for t in {1, 3};\n";
const RACE: &str = "\
net = a :: (out(1)@self, 3).(out(2)@self, 1) + (out(3)@self, 1);
assert safe = P<=0.5 [ F <2>@a ];
";
const PEPA: &str = "Idle = (start, 1).Busy;\nBusy = (stop, 3).Idle;\n\nIdle\n";

#[test]
fn a_sweep_opens_and_follows_the_model() {
    let mut editor = Editor::manual();
    editor.open("m.sk", &format!("{COIN}{SWEEP}"));
    let mark = editor.click("m.sk", "sweep", "Plot");
    let show = editor.expect(mark, "stoklaim/show");
    assert_eq!(show, json!({ "view": "sweep", "uri": editor.uri("m.sk"), "name": "curve" }));
    let sweep = editor.request("stoklaim/sweep", show.clone());
    assert_eq!(sweep["table"]["rows"][0], json!(["1", SOON_AT_RATE_1]));
    assert_has(string(&sweep["text"]), SOON_AT_RATE_1);
    assert_has(string(&sweep["csv"]), "0.63212");
    assert_has(string(&sweep["svg"]), "<svg");
    assert_eq!(editor.times_checked("curve"), 1);

    let mark = editor.log.len();
    editor.edit("m.sk", "r = 1", "r = 2");
    assert_eq!(editor.expect(mark, "stoklaim/changed")["uri"], show["uri"]);
    assert_eq!(
        editor.request("stoklaim/sweep", show.clone())["table"]["rows"][0][1],
        SOON_AT_RATE_2
    );
    editor.edit("m.sk", "r = 2", "r = ");
    assert_eq!(editor.failure("stoklaim/sweep", show)["code"], -32803);
}

#[test]
fn a_view_s_request_fails_when_the_model_changes_under_it() {
    let mut editor =
        Editor::with(json!({ "run": "manual", "budget": { "seconds": 600, "states": 1e9 } }));
    editor.open("m.sk", &format!("{INFINITE}sweep curve = crowded for fill in {{2, 3}};\n"));
    let target = json!({ "uri": editor.uri("m.sk"), "name": "curve" });
    let id = editor.begin("stoklaim/sweep", target);
    editor.lens("m.sk", "sweep", "Checking");
    editor.edit("m.sk", "drain = 1", "drain = 0.5");
    assert_eq!(editor.answer(&id)["error"]["code"], -32801);
}

#[test]
fn a_pepa_system_has_measures() {
    let mut editor = Editor::new();
    editor.open("m.pepa", PEPA);
    editor.lens("m.pepa", "Idle\n", "2 states");
    let mark = editor.click("m.pepa", "Idle\n", "Throughput");
    let show = editor.expect(mark, "stoklaim/show");
    assert_eq!(show["view"], "measures");
    let tables = list(editor.request("stoklaim/measures", show)["tables"].take());
    let rows: Vec<Value> =
        tables.into_iter().flat_map(|mut table| list(table["rows"].take())).collect();
    let value = |name: &str| {
        string(&rows.iter().find(|row| row[0] == name).unwrap()[1]).parse::<f64>().unwrap()
    };
    assert_eq!((value("start"), value("Busy")), (0.75, 0.25));
}

#[test]
fn the_stepper_goes_forward_back_and_at_random() {
    let mut editor = Editor::manual();
    editor.open("m.sk", RACE);
    let mark = editor.click("m.sk", "net", "Step");
    let show = editor.expect(mark, "stoklaim/show");
    let start = editor.request("stoklaim/step", show.clone());
    let likely =
        list(start["actions"].clone()).iter().position(|action| action["rate"] == 3.0).unwrap();
    assert_eq!(start["actions"][likely]["probability"], 0.75);
    assert_eq!(
        start["actions"][likely]["location"]["range"],
        editor.range("m.sk", "$(out(1)@self, 3)$")
    );

    let next =
        editor.request("stoklaim/step", json!({ "uri": show["uri"], "choices": [likely, 99, 0] }));
    assert_eq!(
        list(next["steps"].clone()).len(),
        1,
        "the run is followed only as far as it is valid"
    );
    assert_eq!(next["state"]["sites"][0]["tuples"], json!([{ "text": "<1>", "count": 1 }]));
    let end = editor
        .request("stoklaim/step", json!({ "uri": show["uri"], "choices": [likely], "random": 5 }));
    assert_eq!((list(end["steps"].clone()).len(), &end["actions"]), (2, &json!([])));
    assert_eq!(editor.request("stoklaim/step", show), start);
}

#[test]
fn a_failed_assert_opens_its_witness_in_the_stepper() {
    let mut editor = Editor::new();
    editor.open("m.sk", RACE);
    editor.lens("m.sk", "assert", "✗ 0.75");
    let mark = editor.click("m.sk", "assert", "why");
    let show = editor.expect(mark, "stoklaim/show");
    assert_eq!(show["view"], "stepper");
    assert_has(string(&show["note"]), "0.75");
    assert_has(string(&editor.request("stoklaim/step", show)["state"]["text"]), "<2>");
}

#[test]
fn a_small_chain_has_a_graph_and_a_large_one_a_refusal() {
    let mut editor = Editor::manual();
    editor.open("virus.sk", VIRUS);
    let mark = editor.click("virus.sk", "net =", "Graph");
    let show = editor.expect(mark, "stoklaim/show");
    let graph = editor.request("stoklaim/graph", show);
    assert_eq!((list(graph["states"].clone()).len(), list(graph["edges"].clone()).len()), (28, 51));
    assert_has(string(&graph["states"][0]["text"]), "<V>");

    editor.open("m.sk", INFINITE);
    let mark = editor.click("m.sk", "net", "Graph");
    assert_has(string(&editor.expect(mark, "window/showMessage")["message"]), "200");
}

#[test]
fn every_lens_does_something_in_a_plain_client() {
    let params = json!({ "capabilities": {}, "initializationOptions": { "run": "manual" } });
    let mut editor = Editor::connect(Client::start(), params);
    editor.open("coin.sk", &format!("{COIN}{SWEEP}"));
    editor.open("race.sk", RACE);
    editor.open("m.pepa", PEPA);
    for (name, line, lens, words) in [
        ("coin.sk", "formula", "Check", SOON_AT_RATE_1),
        ("coin.sk", "sweep", "Plot", "0.950213"),
        ("race.sk", "net", "Explore", "4 states"),
        ("race.sk", "net", "Step", "out(3)@a"),
        ("race.sk", "net", "Graph", "→ "),
        ("race.sk", "net", "Check file", "✗ 0.75"),
        ("race.sk", "assert", "why", "out(2)@a"),
        ("m.pepa", "Idle\n", "Throughput", "0.75"),
    ] {
        let mark = editor.click(name, line, lens);
        assert_has(string(&editor.expect(mark, "window/showMessage")["message"]), words);
    }
    let methods: Vec<_> =
        editor.log.iter().filter_map(|message| message["method"].as_str()).collect();
    assert!(
        methods
            .iter()
            .all(|method| method.starts_with("window/") || method.starts_with("textDocument/"))
    );
}

#[test]
fn a_view_opens_as_a_file_that_goes_when_the_server_does() {
    let capabilities = json!({ "window": { "showDocument": { "support": true } } });
    let mut editor = Editor::connect(Client::start(), json!({ "capabilities": capabilities }));
    editor.open("m.sk", &format!("{COIN}{SWEEP}"));
    let mark = editor.click("m.sk", "sweep", "Plot");
    let path = Url::parse(string(&editor.expect(mark, "window/showDocument")["uri"]))
        .unwrap()
        .to_file_path()
        .unwrap();
    assert_has(std::fs::read_to_string(&path).unwrap(), SOON_AT_RATE_1);
    editor.request("shutdown", Value::Null);
    assert!(!path.exists());
}

#[test]
fn a_sweep_that_cannot_be_made_says_why() {
    let mut editor = Editor::manual();
    editor.open("m.sk", &format!("{COIN}sweep huge = x * y for x in 1..400, y in 1..400;\n"));
    let mark = editor.click("m.sk", "sweep", "Plot");
    assert_has(string(&editor.expect(mark, "window/showMessage")["message"]), "limit");
}

#[test]
fn a_view_spends_no_more_than_what_opened_it() {
    let mut editor = Editor::with(
        json!({ "typingPause": 0, "budget": { "states": 10 }, "statistical": { "samples": 500 } }),
    );
    editor.open(
        "m.sk",
        &format!("{INFINITE}sweep curve = P=? [ F<=t count(<1>@a) > 20 ] for t in {{20}};\n"),
    );
    let target = json!({ "uri": editor.uri("m.sk"), "name": "curve" });
    assert_has(
        string(&editor.request("stoklaim/sweep", target.clone())["csv"]),
        "more than 10 states",
    );
    let mark = editor.click("m.sk", "sweep", "Estimate");
    editor.expect(mark, "stoklaim/show");
    editor.edit("m.sk", "drain = 1", "drain = 0.5");
    editor.lens("m.sk", "sweep", "estimate");
    assert_has(string(&editor.request("stoklaim/sweep", target)["text"]), "estimate");
}

#[test]
fn a_view_that_was_cut_short_follows_the_limits() {
    let settings = |states| json!({ "run": "manual", "budget": { "states": 1 }, "limits": { "states": states } });
    let mut editor = Editor::with(settings(2));
    editor.open("m.pepa", "P = (a, 1).(b, 1).(c, 1).(d, 1).P;\nP\n");
    let mark = editor.click("m.pepa", "P\n", "Throughput");
    assert_has(string(&editor.expect(mark, "window/showMessage")["message"]), "limit");
    editor.notify(
        "workspace/didChangeConfiguration",
        json!({ "settings": { "stoklaim": settings(100) } }),
    );
    let target = json!({ "uri": editor.uri("m.pepa") });
    assert_has(string(&editor.request("stoklaim/measures", target)["text"]), "0.25");
}

#[test]
fn an_edit_to_the_layout_moves_the_stepper_s_links() {
    let mut editor = Editor::manual();
    editor.open("lib.sk", COIN);
    editor.open("m.sk", "import \"lib.sk\";");
    let run = json!({ "uri": editor.uri("m.sk"), "choices": [] });
    editor.request("stoklaim/step", run.clone());
    let mark = editor.log.len();
    editor.edit("lib.sk", "net =", "net\n=");
    editor.wait_for(mark, |message| {
        message["method"] == "stoklaim/moved" && message["params"]["uri"] == run["uri"]
    });
    assert_eq!(
        editor.request("stoklaim/step", run)["actions"][0]["location"]["range"]["start"]["line"],
        2
    );
    assert_eq!(editor.received("stoklaim/changed").count(), 0);
}

#[test]
fn text_from_a_model_never_becomes_a_link() {
    let params = json!({ "capabilities": {}, "initializationOptions": { "run": "manual" } });
    let mut editor = Editor::connect(Client::start(), params);
    editor.save_as("m.pepa", "P = ('`[x](command:y)', T).P;\nP");
    editor.open("m.sk", "import \"m.pepa\";\nformula f = S=? [ deadlock ];\n");
    for (line, lens) in [("formula", "Check"), ("import", "Step")] {
        let mark = editor.click("m.sk", line, lens);
        assert_has(
            string(&editor.expect(mark, "window/showMessage")["message"]),
            "[x] (command:y)",
        );
    }
    let hover = editor.hover("m.sk", "formula $f");
    assert!(hover.contains(r"\`[x]\(command:y)") && !hover.contains("]("), "{hover}");
}
