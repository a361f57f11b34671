//! Rename, which never changes what a name refers to.

use rustc_hash::{FxHashMap, FxHashSet};
use stoklaim_frontend::{
    Database, Edit, File, ImportGraph, Meaning, Occurrence, Span, SymbolId, TextRange, TextSize,
    apply_edits,
};
use stoklaim_syntax::ast::{AstNode, Literal, LiteralValue};
use stoklaim_syntax::{Language, is_name, name_value};

use crate::references::{in_order, name_at};
use crate::tokens::line_number;

fn target(db: &Database, file: File, offset: TextSize) -> Result<Occurrence, String> {
    name_at(db, file, offset)
        .ok_or_else(|| "Only a declared name or a variable can be renamed.".to_owned())
}

pub fn prepare_rename(db: &Database, file: File, offset: TextSize) -> Result<TextRange, String> {
    Ok(target(db, file, offset)?.span.range)
}

/// The edits in all known files, or why the new name will not do.
pub fn rename(
    db: &Database,
    file: File,
    offset: TextSize,
    new_name: &str,
) -> Result<Vec<Edit>, String> {
    let Reach { spans, models } = reach(db, target(db, file, offset)?.span);
    if new_name == "self"
        || new_name == "tau"
        || !spans.iter().all(|span| is_name(new_name, Language::of_path(db.path(span.file))))
    {
        return Err(format!("`{new_name}` is not a name that can be declared."));
    }
    let edits: Vec<_> = spans.into_iter().map(|span| Edit::replace(span, new_name)).collect();
    let mut by_file: FxHashMap<File, Vec<Edit>> = FxHashMap::default();
    for edit in &edits {
        by_file.entry(edit.span.file).or_default().push(edit.clone());
    }
    for (root, symbols) in models {
        for symbol in symbols {
            check_clash(db, root, symbol, &name_value(new_name))?;
            check_strings(db, root, symbol, &name_value(new_name))?;
        }
        check_meanings(db, root, &by_file)
            .map_err(|problem| format!("Renaming to `{new_name}` would {problem}."))?;
    }
    Ok(edits)
}

/// What has to change together.
struct Reach {
    spans: Vec<Span>,
    /// Each model that has an edited file, with the symbols that are renamed in it.
    models: Vec<(File, Vec<SymbolId>)>,
}

/// A library may use a name that each of its importers declares for itself, which ties those
/// declarations together.
fn reach(db: &Database, start: Span) -> Reach {
    let (mut spans, mut pending) = (FxHashSet::from_iter([start]), vec![start]);
    let (mut roots, mut models) =
        (FxHashMap::default(), FxHashMap::<File, Vec<SymbolId>>::default());
    let imports = ImportGraph::new(db);
    while let Some(span) = pending.pop() {
        for &root in &*roots
            .entry(span.file)
            .or_insert_with(|| [imports.importers(span.file), vec![span.file]].concat())
        {
            let (names, symbols) = (db.names(root), models.entry(root).or_default());
            let found = names.at(span.file, span.range.start()).filter(|it| it.span == span);
            if let Some(symbol) =
                found.map(|it| it.symbol).filter(|symbol| !symbols.contains(symbol))
            {
                symbols.push(symbol);
                let same = names.all_occurrences().filter(|it| it.symbol == symbol);
                pending.extend(same.map(|it| it.span).filter(|&span| spans.insert(span)));
            }
        }
    }
    let mut models: Vec<_> = models.into_iter().collect();
    models.sort_by_key(|&(root, _)| db.path(root));
    Reach { spans: in_order(db, spans.into_iter().collect()), models }
}

fn place(db: &Database, span: Span) -> String {
    format!(
        "line {} of {}",
        line_number(db, span),
        db.path(span.file).file_name().unwrap_or_default().display()
    )
}

fn check_clash(db: &Database, root: File, id: SymbolId, new_name: &str) -> Result<(), String> {
    let names = db.names(root);
    let symbol = &names[id];
    let is_pepa = Language::of_path(db.path(symbol.span.file)) == Language::Pepa;
    let other = match symbol.meaning {
        Meaning::Variable(_) => None,
        Meaning::Action(_) if names.pepa_action(&symbol.name) == Some(id) => {
            names.pepa_action(new_name)
        }
        Meaning::Process(_) if is_pepa && new_name.starts_with(char::is_lowercase) => {
            return Err("The name of a PEPA process starts with a capital.".to_owned());
        }
        Meaning::Rate { .. } if is_pepa && new_name.starts_with(char::is_uppercase) => {
            return Err("The name of a PEPA rate starts in lower case.".to_owned());
        }
        _ => names.declared(new_name),
    };
    match other.filter(|&other| other != id) {
        Some(other) => {
            Err(format!("`{new_name}` is already defined, on {}.", place(db, names[other].span)))
        }
        None => Ok(()),
    }
}

/// A value is the same symbol as the string of its name, so renaming it would part or join the two.
fn check_strings(db: &Database, root: File, id: SymbolId, new_name: &str) -> Result<(), String> {
    let symbol = &db.names(root)[id];
    if symbol.meaning != Meaning::Value || *symbol.name == *new_name {
        return Ok(());
    }
    for file in files_of(db, root) {
        for literal in db.parse(file).syntax().descendants().filter_map(Literal::cast) {
            if let Some(LiteralValue::String(text)) = literal.value()
                && (text == *symbol.name || text == new_name)
            {
                let at = place(db, Span::new(file, literal.syntax().text_range()));
                return Err(format!(
                    "The string \"{text}\", on {at}, equals a value named `{text}`, so renaming would change what matches."
                ));
            }
        }
    }
    Ok(())
}

/// A file and all that it imports.
fn files_of(db: &Database, root: File) -> Vec<File> {
    let mut seen = FxHashSet::from_iter([root]);
    let mut files = vec![root];
    let mut read = 0;
    while let Some(&file) = files.get(read) {
        let targets = db.imports(file).iter().map(|import| import.target);
        files.extend(targets.filter(|&target| seen.insert(target)));
        read += 1;
    }
    files
}

/// Applies the edits to a copy of the model, where every name must still refer to what it did.
fn check_meanings(
    db: &Database,
    root: File,
    edits: &FxHashMap<File, Vec<Edit>>,
) -> Result<(), String> {
    let edited =
        |file, text: &str| apply_edits(file, text, edits.get(&file).map_or(&[], Vec::as_slice));
    let (variant, copies) = db.variant(root, edited);
    let Some(&(_, variant_root)) = copies.last() else { return Ok(()) };
    let (old, new) = (db.names(root), variant.names(variant_root));
    for &(file, copy) in &copies {
        if variant.parse(copy).errors().len() > db.parse(file).errors().len() {
            return Err("make it read as a keyword".to_owned());
        }
        let (before, after) = (old.occurrences(file), new.occurrences(copy));
        // Symbols are numbered as they are met, so the same structure gives the same numbers.
        let symbol = |occurrences: &[Occurrence], index: usize| {
            occurrences.get(index).map(|it| (it.symbol, it.is_declaration))
        };
        if let Some(index) = (0..before.len().max(after.len()))
            .find(|&index| symbol(before, index) != symbol(after, index))
        {
            let at = if after.len() < before.len() {
                place(db, before[index].span)
            } else {
                place(&variant, after[index].span)
            };
            return Err(format!("clash with or capture another name, on {at}"));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use crate::fixture::Fixture;

    fn renamed(fixture: &str, new_name: &str) -> String {
        let fixture = Fixture::new(fixture);
        super::rename(&fixture.db, fixture.file, fixture.offset, new_name)
            .map_or_else(|reason| reason, |edits| fixture.edited(&edits))
    }

    #[test]
    fn renames_across_files_and_into_sweeps() {
        assert_eq!(
            renamed(
                "//- lib.sk\nrate $0r = 1;\n//- main.sk\nimport \"lib.sk\"; sweep s = r + throughput{r} for r in 1..2;",
                "go"
            ),
            "rate go = 1;\nimport \"lib.sk\"; sweep s = go + throughput{go} for go in 1..2;"
        );
        assert_eq!(
            renamed("//- m.pepa\na = 1; P = ($0a, a).P; P <a> P", "b"),
            "a = 1; P = (b, a).P; P <b> P"
        );
        assert_eq!(
            renamed("const N = 1; const f($0k) = k + (", "N"),
            "const N = 1; const f(N) = N + ("
        );
    }

    #[test]
    fn a_binder_is_renamed_throughout_its_step() {
        let step = |x: &str| {
            format!("(in(!{x})@self & out({x})@self, {x} when !<{x}, _>@self).([{x}] nil + [1] A)")
        };
        let model = |x: &str| format!("process A = {};", step(x));
        assert_eq!(renamed(&model("x").replacen('x', "$0x", 1), "n"), model("n"));
        // The rate would go over to the constant.
        assert!(renamed("const n = 1; process A = (in(!$0x)@self, x);", "n").contains("capture"));
        assert_eq!(renamed("//- m.pepa\n$0P = (a, 2 * P).P; P", "Q"), "Q = (a, 2 * Q).Q; Q");
    }

    #[test]
    fn a_library_ties_the_names_of_its_importers_together() {
        let fixture = |other: &str| {
            format!(
                "//- lib.sk\nprocess Go = (out(1)@home, 1);\n//- a.sk\nimport \"lib.sk\"; net = $0home :: Go;\n\
                 //- b.sk\nimport \"lib.sk\"; {other}\n//- c.sk\nnet = home :: nil;"
            )
        };
        assert_eq!(
            renamed(&fixture("net = home :: Go;"), "base"),
            "import \"lib.sk\"; net = base :: Go;\nimport \"lib.sk\"; net = base :: Go;\nprocess Go = (out(1)@base, 1);\n"
        );
        assert!(
            renamed(&fixture("net = home :: Go || base :: nil;"), "base")
                .contains("line 1 of b.sk")
        );
        assert!(renamed(&fixture("net = base :: Go;"), "base").contains("capture"));
    }

    #[test]
    fn refuses_clashes_and_captures() {
        for (fixture, new_name, reason) in [
            ("value $0A, B;", "B", "already defined"),
            (
                "//- lib.sk\nvalue $0A;\n//- main.sk\nimport \"lib.sk\"; value B;",
                "B",
                "line 1 of main.sk",
            ),
            ("const N = 1; const f($0k) = k + N;", "N", "capture"),
            ("const $0N = 1; const f(k) = k + N;", "k", "capture"),
            ("process A(!$0a) = (in(!b)@self, 1).busy(a);", "b", "capture"),
            ("process A = (in(!$0a, !b)@self, 1);", "b", "clash"),
            ("const K = 1; sweep s = t for $0t in 1..2;", "K", "capture"),
            ("const $0d = 1; formula f = deadlock;", "deadlock", "capture"),
            ("value $0GO; net = s :: <\"GO\">;", "RUN", "The string \"GO\", on line 1"),
            (
                "//- lib.sk\nconst c = \"RUN\";\n//- main.sk\nimport \"lib.sk\"; value $0GO;",
                "RUN",
                "line 1 of lib.sk",
            ),
            (
                "//- lib.sk\nvalue $0GO;\n//- main.sk\nimport \"lib.sk\"; const c = \"GO\";",
                "RUN",
                "line 1 of main.sk",
            ),
            ("value $0A;", "nil", "not a name"),
            ("value $0A;", "a b", "not a name"),
            ("//- m.pepa\n$0P = (a, 1).P; P", "p", "capital"),
            ("process A = (out(1)@$0self, 1);", "x", "Only a declared name"),
        ] {
            assert!(
                renamed(fixture, new_name).contains(reason),
                "{fixture}: {}",
                renamed(fixture, new_name)
            );
        }
    }
}
