//! What is said of a chain that is too large.

use stoklaim_checker::{Budget, Fault, Limit};
use stoklaim_model::{Expr, Origin, Owner};

use crate::support::Model;

fn diagnosis(model: Model) -> Fault {
    let mut found = model.limited(300).checker.explore(usize::MAX, &Budget::default());
    assert_eq!((found.limit, found.faults.len()), (Some(Limit::States(300)), 1));
    assert_eq!(found.faults[0].code, "state-explosion");
    found.faults.remove(0)
}

/// `Stale` is left behind at every site, with either argument, and only where others get on.
const LEAK: &str = "value DONE; locality next;
    process Phone(!id) = (eval(Task(id))@self, 1).Waiting(id) + (eval(Phone(id))@next, 1).nil;
    process Waiting(!id) = (in(DONE, id)@self, 1).Phone(id) + (eval(Waiting(id))@next, 1).nil;
    process Task(!id) = (out(DONE, id)@self, 1).Stale(id);
    process Stale(!id) = nil;
    net = for k in 1..3 { cell[k] ::{next -> cell[k % 3 + 1]} nil } || cell[1] :: Phone(1) | Phone(2);";

#[test]
fn what_grows_without_end_is_named() {
    let cases = [
        ("value J; process P = (out(J)@q, 2).P; net = q :: P;", "the copies of `<J>` at `q` keep"),
        ("process Fork = busy(1).(Fork | Fork); net = s :: Fork;", "the copies of `Fork` at `s`"),
        ("process Up(!n) = busy(1).Up(n + 1); net = s :: Up(0);", "the arguments of `Up` at `s`"),
        ("process Make = (newloc(!u), 1).Make; net = s :: Make;", "the created sites keep growing"),
        ("process P(!X) = busy(1).P(P(X)); net = s :: P(nil);", "the arguments of `P` at `s`"),
        (
            "process Count = (in(!n)@s, 1).(out(n + 1)@s, 1).Count; net = s :: Count || s :: <0>;",
            "the fields of `<_>`",
        ),
        // A guard that is no bound, a queue that is stable, and a way to die out.
        ("process Up(!n) = if n >= 0 then busy(1).Up(n + 1); net = s :: Up(0);", "of `Up` at `s`"),
        (
            "process Q(!n) = busy(1).Q(n + 1) + if n > 0 then busy(9).Q(n - 1); net = s :: Q(0);",
            "`Q`",
        ),
        ("process Up(!n) = busy(1).Up(n + 1) + busy(1).nil; net = s :: Up(0);", "of `Up` at `s`"),
        (LEAK, "the copies of `Stale`, over all sites, keep growing"),
    ];
    for (text, what) in cases {
        let fault = diagnosis(Model::new(text));
        assert!(fault.cause().contains(what) && fault.cause().contains("without end"), "{fault:?}");
        assert!(fault.advice().unwrap().starts_with("bound what grows"), "{fault:?}");
    }
    let fault = diagnosis(Model::pepa("P = (a, 1).(P <> Q); Q = (b, 1).Q; P", ""));
    assert!(fault.cause().contains("the copies of `Q` keep growing"), "{fault:?}");
}

#[test]
fn a_finite_chain_is_not_said_to_grow_without_end() {
    let cases = [
        "process Up(!n) = if n < 1e6 then busy(1).Up(n + 1); net = s :: Up(0);",
        "process Up(!n) = busy(1).Up((n + 1) % 1e6); net = s :: Up(0);",
        "process Down(!n) = if n > 0 then (out(1)@s, 1).Down(n - 1); net = s :: Down(1e6);",
        "process Up(!n) = if n < 1e6 then (out(1)@s, 1).Up(n + 1); net = s :: Up(0);",
        "value J; process P = (out(J)@q, 2 when count(<J>@q) < 1e6).P; net = q :: P;",
        "value J, T; process P = (in(T)@q, 1).(out(J)@q & out(J)@q, 1).P;
         net = q :: P || for k in 1..50000 { q :: <T> };",
        "process A = busy(1).B; process B = busy(1).A; net = for k in 1..1000 { s[k] :: A };",
    ];
    for text in cases {
        let fault = diagnosis(Model::new(text));
        assert!(fault.cause().contains("seems finite but large"), "{fault:?}\nin {text}");
        assert!(!fault.message.contains("without end") && !fault.message.contains("what grows"));
    }
    let fault = diagnosis(Model::pepa("P = (a, 1).Q; Q = (b, 1).R; R = (c, 1).P; P[100]", ""));
    assert!(fault.cause().contains("is finite but large, with at most 5151 states"), "{fault:?}");
}

#[test]
fn the_expression_that_keeps_sites_apart_is_pointed_to() {
    let processes = "locality next; process B(!id) = busy(1).A(id); process A(!id) =";
    let family = "net = for k in 1..20 { s[k] :: A(k) };";
    let ring = "net = for k in 1..20 { s[k] ::{next -> s[k % 20 + 1]} A(k) };";
    let is_variable: fn(&Expr) -> bool = |expr| matches!(expr, Expr::Variable(_));
    let is_comparison: fn(&Expr) -> bool = |expr| matches!(expr, Expr::Compare(..));
    let is_arithmetic: fn(&Expr) -> bool = |expr| matches!(expr, Expr::Arithmetic(..));
    let cases = [
        ("busy(id).B(id);", family, "takes a rate from their index", is_variable),
        ("busy(1 when id < 99).B(id);", family, "puts their indices in order", is_comparison),
        ("(eval(nil)@s[id % 20 + 1], 1).B(id);", family, "computes", is_arithmetic),
        ("busy(1).B(id);", ring, "computes", is_arithmetic),
    ];
    for (body, net, deed, is_culprit) in cases {
        let model = Model::new(&format!("{processes} {body} {net}"));
        let program = model.program.clone();
        let fault = diagnosis(model);
        let reason = format!("the sites of `s` are not interchangeable, since this {deed}");
        assert!(fault.cause().contains(&reason), "{fault:?}");
        let Origin::Expr(owner, expr) = fault.origin else { panic!("{fault:?}") };
        assert!(is_culprit(&program.body(owner)[expr]), "{fault:?}");
    }
    let text = format!(
        "{processes} busy(1).B(id); {family}
         formula f = S=? [ exists k in 1..19 {{ B@s[k] & B@s[k + 1] }} ];"
    );
    let faults = Model::new(&text).limited(300).outcome("f").faults;
    assert!(matches!(faults[0].origin, Origin::Expr(Owner::Formula(_), _)), "{faults:?}");
}

#[test]
fn a_bounded_counter_is_named() {
    for text in [
        "process Q(!n) = if n < 2000 then busy(1).Q(n + 1) + if n > 0 then busy(1).Q(n - 1); net = s :: Q(0);",
        "process Q(!n) = if n > 0 then busy(1).Q(n - 1); net = s :: Q(100000);",
    ] {
        let fault = diagnosis(Model::new(text));
        assert!(fault.cause().contains("finite but large: the arguments of `Q`"), "{fault:?}");
    }
}

#[test]
fn the_net_is_not_blamed_for_one_that_a_formula_has_changed() {
    let mut model = Model::new(
        "process A = busy(1).A; process G = (out(1)@self, 1).G; net = for k in 1..3 { w[k] :: A };
         formula f = G@w[1] <- S=? [ <1>@w[1] ];",
    )
    .limited(300);
    let outcome = model.outcome("f");
    assert_eq!((outcome.limit, outcome.faults), (Some(Limit::States(300)), Vec::new()));
}
