//! Which diagnostics arise where. A line ends with `//! code…` for those that start on it; there
//! are no others.

use super::{analyse, line_of, render};
use crate::Code;

#[track_caller]
pub(super) fn check(fixture: &str) {
    let (db, analysis) = analyse(fixture);
    let root = db.text(*analysis.files.last().unwrap());
    let marked = root
        .lines()
        .zip(1..)
        .filter_map(|(line, number)| Some((number, line.split_once("//! ")?.1)));
    let expected: Vec<_> =
        marked.flat_map(|(line, codes)| codes.split(' ').map(move |code| (line, code))).collect();
    let is_checked = |code| code != Code::Unused || fixture.contains("//! unused");
    let found = analysis.diagnostics.iter().filter(|it| is_checked(it.code));
    let found: Vec<_> = found.map(|it| (line_of(&db, it.span), it.code.name())).collect();
    assert_eq!(found, expected, "\n{}", render(&db, &analysis));
}

#[test]
fn binders_reach_only_their_scope() {
    check(
        "value GO;
        process Late = (out(x)@self, 1).(in(!x)@self, 1).(out(x)@self, 1); //! unbound-variable
        process Own = (in(!u, u)@u, 1).(out(GO)@u, 1); //! unbound-variable unbound-variable
        process Joined = (out(y)@self & in(!y)@self & out(y)@self, y when y > 0).busy(y); //! unbound-variable
        process Timer = (in(!k)@self, erlang(k, k) when k > 0); //! unbound-variable unbound-variable
        process Peek = busy(1 when <!v>@self).busy(v); //! unbound-variable
        process Shadow(!u) = (in(!u)@u, 1).(out(GO)@u, 1);
        process Sibling = (newloc(!z), 1).nil | (out(GO)@z, 1); //! unbound-variable
        process Ranged = sum i in 1..j, j in 1..2 { busy(i) } + busy(i); //! unbound-variable unbound-variable
        process Other = (out(x)@self, 1); //! undefined-name
        net = s :: nil;
        formula last = P=? [ F {!z: out(GO)@s} <GO>@z ];
        formula both = <{!z: out(GO)@s, !z: in(GO)@s}> <GO>@z;
        formula some = <{!z: out(GO)@s, s: in(GO)@s}> <GO>@z; //! unbound-variable
        formula during = P=? [ tt {!z: out(GO)@s} U <GO>@z ]; //! unbound-variable
        formula except = <{any except !z: out(GO)@s}> <GO>@z; //! unbound-variable
        formula loose = <!n>@s -> n > 0 & n < 2; //! unbound-variable
        formula counted = count(<!n>@s) > n; //! unbound-variable",
    );
}

#[test]
fn names_are_declared_once() {
    check(
        "value A, A; //! duplicate-definition
        process Twice(a, a) = (in(!b, !b)@self, 1); //! duplicate-binder duplicate-binder
        process Make = (newloc(!x as B), 1).(newloc(!y as B), 1);
        locality l, self; //! duplicate-definition
        net = s :: nil || s :: nil || l :: nil //! duplicate-definition
           || B :: nil; //! duplicate-definition
        net = t :: nil; //! duplicate-definition
        formula f = <!x>@!x -> tt; //! duplicate-binder",
    );
}

#[test]
fn special_words_stay_usable_as_names() {
    check(
        "const max = 3; const count = 2; value init;
        process log(!n) = busy(max(n, max, count)).(out(log(1), init)@self, 1);
        net = s :: log(1);
        formula deadlock = P=? [ F deadlock & count(log@s) < count ];",
    );
}

#[test]
fn recursion_needs_an_action() {
    check(
        "process Run(!X) = X;
        process Relay(!X) = Run(X);
        process Bad = Relay(Bad); //! unguarded-recursion
        process Inline = Run({ busy(1) + Inline }); //! unguarded-recursion
        process Later(!X) = busy(1).X;
        process Good = Later(Good);
        process Listed = sum X in {Listed, nil} { X }; //! unguarded-recursion
        const again = Named;
        process Named = Run(again); //! unguarded-recursion
        process Caller = Bad;
        process A(!n) = if n > 0 then B(n - 1); //! unguarded-recursion
        process B(!n) = par k in 1..2 { A(n) }; //! unguarded-recursion",
    );
}

#[test]
fn only_processes_are_recursive() {
    check(
        "const a = b; //! cyclic-definition
        rate b = a; //! cyclic-definition
        const c = 1 / a;
        const fact(n) = if n == 0 then 1 else n * fact(n - 1); //! cyclic-definition
        formula f = !f; //! cyclic-definition",
    );
}

#[test]
fn values_are_blamed_where_they_are_written() {
    check(
        "const N = 3; const below = -1;
        rate r, q = 1 - 2; //! invalid-rate
        rate alias = r;
        rate broken = 1 / 0; //! invalid-rate
        rate family(k) = k - 2;
        rate huge = 1e308 * 10; //! invalid-rate
        process A = busy(r).busy(broken).busy(0).busy(alias);
        process B = busy(below); //! invalid-rate
        process C = busy(family(1)); //! invalid-rate
        process D = if N > 3 then busy(N - 4);
        process E(!n) = if n > 3 then busy(-1); //! invalid-rate
        net = s :: nil;
        formula high = S>1.5 [ tt ] & R{1}>1.5 [ S ]; //! invalid-bound
        formula early = P=? [ F<=(below) tt ] + R{1}=? [ C<=(-2) ]; //! invalid-bound invalid-bound
        formula reversed = P=? [ G[N, 1] tt ]; //! invalid-bound
        formula open(p, t) = P>p [ F[t, 1] tt ];
        sweep swept = P=? [ F[N, 1] tt ] for N in {0, 1};",
    );
}

#[test]
fn the_net_is_laid_out_despite_other_mistakes() {
    check(
        "locality next;
        net = a ::{next -> b} Missing //! undefined-name
           || a ::{next -> a} nil //! conflicting-environment
           || b ::{next -> c} nil; //! undefined-name",
    );
    check(
        "net = a[1] ::{self -> a[ 1 ]} nil\n|| b ::{self -> a[1]} nil; //! conflicting-environment",
    );
    check(
        "locality next; net = for k in 1..2 { s[k] ::{next -> s[k + 1]} nil }; //! undefined-name",
    );
}

#[test]
fn kinds_and_arities_must_fit() {
    check(
        "value T; locality l; const c = 1; process Q(!n) = nil;
        process A = T; //! sort-mismatch
        process B = Q; //! wrong-arity
        process C = (in(Q)@self, 1).(out(Q)@self, 1); //! wrong-arity
        process D = busy(pow(2)).busy(c(1)); //! wrong-arity wrong-arity
        process E = if <T>@s then nil; //! sort-mismatch
        process F = if f then nil; //! sort-mismatch
        process G = (out(!x, _)@self, 1); //! syntax syntax
        process H = (out(*1)@self, 1); //! sort-mismatch
        net = s ::{l -> s} nil || g[1] :: nil;
        formula f = <T>@l | <T>@self; //! sort-mismatch sort-mismatch
        formula i = <T>@g; //! wrong-arity
        formula k = Q@s <- <_>@s <- tt; //! wrong-arity syntax
        formula m = throughput{c}; //! sort-mismatch
        assert n = P=? [ F tt ]; //! sort-mismatch
        formula p = 2 * <T>@s; //! sort-mismatch
        formula o = R{<T>@s}=? [ S ] + R{-f + 2 * <T>@s}=? [ S ] + sum k in 1..2 { <k>@s };",
    );
}

#[test]
fn other_calculi_are_named() {
    check(
        "channel a; //! syntax
        process A = out(1)@self.(a!, 1).(tau, 1); //! syntax syntax syntax
        process B = [2] busy(1) | busy(1); //! syntax
        net = s ::^1 nil; //! syntax",
    );
    check("calculus pklaim; process A = (out(self)@self, 1).busy(1).out(self)@self; //! syntax");
    check(
        "calculus stoccs; channel a;
        process Two = (a!, 1) | (a?, 1);
        process A = (a, 1) + Two; //! syntax sort-mismatch
        system = A;
        formula f = A@_; //! syntax
        formula g = A -> count(Two) > 0 & <{a, tau}> A;",
    );
}

#[test]
fn a_syntax_error_has_no_echo() {
    check(
        "value GO;
        process A(!n = (out(GO)@self, 1).B(n); //! syntax
        process B(!n) = A(n, n)  //! syntax
        process C = (in(GO)@self, 1).Missing; //! undefined-name
        net = s :: A(1) | B(1) | C;",
    );
    check("calculus stocs; //! syntax\nchannel a; system = (a!, 1);");
    check("import; //! syntax\nformula f = Imported@there;");
    check(
        "rate f(j) = if j j then 1 else 2; //! syntax\nprocess A(!j) = busy(f(j)); process B = A(1);",
    );
}

#[test]
fn warnings() {
    check(
        "rate r = 1; shared rate fine = 1; rate f(k) = k; locality nowhere;
        value _spare, SPARE; //! unused
        process A = busy(r).busy(fine).busy(fine).busy(2 * r).busy(f(1)).B(A);
        process B(!X) = busy(r).busy(f(2)) //! duplicate-rate-name duplicate-rate-name
          .(out(X, self, *self)@nowhere, 1).X; //! self-sent-by-name unmapped-locality nonlinear-process-variable
        process Lonely = busy(1).Lonely; //! unused
        net = s :: A;
        formula soon(goal) = P=? [ F<=1 goal ];
        formula relay(goal) = soon(goal);
        formula now(goal) = !goal;
        formula asked = relay(A@s) > 0 & now(A@s) & soon(true) > 0; //! frozen-argument",
    );
}

#[test]
fn abbreviations_are_found_only_with_all_their_arguments() {
    check(
        "process W(!n) = busy(1); process Two(!n) = if n > 0 then (W(n) | W(n)) else W(0); process Maybe(!n) = if n > 0 then W(n);
        formula open = Two@_ | count(Two(_)@_) > 0; //! unfolded-atom unfolded-atom
        formula fine = Two(1)@_ | Maybe@_ | W@_ | <Two>@_;",
    );
}

#[test]
fn sweeps_that_vary_nothing() {
    check(
        "rate move = 2; const N = 0; const M = N; net = a :: busy(move);
        sweep typo = P=? [ F<=1 deadlock ] for mvoe in 1..3; //! idle-sweep
        sweep empty = t for t in 5..1; //! idle-sweep
        sweep named = t for t in 1..N; //! idle-sweep
        sweep against = t for t in 1..5 step -1; //! idle-sweep
        sweep single = 1 for move in 0.1..0.5; //! idle-sweep
        sweep fine = t + u + v for move in 1..1, t in 5..1 step -1, u in 0.1..0.5 step 0.1, v in 0.4..1.4, _run in 1..2;
        sweep nested = j + k for N in 1..2, i in 1..2, j in 2..i, k in 1..M;",
    );
}

#[test]
fn atoms_that_never_match() {
    check(
        "const N = 2; process A = (out(1, 2)@self, 1); net = for k in 1..N { n[k] :: <1> } || n[1] :: A;
        assert long = !<1, 2, 3>@_; //! never-matches
        assert outside = !<1>@n[0] & count(A@n[N + 1]) == 0; //! never-matches never-matches
        formula fine = <1>@n[N] & <_, _>@_ & <1, 2, 3, 4>@n[1] <- <_, _, _, _>@_;
        formula guarded = nil@n[3] | (nil@n[3] & <1>@n[3]) | (N > 2 => <1>@n[3]) | if N > 2 then <1>@n[3] else ff;
        formula third = <1>@n[3];
        sweep grown = third | <1>@n[4] for N in 3..4;",
    );
    check("formula library = <1, 2>@_;");
    check("net = s :: Missing; //! undefined-name\nformula f = <1>@s;");
}

#[test]
fn a_library_is_warned_of_where_its_net_is() {
    let library =
        "//- lib.sk\nlocality next; process A = (out(1)@next, 1); process B = (eval(A)@self, 1);\n";
    let model = |text: &str| check(&format!("{library}//- main.sk\nimport \"lib.sk\"; {text}"));
    model("net = s :: A; //! unmapped-locality");
    model("net = s :: B; //! unmapped-locality");
    model("net = s ::{next -> s} A;");
    model("net = s :: nil;");
    model("net = s :: A;\n//- questions.sk\nimport \"main.sk\";");
}

#[test]
fn pepa_cooperations() {
    check(
        "//- m.pepa
        get = 1;
        P = (get, get).(put, get).P;
        Q = (get, infty).(lone, infty).Q //! unmatched-passive
          + (put, 1).Q + (put, T).Q; //! mixed-rates
        (P <get, put, typo> Q) //! one-sided-cooperation
          <put> (P / {put}) //! one-sided-cooperation",
    );
    check("//- m.pepa\nP = (a, 1).(a, T).P; Q = (a, T).(a, 1).Q; P <a> Q");
    check(
        "//- m.pepa\nP = (a, r).Q; //! undefined-name undefined-name\nL = L <> P; //! unguarded-recursion\nP <a, b> L",
    );
}

#[test]
fn errors_in_imports_stand_on_the_import() {
    check(
        "//- lib.sk
        rate r = 1; process A = busy(r).busy(r).Missing;
        //- ccs.sk
        calculus stoccs;
        //- main.sk
        calculus stoklaim;
        import \"lib.sk\"; //! undefined-name
        import \"ccs.sk\"; //! calculus-mismatch
        import \"gone.sk\"; //! undefined-name
        value A; //! duplicate-definition",
    );
}
