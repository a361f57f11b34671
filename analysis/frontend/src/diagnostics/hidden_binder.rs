//! Rates that name something which their own step also binds. The rate keeps the outer meaning,
//! while the `when` and the continuation see the binder.

use super::Subject;
use crate::lower::HiddenBinder;
use crate::source_map::Placed;
use crate::{Code, Diagnostic, Edit};

pub(super) fn report(
    subject: &Subject,
    placed: Placed,
    hidden: &HiddenBinder,
) -> Option<Diagnostic> {
    let names = subject.names();
    let bound_at = placed.span(hidden.binder);
    let used = names.at(bound_at.file, placed.span(hidden.used).range.start())?;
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
    if hidden.is_in_erlang {
        return Some(diagnostic);
    }
    let edits = [renaming, vec![Edit::replace(used.span, &fresh)]].concat();
    Some(diagnostic.with_fix(format!("Use the bound value, as `{fresh}`"), edits))
}
