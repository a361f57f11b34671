//! Random PEPA systems against the rules applied to plain terms.

use std::collections::BTreeMap;
use std::fmt::{self, Display};

use stoklaim_checker::{Budget, compare};

use crate::naive::chain::{Chain, accumulated};
use crate::naive::generate::Dice;
use crate::support::Model;

const ACTIONS: [&str; 3] = ["a", "b", "c"];

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Term {
    Name(usize),
    Cooperation(Box<Term>, Vec<&'static str>, Box<Term>),
    Hiding(Box<Term>, &'static str),
}

/// An action, its rate or weight, and whether it is passive.
type Activity = (&'static str, f64, bool);

struct System {
    definitions: Vec<Vec<(Activity, usize)>>,
    /// For some branches, by definition and position: the process whose population scales the rate,
    /// and how.
    functional: BTreeMap<(usize, usize), (usize, Scaling)>,
}

#[derive(Clone, Copy)]
enum Scaling {
    Times,
    /// It is negative with three or more, and then not offered.
    Shrinking,
    WhileAbsent,
}

impl Scaling {
    fn text(self, rate: &str, name: usize) -> String {
        match self {
            Scaling::Times => format!("P{name} * {rate}"),
            Scaling::Shrinking => format!("(2 - P{name}) * {rate}"),
            Scaling::WhileAbsent => format!("if P{name} then 0 else {rate}"),
        }
    }

    fn factor(self, population: f64) -> f64 {
        match self {
            Scaling::Times => population,
            Scaling::Shrinking => 2.0 - population,
            Scaling::WhileAbsent => f64::from(population == 0.0),
        }
    }
}

impl Term {
    fn population(&self, name: usize) -> f64 {
        match self {
            Term::Name(own) => f64::from(*own == name),
            Term::Cooperation(left, _, right) => left.population(name) + right.population(name),
            Term::Hiding(inner, _) => inner.population(name),
        }
    }
}

impl Display for Term {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Term::Name(name) => write!(out, "P{name}"),
            Term::Cooperation(left, shared, right) => {
                write!(out, "({left} <{}> {right})", shared.join(", "))
            }
            Term::Hiding(inner, hidden) => write!(out, "({inner} / {{{hidden}}})"),
        }
    }
}

impl System {
    fn random(dice: &mut Dice) -> System {
        let branch = |dice: &mut Dice, action| {
            ((action, 1.0 + dice.below(3) as f64, dice.below(8) == 0), dice.below(4))
        };
        let definition = |name: usize| {
            [ACTIONS[name % 3], dice.pick(&ACTIONS), dice.pick(&ACTIONS)]
                .map(|action| branch(dice, action))[..2 + name % 2]
                .to_vec()
        };
        System { definitions: (0..4).map(definition).collect(), functional: BTreeMap::new() }
    }

    fn with_functional_rates(mut self, dice: &mut Dice) -> System {
        for _ in 0..4 {
            let scaling = dice.pick(&[Scaling::Times, Scaling::Shrinking, Scaling::WhileAbsent]);
            self.functional.insert((dice.below(4), dice.below(2)), (dice.below(4), scaling));
        }
        self
    }

    fn text(&self, equation: impl Display) -> String {
        let branch = |name: usize, position: usize| {
            let ((action, rate, passive), next) = self.definitions[name][position];
            let mut rate = format!("{rate}{}", if passive { " * infty" } else { "" });
            if let Some(&(counted, scaling)) = self.functional.get(&(name, position)) {
                rate = scaling.text(&rate, counted);
            }
            format!("({action}, {rate}).P{next}")
        };
        let definitions = self.definitions.iter().enumerate().map(|(name, branches)| {
            let branches = (0..branches.len()).map(|position| branch(name, position));
            format!("P{name} = {};\n", crate::naive::terms::join(branches, " + "))
        });
        format!("{}{equation}", definitions.collect::<String>())
    }

    /// None where an operand mixes active and passive.
    fn moves(&self, term: &Term) -> Option<Vec<(Activity, Term)>> {
        self.moves_within(term, term)
    }

    fn moves_within(&self, whole: &Term, term: &Term) -> Option<Vec<(Activity, Term)>> {
        let (left, shared, right) = match term {
            Term::Name(name) => {
                let offer =
                    |(position, &((action, rate, passive), next)): (usize, &(Activity, usize))| {
                        let factor = match self.functional.get(&(*name, position)) {
                            Some(&(counted, scaling)) => scaling.factor(whole.population(counted)),
                            None => 1.0,
                        };
                        (factor > 0.0)
                            .then_some(((action, rate * factor, passive), Term::Name(next)))
                    };
                return Some(
                    self.definitions[*name].iter().enumerate().filter_map(offer).collect(),
                );
            }
            Term::Hiding(inner, hidden) => {
                let hide = |((action, rate, passive), next): (Activity, Term)| {
                    (
                        (if action == *hidden { "tau" } else { action }, rate, passive),
                        Term::Hiding(Box::new(next), hidden),
                    )
                };
                return Some(self.moves_within(whole, inner)?.into_iter().map(hide).collect());
            }
            Term::Cooperation(left, shared, right) => (left, shared, right),
        };
        let pair = |left: &Term, right: &Term| {
            Term::Cooperation(Box::new(left.clone()), shared.clone(), Box::new(right.clone()))
        };
        let (lefts, rights) = (self.moves_within(whole, left)?, self.moves_within(whole, right)?);
        let mut moves: Vec<_> =
            (lefts.iter().map(|(activity, next)| (*activity, pair(next, right))))
                .chain(rights.iter().map(|(activity, next)| (*activity, pair(left, next))))
                .filter(|((action, ..), _)| !shared.contains(action))
                .collect();
        for action in shared {
            let [lefts, rights] = [&lefts, &rights]
                .map(|side| side.iter().filter(|each| each.0.0 == *action).collect::<Vec<_>>());
            if [&lefts, &rights].iter().any(|side| side.iter().any(|each| each.0.2 != side[0].0.2))
            {
                return None;
            }
            let [of_left, of_right] =
                [&lefts, &rights].map(|side| side.iter().map(|each| each.0.1).sum::<f64>());
            for ((_, first, first_passive), left) in &lefts {
                for ((_, second, second_passive), right) in &rights {
                    let (passive, slower) = if (first_passive, of_left) < (second_passive, of_right)
                    {
                        (first_passive, of_left)
                    } else {
                        (second_passive, of_right)
                    };
                    moves.push((
                        (*action, first / of_left * second / of_right * slower, *passive),
                        pair(left, right),
                    ));
                }
            }
        }
        Some(moves)
    }

    /// None where the system is in error.
    fn chain(&self, initial: &Term) -> Option<Chain<Term, &'static str>> {
        let steps = |term: &Term| {
            self.moves(term)
                .unwrap_or_default()
                .into_iter()
                .map(|((action, rate, _), next)| (action, rate, next))
                .collect()
        };
        let chain = Chain::explore(initial.clone(), 300, steps).unwrap();
        chain
            .states
            .iter()
            .all(|term| self.moves(term).is_some_and(|moves| moves.iter().all(|each| !each.0.2)))
            .then_some(chain)
    }
}

fn random_term(dice: &mut Dice, depth: usize) -> Term {
    match dice.below(6) {
        _ if depth == 0 => Term::Name(dice.below(4)),
        0 => Term::Hiding(Box::new(random_term(dice, depth)), dice.pick(&ACTIONS)),
        _ => {
            let shared = ACTIONS.into_iter().filter(|_| dice.below(2) == 0).collect();
            Term::Cooperation(
                Box::new(random_term(dice, depth - 1)),
                shared,
                Box::new(random_term(dice, 0)),
            )
        }
    }
}

#[test]
fn systems_have_the_naive_chain_or_the_naive_error() {
    compare_with_naive(System::random, |term| term.to_string());
}

fn random_functional(dice: &mut Dice) -> System {
    System::random(dice).with_functional_rates(dice)
}

#[test]
fn functional_rates_give_the_naive_chain_or_the_naive_error() {
    compare_with_naive(random_functional, |term| term.to_string());
}

/// In an array the whole cooperation is one local state, which the engine derives in another way.
#[test]
fn functional_rates_inside_one_local_state_give_the_same() {
    compare_with_naive(random_functional, |term| format!("({term})[1]"));
}

#[test]
fn a_functional_rate_fails_only_if_a_partner_lets_its_action_happen() {
    let model = |start: &str| {
        let text = format!(
            "P = (a, 1 / Q).P; Q = (a, T).Off; Off = (b, 1).Q; R = (a, T).R; P <a> {start}"
        );
        Model::pepa(&text, "").checker.explore(usize::MAX, &Budget::default())
    };
    assert_eq!((model("Q").states, model("Q").faults), (2, Vec::new()));
    assert_eq!(model("R").faults[0].code, "evaluation-error");
}

#[test]
fn functional_rates_are_equal_terms_and_may_be_named() {
    let mut model = Model::pepa(
        "k = 2; r = k * T'; T' = (go, 1).(a, r).T' + (go, 1).(a, 2 * T').T'; T = (a, (T' > 0) * T).T;
        T'[2] <a> T",
        "formula rate = P=? [ X<=1 true ];",
    );
    assert_eq!(model.size(), (3, 3));
    model.expect("rate", 1.0 - (-4.0f64).exp());
}

fn compare_with_naive(random: fn(&mut Dice) -> System, equation: fn(&Term) -> String) {
    let (mut dice, mut sound, mut faulty) = (Dice::new(5), 0, 0);
    while sound < 60 {
        let (system, term) = (random(&mut dice), random_term(&mut dice, 2));
        let formulas = "formula f = R{throughput{a} + 3 * throughput{tau}}=? [ C<=0.5 ];";
        let Some(chain) = system.chain(&term) else {
            let found = Model::try_pepa(&system.text(equation(&term)), "")
                .map(|mut model| model.checker.explore(usize::MAX, &Budget::default()));
            assert!(
                found.is_err() || found.is_ok_and(|found| !found.faults.is_empty()),
                "{}",
                system.text(&term)
            );
            faulty += 1;
            continue;
        };
        let mut model = Model::pepa(&system.text(equation(&term)), formulas);
        assert_eq!(model.size(), chain.size(), "{}", model.text);
        let reward = |row: &Vec<(&str, f64, usize)>| {
            row.iter()
                .map(|&(action, rate, _)| {
                    rate * f64::from(u8::from(action == "a") + 3 * u8::from(action == "tau"))
                })
                .sum()
        };
        model.expect(
            "f",
            accumulated(
                &chain.plain_rates(),
                &chain.rows.iter().map(reward).collect::<Vec<f64>>(),
                0.5,
            )[0],
        );
        sound += 1;
    }
    assert!(faulty > 10);
}

#[test]
fn an_array_behaves_as_its_copies_written_out() {
    let (mut dice, mut compared) = (Dice::new(6), 0);
    while compared < 40 {
        let (system, depth) = (System::random(&mut dice), dice.below(2));
        let (part, shared) =
            (random_term(&mut dice, depth), dice.pick(&[&[][..], &["a"], &["a", "b"]]).to_vec());
        let copies = 3 - depth;
        let unfolded = (1..copies).fold(part.clone(), |all, _| {
            Term::Cooperation(Box::new(all), shared.clone(), Box::new(part.clone()))
        });
        if system.chain(&unfolded).is_none() {
            continue;
        }
        let set =
            if shared.is_empty() { String::new() } else { format!("[{}]", shared.join(", ")) };
        let [mut array, mut plain] = [
            if depth == 0 {
                format!("{part}[{copies}]{set}")
            } else {
                format!("Part = {part};\nPart[{copies}]{set}")
            },
            unfolded.to_string(),
        ]
        .map(|equation| Model::pepa(&system.text(equation), ""));
        assert_eq!(
            compare(&array.program, &plain.program, 1000, &Budget::default()),
            Ok(None),
            "{}",
            array.text
        );
        assert!(array.size().0 <= plain.size().0);
        compared += 1;
    }
}

#[test]
fn formulas_see_stop_and_add_components() {
    let mut model = Model::pepa(
        "P = (a, 1).P; Q = (a, 2).Q; Pair = P <a> Q; Pair[2] <> P[2][a]",
        "formula count_p = count(P); formula pairs = count(Pair); formula all = throughput{a};
        formula without_q = Q -> throughput{a} == 2; formula beside = Q <- throughput{a} == 5;",
    );
    model.expect("count_p", 4.0);
    model.expect("pairs", 2.0);
    model.expect("all", 3.0);
    model.expect_verdict("without_q", true);
    model.expect_verdict("beside", true);
}

#[test]
fn equal_derivatives_are_one_state() {
    let mut model = Model::pepa("P = (a, 1).(c, 2).P + (b, 1).(c, 2).P; P", "");
    assert_eq!(model.size(), (2, 2));
    assert_eq!(model.checker.coverage(&Budget::default()).unwrap().never_fires, []);
}

#[test]
fn measures_give_throughputs_populations_and_utilisations() {
    let measures = Model::pepa("Idle = (start, 1).Busy; Busy = (stop, 3).Idle; Idle[2]", "")
        .checker
        .measures(&Budget::default())
        .unwrap();
    let rounded = |list: &[(String, stoklaim_checker::Answer)]| {
        list.iter()
            .map(|(name, answer)| format!("{name} {:.4}", answer.quantity.unwrap().value))
            .collect::<Vec<_>>()
    };
    assert_eq!(rounded(&measures.throughputs), ["start 1.5000", "stop 1.5000"]);
    assert_eq!(rounded(&measures.populations), ["Idle 1.5000", "Busy 0.5000"]);
    assert_eq!(rounded(&measures.utilisations), ["Idle 0.9375", "Busy 0.4375"]);
}

#[test]
fn recursion_through_hiding_is_finite_and_through_cooperation_is_refused() {
    let mut hiding = Model::pepa(
        "P = ((a, 1).Q + (b, 1).Q) / {a}; Q = (b, 1).P; P",
        "formula f = R{throughput{tau}}=? [ S ];",
    );
    hiding.expect("f", 1.0 / 3.0);
    for text in ["P = (a, 1).(P <a> P); P", "P = (a, 1).(P <> Stop); P"] {
        let found = Model::pepa(text, "").checker.explore(usize::MAX, &Budget::default());
        assert_eq!(found.faults[0].code, "limit-exceeded");
    }
}

#[test]
fn another_name_for_a_component_is_a_state_and_one_for_a_cooperation_is_not() {
    assert_eq!(Model::pepa("Start = P; P = (a, 1).P; Start", "").size(), (2, 2));
    assert_eq!(
        Model::pepa("System = Pair; Pair = P <a> P; P = (a, 1).P; System", "").size(),
        (1, 1)
    );
}
