//! Estimates against the numeric engine.

use stoklaim_checker::{Engine, Settings, can_estimate};

use crate::support::{Model, poisson_tail};

const QUEUE: &str = "rate arrive = 2; rate serve = 3;
    process Q(!n) = if n < 3 then busy(arrive).Q(n + 1) + if n > 0 then busy(serve).Q(n - 1); net = s :: Q(0);
    formula size = sum k in 1..3 { k * count(Q(k)@s) };";

fn estimating(model: Model, confidence: f64, samples: u64, seed: u64) -> Model {
    model.with(Settings {
        engine: Engine::Statistical { confidence, samples, seed },
        ..Settings::default()
    })
}

#[test]
fn intervals_cover_the_numeric_value_as_often_as_they_claim() {
    let formulas = [
        "P=? [ F<=1 Q(2)@s ]",
        "P=? [ !Q(3)@s U[0.5, 1] Q(1)@s ]",
        "P=? [ {arrive} F[0.2, 1] {serve} Q(0)@s ]",
        "P=? [ G[0.5, 1] !Q(0)@s ]",
        "R{Q(0)@s}=? [ C<=1 ]",
        "R{size}=? [ I=1 ]",
        "P=? [ X<=0.3 tt ] - P=? [ F=1 Q(1)@s ]",
    ];
    for formula in formulas {
        let mut model = Model::new(&format!("{QUEUE} formula f = {formula};"));
        let (truth, mut misses) = (model.answer("f").quantity.unwrap().value, 0);
        for seed in 0..40 {
            model = estimating(model, 0.9, 300, seed);
            let answer = model.answer("f");
            let found = answer.quantity.unwrap();
            assert!(
                answer.confidence == Some(0.9)
                    && answer.error.is_none()
                    && found.upper - found.lower < 0.3,
                "{formula}: {answer:?}"
            );
            misses += usize::from(!(found.lower..=found.upper).contains(&truth));
        }
        // At the stated 10 %, more than 10 misses in 40 have a chance of 0.15 %.
        assert!(misses <= 10, "{formula} missed {misses} times");
    }
}

#[test]
fn an_infinite_model_is_estimated_alike_on_any_number_of_threads() {
    let text =
        "process Up(!n) = busy(2).Up(n + 1); net = s :: Up(0); formula f = P=? [ F<=3 Up(7)@s ];";
    let estimate = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| estimating(Model::new(text), 0.999, 3000, 1).answer("f").quantity.unwrap())
    };
    let found = estimate(1);
    assert_eq!(found, estimate(3));
    assert!((found.lower..found.upper).contains(&poisson_tail(6.0, 7)));
}

#[test]
fn a_sequential_test_stops_early_and_admits_a_tie() {
    let text = format!(
        "{QUEUE} assert clear = P>0.5 [ X<=1 tt ]; assert tie = P>(1 - exp(-2)) [ X<=1 tt ]; assert never = P<=0 [ F<=1 ff ];"
    );
    estimating(Model::new(&text), 0.99, 1_000_000_000_000, 1).expect_verdict("clear", true);
    let mut model = estimating(Model::new(&text), 0.99, 2000, 1);
    for name in ["tie", "never"] {
        let answer = model.answer(name);
        assert!(answer.verdict.is_none() && answer.error.is_some(), "{answer:?}");
    }
}

#[test]
fn what_it_cannot_do_is_refused() {
    let cases = [
        ("S=? [ Q(0)@s ]", "time bound"),
        ("P=? [ F Q(3)@s ]", "time bound"),
        ("P=? [ F<=1 P>0.5 [ F<=1 Q(3)@s ] ]", "inside another"),
    ];
    for (formula, reason) in cases {
        let mut model =
            estimating(Model::new(&format!("{QUEUE} formula f = {formula};")), 0.99, 100, 1);
        let answer = model.answer("f");
        assert!(answer.quantity.is_none() && answer.error.unwrap().contains(reason));
        assert!(!can_estimate(&model.program, model.id("f")));
    }
}
