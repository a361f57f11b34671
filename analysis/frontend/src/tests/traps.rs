//! The warnings about models that run, but do not say what their author believes.

use super::fixes::check as check_fix;
use super::marks::check;

#[test]
fn a_rate_name_misses_the_actions_that_only_compute_with_it() {
    check(
        "rate plain, scaled, passed, mixed, aliased, idle, base = 1; rate fast = 2 * base;
        const alias = aliased; rate family(n) = n; rate timer, unreached = 1;
        process H(!r) = busy(r);
        process A = busy(plain) + busy(scaled * 0.9) + H(passed) + busy(mixed) + busy(2 * mixed)
                  + busy(alias) + busy(base) + busy(fast) + busy(family(2)) + busy(erlang(2, timer));
        process Unused = busy(unreached);
        net = s :: A;
        formula sound = throughput{plain, base, fast, family, timer};
        formula a = throughput{scaled}; //! never-matches
        formula b = <{passed}> true; //! never-matches
        formula c = P=? [ F {mixed} true ]; //! never-matches
        formula d = throughput{any except aliased}; //! never-matches
        formula e = throughput{idle, //! never-matches
                               unreached}; //! never-matches",
    );
    check(
        "rate r = 1; process Added = busy(r); net = s :: nil;
        formula f = Added@s <- <{r}> true;",
    );
}

#[test]
fn a_located_specifier_needs_an_action_of_its_shape() {
    check(
        "value T, U; locality next; process Q = nil;
        process A(!v) = (out(T, v)@a & in(!x)@next & kill@self, 1).busy(1);
        net = a ::{next -> b} A(1) || b :: nil;
        formula sound = throughput{out(T, 7)@_, in(U)@b, kill@a, eval(nil)@_};
        formula verb = throughput{read(_)@_, flush@_}; //! never-matches never-matches
        formula length = throughput{out(T)@_}; //! never-matches
        formula field = throughput{out(U, _)@_, eval(Q)@_}; //! never-matches never-matches
        formula target = throughput{out(T, _)@b}; //! never-matches",
    );
}

#[test]
fn a_named_action_must_be_able_to_happen() {
    check(
        "calculus stoccs; channel a, b; system = (a!, 1) | (a?, 1) | (b!, 1);
        formula f = throughput{a, b, tau}; //! never-matches never-matches",
    );
    check(
        "//- m.pepa\nP = (a, 1).(b, 1).P; Q = (c, 1).Q; P / {b}\n//- main.sk\nimport \"m.pepa\";
        formula f = throughput{a, tau, b, c}; //! never-matches never-matches",
    );
}

#[test]
fn an_if_in_brackets_covers_only_its_first_operand() {
    check(
        "process A(!n) = (if n > 0 then busy(1) + busy(2)); //! misleading-if
        process B(!n) = busy(1).(if n > 0 then A(n) else nil | A(0)); //! misleading-if
        process Cases(!n) = (if n > 0 then busy(1) + if n < 9 then busy(2));
        process Plain(!n) = if n > 0 then busy(1) + busy(2);
        process Clear(!n) = ((if n > 0 then busy(1)) + busy(2));
        process Laid(!n) = ( if n > 0 then busy(1)
                           + busy(2));",
    );
    let text = |sum: &str| format!("process A(!n) = ({sum});");
    let before = text("if n > 0 then busy(1) + busy(2)");
    check_fix("Bracket", &before, &text("(if n > 0 then busy(1)) + busy(2)"));
    check_fix("every operand", &before, &text("if n > 0 then (busy(1) + busy(2))"));
}

#[test]
fn a_parameter_overrides_nothing() {
    let model = "rate r = 3; net = s :: busy(r);";
    check(&format!(
        "{model} formula used(r) = P=? [ F<=r deadlock ]; formula other(x) = true;
        formula at(t, r) = P=? [ F<=t deadlock ]; //! idle-parameter"
    ));
    check_fix(
        "Override",
        &format!("{model}\nformula at(r) = deadlock;\nformula f = at(4) | at(3) | at(4);"),
        &format!(
            "{model}\nformula at(r) = with r = r {{ deadlock }};\nformula f = at(4) | at(3) | at(4);"
        ),
    );
    check_fix(
        "Remove",
        &format!("{model} formula at(t, r) = t; formula f = at(1, at(2, 3));"),
        &format!("{model} formula at(t) = t; formula f = at(1);"),
    );
}

#[test]
fn a_weight_needs_a_rival() {
    check(
        "calculus pklaim;
        process Named = [3] out(1)@a.nil; //! lone-weight
        process Sound = [2] [3] out(1)@a + (if true then [1] out(2)@a) + sum k in 1..2 { [k] Named };
        net = a ::^1 [2] Named | Sound
           || a :: out(1)@a.[3] Named; //! lone-weight",
    );
    let named = |body: &str| format!("calculus pklaim; process A = {body};");
    check_fix("first step", &named("[3] out(1)@self"), &named("([3] out(1)@self + nil)"));
    check_fix("whole thread", &named("[3] out(1)@self"), &named("([3] out(1)@self | nil)"));
    check_fix("Remove", "process A = busy(1).[0.3] A;", "process A = busy(1).A;");
}
