//! Tiny models for tests: `//- name` starts a file, and `$0` is the cursor.

use std::path::Path;

use stoklaim_frontend::{Database, File, Span, TextRange, TextSize};

pub struct Fixture {
    pub db: Database,
    /// The one with the cursor, or else the last.
    pub file: File,
    pub offset: TextSize,
}

impl Fixture {
    pub fn new(fixture: &str) -> Fixture {
        let mut db = Database::default();
        let (mut cursor, mut last) = (None, None);
        let header = if fixture.starts_with("//- ") { "" } else { "//- main.sk\n" };
        for (name, text) in
            format!("{header}{fixture}").split("//- ").filter_map(|part| part.split_once('\n'))
        {
            let file = db.open(&Path::new("/fixture").join(name), &text.replace("$0", ""));
            cursor = cursor.or(text.find("$0").map(|offset| (file, TextSize::new(offset as u32))));
            last = Some((file, TextSize::new(0)));
        }
        let (file, offset) = cursor.or(last).unwrap();
        Fixture { db, file, offset }
    }

    pub fn text(&self, range: TextRange) -> &str {
        &self.db.text(self.file)[range]
    }

    pub fn whole(&self) -> TextRange {
        TextRange::up_to(TextSize::of(self.db.text(self.file)))
    }

    /// The files that have any of `spans`, with `«»` around each.
    pub fn mark(&self, spans: &[Span]) -> String {
        let marks = |span: &Span| {
            [(span.range.start(), "«"), (span.range.end(), "»")]
                .map(|(at, mark)| stoklaim_frontend::Edit::insert(span.file, at, mark))
        };
        self.edited(&spans.iter().flat_map(marks).collect::<Vec<_>>())
    }

    /// The files that `edits` touch, afterwards.
    pub fn edited(&self, edits: &[stoklaim_frontend::Edit]) -> String {
        let touched = self
            .db
            .files()
            .into_iter()
            .filter(|&file| edits.iter().any(|edit| edit.span.file == file));
        touched
            .map(|file| stoklaim_frontend::apply_edits(file, self.db.text(file), edits))
            .collect()
    }
}
