//! Links on imports.

use stoklaim_frontend::{Database, File, TextRange};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Link {
    pub range: TextRange,
    pub target: File,
}

/// The imports that lead to a readable file.
pub fn import_links(db: &Database, file: File) -> Vec<Link> {
    let readable = db.imports(file).iter().filter(|import| db.read_error(import.target).is_none());
    readable.map(|import| Link { range: import.range, target: import.target }).collect()
}

#[cfg(test)]
mod tests {
    use crate::fixture::Fixture;

    #[test]
    fn only_files_that_exist_are_linked() {
        let fixture = Fixture::new(
            "//- lib.sk\nvalue T;\n//- main.sk\nimport \"gone.sk\"; import \"lib.sk\";",
        );
        let links = super::import_links(&fixture.db, fixture.file);
        let found: Vec<_> = links
            .iter()
            .map(|link| (fixture.text(link.range), fixture.db.text(link.target)))
            .collect();
        assert_eq!(found, [("\"lib.sk\"", "value T;\n")]);
    }
}
