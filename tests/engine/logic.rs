//! The corners of MoSL+, against closed forms.

use stoklaim_checker::{Budget, Settings, result_key};

use crate::support::Model;

const DECAY: &str = "const T = 1; rate r = 2; process A = busy(r).B; process B = nil; net = s :: A || s :: <1> || s :: <1> || s :: <5>;";

fn decay(formulas: &str) -> Model {
    Model::new(&format!("{DECAY}\n{formulas}"))
}

#[test]
fn strict_windows_differ_at_time_zero_only() {
    let mut model = decay(
        "formula before_zero = P=? [ F<0 A@s ]; formula at_zero = P=? [ F<=0 A@s ]; formula empty_always = P=? [ G<0 ff ];
        formula after_zero = P=? [ ff U>0 A@s ]; formula from_zero = P=? [ ff U>=0 A@s ];",
    );
    for (name, value) in [
        ("before_zero", 0.0),
        ("at_zero", 1.0),
        ("empty_always", 1.0),
        ("after_zero", 0.0),
        ("from_zero", 1.0),
    ] {
        model.expect(name, value);
    }
}

#[test]
fn always_keeps_its_digits_when_it_is_tiny() {
    let mut model = decay(
        "formula f = P=? [ G<=50 A@s ]; formula g = 1 - P=? [ F<=50 B@s ]; formula h = 1 - P=? [ G<=1e-20 A@s ];",
    );
    model.expect("f", (-100f64).exp());
    model.expect("g", (-100f64).exp());
    model.expect("h", 2e-20);
}

#[test]
fn arithmetic_on_queries_is_tightened_until_it_is_precise() {
    let mut model = decay(
        "formula gap = P=? [ F<=1.001 B@s ] - P=? [ F<=1 B@s ]; formula mean = R{P=? [ F<=1 B@s ]}=? [ I=1 ];",
    );
    model.expect("gap", (-2f64).exp() - (-2.002f64).exp());
    model.expect("mean", 1.0 - (-4f64).exp());
}

#[test]
fn a_threshold_near_the_value_is_still_decided() {
    let mut model = decay(
        "formula above = P>0.864664716 [ F<=1 B@s ]; formula below = P>0.864664717 [ F<=1 B@s ];",
    );
    model.expect_verdict("above", true);
    model.expect_verdict("below", false);
}

#[test]
fn an_undecided_inner_verdict_widens_the_bounds() {
    let mut model = Model::new(
        "process Start = busy(1).Coin + busy(3).Heads; process Coin = busy(0.1).Heads + busy(0.1).nil; process Heads = nil;
        net = s :: Start; formula f = P=? [ X P>=0.5 [ F Heads@s ] ]; formula g = P>0.7 [ X P>=0.5 [ F Heads@s ] ];",
    );
    let answer = model.answer("f");
    let bounds = answer.quantity.unwrap();
    assert!(
        answer.error.is_some() && (bounds.lower - 0.75).abs() < 1e-6 && bounds.upper == 1.0,
        "{answer:?}"
    );
    model.expect_verdict("g", true);
}

#[test]
fn values_of_the_state_can_be_arguments_patterns_and_times() {
    let mut model = decay(
        "formula twice(n) = 2 * n; formula argument = twice(count(<_>@s)); formula pattern = <count(<1>@s) + 3>@s;
        formula time = P=? [ F<=(count(<1>@s)) B@s ]; formula range = sum k in 1..count(<_>@s) { k };
        formula bound = <!n>@s -> P>0.9999 [ F<=n B@s ];",
    );
    model.expect("argument", 6.0);
    model.expect_verdict("pattern", true);
    model.expect("time", 1.0 - (-4f64).exp());
    model.expect("range", 6.0);
    model.expect_verdict("bound", true);
}

#[test]
fn a_guard_protects_what_follows_it() {
    let mut model = decay(
        "formula f = S=? [ count(A@s) > 0 => 1 / count(A@s) > 2 ]; formula g = R{if A@s then 1 / count(A@s) else 7}=? [ S ];",
    );
    model.expect("f", 1.0);
    model.expect("g", 7.0);
}

#[test]
fn sweeps_override_constants_in_helpers_and_in_the_system() {
    let mut model = decay(
        "formula f = P=? [ F<=T B@s ]; sweep times = f for T in {1, 2}; sweep both = f for T in {1, 2}, r in {1, 3};",
    );
    let reached = |exponents: &[f64]| {
        exponents.iter().map(|exponent| 1.0 - (-exponent).exp()).collect::<Vec<_>>()
    };
    model.expect_all("times", &reached(&[2.0, 4.0]));
    model.expect_all("both", &reached(&[1.0, 3.0, 2.0, 6.0]));
    model.expect_all("f", &reached(&[2.0]));
}

#[test]
fn negative_rewards_are_summed() {
    let mut model = decay(
        "formula f = R{if A@s then -3 else 1}=? [ F B@s ]; formula g = R{count(B@s) - 2}=? [ S ];",
    );
    model.expect("f", -1.5);
    model.expect("g", -1.0);
}

#[test]
fn a_changed_formula_reuses_the_chain_and_leaves_other_keys() {
    let (mut model, other) = (
        decay("formula f = A@s; formula g = P=? [ F<=1 B@s ];"),
        decay("formula f = A@s; formula g = P=? [ F<=2 B@s ];"),
    );
    let spent = model.checker.explore(usize::MAX, &Budget::default()).elapsed;
    let same_key = |name| {
        result_key(&model.program, model.id(name)) == result_key(&other.program, other.id(name))
    };
    assert_eq!(["f", "g"].map(same_key), [true, false]);
    model.checker.update(other.program, Settings::default());
    model.expect("g", 1.0 - (-4f64).exp());
    assert_eq!(model.checker.explore(0, &Budget::default()).elapsed, spent);
}

#[test]
fn a_cancelled_check_leaves_the_checker_usable() {
    let (mut model, cancelled) = (decay("formula f = P=? [ F<=1 B@s ];"), Budget::default());
    cancelled.cancel();
    assert_eq!(
        model.checker.check(model.id("f"), &cancelled).limit,
        Some(stoklaim_checker::Limit::Cancelled)
    );
    model.expect("f", 1.0 - (-2f64).exp());
}

#[test]
fn a_formula_may_be_named_like_a_site() {
    for text in [
        "formula s = count(<1>@s); net = s :: <1> || s :: <1>;",
        "net = s :: <1> || s :: <1>; formula s = count(<1>@s);",
    ] {
        Model::new(text).expect("s", 2.0);
    }
}

#[test]
fn a_query_may_end_a_window() {
    decay("formula f = P=? [ F<=(R{1}=? [ F B@s ]) B@s ];").expect("f", 1.0 - (-1f64).exp());
}

#[test]
fn the_empty_net_has_no_site() {
    Model::new("net = 0; formula f = nil@_;").expect_verdict("f", false);
}

#[test]
fn states_that_share_a_reading_agree_on_all_that_the_formula_sees() {
    // Ten switches, of which number k is on for k / (k + 1) of the time.
    let mut model = Model::new(
        "process Off(!k) = busy(k).On(k);
         process On(!k) = busy(1).Off(k);
         net = s :: par k in 1..10 { Off(k) };
         formula one = S=? [ On(1)@s ];
         formula counted = R{count(On(_)@s) * (if Off(2)@s then 1 else 0)}=? [ S ];
         formula rest = S=? [ On(1)@s -> Off(3)@s ];
         formula bound = S=? [ On(!k)@s -> (k < 2 & On(k + 4)@s) ];
         formula twice = S=? [ On(_)@s -> !(On(_)@s) ];
         formula added = S=? [ On(1)@s & (On(2)@s <- count(On(_)@s) == 2) ];
         formula stepping = S=? [ On(1)@s & throughput{s: eval(_)@s} < 10.5 ];",
    );
    let on = |k: u32| f64::from(k) / f64::from(k + 1);
    let all_off: f64 = (1..=10).map(|k| 1.0 - on(k)).product();
    model.expect("one", on(1));
    model.expect("counted", (1.0 - on(2)) * ((1..=10).map(on).sum::<f64>() - on(2)));
    model.expect("rest", on(1) * (1.0 - on(3)));
    model.expect("bound", on(1) * on(5));
    model.expect("twice", all_off * 55.0);
    model.expect("added", all_off);
    model.expect("stepping", (1..=10).map(on).product());
}

#[test]
fn formulas_that_each_use_the_one_before_twice_are_read_once() {
    let doubled = |name: &str, first: &str, next: &str| {
        let later = (1..=60).map(|n| {
            format!("formula {name}{n} = {};\n", next.replace('#', &format!("{name}{}", n - 1)))
        });
        format!("formula {name}0 = {first};\n{}", later.collect::<String>())
    };
    let mut model = Model::new(&format!(
        "process A = busy(1).B; process B = busy(2).A; net = a :: A; {} {} {}
        formula mean = R{{f60}}=? [ S ];",
        doubled("f", "count(A@a)", "# + #"),
        doubled("g", "P=? [ F<=1 B@a ]", "# + #"),
        doubled("h", "A@a", "[{any}] # & <{any}> #"),
    ));
    model.expect("mean", 2f64.powi(60) * 2.0 / 3.0);
    model.expect("g60", 2f64.powi(60) * (1.0 - (-1f64).exp()));
    model.expect_verdict("h60", true);
    model.expect_verdict("h59", false);
}
