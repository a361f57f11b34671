//! The fixes of the diagnostics in a range.

use rustc_hash::FxHashSet;
use stoklaim_frontend::{Database, Diagnostic, File, Fix, TextRange};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct QuickFix {
    pub fix: Fix,
    pub diagnostic: Diagnostic,
}

/// The likeliest fix of each diagnostic comes first. One that several diagnostics offer is listed
/// once.
pub fn quick_fixes(db: &Database, file: File, range: TextRange) -> Vec<QuickFix> {
    let diagnostics = db.analyse(file).diagnostics;
    let touched =
        diagnostics.iter().filter(|diagnostic| diagnostic.span.range.intersect(range).is_some());
    let mut seen = FxHashSet::default();
    let fixes =
        touched.flat_map(|diagnostic| diagnostic.fixes.iter().map(move |fix| (fix, diagnostic)));
    let distinct = fixes.filter(|(fix, _)| seen.insert(&fix.edits));
    distinct
        .map(|(fix, diagnostic)| QuickFix { fix: fix.clone(), diagnostic: diagnostic.clone() })
        .collect()
}

#[cfg(test)]
mod tests {
    use stoklaim_frontend::TextRange;

    use crate::fixture::Fixture;

    #[test]
    fn fixes_belong_to_the_range() {
        let fixture = Fixture::new("value GO; process A = (in(G$0P)@self, r).busy(r);");
        let titles = |range| {
            super::quick_fixes(&fixture.db, fixture.file, range)
                .into_iter()
                .map(|it| it.fix.title)
                .collect::<Vec<_>>()
        };
        assert_eq!(
            titles(TextRange::empty(fixture.offset)),
            ["Change to `GO`", "Declare `value GP;`", "Declare `const GP = 1;`", "Bind it: `!GP`"]
        );
        assert_eq!(
            titles(fixture.whole()).iter().filter(|title| title.contains("rate r")).count(),
            1
        );
    }
}
