//! Constants, rates and formulas that are defined through themselves.

use stoklaim_model::{Expr, ExprId, Origin, Owner, Program};

use super::graph::{Reference, References};
use crate::Code;
use crate::draft::{Declarations, Finding, Place};

/// The references from every declaration to constants and formulas.
pub(super) fn dependencies(program: &Program) -> References<'_> {
    let mut references = Vec::new();
    for owner in program.owners() {
        for (index, expr) in program.body(owner).exprs.iter().enumerate() {
            if let Some((target, _)) = callee(expr) {
                references
                    .push(Reference { origin: Origin::Expr(owner, ExprId(index as u32)), target });
            }
        }
    }
    References::new(program, references)
}

/// The constant or formula that an expression names, and its arguments.
pub(super) fn callee(expr: &Expr) -> Option<(Owner, &[ExprId])> {
    match expr {
        Expr::Constant(id, arguments) => Some((Owner::Constant(*id), arguments)),
        Expr::Formula(id, arguments) => Some((Owner::Formula(*id), arguments)),
        _ => None,
    }
}

pub(super) fn check(program: &Program, dependencies: &References, findings: &mut Vec<Finding>) {
    for owner in program.owners() {
        let Some(cycle) = dependencies.cycle_through(owner) else { continue };
        let message =
            format!("`{}` is defined in terms of itself: {}", program.name(owner), cycle.text);
        let mut finding =
            Finding::new(Code::CyclicDefinition, Place::Code(cycle.steps[0].origin), message);
        for step in &cycle.steps[1..] {
            let label = format!(
                "`{}` needs `{}` here",
                program.name(step.source()),
                program.name(step.target)
            );
            finding = finding.with_related(Place::Code(step.origin), label);
        }
        if cycle.steps.len() == 1 {
            finding = finding.with_related(Place::Name(owner), "the definition starts here");
        }
        findings.push(finding);
    }
}
