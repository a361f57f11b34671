//! `--check` on one file.

use serde_json::json;

use crate::sandbox::{BINARY, Sandbox, assert_holds, assert_value, each, finish};
use crate::{FLOOD, STEP, SWITCH};

fn sandbox() -> Sandbox {
    Sandbox::with(&[("step.sk", STEP), ("switch.pepa", SWITCH), ("flood.sk", FLOOD)])
}

fn done_by(time: f64) -> f64 {
    1.0 - (-time).exp()
}

#[test]
fn results_for_a_person() {
    let run = sandbox().run("--check step.sk").exits(0).prints("step.sk: 2 states, 1 transition");
    let run = run
        .prints("  soon    0.864665\n")
        .prints("  likely  ✓ 0.864665 > 0.5\n")
        .prints("1  3  0.950213\n");
    assert_eq!(run.prints("1 assert held").err, "");
}

#[test]
fn results_as_json() {
    let run = sandbox().run("--check --format json step.sk").exits(0);
    assert_eq!(run.json()["version"], 1);
    let report = run.report();
    assert_eq!(
        [&report["path"], &report["model"]["states"], &report["diagnostics"]],
        [&json!("step.sk"), &json!(2), &json!([])]
    );
    let results = &report["results"];
    assert_eq!(each(results, "kind"), ["formula", "assert", "sweep"]);
    assert_value(&results[0], done_by(2.0));
    assert_eq!([&results[0]["verdict"], &results[1]["verdict"]], [&json!(null), &json!(true)]);
    assert_eq!(results[2]["points"][4]["at"], json!({ "r": 2, "t": 2 }));
    assert_value(&results[2]["points"][4], done_by(4.0));
}

#[test]
fn infinity_is_a_string() {
    let run = sandbox().run_with("--check --format json step.sk --formula", &["R{1}=? [ F ff ]"]);
    assert_eq!(run.exits(0).report()["results"][0]["value"], "inf");
}

#[test]
fn a_failed_assert_fails_with_a_witness_but_a_false_formula_does_not() {
    let sandbox = sandbox();
    sandbox.write("a.sk", "import \"step.sk\";\nassert never = P<=0 [ F <DONE, _>@s ];");
    sandbox
        .run("--check a.sk")
        .exits(1)
        .prints("✗")
        .prints("1. s: out(DONE, \"ok\")@s")
        .prints("1 assert failed");
    assert_eq!(
        sandbox.run("--check a.sk --format json").report()["results"][0]["witness"]["probability"],
        1.0
    );
    sandbox.run("--check step.sk --formula ff").exits(0).prints("✗ false");
}

#[test]
fn constants_are_overridden() {
    let sandbox = sandbox();
    assert_value(
        &sandbox.run("--check step.sk --format json --const r=1+2").report()["results"][0],
        done_by(3.0),
    );
    sandbox.run("--check step.sk --const r=0.1").exits(1);
    sandbox.run("--check step.sk --const q=1").exits(2).prints("`q`");
    sandbox.run("--check step.sk --const r").exits(2).complains("NAME=VALUE");
    sandbox.run("--check step.sk switch.pepa --const r=3").exits(0).prints("0.950213");
}

#[test]
fn formulas_are_chosen() {
    let sandbox = sandbox();
    let names = |options: &str| {
        let report =
            sandbox.run(&format!("--check step.sk --format json {options}")).exits(0).report();
        (each(&report["results"], "name").join(" "), report["model"].is_null())
    };
    assert_eq!(names("--only growth --only soon"), ("soon growth".to_owned(), false));
    assert_eq!(names("--formula -soon --formula deadlock"), ("-soon deadlock".to_owned(), false));
    assert_eq!(names("--no-formulas"), (String::new(), true));
    sandbox
        .run("--check step.sk --only late")
        .exits(2)
        .complains("choose from soon, likely, growth");
    sandbox
        .run("--check step.sk --formula sooon")
        .exits(1)
        .prints("<formula 1>")
        .prints("undefined-name");
}

#[test]
fn warnings_fail_only_on_request() {
    let sandbox = Sandbox::with(&[("a.sk", "rate r = 1;\nnet = s :: busy(r).busy(r);")]);
    sandbox.run("--check a.sk").exits(0).prints("warning[duplicate-rate-name]");
    sandbox.run("--check a.sk --deny-warnings").exits(1);
}

#[test]
fn columns_count_characters_after_any_line_end() {
    let report = Sandbox::with(&[("a.sk", "value A;\r/* 😀é */\tnet = s :: Nope;")])
        .run("--check a.sk --format json")
        .report();
    let error = report["diagnostics"]
        .as_array()
        .unwrap()
        .iter()
        .find(|it| it["severity"] == "error")
        .unwrap();
    assert_eq!(["line", "column", "end_line", "end_column"].map(|key| &error[key]), [2, 21, 2, 25]);
}

#[test]
fn a_fault_met_while_running_is_one_diagnostic_with_its_run() {
    let model = "process A(n) = busy(1 / n).A(n - 1);\nnet = s :: A(2);\nformula f = S=? [ tt ];\nformula g = S=? [ ff ];";
    let sandbox = Sandbox::with(&[("a.sk", model)]);
    sandbox.run("--check a.sk").exits(1).prints("a.sk:1:").prints("A(0)").prints("1 error");
    assert!(sandbox.run("--check a.sk --format json").report()["model"].is_null());
}

#[test]
fn a_limit_leaves_a_result_undecided_and_the_others_answered() {
    let sandbox = sandbox();
    sandbox
        .write("a.sk", "import \"flood.sk\";\nformula long = S=? [ count(<JOB>@s) % 2 == 0 ];\nformula now = <JOB>@s;");
    let report = sandbox.run("--check a.sk --format json --max-states 100").exits(3).report();
    assert!(report["model"].is_null() && report["results"][0]["error"].is_string());
    assert_eq!(report["results"][1]["verdict"], false);
    assert_eq!(each(&report["diagnostics"], "code"), ["state-explosion"]);
    sandbox.run("--check a.sk --timeout 0.5").exits(3).prints("--timeout");
    sandbox.run("--check a.sk --max-memory 80M").exits(3).prints("--max-memory");
}

#[test]
fn an_infinite_model_passes_if_no_formula_needs_all_of_it() {
    let run = sandbox().run_with(
        "--check flood.sk --format json --deny-warnings --formula",
        &["P=? [ F<=1 <JOB>@s ]"],
    );
    let report = run.exits(0).report();
    assert!(report["model"].is_null());
    assert_value(&report["results"][0], done_by(1.0));
}

#[test]
fn estimates_are_marked_and_repeat() {
    let sandbox = sandbox();
    let arguments = "--check step.sk --only soon --engine statistical --samples 2000 --seed 3";
    sandbox.run(arguments).prints("(estimate, 99% confidence)");
    let [one, two] = [1, 2].map(|threads| {
        sandbox.run(&format!("{arguments} --format json --threads {threads}")).report()
    });
    assert!(one["model"].is_null());
    assert_holds(&one["results"][0], done_by(2.0));
    assert_eq!(one["results"][0]["value"], two["results"][0]["value"]);
}

#[test]
fn standard_input_may_hold_either_language() {
    let sandbox = sandbox();
    sandbox.pipe(STEP, "--check -").exits(0).prints("<stdin>: 2 states");
    sandbox.pipe(SWITCH, "--check - --formula S=?[Up]").exits(0).prints("0.75");
    sandbox.write("deep/step.sk", STEP.replace("r = 2", "r = 3"));
    sandbox
        .pipe("import \"step.sk\"; formula f = soon;", "--check - --stdin-path deep/a.sk")
        .prints("0.950213");
}

#[test]
fn colour_obeys_the_environment() {
    let sandbox = Sandbox::with(&[("a.sk", "net = s :: Nope; // \u{1b}[2J")]);
    let has_escapes = |variables: &[&str]| {
        let mut command = sandbox.command(BINARY, "--check a.sk");
        command.envs(variables.iter().map(|name| (name, "1")));
        finish(command, "").out.contains('\u{1b}')
    };
    assert!(has_escapes(&["CLICOLOR_FORCE"]));
    assert!(!has_escapes(&["CLICOLOR_FORCE", "NO_COLOR"]) && !has_escapes(&[]));
}

#[test]
fn a_library_says_why_its_formulas_have_no_result() {
    let sandbox = Sandbox::with(&[("a.sk", "formula f = tt;")]);
    sandbox.run("--check a.sk").exits(0).prints("a.sk: a library");
    sandbox.run("--check a.sk --formula f").exits(2).complains("needs a model with a net");
}

#[test]
fn a_warning_that_the_run_confirms_becomes_one_error() {
    let sandbox = Sandbox::with(&[("a.pepa", "P = (a, infty).P;\nP")]);
    for (options, code, severity) in [("", 1, "error"), ("--no-formulas", 0, "warning")] {
        let report =
            sandbox.run(&format!("--check a.pepa --format json {options}")).exits(code).report();
        assert_eq!(each(&report["diagnostics"], "severity"), [severity]);
    }
}

#[test]
fn a_fault_met_while_running_replaces_the_warning_about_it() {
    let run = Sandbox::with(&[("alone.pepa", "P = (a, infty).P;\nP")])
        .run("--check --format json alone.pepa")
        .exits(1);
    let diagnostics = &run.report()["diagnostics"];
    assert_eq!(
        [&diagnostics[0]["code"], &diagnostics[0]["severity"]],
        ["unmatched-passive", "error"]
    );
    assert!(diagnostics[1].is_null());
}

#[test]
fn a_fault_leaves_the_warnings_about_other_actions() {
    let passive = "P = (a, T).Q; Q = (b, T).P; P";
    let mixed =
        "P = (a, T).P + (a, 1).Q; Q = (b, 1).P + (b, T).P; R = (a, 1).R + (b, 1).R; P <a, b> R";
    for model in [passive, mixed] {
        let sandbox = Sandbox::with(&[("a.pepa", model), ("b.sk", "import \"a.pepa\";")]);
        let report = sandbox.run("--check --format json a.pepa").exits(1).report();
        assert_eq!(each(&report["diagnostics"], "severity"), ["error", "warning"]);
        assert!(each(&report["diagnostics"], "message")[1].contains("`b`"));
        let imported = sandbox.run("--check --format json b.sk").exits(1).report();
        assert_eq!(
            each(&imported["diagnostics"], "message")
                .iter()
                .filter(|it| it.contains("`a`"))
                .count(),
            1
        );
    }
}

#[test]
fn a_constant_reaches_a_file_that_its_default_breaks() {
    let model = |n| format!("const N = {n}; rate r = 1 / N; net = s :: busy(r); formula f = r;");
    let sandbox = Sandbox::with(&[("a.sk", &model(0)), ("b.sk", &model(1))]);
    let files =
        sandbox.run("--check a.sk b.sk --const N=2 --format json").exits(0).json()["files"].take();
    assert_eq!([&files[0]["results"][0]["value"], &files[1]["results"][0]["value"]], [0.5, 0.5]);
}

#[test]
fn a_survey_that_is_cut_short_warns_only_if_nothing_else_was_asked() {
    for limit in ["--max-states 5000", "--timeout 2"] {
        let arguments =
            format!("--check flood.sk --deny-warnings {limit} --formula P=?[F<=1<JOB>@s]");
        sandbox().run(&arguments).exits(0).prints("0.632121").prints("no problems");
    }
    sandbox()
        .run("--check flood.sk --deny-warnings --max-states 5000")
        .exits(1)
        .prints("state-explosion");
}

#[test]
fn the_summary_counts_unfinished_measures() {
    let run = Sandbox::with(&[("a.pepa", "P = (a, 1).(P <> P); P")])
        .run("--check a.pepa --measures --max-states 50");
    run.exits(3).prints("1 warning, 1 result undecided or imprecise.");
}

#[test]
fn no_value_is_given_where_no_digit_is_known() {
    let arguments = "--check flood.sk --max-states 100 --formula 2*S=?[deadlock]";
    assert!(!sandbox().run(arguments).exits(3).prints("[0, 2]").out.contains('≈'));
    assert!(
        sandbox().run(&format!("{arguments} --format json")).report()["results"][0]["value"]
            .is_null()
    );
    let run = sandbox()
        .run("--check flood.sk --format json --engine statistical --formula 1/P=?[F<=1e-9<JOB>@s]");
    assert!(run.exits(3).report()["results"][0]["value"].is_null());
}
