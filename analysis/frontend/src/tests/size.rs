//! Long models are ordinary: they need no deep recursion, which the small stack of a test thread
//! would show.

use super::{analyse, program};
use crate::Code;

const LONG: usize = 5_000;

fn joined(separator: &str, part: impl Fn(usize) -> String) -> String {
    (0..LONG).map(part).collect::<Vec<_>>().join(separator)
}

#[test]
fn long_sequences_and_sums() {
    let sequence = joined(".", |k| format!("(in(!x{k})@self, 1)"));
    let sum = joined(" + ", |k| format!("busy({k}).A"));
    let program = program(&format!("process A = {sequence}.busy(x0); process B = {sum};"));
    assert_eq!(program.system.processes[0].body.variables.len(), LONG);
}

#[test]
fn every_definition_on_a_long_cycle_is_reported() {
    let (_, analysis) = analyse(&joined("\n", |k| format!("process P{k} = P{};", (k + 1) % LONG)));
    assert_eq!(
        analysis.diagnostics.iter().filter(|it| it.code == Code::UnguardedRecursion).count(),
        LONG
    );
    assert!(analysis.diagnostics[0].message.ends_with("P0 → P1 → … → P0"));
}

#[test]
fn a_sort_travels_along_a_long_chain_of_calls() {
    let calls = joined("\n", |k| {
        format!("process P{k}(!x) = busy(c{k}).P{}(x); const c{k} = c{} + 1;", k + 1, k + 1)
    });
    let program =
        program(&format!("{calls} const c{LONG} = 1; process P{LONG}(!x) = (out(1)@x, 1);"));
    assert_eq!(
        program.system.processes[0].body.variables[0].sort,
        Some(stoklaim_model::Sort::Locality)
    );
}

/// Each of these takes a million steps. The checker evaluates the ones that the model needs.
#[test]
fn costly_constants_are_evaluated_only_so_far() {
    let rates: String =
        (0..60).map(|k| format!("rate r{k} = sum k in 1..999999 {{ -k }};")).collect();
    let (_, analysis) = analyse(&format!("{rates} rate cheap = -1;"));
    let reported = analysis.diagnostics.iter().map(|it| it.message.split('`').nth(1).unwrap());
    let reported: Vec<_> = reported.collect();
    assert!(reported.len() <= 3 && reported.contains(&"cheap"), "{reported:?}");
}
