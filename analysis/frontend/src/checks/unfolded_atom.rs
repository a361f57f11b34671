//! Atoms that look for a process that is never a thread, because it is only an abbreviation.

use stoklaim_model::{Body, Expr, ExprId, Owner, Pattern, Program, Subject, Term, TermId};

use crate::Code;
use crate::draft::{Declarations, Finding, Place};

pub(super) fn check(program: &Program, findings: &mut Vec<Finding>) {
    for owner in program.owners().filter(|owner| matches!(owner, Owner::Formula(_))) {
        for (id, expr) in (0..).map(ExprId).zip(program.body(owner).exprs.iter()) {
            let (Expr::Consume(atom, _) | Expr::Count(atom)) = expr else { continue };
            let Subject::Thread(Pattern::Call(callee, arguments)) = &atom.subject else { continue };
            let process = &program.system.processes[callee.index()];
            // With all its arguments, the atom is unfolded just as the call was.
            let is_exact = arguments
                .as_ref()
                .map_or(process.params.is_empty(), |arguments| arguments.iter().all(is_exact));
            if !is_exact && always_unfolds(&process.body, process.term) {
                let message = format!(
                    "this never finds `{}`, which is replaced by its body as soon as it starts",
                    process.name
                );
                let finding = Finding::new(Code::UnfoldedAtom, Place::expr(owner, id), message);
                findings.push(finding.with_related(
                    Place::Name(Owner::Process(*callee)),
                    "its body is only a call or a parallel composition",
                ));
            }
        }
    }
}

fn is_exact(pattern: &Pattern) -> bool {
    match pattern {
        Pattern::Any | Pattern::Bind(_) => false,
        Pattern::Equal(_) => true,
        Pattern::Call(_, arguments) => arguments.iter().flatten().all(is_exact),
    }
}

fn always_unfolds(body: &Body, term: TermId) -> bool {
    match body[term] {
        Term::Call(..) | Term::Parallel(_) | Term::Par(..) => true,
        Term::If(_, then, otherwise) => {
            always_unfolds(body, then) && always_unfolds(body, otherwise)
        }
        _ => false,
    }
}
