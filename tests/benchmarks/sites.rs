//! What many sites cost, counted or simulated: `cargo bench --bench sites`. Fails if a target is
//! missed.

use std::path::Path;
use std::process::{Command, ExitCode};
use std::time::Instant;

use serde_json::Value;

const BINARY: &str = env!("CARGO_BIN_EXE_stoklaim-lsp");
const ROUNDS: usize = 7;
/// The steps of one simulated run, roughly, and twice that.
const RUN_LENGTHS: [f64; 2] = [40_000.0, 80_000.0];

fn main() -> ExitCode {
    println!("{:<50}{:>10}{:>10}{:>8}{:>8}", "", "base", "this", "ratio", "target");
    let against_twin = |name: &str| {
        let (by_hand, known) = check(&format!("sites/{name}_by_hand.sk"));
        // The check fails if it needs more memory.
        let (counted, found) = check(&format!("sites/{name}.sk --max-memory 1G"));
        assert_eq!(found.len(), known.len());
        assert!(found.iter().zip(&known).all(|(a, b)| (a / b - 1.0).abs() < 2e-6), "{name}");
        (by_hand, counted)
    };
    let without_symmetry =
        |model: &str| (check(&format!("{model} --no-symmetry")).0, check(model).0);
    let met = [
        report("farm, against its twin counted by hand, s", 5.0, || against_twin("farm")),
        report("clients, against its twin, s", 5.0, || against_twin("clients")),
        report("a ring of 6, against --no-symmetry, s", 1.03, || {
            without_symmetry("design/ring.sk --only one")
        }),
        report("a step on 10,000 sites, against one on 100, µs", 3.0, || {
            (step(100), step(10_000))
        }),
    ];
    if met.contains(&false) { ExitCode::FAILURE } else { ExitCode::SUCCESS }
}

/// The seconds that a check takes, and its values.
fn check(arguments: &str) -> (f64, Vec<f64>) {
    let mut command = Command::new(BINARY);
    command.current_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/benchmarks"));
    command.args(["--check", "--format", "json"]).args(arguments.split(' '));
    let start = Instant::now();
    let output = command.output().unwrap();
    let seconds = start.elapsed().as_secs_f64();
    assert!(output.status.success(), "{arguments}");
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    let results = report["files"][0]["results"].as_array().unwrap();
    (seconds, results.iter().map(|result| result["value"].as_f64().unwrap()).collect())
}

/// The microseconds of a simulated step, from the difference between long and short runs. That
/// leaves out what it takes to set the net up.
fn step(sites: u32) -> f64 {
    const RUNS: f64 = 64.0;
    let [short, long] = RUN_LENGTHS.map(|length| {
        let horizon = length / f64::from(sites);
        let (seconds, values) = check(&format!(
            "sites/ring.sk --engine statistical --samples {RUNS} --threads 1 --const N={sites} \
             --const horizon={horizon}"
        ));
        // A site stays busy for 1 on average, and takes two steps for each job.
        (seconds, RUNS * 2.0 * values[0])
    });
    1e6 * (long.0 - short.0) / (long.1 - short.1)
}

/// Shows the round with the median ratio, and returns whether that meets the target.
fn report(name: &str, target: f64, round: impl Fn() -> (f64, f64)) -> bool {
    let mut rounds: Vec<_> = (0..ROUNDS).map(|_| round()).collect();
    rounds.sort_by(|a, b| (a.1 / a.0).total_cmp(&(b.1 / b.0)));
    let (base, this) = rounds[ROUNDS / 2];
    println!("{name:<50}{base:>10.3}{this:>10.3}{:>8.2}{target:>8}", this / base);
    this / base <= target
}
