//! `--sensitivity`, `--export csv`, and sweeps with several series.

use crate::sandbox::{Sandbox, assert_holds, assert_value, each};

/// `up` is `mend / (fail + mend)`.
const MACHINE: &str = "\
rate fail = 1;
rate mend = 3;
process Up = busy(fail).Down;
process Down = busy(mend).Up;
net = s :: Up;
formula up = S=? [ Up@s ] * mend;
formula works = Up@s;
formula wait = R{1}=? [ F Down@s ];
formula hardy = with fail = 0.5 { wait };
sweep both = up, wait for fail in {1, 2};
";

fn sandbox() -> Sandbox {
    Sandbox::with(&[("m.sk", MACHINE)])
}

#[test]
fn rates_are_ranked_in_every_format() {
    let sandbox = sandbox();
    let results =
        &sandbox.run("--check m.sk --sensitivity --format json").exits(0).report()["results"];
    let ranking = &results[0]["sensitivities"];
    assert_eq!(each(ranking, "name"), ["mend", "fail"]);
    let up = |fail: f64, mend: f64| mend * mend / (fail + mend);
    assert_holds(&ranking[0], 100.0 * (up(1.0, 3.03) / up(1.0, 3.0) - 1.0));
    assert_holds(&ranking[1], 100.0 * (up(1.01, 3.0) / up(1.0, 3.0) - 1.0));
    assert!(results[1]["sensitivities"].is_null());

    let arguments = "--check m.sk --sensitivity --only wait";
    sandbox.run(arguments).exits(0).prints("fail      -0.99%");
    sandbox
        .run(&format!("{arguments} --format csv"))
        .prints("\"sensitivity(wait, fail)\",,-0.990099");
    assert!(!sandbox.run("--check m.sk --format json").out.contains("sensitivit"));
}

#[test]
fn estimates_are_not_ranked() {
    sandbox()
        .run("--check m.sk --sensitivity --engine statistical")
        .exits(2)
        .complains("needs the numeric engine");
}

#[test]
fn series_are_the_first_variable_of_a_sweep() {
    let sandbox = sandbox();
    let report = sandbox.run("--check m.sk --only both --format json --plot out").exits(0).report();
    let points = report["results"][0]["points"].as_array().unwrap();
    let expected = [("up", 1, 2.25), ("up", 2, 1.8), ("wait", 1, 1.0), ("wait", 2, 0.5)];
    assert_eq!(points.len(), expected.len());
    for (point, (series, fail, right)) in points.iter().zip(expected) {
        assert_eq!(point["at"], serde_json::json!({ "series": series, "fail": fail }));
        assert_value(point, right);
    }
    assert!(sandbox.read("out/both.svg").contains("wait"));
}

#[test]
fn every_state_has_a_row_of_values() {
    let run = sandbox().run("--export csv m.sk").exits(0);
    let mut rows = csv::Reader::from_reader(run.out.as_bytes());
    let heading = ["state number", "state", "up", "works", "wait", "hardy", "long-run probability"];
    assert_eq!(rows.headers().unwrap(), &heading[..]);
    let rows: Vec<_> = rows.records().map(Result::unwrap).collect();
    let expected = [
        ["0", "s :: Up", "2.25", "true", "1", "2", "0.75"],
        ["1", "s :: Down", "2.25", "false", "0", "", "0.25"],
    ];
    assert_eq!(rows, expected.map(|row| csv::StringRecord::from(&row[..])));
}

#[test]
fn a_cell_that_is_not_known_says_so() {
    let model = "net = s :: (out(1)@s, 0.1) + (out(2)@s, 0.1); formula tie = P>0.5 [ F <1>@s ];";
    Sandbox::with(&[("m.sk", model)]).run("--export csv m.sk").exits(3).prints("undecided");
}

#[test]
fn a_search_with_no_query_heeds_the_time_limit() {
    let model = "net = s :: nil;
        formula f = find x in 1..100000 { (find y in 1..1000000 { y >= 1000000 }) < x };";
    Sandbox::with(&[("m.sk", model)])
        .run("--check m.sk --timeout 0.5")
        .exits(3)
        .prints("time limit");
}
