//! Estimates against the numeric engine.

use stoklaim_checker::{Budget, Engine, Settings, can_estimate};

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
        "P=? [ !Q(2)@s U {serve} tt ]",
        "P=? [ !Q(3)@s U>=0.5 {serve} Q(0)@s ]",
        "R{size / 2}=? [ F Q(2)@s ]",
    ];
    assert_coverage(&formulas);
}

#[test]
fn so_do_the_intervals_of_the_long_run() {
    assert_coverage(&["S=? [ Q(0)@s ]", "R{count(Q(1)@s)}=? [ after {arrive} ]"]);
}

fn assert_coverage(formulas: &[&str]) {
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
        ("R{size}=? [ max tt ]", "may miss the state"),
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

#[test]
fn only_an_interval_with_no_guarantee_is_approximate() {
    let cases = [
        ("P=? [ F<=1 Q(2)@s ]", false),
        ("P=? [ !Q(2)@s U {serve} tt ]", false),
        ("R{Q(1)@s}=? [ C<=1 ]", false),
        ("R{size}=? [ I=1 ]", true),
        ("R{size}=? [ F Q(3)@s ]", true),
        ("S=? [ Q(0)@s ]", true),
        ("with arrive = 1 { S=? [ Q(0)@s ] } > 0.1", true),
    ];
    for (formula, is_approximate) in cases {
        let mut model = Model::new(&format!("{QUEUE} formula f = {formula};"));
        assert!(
            can_estimate(&model.program, model.id("f")) && !model.outcome("f").is_approximate()
        );
        let outcome = estimating(model, 0.99, 300, 1).outcome("f");
        assert_eq!(outcome.is_approximate(), is_approximate, "{formula}");
    }
}

/// It stops, or turns one of two wheels for ever.
const FATES: &str =
    "process Start = busy(1).Stop + busy(2).A + busy(1).C; process Stop = (in(0)@s, 1);
    process A = busy(1).B; process B = busy(3).A; process C = busy(5).C; net = s :: Start;";

#[test]
fn the_long_run_weighs_every_end_that_a_system_may_come_to() {
    let text = format!("{FATES} formula f = R{{A@s + 2 * Stop@s}}=? [ S ];");
    let misses = (0..20).filter(|&seed| {
        let found = estimating(Model::new(&text), 0.9, 1000, seed).answer("f").quantity.unwrap();
        assert!(found.upper - found.lower < 1.0, "{found:?}");
        !(found.lower..=found.upper).contains(&(0.5 * 0.75 + 2.0 * 0.25))
    });
    assert!(misses.count() <= 6);
}

#[test]
fn a_run_that_ends_decides_a_query_with_no_time_bound() {
    let text = "process Try = busy(1).Won + busy(3).Lost + busy(9).Try; process Won = nil; process Lost = nil;
        net = s :: Try; formula won = P=? [ F Won@s ]; formula safe = P=? [ G !Lost@s ];
        formula time = R{1}=? [ F Won@s ];";
    let mut model = estimating(Model::new(text), 0.999, 4000, 1);
    for name in ["won", "safe"] {
        let found = model.answer(name).quantity.unwrap();
        assert!(found.lower < 0.25 && 0.25 < found.upper && found.upper < 0.3, "{found:?}");
    }
    let time = model.answer("time");
    assert!(time.quantity.unwrap().lower == f64::INFINITY && time.error.is_none(), "{time:?}");
}

#[test]
fn runs_that_all_take_one_path_still_differ_in_their_times() {
    let text = "process A = busy(1).B; process B = busy(2).A; net = s :: A;
        formula time = R{1}=? [ F B@s ]; formula share = R{count(A@s)}=? [ S ];";
    let mut model = estimating(Model::new(text), 0.999, 2000, 1);
    for (name, right) in [("time", 1.0), ("share", 2.0 / 3.0)] {
        let found = model.answer(name).quantity.unwrap();
        assert!(
            found.lower < right && right < found.upper && found.upper < 1.2 * right,
            "{found:?}"
        );
    }
}

#[test]
fn a_long_run_that_never_sees_a_change_decides_nothing() {
    let text =
        "process A = busy(1).A + busy(1e-9).B; process B = busy(1).B + busy(2e-9).A; net = s :: A;
        assert seldom = S<0.3 [ B@s ];";
    let answer = estimating(Model::new(text), 0.99, 1000, 1).answer("seldom");
    assert!(answer.verdict.is_none() && answer.error.is_some(), "{answer:?}");
}

#[test]
fn runs_that_never_end_or_never_settle_give_no_estimate() {
    let text = "value J; process P = (out(J)@s, 1).P; net = s :: P;
        formula never = P=? [ F <0>@s ]; formula mean = R{count(<J>@s)}=? [ S ];";
    let mut model = estimating(Model::new(text), 0.99, 10, 1);
    model.expect_error("never", "needs runs that end");
    let mean = model.answer("mean");
    assert!(
        mean.quantity.unwrap().upper.is_infinite() && mean.error.unwrap().contains("not settled")
    );
    let measures = model.checker.long_run_by_engine(&Budget::default()).unwrap().measures;
    let (_, tuples) = measures.populations.iter().find(|(name, _)| name == "<J>@s").unwrap();
    assert!(tuples.error.as_ref().unwrap().contains("not settled"));
}

#[test]
fn simulated_measures_have_the_rows_of_the_numeric_ones_and_cover_them() {
    let lamps = "rate up = 1; process Off = busy(up).On; process On = busy(2).Off;
        net = for k in 1..33 { lamp[k] :: Off };";
    let pepa = Model::pepa(
        "W = (get, 1).B; B = (put, 2).W; F = (get, T).U; U = (put, T).F; W[3] <get, put> F[2]",
        "",
    );
    let (mut compared, mut missed) = (0, 0);
    for mut model in [Model::new(QUEUE), Model::new(FATES), Model::new(lamps), pepa] {
        let budget = Budget::default();
        let exact = model.checker.long_run(&budget).unwrap();
        let estimated =
            estimating(model, 0.95, 1000, 1).checker.long_run_by_engine(&budget).unwrap();
        let [exact, estimated] = [exact, estimated].map(|it| {
            let ends = it.deadlock.into_iter().flat_map(|it| [it.probability, it.stuck]);
            let rows = [it.measures.throughputs, it.measures.populations, it.measures.utilisations];
            let rows = rows.concat().into_iter().chain(ends.map(|it| ("deadlock".to_owned(), it)));
            // Simulation may not see what happens only at the start.
            rows.filter(|(_, answer)| answer.quantity.unwrap().value > 0.0).collect::<Vec<_>>()
        });
        assert_eq!(exact.len(), estimated.len(), "{exact:?}\n{estimated:?}");
        for ((name, exact), (same_name, estimate)) in exact.iter().zip(&estimated) {
            assert!(name == same_name && estimate.error.is_none(), "{name}: {estimate:?}");
            let (exact, found) = (exact.quantity.unwrap(), estimate.quantity.unwrap());
            assert!(found.upper - found.lower < exact.value.max(0.3), "{name}: {found:?}");
            compared += 1;
            missed += usize::from(exact.upper < found.lower || found.upper < exact.lower);
        }
    }
    assert!(compared > 200 && 10 * missed < compared, "{missed} of {compared}");
}
