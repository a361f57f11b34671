//! The reports for other programs, and the plots.

use serde_json::json;

use crate::STEP;
use crate::sandbox::{Sandbox, each};

const FAILING: &str = "net = s :: busy(1);\nassert never = P<=0 [ F deadlock ];";

#[test]
fn github_annotations_are_escaped_lines() {
    let sandbox = Sandbox::with(&[("50%,a.sk", "net = s :: Nope;"), ("b.sk", FAILING)]);
    let run = sandbox.run("--check --format github .").exits(1);
    let lines: Vec<&str> = run.out.lines().collect();
    assert_eq!(lines.len(), 2, "{lines:?}");
    assert!(lines[0].starts_with(
        "::error file=50%25%2Ca.sk,line=1,endLine=1,col=12,endColumn=16,title=undefined-name::"
    ));
    assert!(lines[1].starts_with("::error file=b.sk,line=2,") && lines[1].contains("%0A"));
}

#[test]
fn sarif_has_rules_places_and_failed_asserts() {
    let sandbox =
        Sandbox::with(&[("é #1.sk", "value A;\nvalue A;"), ("b.sk", FAILING), ("c.sk", STEP)]);
    let log = sandbox.run("--check --format sarif .").exits(1).json();
    assert_eq!(log["version"], "2.1.0");
    let (rules, results) =
        (each(&log["runs"][0]["tool"]["driver"]["rules"], "id"), &log["runs"][0]["results"]);
    assert_eq!(each(results, "ruleId"), ["failed-assert", "duplicate-definition"]);
    assert!(each(results, "ruleId").iter().all(|rule| rules.contains(rule)));
    let place = json!({
        "artifactLocation": { "uri": "%C3%A9%20%231.sk" },
        "region": { "startLine": 2, "startColumn": 7, "endLine": 2, "endColumn": 8 },
    });
    assert_eq!(results[1]["locations"][0]["physicalLocation"], place);
    assert_eq!(results[1]["relatedLocations"][0]["physicalLocation"]["region"]["startLine"], 1);
}

#[test]
fn csv_is_one_table_with_no_live_cell() {
    let model = "net = s :: nil;\nsweep w = value for value in {-1.5}, x in {\"a,b\"};";
    let sandbox = Sandbox::with(&[("=cmd.sk", model), ("bad.sk", "net = ;")]);
    let run = sandbox.run("--check --format csv =cmd.sk bad.sk").exits(1).complains("bad.sk:1:7");
    let heading = "file,name,at value,x,verdict,value,lower,upper,confidence,error";
    assert_eq!(run.out, format!("{heading}\n'=cmd.sk,w,-1.5,\"\"\"a,b\"\"\",,-1.5,-1.5,-1.5,,\n"));
    sandbox.run("--check --format csv =cmd.sk --formula -1+2").prints(",'-1+2,");
}

#[test]
fn a_plot_has_a_curve_for_each_series() {
    let sandbox = Sandbox::with(&[("step.sk", STEP)]);
    sandbox.run("--check step.sk --plot out/plots").exits(0);
    let svg = sandbox.read("out/plots/growth.svg");
    for text in ["\nr = 1\n", "\nr = 2\n", "\nt\n", "\ngrowth\n", "prefers-color-scheme: dark"] {
        assert!(svg.contains(text), "no {text:?} in {svg}");
    }
    assert_eq!(svg.matches("<circle").count(), 6);
}

#[test]
fn awkward_sweeps_are_drawn_and_their_text_stays_text() {
    let model = "net = s :: busy(1);
        sweep tag = 1 for x in {\"<script>&\"}, y in {\"a\", \"b\"};
        sweep tiny = 1e-310 * x for x in {1, 2};
        sweep huge = 1e308 * x for x in {-1.7, 1.7};
        sweep wide = x > 1 for x in {1e-300, 1, 1e300};
        sweep close = 1 + x for x in {1e-15, 2e-15};
        sweep never = R{1}=? [ F ff ] for x in {0};
        sweep none = 1 for x in 1..2 if x > 2;";
    let sandbox = Sandbox::with(&[("a.sk", model)]);
    sandbox.run("--check a.sk --plot .").exits(0);
    for name in ["tag", "tiny", "huge", "wide", "close", "never", "none"] {
        let svg = sandbox.read(&format!("{name}.svg"));
        assert!(
            svg.trim_end().ends_with("</svg>") && !svg.contains("NaN") && !svg.contains("<script"),
            "{svg}"
        );
    }
    assert!(sandbox.read("tag.svg").contains("&lt;script&gt;&amp;"));
}
