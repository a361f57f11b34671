//! The part of a formula that the checker can be asked about.

use stoklaim_frontend::{Database, File, Options, Span, TextRange, TextSize};
use stoklaim_model::{Code, Evaluator, Expr, ExprId, FormulaId, FormulaKind, Owner, Part};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Subformula {
    pub formula: FormulaId,
    pub expr: ExprId,
    pub range: TextRange,
}

/// The innermost expression at `offset` that has no free variable and depends on the state. `None`
/// if the formula is broken. Its id is that among the [declarations](stoklaim_frontend::SoundPart).
pub fn subformula_at(db: &Database, file: File, offset: TextSize) -> Option<Subformula> {
    let (program, sources) = db.partial_program(file);
    let mut evaluator = Evaluator::default();
    let owners = sources.owners_at(Span::empty(file, offset));
    let formula = owners
        .into_iter()
        .rev()
        .find_map(|owner| if let Owner::Formula(id) = owner { Some(id) } else { None })?;
    if db.sound_part(file, &Options::default()).obstacle(Owner::Formula(formula)).is_some() {
        return None;
    }
    // The answer would be for the declared constants, which the sweep replaces.
    if matches!(&program.formulas[formula.index()].kind, FormulaKind::Sweep { overrides, .. } if !overrides.is_empty())
    {
        return None;
    }
    let code = Code::new(program, Owner::Formula(formula));
    let around = sources.exprs(code.owner).filter(|(_, span)| span.range.contains(offset));
    let around: Vec<_> = around.collect();
    // So it would inside a `with` or a `find`, of which only the whole has a value.
    let overrides = |expr: ExprId| matches!(code.body[expr], Expr::With(..) | Expr::Find(_));
    let outside = around.iter().rposition(|&(expr, _)| overrides(expr)).unwrap_or(0);
    let &(expr, span) = around[outside..].iter().find(|&&(expr, _)| {
        if matches!(code.body[expr], Expr::Series(_)) {
            return false;
        }
        // Without a state, a closed expression fails to evaluate only if it asks about one.
        evaluator.free_variables(code, Part::Expr(expr)).is_empty()
            && evaluator.evaluate(code, &mut code.frame(&[], &[]), expr).is_err()
    })?;
    Some(Subformula { formula, expr, range: span.range })
}

#[cfg(test)]
mod tests {
    use crate::fixture::Fixture;

    fn found(formula: &str) -> Option<String> {
        let fixture = Fixture::new(&format!("net = s[2] :: <1>; formula f = {formula};"));
        super::subformula_at(&fixture.db, fixture.file, fixture.offset)
            .map(|it| fixture.text(it.range).to_owned())
    }

    #[test]
    fn skips_data_and_open_expressions() {
        assert_eq!(found("P=? [ F <1>@s[1 $0+ 1] & tt ]").unwrap(), "<1>@s[1 + 1]");
        assert_eq!(found("P=? [ F <1>@_ $0& tt ]").unwrap(), "<1>@_ & tt");
        assert_eq!(found("!exists i in 1..2 { <$0i>@_ }").unwrap(), "exists i in 1..2 { <i>@_ }");
        assert_eq!(found("$01 + 2"), None);
        assert_eq!(found("$0<1>@nowhere"), None);
    }

    #[test]
    fn a_with_is_taken_as_a_whole() {
        let whole = "with N = 2 { count(<1>@_) }";
        assert_eq!(found("1 + with N = 2 { count(<$01>@_) }; const N = 1").unwrap(), whole);
    }

    #[test]
    fn a_sweep_that_overrides_a_constant_has_no_single_value() {
        assert_eq!(found("tt; const N = 1; sweep w = <$01>@_ for N in 1..2"), None);
        assert_eq!(
            found("tt; sweep w = t * count(<$01>@_) for t in 1..2").unwrap(),
            "count(<1>@_)"
        );
    }
}
