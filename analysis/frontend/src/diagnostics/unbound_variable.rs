//! Variables that are used outside the scope of their binders.

use rustc_hash::FxHashMap;
use stoklaim_model::Owner;
use stoklaim_syntax::ast::{self, AstNode};

use super::{Subject, Unresolved, Variables};
use crate::{Binder, Binding, Code, Diagnostic, Edit, Expected, Span, Symbol};

/// Reports the unresolved names that have a binder in their declaration, and returns the others.
pub(super) fn check<'a>(
    subject: &Subject,
    unresolved: &'a [Unresolved],
    variables: &Variables,
    diagnostics: &mut Vec<Diagnostic>,
) -> Vec<&'a Unresolved> {
    let mut binders: FxHashMap<_, Vec<(&Symbol, &Binding)>> =
        unresolved.iter().map(|name| ((name.item, &*name.name), Vec::new())).collect();
    for symbol in variables.values().flatten() {
        if let Some((list, binding)) =
            binders.get_mut(&(symbol.item, &*symbol.name)).zip(symbol.binding())
        {
            list.push((symbol, binding));
        }
    }
    binders
        .values_mut()
        .for_each(|list| list.sort_by_key(|(_, binding)| binding.construct.start()));

    let mut unknown = Vec::new();
    for name in unresolved {
        let list = &binders[&(name.item, &*name.name)];
        let after = list
            .partition_point(|(_, binding)| binding.construct.start() <= name.span.range.start());
        let could_be_variable = |(symbol, _): &&(&Symbol, _)| {
            name.arguments == 0 && name.expected.suits(&symbol.meaning, subject.project.calculus)
        };
        match list[..after].last().or(list.first()).filter(could_be_variable) {
            Some((symbol, binding)) => diagnostics.push(report(subject, name, symbol, binding)),
            None => unknown.push(name),
        }
    }
    unknown
}

/// Whether a name stands in the `erlang` of the prefix that has this binder.
fn is_in_erlang(subject: &Subject, used: Span, binder: Span) -> bool {
    let prefix = subject.node_at::<ast::Prefix>(binder);
    let rate = prefix.and_then(|prefix| prefix.rate());
    // Any other rate would see the binder.
    rate.is_some_and(|rate| rate.syntax().text_range().contains_range(used.range))
}

fn report(subject: &Subject, used: &Unresolved, binder: &Symbol, binding: &Binding) -> Diagnostic {
    let (name, at) = (&used.name, used.span.range.start());
    let is_inside = binding.construct.contains(at);
    let is_before = at < binding.construct.start();
    let (problem, label, help) = match binding.binder {
        Binder::Template | Binder::NewLoc if is_in_erlang(subject, used.span, binder.span) => (
            "is bound by this step, so its `erlang` cannot use it",
            "it gets its value only in the last phase",
            "take the tuple in a step of its own, and let `busy(erlang(…))` follow it".to_owned(),
        ),
        Binder::Template | Binder::NewLoc if is_inside => (
            "is used in the very action that binds it",
            "it gets its value only once this action is done",
            "the other fields and the target are evaluated before the match; bind it in an earlier action, or compare two binders after `when`".to_owned(),
        ),
        Binder::Atom | Binder::Step | Binder::PartialStep | Binder::Filter if is_inside => (
            "is used in the very pattern that binds it",
            "it gets its value only once the whole pattern has matched",
            format!("bind a second name here and compare the two afterwards, as in `{name} == {name}2`"),
        ),
        Binder::Range | Binder::Parameter if is_inside => (
            "is used before its range has given it a value",
            "its range is here",
            "a range sees only the variables of the ranges before it".to_owned(),
        ),
        Binder::Filter => (
            "is not in scope: its binder binds nothing",
            "this action set only says which steps count, and there may be many or none",
            "only the set of the last step binds, for the formula after it, as in `Φ U {!z: …} Ψ`; `any except` never does".to_owned(),
        ),
        Binder::PartialStep => (
            "has no value when another specifier of its action set matches",
            "only some specifiers of this set bind it",
            format!("bind `!{name}` in every specifier, or split the formula"),
        ),
        Binder::Template | Binder::NewLoc if is_before => (
            "is used before it is bound",
            "it is bound only later, here",
            "a binder reaches only what follows its action; move this use after it, or the action before this use".to_owned(),
        ),
        Binder::Template | Binder::NewLoc => (
            "is used outside the scope of its binder",
            "it is bound here, only for what follows this action",
            "`.` binds tighter than `+` and `|`; to continue with several processes, bracket them: `action.(P + Q)`".to_owned(),
        ),
        Binder::Atom if !matches!(binding.owner, Owner::Formula(_)) => (
            "is not in scope: its binder binds nothing",
            "an atom in a rate or a `when` only asks whether something is there",
            "to learn a value, `read` the tuple in the same step".to_owned(),
        ),
        Binder::Atom => (
            "is used outside the scope of its binder",
            "it is bound here, only for the formula after `->` or in the braces",
            "`->` binds tighter than `&` and `|`; bracket the rest, as in `atom -> (Φ & Ψ)`".to_owned(),
        ),
        Binder::Step => (
            "is used outside the scope of its binder",
            "it is bound here, only for the formula after this action set",
            "use it in the formula that follows the step, in brackets if that has several parts".to_owned(),
        ),
        Binder::Range | Binder::Parameter => (
            "is used outside the scope of its binder",
            "it is bound here, only between the braces that follow",
            "move this use inside the braces".to_owned(),
        ),
    };
    let diagnostic =
        Diagnostic::new(Code::UnboundVariable, used.span, format!("`{name}` {problem}"))
            .with_related(binder.span, label)
            .with_help(help);
    if used.expected == Expected::TemplateField && !is_inside {
        with_binder_fix(diagnostic, used)
    } else {
        diagnostic
    }
}

pub(super) fn with_binder_fix(diagnostic: Diagnostic, used: &Unresolved) -> Diagnostic {
    let edit = Edit::insert(used.span.file, used.span.range.start(), "!");
    diagnostic.with_fix(format!("Bind it: `!{}`", used.name), vec![edit])
}
