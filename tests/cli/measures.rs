//! `--measures`.

use crate::sandbox::{Sandbox, assert_value, each};
use crate::{STEP, SWITCH};

#[test]
fn measures_need_no_formula() {
    let sandbox = Sandbox::with(&[("switch.pepa", SWITCH)]);
    let run = sandbox.run("--check switch.pepa --measures").exits(0);
    assert!(!run.prints("break   0.75").prints("Down'  0.25").out.contains("deadlock"));
    let report = sandbox.run("--check switch.pepa --measures --minimise --format json").report();
    assert_value(&report["measures"]["throughputs"][0], 0.75);
    assert!(report["measures"]["deadlock"].is_null());
}

#[test]
fn a_net_has_measures_by_site() {
    let model = "value T; rate go = 1; rate back = 3;
        process A = (in(T)@a & out(T)@b, go).A; process B = (in(T)@b & out(T)@a, back).B;
        net = a :: A || a :: <T> || b :: B;";
    let report = Sandbox::with(&[("m.sk", model)]).run("--check m.sk --measures --format json");
    let measures = &report.exits(0).report()["measures"];
    for (table, name, right) in [
        ("throughputs", "go", 0.75),
        ("utilisations", "<T>@a", 0.75),
        ("populations", "<T>@b", 0.25),
        ("populations", "<T>@_", 1.0),
    ] {
        let row = each(&measures[table], "name").iter().position(|it| *it == name);
        assert_value(&measures[table][row.unwrap_or_else(|| panic!("{measures}"))], right);
    }
}

#[test]
fn a_deadlock_is_told_with_its_probability_and_a_run() {
    let at_once = "P = (a, 1).(b, 1).P;\nQ = (b, 1).(a, 1).Q;\nP <a, b> Q";
    let maybe = "P = (go, 3).Loop + (err, 1).Bad;\nLoop = (a, 1).Loop;\nBad = (b, 1).Bad;
                 Q = (a, 1).Q;\nP <a, b> Q";
    let sandbox = Sandbox::with(&[("once.pepa", at_once), ("maybe.pepa", maybe), ("m.sk", STEP)]);
    sandbox.run("--check once.pepa --measures").exits(0).prints("deadlocks with probability 1");
    sandbox.run("--check m.sk --measures").exits(0).prints("every thread has then finished");
    sandbox.run("--check maybe.pepa --measures --format csv").prints("probability(deadlock),,0.25");

    let report = sandbox.run("--check maybe.pepa --measures --format json").report();
    let deadlock = &report["measures"]["deadlock"];
    assert_value(&deadlock["probability"], 0.25);
    assert_value(&deadlock["stuck"], 0.25);
    assert_eq!(each(&deadlock["run"]["steps"], "action"), ["err"]);
}

#[test]
fn a_file_with_no_system_is_told_so_in_json_too() {
    let sandbox = Sandbox::with(&[("m.pepa", "P = (a, 1).P;")]);
    let report = sandbox.run("--check m.pepa --measures --format json").exits(2).report();
    assert!(report["error"].as_str().unwrap().contains("no system equation"), "{report}");
}
