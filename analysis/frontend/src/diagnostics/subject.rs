//! What the diagnostics read.

use std::cell::OnceCell;

use rustc_hash::FxHashSet;
use stoklaim_model::Owner;
use stoklaim_syntax::Tree;
use stoklaim_syntax::ast::AstNode;

use crate::analysis::Request;
use crate::damage::{Damage, damage};
use crate::database::Db;
use crate::names::gather::names;
use crate::project::{Project, project};
use crate::scope::signature::signatures;
use crate::scope::{Scope, scope};
use crate::source_map::source_map;
use crate::{Code, Diagnostic, File, Names, SourceMap, Span, Symbol, SymbolId};

pub(crate) struct Subject<'db> {
    pub(super) db: &'db dyn Db,
    pub(super) request: Request<'db>,
    pub(super) root: File,
    pub(super) project: &'db Project,
    pub(super) scope: &'db Scope,
    pub(super) sources: &'db SourceMap,
    /// An `import` or the `calculus` could not be read, so nothing else can be judged.
    is_all_doubtful: bool,
    /// Every name of the model, once a fix needs a new one.
    taken: OnceCell<FxHashSet<&'db str>>,
}

impl<'db> Subject<'db> {
    pub fn new(db: &'db dyn Db, request: Request<'db>) -> Self {
        let root = request.root(db);
        let mut subject = Subject {
            db,
            request,
            root,
            project: project(db, root),
            scope: scope(db, request),
            sources: source_map(db, request),
            is_all_doubtful: false,
            taken: OnceCell::new(),
        };
        let is_total = |damage: &Damage| damage.hides_import || damage.hides_calculus;
        subject.is_all_doubtful = subject.files().any(|file| is_total(subject.damage(file)));
        subject
    }

    pub(super) fn files(&self) -> impl Iterator<Item = File> + use<'db> {
        self.project.files.iter().copied().chain(self.request.arguments(self.db))
    }

    pub(super) fn damage(&self, file: File) -> &'db Damage {
        damage(self.db, file, self.project.calculus)
    }

    /// Whether `span` lies in a declaration with a syntax error.
    pub(super) fn is_doubtful(&self, span: Span) -> bool {
        self.is_all_doubtful || self.damage(span.file).covers(span.range)
    }

    /// This takes a pass over the whole model, so ask only once there is something to report.
    pub(super) fn names(&self) -> &'db Names {
        names(self.db, self.request)
    }

    /// Where a name is first declared.
    pub(super) fn declared_at(&self, symbol: SymbolId) -> Span {
        let global = &self.scope[symbol];
        let range = signatures(self.db, self.request)[global.member].names[global.position].range;
        self.sources.member(global.member).span(range)
    }

    pub(super) fn symbol(&self, id: SymbolId) -> Symbol {
        let global = &self.scope[id];
        Symbol {
            name: global.name.clone(),
            meaning: global.meaning.clone(),
            span: self.declared_at(id),
            item: self.sources.member(global.member).item,
            arities: global.arities.clone(),
        }
    }

    pub(super) fn text(&self, span: Span) -> &'db str {
        &span.file.text(self.db)[span.range]
    }

    /// The innermost node of this kind around `span`.
    pub(super) fn node_at<Node: AstNode<Language = Tree>>(&self, span: Span) -> Option<Node> {
        self.tree(span.file).syntax().covering_element(span.range).ancestors().find_map(Node::cast)
    }

    /// `name` with the least number after it that makes it a new name.
    pub(super) fn fresh_name(&self, name: &str) -> String {
        let taken = self
            .taken
            .get_or_init(|| self.names().symbols().map(|(_, symbol)| &*symbol.name).collect());
        let separator = if name.ends_with(|last: char| last.is_ascii_digit()) { "_" } else { "" };
        let mut numbered = (2..).map(|number| format!("{name}{separator}{number}"));
        numbered.find(|candidate| !taken.contains(candidate.as_str())).unwrap_or_default()
    }

    /// An imported file shows its own warnings, except those that only the root's net brings about.
    pub(super) fn shows_warning(&self, warning: &Diagnostic) -> bool {
        let needs_net = matches!(
            warning.code,
            Code::UnmappedLocality | Code::UnmatchedPassive | Code::MixedRates
        );
        let has_net =
            || self.sources.declaration(Owner::Net).is_some_and(|net| net.file == self.root);
        !self.project.entrances.contains_key(&warning.span.file) || (needs_net && has_net())
    }
}
