//! Nets of many sites: what is reduced, what is not, and estimates with no guarantee.

use serde_json::json;

use crate::sandbox::{Sandbox, assert_value, each};

const LAMPS: &str = "const N = 4;
process Off = busy(1).On;
process On = busy(2).Off;
net = for k in 1..N { lamp[k] :: Off };
formula lit = R{count(On@_)}=? [ S ];
";

fn lamps() -> Sandbox {
    Sandbox::with(&[("m.sk", LAMPS)])
}

#[test]
fn the_report_has_the_full_size_and_the_reduced_one() {
    let sandbox = lamps();
    let run = sandbox.run("--check m.sk").exits(0).prints("16 states, 64 transitions");
    run.prints("reduced to 5 states: 4 sites of `lamp` are interchangeable");
    let report = sandbox.run("--check m.sk --format json").report();
    let size = |chain: &str| [&report[chain]["states"], &report[chain]["transitions"]];
    assert_eq!([size("model"), size("reduced")], [[16, 64], [5, 8]]);
    assert_eq!(report["reduced"]["interchangeable"], json!(["4 sites of `lamp`"]));
    let plain = sandbox.run("--check m.sk --no-symmetry --format json").report();
    assert!(plain.get("reduced").is_none() && plain["model"]["states"] == 16);
    assert_value(&plain["results"][0], 4.0 / 3.0);
}

#[test]
fn a_size_past_counting_is_null_and_no_failure() {
    let sandbox = lamps();
    sandbox.run("--check m.sk --const N=300").exits(0).prints("about 2.0e90 states");
    let report = sandbox.run("--check m.sk --const N=300 --format json").exits(0).report();
    assert!(report["model"].is_null() && report["reduced"]["states"] == 301);
    assert_value(&report["results"][0], 100.0);
}

#[test]
fn minimising_reports_its_size_too() {
    let sandbox = lamps();
    let report = sandbox.run("--check m.sk --minimise --no-symmetry --format json").report();
    assert_eq!([&report["model"]["states"], &report["reduced"]["states"]], [16, 5]);
    sandbox.run("--check m.sk --minimise").prints("no formula needed more than 5 states");
}

#[test]
fn a_chain_that_is_too_large_gets_one_warning_at_what_keeps_its_sites_apart() {
    let model = LAMPS.replace("lamp[k] :: Off", "lamp[k] :: Dim(k)")
        + "process Dim(!id) = busy(id).Off;\nsweep sizes = lit for N in {12, 13};";
    let sandbox = Sandbox::with(&[("m.sk", &model)]);
    let report =
        sandbox.run("--check m.sk --const N=12 --max-states 99 --format json").exits(3).report();
    assert_eq!(each(&report["diagnostics"], "code"), ["state-explosion"]);
    let warning = &report["diagnostics"][0];
    assert_eq!([&warning["line"], &warning["column"]], [6, 25]);
    assert!(warning["message"].as_str().unwrap().ends_with("takes a rate from their index"));
    assert!(warning["help"].as_str().unwrap().starts_with("if the sites are meant to be alike"));
}

#[test]
fn an_interval_with_no_guarantee_says_so_in_every_format() {
    let model = format!(
        "{LAMPS} formula soon = P=? [ F<=1 On@lamp[1] ];
        sweep later = R{{count(On@_)}}=? [ I=t ] for t in 1..2;"
    );
    let sandbox = Sandbox::with(&[("m.sk", &model)]);
    let run = |more: &str| {
        sandbox.run(&format!("--check m.sk --engine statistical --samples 500 {more}")).exits(0)
    };
    let report = run("--measures --format json").report();
    let [lit, soon, later] = [0, 1, 2].map(|index| &report["results"][index]);
    let measure = &report["measures"]["populations"][0];
    let flags = [lit, soon, &later["points"][1], measure].map(|answer| &answer["approximate"]);
    assert_eq!(flags, [true, false, true, true]);
    let text = run("--plot plots").out;
    assert_eq!(text.matches("(approximate estimate, 99% confidence)").count(), 3, "{text}");
    assert!(sandbox.read("plots/later.svg").contains("approximate"));
    run("--only lit --format github").prints("approximate estimate");
    let table = run("--format csv").out;
    let last: Vec<_> = table.lines().filter_map(|line| line.rsplit(',').next()).collect();
    assert_eq!(last, ["approximate", "true", "false", "true", "true"]);
    assert!(!run("--only soon --format csv").out.contains("approximate"));
}
