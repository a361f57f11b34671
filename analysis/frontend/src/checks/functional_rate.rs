//! PEPA's functional rates where there is no state to read them in.

use stoklaim_model::{Expr, ExprId, Owner, Program, Term};

use crate::Code;
use crate::draft::{Declarations, Finding, Place};

pub(super) fn check(program: &Program, findings: &mut Vec<Finding>) {
    for owner in program.owners() {
        let code = stoklaim_model::Code::new(program, owner);
        let mut report = |expr, message: String, help| {
            let finding = Finding::new(Code::SortMismatch, Place::expr(owner, expr), message);
            findings.push(finding.with_help(help));
        };
        for term in code.body.terms.iter() {
            if let Term::Array { copies, .. } = *term
                && code.reads_state(copies)
            {
                let message = "the size of an array cannot depend on a number of components";
                report(copies, message.to_owned(), "only the rate of an action may be functional");
            }
        }
        if !matches!(owner, Owner::Formula(_)) {
            continue;
        }
        for (id, expr) in (0..).map(ExprId).zip(code.body.exprs.iter()) {
            let Expr::Constant(name, _) = *expr else { continue };
            let rate = &program.system.constants[name.index()];
            if stoklaim_model::Code::new(program, Owner::Constant(name)).reads_state(rate.value) {
                let message =
                    format!("`{}` is a functional rate, so it has no one value", rate.name);
                report(id, message, "write it out with `count(…)`, or ask for a `throughput{…}`");
            }
        }
    }
}
