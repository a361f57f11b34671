//! How long the editor waits for the release binary: `cargo bench --bench latency`. Fails if a
//! target is missed.
//!
//! `STOKLAIM_LSP` names another binary to measure, such as an installed one.

#[expect(dead_code, reason = "the protocol tests use the rest")]
#[path = "../lsp/client.rs"]
mod client;
#[expect(dead_code, reason = "the protocol tests use the rest")]
#[path = "../lsp/editor.rs"]
mod editor;

use std::fmt::Write;
use std::process::{Command, ExitCode};
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use client::{BINARY, Client};
use editor::{Editor, capable, list, string};

const ROUNDS: usize = 100;
const FEW_ROUNDS: usize = 20;
/// In milliseconds, at the 95th percentile.
const TARGET: u64 = 50;
const TARGET_FOR_5_000_LINES: u64 = 20;
const TARGET_FOR_50_000_LINES: u64 = 100;
const PAUSE: Duration = Duration::from_millis(20);
const FILE: &str = "model.sk";
const VIRUS: &str = include_str!("../../examples/virus.sk");
const DMS: &str = include_str!("../../examples/dms.sk");

fn main() -> ExitCode {
    let large = large_model(5_000);
    let huge = large_model(50_000);
    let idle = || launch(json!({}));
    println!("{:<52}{:>10}{:>10}{:>10}", "milliseconds", "median", "95%", "worst");
    let met = [
        report("start-up to first diagnostics, virus", start_up(VIRUS, ROUNDS)) <= TARGET,
        report("edit to hover, 5,000 lines", edit_to_answer(&mut idle(), &large, hover, ROUNDS))
            <= TARGET,
        report(
            "edit to diagnostics, 5,000 lines",
            edit_to_answer(&mut idle(), &large, diagnostics, ROUNDS),
        ) <= TARGET_FOR_5_000_LINES,
        report(
            "edit to diagnostics, 50,000 lines",
            edit_to_answer(&mut idle(), &huge, diagnostics, ROUNDS),
        ) <= TARGET_FOR_50_000_LINES,
        report(
            "rate edit to probability, virus",
            rate_to_result(VIRUS, "launch = 2", "assert contained"),
        ) <= TARGET,
        report(
            "rate edit to probability, DMS",
            rate_to_result(DMS, "a2runr = 5", "formula remote_free"),
        ) <= TARGET,
    ];
    // For scale; these have no target.
    report("new declaration, key by key, 5,000 lines", typing_a_declaration(&large));
    report("new declaration, key by key, 50,000 lines", typing_a_declaration(&huge));
    report("start-up to first diagnostics, 5,000 lines", start_up(&large, FEW_ROUNDS));
    let mut busy = busy_editor();
    report(
        "edit to hover, 5,000 lines, during a check",
        edit_to_answer(&mut busy, &large, hover, FEW_ROUNDS),
    );
    assert_eq!(busy.title("busy.sk", "formula"), "Checking…");
    if met.contains(&false) { ExitCode::FAILURE } else { ExitCode::SUCCESS }
}

fn launch(settings: Value) -> Editor {
    let binary = std::env::var_os("STOKLAIM_LSP").unwrap_or_else(|| BINARY.into());
    let params = json!({ "capabilities": capable(), "initializationOptions": settings });
    Editor::connect(Client::start_with(&mut Command::new(binary)), params)
}

/// An editor in which another file's check keeps the processor busy.
fn busy_editor() -> Editor {
    let mut editor = launch(json!({ "statistical": { "samples": 1e15 }, "precision": 1e-12 }));
    editor
        .open("busy.sk", "process P = (out(1)@self, 1).P;\nnet = a :: P;\nformula f = R{count(<1>@a)}=? [ I=1000 ];\n");
    let target = json!({ "uri": editor.uri("busy.sk"), "name": "f" });
    editor.request(
        "workspace/executeCommand",
        json!({ "command": "stoklaim.estimate", "arguments": [target] }),
    );
    editor.wait_for(0, |message| message["params"]["running"] == true);
    editor
}

/// Returns the 95th percentile in whole milliseconds, rounded up.
fn report(name: &str, mut times: Vec<Duration>) -> u64 {
    times.sort();
    let at = |percent: usize| times[(times.len() * percent).div_ceil(100) - 1];
    let columns =
        [50, 95, 100].map(|percent| format!("{:>10.1}", at(percent).as_secs_f64() * 1000.0));
    println!("{name:<52}{}", columns.concat());
    at(95).as_micros().div_ceil(1000) as u64
}

/// A ring of stages, each with its comment, rates and process, and a formula for every tenth.
fn large_model(lines: usize) -> String {
    let stages = lines / 7;
    let mut text =
        "value JOB;\nlocality next;\nnet = a ::{next -> b} Stage0(0) || a :: <JOB, 0> || b :: <JOB, 1>;\n".to_owned();
    for k in 0..stages {
        let after = (k + 1) % stages;
        writeln!(text, "// Stage {k} takes a job, puts it back and looks next door.").unwrap();
        writeln!(
            text,
            "rate take{k}, give{k} = 2;\nrate look{k} = take{k} / 4;\nprocess Stage{k}(!n) ="
        )
        .unwrap();
        writeln!(
            text,
            "    (in(JOB, !x)@self, take{k}).(out(JOB, x * n)@self, give{k}).Stage{after}(n)"
        )
        .unwrap();
        writeln!(text, "  + (read(JOB, _)@next, look{k}).Stage{after}(n);").unwrap();
        let formula = format!("formula reach{k} = P=? [ F<=1 Stage{k}@a ];");
        writeln!(text, "{}", if k % 10 == 0 { &formula } else { "" }).unwrap();
    }
    text
}

fn start_up(model: &str, rounds: usize) -> Vec<Duration> {
    let once = |_| {
        let start = Instant::now();
        let mut editor = launch(json!({}));
        editor.open(FILE, model);
        editor.expect(0, "textDocument/publishDiagnostics");
        start.elapsed()
    };
    (0..rounds).map(once).collect()
}

/// Each edit changes the meaning of another process, with the default settings. Every other one
/// leaves a mistake.
fn edit_to_answer(
    editor: &mut Editor,
    model: &str,
    wait: fn(&mut Editor, usize, &Value),
    rounds: usize,
) -> Vec<Duration> {
    editor.open(FILE, model);
    assert!(editor.diagnostics(FILE).is_empty());
    let once = |round: usize| {
        let stage = round / 2 * 13;
        let (good, bad) =
            (format!("x * n)@self, give{stage})"), format!("x * m)@self, give{stage})"));
        let (old, new) =
            if round.is_multiple_of(2) { (&good, bad) } else { (&bad, good.replace('*', "+")) };
        let (mark, place) = (editor.log.len(), editor.place(FILE, &format!("$take{stage})")));
        editor.edit(FILE, old, &new);
        let start = editor.last_write;
        wait(editor, mark, &place);
        let time = start.elapsed();
        editor.listen(Duration::from_millis(30));
        time
    };
    (0..rounds).map(once).collect()
}

/// Each key of a process that is typed above all the others, which changes the namespace and every
/// id on the way.
fn typing_a_declaration(model: &str) -> Vec<Duration> {
    let mut editor = launch(json!({}));
    editor.open(FILE, model);
    editor.diagnostics(FILE);
    let start = model.find("\n// Stage 0").unwrap();
    let once = |(offset, key): (usize, char)| {
        let mark = editor.log.len();
        editor.splice(FILE, start + offset..start + offset, &key.to_string());
        let (typed, version) = (editor.last_write, editor.version(FILE));
        editor.wait_for(mark, |message| is_diagnostics(message, version));
        let time = typed.elapsed();
        editor.listen(Duration::from_millis(30));
        time
    };
    "\nprocess Extra(!n) = (out(JOB, n + 1)@next, 2 * take7).Stage7(n);"
        .char_indices()
        .map(once)
        .collect()
}

fn is_diagnostics(message: &Value, version: i32) -> bool {
    message["method"] == "textDocument/publishDiagnostics"
        && message["params"]["version"] == version
}

fn hover(editor: &mut Editor, _: usize, place: &Value) {
    assert!(editor.request("textDocument/hover", place.clone()).is_object());
}

fn diagnostics(editor: &mut Editor, mark: usize, _: &Value) {
    let version = editor.version(FILE);
    let published = editor.wait_for(mark, |message| is_diagnostics(message, version));
    assert_eq!(published["params"]["diagnostics"] == json!([]), version % 2 == 1);
}

/// As an editor does, this asks for the lenses whenever the server says that they have changed.
fn rate_to_result(model: &str, rate: &str, formula: &str) -> Vec<Duration> {
    let mut editor = launch(json!({ "typingPause": PAUSE.as_millis() as u64 }));
    editor.open(FILE, model);
    editor.lens(FILE, formula, "0.");
    let line = editor.range(FILE, &format!("${formula}"))["start"]["line"].take();
    let mut old = rate.to_owned();
    let once = |round: usize| {
        editor.listen(Duration::from_millis(100));
        let new = format!("{rate}.{:03}", round + 1);
        let (mut mark, start) = (editor.log.len(), Instant::now());
        editor.edit(FILE, &std::mem::replace(&mut old, new.clone()), &new);
        loop {
            editor.expect(mark, "workspace/codeLens/refresh");
            mark = editor.log.len();
            let lenses = list(editor.ask("codeLens", FILE));
            let lens = lenses.iter().find(|lens| lens["range"]["start"]["line"] == line).unwrap();
            let title = string(&lens["command"]["title"]);
            if title.contains("0.") && !title.contains("stale") {
                return start.elapsed().saturating_sub(PAUSE);
            }
        }
    };
    (0..ROUNDS).map(once).collect()
}
