//! The measures, which come from one distribution, against a formula for each.

use stoklaim_checker::{Answer, Budget, LongRun};

use crate::naive::generate::Dice;
use crate::support::{Model, QUEUE, queue_lengths};

fn long_run(model: &mut Model) -> LongRun {
    model.checker.long_run(&Budget::default()).unwrap()
}

fn names(rows: &[(String, Answer)]) -> Vec<&str> {
    rows.iter().map(|(name, _)| name.as_str()).collect()
}

/// The name of a row says how to ask for it. Returns the number of rows that were asked for.
fn assert_rows_are_their_formulas(
    found: &LongRun,
    with_formula: impl Fn(&str) -> Option<Model>,
) -> usize {
    let measures = &found.measures;
    let rewards = |rows: &[(String, Answer)], form: &str| {
        let each = |(name, answer): &(String, Answer)| (form.replace('#', name), answer.clone());
        rows.iter().map(each).collect::<Vec<_>>()
    };
    let mut rows = rewards(&measures.throughputs, "throughput{#}");
    rows.extend(rewards(&measures.populations, "count(#)"));
    rows.extend(rewards(&measures.utilisations, "#"));
    if let Some(deadlock) = &found.deadlock {
        rows.push(("deadlock".into(), deadlock.probability.clone()));
        rows.push(("deadlock & !finished".into(), deadlock.stuck.clone()));
    }
    let mut asked = 0;
    for (reward, answer) in rows {
        let Some(mut model) = with_formula(&format!("formula row = R{{{reward}}}=? [ S ];")) else {
            continue;
        };
        let (found, plain) = (answer.quantity.unwrap(), model.answer("row").quantity.unwrap());
        let agrees = found.lower <= plain.upper && plain.lower <= found.upper;
        assert!(agrees && answer.error.is_none(), "{answer:?}, not {plain:?}, in\n{}", model.text);
        asked += 1;
    }
    asked
}

#[test]
fn a_net_has_rows_for_all_sites_for_each_and_for_each_value() {
    let text = "value JOB; rate take = 2; rate rest = 5;
        process Idle = (in(JOB, !n)@q, take).Busy(n);
        process Busy(!n) = (out(JOB, 3 - n)@q, n).busy(rest).Idle;
        net = a :: Idle || b :: Idle || q :: <JOB, 1>;";
    let found = long_run(&mut Model::new(text));
    assert_eq!(
        names(&found.measures.populations),
        [
            "Busy@_",
            "Busy@a",
            "Busy(1)@a",
            "Busy(2)@a",
            "Busy@b",
            "Busy(1)@b",
            "Busy(2)@b",
            "Idle@_",
            "Idle@a",
            "Idle@b",
            "<JOB, _>@q",
            "<JOB, 1>@q",
            "<JOB, 2>@q"
        ]
    );
    assert_eq!(
        names(&found.measures.throughputs)[..4],
        ["take", "rest", "_: busy(rest)", "a: busy(rest)"]
    );
    assert_eq!(found.deadlock, None);
    let asked =
        assert_rows_are_their_formulas(&found, |row| Model::try_new(&format!("{text}{row}")).ok());
    assert_eq!(asked, 42);
}

#[test]
fn deadlocks_of_several_kinds_are_weighed_by_their_chances() {
    let pepa =
        "P = (a, 1).Q + (end, 0.1).D + (wait, 0.3).W; Q = (b, 2).P + (loop, 0.05).L; D = Stop;
                W = (never, 1).P; L = (c, 1).M; M = (d, 3).L; P[3] <never> D";
    let found = long_run(&mut Model::pepa(pepa, ""));
    assert_eq!(assert_rows_are_their_formulas(&found, |row| Some(Model::pepa(pepa, row))), 21);
    let run = found.deadlock.unwrap().trace.unwrap();
    assert!(run.steps.len() == 3 && run.steps[2].state.to_string().contains('W'), "{run:?}");
}

#[test]
fn random_nets_have_the_measures_that_formulas_give() {
    let mut asked = 0;
    for seed in 0..60 {
        let text = Dice::new(seed).source(seed % 3 == 0).to_string();
        let mut model = Model::new(&text).limited(300);
        let Ok(mut found) = model.checker.long_run(&Budget::default()) else { continue };
        // In a formula, a `_` that stands for data would match a symbol too, and a process would
        // match its closures, which have rows of their own.
        let is_exact = |(name, _): &(String, Answer)| {
            let has_code = name.rfind('Q').is_some_and(|at| at > 0);
            !has_code && !name.replace("@_", "").replace("_:", "").contains(['_', '*'])
        };
        let measures = &mut found.measures;
        for rows in
            [&mut measures.throughputs, &mut measures.populations, &mut measures.utilisations]
        {
            rows.retain(is_exact);
            rows.truncate(4);
        }
        asked += assert_rows_are_their_formulas(&found, |row| {
            Model::try_new(&format!("{text}{row}")).ok()
        });
    }
    assert!(asked > 100, "{asked}");
}

#[test]
fn a_measure_of_a_rare_state_has_all_its_digits() {
    let counter =
        "process C(!n) = (if n < 12 then busy(1e-3).C(n + 1)) + (if n > 0 then busy(9).C(n - 1));";
    let text = format!("{QUEUE}{counter}")
        .replace("Source | Server", "Source | Server | C(0)")
        .replace("K = 3", "K = 200");
    let found = long_run(&mut Model::new(&text));
    let (_, last) = found.measures.utilisations.iter().find(|(name, _)| name == "C(12)@q").unwrap();
    let (bounds, truth) = (last.quantity.unwrap(), queue_lengths(12, 1e-3, 9.0)[12]);
    assert!(last.error.is_none() && (bounds.value / truth - 1.0).abs() < 1e-6, "{last:?} {truth}");
}
