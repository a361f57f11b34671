//! The wording of the diagnostics that people meet most.

use expect_test::{Expect, expect};

use super::{analyse, render};

#[track_caller]
fn check(fixture: &str, expected: Expect) {
    let (db, analysis) = analyse(fixture);
    expected.assert_eq(&render(&db, &analysis));
}

#[test]
fn binder_scope() {
    check(
        "process Late = (out(x)@self, 1).(in(!x)@self, 1);
        process Branch = (in(!y)@self, 1).nil
          + (out(y)@self, 1);
        process Own = (in(!u)@u, 1);",
        expect![[r#"
            unbound-variable 1 `x`: `x` is used before it is bound
              1 `x`: it is bound only later, here
              help: a binder reaches only what follows its action; move this use after it, or the action before this use
            unbound-variable 3 `y`: `y` is used outside the scope of its binder
              2 `y`: it is bound here, only for what follows this action
              help: `.` binds tighter than `+` and `|`; to continue with several processes, bracket them: `action.(P + Q)`
            unbound-variable 4 `u`: `u` is used in the very action that binds it
              4 `u`: it gets its value only once this action is done
              help: the other fields and the target are evaluated before the match; bind it in an earlier action, or compare two binders after `when`
        "#]],
    );
}

#[test]
fn duplicate_rate_names() {
    check(
        "rate r = 1;\nprocess A = busy(r).B;\nprocess B = busy(r).A;",
        expect![[r#"
        duplicate-rate-name 3 `r`: the rate name `r` already belongs to another action
          2 `r`: `r` is first used here
          1 `r`: declared here, without `shared`
          help: both actions still race at their full rate, but `{r}` in a formula cannot tell them apart; give this one its own name, or write `shared rate r`
    "#]],
    );
}

#[test]
fn unguarded_recursion() {
    check(
        "process Ping = busy(1) | Pong;\nprocess Pong = if true then Run(Ping);\nprocess Run(!X) = X;",
        expect![[r#"
            unguarded-recursion 1 `Pong`: `Ping` can call itself again without taking an action: Ping → Pong → Ping
              2 `Ping`: `Pong` goes on to `Ping` here, still with no action
              3 `X`: `Ping` is passed to this parameter, which `Run` runs at once
              help: put an action before a call on the cycle, as in `busy(1).Pong`
            unguarded-recursion 2 `Ping`: `Pong` can call itself again without taking an action: Pong → Ping → Pong
              3 `X`: `Ping` is passed to this parameter, which `Run` runs at once
              1 `Pong`: `Ping` goes on to `Pong` here, still with no action
              help: put an action before a call on the cycle, as in `busy(1).Ping`; an `if` is not an action, even one that ends the recursion
        "#]],
    );
}

#[test]
fn sorts() {
    check(
        "value T; process Send(!to) = (out(T)@to, 1);
        process A = (in(!v)@self, 1).busy(v).Send(v);
        process B = Send(3);
        formula f = P=? [ F B ];",
        expect![[r#"
            sort-mismatch 2 `v`: `v` is a number, but here it is passed to `to` of `Send`, which needs a locality
              2 `v`: `v` is a number because it is used as a rate here
              1 `to`: `to` is a locality because it is used as the target of an action here
              help: a variable has one sort in all its uses; bind a second one where a locality is meant
            sort-mismatch 3 `3`: this is a number, but it is passed to `to` of `Send`, which needs a locality
              1 `to`: `to` is a locality because it is used as the target of an action here
              help: write a locality here
            sort-mismatch 4 `B`: `B` is a process, but it is used as a condition, which needs a bool
              help: say where it runs: `B@site`, or `B@_` for anywhere
        "#]],
    );
}

#[test]
fn a_forgotten_binder() {
    check(
        "const N = 1;\nprocess A = (in(n)@self, 1)\n.busy(n);",
        expect![[r#"
        undefined-name 2 `n`: unknown name `n`
          help: to bind it, the template needs `!n`
        undefined-name 3 `n`: unknown rate `n`
          2 `n`: without a `!`, this does not bind it
          help: to bind it, the template needs `!n`
    "#]],
    );
}

#[test]
fn help_points_to_what_was_meant() {
    for (fixture, help) in [
        (
            "rate move = 2; net = a :: busy(move); sweep s = 1 for mvoe in 1..3;",
            "did you mean `move`?",
        ),
        ("//- m.pepa\nP = (send, 1).P; P <sned> P", "did you mean `send`?"),
        ("//- m.pepa\nP = (a, 1).Other; P", "define it, as in `Other = (a, 1.0).Other;`"),
        (
            "rate \u{b5} = 1; net = a :: busy(\u{3bc});",
            "did you mean `\u{b5}`? It looks the same, but has U+00B5 where this has U+03BC",
        ),
        (
            "process A = nil; net = a :: \u{410};",
            "did you mean `A`? It looks the same, but has U+0041 where this has U+0410",
        ),
    ] {
        let helps: Vec<_> =
            analyse(fixture).1.diagnostics.into_iter().filter_map(|it| it.help).collect();
        assert_eq!(helps, [help]);
    }
}
