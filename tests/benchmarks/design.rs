//! What many questions about one chain cost, as multiples of one: `cargo bench --bench design`.
//! Fails if a target is missed.

#[expect(dead_code, reason = "the protocol tests use the rest")]
#[path = "../lsp/client.rs"]
mod client;
#[expect(dead_code, reason = "the protocol tests use the rest")]
#[path = "../lsp/editor.rs"]
mod editor;

use std::fs;
use std::process::{Command, ExitCode};
use std::time::Instant;

use serde_json::json;

use client::BINARY;
use editor::Editor;

const ROUNDS: usize = 5;
const RING: &str = include_str!("design/ring.sk");
const CYCLES: &str = include_str!("design/cycles.pepa");

fn main() -> ExitCode {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("ring.sk"), RING).unwrap();
    fs::write(folder.path().join("cycles.pepa"), CYCLES).unwrap();
    let check = |arguments: &str| {
        let mut command = Command::new(BINARY);
        command.current_dir(folder.path()).arg("--check").args(shlex::split(arguments).unwrap());
        seconds(|| assert!(command.output().unwrap().status.success(), "{arguments}"))
    };
    let against = |one: &str, many: &str| (check(one), check(many));

    let one = "ring.sk --only one";
    println!("{:<46}{:>8}{:>8}{:>8}{:>8}", "", "one, s", "this, s", "ratio", "target");
    let met = [
        report("a sweep over 20 values of a rate", 8.0, || against(one, "ring.sk --only twenty")),
        report("the editor's answer after a rate edit", 0.4, rate_edit),
        report("`find` over a rate", 10.0, || against(one, "ring.sk --only needed")),
        report("`find` over a time", 3.0, || {
            against("ring.sk --only in_time", "ring.sk --only first_percent")
        }),
        report("measures, ring", 4.0, || against(one, "ring.sk --formula true --measures")),
        report("measures, PEPA", 4.0, || {
            against("cycles.pepa --formula 'S=? [ A0 ]'", "cycles.pepa --measures")
        }),
    ];
    if met.contains(&false) { ExitCode::FAILURE } else { ExitCode::SUCCESS }
}

fn seconds(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64()
}

/// Shows the round with the median ratio, and returns whether that meets the target.
fn report(name: &str, target: f64, round: impl Fn() -> (f64, f64)) -> bool {
    let mut rounds: Vec<_> = (0..ROUNDS).map(|_| round()).collect();
    rounds.sort_by(|a, b| (a.1 / a.0).total_cmp(&(b.1 / b.0)));
    let (one, this) = rounds[ROUNDS / 2];
    println!("{name:<46}{one:>8.2}{this:>8.2}{:>8.2}{target:>8}", this / one);
    this / one <= target
}

/// The first answer in a fresh server, and the next after an edit.
fn rate_edit() -> (f64, f64) {
    let mut editor = Editor::with(json!({ "run": "manual", "typingPause": 0 }));
    editor.open("ring.sk", RING);
    let target = json!({ "uri": editor.uri("ring.sk"), "name": "one" });
    let answer = |editor: &mut Editor| {
        editor.diagnostics("ring.sk");
        seconds(|| assert_eq!(editor.request("stoklaim/check", target.clone())["stale"], false))
    };
    let first = answer(&mut editor);
    editor.edit("ring.sk", "take = 10", "take = 10.5");
    (first, answer(&mut editor))
}
