//! Rate names that more than one action has.

use rowan::TextRange;
use rustc_hash::FxHashMap;
use stoklaim_model::{ConstantId, Owner, Program};

use super::Subject;
use crate::checks::Checked;
use crate::draft::Declarations;
use crate::{Code, Diagnostic, Edit, Fix, Meaning, Span, Symbol, SymbolId};

pub(super) fn check(subject: &Subject, checked: &Checked, diagnostics: &mut Vec<Diagnostic>) {
    let program = &checked.program;
    let mut counts = vec![0_u32; program.system.constants.len()];
    checked.facts.rate_names.iter().for_each(|(id, _)| counts[id.index()] += 1);
    let is_repeated = |meaning: &Meaning| match *meaning {
        Meaning::Rate { id, is_shared: false } if counts[id.index()] > 1 => Some(id),
        _ => None,
    };
    let symbols = subject.scope.symbols();
    let repeated: Vec<_> =
        symbols.filter_map(|(symbol, it)| Some((symbol, is_repeated(&it.meaning)?))).collect();
    if repeated.is_empty() {
        return;
    }
    let mut uses: FxHashMap<ConstantId, Vec<Span>> =
        repeated.iter().map(|&(_, id)| (id, Vec::new())).collect();
    for &(id, origin) in &checked.facts.rate_names {
        uses.entry(id).and_modify(|spans| spans.push(subject.sources.span(origin)));
    }
    let names = subject.names();
    let order: FxHashMap<_, _> = subject.project.files.iter().zip(0..).collect();
    for (symbol, id) in repeated {
        let rate = &names[symbol];
        let mut uses = uses.remove(&id).unwrap_or_default();
        uses.sort_by_key(|span| {
            (order.get(&span.file).copied().unwrap_or(u32::MAX), span.range.start())
        });
        uses.dedup();
        let (name, params) = (&rate.name, params(program, id));
        let fresh = subject.fresh_name(name);
        let declare =
            subject.insert_after(rate.item, &format!("rate {fresh}{params} = {name}{params};"));
        let share = share(subject, symbol, rate);
        // Only in a net do action sets go by rate names.
        let drawback = match crate::has_sites(program.system.calculus) {
            true => format!(", but `{{{name}}}` in a formula cannot tell them apart"),
            false => String::new(),
        };
        diagnostics.extend(uses[1..].iter().map(|&span| {
            let written = names.at(span.file, span.range.start()).map_or(span, |occurrence| occurrence.span);
            let mut diagnostic = Diagnostic::new(Code::DuplicateRateName, written, format!("the rate name `{name}` already belongs to another action"))
                .with_related(uses[0], format!("`{name}` is first used here"))
                .with_related(rate.span, "declared here, without `shared`")
                .with_help(format!(
                    "both actions still race at their full rate{drawback}; give this one its own name, or write `shared rate {name}`"
                ))
                .with_fix(format!("Give this action its own rate `{fresh}`"), vec![Edit::replace(written, &fresh), declare.clone()]);
            diagnostic.fixes.push(share.clone());
            diagnostic
        }));
    }
}

/// `(j, k)` for a family.
fn params(program: &Program, id: ConstantId) -> String {
    let owner = Owner::Constant(id);
    let names: Vec<&str> =
        program.params(owner).iter().map(|&param| &*program.body(owner)[param].name).collect();
    if names.is_empty() { String::new() } else { format!("({})", names.join(", ")) }
}

/// Marks the declaration `shared`, after splitting the rate off any others in it.
fn share(subject: &Subject, id: SymbolId, rate: &Symbol) -> Fix {
    let item = rate.item;
    let edits = if subject.listed_with(id) == (None, None) {
        vec![Edit::insert(item.file, item.range.start(), "shared ")]
    } else {
        let names = subject.names();
        let listed = names.occurrences_in(item);
        let count = listed.partition_point(|it| {
            it.is_declaration && matches!(names[it.symbol].meaning, Meaning::Rate { .. })
        });
        let definition = TextRange::new(
            listed[..count].last().map_or(rate.span, |it| it.span).range.end(),
            item.range.end(),
        );
        let declaration =
            format!("shared rate {}{}", rate.name, subject.text(Span::new(item.file, definition)));
        vec![subject.remove_name(id), subject.insert_after(item, &declaration)]
    };
    Fix { title: format!("Declare `{}` shared", rate.name), edits }
}
