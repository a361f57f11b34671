//! What is reduced, by how much, and what users still see of the real sites.

use std::io::Write;
use std::sync::{Arc, Mutex};

use stoklaim_checker::{Budget, Format, Settings, Simulator};

use super::{assert_agree, compare, one_by_one};
use crate::support::Model;

const LAMPS: &str = "const N = 5; rate up = 1; rate down = 2;
    process Off = busy(up).On; process On = busy(down).Off;
    net = for k in 1..N { lamp[k] :: Off };";

/// The groups of the net, and the states that they leave.
fn reduction(model: &mut Model) -> Option<(String, usize)> {
    model.checker.explore(usize::MAX, &Budget::default());
    model.checker.reduction().map(|it| (it.groups.join(", "), it.states))
}

#[test]
fn each_kind_of_family_is_found_and_counted_right() {
    let toggle = "value T; locality mine;
        process A(!id) = busy(1).B(id); process B(!id) = busy(2).A(id);";
    let cases = [
        ("net = for k in 1..4 { s[k] :: A(k) };", Some(("4 sites of `s`", 5))),
        ("net = for k in 1..4 { hub :: A(k) };", Some(("4 values of `k`", 5))),
        ("net = for k in 1..4 { s[k] :: A(k) } || s[2] :: <T>;", Some(("3 sites of `s`", 8))),
        ("net = s[1] :: A(0) || s[2] :: A(0);", Some(("2 sites of `s`", 3))),
        (
            "net = for k in 1..5 { s[k] :: if k <= 2 then A(0) else B(0) };",
            Some(("2 sites of `s`, 3 sites of `s`", 12)),
        ),
        (
            "net = for k in 1..3 { a[k] :: A(0) || b[k] :: B(0) };",
            Some(("3 sites of `a`, 3 sites of `b`", 16)),
        ),
        (
            "net = for k in 1..3 { a[k] ::{mine -> b[k]} A(0) || b[k] :: B(0) };",
            Some(("3 sites of `a` and `b`", 20)),
        ),
        (
            "process C(!id) = busy(id).nil; net = for k in 1..3 { a[k] :: A(0) || b[k] :: C(k) };",
            Some(("3 sites of `a`", 32)),
        ),
        // The directed graphs on three points, and the tables of two by three bits.
        (
            "net = for i in 1..3, j in 1..3 if i != j { link[i, j] ::{mine -> link[j, i]} A(0) };",
            Some(("3 indices of `link[*, _]` and `link[_, *]`", 16)),
        ),
        (
            "net = for i in 1..2, j in 1..3 { g[i, j] :: A(0) };",
            Some(("2 indices of `g[*, _]`, 3 indices of `g[_, *]`", 13)),
        ),
        // The functions from four points to themselves.
        (
            "process F(!to) = sum j in 1..4 { (eval(nil)@s[j], 1).F(j) };
             net = for k in 1..4 { s[k] :: F(k) };",
            Some(("4 sites of `s`", 19)),
        ),
        (
            "process M = (newloc(!u), 1).(eval(A(0))@u, 1).nil;
             net = for k in 1..3 { s[k] ::{mine -> s[k]} M };",
            Some(("3 sites of `s`", 40)),
        ),
        ("net = for k in 1..4 { s[k] ::{mine -> s[k % 4 + 1]} A(0) };", None),
        (
            "process W = sum j in 1..3 { (out(T)@s[j], erlang(2, 1)).nil };
             net = hub :: W || for k in 1..3 { s[k] :: nil };",
            None,
        ),
    ];
    for (net, expected) in cases {
        let text = format!("{toggle} {net} formula f = P=? [ F<=1 count(B@_) == 2 ];");
        let found = reduction(&mut Model::new(&text));
        assert_eq!(found, expected.map(|(groups, states)| (groups.to_owned(), states)), "{net}");
        assert_eq!(compare(|| Model::new(&text), &["f".to_owned()]), Some(expected.is_some()));
    }
}

#[test]
fn two_like_sites_give_way_to_the_counters_of_a_large_chain() {
    let text = |lamps: u32, top: u32| {
        let counter = format!("process Up(!n) = if n < {top} then busy(1).Up(n + 1);");
        LAMPS
            .replace("N = 5", &format!("N = {lamps}"))
            .replace("net =", &format!("{counter} net = hub :: Up(0) ||"))
    };
    let is_reduced = |lamps, top| reduction(&mut Model::new(&text(lamps, top))).is_some();
    assert_eq!([is_reduced(2, 10), is_reduced(2, 5000), is_reduced(4, 1500)], [true, false, true]);
}

#[test]
fn a_thousand_sites_have_their_closed_forms() {
    let text = LAMPS.replace("N = 5", "N = 1000")
        + "formula mean = R{count(On@_)}=? [ S ];
        formula one = S=? [ On@lamp[7] & !On@lamp[8] ];
        sweep sizes = mean for N in {3, 300};";
    let mut model = Model::new(&text);
    assert_eq!(reduction(&mut model), Some(("1000 sites of `lamp`".to_owned(), 1001)));
    let magnitude = model.checker.reduction().unwrap().full_magnitude.unwrap();
    assert!((magnitude - 1000.0 * 2f64.log10()).abs() < 1e-6);
    assert_eq!(model.checker.explore(usize::MAX, &Budget::default()).transitions, None);
    model.expect("mean", 1000.0 / 3.0);
    model.expect("one", 2.0 / 9.0);
    model.expect_all("sizes", &[1.0, 100.0]);
}

#[test]
fn a_query_about_a_bound_site_needs_no_full_chain() {
    let text = LAMPS.replace("N = 5", "N = 40")
        + "formula each = sum k in 1..N { S=? [ On@lamp[k] ] };
        formula soon = R{sum On@!w { P=? [ F<=1 Off@w ] }}=? [ S ];
        sweep every = S=? [ On@lamp[k] ] for k in 1..N + 1;
        sweep likely = S>0.3 [ On@lamp[k] ] for k in 1..N;
        formula share(k) = S=? [ On@lamp[k] ];
        sweep rare = share(k) < 0.5 for k in 1..N;
        formula median = sum Off@!w { find t in [0, 9] { P>0.5 [ F<=t On@w ] } };
        formula same = P=? [ X {!w: eval(nil)@_} P>0.8 [ F<=1 Off@w ] ];";
    let mut model = Model::new(&text).limited(1000);
    model.expect("each", 40.0 / 3.0);
    model.expect("soon", 40.0 / 3.0 * (1.0 - (-2f64).exp()));
    model.expect_all("every", &[&[1.0 / 3.0; 40][..], &[0.0]].concat());
    model.expect_all("likely", &[1.0 / 3.0; 40]);
    model.expect_all("rare", &[1.0 / 3.0; 40]);
    model.expect("median", 40.0 * 2f64.ln());
    model.expect("same", 1.0);
}

#[test]
fn sizes_are_exact_up_to_2_to_the_53() {
    let size = |lamps: u32| {
        let mut model = Model::new(&LAMPS.replace("N = 5", &format!("N = {lamps}")));
        let found = model.checker.explore(usize::MAX, &Budget::default());
        found.transitions.map(|transitions| (found.states, transitions))
    };
    assert_eq!(size(47), Some((1 << 47, 47 << 47)));
    assert_eq!(size(48), None);
}

#[test]
fn a_witness_is_a_real_run_with_its_real_probability() {
    for lamps in [5, 60] {
        let text = LAMPS.replace("N = 5", &format!("N = {lamps}"))
            + "assert dim = P<0.01 [ F On@lamp[4] & count(On@_) >= 3 ];";
        let mut model = Model::new(&text);
        reduction(&mut model);
        let witness = model.checker.witness(model.id("dim"), &Budget::default()).unwrap();
        let mut simulator = Simulator::new(model.program.clone(), 0).unwrap();
        assert_eq!((witness.trace.steps.len(), &witness.trace.initial), (3, &simulator.state()));
        for step in &witness.trace.steps {
            assert_eq!(simulator.take(step.choice).unwrap().as_ref(), Some(&step.action));
            assert_eq!(simulator.state(), step.state);
        }
        assert!(simulator.state().to_string().contains("lamp[4] :: On"));
        let races: f64 = (0..3).map(|on| 1.0 / f64::from(lamps + on)).product();
        assert!((witness.probability / races - 1.0).abs() < 1e-12, "{witness:?}");
    }
}

#[test]
fn a_pepa_witness_shows_the_system_as_it_is_written() {
    let system = format!("W = (a, 1).B; B = (b, 2).W; {}", ["W"; 30].join(" <> "));
    let mut model = Model::pepa(&system, "assert calm = P<0.01 [ F count(B) >= 2 ];");
    assert_eq!(reduction(&mut model), Some(("30 copies of `W`".to_owned(), 31)));
    let witness = model.checker.witness(model.id("calm"), &Budget::default()).unwrap();
    let mut simulator = Simulator::new(model.program.clone(), 0).unwrap();
    for step in &witness.trace.steps {
        simulator.take(step.choice).unwrap();
        assert_eq!(simulator.state(), step.state);
    }
    assert_eq!(simulator.state().to_string().matches('B').count(), 2);
}

#[test]
fn copies_that_all_move_at_once_are_solved_though_their_steps_cannot_be_counted() {
    let system =
        format!("P = (a, 1).Q + (a, 2).R; Q = (b, 1).Q; R = (c, 1).R; {}", ["P"; 40].join(" <a> "));
    let mut model = Model::pepa(&system, "formula f = R{count(Q)}=? [ S ];");
    let found = model.checker.explore(usize::MAX, &Budget::default());
    assert!(found.transitions.is_none() && found.faults[0].cause().contains("too many to list"));
    model.expect("f", 40.0 / 3.0);
}

#[derive(Clone, Default)]
struct Shared(Arc<Mutex<Vec<u8>>>);

impl Write for Shared {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

fn exported(mut model: Model) -> String {
    let out = Shared::default();
    let open = &mut |_: &str| Ok(Box::new(out.clone()) as Box<dyn Write>);
    model.checker.export(Format::Drn, open, &Budget::default()).unwrap();
    String::from_utf8(out.0.lock().unwrap().clone()).unwrap()
}

#[test]
fn exports_graphs_and_counts_of_states_are_those_of_the_full_chain() {
    let text = format!("{LAMPS} formula first = On@lamp[1]; formula two = count(On@_) == 2;");
    assert_eq!(exported(Model::new(&text)), exported(one_by_one(Model::new(&text))));
    let states = |model: Model| {
        let minimised = model.with(Settings { minimise: true, ..Settings::default() });
        exported(minimised).matches("\nstate ").count()
    };
    assert_eq!([states(Model::new(&text)), states(one_by_one(Model::new(&text)))], [10, 10]);
    assert_eq!(states(Model::new(&text.replace("N = 5", "N = 100"))), 200);
    let mut model = Model::new(&text);
    let budget = Budget::default();
    reduction(&mut model);
    assert_eq!(model.checker.graph(100, &budget).unwrap().states.len(), 32);
    for (name, holds) in [("first", 16), ("two", 10)] {
        let id = model.id(name);
        let inspection =
            model.checker.inspect(id, model.program.formulas[id.index()].value, &budget);
        let census = inspection.unwrap().census.unwrap();
        assert_eq!((census.holds, census.states), (holds, 32));
    }
}

#[test]
fn an_edit_that_breaks_or_restores_the_symmetry_gives_the_answers_of_a_fresh_check() {
    let formulas = "formula all = S=? [ count(On@_) == 2 ]; formula one = S=? [ On@lamp[1] ];";
    let texts = [
        LAMPS.to_owned(),
        LAMPS.replace("up = 1", "up = 3"),
        LAMPS.replace("busy(up)", "busy(up + count(On@lamp[2]))"),
        LAMPS.replace("busy(up)", "busy(up + count(On@_))"),
        LAMPS.replace("busy(up)", "busy(up + sum k in 1..N { k * count(On@lamp[k]) })"),
        LAMPS.replace("busy(up)", "busy(up + sum k in 1..N { 2 * count(On@lamp[k]) })"),
        LAMPS.to_owned(),
    ];
    let mut kept = Model::new(&format!("{LAMPS} {formulas}"));
    for text in texts {
        let mut fresh = one_by_one(Model::new(&format!("{text} {formulas}")));
        kept.checker.update(fresh.program.clone(), Settings::default());
        assert_eq!(kept.size(), fresh.size());
        for name in ["all", "one"] {
            assert_agree(&kept.answer(name), &fresh.answer(name), &text);
        }
    }
}

#[test]
fn sweeps_searches_and_sensitivities_see_the_sites_that_they_single_out() {
    let text = format!(
        "const chosen = 0; {}
        sweep site = S=? [ On@lamp[k] ] for k in {{1, 2, 5}}, chosen in {{1, 2, 9}};
        sweep rates = R{{count(On@_)}}=? [ S ] for up in 1..3, chosen in {{0, 3}};
        formula which = find k in 1..N {{ with chosen = 4 {{ S>0.4 [ On@lamp[k] ] }} }};
        formula first = P=? [ F<=1 On@lamp[1] & count(On@_) > 2 ];",
        LAMPS.replace("busy(up)", "busy(if Off@lamp[chosen] then 2 * up else up)")
    );
    let mut counted = Model::new(&text);
    let mut plain = one_by_one(Model::new(&text));
    assert_eq!(counted.size(), plain.size());
    for name in ["site", "rates", "which", "first"] {
        for (first, second) in counted.answers(name).iter().zip(&plain.answers(name)) {
            assert_agree(first, second, name);
        }
    }
    let [first, second] = [&mut counted, &mut plain]
        .map(|it| it.checker.sensitivities(it.id("first"), &Budget::default()).unwrap());
    for (first, second) in first.iter().zip(&second) {
        assert!(
            (first.change.quantity.unwrap().value - second.change.quantity.unwrap().value).abs()
                < 1e-5
        );
    }
}
