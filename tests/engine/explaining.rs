//! Witnesses, simulation, coverage and the values of subformulas.

use stoklaim_checker::{Answers, Budget, Census, Simulator, Witness};
use stoklaim_model::Expr;

use crate::support::Model;

/// The short way to `Bad` has probability 0.1 and the long way 0.9 × 0.5.
const FORK: &str =
    "process Start = busy(1).Bad + busy(9).Middle; process Middle = busy(1).Bad + busy(1).Good;
    process Bad = nil; process Good = nil; net = s :: Start;";

fn witness(model: &mut Model) -> Witness {
    model.expect_verdict("f", false);
    let witness = model.checker.witness(model.id("f"), &Budget::default()).unwrap();
    let mut simulator = Simulator::new(model.program.clone(), 0).unwrap();
    for step in &witness.trace.steps {
        assert_eq!(simulator.take(step.choice).unwrap().as_ref(), Some(&step.action));
        assert_eq!(simulator.state(), step.state);
    }
    witness
}

#[test]
fn a_witness_is_the_most_probable_run_and_replays() {
    let cases = [
        ("P<=0.1 [ F Bad@s ]", "s :: Bad", 0.45),
        ("P>=1 [ G !Bad@s ]", "s :: Bad", 0.45),
        ("P>=1 [ F Good@s ]", "s :: Bad", 0.45),
        ("Start@s & !P>0 [ !Middle@s U Bad@s ]", "s :: Bad", 0.1),
        ("P<=0 [ X {any} Bad@s ]", "s :: Bad", 0.1),
        ("S>=0.9 [ Good@s ]", "s :: Bad", 0.45),
        ("[{any}] Middle@s", "s :: Bad", 0.1),
        ("P>=0.9 [ F<=0.01 deadlock ]", "", 0.45),
        ("P>=0.4 [ F<=0.01 Good@s ]", "s :: Good", 0.45),
        ("P>=0.5 [ F<=0.01 Good@s ]", "s :: Bad", 0.45),
        ("Good@s", "s :: Start", 1.0),
    ];
    for (formula, last, probability) in cases {
        let found = witness(&mut Model::new(&format!("{FORK} assert f = {formula};")));
        let state = found.trace.steps.last().map_or(&found.trace.initial, |step| &step.state);
        assert!(
            state.to_string().starts_with(last) && (found.probability - probability).abs() < 1e-12,
            "{formula}: {found:?}"
        );
    }
}

#[test]
fn a_witness_meets_the_deadline_or_says_that_it_does_not_look_at_it() {
    let net = "net = a :: (out(1)@self, 9).busy(0.001).(out(2)@self, 100) + (out(2)@self, 1);";
    for formula in ["P<0.01 [ F<=1 <2>@a ]", "P>0.99 [ G<=1 !<2>@a ]"] {
        let found = witness(&mut Model::new(&format!("{net} assert f = {formula};")));
        assert_eq!(found.trace.steps.len(), 1);
        assert!((found.probability + 0.1 * (-10f64).exp_m1()).abs() < 1e-8, "{found:?}");
    }
    let late = witness(&mut Model::new(&format!("{net} assert f = P<0.01 [ F[5, 6] <2>@a ];")));
    assert!(
        late.summary.ends_with("at whatever time") && (late.probability - 0.9).abs() < 1e-12,
        "{late:?}"
    );
}

#[test]
fn a_pepa_state_is_its_system_equation() {
    let components = "P = (a, 1).P1; P1 = (b, 2).P; Q = (a, infty).(c, 3).Stop;";
    let cases = [
        ("(P[3] <a> Q) / {c}", "(P[3] <a> Q) / {c}", "((P1 <> P[2]) <a> (c, 3).Stop) / {c}"),
        ("P[2][a] <a> P <a> Q", "P[2][a] <a> P <a> Q", "P1[2][a] <a> P1 <a> (c, 3).Stop"),
        ("(a, 1).(P <> P1)", "", "P <> P1"),
    ];
    for (system, before, after) in cases {
        let mut simulator =
            Simulator::new(Model::pepa(&format!("{components} {system}"), "").program, 0).unwrap();
        assert!(simulator.state().to_string().starts_with(before), "{}", simulator.state());
        simulator.take(0).unwrap();
        assert_eq!(simulator.state().to_string(), after);
    }
}

#[test]
fn comparing_a_named_query_shows_its_value() {
    for (comparison, verdict) in
        [("> 0.99", false), ("> 0", true), ("< 1", true), ("<= 0.1", false)]
    {
        let text = format!(
            "net = a :: busy(2); formula g = P=? [ F<=1 deadlock ]; assert f = g {comparison};"
        );
        let Answers::One(answer) = Model::new(&text).outcome("f").answers else { panic!() };
        assert_eq!((answer.verdict, &answer.error), (Some(verdict), &None), "{comparison}");
        assert!((answer.quantity.unwrap().value + (-2f64).exp_m1()).abs() < 1e-7, "{comparison}");
    }
}

#[test]
fn growing_pepa_components_are_named() {
    let mut model = Model::pepa("P = (a, 1).(P <> P); P", "").limited(500);
    let found = model.checker.explore(usize::MAX, &Budget::default());
    assert!(found.faults[0].message.contains("keep growing"), "{found:?}");
}

#[test]
fn an_infinite_chain_has_witnesses_too() {
    let mut model = Model::new(
        "process Up(!n) = busy(1).Up(n + 1); net = s :: Up(0); assert f = P<=0.5 [ F Up(3)@s ];",
    )
    .limited(100);
    assert_eq!(witness(&mut model).trace.steps.len(), 3);
}

#[test]
fn a_simulation_follows_the_rates_and_its_seed() {
    let program =
        Model::new("process A = busy(1).A + (read(1)@self, 3).A; net = s :: A || s :: <1>;")
            .program;
    let run = |seed| {
        let mut simulator = Simulator::new(program.clone(), seed).unwrap();
        let mut step = || {
            let (choice, delay) = simulator.draw().unwrap().unwrap();
            (simulator.take(choice).unwrap().unwrap().rate, delay)
        };
        (0..4000).map(|_| step()).collect::<Vec<_>>()
    };
    let steps = run(1);
    assert!(steps == run(1) && steps != run(2));
    assert!(
        (steps.iter().filter(|step| step.0 == 3.0).count() as f64 / 4000.0 - 0.75).abs() < 0.03
    );
    assert!((steps.iter().map(|step| step.1).sum::<f64>() / 4000.0 - 0.25).abs() < 0.02);
}

#[test]
fn coverage_finds_dead_actions_and_stuck_ones() {
    let mut model =
        Model::new("net = s :: (out(1)@self, 1).(in(2)@self, 1).busy(1).nil | busy(1).nil;");
    model.size();
    let coverage = model.checker.coverage(&Budget::default()).unwrap();
    assert_eq!(
        (coverage.never_fires.len(), coverage.stuck.len(), coverage.stuck[0].1.steps.len()),
        (2, 1, 2)
    );
    assert!(coverage.never_fires.contains(&coverage.stuck[0].0));

    let mut ends_well =
        Model::new(&format!("{FORK} process Extra = busy(1).nil; formula f = Extra@s <- tt;"));
    ends_well.size();
    assert_eq!(ends_well.checker.coverage(&Budget::default()).unwrap(), Default::default());
}

#[test]
fn a_subformula_is_counted_over_the_states() {
    let mut model = Model::new(&format!("{FORK} formula f = S=? [ P>0.5 [ F Bad@s ] ];"));
    model.size();
    let exprs = &model.program.formulas[0].body.exprs;
    let inner = exprs.iter().position(|expr| matches!(expr, Expr::Query(_, Some(_)))).unwrap();
    let found = model
        .checker
        .inspect(model.id("f"), stoklaim_model::ExprId(inner as u32), &Budget::default())
        .unwrap();
    assert_eq!(found.initial.verdict, Some(true));
    assert_eq!(found.census, Some(Census { holds: 2, undecided: 1, states: 4 }));
}
