//! What a rise of 1% in each named rate does to a result.

use std::sync::Arc;

use stoklaim_markov::{Budget, Guesses};
use stoklaim_model::{
    Arithmetic, Calculus, ConstantId, Expr, ExprId, FormulaId, FormulaKind, Number, Program,
};
use tracing::info_span;

use crate::case::Case;
use crate::footing::{Footing, constants_behind};
use crate::interval::Interval;
use crate::machine::Machine;
use crate::reweigh::is_weight_only;
use crate::study::Study;
use crate::{Answer, Engine, Quantity, Refusal, Sensitivity, Settings};

const RISE: f64 = 1.01;
/// The change is about a hundredth of the result, so the result needs that many more digits, and
/// one more for a change of a tenth of a per cent.
const TIGHTENING: f64 = 1e-3;
const TIGHTEST: f64 = 1e-12;

/// The largest effect first.
pub(crate) fn sensitivities(
    machine: &mut Machine,
    formula: FormulaId,
    settings: &Settings,
    uses_symmetry: bool,
    guesses: Guesses,
    budget: &Budget,
) -> Result<Vec<Sensitivity>, Refusal> {
    let program = machine.rules.world().program.clone();
    if matches!(program.formulas[formula.index()].kind, FormulaKind::Sweep { .. }) {
        return Err("a sweep has no single value whose sensitivity could be told"
            .to_owned()
            .into());
    }
    let precision = (settings.precision * TIGHTENING).max(TIGHTEST);
    let settings = Settings { precision, engine: Engine::Numeric, ..settings.clone() };
    let case = Case::of_formula(&program, formula);
    let mut answer_in = |program: Arc<Program>, guesses: Guesses| {
        let mut study = Study::new(program, settings.clone(), budget);
        study.uses_symmetry = uses_symmetry;
        study.guesses = guesses;
        let answer = study.answer_one(Some(machine.ground()), &case).answer;
        (answer, study.notes.limit, study.guesses)
    };
    let (before, limit, guesses) = answer_in(program.clone(), guesses);
    if before.quantity.is_none() || limit.is_some() {
        let verdict_only = "it is only true or false, so it has no sensitivity".to_owned();
        return Err(Refusal { limit, ..before.error.unwrap_or(verdict_only).into() });
    }

    let behind = constants_behind(&program, formula);
    let mut all = Vec::new();
    for rate in named_rates(&program) {
        let name = &program.system.constants[rate.index()].name;
        let _span = info_span!("raising", rate = &**name).entered();
        let change = if let Some(reason) = has_no_ratio(&before) {
            failure(reason.to_owned())
        } else if behind.contains(&rate) {
            let (after, limit, _) = answer_in(raised(&program, rate), guesses.clone());
            // A ranking of some of the rates could put the wrong one first.
            if let Some(limit) = limit {
                return Err(limit.into());
            }
            change(&before, &after).unwrap_or_else(failure)
        } else {
            per_cent(Interval::point(0.0))
        };
        all.push(Sensitivity { name: name.to_string(), change });
    }
    let effect = |it: &Sensitivity| it.change.quantity.map_or(-1.0, |change| change.value.abs());
    all.sort_by(|a, b| effect(b).total_cmp(&effect(a)));
    Ok(all)
}

/// PEPA has no other way to name a number, so there a name for a size is no rate.
fn named_rates(program: &Program) -> Vec<ConstantId> {
    let net = Footing::of_net(program);
    let is_size =
        |id| program.system.calculus == Calculus::Pepa && !is_weight_only(program, &net, id);
    let constants = (0..).map(ConstantId).zip(&program.system.constants);
    constants.filter(|&(id, constant)| constant.is_rate && !is_size(id)).map(|(id, _)| id).collect()
}

/// An override would give all of a family one value, so the definition itself is multiplied.
fn raised(program: &Program, rate: ConstantId) -> Arc<Program> {
    let mut program = program.clone();
    let constant = &mut Arc::make_mut(&mut program.system).constants[rate.index()];
    let factor = ExprId(constant.body.exprs.len() as u32);
    let product = Expr::Arithmetic(Arithmetic::Multiply, constant.value, factor);
    let exprs = constant.body.exprs.iter().cloned().chain([Expr::Number(Number(RISE)), product]);
    constant.body.exprs = exprs.collect();
    constant.value = ExprId(factor.0 + 1);
    Arc::new(program)
}

fn bounds(answer: &Answer) -> Option<Interval> {
    answer.quantity.map(|quantity| Interval::between(quantity.lower, quantity.upper))
}

fn has_no_ratio(answer: &Answer) -> Option<&'static str> {
    match bounds(answer)?.ends() {
        (0.0, 0.0) => Some("the result is 0, so it has no relative change"),
        (..=0.0, 0.0..) => Some("the result cannot be told from 0, so it has no relative change"),
        (f64::NEG_INFINITY, _) | (_, f64::INFINITY) => {
            Some("the result is not finite, so it has no relative change")
        }
        _ => None,
    }
}

fn change(before: &Answer, after: &Answer) -> Result<Answer, String> {
    let Some((before, after)) = bounds(before).zip(bounds(after)) else {
        return Err(after.error.clone().unwrap_or_default());
    };
    if before.is_point() && before == after {
        return Ok(per_cent(Interval::point(0.0)));
    }
    let ratio = after.combine(Arithmetic::Divide, before);
    Ok(per_cent(ratio.combine(Arithmetic::Subtract, Interval::point(1.0))))
}

fn per_cent(share: Interval) -> Answer {
    let change = share.combine(Arithmetic::Multiply, Interval::point(100.0));
    let (lower, upper) = change.ends();
    // Noise must not rank one rate that does nothing above another.
    let value = if lower <= 0.0 && upper >= 0.0 { 0.0 } else { change.middle() };
    Answer { quantity: Some(Quantity { value, lower, upper }), ..Answer::default() }
}

fn failure(reason: String) -> Answer {
    Answer { error: Some(reason), ..Answer::default() }
}
