//! The ways in: everything that is known about one model.

use std::sync::Arc;

use stoklaim_model::{Owner, Program};
use stoklaim_syntax::Parse;

use crate::block::{blocks, spans};
use crate::checks::check;
use crate::database::Db;
use crate::declaration::declarations;
use crate::diagnostics::{diagnostics, unused};
use crate::lower::lower;
use crate::names::gather::{names, variables_of};
use crate::project::{header, parse, project, reparse};
use crate::scope::scope;
use crate::scope::signature::signatures;
use crate::sound::sound_part;
use crate::source_map::{Placed, source_map};
use crate::{
    Database, Diagnostic, Expected, File, Import, ImportGraph, Names, SoundPart, SourceMap, Span,
    Symbol,
};

/// What the command line changes about a model.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Options {
    /// Names of constants or rates, each with the text of its new value.
    pub constants: Vec<(String, String)>,
    /// The texts of formulas to report in place of the file's own.
    pub formulas: Vec<String>,
}

#[salsa::interned]
pub(crate) struct Request<'db> {
    #[returns(copy)]
    pub root: File,
    pub constants: Vec<(String, File)>,
    pub formulas: Vec<File>,
}

impl<'db> Request<'db> {
    fn plain(db: &'db dyn Db, root: File) -> Self {
        Request::new(db, root, Vec::new(), Vec::new())
    }

    pub fn arguments(self, db: &'db dyn Db) -> impl Iterator<Item = File> {
        self.constants(db).iter().map(|(_, file)| file).chain(self.formulas(db)).copied()
    }
}

/// A file and its imports, checked. It borrows nothing, so it can go to a worker and outlive later
/// edits.
#[derive(Clone, Debug)]
pub struct Analysis {
    /// In the order of the text. All are in the root or in an argument: an imported file's errors
    /// stand on its import.
    pub diagnostics: Vec<Diagnostic>,
    /// Absent if there is an error; see [`Database::sound_part`]. Comments and layout do not affect
    /// it.
    pub program: Option<Arc<Program>>,
    pub sources: Arc<SourceMap>,
    /// The root and all that it imports, missing files included.
    pub files: Vec<File>,
}

impl Database {
    pub fn analyse(&self, root: File) -> Analysis {
        self.analyse_with(root, &Options::default())
    }

    fn request(&self, root: File, options: &Options) -> Request<'_> {
        let constant = |(name, value): &(String, String)| {
            (name.clone(), self.argument(format!("<const {name}>"), value))
        };
        let formula =
            |(text, number): (&String, usize)| self.argument(format!("<formula {number}>"), text);
        let constants: Vec<_> = options.constants.iter().map(constant).collect();
        let formulas: Vec<_> = options.formulas.iter().zip(1..).map(formula).collect();
        Request::new(self, root, constants, formulas)
    }

    pub fn analyse_with(&self, root: File, options: &Options) -> Analysis {
        let request = self.request(root, options);
        let mut diagnostics = diagnostics(self, request).clone();
        let is_sound =
            self.read_error(root).is_none() && !diagnostics.iter().any(Diagnostic::is_error);
        // A misspelt or unparsed use would make its declaration look unused.
        if is_sound {
            diagnostics.extend(self.unused(request));
        }
        diagnostics.sort_by_key(|it| {
            (self.is_argument(it.span.file).then(|| self.path(it.span.file)), it.span.range.start())
        });
        Analysis {
            diagnostics,
            program: is_sound.then(|| check(self, request).program.clone()),
            sources: source_map(self, request).clone(),
            files: project(self, root).files.clone(),
        }
    }

    /// What can still be run of a model, whether or not it has errors.
    pub fn sound_part(&self, root: File, options: &Options) -> Arc<SoundPart> {
        sound_part(self, self.request(root, options)).clone()
    }

    /// Not a query, since it depends on which files happen to be known.
    fn unused(&self, request: Request) -> Vec<Diagnostic> {
        let mut candidates = unused::candidates(self, request).clone();
        if !candidates.is_empty() {
            for importer in self.importers(request.root(self)) {
                let importer = Request::plain(self, importer);
                candidates.retain(|(name, _)| !unused::is_used(self, importer, name));
            }
        }
        candidates.into_iter().map(|(_, warning)| warning).collect()
    }

    /// The known files that import `file`, directly or not.
    pub fn importers(&self, file: File) -> Vec<File> {
        ImportGraph::new(self).importers(file)
    }

    /// The tree of a file, in the calculus that it names or imports.
    pub fn parse(&self, file: File) -> &Parse {
        parse(self, file, project(self, file).calculus)
    }

    pub fn imports(&self, file: File) -> &[Import] {
        &header(self, file).imports
    }

    /// The names of a file and its imports, errors or not.
    pub fn names(&self, root: File) -> &Names {
        names(self, Request::plain(self, root))
    }

    /// What was expected in the place of an unknown name.
    pub fn expected_at(&self, name: Span) -> Option<Expected> {
        let (placed, _) = self.declaration_around(name)?;
        let mut unresolved = placed.lowered.unresolved.iter();
        unresolved.find(|it| placed.span(it.span) == name).map(|it| it.expected)
    }

    /// The variables of the declaration around `span`, in scope there or not. Unlike
    /// [`Database::names`], this lowers no other declaration.
    pub fn variables_around(&self, span: Span) -> Vec<Symbol> {
        let Some((placed, owner)) = self.declaration_around(span) else { return Vec::new() };
        variables_of(placed, owner, 0).flatten().collect()
    }

    fn declaration_around(&self, span: Span) -> Option<(Placed<'_>, Option<Owner>)> {
        let request = Request::plain(self, span.file);
        let mut items = spans(self, request).into_iter().enumerate();
        let (member, item) = items.find(|(_, item)| item.contains(span))?;
        let (block, position) = signatures(self, request).locate(member);
        let declaration = declarations(self, request, blocks(self, request)[block])[position];
        let placed = Placed { item, lowered: lower(self, declaration) };
        Some((placed, scope(self, request).members[member].owner))
    }

    /// Tries out an `edit` to the texts of a model in a separate database. Pairs each file with its
    /// copy, the root last.
    pub fn variant(
        &self,
        root: File,
        edit: impl Fn(File, &str) -> String,
    ) -> (Database, Vec<(File, File)>) {
        let variant = Database::default();
        let readable =
            project(self, root).files.iter().filter(|&&file| self.read_error(file).is_none());
        let copy = |&file: &File| {
            let text = edit(file, self.text(file));
            let tree = reparse(self, file, &text);
            (file, variant.open_new(self.path(file).to_owned(), &text, tree))
        };
        let copies = readable.map(copy).collect();
        (variant, copies)
    }

    /// The program as far as it could be lowered, errors or not. It is for looking at, never for
    /// running.
    pub fn partial_program(&self, root: File) -> (&Program, &SourceMap) {
        let request = Request::plain(self, root);
        (&check(self, request).program, source_map(self, request))
    }
}
