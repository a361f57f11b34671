//! The diagnostics of `with`, `find`, `finished` and sweeps with several series.

use super::marks::check;
use super::{analyse, render};

#[test]
fn a_question_stands_only_where_the_initial_state_is_read() {
    check(
        "rate r = 1; process A = busy(r); net = s :: A;
        formula half = with r = 2 { P=? [ F<=1 deadlock ] };
        formula fine = find r in [1, 9] { with r = r + 1 { half } > 0.5 };
        formula query = S=? [ half > 0 ]; //! sort-mismatch
        formula arrow = A@s <- with r = 2 { true }; //! sort-mismatch
        formula modal = <{any}> (find t in 1..2 { t > 1 } > 1); //! sort-mismatch
        const c = with r = 2 { 1 }; //! sort-mismatch
        process B = busy(find t in 1..2 { true }); //! sort-mismatch
        process C = busy(1 when finished); //! sort-mismatch",
    );
}

#[test]
fn a_question_names_what_the_model_has() {
    check(
        "rate r = 1; value V; net = s :: busy(r);
        formula unknown = with q = 2 { 1 }; //! undefined-name
        formula twice = with r = 2, r = 3 { 1 }; //! duplicate-binder
        formula number = find t in [0, 1] { t + 1 }; //! sort-mismatch
        formula outside = find t in [0, 1] { t > 0.5 } + t; //! unbound-variable
        sweep clash = 1, 2 for series in 1..2; //! duplicate-binder
        sweep alone = series for series in 1..2;",
    );
}

#[test]
fn a_declared_name_wins_over_finished() {
    check("const finished = 2; net = s :: busy(finished); formula f = finished + 1;");
}

#[test]
fn help_in_a_pepa_file_is_in_pepa() {
    let (db, analysis) = analyse("//- m.pepa\ns = 1 + x;\nP = (a, s).P;\nP");
    let text = render(&db, &analysis);
    assert!(text.contains("`x = 1.0;`") && !text.contains("const"), "{text}");
}
