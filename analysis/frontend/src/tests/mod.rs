//! Tests through the public API, on small models.

mod catalogue;
mod design;
mod files;
mod fixes;
mod incremental;
mod lowering;
mod marks;
mod messages;
mod size;
mod sorts;
mod sound;
mod steps;
mod traps;

use std::path::Path;
use std::sync::Arc;

use stoklaim_model::Program;

use crate::{Analysis, Database, File, Span};

/// Opens a model; `//- name` starts another file. The last one is the root.
fn open(fixture: &str) -> (Database, File) {
    let mut db = Database::default();
    let fixture = if fixture.starts_with("//- ") {
        fixture.to_owned()
    } else {
        format!("//- main.sk\n{fixture}")
    };
    let files = fixture.split("//- ").skip(1).map(|part| {
        let (name, text) = part.split_once('\n').unwrap();
        db.open(&Path::new("/fixture").join(name), text)
    });
    let root = *files.collect::<Vec<_>>().last().unwrap();
    (db, root)
}

fn analyse(fixture: &str) -> (Database, Analysis) {
    let (db, root) = open(fixture);
    let analysis = db.analyse(root);
    (db, analysis)
}

#[track_caller]
fn program(fixture: &str) -> Arc<Program> {
    let (db, analysis) = analyse(fixture);
    analysis.program.clone().unwrap_or_else(|| panic!("{}", render(&db, &analysis)))
}

fn line_of(db: &Database, span: Span) -> usize {
    db.text(span.file)[..span.range.start().into()].matches('\n').count() + 1
}

fn render(db: &Database, analysis: &Analysis) -> String {
    let at = |span: Span| format!("{} `{}`", line_of(db, span), &db.text(span.file)[span.range]);
    let mut lines = Vec::new();
    for diagnostic in &analysis.diagnostics {
        lines.push(format!(
            "{} {}: {}",
            diagnostic.code.name(),
            at(diagnostic.span),
            diagnostic.message
        ));
        lines.extend(
            diagnostic
                .related
                .iter()
                .map(|related| format!("  {}: {}", at(related.span), related.message)),
        );
        lines.extend(diagnostic.help.iter().map(|help| format!("  help: {help}")));
    }
    lines.join("\n") + "\n"
}
