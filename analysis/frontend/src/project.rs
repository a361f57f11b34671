//! A file together with all that it imports, and their calculus.

use std::collections::VecDeque;
use std::io::ErrorKind;

use rowan::TextRange;
use rustc_hash::{FxHashMap, FxHashSet};
use stoklaim_model::Calculus;
use stoklaim_syntax::ast::{AstNode, CalculusDecl, Item};
use stoklaim_syntax::{Atoms, Language, Parse, SyntaxKind, SyntaxNode};

use crate::database::Db;
use crate::green::{green_root, items, kind_of};
use crate::{Code, Diagnostic, File, Span};

/// The longest chain of imports.
const MAX_IMPORT_DEPTH: usize = 100;

#[salsa::tracked(no_eq)]
fn parse_as_written(db: &dyn Db, file: File) -> Parse {
    read_tree(db, file)
}

fn read_tree(db: &dyn Db, file: File) -> Parse {
    let (path, text) = (file.path(db), file.text(db));
    if let Some(tree) = file.edited_tree(db) {
        return tree.clone();
    }
    if file.is_argument(db) {
        return stoklaim_syntax::parse_expression(text, Atoms::Located);
    }
    stoklaim_syntax::refuse_dialect(path, text)
        .unwrap_or_else(|| stoklaim_syntax::parse(text, Language::of_path(path)))
}

/// The tree of `text`, if that follows cheaply from the tree that the file has now. The
/// declarations that the edit leaves alone keep their nodes, and so are compared at once.
pub(crate) fn reparse(db: &dyn Db, file: File, text: &str) -> Option<Parse> {
    let path = file.path(db);
    if text == file.text(db) {
        return Some(parse_as_written(db, file).clone());
    }
    if Language::of_path(path) != Language::Sk
        || stoklaim_syntax::refuse_dialect(path, "").is_some()
    {
        return None;
    }
    parse_as_written(db, file).reparse(file.text(db), text)
}

#[salsa::tracked(no_eq)]
fn parse_with_bare_atoms(db: &dyn Db, file: File) -> Parse {
    if file.is_argument(db) {
        stoklaim_syntax::parse_expression(file.text(db), Atoms::Bare)
    } else {
        stoklaim_syntax::parse_with_atoms(file.text(db), Atoms::Bare)
    }
}

/// The tree of a file. Only what `name <- x` means depends on the calculus.
pub(crate) fn parse(db: &dyn Db, file: File, calculus: Calculus) -> &Parse {
    let written = parse_as_written(db, file);
    let depends = file.is_argument(db) || written.guessed_atoms();
    if depends && !has_sites(calculus) { parse_with_bare_atoms(db, file) } else { written }
}

/// Whether processes run at sites, as in StoKlaim and pKLAIM.
pub fn has_sites(calculus: Calculus) -> bool {
    matches!(calculus, Calculus::StoKlaim | Calculus::PKlaim)
}

pub(crate) fn calculus_name(calculus: Calculus) -> &'static str {
    match calculus {
        Calculus::StoKlaim => "StoKlaim",
        Calculus::PKlaim => "pKLAIM",
        Calculus::StoCcs => "StoCCS",
        Calculus::Pepa => "PEPA",
    }
}

pub(crate) fn named_calculus(declaration: &CalculusDecl) -> Option<Calculus> {
    let word = declaration.calculus()?;
    [Calculus::StoKlaim, Calculus::PKlaim, Calculus::StoCcs]
        .into_iter()
        .find(|&it| calculus_name(it).eq_ignore_ascii_case(word.text()))
}

/// An `import`, by the range of its string.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Import {
    pub range: TextRange,
    pub target: File,
    written: String,
}

/// What a file says about its place among others.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Header {
    calculus: Option<(Calculus, TextRange)>,
    pub imports: Vec<Import>,
}

#[salsa::tracked]
pub(crate) fn header(db: &dyn Db, file: File) -> Header {
    if Language::of_path(file.path(db)) == Language::Pepa {
        let calculus = Some((Calculus::Pepa, TextRange::default()));
        return Header { calculus, imports: Vec::new() };
    }
    // Searching the text is much cheaper than a pass over the declarations.
    if !["import", "calculus"].iter().any(|word| file.text(db).contains(word)) {
        return Header::default();
    }
    read_header(db, file, parse_as_written(db, file))
}

/// The files that one imports. This is asked of every file in a workspace, so it keeps no tree.
#[salsa::tracked]
pub(crate) fn imported(db: &dyn Db, file: File) -> Vec<File> {
    if Language::of_path(file.path(db)) == Language::Pepa || !file.text(db).contains("import") {
        return Vec::new();
    }
    let imports = read_header(db, file, &read_tree(db, file)).imports;
    imports.into_iter().map(|import| import.target).collect()
}

fn read_header(db: &dyn Db, file: File, parse: &Parse) -> Header {
    let path = file.path(db);
    let mut header = Header::default();
    for (node, range) in items(&green_root(parse)) {
        if !matches!(kind_of(node), SyntaxKind::CalculusDecl | SyntaxKind::ImportDecl) {
            continue;
        }
        match Item::cast(SyntaxNode::new_root(node.to_owned())) {
            Some(Item::Calculus(line)) if header.calculus.is_none() => {
                header.calculus = named_calculus(&line).zip(Some(range));
            }
            Some(Item::Import(import)) => {
                if let Some((token, written)) = import.path_token().zip(import.path()) {
                    let target = db.resolve(&path.parent().unwrap_or(path).join(&written));
                    let range = token.text_range() + range.start();
                    header.imports.push(Import { range, target, written });
                }
            }
            _ => {}
        }
    }
    header
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Project {
    /// Each after those that it imports, so the root is last. Unreadable ones are among them.
    pub files: Vec<File>,
    /// For each imported file, the root's import that leads to it.
    pub entrances: FxHashMap<File, Span>,
    pub calculus: Calculus,
    /// False if the calculus is StoKlaim only because no file names one.
    pub names_calculus: bool,
    pub has_failed_import: bool,
    pub diagnostics: Vec<Diagnostic>,
}

#[salsa::tracked]
pub(crate) fn project(db: &dyn Db, root: File) -> Project {
    let mut diagnostics = Vec::new();
    let mut entrances = FxHashMap::default();
    let mut chosen =
        header(db, root).calculus.map(|(calculus, range)| (calculus, Span::new(root, range)));
    let mut has_failed_import = false;
    // Breadth first, so that depth is that of the shortest chain.
    let mut queue = VecDeque::from([(root, 0)]);
    while let Some((file, depth)) = queue.pop_front() {
        for import in &header(db, file).imports {
            let span = Span::new(file, import.range);
            let is_new = import.target != root && !entrances.contains_key(&import.target);
            if is_new && depth == MAX_IMPORT_DEPTH {
                let message = format!("imports are nested more than {MAX_IMPORT_DEPTH} deep");
                diagnostics.push(
                    Diagnostic::new(Code::LimitExceeded, span, message)
                        .with_help("import the files side by side"),
                );
                has_failed_import = true;
                continue;
            }
            if is_new {
                entrances.insert(import.target, entrances.get(&file).copied().unwrap_or(span));
                queue.push_back((import.target, depth + 1));
            }
            if let Some(failure) = failure(db, span, import) {
                diagnostics.push(failure);
                has_failed_import = true;
            } else if let Some((calculus, _)) = header(db, import.target).calculus {
                let (expected, source) = *chosen.get_or_insert((calculus, span));
                if expected != calculus {
                    let [this, other] = [calculus, expected].map(calculus_name);
                    let message = format!(
                        "`{}` is written in {this}, but this model is in {other}",
                        import.written
                    );
                    let diagnostic = Diagnostic::new(Code::CalculusMismatch, span, message);
                    diagnostics
                        .push(diagnostic.with_related(source, format!("this makes it {other}")));
                }
            }
        }
    }
    Project {
        files: imports_first(db, root, &entrances),
        entrances,
        calculus: chosen.map(|(calculus, _)| calculus).unwrap_or_default(),
        names_calculus: chosen.is_some(),
        has_failed_import,
        diagnostics,
    }
}

fn imports_first(db: &dyn Db, root: File, imported: &FxHashMap<File, Span>) -> Vec<File> {
    let (mut files, mut seen) = (Vec::new(), FxHashSet::from_iter([root]));
    let mut stack = vec![(root, header(db, root).imports.iter())];
    while let Some((file, imports)) = stack.last_mut() {
        match imports
            .find(|import| imported.contains_key(&import.target) && seen.insert(import.target))
        {
            Some(import) => stack.push((import.target, header(db, import.target).imports.iter())),
            None => {
                files.push(*file);
                stack.pop();
            }
        }
    }
    files
}

fn failure(db: &dyn Db, span: Span, import: &Import) -> Option<Diagnostic> {
    let error = import.target.contents(db).as_ref().err()?;
    let written = &import.written;
    Some(match error.kind {
        ErrorKind::NotFound => {
            crate::diagnostics::missing_import(span, written, import.target.path(db))
        }
        _ => Diagnostic::new(
            Code::UndefinedName,
            span,
            format!("cannot read `{written}`: {}", error.reason),
        )
        .with_help("an import names a readable `.sk` or `.pepa` file, relative to this one"),
    })
}
