//! Atoms and `kill`s that look for a process that is never a thread, because it is only an
//! abbreviation.

use stoklaim_model::{
    Action, Body, Calculus, Expr, ExprId, Owner, Pattern, ProcessId, Program, Subject, Term, TermId,
};

use super::Facts;
use super::weights::is_weighted_sum;
use crate::Code;
use crate::draft::{Declarations, Finding, Place};

pub(super) fn check(program: &Program, facts: &Facts, findings: &mut Vec<Finding>) {
    for &owner in &facts.seeking {
        let body = program.body(owner);
        for (id, expr) in (0..).map(ExprId).zip(body.exprs.iter()) {
            let (Expr::Consume(atom, _) | Expr::Count(atom) | Expr::Matches(_, atom, _)) = expr
            else {
                continue;
            };
            let Subject::Thread(Pattern::Call(callee, arguments)) = &atom.subject else { continue };
            // With all its arguments, the atom is unfolded just as the call was.
            let is_exact = match arguments {
                Some(arguments) => arguments.iter().all(is_exact),
                None => program.params(Owner::Process(*callee)).is_empty(),
            };
            findings.extend(report(program, Place::expr(owner, id), *callee, is_exact));
        }
        for (id, term) in (0..).map(TermId).zip(body.terms.iter()) {
            let Term::Prefix { action, .. } = term else { continue };
            for action in action.parts() {
                if let Action::Kill { pattern: Pattern::Call(callee, _), .. } = action {
                    let finding = report(program, Place::term(owner, id), *callee, false);
                    let help = "kill each of the processes that it turns into";
                    findings.extend(finding.map(|finding| finding.with_help(help)));
                }
            }
        }
    }
}

/// `is_unfolded` if what looks for the process follows it into a call or a parallel composition.
fn report(
    program: &Program,
    place: Place,
    callee: ProcessId,
    is_unfolded: bool,
) -> Option<Finding> {
    let process = &program.system.processes[callee.index()];
    let message = format!(
        "this never finds `{}`, which is replaced by its body as soon as it starts",
        process.name
    );
    let finding = Finding::new(Code::UnfoldedAtom, place, message);
    let definition = Place::Name(Owner::Process(callee));
    if program.system.calculus == Calculus::StoKlaim && is_weighted_sum(&process.body, process.term)
    {
        let finding = finding.with_related(definition, "its body is a weighted sum, drawn at once");
        return Some(finding.with_help("look for the operands of the sum"));
    }
    (!is_unfolded && always_unfolds(&process.body, process.term)).then(|| {
        finding.with_related(definition, "its body is only a call or a parallel composition")
    })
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
