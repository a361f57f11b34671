//! Expanding the selection.

use stoklaim_frontend::{Database, File, TextRange, TextSize};

use crate::tokens;

/// The ranges around `offset`, each larger than the one before.
pub fn selection_ranges(db: &Database, file: File, offset: TextSize) -> Vec<TextRange> {
    let root = db.parse(file).syntax();
    let name = db
        .names(file)
        .at(file, offset)
        .and_then(|name| tokens::containing(&root, name.span.range.start()));
    let Some(token) =
        name.or(tokens::touching(db, file, offset)).or(tokens::left_of(&root, offset))
    else {
        return vec![root.text_range()];
    };
    let mut ranges: Vec<_> = [token.text_range()]
        .into_iter()
        .chain(token.parent_ancestors().map(|node| node.text_range()))
        .collect();
    ranges.dedup();
    ranges
}

#[cfg(test)]
mod tests {
    use crate::fixture::Fixture;

    #[test]
    fn grows_along_the_tree() {
        let fixture = Fixture::new("const a = 2 * (a$0 + 1);\n");
        let ranges = super::selection_ranges(&fixture.db, fixture.file, fixture.offset);
        let texts: Vec<_> = ranges.into_iter().map(|range| fixture.text(range)).collect();
        assert_eq!(
            texts,
            [
                "a",
                "a + 1",
                "(a + 1)",
                "2 * (a + 1)",
                "const a = 2 * (a + 1);",
                "const a = 2 * (a + 1);\n"
            ]
        );
    }
}
