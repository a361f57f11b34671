//! Constants, rates and formulas that are defined through themselves.

use stoklaim_model::{Expr, ExprId, Origin, Owner};

use super::Summary;
use super::graph::{Cycle, Reference, References};
use crate::Code;
use crate::analysis::Request;
use crate::database::Db;
use crate::draft::{Finding, Place};
use crate::lower::{Definition, Root};
use crate::scope::{Scope, numbering, scope};

/// The constants and formulas that a constant or a formula names, and where.
#[derive(Debug, Default, PartialEq, Eq)]
pub(super) struct Needs(Vec<(ExprId, Owner)>);

impl Needs {
    pub fn of(definition: &Definition) -> Needs {
        if !matches!(definition.root, Root::Constant { .. } | Root::Formula(..)) {
            return Needs::default();
        }
        let exprs = (0..).map(ExprId).zip(definition.body.exprs.iter());
        Needs(exprs.filter_map(|(id, expr)| Some((id, callee(expr)?.0))).collect())
    }
}

pub(super) struct Dependencies {
    pub graph: References,
    pub findings: Vec<Finding>,
}

#[salsa::tracked]
fn needs<'db>(db: &'db dyn Db, request: Request<'db>) -> Vec<Summary<Needs>> {
    super::summaries(db, request, |summaries| &summaries.needs)
}

#[salsa::tracked(no_eq)]
pub(super) fn dependencies<'db>(db: &'db dyn Db, request: Request<'db>) -> Dependencies {
    let numbering = numbering(db, request);
    let mut references = Vec::new();
    for (owner, needs) in needs(db, request).iter().flat_map(|block| block.iter()) {
        for &(expr, target) in &needs.0 {
            references.push(Reference { origin: Origin::Expr(*owner, expr), target });
        }
    }
    let graph = References::new(numbering, references);
    let finding = |owner| {
        let scope = scope(db, request);
        Some(report(scope, owner, &graph.cycle_through(scope, owner)?))
    };
    let findings =
        numbering.owners().filter(|&it| graph.is_cyclic(it)).filter_map(finding).collect();
    Dependencies { graph, findings }
}

/// The constant or formula that an expression names, and its arguments.
pub(super) fn callee(expr: &Expr) -> Option<(Owner, &[ExprId])> {
    match expr {
        Expr::Constant(id, arguments) => Some((Owner::Constant(*id), arguments)),
        Expr::Formula(id, arguments) => Some((Owner::Formula(*id), arguments)),
        _ => None,
    }
}

fn report(scope: &Scope, owner: Owner, cycle: &Cycle) -> Finding {
    let message = format!("`{}` is defined in terms of itself: {}", scope.name(owner), cycle.text);
    let mut finding =
        Finding::new(Code::CyclicDefinition, Place::Code(cycle.steps[0].origin), message);
    for step in &cycle.steps[1..] {
        let label =
            format!("`{}` needs `{}` here", scope.name(step.source()), scope.name(step.target));
        finding = finding.with_related(Place::Code(step.origin), label);
    }
    if cycle.steps.len() == 1 {
        finding = finding.with_related(Place::Name(owner), "the definition starts here");
    }
    finding
}
