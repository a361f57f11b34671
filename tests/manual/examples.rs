//! The models in `examples/`, against answers that come from the papers or from arithmetic.

use crate::models::Report;
use crate::{binary, files_in, root};

fn confirm(file: &str, claims: &[(&str, String)]) {
    let only: Vec<_> = claims.iter().flat_map(|(name, _)| ["--only", name]).collect();
    let report = Report::of(&root().join("examples"), file, &only);
    for (name, claim) in claims {
        report.confirm(name, claim).unwrap();
    }
}

#[test]
fn every_example_is_formatted_and_passes_without_a_warning() {
    for file in files_in("examples") {
        for options in [["--check", "--deny-warnings"], ["--fmt", "--dry-run"]] {
            let output = binary(root()).args(options).arg(&file).output().unwrap();
            assert!(
                output.status.success(),
                "{}: {}",
                file.display(),
                String::from_utf8_lossy(&output.stdout)
            );
        }
    }
}

#[test]
fn the_race_gives_the_papers_fractions_in_all_three_settings() {
    let twelfths = [
        ("equal_x", 2),
        ("equal_xi", 4),
        ("equal_xii", 2),
        ("equal_xiii", 4),
        ("stiff_v", 4),
        ("stiff_vi", 8),
        ("fast_x", 3),
        ("fast_xi", 6),
        ("fast_xii", 1),
        ("fast_xiii", 2),
    ];
    confirm(
        "race.sk",
        &twelfths.map(|(name, count)| (name, (f64::from(count) / 12.0).to_string())),
    );
}

#[test]
fn the_election_sends_the_worst_case_number_of_messages() {
    confirm("leader.sk", &[("messages", (4 * 5 / 2).to_string())]);
}

#[test]
fn a_replica_is_down_for_its_share_of_each_cycle() {
    let (running, down): (f64, f64) = (3600.0, 60.0);
    confirm("replicas.sk", &[("down", (down / (running + down)).to_string())]);
}

#[test]
fn the_queues_server_is_up_for_its_share_of_each_cycle() {
    let (working, broken): (f64, f64) = (1.0 / 0.1, 1.0);
    confirm("failing_queue.sk", &[("availability", (working / (working + broken)).to_string())]);
}
