//! `with`, `after`, `min` and `max`, matches, numbers under `<-`, `finished`, series and
//! sensitivities, against closed forms.

use stoklaim_checker::{Answer, Answers, Budget, Coordinate, Engine, Settings};

use crate::support::{Model, QUEUE, blocked, queue_lengths};

fn queue(formulas: &str) -> Model {
    Model::new(&format!("{QUEUE}{formulas}"))
}

#[test]
fn with_works_out_its_values_outside_and_gives_them_to_all_inside() {
    let mut model = queue(
        "const twice = 2 * K;
         formula swapped = with arrive = serve, serve = arrive { blocked };
         formula nested = with K = K + 1 { with K = K + 1 { blocked + twice + K } };
         formula at(serve) = with serve = serve { blocked };
         formula helper = at(5) / at(3);
         formula bounded = with K = 1 { S<0.5 [ length == K ] };
         sweep shadowed = with K = 2 * K { K + blocked } + K for K in 1..2;",
    );
    model.expect("swapped", blocked(3, 3.0, 2.0));
    model.expect("nested", blocked(5, 2.0, 3.0) + 15.0);
    model.expect("helper", blocked(3, 2.0, 5.0) / blocked(3, 2.0, 3.0));
    model.expect("bounded", 0.4);
    model.expect_verdict("bounded", true);
    model.expect_all("shadowed", &[3.0 + blocked(2, 2.0, 3.0), 6.0 + blocked(4, 2.0, 3.0)]);
    model.expect("blocked", blocked(3, 2.0, 3.0));
}

#[test]
fn values_of_every_sort_reach_the_other_model() {
    let mut model = Model::new(
        r#"const where = a; const what = "x"; const N = 1; process Run(!X) = X;
           net = a :: (out(what)@where, 1) || for k in 1..N { b[k] :: nil } || a :: <"y", b[1]>;
           formula moved = with where = b[2], N = 2, what = "z" { P=? [ F <"z">@b[2] ] };
           formula bound = sum <!w, !l>@a { with what = w, where = l { P=? [ F <w>@l ] } };
           formula code(X) = with N = 2 { Run(X)@b[2] <- P=? [ F <7>@b[2] ] };
           formula sent = code({(out(7)@self, 1)});
           formula back = (find l in {a, b[1]} { <"y", l>@a }) == b[1];"#,
    );
    for name in ["moved", "bound", "sent"] {
        model.expect(name, 1.0);
    }
    model.expect_verdict("back", true);
}

#[test]
fn a_mistake_in_the_other_model_names_its_values_and_spares_the_other_points() {
    let mut model = queue(
        "formula negative = with serve = -1 { blocked };
         formula inexact = with serve = blocked { blocked };
         formula rounded = with serve = ceil(100 * blocked) { blocked };
         sweep some = with serve = x { blocked } for x in {1, -1, 3};",
    );
    assert_eq!(model.expect_error("negative", "with serve = -1, in the state"), ["invalid-rate"]);
    model.expect_error("inexact", "round it");
    model.expect("rounded", blocked(3, 2.0, 13.0));
    let has_value: Vec<bool> = model.answers("some").iter().map(|it| it.error.is_none()).collect();
    assert_eq!(has_value, [true, false, true]);
}

#[test]
fn after_weighs_each_step_once() {
    let mut model = queue(
        "formula seen = R{length}=? [ after {arrive} ];
         formula first = R{length == 1}=? [ after {arrive} ];
         formula negative = R{1 - 2 * length}=? [ after {serve} ];
         formula sure = R{<JOB>@q}>=1 [ after {arrive} ] & R{length == 1}<1 [ after {arrive} ];
         formula inner = S=? [ R{length}>1 [ after {any} ] ];
         formula never = R{1}=? [ after {q: read(JOB)@q} ];
         formula passed = with arrive = 0 { R{true}=? [ after {any} ] };",
    );
    // An arrival that is let in finds the queue as one with a place fewer would be.
    let found = queue_lengths(2, 2.0, 3.0);
    let mean: f64 = (0..).zip(&found).map(|(length, chance)| f64::from(length) * chance).sum();
    model.expect("seen", mean + 1.0);
    model.expect("first", found[0]);
    model.expect("negative", 1.0 - 2.0 * mean);
    model.expect_verdict("sure", true);
    model.expect("inner", 1.0);
    for name in ["never", "passed"] {
        assert_eq!(model.expect_error(name, "no step of this set"), ["no-answer"]);
    }
}

#[test]
fn after_does_not_count_the_phases_of_a_timer() {
    let mut model = Model::new(
        "process A = busy(erlang(5, 1)).B; process B = busy(3).A; net = s :: A;
         formula half = R{A@s}=? [ after {any} ];",
    );
    model.expect("half", 0.5);
}

#[test]
fn extremes_are_over_what_each_state_can_reach() {
    let mut model = Model::new(
        "process Down(!n) = if n > 0 then busy(1).Down(n - 1); net = s :: Down(3);
         formula n = sum Down(!k)@s { k };
         formula least = R{6 / n}=? [ min n > 0 ];
         formula ahead = R{R{n}=? [ max true ]}=? [ F deadlock ];
         formula inner = R{R{1}=? [ F deadlock ]}=? [ max n < 3 ];
         formula endless = R{R{1}=? [ F n == 2 ]}=? [ max true ];
         formula none = R{n}=? [ max n > 3 ];
         formula none_later = R{R{n}=? [ min n == 3 ]}=? [ I=1 ];
         assert low = R{n}>=1 [ min true ];",
    );
    model.expect("least", 2.0);
    model.expect("ahead", 6.0);
    model.expect("inner", 2.0);
    model.expect("endless", f64::INFINITY);
    for name in ["none", "none_later"] {
        assert_eq!(model.expect_error(name, "no reachable state"), ["no-answer"]);
    }
    let witness = model.checker.witness(model.id("low"), &Budget::default()).unwrap();
    assert_eq!(witness.trace.steps.len(), 3);
}

#[test]
fn an_extreme_of_an_unexplored_chain_is_only_bounded() {
    let text = "process A = (out(1)@s, 1).A; net = s :: A; formula peak = R{count(<1>@s)}=? [ max tt ];
                formula low = R{count(<1>@s)}=? [ min tt ]; formula far = R{1}=? [ min count(<1>@s) > 1e6 ];
                formula bounded = R{1}>0.5 [ min count(<1>@s) > 1e6 ];";
    let mut model = Model::new(text).limited(500);
    let peak = model.answer("peak");
    assert!(peak.error.is_some() && peak.quantity.unwrap().upper == f64::INFINITY);
    model.expect("low", 0.0);
    assert!(model.answer("far").error.unwrap().contains("more than 500 states"));
    assert_eq!(model.answer("bounded").verdict, None);
}

#[test]
fn matches_count_every_copy_and_take_nothing() {
    let mut model = Model::new(
        "process W(!n) = busy(n).W(n); process Pair = W(1) | W(2);
         net = a :: W(1) | W(1) | W(2) || b :: Pair | Pair || a :: <2> || a :: <2> || b :: <5>;
         formula speeds = sum W(!n)@_ { n };
         formula squares = sum <!n>@!l { n * count(<n>@l) };
         formula pairs = sum Pair@!l { if l == b then 10 else 1 };
         formula sites = sum nil@!l { <_>@l };
         formula threads = forall (!X)@a { X@b };
         formula inner = sum <!n>@_ { P=? [ X<=n tt ] };",
    );
    model.expect("speeds", 10.0);
    model.expect("squares", 13.0);
    model.expect("pairs", 21.0);
    model.expect("sites", 2.0);
    model.expect_verdict("threads", true);
    model.expect("inner", 3.0 - 2.0 * (-20.0f64).exp() - (-50.0f64).exp());
}

#[test]
fn a_number_under_a_production_needs_its_site() {
    let mut model = Model::new(
        "net = s :: (newloc(!u as N), 1); formula twice(x) = 2 * x;
         formula more = <1>@s <- <1>@s <- count(<1>@s) + 1;
         formula summed = R{(<1>@N <- <1>@N) + 1}=? [ S ];
         formula condition = <1>@N <- twice(count(<1>@N)) > 0;
         formula missing = <1>@N <- count(<1>@N);
         formula resumed = <1>@N <- twice(count(<1>@N));",
    );
    model.expect("more", 3.0);
    model.expect("summed", 2.0);
    model.expect_verdict("condition", false);
    for name in ["missing", "resumed"] {
        assert_eq!(model.expect_error(name, "site does not exist"), ["no-answer"]);
    }
}

#[test]
fn finished_means_that_nothing_is_offered_in_any_calculus() {
    let ask = "formula done = P=? [ F finished ]; formula ends = P=? [ F deadlock ];";
    let mut models = [
        Model::new(&format!(
            "process If(!n) = if n > 0 then busy(1); {ask}
             net = s :: busy(2).If(0) + busy(3).busy(0) + busy(3).busy(1 when false);"
        )),
        Model::new(&format!(
            "calculus pklaim; net = s ::^1 out(1)@s + [3] out(1)@s.in(2)@s; {ask}"
        )),
        Model::new(&format!(
            "calculus stoccs; channel a; system = (tau, 1) + (tau, 3).(a?, 1); {ask}"
        )),
        Model::pepa("D = Stop; P = (a, 1).D + (a, 3).(b, 1).P; Q = Stop; P <b> Q", ask),
    ];
    for model in &mut models {
        model.expect("done", 0.25);
        model.expect("ends", 1.0);
    }
    Model::new("net = s :: nil; const finished = 2; formula f = finished;").expect("f", 2.0);
}

#[test]
fn the_questions_work_with_bare_atoms() {
    let mut model = Model::pepa(
        "r = 1; Idle = (go, r).Busy; Busy = (done, 3).Idle; Idle[2]",
        "formula faster = with r = 3 { R{count(Busy)}=? [ S ] };
         formula needed = find r in [0.1, 10] { R{count(Busy)}>=1 [ S ] };
         formula more = Idle <- R{sum Busy { 2 }}=? [ max tt ];
         formula seen = R{count(Busy)}=? [ after {go} ];
         formula all = forall (!X) { X };",
    );
    model.expect("faster", 1.0);
    model.expect("needed", 3.0);
    model.expect("more", 6.0);
    model.expect("seen", 1.25);
    model.expect_verdict("all", true);
}

#[test]
fn series_come_first_by_their_texts() {
    let mut model = queue("sweep s = blocked,  K /* places */ +\n 1 for K in 1..2;");
    model.expect_all("s", &[blocked(1, 2.0, 3.0), blocked(2, 2.0, 3.0), 2.0, 3.0]);
    let Answers::Sweep { variables, points } = model.outcome("s").answers else { panic!() };
    assert_eq!(variables, ["series", "K"]);
    assert_eq!(points[2].at, [Coordinate::Text("K + 1".into()), Coordinate::Number(1.0)]);
}

#[test]
fn the_statistical_engine_estimates_a_with_and_refuses_the_rest() {
    let engine = Engine::Statistical { confidence: 0.99, samples: 4_000, seed: 1 };
    let mut model = queue(
        "formula soon = P=? [ F<=1 <JOB>@q ];
         formula gain = with arrive = 1 { soon } - soon;
         formula median = find t in [0, 9] { P>=0.5 [ F<=t <JOB>@q ] };
         formula peak = R{length}=? [ max tt ];
         formula each = sum Source@!l { with arrive = 1 { soon } };",
    )
    .with(Settings { engine, ..Settings::default() });
    let gain = model.answer("gain");
    let (found, truth) = (gain.quantity.unwrap(), (-2f64).exp() - (-1f64).exp());
    assert!(
        found.lower < truth && truth < found.upper && gain.confidence == Some(0.99),
        "{gain:?}"
    );
    for (name, reason) in [("median", "`find`"), ("peak", "`max`"), ("each", "matches")] {
        assert!(model.expect_error(name, reason).is_empty());
    }
}

#[test]
fn an_infinite_reward_counts_just_where_it_has_weight() {
    let mut model = Model::new(
        "process A = busy(1).B; process B = busy(1).C; process C = nil; net = s :: A;
         formula back = R{1}=? [ F A@s ];
         formula in_b = if B@s then back else 2;
         sweep at = R{back}=? [ I=t ], R{-in_b}=? [ I=t ], R{in_b}=? [ C<=t ] for t in 0..1;
         formula passing = R{in_b}=? [ S ];
         formula lasting = R{back}=? [ S ];
         formula before = R{in_b}=? [ F B@s ];
         formula through = R{-in_b}=? [ F C@s ];
         formula both = R{if B@s then back else -back}=? [ I=1 ];",
    );
    let inf = f64::INFINITY;
    let values: Vec<f64> =
        model.answers("at").iter().map(|it| it.quantity.unwrap().upper).collect();
    assert_eq!(values, [0.0, inf, -2.0, -inf, 0.0, inf]);
    for (name, value) in [("passing", 2.0), ("lasting", inf), ("before", 2.0), ("through", -inf)] {
        model.expect(name, value);
    }
    assert!(model.answer("both").error.is_some());
}

#[test]
fn sensitivities_are_ranked_and_enclose_the_change() {
    let mut model = Model::new(
        "rate base = 1; rate up = 2 * base; rate down(k) = k; rate spare = 1; const N = 2;
         process C(!n) = (if n < N then busy(up).C(n + 1)) + (if n > 0 then busy(down(n)).C(n - 1));
         net = s :: C(0);
         formula full = S=? [ C(N)@s ] * base; formula never = S=? [ C(3)@s ]; formula yes = true;",
    );
    let full = |load: f64| load * load / 2.0 / (1.0 + load + load * load / 2.0);
    let expected = [
        ("base", 1.01 * full(2.02)),
        ("up", full(2.02)),
        ("down", full(2.0 / 1.01)),
        ("spare", full(2.0)),
    ];
    let found = model.checker.sensitivities(model.id("full"), &Budget::default()).unwrap();
    assert_eq!(found.len(), expected.len());
    for (found, (name, raised)) in found.iter().zip(expected) {
        let (bounds, truth) = (found.change.quantity.unwrap(), 100.0 * (raised / full(2.0) - 1.0));
        assert_eq!(found.name, name);
        assert!(bounds.lower - 1e-12 <= truth && truth <= bounds.upper + 1e-12, "{found:?}");
        assert!(bounds.upper - bounds.lower < 1e-6);
    }
    let of_zero = model.checker.sensitivities(model.id("never"), &Budget::default()).unwrap();
    assert!(of_zero.iter().all(|it| it.change.quantity.is_none() && it.change.error.is_some()));
    assert!(model.checker.sensitivities(model.id("yes"), &Budget::default()).is_err());

    let mut pepa = Model::pepa("n = 2; r = 1; P = (a, r).P; P[n]", "formula f = throughput{a};");
    let found = pepa.checker.sensitivities(pepa.id("f"), &Budget::default()).unwrap();
    assert!(matches!(&found[..], [only] if only.name == "r"));
}

#[test]
fn a_mistake_in_one_point_leaves_the_others_their_answers() {
    let mut model = Model::new(
        "process P = busy(2 - count(<1>@s)).Q; process Q = busy(1).P; net = s :: P || s :: <1>;
         formula fine = S=? [ Q@s ];
         sweep series = fine, <1>@s <- <1>@s <- fine, R{1 / count(Q@s)}=? [ S ], S=? [ P@s ] for t in {1};
         sweep points = <k>@s <- <k>@s <- fine for k in 0..2;",
    );
    for (name, expected) in
        [("series", &[true, false, false, true][..]), ("points", &[true, false, true])]
    {
        let is_half = |it: &Answer| it.quantity.is_some_and(|it| (it.value - 0.5).abs() < 1e-9);
        assert_eq!(model.answers(name).iter().map(is_half).collect::<Vec<_>>(), expected);
    }
}

#[test]
fn an_undecided_search_shows_no_value_that_it_does_not_know() {
    let text = "rate a = 1; process A = (out(1)@q, a).A + (in(1)@q, 3).A; net = q :: A;
                formula f = find a in [0.1, 2] { S>=0.5 [ <1>@q ] };";
    Model::new(text).limited(200).expect_error("f", "(it asks [0, 1] >= 0.5)");
}
