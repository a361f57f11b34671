//! The ways in: everything that is known about one model.

use std::sync::Arc;

use stoklaim_model::Program;
use stoklaim_syntax::Parse;

use crate::database::Db;
use crate::diagnostics::{diagnostics, unused};
use crate::project::{header, parse, project};
use crate::{Database, Diagnostic, Expected, File, Import, Names, SourceMap, Span};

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
    /// Absent if there is an error. Comments and layout do not affect it.
    pub program: Option<Arc<Program>>,
    pub sources: Arc<SourceMap>,
    /// The root and all that it imports, missing files included.
    pub files: Vec<File>,
}

impl Database {
    pub fn analyse(&self, root: File) -> Analysis {
        self.analyse_with(root, &Options::default())
    }

    pub fn analyse_with(&self, root: File, options: &Options) -> Analysis {
        let constant = |(name, value): &(String, String)| {
            (name.clone(), self.argument(format!("<const {name}>"), value))
        };
        let formula =
            |(text, number): (&String, usize)| self.argument(format!("<formula {number}>"), text);
        let constants: Vec<_> = options.constants.iter().map(constant).collect();
        let formulas: Vec<_> = options.formulas.iter().zip(1..).map(formula).collect();
        let request = Request::new(self, root, constants, formulas);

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
            program: is_sound.then(|| crate::checks::check(self, request).program.clone()),
            sources: crate::lower::lower(self, request).sources.clone(),
            files: project(self, root).files.clone(),
        }
    }

    /// Not a query, since it depends on which files happen to be known.
    fn unused(&self, request: Request) -> Vec<Diagnostic> {
        let mut candidates = unused::candidates(self, request).clone();
        if !candidates.is_empty() {
            for importer in self.importers(request.root(self)) {
                let used = unused::used(self, Request::plain(self, importer));
                candidates.retain(|candidate| !used.contains(&candidate.span));
            }
        }
        candidates
    }

    /// The known files that import `file`, directly or not.
    pub fn importers(&self, file: File) -> Vec<File> {
        self.files()
            .into_iter()
            .filter(|&other| project(self, other).entrances.contains_key(&file))
            .collect()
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
        &crate::lower::lower(self, Request::plain(self, root)).names
    }

    /// What was expected in the place of an unknown name.
    pub fn expected_at(&self, name: Span) -> Option<Expected> {
        let unresolved = &crate::lower::lower(self, Request::plain(self, name.file)).unresolved;
        unresolved.iter().find(|it| it.span == name).map(|it| it.expected)
    }

    /// Tries out an `edit` to the texts of a model in a separate database. Pairs each file with its
    /// copy, the root last.
    pub fn variant(
        &self,
        root: File,
        edit: impl Fn(File, &str) -> String,
    ) -> (Database, Vec<(File, File)>) {
        let mut variant = self.fork();
        let readable =
            project(self, root).files.iter().filter(|&&file| self.read_error(file).is_none());
        let copies = readable
            .map(|&file| (file, variant.open(self.path(file), &edit(file, self.text(file)))))
            .collect();
        (variant, copies)
    }

    /// The program as far as it could be lowered, errors or not. It is for looking at, never for
    /// running.
    pub fn partial_program(&self, root: File) -> (&Program, &SourceMap) {
        let request = Request::plain(self, root);
        (&crate::checks::check(self, request).program, &crate::lower::lower(self, request).sources)
    }
}
