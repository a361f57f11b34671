//! `conflicting-environment`, and the other mistakes that show when the net is laid out.

use stoklaim_model::{Layout, Origin, Owner, Program, SiteLayout};

use super::invalid_value::Values;
use crate::Code;
use crate::draft::{Finding, Place};

/// Returns the sites of the net.
pub(super) fn check(
    program: &Program,
    values: &mut Values,
    findings: &mut Vec<Finding>,
) -> Vec<SiteLayout> {
    let reported = |code| findings.iter().any(|finding| finding.code == code);
    // A hole is an unbound variable; it, and most wrong sorts, have had better messages already.
    let known = [Code::UnboundVariable, Code::CyclicDefinition].into_iter();
    let known: Vec<_> = known
        .chain([Code::SortMismatch, Code::LimitExceeded].into_iter().filter(|&it| reported(it)))
        .collect();
    values.evaluator.refuel();
    let layout = Layout::new(program, &mut values.evaluator);
    for error in layout.errors {
        let code = Code::from_name(error.code).unwrap_or(Code::EvaluationError);
        if known.contains(&code) || values.is_echo(program, &error) {
            continue;
        }
        let place = |origin| match origin {
            Origin::Expr(Owner::Net, id) if code == Code::ConflictingEnvironment => {
                Place::Mapping(id)
            }
            _ => Place::Code(origin),
        };
        let mut finding = Finding::new(code, place(error.origin), error.message);
        if let Some(first) = error.related {
            finding = finding.with_related(place(first), "first given here");
        }
        findings.push(match code {
            Code::UndefinedName => finding
                .with_help("add a node with this address, or guard the mapping, as in `next -> s[k + 1] if k < N`"),
            Code::SortMismatch => finding.with_help("an environment maps localities to sites, not to other localities"),
            _ => finding,
        });
    }
    layout.sites
}
