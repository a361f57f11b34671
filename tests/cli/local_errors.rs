//! `--check` answers what the errors of a file leave sound.

use serde_json::Value;

use crate::sandbox::{Sandbox, assert_value, each};

const MODEL: &str = "\
process Half = (out(1)@self, missing);
const T = ;
rate r = 1;
process C(!n) = (out(n)@self, r).(if n < 0 then C(n + 1));
net = a :: C(0);
formula soon = P=? [ F<=1 <0>@a ];
formula half = P=? [ F<=
sweep curve = P=? [ F<=t <0>@a ] for t in 1..T;
assert sure = P>=1 [ F <0>@a ];
";

#[test]
fn sound_formulas_are_answered_and_the_others_listed() {
    let sandbox = Sandbox::with(&[("m.sk", MODEL)]);
    let report = sandbox.run("--check m.sk --format json").exits(1).report();
    let results = &report["results"];
    assert_eq!(each(results, "name"), ["soon", "half", "curve", "sure"]);
    assert_value(&results[0], 1.0 - (-1.0_f64).exp());
    assert_eq!(results[1]["error"], "not checked: it has an error");
    assert_eq!(results[1]["value"], Value::Null);
    assert_eq!(results[2]["error"], "not checked: it depends on `T`, which has an error");
    assert_eq!(results[3]["verdict"], true);
    assert_eq!(report["model"]["states"], 2);
    sandbox.run("--check m.sk").prints("3 errors, 1 assert held, 2 formulas not checked.");
}

#[test]
fn a_broken_net_leaves_every_formula_listed_and_none_answered() {
    let sandbox = Sandbox::with(&[("m.sk", &MODEL.replace("r = 1", "r = -1"))]);
    let report = sandbox.run("--check m.sk --format json --only soon").exits(1).report();
    let reason = "not checked: it depends on `r`, which has an error";
    assert_eq!(each(&report["results"], "error"), [reason]);
    assert_eq!(report["model"], Value::Null);
}

#[test]
fn a_fault_in_the_sound_part_stands_at_its_place() {
    let model = MODEL.replace("@self, r)", "@self, r - 2 * n)").replace("n < 0", "n < 1");
    let sandbox = Sandbox::with(&[("m.sk", &model)]);
    let report = sandbox.run("--check m.sk --format json").exits(1).report();
    let fault = report["diagnostics"].as_array().unwrap().last().unwrap();
    assert_eq!((&fault["code"], &fault["line"]), (&"invalid-rate".into(), &4.into()));
}

#[test]
fn a_sweep_that_runs_out_of_time_does_not_blame_a_whole_chain() {
    let model = "const N = 1; process C(!n) = if n < N then (out(1)@self, 1).C(n + 1);
        net = a :: C(0); sweep size = R{1}=? [ F deadlock ] for N in {1, 1e9};";
    let sandbox = Sandbox::with(&[("m.sk", model)]);
    let report = sandbox.run("--check m.sk --format json --timeout 1").exits(3).report();
    assert_eq!(each(&report["diagnostics"], "code"), [""; 0]);
}

#[test]
fn formulas_are_listed_when_an_error_hides_the_net() {
    let sandbox = Sandbox::with(&[("m.sk", &MODEL.replace("net =", "n"))]);
    let report = sandbox.run("--check m.sk --format json --only soon").exits(1).report();
    let reason = "not checked: it is in doubt, since an error may hide the net";
    assert_eq!(each(&report["results"], "error"), [reason]);
}
