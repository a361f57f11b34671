//! Counting interchangeable sites and components, against exploring them one by one.

mod cases;
pub mod generate;

use stoklaim_checker::{Answer, Budget, Coverage, Measures};

use self::generate::Dice;
use crate::support::Model;

const MOST_STATES: usize = 1500;

fn one_by_one(mut model: Model) -> Model {
    model.checker.set_symmetry(false);
    model
}

#[track_caller]
fn assert_agree(counted: &Answer, plain: &Answer, context: &str) {
    let is_same = match (counted.quantity, plain.quantity) {
        (Some(a), Some(b)) => {
            a.lower <= b.upper * (1.0 + 1e-12) && b.lower <= a.upper * (1.0 + 1e-12)
        }
        (a, b) => a == b,
    };
    assert!(
        is_same
            && counted.verdict == plain.verdict
            && counted.error.is_some() == plain.error.is_some(),
        "{counted:?}\nand one by one {plain:?}\nfor {context}"
    );
}

fn assert_same_measures(counted: &mut Model, plain: &mut Model) {
    let rows = |model: &mut Model| {
        let found = model.checker.measures(&Budget::default()).unwrap();
        let Measures { throughputs, populations, utilisations } = found;
        [throughputs, populations, utilisations].concat()
    };
    let (counted_rows, plain_rows) = (rows(counted), rows(plain));
    let names = |rows: &[(String, Answer)]| rows.iter().map(|it| it.0.clone()).collect::<Vec<_>>();
    assert_eq!(names(&counted_rows), names(&plain_rows), "{}", plain.text);
    for ((name, first), (_, second)) in counted_rows.iter().zip(&plain_rows) {
        assert_agree(first, second, &format!("{name} in\n{}", plain.text));
    }
}

/// Compares all that there is to compare. None if the model is too large, and else whether it was
/// reduced.
fn compare(make: impl Fn() -> Model, formulas: &[String]) -> Option<bool> {
    let mut plain = one_by_one(make()).limited(50 * MOST_STATES);
    let mut counted = make().limited(50 * MOST_STATES);
    let budget = Budget::default();
    let full = plain.checker.explore(MOST_STATES, &budget);
    if full.limit.is_some() {
        return None;
    }
    let found = counted.checker.explore(usize::MAX, &budget);
    let codes = [&found, &full].map(|it| it.faults.iter().map(|it| it.code).collect::<Vec<_>>());
    assert_eq!(codes[0].is_empty(), codes[1].is_empty(), "{codes:?} in\n{}", plain.text);
    if full.transitions.is_none() {
        assert!(found.faults[0].trace.is_some(), "{found:?} in\n{}", plain.text);
        return None;
    }
    assert_eq!(
        (found.states, found.transitions),
        (full.states, full.transitions),
        "{}",
        plain.text
    );
    for name in formulas {
        assert_agree(
            &counted.answer(name),
            &plain.answer(name),
            &format!("{name} in\n{}", plain.text),
        );
    }
    assert_same_measures(&mut counted, &mut plain);
    let [first, second] =
        [&mut counted, &mut plain].map(|it| it.checker.coverage(&budget).unwrap());
    assert_eq!(first.never_fires, second.never_fires, "{}", plain.text);
    let lengths =
        |it: &Coverage| it.stuck.iter().map(|it| (it.0, it.1.steps.len())).collect::<Vec<_>>();
    assert_eq!(lengths(&first), lengths(&second), "{}", plain.text);
    Some(counted.checker.reduction().is_some_and(|reduction| reduction.states < full.states))
}

/// `SYMMETRY_SEEDS` asks for more than the usual few.
fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("SYMMETRY_SEEDS").map_or(usual, |count| count.parse().unwrap())
}

#[test]
fn random_nets_have_the_sizes_and_the_answers_of_their_full_chains() {
    let names: Vec<String> = (0..4).map(|index| format!("f{index}")).collect();
    let mut tally = [0, 0];
    for seed in seeds(150) {
        let text = Dice::new(seed).model(names.len());
        if let Some(is_reduced) = compare(|| Model::new(&text), &names) {
            tally[usize::from(is_reduced)] += 1;
        }
    }
    assert!(tally[0] >= 10 && tally[1] >= 40, "{tally:?}");
}

#[test]
fn random_pepa_systems_have_the_sizes_and_the_answers_of_their_full_chains() {
    let formulas = "formula f = P=? [ F<=1 count(A1) >= 2 ]; formula g = R{throughput{a}}=? [ S ];
        formula h = S=? [ A -> P>0.3 [ F<=1 {a} A1 ] ]; formula i = A <- P=? [ F<=1 C1 ];";
    let names = ["f", "g", "h", "i"].map(str::to_owned);
    let mut reduced = 0;
    for seed in seeds(80) {
        let text = Dice::new(seed).pepa();
        reduced += usize::from(compare(|| Model::pepa(&text, formulas), &names) == Some(true));
    }
    assert!(reduced >= 12, "{reduced}");
}
