//! Operands of StoCCS's `+` that are parallel compositions.

use stoklaim_model::{Origin, Owner, Part, Program, Term, TermId};

use super::graph::calls;
use crate::Code;
use crate::draft::{Declarations, Finding, Place};

pub(super) fn check(program: &Program, findings: &mut Vec<Finding>) {
    // For each declaration, the parallel composition that it can start as.
    let mut starts: Vec<Option<Origin>> = program.owners().map(|_| None).collect();
    let order: Vec<Owner> = calls(program, false).order;
    for &owner in &order {
        if let Some(Part::Term(term)) = program.root(owner) {
            starts[program.number(owner)] = composition(program, &starts, owner, term);
        }
    }
    for owner in order {
        for term in program.body(owner).terms.iter() {
            let operands = match term {
                Term::Choice(operands) => operands.as_slice(),
                Term::Sum(_, operand) => std::slice::from_ref(operand),
                _ => continue,
            };
            for &operand in operands {
                let Some(found) = composition(program, &starts, owner, operand) else { continue };
                let message = "an alternative in StoCCS is sequential, but this one is a parallel composition";
                let mut finding =
                    Finding::new(Code::SortMismatch, Place::term(owner, operand), message);
                if found != Origin::Term(owner, operand) {
                    finding = finding.with_related(Place::Code(found), "the composition is here");
                }
                findings
                    .push(finding.with_help("put an action before it, as in `(tau, r).(P | Q)`"));
            }
        }
    }
}

fn composition(
    program: &Program,
    starts: &[Option<Origin>],
    owner: Owner,
    term: TermId,
) -> Option<Origin> {
    match &program.body(owner)[term] {
        Term::Parallel(_) | Term::Par(..) => Some(Origin::Term(owner, term)),
        Term::Call(process, _) => starts[program.number(Owner::Process(*process))],
        Term::If(_, then, otherwise) => {
            [then, otherwise].into_iter().find_map(|&it| composition(program, starts, owner, it))
        }
        _ => None,
    }
}
