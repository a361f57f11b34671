//! The diagnostics that look at the text, mostly to offer fixes, and the gathering of all of them.

mod duplicate_rate_name;
mod edits;
mod empty_action_set;
mod habits;
mod hidden_binder;
mod idle_parameter;
mod lone_weight;
mod misleading_if;
mod nonlinear_process_variable;
mod rate_flow;
mod self_sent_by_name;
mod unbound_variable;
mod undefined_name;
mod unmapped_locality;
pub(crate) mod unused;

use std::cell::OnceCell;
use std::sync::Arc;

use rustc_hash::FxHashSet;
use stoklaim_model::Owner;
use stoklaim_syntax::ast::AstNode;
use stoklaim_syntax::{SyntaxError, Tree};

pub(crate) use self::undefined_name::missing_import;
use crate::analysis::Request;
use crate::database::Db;
use crate::lower::{Lowered, lower};
use crate::project::{Project, parse, project};
use crate::{Code, Diagnostic, Edit, Expected, File, Span};

/// A name that means nothing where it stands.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Unresolved {
    pub name: Arc<str>,
    pub span: Span,
    pub item: Span,
    pub expected: Expected,
    /// How many arguments or indices follow it.
    pub arguments: usize,
}

/// What these diagnostics read.
pub(crate) struct Subject<'db> {
    db: &'db dyn Db,
    root: File,
    project: &'db Project,
    lowered: &'db Lowered,
    /// Every name of the model, once a fix needs a new one.
    taken: OnceCell<FxHashSet<&'db str>>,
}

impl<'db> Subject<'db> {
    pub fn new(db: &'db dyn Db, request: Request<'db>) -> Self {
        let root = request.root(db);
        let (project, lowered) = (project(db, root), lower(db, request));
        Subject { db, root, project, lowered, taken: OnceCell::new() }
    }

    fn text(&self, span: Span) -> &'db str {
        &span.file.text(self.db)[span.range]
    }

    /// The innermost node of this kind around `span`.
    fn node_at<Node: AstNode<Language = Tree>>(&self, span: Span) -> Option<Node> {
        self.tree(span.file).syntax().covering_element(span.range).ancestors().find_map(Node::cast)
    }

    /// `name` with the least number after it that makes it a new name.
    fn fresh_name(&self, name: &str) -> String {
        let taken = self.taken.get_or_init(|| {
            self.lowered.names.symbols().map(|(_, symbol)| &*symbol.name).collect()
        });
        let separator = if name.ends_with(|last: char| last.is_ascii_digit()) { "_" } else { "" };
        let mut numbered = (2..).map(|number| format!("{name}{separator}{number}"));
        numbered.find(|candidate| !taken.contains(candidate.as_str())).unwrap_or_default()
    }

    /// An imported file shows its own warnings, except those that only the root's net brings about.
    fn shows_warning(&self, warning: &Diagnostic) -> bool {
        let needs_net = matches!(
            warning.code,
            Code::UnmappedLocality | Code::UnmatchedPassive | Code::MixedRates
        );
        let has_net = || {
            self.lowered.sources.declaration(Owner::Net).is_some_and(|net| net.file == self.root)
        };
        !self.project.entrances.contains_key(&warning.span.file) || (needs_net && has_net())
    }
}

/// Everything but `unused`, which depends on who imports the root.
#[salsa::tracked(no_eq)]
pub(crate) fn diagnostics<'db>(db: &'db dyn Db, request: Request<'db>) -> Vec<Diagnostic> {
    let subject = Subject::new(db, request);
    let Subject { project, lowered, .. } = subject;
    let (checked, sources, damage) =
        (crate::checks::check(db, request), &lowered.sources, &lowered.damage);

    let mut all = lowered.diagnostics.clone();
    all.extend(
        checked.findings.iter().map(|finding| finding.clone().locate(|place| sources.place(place))),
    );
    let unknown = unbound_variable::check(&subject, &mut all);
    undefined_name::check(&subject, unknown, &mut all);
    duplicate_rate_name::check(&subject, &checked.program, &mut all);
    nonlinear_process_variable::check(&checked.program, sources, &mut all);
    self_sent_by_name::check(&checked.program, sources, &mut all);
    unmapped_locality::check(&subject, &checked.program, &mut all);
    empty_action_set::check(&subject, checked, &mut all);
    hidden_binder::check(&subject, &checked.program, &mut all);
    idle_parameter::check(&subject, &checked.program, &mut all);
    lone_weight::check(&subject, &checked.program, &mut all);
    misleading_if::check(&subject, &checked.program, &mut all);
    all.retain(|diagnostic| {
        let rests_on_code = matches!(
            diagnostic.code,
            Code::WrongArity | Code::UnguardedRecursion | Code::CyclicDefinition
        );
        let is_doubtful = damage.covers(diagnostic.span)
            || (rests_on_code && diagnostic.related.iter().any(|it| damage.covers(it.span)));
        !is_doubtful
    });

    all.extend(project.diagnostics.iter().cloned());
    for file in project.files.iter().copied().chain(request.arguments(db)) {
        all.extend(
            parse(db, file, project.calculus)
                .errors()
                .iter()
                .map(|error| syntax_error(file, error)),
        );
    }
    // The names of one `rate a, b = …` share their code, and so its mistakes.
    let mut seen = FxHashSet::default();
    all.retain(|it| {
        (it.is_error() || subject.shows_warning(it)) && seen.insert((it.code, it.span))
    });
    // What an atom looks for may be in the code that an error hides.
    if all.iter().any(Diagnostic::is_error) {
        all.retain(|it| it.code != Code::NeverMatches);
    }
    all.sort_by_key(|it| it.span.range.start());
    all.into_iter().map(|diagnostic| sources.move_to_root(diagnostic)).collect()
}

fn syntax_error(file: File, error: &SyntaxError) -> Diagnostic {
    let code = if error.is_limit { Code::LimitExceeded } else { Code::Syntax };
    let mut diagnostic = Diagnostic::new(code, Span::new(file, error.range), &error.message);
    if let Some(help) = &error.help {
        diagnostic = diagnostic.with_help(help);
    }
    match &error.fix {
        Some(fix) => diagnostic.with_fix(
            &fix.title,
            vec![Edit::replace(Span::new(file, fix.range), &fix.replacement)],
        ),
        None => diagnostic,
    }
}
