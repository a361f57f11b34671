//! Random StoCCS systems against the binary rule of synchronisation.

use stoklaim_checker::{Budget, compare};

use crate::naive::chain::{Chain, accumulated};
use crate::naive::generate::Dice;
use crate::naive::terms::join;
use crate::support::Model;

/// Each branch is an action such as `a!`, its rate or weight, and the next definition.
type Definitions = Vec<Vec<(&'static str, f64, usize)>>;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Term {
    Name(usize),
    Parallel(Box<Term>, Box<Term>),
}

impl Term {
    /// The names in some order and bracketing.
    fn random(dice: &mut Dice, mut parts: Vec<Term>) -> Term {
        while parts.len() > 1 {
            let [left, right] = [0, 1].map(|_| Box::new(parts.remove(dice.below(parts.len()))));
            parts.push(Term::Parallel(left, right));
        }
        parts.remove(0)
    }

    fn text(&self) -> String {
        match self {
            Term::Name(name) => format!("P{name}"),
            Term::Parallel(left, right) => format!("({} | {})", left.text(), right.text()),
        }
    }

    /// A synchronisation on `a` is labelled `a`.
    fn moves(&self, definitions: &Definitions) -> Vec<(&'static str, f64, Term)> {
        let (left, right) = match self {
            Term::Name(name) => {
                return definitions[*name]
                    .iter()
                    .map(|&(action, rate, next)| (action, rate, Term::Name(next)))
                    .collect();
            }
            Term::Parallel(left, right) => (left, right),
        };
        let (sides, mut moves) = ([left.moves(definitions), right.moves(definitions)], Vec::new());
        let weight = |side: usize, channel: &str| {
            sides[side]
                .iter()
                .filter(|each| each.0 == format!("{channel}?"))
                .map(|each| each.1)
                .sum::<f64>()
        };
        let pair = |side: usize, own: &Term, other: &Term| {
            let [left, right] = if side == 0 { [own, other] } else { [other, own] }
                .map(|term| Box::new(term.clone()));
            Term::Parallel(left, right)
        };
        for (side, other) in [(0, right), (1, left)] {
            for (action, rate, next) in &sides[side] {
                let channel = &action[..1];
                let total = weight(0, channel) + weight(1, channel);
                moves.push((
                    *action,
                    if action.len() == 1 { rate * weight(side, channel) / total } else { *rate },
                    pair(side, next, other),
                ));
                let inputs = sides[1 - side]
                    .iter()
                    .filter(|input| action.ends_with('!') && input.0 == format!("{channel}?"));
                moves.extend(inputs.map(|(_, weight, after)| {
                    (channel, rate * weight / total, pair(side, next, after))
                }));
            }
        }
        moves
    }
}

#[test]
fn bracketing_and_order_do_not_matter() {
    let (mut dice, mut telling) = (Dice::new(7), 0);
    for _ in 0..40 {
        let mut branch = || {
            (
                dice.pick(&["a!", "a?", "a?", "b!", "b?", "tau"]),
                1.0 + dice.below(3) as f64,
                dice.below(3),
            )
        };
        let definitions: Definitions = (0..3).map(|_| vec![branch(), branch(), branch()]).collect();
        let parts: Vec<Term> = (0..4).map(|_| Term::Name(dice.below(3))).collect();
        let models = [0, 1].map(|_| {
            let term = Term::random(&mut dice, parts.clone());
            let body = |branches: &Vec<(&str, f64, usize)>| join(branches.iter().map(|(action, rate, next)| format!("({action}, {rate}).P{next}")), " + ");
            let processes: String = definitions.iter().enumerate().map(|(name, branches)| format!("process P{name} = {};\n", body(branches))).collect();
            let mut model = Model::new(&format!("calculus stoccs; channel a, b;\n{processes}system = {};\nformula f = R{{throughput{{a}}}}=? [ C<=0.5 ];", term.text()));
            let closed = |term: &Term| term.moves(&definitions).into_iter().filter(|each| !each.0.ends_with(['!', '?'])).collect();
            let chain = Chain::explore(term, 100, closed).unwrap();
            let reward = |row: &Vec<(&str, f64, usize)>| row.iter().filter(|edge| edge.0 == "a").map(|edge| edge.1).sum();
            let value = accumulated(&chain.plain_rates(), &chain.rows.iter().map(reward).collect::<Vec<f64>>(), 0.5)[0];
            model.expect("f", value);
            telling += usize::from(value > 0.0);
            model
        });
        assert_eq!(
            compare(&models[0].program, &models[1].program, 1000, &Budget::default()),
            Ok(None)
        );
    }
    assert!(telling > 30);
}
