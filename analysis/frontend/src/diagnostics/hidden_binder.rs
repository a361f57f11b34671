//! Rates that name something which their own step also binds. The rate keeps the outer meaning,
//! while the `when` and the continuation see the binder.

use stoklaim_model::{Origin, Owner, Part, Program, Term, TermId, VarId};
use stoklaim_syntax::ast;

use super::Subject;
use crate::draft::{Declarations, Place};
use crate::{Code, Diagnostic, Edit, Occurrence};

pub(super) fn check(subject: &Subject, program: &Program, diagnostics: &mut Vec<Diagnostic>) {
    let (names, sources) = (&subject.lowered.names, &subject.lowered.sources);
    for owner in program.owners() {
        let body = program.body(owner);
        if body.variables.len() == program.params(owner).len() {
            continue;
        }
        for (id, term) in (0..).map(TermId).zip(body.terms.iter()) {
            let Term::Prefix { rate: Some(rate), .. } = *term else { continue };
            let binds = |part| if let Part::Binds(variable) = part { Some(variable) } else { None };
            let binders: Vec<VarId> =
                body.parts(Part::Term(id)).into_iter().filter_map(binds).collect();
            if binders.is_empty() {
                continue;
            }
            let prefix = sources.span(Origin::Term(owner, id));
            let timing = body.timing(rate);
            for expr in timing.phases.into_iter().chain([timing.rate]) {
                for used in names.occurrences_in(sources.span(Origin::Expr(owner, expr))) {
                    let outer = &names[used.symbol];
                    let is_outer = outer.binding().is_none() || !prefix.contains(outer.span);
                    let namesake = binders.iter().rfind(|&&it| body[it].name == outer.name);
                    if let Some(&binder) =
                        namesake.filter(|_| is_outer && !is_indexed(subject, used))
                    {
                        let may_use_binder = timing.phases.is_none();
                        diagnostics.extend(report(subject, (owner, binder), used, may_use_binder));
                    }
                }
            }
        }
    }
}

/// `s[1]` is a site, whatever is called `s`.
fn is_indexed(subject: &Subject, used: &Occurrence) -> bool {
    subject.node_at::<ast::NameExpr>(used.span).is_some_and(|name| name.indices().is_some())
}

fn report(
    subject: &Subject,
    (owner, binder): (Owner, VarId),
    used: &Occurrence,
    may_use_binder: bool,
) -> Option<Diagnostic> {
    let names = &subject.lowered.names;
    let bound_at = subject.lowered.sources.place(Place::Binder(owner, binder));
    let variable = names.at(bound_at.file, bound_at.range.start())?.symbol;
    let outer = &names[used.symbol];
    let (name, noun) = (&outer.name, outer.meaning.noun());
    let fresh = subject.fresh_name(name);
    let uses = names.occurrences_in(names[variable].item).iter().filter(|it| it.symbol == variable);
    let renaming: Vec<Edit> = uses.map(|it| Edit::replace(it.span, &fresh)).collect();

    let message =
        format!("in this rate `{name}` is the outer {noun}, not the value that the step binds");
    let diagnostic = Diagnostic::new(Code::HiddenBinder, used.span, message)
        .with_related(bound_at, "the step binds it here, for its `when` and what follows")
        .with_related(outer.span, "the rate means this")
        .with_fix(
            format!("Keep this meaning, and rename the binder to `{fresh}`"),
            renaming.clone(),
        );
    if !may_use_binder {
        return Some(diagnostic);
    }
    let edits = [renaming, vec![Edit::replace(used.span, &fresh)]].concat();
    Some(diagnostic.with_fix(format!("Use the bound value, as `{fresh}`"), edits))
}
