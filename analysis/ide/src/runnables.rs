//! Where lenses and results go.

use stoklaim_frontend::{Database, File, Options, TextRange, TextSize};
use stoklaim_syntax::ast::{AstNode, Item};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Runnable {
    /// As the program's formula has it, or `net` or `system`.
    pub name: String,
    pub kind: RunnableKind,
    /// The whole declaration.
    pub range: TextRange,
    /// Its first token, for the lens.
    pub head: TextRange,
    /// For the hint with the result.
    pub end: TextSize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum RunnableKind {
    Net,
    Formula,
    Assert,
    Sweep,
}

/// The net and the closed formulas of a file, with errors or without. A library has none.
pub fn runnables(db: &Database, file: File) -> Vec<Runnable> {
    if !db.sound_part(file, &Options::default()).is_model() {
        return Vec::new();
    }
    let runnable = |item: Item| {
        let (kind, name) = match &item {
            Item::Net(_) => (RunnableKind::Net, "net".to_owned()),
            Item::System(_) => (RunnableKind::Net, "system".to_owned()),
            Item::Formula(formula)
                if formula.params().is_none_or(|list| list.params().next().is_none()) =>
            {
                (RunnableKind::Formula, formula.name()?.text())
            }
            Item::Assert(assertion) => (RunnableKind::Assert, assertion.name()?.text()),
            Item::Sweep(sweep) => (RunnableKind::Sweep, sweep.name()?.text()),
            _ => return None,
        };
        let range = item.syntax().text_range();
        Some(Runnable {
            name,
            kind,
            range,
            head: item.syntax().first_token()?.text_range(),
            end: range.end(),
        })
    };
    db.parse(file).tree().items().filter_map(runnable).collect()
}

#[cfg(test)]
mod tests {
    use crate::fixture::Fixture;

    fn names(fixture: &str) -> Vec<String> {
        let fixture = Fixture::new(fixture);
        super::runnables(&fixture.db, fixture.file)
            .iter()
            .map(|it| format!("{} {}", fixture.text(it.head), it.name))
            .collect()
    }

    #[test]
    fn closed_formulas_and_the_net() {
        assert_eq!(
            names(
                "net = s :: Gone; formula helper(t) = t; // Doc.\nformula f = (; assert a = tt; sweep w = t for t in {1};"
            ),
            ["net net", "formula f", "assert a", "sweep w"]
        );
        assert_eq!(names("//- m.pepa\nP = (a, 1).P;\nP <> P"), ["P system"]);
        assert_eq!(
            names("//- m.pepa\nStop\n//- main.sk\nimport \"m.pepa\"; formula f = tt;"),
            ["formula f"]
        );
        assert!(names("formula in_a_library = tt;").is_empty());
    }
}
