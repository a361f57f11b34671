//! The other modes, and usage.

use crate::sandbox::Sandbox;
use crate::{FLOOD, STEP, SWITCH};

fn sandbox() -> Sandbox {
    Sandbox::with(&[
        ("step.sk", STEP),
        ("switch.pepa", SWITCH),
        ("flood.sk", FLOOD),
        ("bad.sk", "net = s :: Nope;"),
    ])
}

#[test]
fn a_seed_fixes_the_run() {
    let sandbox = sandbox();
    let [first, again, other] = [1, 1, 2]
        .map(|seed| sandbox.run(&format!("--simulate switch.pepa --seed {seed}")).exits(0).out);
    assert!(first == again && first != other);
    assert!(first.contains("after 100 steps"));
}

#[test]
fn a_run_ends_for_a_stated_reason() {
    let sandbox = sandbox();
    sandbox
        .run("--simulate step.sk")
        .exits(0)
        .prints("s: out(DONE, \"ok\")@s")
        .prints("no action is enabled");
    let run = |options: &str| {
        sandbox.run(&format!("--simulate switch.pepa --format json {options}")).exits(0).json()
    };
    assert_eq!(run("--steps 3")["steps"].as_array().unwrap().len(), 3);
    let timed = run("--until 1000");
    let steps = timed["steps"].as_array().unwrap();
    assert!(timed["end"] == "until" && steps.last().unwrap()["time"].as_f64().unwrap() <= 1000.0);
    assert!(
        (1300..1700).contains(&steps.len()),
        "{} steps, where 1.5 in each unit are due",
        steps.len()
    );
    sandbox.run("--simulate bad.sk").exits(1).complains("undefined-name");
}

#[test]
fn exports_go_where_they_are_sent() {
    let sandbox = sandbox();
    let dot = sandbox.run("--export dot step.sk").exits(0).prints("digraph").out;
    sandbox.run("--export dot step.sk -o step.dot").exits(0);
    assert_eq!(sandbox.read("step.dot"), dot);
    sandbox.run("--export mrmc step.sk -o chain.v1").exits(0);
    assert!(
        sandbox.read("chain.v1.tra").starts_with("STATES 2")
            && sandbox.path("chain.v1.lab").exists()
    );
    sandbox.run("--export mrmc step.sk").exits(2).complains("-o");
}

#[test]
fn a_failed_export_loses_nothing() {
    let sandbox = sandbox();
    sandbox.write("old.drn", "old");
    sandbox
        .run("--export drn flood.sk -o old.drn --max-states 50")
        .exits(3)
        .complains("state-explosion");
    sandbox.run("--export drn step.sk -o step.sk").exits(2).complains("overwrite");
    sandbox
        .run("--export drn step.sk -o nowhere/a.drn")
        .exits(2)
        .complains("cannot write nowhere/a.drn");
    assert_eq!([sandbox.read("old.drn"), sandbox.read("step.sk")], ["old", STEP]);
}

#[test]
fn models_are_compared() {
    let sandbox = Sandbox::with(&[
        ("one.pepa", "P = (a, 2).P;\nP"),
        ("two.pepa", "P = (a, 1).Q + (a, 1).P;\nQ = (a, 2).P;\nP"),
        ("slow.pepa", "P = (a, 1).P;\nP"),
    ]);
    sandbox.run("--compare one.pepa two.pepa").exits(0).prints("are bisimilar");
    sandbox.run("--compare one.pepa slow.pepa").exits(1).prints("are not bisimilar\n  ");
    assert_eq!(
        sandbox.run("--compare one.pepa slow.pepa --format json").json()["bisimilar"],
        false
    );
    sandbox.run("--compare one.pepa missing.pepa").exits(2);
}

#[test]
fn every_listed_code_is_explained() {
    let sandbox = sandbox();
    let list = sandbox.run("--explain").exits(0).prints("unguarded-recursion").out;
    for code in list.lines().skip(1).map(|line| line.split(' ').next().unwrap()) {
        assert!(sandbox.run(&format!("--explain {code}")).exits(0).out.len() > 60, "{code}");
    }
    for code in ["failed-assert", "undecided", "not-checked", "result"] {
        sandbox.run(&format!("--explain {code}")).exits(0).prints(code);
    }
    sandbox.run("--explain syntax --stdin-path a.sk").exits(2).complains("--stdin-path goes with");
    sandbox.run("--explain nonsense").exits(2).complains("unbound-variable");
}

#[test]
fn help_version_and_completions() {
    let sandbox = sandbox();
    sandbox.run("--help").exits(0).prints("Examples:");
    sandbox.run("--version").exits(0).prints(env!("CARGO_PKG_VERSION"));
    for shell in ["bash", "zsh", "fish"] {
        sandbox.run(&format!("--completions {shell}")).exits(0).prints("max-states");
    }
}

#[test]
fn the_manual_has_every_flag() {
    let help = sandbox().run("--help").out;
    let flags = help
        .split(|c: char| c != '-' && !c.is_ascii_lowercase())
        .filter(|word| word.starts_with("--"));
    let missing: Vec<&str> =
        flags.filter(|flag| !include_str!("../../docs/command-line.md").contains(flag)).collect();
    assert_eq!(missing, [""; 0]);
}

#[test]
fn bad_usage_says_what_is_wrong() {
    for (arguments, says) in [
        ("step.sk", "--check PATH"),
        ("--check", "name a file"),
        ("--check --fmt step.sk", "cannot be used with"),
        ("--check step.sk --dry-run", "--dry-run goes with --fmt"),
        ("--compare step.sk", "two files"),
        ("--check step.sk --precision 0", "between 0 and 1"),
        ("--check step.sk --timeout NaN", "seconds"),
        ("--check step.sk --max-memory lots", "512M"),
        ("--check step.sk --max-states 0", "above 0"),
        ("--check step.sk --threads 0", "--threads"),
    ] {
        assert_eq!(sandbox().run(arguments).exits(2).complains(says).out, "");
    }
}
