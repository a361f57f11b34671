//! The diagnostics of joined actions, guards, weighted sums, `flush`, `kill` and `erlang`.

use super::marks::check;
use super::{analyse, program, render};

#[test]
fn only_a_timing_reads_the_state_and_only_through_atoms() {
    check(
        "value T; formula busy_now = <T>@s;
        rate r = count(<T>@s); //! sort-mismatch
        process A = busy(count(<T>@self) when exists k in 1..2 { <k>@s } & !A@_ & nil@s);
        process B = busy(1 when busy_now); //! sort-mismatch
        process C = busy(1 when deadlock); //! sort-mismatch
        process D = busy(1 when <T>@s -> true); //! sort-mismatch
        process E = busy(throughput{any}); //! sort-mismatch
        process K = busy(erlang(count(<T>@s), count(<T>@s))); //! sort-mismatch
        process W = busy(1).([count(<T>@s)] A + [1] B); //! sort-mismatch
        process O = (out(count(<T>@s))@s, 1); //! sort-mismatch
        process N = busy(1 when <{ if <T>@s then A }>@s); //! sort-mismatch
        process Bare = busy(1 when A); //! sort-mismatch
        net = s :: <T> || s :: <1>;",
    );
}

#[test]
fn flush_and_kill_take_patterns_without_binders() {
    check(
        "value T; process W(!n) = busy(1);
        process A(!X) = (flush(T, _, *self)@self & kill(W(_))@self & kill(X)@self, 1).X;
        process B = (flush(!x)@self & kill(W(!y))@self, 1); //! syntax syntax
        process C = (kill(T)@self & kill(*W)@self, 1); //! sort-mismatch syntax
        process Pair = W(1) | W(2);
        process D = (kill(Pair)@self, 1); //! unfolded-atom",
    );
}

#[test]
fn erlang_needs_a_whole_number_of_phases() {
    check(
        "rate r = 1;
        process A = busy(erlang(0, 1)) + busy(erlang(2, -1)); //! invalid-rate invalid-rate
        process B = busy(erlang(2)); //! wrong-arity
        process C = busy(2 * erlang(2, 1)); //! undefined-name
        process D(!n) = busy(erlang(n, r) when n > 0) + busy(r); //! duplicate-rate-name",
    );
}

#[test]
fn a_weighted_sum_needs_all_its_weights_and_a_step() {
    check(
        "const N = 0; process A = nil; process B = nil;
        process Die = sum k in 1..2 { [k] A } + if N > 0 then [1] B;
        process Either(!n) = busy(1).((if n > 0 then [1] A) + (if n == 0 then B));
        process Missing = busy(1).([1] A + B + Die); //! invalid-rate invalid-rate
        process Negative = busy(1).([-1] A + [2] B); //! invalid-rate
        process Zero = busy(1).([N] A + [0] B); //! invalid-rate
        process Spared = busy(1).if N > 0 then ([N] A + [0] B);
        process Racing = Die + busy(1); //! invalid-rate
        process Again = [1] Again + [1] A; //! unguarded-recursion
        process Both = A | Die;
        net = s :: Both; //! invalid-rate
        formula f = Die@s <- true; //! invalid-rate
        formula g = Die@s; //! unfolded-atom",
    );
}

#[test]
fn richer_steps_belong_to_stoklaim() {
    check(
        "calculus pklaim;
        process A = flush@self.nil; //! syntax
        formula f = throughput{kill@_}; //! syntax",
    );
    check(
        "calculus stoccs; channel a;
        process A = (a!, 1 when true); //! syntax
        process B = (a!, erlang(2, 1)); //! syntax
        process C = (a! & a?, 1); //! syntax
        process D = (a!, count(D)); //! sort-mismatch
        process E = (a!, 1).([1] A + [1] B); //! syntax",
    );
}

#[test]
fn a_rate_keeps_the_outer_meaning_of_a_name_that_its_step_binds() {
    check(
        "const x = 5;
        process A = (in(!x)@self, x when x > 0); //! hidden-binder
        process B(!n) = (in(!n)@self & out(n)@self, erlang(2, n)); //! hidden-binder
        process C = (in(!y)@self, y + sum x in 1..2 { x });
        process D = (in(!x)@self, sum x in 1..2 { x });",
    );
    let before = "const x = 5; process A = (in(!x)@self, x when x > 0).busy(x);";
    let kept = "const x = 5; process A = (in(!x2)@self, x when x2 > 0).busy(x2);";
    super::fixes::check("Keep", before, kept);
    super::fixes::check("Use the bound", before, &kept.replace(", x when", ", x2 when"));
}

#[test]
fn habits_from_elsewhere_are_shown_the_new_way() {
    for (fixture, help) in [
        ("value T; process A = (inp(T, !x)@home, 1);", "busy(r when !<T, !x>@home)"),
        ("process A = (out(1)@self, infty);", "with `&`"),
        ("rate at_once = infty;", "with `&`"),
        ("net = s :: nil; formula f = throughput{kill};", "`kill@_`"),
        ("value left; net = for s in {left} { s :: nil };", "a value is no site"),
    ] {
        let (db, analysis) = analyse(fixture);
        assert!(render(&db, &analysis).contains(help), "{}", render(&db, &analysis));
    }
    super::fixes::check(
        "node",
        "net = for s in {left, right} { s :: busy(1) };",
        "net = left :: nil || right :: nil || for s in {left, right} { s :: busy(1) };",
    );
}

#[test]
fn a_functional_rate_has_a_value_only_as_a_rate() {
    check("//- m.pepa\nr = 2 * P; P = (a, r - 9).P;\nP[r] //! sort-mismatch");
    check(
        "//- m.pepa\nr = 2 * P; P = (a, r).P; P\n//- main.sk\nimport \"m.pepa\";
        formula f = r; //! sort-mismatch",
    );
}

#[test]
fn a_functional_rate_may_be_passive() {
    check("//- m.pepa\nP = (a, P * infty).P + (a, infty).P; S = (a, 1).S;\nP <a> S");
}

#[test]
fn a_spaced_percent_defines_only_a_rate_that_is_needed() {
    let names = |fixture: &str| {
        let constants = program(fixture).system.constants.clone();
        constants.iter().map(|it| it.name.to_string()).collect::<Vec<_>>().join(" ")
    };
    let model = "//- m.pepa\n% r = 2 * s; it was 3\n% s = 1;\n% a = 1;\n% t = 9;\nt = 1;\nP = (a, r * t).P; P\n";
    assert_eq!(names(model), "r s t");
    assert_eq!(names(&format!("{model}//- main.sk\nimport \"m.pepa\"; rate r = 7;")), "s t r");
    check("//- m.pepa\n% r = 1;\n% r = 2; //! duplicate-definition\nP = (a, r).P; P");
}
