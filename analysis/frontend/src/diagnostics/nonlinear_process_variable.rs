//! Process variables that occur more than once.

use stoklaim_model::{Expr, ExprId, Origin, Owner, Program, Sort, Term, TermId, VarId};

use crate::draft::{Declarations, Place};
use crate::{Code, Diagnostic, SourceMap};

pub(super) fn check(program: &Program, sources: &SourceMap, diagnostics: &mut Vec<Diagnostic>) {
    for owner in program.owners().filter(|owner| !matches!(owner, Owner::Formula(_))) {
        let body = program.body(owner);
        if body.variables.iter().all(|variable| variable.sort != Some(Sort::Process)) {
            continue;
        }
        let as_data = (0..).zip(body.exprs.iter()).filter_map(|(id, expr)| match expr {
            Expr::Variable(variable) => Some((*variable, Origin::Expr(owner, ExprId(id)))),
            _ => None,
        });
        let run = (0..).zip(body.terms.iter()).filter_map(|(id, term)| match term {
            Term::Variable(variable) => Some((*variable, Origin::Term(owner, TermId(id)))),
            _ => None,
        });
        let mut uses: Vec<(VarId, _)> = (as_data.chain(run))
            .filter(|(variable, _)| body[*variable].sort == Some(Sort::Process))
            .map(|(variable, origin)| (variable, sources.span(origin)))
            .collect();
        uses.sort_by_key(|(variable, span)| (*variable, span.range.start()));
        for uses in uses.chunk_by(|a, b| a.0 == b.0) {
            let (variable, first) = uses[0];
            diagnostics.extend(uses[1..].iter().map(|&(_, span)| {
                let message =
                    format!("the process variable `{}` occurs more than once", body[variable].name);
                Diagnostic::new(Code::NonlinearProcessVariable, span, message)
                    .with_related(sources.place(Place::Binder(owner, variable)), "bound here")
                    .with_related(first, "first used here")
            }));
        }
    }
}
