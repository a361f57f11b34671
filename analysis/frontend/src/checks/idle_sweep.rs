//! Sweeps and searches that vary nothing: a variable without effect, or a range without the values
//! that it seems to have.

use rustc_hash::FxHashSet;
use stoklaim_model::{
    Expr, ExprId, FormulaId, FormulaKind, Number, Origin, Owner, Program, Range, Term, VarId,
};

use super::invalid_value::{Values, is_literal};
use crate::Code;
use crate::draft::{Draft, Finding, Place};
use crate::spelling::nearest;

pub(super) fn check(draft: &Draft, values: &mut Values, findings: &mut Vec<Finding>) {
    let program = &draft.program;
    for (owner, formula) in (0..).map(|id| Owner::Formula(FormulaId(id))).zip(&program.formulas) {
        if draft.broken.contains(&owner) {
            continue;
        }
        let code = stoklaim_model::Code::new(program, owner);
        for expr in code.body.exprs.iter() {
            if let Expr::Find(search) = expr
                && search.overrides.is_none()
                && !used_variables(code).contains(&search.variable)
            {
                findings.push(unused(program, owner, search.variable));
            }
        }
        let FormulaKind::Sweep { ranges, overrides } = &formula.kind else { continue };
        let (used, mut frame) = (used_variables(code), code.frame(&[], &[]));
        let mut follows_override = false;
        for (variable, range) in &ranges.ranges {
            let is_override = overrides.iter().any(|(it, _)| it == variable);
            if !is_override
                && !used.contains(variable)
                && !code.body[*variable].name.starts_with('_')
            {
                findings.push(unused(program, owner, *variable));
            }
            let mut number = |expr: ExprId| {
                // After an override, a constant need not have its declared value.
                (!follows_override || is_literal(code.body, expr)).then_some(())?;
                values.evaluator.refuel_sparingly();
                values.evaluator.number(code, &mut frame, expr).ok()
            };
            if let Range::Steps { from, to, step } = *range
                && let (Some(first), Some(last)) = (number(from), number(to))
                && let Some(step) = step.map_or(Some(None), |step| number(step).map(Some))
            {
                findings.extend(too_short(values, code.at(from), first, last, step));
            }
            follows_override |= is_override;
        }
    }
}

fn used_variables(code: stoklaim_model::Code) -> FxHashSet<VarId> {
    let read = code
        .body
        .exprs
        .iter()
        .filter_map(|it| if let Expr::Variable(id) = it { Some(*id) } else { None });
    let run = code
        .body
        .terms
        .iter()
        .filter_map(|it| if let Term::Variable(id) = it { Some(*id) } else { None });
    read.chain(run).collect()
}

fn unused(program: &Program, owner: Owner, variable: VarId) -> Finding {
    let name = &program.body(owner)[variable].name;
    let message = format!(
        "`{name}` is never used and overrides no constant or rate, so its values change nothing"
    );
    let finding = Finding::new(Code::IdleSweep, Place::Binder(owner, variable), message);
    match nearest(
        name,
        program.system.constants.iter().map(|constant| (&*constant.name, &constant.name)),
    ) {
        Some(meant) => finding.with_help(format!("did you mean `{meant}`?")),
        None => finding,
    }
}

fn too_short(
    values: &mut Values,
    origin: Origin,
    first: f64,
    last: f64,
    step: Option<f64>,
) -> Option<Finding> {
    if (last - first) / step.unwrap_or(1.0) >= 1.0 {
        return None;
    }
    let count = values.evaluator.steps(first, last, step.unwrap_or(1.0), origin).ok()?.len();
    let range = format!("the range from {} to {}", Number(first), Number(last));
    let (message, help) = if count == 0 {
        let help = "a range counts up, unless its step is negative, as in `5..1 step -1`";
        (format!("{range} is empty, so the sweep has no points"), help)
    } else if step.is_none() && first < last && count == 1 {
        (
            format!("{range} has only its first value, since it counts in steps of 1"),
            "add a step, as in `0.1..0.5 step 0.1`",
        )
    } else {
        return None;
    };
    Some(Finding::new(Code::IdleSweep, Place::Code(origin), message).with_help(help))
}
