//! Mistakes that show only when a model runs.

use stoklaim_checker::{Budget, Fault};

use crate::support::Model;

fn fault(mut model: Model) -> Fault {
    model.checker.explore(usize::MAX, &Budget::default()).faults.remove(0)
}

#[test]
fn an_error_comes_with_a_shortest_path_to_its_state() {
    let found = fault(Model::new(
        "process A(!n) = busy(1 / n).A(n - 1) + if n > 1 then busy(1).A(n - 2); net = s :: A(4);",
    ));
    assert_eq!(
        (found.code, found.message.as_str()),
        ("evaluation-error", "division by zero in `1 / 0`")
    );
    let states: Vec<String> =
        found.trace.unwrap().steps.iter().map(|step| step.state.to_string()).collect();
    assert_eq!(states, ["s :: A(2)", "s :: A(0)"]);
}

#[test]
fn a_negative_rate_is_an_error_and_a_zero_rate_blocks() {
    assert_eq!(
        fault(Model::new("process A(!n) = busy(n).A(n - 2); net = s :: A(3);")).code,
        "invalid-rate"
    );
    assert_eq!(Model::new("process A(!n) = busy(n).A(n - 1); net = s :: A(3);").size(), (4, 3));
}

#[test]
fn copies_beyond_counting_are_an_error() {
    let flood =
        "process Idle = nil; process A = busy(1).(A | par k in 1..500000 { Idle }); net = s :: A;";
    let found = fault(Model::new(flood));
    assert_eq!((found.code, found.message.contains("2000000000 copies")), ("limit-exceeded", true));

    let nested = "P = (a, 1).P; Many = P[100000]; Many[100000]";
    assert_eq!(fault(Model::pepa(nested, "")).code, "limit-exceeded");
}

#[test]
fn a_blocked_action_raises_no_error() {
    let text = "process A(!n) = (in(1)@self, n - 1).nil + (in(2)@self, 1).A(1 / n) + (out(1 / n)@s[n], 1).nil; net = s[1] :: A(0)";
    assert_eq!(Model::new(&format!("{text};")).size(), (1, 0));
    assert_eq!(fault(Model::new(&format!("{text} || s[1] :: <1>;"))).code, "invalid-rate");
    assert_eq!(fault(Model::new(&format!("{text} || s[1] :: <2>;"))).code, "evaluation-error");
}

#[test]
fn an_error_in_a_formula_fails_that_formula_alone() {
    let mut model = Model::new(
        "process A = busy(1).nil; net = s :: A; formula bad = R{1 / count(A@s)}=? [ S ]; formula good = S=? [ A@s ];",
    );
    let outcome = model.outcome("bad");
    assert_eq!(outcome.faults[0].trace.as_ref().unwrap().steps.len(), 1);
    assert_eq!(model.answer("bad").quantity, None);
    model.expect("good", 0.0);
}

#[test]
fn a_bad_point_of_a_sweep_spares_the_others() {
    let mut model = Model::new(
        "rate r = 1; process A = busy(r).nil; net = s :: A; sweep f = R{1}=? [ F deadlock ] for r in {2, -1, 4};",
    );
    let values: Vec<Option<f64>> = model
        .answers("f")
        .iter()
        .map(|answer| Some((answer.quantity?.value * 100.0).round()))
        .collect();
    assert_eq!(values, [Some(50.0), None, Some(25.0)]);
    assert_eq!(model.outcome("f").faults[0].code, "invalid-rate");
}

#[test]
fn passive_actions_need_partners_and_must_not_be_mixed() {
    assert_eq!(
        fault(Model::pepa("P = (go, 1).Q; Q = (a, infty).P; P", "")).code,
        "unmatched-passive"
    );
    assert_eq!(
        fault(Model::pepa("P = (a, 1).P; Q = (a, infty).Q; R = (a, 2).R; (P <> Q) <a> R", "")).code,
        "mixed-rates"
    );
}

#[test]
fn an_outcome_that_a_double_cannot_hold_is_an_error() {
    let model = |step: &str| {
        Model::new(&format!(
            "process A = nil; process B = nil; process Coin(!p) = [p] A + [1 - p] B;
             net = s :: {step}; formula some = P=? [ F A@s ];"
        ))
    };
    model("busy(1).(par k in 1..100 { Coin(0.001) })").expect("some", 1.0 - 0.999_f64.powi(100));
    for step in [
        // Some of these would be 0, and others would keep only a few digits.
        "busy(1).(par k in 1..110 { Coin(0.001) })",
        "busy(1e20).(Coin(1e-160) | Coin(1e-160))",
        "busy(1e-160).Coin(1e-160)",
        "(eval(Coin(1e-160))@s & eval(Coin(1e-160))@s, 1)",
    ] {
        let found = fault(model(step));
        assert!(found.message.contains("too unlikely"), "{step}: {}", found.message);
    }
    assert!(fault(model("busy(1).([1e308] A + [1e308] B)")).message.contains("add up to more"));
}

#[test]
fn a_functional_rate_counts_only_sequential_components() {
    for group in ["A <x> C", "A / {x}", "A[2]"] {
        let text = format!("P = (a, G).P; G = {group}; A = (x, 1).A; C = (x, 1).C; P || A || C");
        let found = fault(Model::pepa(&text, ""));
        assert!(found.message.contains("counts `G`"), "{group}: {}", found.message);
    }
}
