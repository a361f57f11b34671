//! The corners of joined actions, guards, weighted sums, `flush`, `kill` and `erlang` that random
//! nets do not reach.

use stoklaim_checker::{Budget, Engine, Fault, Format, Settings, Simulator, compare};

use crate::support::{Model, poisson_tail};

fn fault(text: &str) -> Fault {
    Model::new(text).checker.explore(usize::MAX, &Budget::default()).faults.remove(0)
}

fn actions(simulator: &mut Simulator) -> Vec<String> {
    let actions = simulator.actions().unwrap();
    actions.iter().map(|action| format!("{} at {}", action.text, action.rate)).collect()
}

#[test]
fn a_mistake_counts_only_where_its_step_is_otherwise_enabled() {
    let harmless = [
        "(out(6 / n)@s, 1 when n > 0)",
        "(out(6 / n)@s, 1 when <9>@s)",
        "(out(6 / n)@s, count(<9>@s))",
        "(in(!x)@s & out(6 / x)@s, 1 when x > 0)",
        "(in(!x)@s & out(6 / x)@s, x)",
        "(in(0)@s & in(0)@s & out(6 / n)@s, 1)",
        "(in(9)@s, 1 / count(<9>@s) when 1 / count(<9>@s) > 0)",
        "busy(1 / count(<9>@s) when <9>@s)",
        "busy(1 when <9>@s).A(1 / n)",
        "busy(1 when <9>@s & 1 / n > 0)",
        "busy(erlang(n, 1) when <9>@s)",
    ];
    for step in harmless {
        let text = format!("process A(!n) = {step}; net = s :: A(0) || s :: <0> || t :: <9>;");
        assert_eq!(Model::new(&text).size(), (1, 0), "{step}");
    }
    for (step, code) in [
        ("(out(6 / n)@s, 1 when <0>@s)", "evaluation-error"),
        ("(in(!x)@s & out(6 / x)@s & in(!y)@s, 1 when y > 0 & <0>@s)", "evaluation-error"),
        ("busy(1 / count(<9>@s))", "evaluation-error"),
        ("busy(count(<0>@s) - 2)", "invalid-rate"),
        ("busy(erlang(n, 1))", "invalid-rate"),
        ("busy(1).([n] nil + [n] nil)", "invalid-rate"),
        ("busy(1).((if n == 0 then [1] nil) + (if n < 1 then A(1)))", "invalid-rate"),
        ("if n == 0 then ([1] nil + [1] nil)", "invalid-rate"),
    ] {
        let text = format!("process A(!n) = {step}; net = s :: A(0) || s :: <0> || t :: <9>;");
        assert_eq!(fault(&text).code, code, "{step}");
    }
}

#[test]
fn a_count_may_stand_wherever_a_number_may() {
    let mut model = Model::new(
        "value T; const twice(n) = n + n; rate f(n) = sum k in 1..n { k };
        process Q(!n) = nil; process Pair = Q(1) | Q(1) | Q(2);
        net = a :: busy(f(count(<T>@_))) || b :: busy(count(<twice(count(<T>@s[1]))>@s[count(<T>@s[2])]))
           || c :: busy(count(Pair@_) + 10 * count(nil@_) + 100 * count((!X)@s[1]))
           || d :: busy(sum k in 1..2 { Q(k)@s[k] } + max(0, count(<T>@s[1]), 1, 1, 1))
           || s[1] :: <T> || s[1] :: <T> || s[2] :: <T> || for k in 1..7 { s[1] :: <4> }
           || s[1] :: Pair | Pair | Q(1) || s[2] :: Q(1) | Q(2);
        formula in_a_range = throughput{a: eval(nil)@_};
        formula in_fields = throughput{b: eval(nil)@_};
        formula of_threads = throughput{c: eval(nil)@_};
        formula in_a_sum = throughput{d: eval(nil)@_};
        sweep overridden = throughput{f} for f in {0.5};",
    );
    model.expect("in_a_range", 6.0);
    model.expect("in_fields", 7.0);
    model.expect("of_threads", 2.0 + 60.0 + 700.0);
    model.expect("in_a_sum", 4.0);
    model.expect("overridden", 0.5);
}

#[test]
fn one_step_may_create_and_use_several_sites() {
    let mut model = Model::new(
        "process Make = (newloc(!u as A) & newloc(!v as A) & out(u, v)@A & eval(Idle)@v & kill@u, 1);
        process Idle = nil;
        net = s :: Make | Make | (flush@A, 1000 when !nil@A);
        formula sites = R{count(nil@_)}=? [ S ];
        formula tuples = R{count(<_, _>@A) + 10 * count(Idle@_) + 100 * count(Idle@A)}=? [ S ];",
    );
    assert_eq!(model.size(), (3, 2));
    model.expect("sites", 5.0);
    model.expect("tuples", 22.0);
}

#[test]
fn many_equal_dice_are_drawn_as_a_binomial() {
    let mut model = Model::new(
        "process Head = nil; process Coin = [1] Head + [1] nil; process Run(!X) = X;
        net = s :: busy(1).par k in 1..60 { Run({ [1] Coin + [1] Coin }) };
        formula none = P=? [ X !Head@s ];
        formula mean = R{count(Head@s)}=? [ S ];",
    );
    assert_eq!(model.size(), (62, 61));
    model.expect("none", 0.5f64.powi(60));
    model.expect("mean", 30.0);
}

#[test]
fn formulas_see_no_phase() {
    let mut model = Model::new(
        "rate r = 1; process Wait = busy(erlang(3, r)).nil; process Both = Wait | Other;
        process Other = nil;
        net = s :: Wait | Wait | Other;
        formula first = P=? [ X<=0.5 true ];
        formula only_last_phases = R{throughput{any}}=? [ F deadlock ];
        formula afresh = P>=1 [ G !((!X)@s -> (!Y)@s -> (!Z)@s -> X@s <- Y@s <- Z@s <- <{any}> true) ];
        formula any_copy = P>=1 [ G (count(Wait@s) == 2 & <{r}> true => (Both@s -> <{r}> true)) ];",
    );
    model.expect("first", 1.0 - (1.0 - poisson_tail(1.5, 3)).powi(2));
    model.expect("only_last_phases", 2.0);
    model.expect_verdict("afresh", true);
    model.expect_verdict("any_copy", true);
}

const SERVER: &str = "value JOB, DONE; rate crash = 0.5; rate timeout = 1;
    process Up = busy(crash).([3] Down + [1] nil) + (in(JOB)@self & out(DONE)@self, 2 when !<DONE>@self).Up;
    process Down = (flush(DONE)@self & kill@self, erlang(2, timeout)).Up;
    net = s :: Up || s :: <JOB> || s :: <JOB>;";

#[test]
fn the_stepper_shows_joined_actions_outcomes_and_phases() {
    let mut simulator = Simulator::new(Model::new(SERVER).program, 0).unwrap();
    assert_eq!(
        actions(&mut simulator),
        [
            "s: busy(crash) → nil at 0.125",
            "s: busy(crash) → Down at 0.375",
            "s: in(JOB)@s & out(DONE)@s at 2"
        ]
    );
    simulator.take(1).unwrap();
    assert_eq!(actions(&mut simulator), ["s: phase(timeout) at 2"]);
    simulator.take(0).unwrap();
    assert_eq!(simulator.state().to_string(), "s :: 2 × <JOB> || s :: Down /* erlang: 1 of 2 */");
    assert_eq!(actions(&mut simulator), ["s: flush@s & kill@s at 2"]);
}

#[test]
fn a_nameless_thread_prints_as_it_is_written() {
    let step = "(in(!x)@self & flush(x, _)@s & kill(A)@s & kill@s, erlang(2, count(<*self>@_)) when !A@s & nil@s).nil";
    let model =
        Model::new(&format!("process A = nil; net = s :: {step} || s :: <1, 1> || s :: <s>;"));
    assert_eq!(Simulator::new(model.program, 0).unwrap().state().sites[0].threads[0].0, step);
}

#[test]
fn a_witness_replays_through_phases_and_draws() {
    let mut model = Model::new(&format!("{SERVER} assert safe = P<=0 [ F {{timeout}} true ];"));
    let witness = model.checker.witness(model.id("safe"), &Budget::default()).unwrap();
    let mut simulator = Simulator::new(model.program, 0).unwrap();
    for step in &witness.trace.steps {
        assert_eq!(simulator.take(step.choice).unwrap().as_ref(), Some(&step.action));
        assert_eq!(simulator.state(), step.state);
    }
    assert_eq!(witness.trace.steps.last().unwrap().action.text, "s: flush@s & kill@s");
}

#[test]
fn coverage_names_the_steps_that_a_guard_or_a_later_action_blocks() {
    let mut model = Model::new(
        "net = s :: <1> || s :: (out(2)@s & in(3)@s, 1) || s :: busy(erlang(2, 1) when !<2>@s)
            || t :: busy(1 when <2>@s);",
    );
    model.size();
    let coverage = model.checker.coverage(&Budget::default()).unwrap();
    assert_eq!((coverage.never_fires.len(), coverage.stuck.len()), (2, 1));
}

#[test]
fn estimates_agree_with_the_numbers() {
    let text = format!("{SERVER} formula f = P=? [ {{crash}} F<=3 {{timeout}} true ];");
    let exact = Model::new(&text).answer("f").quantity.unwrap().value;
    let engine = Engine::Statistical { confidence: 0.999, samples: 20_000, seed: 1 };
    let mut model = Model::new(&text).with(Settings { engine, ..Settings::default() });
    let estimate = model.answer("f").quantity.unwrap();
    assert!(exact > 0.1 && estimate.lower <= exact && exact <= estimate.upper, "{estimate:?}");
    assert!(estimate.upper - estimate.lower < 0.03);
}

#[test]
fn comparison_sees_through_how_a_step_is_written() {
    let are_bisimilar = |first: &str, second: &str| {
        let [first, second] =
            [first, second].map(|it| Model::new(&format!("net = s :: {it};")).program);
        compare(&first, &second, 1000, &Budget::default()).unwrap().is_none()
    };
    assert!(are_bisimilar("busy(4).([1] busy(1) + [3] nil)", "busy(1).busy(1) + busy(3)"));
    assert!(are_bisimilar("busy(erlang(1, 2) when !<1>@s)", "busy(2)"));
    assert!(!are_bisimilar("busy(erlang(2, 1))", "busy(2).busy(2)"));
    assert!(!are_bisimilar("(out(1)@s & out(2)@s, 1)", "(out(1)@s & out(3)@s, 1)"));
}

#[test]
fn exports_have_the_phases_as_states() {
    let mut model = Model::new("net = s :: (out(1)@s & out(2)@s, erlang(2, 3));");
    let dot = crate::exports::export(&mut model, Format::Dot).remove(0);
    assert!(dot.contains("0 -> 1 [label=\"phase, 6\"]"), "{dot}");
    assert!(dot.contains("1 -> 2 [label=\"s: out(1)@s &amp; out(2)@s, 6\"]"));
    assert!(dot.contains("/* erlang: 1 of 2 */"));
}

#[test]
fn joined_matches_cannot_multiply_without_end() {
    let reads = (0..12).map(|k| format!("read(!x{k})@s")).collect::<Vec<_>>().join(" & ");
    let text = format!("net = s :: ({reads}, 1) || for k in 1..10 {{ s :: <k> }};");
    assert_eq!(fault(&text).code, "limit-exceeded");
}
