//! `--shard`.

use crate::sandbox::Sandbox;
use crate::{STEP, SWITCH};

const QUEUE: &str = "\
const K = 3;
rate serve = 3;
process Q(!n) = (if n < K then busy(2).Q(n + 1)) + (if n > 0 then busy(serve).Q(n - 1));
net = s :: Q(0);
formula full = S=? [ Q(K)@s ];
sweep both = full, R{1}=? [ F Q(K)@s ] for K in 1..3, serve in {1, 2.5};
sweep needs = find serve in [1, 99] { full < 0.05 } for K in 2..3;
";

fn sandbox() -> Sandbox {
    Sandbox::with(&[("step.sk", STEP), ("queue.sk", QUEUE), ("switch.pepa", SWITCH)])
}

/// The heading, and the other lines in order of their text.
fn table(sandbox: &Sandbox, arguments: &str) -> (String, Vec<String>) {
    let run = sandbox.run(&format!("--check --format csv {arguments}")).exits(0);
    let mut lines = run.out.lines().map(String::from);
    let heading = lines.next().unwrap();
    let mut rows: Vec<String> = lines.collect();
    rows.sort();
    (heading, rows)
}

#[test]
fn the_rows_of_the_shards_are_those_of_the_whole() {
    let sandbox = sandbox();
    for options in [". --measures --sensitivity", "step.sk --engine statistical --samples 2000"] {
        let (heading, whole) = table(&sandbox, options);
        for count in [1, 3, 7] {
            let mut together = Vec::new();
            for own in 1..=count {
                let (own_heading, rows) =
                    table(&sandbox, &format!("{options} --shard {own}/{count}"));
                assert_eq!(own_heading, heading);
                assert!(!rows.is_empty());
                together.extend(rows);
            }
            together.sort();
            assert_eq!(together, whole, "{count} shards of {options}");
        }
    }
}

#[test]
fn a_shard_with_no_work_has_only_the_heading() {
    assert_eq!(table(&sandbox(), "step.sk --shard 50/50").1, [""; 0]);
}

#[test]
fn a_share_that_cannot_be_is_refused() {
    let sandbox = sandbox();
    for share in ["0/2", "3/2", "1", "1/0", "a/b"] {
        sandbox.run(&format!("--check step.sk --shard {share}")).exits(2).complains("K/N");
    }
    sandbox.run("--check step.sk --shard 1/2 --plot out").exits(2).complains("--plot");
}
