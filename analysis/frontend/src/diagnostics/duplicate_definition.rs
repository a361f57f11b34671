//! Names that are declared twice, and second nets.

use stoklaim_model::Calculus;

use super::Subject;
use crate::lower::built_in;
use crate::{Code, Diagnostic, Meaning, SymbolId};

pub(super) fn check(subject: &Subject, diagnostics: &mut Vec<Diagnostic>) {
    let scope = subject.scope;
    for clash in &scope.clashes {
        diagnostics.push(match clash.first {
            Some(first) => duplicate(subject, first, clash.second),
            None => built_in(&scope[clash.second].name, subject.declared_at(clash.second)),
        });
    }
    let Some((&first, others)) = scope.nets.split_first() else { return };
    let keyword = |member: usize| {
        let placed = subject.sources.member(member);
        placed.span(placed.lowered.ranges.names[0])
    };
    if subject.is_doubtful(keyword(first)) {
        return;
    }
    let noun = match subject.project.calculus {
        Calculus::StoKlaim | Calculus::PKlaim => "net",
        Calculus::StoCcs => "system",
        Calculus::Pepa => "system equation",
    };
    for &member in others {
        let message = format!("the model already has a {noun}");
        let diagnostic = Diagnostic::new(Code::DuplicateDefinition, keyword(member), message)
            .with_related(keyword(first), "first defined here")
            .with_help(format!("a file and all that it imports have one {noun} between them"));
        diagnostics.push(diagnostic);
    }
}

fn duplicate(subject: &Subject, first: SymbolId, second: SymbolId) -> Diagnostic {
    let (earlier, later) = (&subject.scope[first], &subject.scope[second]);
    let noun = earlier.meaning.noun();
    let message = format!("`{}` is already defined, as a {noun}", later.name);
    let diagnostic =
        Diagnostic::new(Code::DuplicateDefinition, subject.declared_at(second), message)
            .with_related(subject.declared_at(first), "first defined here");
    match (&earlier.meaning, &later.meaning) {
        (Meaning::Site(_), Meaning::Site(_)) => diagnostic
            .with_help("`newloc` makes a new site, so its name must not be that of a node"),
        (Meaning::Locality(_), Meaning::Site(_)) | (Meaning::Site(_), Meaning::Locality(_)) => {
            diagnostic.with_help(
                "a site's name is a locality already; declare only the names that environments map",
            )
        }
        _ if noun != later.meaning.noun() => diagnostic
            .with_help("all kinds of declaration share one namespace; rename one of the two"),
        _ => diagnostic,
    }
}
