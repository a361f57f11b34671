//! `--log`.

use regex::Regex;

use crate::sandbox::{Run, Sandbox};
use crate::{FLOOD, STEP, SWITCH};

/// Thirty cycles of two states, one after the other.
const CYCLES: &str = "\
process A(n) = (out(1)@self, 1).B(n);
process B(n) = (in(1)@self, 1).A(n) + (in(1)@self, 1).(if n < 30 then A(n + 1) else nil);
net = s :: A(1);
formula end = R{1}=? [ F deadlock ];
";

fn lines_with(run: &Run, words: &str) -> usize {
    run.err.lines().filter(|line| line.contains(words)).count()
}

#[test]
fn each_level_adds_to_the_last_and_leaves_the_results_alone() {
    let sandbox = Sandbox::with(&[("m.sk", STEP)]);
    let [off, info, debug] = ["off", "info", "debug"]
        .map(|level| sandbox.run(&format!("--check m.sk --format csv --log {level}")).exits(0));
    assert_eq!(off.err, "");
    assert_eq!([&info.out, &debug.out], [&off.out; 2]);
    assert_eq!(lines_with(&info, "trying"), 0);
    assert_eq!(lines_with(&debug, " INFO "), info.err.lines().count());
    info.complains("analysing 1 file took")
        .complains("2 states, and the chain is complete")
        .complains(r#"file{name="m.sk"}:formula{name="soon"}: solving for the probability"#);
    sandbox.run("--check m.sk --log loud").exits(2).complains("off, info, debug, trace");
}

#[test]
fn a_method_is_logged_with_its_time_and_its_bounds() {
    let sandbox = Sandbox::with(&[("m.sk", STEP), ("m.pepa", SWITCH)]);
    for (arguments, method, right) in [
        ("m.sk --only soon", "scaling and squaring", 1.0 - (-2.0_f64).exp()),
        ("m.pepa --formula S=?[Up]", "elimination", 0.75),
    ] {
        let run = sandbox.run(&format!("--check {arguments} --log debug")).exits(0);
        let line = Regex::new(&format!(r"{method} took [\d.]+.?s: \[(.+), (.+)\], settled"));
        let found = line.unwrap().captures(&run.err).unwrap_or_else(|| panic!("{}", run.err));
        let [lower, upper] = [1, 2].map(|group| found[group].parse::<f64>().unwrap());
        assert!(lower <= right && right <= upper && upper - lower < 1e-6, "{}", &found[0]);
    }
}

#[test]
fn small_components_wait_for_the_trace_level() {
    let sandbox = Sandbox::with(&[("m.sk", CYCLES)]);
    let tried =
        |level| lines_with(&sandbox.run(&format!("--check m.sk --log {level}")).exits(0), "trying");
    assert_eq!([tried("debug"), tried("trace")], [0, 30]);
}

#[test]
fn every_phase_is_logged() {
    let sandbox = Sandbox::with(&[("m.sk", STEP), ("flood.sk", FLOOD)]);
    for (arguments, words) in [
        ("--check m.sk --minimise", "minimising took"),
        ("--check m.sk --engine statistical --samples 500", "500 runs took"),
        ("--export dot m.sk", "writing 2 states"),
        ("--check flood.sk --max-states 2000 --formula P=?[F<=1<JOB>@s]", "on the fly took"),
    ] {
        sandbox.run(&format!("{arguments} --log info")).complains(words);
    }
}
