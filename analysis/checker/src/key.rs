//! What can be told of a formula without running anything.

use std::hash::{DefaultHasher, Hash, Hasher};

use rustc_hash::{FxHashMap, FxHashSet};
use stoklaim_model::{Expr, ExprId, FormulaId, Measure, Part, Program, Query};

/// With equal systems and settings, equal keys mean equal results. It covers the formula and those
/// that it uses.
pub fn result_key(program: &Program, formula: FormulaId) -> u64 {
    let (mut hasher, mut pending, mut seen) =
        (DefaultHasher::new(), vec![formula], FxHashSet::default());
    while let Some(id) = pending.pop() {
        let formula = &program.formulas[id.index()];
        (&formula.kind, &formula.params, formula.value, &formula.body).hash(&mut hasher);
        let used = formula
            .body
            .exprs
            .iter()
            .filter_map(|expr| if let Expr::Formula(id, _) = expr { Some(*id) } else { None });
        pending.extend(used.filter(|&id| seen.insert(id)));
    }
    hasher.finish()
}

/// Whether the statistical engine can do this formula: it has queries, none inside another, and
/// none that needs every state. One with no time bound also needs runs that end.
pub fn can_estimate(program: &Program, formula: FormulaId) -> bool {
    depth(program, formula, program.formulas[formula.index()].value, &mut FxHashMap::default()) == 1
}

/// Whether the formula, or one that it uses, has an expression of some kind.
pub(crate) fn has_expr(
    program: &Program,
    formula: FormulaId,
    is_of_kind: impl Fn(&Expr) -> bool,
) -> bool {
    let (mut pending, mut seen) = (vec![formula], FxHashSet::default());
    while let Some(id) = pending.pop() {
        for expr in program.formulas[id.index()].body.exprs.iter() {
            match expr {
                _ if is_of_kind(expr) => return true,
                Expr::Formula(used, _) if seen.insert(*used) => pending.push(*used),
                _ => {}
            }
        }
    }
    false
}

/// Whether a `with` or a `find` leaves the formula with a value in the initial state alone.
pub(crate) fn has_inquiry(program: &Program, formula: FormulaId) -> bool {
    has_expr(program, formula, |expr| matches!(expr, Expr::With(..) | Expr::Find(_)))
}

/// How deeply queries nest, where one that runs cannot answer counts as two.
fn depth(
    program: &Program,
    formula: FormulaId,
    expr: ExprId,
    known: &mut FxHashMap<FormulaId, u32>,
) -> u32 {
    let body = &program.formulas[formula.index()].body;
    let parts = body.parts(Part::Expr(expr)).into_iter();
    let inner = parts.filter_map(|part| {
        if let Part::Expr(inner) = part {
            Some(depth(program, formula, inner, known))
        } else {
            None
        }
    });
    let inner = inner.max().unwrap_or(0);
    match &body[expr] {
        Expr::Formula(used, _) => {
            let own = known.get(used).copied().unwrap_or_else(|| {
                depth(program, *used, program.formulas[used.index()].value, known)
            });
            known.insert(*used, own);
            inner.max(own)
        }
        Expr::Query(Query::Reward(_, Measure::Least(_) | Measure::Greatest(_)), _)
        | Expr::Find(_) => inner + 2,
        Expr::Query(..) => inner + 1,
        Expr::Matches(..) => 2 * inner,
        _ => inner,
    }
}
