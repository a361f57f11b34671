//! Large and hostile models, under a cap on memory and processor time.

use crate::sandbox::{BINARY, Run, Sandbox, finish};

const CAPS: &str = "ulimit -t 60; ulimit -v 600000; exec \"$0\" \"$@\"";

fn capped(sandbox: &Sandbox, arguments: &str) -> Run {
    let mut command = sandbox.command("sh", "-c");
    command.args([CAPS, BINARY, "--threads", "2"]).args(arguments.split(' '));
    finish(command, "")
}

fn check(name: &str, text: &str) -> Run {
    capped(&Sandbox::with(&[(name, text)]), &format!("--check {name}"))
}

fn nested(open: &str, core: &str, close: &str, depth: usize) -> String {
    format!("{}{core}{}", open.repeat(depth), close.repeat(depth))
}

#[test]
fn thousands_of_actions_are_ordinary() {
    let actions = |action: &str, joint: &str| vec![action; 5_000].join(joint);
    check("a.sk", &format!("net = s :: {};", actions("busy(1)", ".")))
        .exits(0)
        .prints("5,001 states");
    check("a.sk", &format!("net = s :: {};", actions("busy(1)", " + ")))
        .exits(0)
        .prints("2 states");
    check("a.pepa", &format!("P = {}.P;\nP", actions("(a, 1)", ".")))
        .exits(0)
        .prints("5,000 states");
    check("a.pepa", &format!("P = {};\nP", actions("(a, 1).P", " + "))).exits(0).prints("1 state,");
}

fn deep_models(depth: usize) -> [(&'static str, String); 6] {
    [
        ("a.sk", format!("net = s :: {};", nested("(", "busy(1)", ")", depth))),
        ("a.sk", format!("net = s :: {};", nested("if tt then ", "busy(1)", "", depth))),
        ("a.sk", format!("net = {};", nested("for i in 1..1 { ", "s :: busy(1)", " }", depth))),
        (
            "a.sk",
            format!(
                "net = s :: busy(1);\nformula f = {};",
                nested("P>0 [ F ", "deadlock", " ]", depth)
            ),
        ),
        ("a.sk", format!("net = s :: busy({});", nested("1 + ", "1", "", 10 * depth))),
        ("a.pepa", format!("P = {};\nP", nested("(a, 1).(", "P", ")", depth))),
    ]
}

#[test]
fn nesting_works_up_to_the_limit() {
    for (name, text) in deep_models(990) {
        check(name, &text).exits(0).prints(" built in ");
    }
}

#[test]
fn deeper_nesting_is_refused() {
    for (name, text) in deep_models(20_000) {
        let run = check(name, &text).exits(1).prints("limit-exceeded").prints("1 error");
        assert!(run.out.len() < 2_000);
    }
}

#[test]
fn huge_ranges_and_replications_are_refused() {
    for text in [
        "net = for i in 1..1e12 { s[i] :: nil };",
        "net = for i in 1..1e5, j in 1..1e5 if i < 0 { s :: nil };",
        "net = s :: par i in 1..1e15 { busy(1) };",
        "net = s :: sum i in 0..1 step 1e-300 { busy(1) };",
        "const c = sum i in 1..1e6, j in 1..1e6 { 1 };\nnet = s :: busy(c);",
        "net = s :: nil;\nsweep w = t for t in 1..1e12;",
    ] {
        check("a.sk", text).exits(1).prints("limit-exceeded");
    }
}

#[test]
fn a_deep_chain_of_imports_is_refused() {
    let sandbox = Sandbox::with(&[("m300.sk", "net = s :: nil;")]);
    (0..300).for_each(|n| sandbox.write(&format!("m{n}.sk"), format!("import \"m{}.sk\";", n + 1)));
    capped(&sandbox, "--check m210.sk").exits(0).prints("1 state");
    capped(&sandbox, "--check m0.sk").exits(1).prints("limit-exceeded");
}

#[test]
fn an_oversized_file_is_refused_unread() {
    let sandbox = Sandbox::with(&[]);
    std::fs::File::create(sandbox.path("a.sk")).unwrap().set_len(4 << 30).unwrap();
    capped(&sandbox, "--check a.sk").exits(2).complains("16 MiB");
    capped(&sandbox, "--fmt a.sk").exits(2).complains("16 MiB");
}

#[test]
fn an_endless_chain_stops_within_the_cap_on_memory() {
    let model = "process A(n) = busy(1).A(n + 1);\nnet = s :: A(0);\nformula f = S=? [ A(1)@s ];";
    check("a.sk", model).exits(3).prints("--max-memory");
}

#[test]
fn the_limits_hold_while_a_huge_model_is_read() {
    let processes =
        (0..300_000).map(|n| format!("process P{n} = busy(1).P{};\n", (n + 1) % 300_000));
    let sandbox = Sandbox::with(&[("a.sk", &(processes.collect::<String>() + "net = s :: P0;"))]);
    sandbox
        .run("--check a.sk --max-memory 20M")
        .exits(3)
        .complains("--max-memory ran out while the model");
    sandbox
        .run("--check a.sk --timeout 0.01")
        .exits(3)
        .complains("--timeout ran out while the model");
}

/// The one of the [`fans`] in which each of 3,000 like sites can send to any.
const ALL_TO_ALL: usize = 4;

/// Models whose first state has millions of steps, in each way that a calculus can multiply them.
fn fans() -> [(&'static str, String); 7] {
    let two_ways = "P = (a, 1.0).Q + (a, 2.0).R;\nQ = (b, 1.0).P;\nR = (c, 1.0).P;\n";
    let many_ways: String = (1..30).map(|n| format!(" + (a, {n}).(b, {n}).P")).collect();
    [
        ("a.sk", "calculus stoccs; channel c; system = par i in 1..2000 { (c!, i).nil | (c?, i).nil };".into()),
        ("a.pepa", format!("{two_ways}{}", ["P"; 26].join(" <a> "))),
        ("a.pepa", format!("P = (a, 1).P{many_ways};\nP[40][a]")),
        ("a.pepa", format!("{two_ways}S = (go, 1).({});\nS", ["P"; 26].join(" <a> "))),
        ("a.sk", "process P = sum k in 1..3000 { (out(1)@a[k], 1) }; net = for i in 1..3000 { a[i] :: P };".into()),
        ("a.sk", "net = s :: (in(!x)@s & in(!y)@s & out(x, y)@s, 1) || for i in 1..900 { s :: <i> };".into()),
        (
            "a.sk",
            format!(
                "calculus pklaim; locality l; process P = out({})@self.P;
                net = s ::^1 {{l -> [0.5] s + [0.5] t}} P || t ::^1 nil;",
                ["l"; 100].join(", ")
            ),
        ),
    ]
}

#[test]
fn the_limits_hold_while_a_formula_is_compiled() {
    let helpers =
        (1..=40).map(|n| format!("formula h{n}(y) = h{0}(2 * y) + h{0}(2 * y + 1);\n", n - 1));
    let text = "process Q(x) = busy(1).Q(1 - x); net = s :: Q(1); formula h0(y) = count(Q(y)@s);\n"
        .to_owned()
        + &helpers.collect::<String>()
        + "formula f = R{h40(0)}=? [ I=1 ];";
    for engine in ["numeric", "statistical"] {
        capped(
            &Sandbox::with(&[("a.sk", &text)]),
            &format!("--check a.sk --engine {engine} --max-memory 50M"),
        )
        .exits(3)
        .prints("the memory limit was reached");
    }
}

#[test]
fn the_limits_hold_inside_one_state() {
    for (name, text) in fans() {
        let sandbox = Sandbox::with(&[(name, &text)]);
        let check = |more: &str| {
            capped(&sandbox, format!("--check {name} --no-symmetry --max-memory 60M {more}").trim())
        };
        check("").exits(3).prints("stopped by --max-memory").prints("the steps of one state");
        for engine in ["numeric", "statistical"] {
            let run = check(&format!("--engine {engine} --formula P=?[F[0,9]deadlock]"));
            run.exits(3).prints("the memory limit was reached");
        }
        let run = capped(&sandbox, &format!("--simulate {name} --max-memory 60M"));
        assert!(matches!(run.code, Some(1 | 3)), "{run:?}");
        assert!((run.out + &run.err).contains("the memory limit was reached"));
    }
}

#[test]
fn the_limits_hold_inside_one_state_of_a_model_that_may_be_reduced() {
    for (index, (name, text)) in fans().into_iter().enumerate() {
        let sandbox = Sandbox::with(&[(name, &text)]);
        if index == ALL_TO_ALL {
            // Its orbits have few steps each, but there is no end to them.
            capped(&sandbox, "--check a.sk --max-states 20").prints("already reduced");
        } else {
            let run = capped(&sandbox, &format!("--check {name} --max-memory 60M"));
            run.exits(3).prints("the steps of one state");
        }
    }
}

#[test]
fn time_runs_out_inside_one_state() {
    let (name, text) = &fans()[ALL_TO_ALL];
    let sandbox = Sandbox::with(&[(name, text)]);
    // Left alone, this state ends with an error about its size.
    capped(&sandbox, "--check a.sk --timeout 1.5 --formula deadlock")
        .exits(3)
        .prints("the time limit was reached");
}

#[test]
fn a_sweep_that_gets_no_answer_in_time_is_one_line() {
    let sweeps = (0..10).map(|n| format!("sweep s{n} = P=? [ F<=t B@a ] for t in 1..100000;\n"));
    let model = "process A = busy(1).B; process B = busy(2).A; net = a :: A;\n".to_owned();
    let sandbox = Sandbox::with(&[("a.sk", &(model + &sweeps.collect::<String>()))]);
    let run = capped(&sandbox, "--check a.sk --timeout 0.3 --format json").exits(3);
    let last = &run.report()["results"][9];
    assert_eq!(last["points"].as_array().unwrap().len(), 1, "{last}");
    assert_eq!(last["points"][0]["error"], "the time limit was reached");
}
