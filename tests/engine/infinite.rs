//! Chains with no end, and what can still be answered.

use stoklaim_checker::{Budget, Limit};

use crate::support::{Model, poisson_tail};

const FLOOD: &str = "value JOB; process Flood = (out(JOB)@q, 2).Flood; net = q :: Flood;";

fn flood(formulas: &str) -> Model {
    Model::new(&format!("{FLOOD}\n{formulas}")).limited(2000)
}

#[test]
fn time_bounded_formulas_get_their_full_precision() {
    let mut model = flood(
        "formula reach = P=? [ F<=3 count(<JOB>@q) >= 10 ]; formula tiny = P=? [ F<=1 count(<JOB>@q) >= 60 ];
        formula instant = P=? [ F=3 count(<JOB>@q) >= 10 ]; formula always = P=? [ G[1, 3] count(<JOB>@q) != 0 ];
        formula mean = R{count(<JOB>@q) % 2 == 1}=? [ I=1 ]; formula time = R{1}=? [ F count(<JOB>@q) == 5 ];
        formula next = P=? [ X<=1 tt ];",
    );
    model.expect("reach", poisson_tail(6.0, 10));
    model.expect("tiny", poisson_tail(2.0, 60));
    model.expect("instant", poisson_tail(6.0, 10));
    model.expect("always", poisson_tail(2.0, 1));
    model.expect("mean", (1.0 - (-4f64).exp()) / 2.0);
    model.expect("time", 2.5);
    model.expect("next", poisson_tail(2.0, 1));
}

#[test]
fn a_changed_net_may_be_infinite() {
    let mut model = Model::new(
        "value JOB; process Flood = (out(JOB)@q, 2).Flood; net = q :: nil;
        formula yes = Flood@q <- P>0.5 [ F<=1 count(<JOB>@q) >= 2 ]; formula no = Flood@q <- P>0.6 [ F<=1 count(<JOB>@q) >= 2 ];",
    )
    .limited(2000);
    model.expect_verdict("yes", true);
    model.expect_verdict("no", false);
}

#[test]
fn the_explored_part_bounds_what_it_cannot_settle() {
    // The walk drifts away, and returns to 0 with probability 1/2.
    let mut model = Model::new(
        "process Walk(!n) = busy(2).Walk(n + 1) + if n > 0 then busy(1).Walk(n - 1); net = s :: Walk(1);
        formula likely = P>0.4 [ F Walk(0)@s ]; formula unknown = P>0.6 [ F Walk(0)@s ]; formula mean = S=? [ Walk(0)@s ];",
    )
    .limited(500);
    let likely = model.answer("likely");
    let bounds = likely.quantity.unwrap();
    assert!(
        likely.verdict == Some(true)
            && (0.499999..=0.5).contains(&bounds.lower)
            && bounds.upper == 1.0,
        "{likely:?}"
    );
    assert_eq!(model.answer("unknown").verdict, None);
    assert_eq!(model.outcome("mean").limit, Some(Limit::States(500)));
    assert!(model.answer("mean").error.unwrap().contains("more than 500 states"));
}

#[test]
fn an_unbounded_reward_is_never_passed_off_as_precise() {
    let answer = flood("formula f = R{count(<JOB>@q)}=? [ I=1 ];").answer("f");
    let bounds = answer.quantity.unwrap();
    assert!(
        answer.error.is_some()
            && (1.999..=2.0).contains(&bounds.lower)
            && bounds.upper == f64::INFINITY,
        "{answer:?}"
    );
}

#[test]
fn a_precise_value_does_not_end_the_search_for_a_verdict_on_the_graph() {
    // The likely states give both values in full, but whether the far end is reached shows only in
    // the whole chain.
    let mut model = Model::new(
        "process Up(!n) = if n < 70000 then busy(1).Up(n + 1) + busy(1).nil; net = s :: Up(0);
        formula ends = P>=1 [ F deadlock ]; formula far = P>0 [ F Up(70000)@s ];",
    );
    model.expect_verdict("ends", true);
    Model::new(&model.text).expect_verdict("far", true);
}

#[test]
fn states_that_grow_without_end_do_not_hold_up_an_answer() {
    let mut model = Model::new(
        "process Make = (newloc(!u), 2).Make; net = s :: Make; formula f = P=? [ F<=1 count(nil@_) > 3 ];",
    );
    assert!(model.checker.explore(10_000, &Budget::default()).states < 5000);
    model.expect("f", poisson_tail(2.0, 3));
}

#[test]
fn a_reward_that_overflows_in_far_states_keeps_its_lower_bound() {
    let right = (20.0 * (1.0 - (-2f64).exp())).exp();
    for states in [500, 6000] {
        let mut model = Model::new(
            "calculus stoccs; process A = (tau, 20).(A | J); process J = (tau, 1).nil; system = A;
            formula moment = R{pow(2, count(J))}=? [ I=2 ];",
        )
        .limited(states);
        let bounds = model.answer("moment").quantity.unwrap();
        assert!(0.99999 * right < bounds.lower && bounds.lower <= right, "{bounds:?}");
        assert_eq!(bounds.upper, f64::INFINITY);
    }
}

#[test]
fn the_part_that_is_explored_follows_the_probability() {
    // Three counters drift away together, so nearly all states within their distance are unlikely.
    let mut model = Model::new(
        "process Drift(x, y, z) = busy(40).Drift(x + 1, y, z) + busy(40).Drift(x, y + 1, z)
            + if x + y < 1e9 then busy(0.5).Drift(x, y, z + 1);
        net = s :: Drift(0, 0, 0);
        formula late = P=? [ F<=2 (Drift(!x, _, _)@s -> x >= 90) ];",
    )
    .limited(200_000);
    model.expect("late", poisson_tail(80.0, 90));
}
