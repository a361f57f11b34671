//! Process variables that occur more than once.

use stoklaim_model::{
    Action, Body, Expr, ExprId, Origin, Owner, Pattern, Program, Sort, Subject, Term, TermId, VarId,
};

use crate::draft::{Declarations, Place};
use crate::{Code, Diagnostic, SourceMap};

pub(super) fn check(program: &Program, sources: &SourceMap, diagnostics: &mut Vec<Diagnostic>) {
    for owner in program.owners().filter(|owner| !matches!(owner, Owner::Formula(_))) {
        let body = program.body(owner);
        if body.variables.iter().all(|variable| variable.sort != Some(Sort::Process)) {
            continue;
        }
        let sought = sought(body);
        let as_data = (0..).zip(body.exprs.iter()).filter_map(|(id, expr)| match expr {
            Expr::Variable(variable) if !sought.contains(&ExprId(id)) => {
                Some((*variable, Origin::Expr(owner, ExprId(id))))
            }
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

/// What `kill`, `flush` and atoms look for. Looking makes no copy of a process.
fn sought(body: &Body) -> Vec<ExprId> {
    let mut patterns: Vec<&Pattern> = Vec::new();
    for action in body.actions() {
        match action {
            Action::Kill { pattern, .. } => patterns.push(pattern),
            Action::Flush { template, .. } => patterns.extend(template.iter().flatten()),
            _ => {}
        }
    }
    for expr in body.exprs.iter() {
        let (Expr::Consume(atom, _) | Expr::Count(atom) | Expr::Matches(_, atom, _)) = expr else {
            continue;
        };
        match &atom.subject {
            Subject::Thread(pattern) => patterns.push(pattern),
            Subject::Tuple(fields) => patterns.extend(fields),
            Subject::Site => {}
        }
    }
    let value =
        |pattern: &Pattern| if let Pattern::Equal(it) = pattern { Some(it.value) } else { None };
    patterns.into_iter().filter_map(value).collect()
}
