//! What texts lower to.

use stoklaim_model::{ConstantId, Evaluator, FormulaKind, Net, Origin, Owner, ProcessId, Term};

use super::{analyse, open, program, render};
use crate::Options;

#[test]
fn abbreviations_mean_what_they_stand_for() {
    let with = |formula: &str| program(&format!("net = s :: nil; formula f = {formula};"));
    assert_eq!(with("P=? [ X tt ]"), with("P=? [ {} F {any} ((tt)) ]"));
    assert_eq!(program("process A = busy(2);"), program("process A = (eval(nil)@self, 2).nil;"));
    assert_eq!(
        program("process A = if true then A2; process A2 = nil;"),
        program("process A = if tt then A2 else nil; process A2 = nil;")
    );
    assert_eq!(program("value Cafe\u{301};"), program("value Caf\u{e9};"));
}

#[test]
fn the_wildcard_shares_what_both_sides_show() {
    let shared = |system: &str| {
        let program = program(&format!(
            "//- m.pepa\nP = (a, 1).P2; P2 = (b, 1).(c, 1).(tau, 1).P; Q = (b, T).(a, T).(d, 1).(tau, 1).Q;\n{system}"
        ));
        let Some(Net::Term(term)) = program.system.net else { panic!("no system") };
        let Term::Cooperation(_, shared, _) = &program.system.net_body[term] else {
            panic!("no cooperation")
        };
        shared
            .iter()
            .map(|action| &*program.system.action_names[action.index()])
            .collect::<Vec<_>>()
            .join(" ")
    };
    assert_eq!(shared("P2 <*> Q"), "a b");
    assert_eq!(shared("(P / {a}) <*> Q[2]"), "b");
}

#[test]
fn only_closed_formulas_of_the_root_are_reported() {
    let program = program(
        "//- lib.sk\nconst K = 1; net = s :: nil; formula theirs = K;
        //- main.sk\nimport \"lib.sk\"; formula helper(x) = x; assert own = helper(theirs) > 0; sweep many = K for t in {1}, K in 1..2;",
    );
    let reported: Vec<_> =
        program.formulas.iter().filter(|it| it.reported).map(|it| &*it.name).collect();
    assert_eq!(reported, ["own", "many"]);
    let FormulaKind::Sweep { ranges, overrides } = &program.formulas[3].kind else {
        panic!("no sweep")
    };
    assert_eq!(overrides, &[(ranges.ranges[1].0, ConstantId(0))]);
}

#[test]
fn the_command_line_overrides_constants_and_formulas() {
    let (db, root) = open("rate a, b = 1; const c = a + b; net = s :: busy(c); formula own = tt;");
    let with = |name: &str, value: &str, formula: &str| {
        db.analyse_with(
            root,
            &Options {
                constants: vec![(name.into(), value.into())],
                formulas: vec![formula.into()],
            },
        )
    };
    let program = with("b", "2 * 3", "c > 1").program.unwrap();
    assert_eq!(
        Evaluator::default().constant(&program, ConstantId(2), &[]).unwrap().as_number(),
        Some(7.0)
    );
    assert_eq!(
        program.formulas.iter().filter(|it| it.reported).map(|it| &*it.name).collect::<Vec<_>>(),
        ["c > 1"]
    );

    expect_test::expect![[r#"
        undefined-name 1 `1`: unknown constant or rate `d`
          help: only a `const` or a `rate` of the model can be given another value
        undefined-name 1 `t`: unknown site `t`
          help: a site comes from a node of the net, or from `newloc(!x as Name)`
        invalid-rate 1 `-1`: the rate `a` is -1, which is negative
          help: a rate is a finite number that is not negative; 0 blocks the action
        syntax 1 `+`: expected an expression after `+`
          help: the other declarations are still checked; this one is checked once it parses
    "#]]
    .assert_eq(&(render(&db, &with("d", "1", "<1>@t")) + &render(&db, &with("a", "-1", "1 +"))));
}

#[test]
fn origins_lead_back_to_the_text() {
    let (db, analysis) = analyse("process A = busy(1) . (out(2)@self, 3) . A;");
    let program = analysis.program.unwrap();
    let (owner, process) = (Owner::Process(ProcessId(0)), &program.system.processes[0]);
    let Term::Prefix { next, .. } = process.body[process.term] else { panic!("no prefix") };
    let span = analysis.sources.span(Origin::Term(owner, next));
    assert_eq!(&db.text(span.file)[span.range], "(out(2)@self, 3)");
}
