//! Where a name is used: in all known files, or as highlights in one.

use stoklaim_frontend::{Database, File, Occurrence, Span, SymbolId, TextRange, TextSize};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Highlight {
    pub range: TextRange,
    pub is_declaration: bool,
}

pub(crate) fn name_at(db: &Database, file: File, offset: TextSize) -> Option<Occurrence> {
    db.names(file).at(file, offset)
}

/// The symbol as each model that holds its declaration knows it.
fn in_all_models(db: &Database, file: File, symbol: SymbolId) -> Vec<(File, SymbolId)> {
    let declaration = db.names(file)[symbol].span;
    let roots = db.importers(declaration.file).into_iter().chain([declaration.file]);
    roots
        .filter_map(|root| {
            Some((root, db.names(root).at(declaration.file, declaration.range.start())?.symbol))
        })
        .collect()
}

pub(crate) fn in_order(db: &Database, mut spans: Vec<Span>) -> Vec<Span> {
    spans.sort_by_key(|span| (db.path(span.file), span.range.start()));
    spans.dedup();
    spans
}

pub fn references(
    db: &Database,
    file: File,
    offset: TextSize,
    include_declaration: bool,
) -> Vec<Span> {
    let Some(name) = name_at(db, file, offset) else { return Vec::new() };
    let found = in_all_models(db, file, name.symbol).into_iter().flat_map(|(root, symbol)| {
        db.names(root)
            .all_occurrences()
            .filter(move |it| it.symbol == symbol && (include_declaration || !it.is_declaration))
    });
    in_order(db, found.map(|it| it.span).collect())
}

pub fn highlights(db: &Database, file: File, offset: TextSize) -> Vec<Highlight> {
    let Some(name) = name_at(db, file, offset) else { return Vec::new() };
    let same = db.names(file).occurrences(file).iter().filter(|it| it.symbol == name.symbol);
    same.map(|it| Highlight { range: it.span.range, is_declaration: it.is_declaration }).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixture::Fixture;

    #[test]
    fn references_reach_every_importer_and_skip_shadows() {
        let fixture = Fixture::new(
            "//- lib.sk\nconst N = 1;\n//- a.sk\nimport \"lib.sk\"; const a(N) = N; const b = $0N;\n//- b.sk\nimport \"lib.sk\"; const c = N;\n//- c.sk\nconst N = 2;",
        );
        let found = |declaration| {
            fixture.mark(&references(&fixture.db, fixture.file, fixture.offset, declaration))
        };
        let uses = "import \"lib.sk\"; const a(N) = N; const b = «N»;\nimport \"lib.sk\"; const c = «N»;\n";
        assert_eq!(found(false), uses);
        assert_eq!(found(true), format!("{uses}const «N» = 1;\n"));
    }

    #[test]
    fn highlights_tell_the_binder_from_its_uses() {
        let Fixture { db, file, offset } =
            Fixture::new("process A = (in(!x)@self, 1).busy($0x) + (in(!x)@self, 1);");
        let found: Vec<_> = highlights(&db, file, offset)
            .iter()
            .map(|it| (u32::from(it.range.start()), it.is_declaration))
            .collect();
        assert_eq!(found, [(17, true), (34, false)]);
    }
}
