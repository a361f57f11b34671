//! A `with` or a `find` where a state other than the initial one is read. Another model has other
//! states, so neither has a meaning there.

use rustc_hash::FxHashMap;
use stoklaim_model::{Expr, ExprId, FormulaId, Measure, Owner, Part, Path, Program, Query};

use super::graph::References;
use crate::Code;
use crate::draft::{Declarations, Finding, Place};

const HELP: &str = "put it around the whole question, as in `with K = 5 { S=? [ … ] }`, or pass \
                    its value to a formula as an argument";

pub(super) fn check(program: &Program, dependencies: &References, findings: &mut Vec<Finding>) {
    // For each formula that has one, directly or through another: its keyword and its place.
    let mut questions: FxHashMap<FormulaId, (&str, Place)> = FxHashMap::default();
    for &owner in &dependencies.order {
        let (Owner::Formula(formula), Some(root)) = (owner, program.value(owner)) else { continue };
        let body = program.body(owner);
        let mut pending = vec![(root, None)];
        while let Some((id, under)) = pending.pop() {
            let here = Place::expr(owner, id);
            let question = match &body[id] {
                Expr::With(..) => Some(("with", here)),
                Expr::Find(_) => Some(("find", here)),
                Expr::Formula(callee, _) => questions.get(callee).copied(),
                _ => None,
            };
            match (question, under) {
                (Some((word, place)), Some(operator)) => {
                    let message = format!(
                        "`{word}` asks about the initial state of a model, so it cannot stand \
                         under {operator}"
                    );
                    let mut finding = Finding::new(Code::SortMismatch, here, message);
                    if place != here {
                        finding = finding.with_related(place, format!("the `{word}` is here"));
                    }
                    findings.push(finding.with_help(HELP));
                    continue;
                }
                (Some(question), None) => _ = questions.entry(formula).or_insert(question),
                (None, _) => {}
            }
            for part in body.parts(Part::Expr(id)) {
                if let Part::Expr(operand) = part {
                    pending.push((operand, under.or_else(|| moving(&body[id], operand))));
                }
            }
        }
    }
}

/// What to call an operator that reads this operand in other states. Times, thresholds and
/// patterns are read where the operator stands.
fn moving(expr: &Expr, operand: ExprId) -> Option<&'static str> {
    let (operands, name) = match *expr {
        Expr::Consume(_, rest) => ([rest, None], "an arrow"),
        Expr::Produce(_, rest) => ([Some(rest), None], "an arrow"),
        Expr::Possibly(_, rest) | Expr::Necessarily(_, rest) => ([Some(rest), None], "a modality"),
        Expr::Query(ref query, _) => (read_elsewhere(query), "`P`, `S` or `R`"),
        _ => return None,
    };
    operands.contains(&Some(operand)).then_some(name)
}

fn read_elsewhere(query: &Query) -> [Option<ExprId>; 2] {
    match *query {
        Query::Probability(Path::Until { hold, goal, .. }) => [hold, Some(goal)],
        Query::Probability(Path::Always { hold, .. }) => [Some(hold), None],
        Query::Reward(
            reward,
            Measure::Until(states) | Measure::Least(states) | Measure::Greatest(states),
        ) => [Some(reward), Some(states)],
        Query::LongRun(reward) | Query::Reward(reward, _) | Query::After(reward, _) => {
            [Some(reward), None]
        }
    }
}
