//! The sorts that binders match.

use stoklaim_model::Sort;

use super::program;
use crate::draft::Declarations;

/// The sort of the variable `x` when it is used as `code` says.
#[track_caller]
fn sort_after(code: &str) -> Option<Sort> {
    let program = program(&format!(
        "process Test = (in(!x)@self, 1).{code};
        process Far(!a) = busy(1).Near(a); process Near(!b) = (out(1)@b, 1).Far(b);
        process Free(!c) = (out(c)@self, 1); process Numbers = Free(1); process Flag(!d: bool) = nil;
        const same(e) = e; rate twice(f) = 2 * f;
        net = s[1] :: Test;"
    ));
    let variables = program.owners().flat_map(|owner| &program.body(owner).variables);
    variables.into_iter().find(|variable| &*variable.name == "x").unwrap().sort
}

#[test]
fn uses_ask_for_sorts() {
    for code in [
        "busy(x)",
        "Free(x + 1)",
        "if x > 0 then nil",
        "busy(twice(x))",
        "sum k in 1..x { nil }",
        "Free(sum k in 1..2 { x })",
    ] {
        assert_eq!(sort_after(code), Some(Sort::Number), "{code}");
    }
    assert_eq!(sort_after("(out(1)@x, 1)"), Some(Sort::Locality));
    assert_eq!(sort_after("x"), Some(Sort::Process));
    assert_eq!(sort_after("(eval(*x)@self, 1)"), Some(Sort::Process));
    assert_eq!(sort_after("if x then nil"), Some(Sort::Bool));
}

#[test]
fn demands_pass_through_parameters_and_conditionals() {
    assert_eq!(sort_after("Far(x)"), Some(Sort::Locality));
    assert_eq!(sort_after("(out(Far(x))@self, 1)"), Some(Sort::Locality));
    assert_eq!(sort_after("Flag(x)"), Some(Sort::Bool));
    assert_eq!(sort_after("busy(if true then same(x) else 1)"), Some(Sort::Number));
    assert_eq!(sort_after("sum k in {x, self} { Far(k) }"), Some(Sort::Locality));
}

#[test]
fn other_uses_ask_for_nothing() {
    let uses = [
        "nil",
        "Free(x)",
        "Free(same(x))",
        "if x == 1 then nil",
        "(out(x, *x)@self, 1)",
        "(in(x)@s[x], 1)",
        "(in(!x)@self, 1).x",
    ];
    for code in uses {
        assert_eq!(sort_after(code), None, "{code}");
    }
}
