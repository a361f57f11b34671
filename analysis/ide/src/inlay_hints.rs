//! Hints for the values of rates and the inferred sorts of variables.

use stoklaim_frontend::{Binder, Database, File, Span, TextRange, TextSize};
use stoklaim_model::{Code, Expr, Origin, Owner, Term};
use stoklaim_syntax::SyntaxKind;

use crate::describe::Model;
use crate::tokens;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InlayHint {
    pub offset: TextSize,
    /// `= 2.5` or `: number`.
    pub label: String,
    pub kind: InlayKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InlayKind {
    RateValue,
    Sort,
}

/// The hints within `range`, in order.
pub fn inlay_hints(db: &Database, file: File, range: TextRange) -> Vec<InlayHint> {
    let (mut model, span) = (Model::new(db, file), Span::new(file, range));
    let mut hints = sorts(&model, span);
    for owner in model.sources.owners_at(span) {
        rate_values(&mut model, owner, span, &mut hints);
    }
    hints.sort_by_key(|hint| hint.offset);
    hints.dedup();
    hints
}

fn rate_values(model: &mut Model, owner: Owner, within: Span, hints: &mut Vec<InlayHint>) {
    let code = Code::new(model.program, owner);
    let declared = match owner {
        Owner::Constant(id) => Some(&model.program.system.constants[id.index()])
            .filter(|it| it.is_rate)
            .map(|it| it.value),
        _ => None,
    };
    let used = code
        .body
        .terms
        .iter()
        .filter_map(|term| if let Term::Prefix { rate, .. } = term { *rate } else { None })
        .map(|rate| code.body.timing(rate).rate);
    let mut frame = code.frame(&[], &[]);
    for rate in used
        .chain(declared)
        .filter(|&rate| !matches!(code.body[rate], Expr::Number(_) | Expr::Passive))
    {
        let span = model.sources.span(Origin::Expr(owner, rate));
        if within.contains(Span::empty(span.file, span.range.end()))
            && let Ok(value) = model.evaluator.evaluate(code, &mut frame, rate)
            && value.as_number().is_some_and(|number| number >= 0.0)
        {
            hints.push(InlayHint {
                offset: span.range.end(),
                label: format!("= {}", model.show(value)),
                kind: InlayKind::RateValue,
            });
        }
    }
}

/// Only where an annotation could be written, and is not.
fn sorts(model: &Model, within: Span) -> Vec<InlayHint> {
    use SyntaxKind::{ArgList, ParamList, SortRef, Tuple};
    let root = model.db.parse(within.file).syntax();
    let binders = model.names.occurrences_in(within).iter().filter(|it| it.is_declaration);
    let hint = |name: &stoklaim_frontend::Occurrence| {
        let binding = model.names[name.symbol]
            .binding()
            .filter(|binding| binding.binder != Binder::NewLoc)?;
        let sort = model.sort(binding.owner, binding.id)?;
        let binder = tokens::containing(&root, name.span.range.start())?.parent()?.parent()?;
        let is_open = matches!(binder.parent()?.kind(), ParamList | ArgList | Tuple)
            && binder.children().all(|child| child.kind() != SortRef);
        is_open.then(|| InlayHint {
            offset: name.span.range.end(),
            label: format!(": {}", sort.name()),
            kind: InlayKind::Sort,
        })
    };
    binders.filter_map(hint).collect()
}

#[cfg(test)]
mod tests {
    use stoklaim_frontend::{Edit, TextRange};

    use crate::fixture::Fixture;

    /// The fixture has its hints in `«»`; only those after the cursor are asked for.
    #[track_caller]
    fn check(marked: &str) {
        let fixture = Fixture::new(&marked.split(['«', '»']).step_by(2).collect::<String>());
        let hints = super::inlay_hints(
            &fixture.db,
            fixture.file,
            TextRange::new(fixture.offset, fixture.whole().end()),
        );
        let edits: Vec<_> = hints
            .iter()
            .map(|hint| Edit::insert(fixture.file, hint.offset, format!("«{}»", hint.label)))
            .collect();
        assert_eq!(fixture.edited(&edits), marked.replace("$0", ""));
    }

    #[test]
    fn rate_values() {
        check(
            "const N = 3; rate a, b = 1 / N«= 0.333333»; rate c = 2; process A = busy(c«= 2»).busy(2).busy(2 * N«= 6»).busy(gone);",
        );
        check("rate c = 2; process A = busy(erlang(2, c«= 2») when true).busy(c * count(A@_));");
        check("rate c = 2; process A = busy(c).$0busy(c«= 2»).");
    }

    #[test]
    fn inferred_sorts() {
        check(
            "process A(!n«: number», !m: number, !any) = (in(!X«: process», !y)@self, n).(newloc(!l), 1).sum k in 1..2 { X };",
        );
        check("formula f = <!n«: number»>@!z -> n > 0;");
    }
}
