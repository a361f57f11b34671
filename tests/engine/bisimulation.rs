//! What `compare` says.

use stoklaim_checker::{Budget, compare};

use crate::support::Model;

fn difference(first: &Model, second: &Model) -> Option<String> {
    compare(&first.program, &second.program, 1000, &Budget::default()).unwrap()
}

fn pepa(first: &str, second: &str) -> Option<String> {
    difference(&Model::pepa(first, ""), &Model::pepa(second, ""))
}

#[test]
fn rates_into_a_class_are_summed() {
    assert_eq!(pepa("P = (a, 0.1).Q + (a, 0.2).P; Q = (a, 0.3).P; P", "R = (a, 0.3).R; R"), None);
}

#[test]
fn a_difference_is_shown_after_the_actions_that_lead_to_it() {
    let text = pepa("P = (a, 1).(b, 1).Q; Q = (c, 2).P; P", "P = (a, 1).(b, 1).Q; Q = (c, 3).P; P")
        .unwrap();
    assert_eq!(
        text.lines().next(),
        Some("after `a`, then `b`, `c` has rate 2 in the first and 3 in the second")
    );
}

#[test]
fn a_different_split_of_one_rate_is_shown_as_such() {
    let model =
        |near, far| format!("P = (a, {near}).Q + (a, {far}).R; Q = (b, 1).P; R = (c, 1).P; P");
    let text = pepa(&model(1, 2), &model(2, 1)).unwrap();
    assert!(
        text.starts_with(
            "at the start, `a` into the states like `R` has rate 2 in the first and 1 in"
        ),
        "{text}"
    );
}

#[test]
fn stoccs_is_compared_over_inputs_and_outputs_too() {
    let model = |system| Model::new(&format!("calculus stoccs; channel a; system = {system};"));
    assert!(
        difference(&model("(a?, 1).nil"), &model("(a?, 2).nil"))
            .unwrap()
            .contains("`a?` has rate 1")
    );
    assert_eq!(difference(&model("(a!, 1).nil + (a!, 1).nil"), &model("(a!, 2).nil")), None);
}
