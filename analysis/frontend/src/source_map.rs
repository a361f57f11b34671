//! From the span-free program back to the text. This is the one place that knows where the
//! declarations stand.

use std::sync::Arc;

use rowan::TextRange;
use rustc_hash::FxHashMap;
use stoklaim_model::{ExprId, Origin, Owner};

use crate::analysis::Request;
use crate::block::{blocks, spans};
use crate::chunked::Chunked;
use crate::database::Db;
use crate::draft::Place;
use crate::lower::{CodeRanges, Lowered, lower_block};
use crate::project::project;
use crate::scope::{Scope, scope};
use crate::{Code, Diagnostic, File, Related, Span};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SourceMap {
    scope: Arc<Scope>,
    /// These two go by member.
    items: Vec<Span>,
    lowered: Chunked<Arc<Lowered>>,
    /// For each imported file, the root's import that leads to it, and the file's name.
    entrances: FxHashMap<File, (Span, String)>,
    /// The start of the root, for code that this map does not know.
    start: Span,
}

/// A lowered declaration, and where it stands.
#[derive(Clone, Copy)]
pub(crate) struct Placed<'a> {
    pub item: Span,
    pub lowered: &'a Lowered,
}

impl Placed<'_> {
    /// Of a range that is relative to the declaration.
    pub fn span(&self, range: TextRange) -> Span {
        Span::new(self.item.file, range + self.item.range.start())
    }

    /// Moves a diagnostic whose ranges are all relative to the declaration.
    pub fn diagnostic(&self, relative: &Diagnostic) -> Diagnostic {
        let mut diagnostic = relative.clone().locate(|span| self.span(span.range));
        for edit in diagnostic.fixes.iter_mut().flat_map(|fix| &mut fix.edits) {
            edit.span = self.span(edit.span.range);
        }
        diagnostic
    }
}

#[salsa::tracked(no_eq)]
pub(crate) fn source_map<'db>(db: &'db dyn Db, request: Request<'db>) -> Arc<SourceMap> {
    let root = request.root(db);
    let blocks = blocks(db, request).iter();
    let entrances = project(db, root).entrances.iter();
    Arc::new(SourceMap {
        scope: scope(db, request).clone(),
        items: spans(db, request),
        lowered: blocks.map(|&block| lower_block(db, request, block).members.clone()).collect(),
        entrances: entrances
            .map(|(&file, &import)| (file, (import, file.short_name(db))))
            .collect(),
        start: Span::empty(root, 0.into()),
    })
}

impl SourceMap {
    pub fn span(&self, origin: Origin) -> Span {
        match origin {
            Origin::Expr(owner, id) => self.lookup(owner, |ranges| ranges.exprs.get(id.index())),
            Origin::Term(owner, id) => self.lookup(owner, |ranges| ranges.terms.get(id.index())),
        }
    }

    /// The whole declaration.
    pub fn declaration(&self, owner: Owner) -> Option<Span> {
        Some(self.items[self.scope.entry(owner)?.member])
    }

    /// The name of a declaration, or the first token of the net.
    pub fn name(&self, owner: Owner) -> Option<Span> {
        let entry = self.scope.entry(owner)?;
        let placed = self.member(entry.member);
        Some(placed.span(*placed.lowered.ranges.names.get(entry.position)?))
    }

    /// The declarations that touch `span`, in order.
    pub fn owners_at(&self, span: Span) -> Vec<Owner> {
        let touches =
            |item: Span| item.file == span.file && item.range.intersect(span.range).is_some();
        let entries = self.scope.entries();
        let touching = entries.filter(|(_, entry)| touches(self.items[entry.member]));
        touching.map(|(owner, _)| owner).collect()
    }

    /// The expressions of a declaration, children before their parents.
    pub fn exprs(&self, owner: Owner) -> impl Iterator<Item = (ExprId, Span)> {
        let spans = self.code(owner).into_iter().flat_map(|placed| {
            placed.lowered.ranges.exprs.iter().map(move |&range| placed.span(range))
        });
        (0..).map(ExprId).zip(spans)
    }

    /// A diagnostic for a fault that was met while running.
    pub fn diagnostic(&self, code: Code, span: Span, message: String) -> Diagnostic {
        self.move_to_root(Diagnostic::new(code, span, message))
    }

    /// Moves a diagnostic in an imported file to its import, and points to the real place.
    pub(crate) fn move_to_root(&self, mut diagnostic: Diagnostic) -> Diagnostic {
        if let Some((import, name)) = self.entrances.get(&diagnostic.span.file) {
            diagnostic
                .related
                .insert(0, Related { span: diagnostic.span, message: diagnostic.message.clone() });
            diagnostic.message = format!("in {name}: {}", diagnostic.message);
            diagnostic.span = *import;
            diagnostic.fixes.clear();
        }
        diagnostic
    }

    pub(crate) fn place(&self, place: Place) -> Span {
        match place {
            Place::Code(origin) => self.span(origin),
            Place::Binder(owner, id) => {
                self.lookup(owner, |ranges| ranges.variables.get(id.index()))
            }
            Place::Name(owner) => self.name(owner).unwrap_or(self.start),
            Place::SharedAction(owner, term, index) => self.lookup(owner, |ranges| {
                let position =
                    ranges.shared_actions.binary_search_by_key(&term, |(term, _)| *term).ok()?;
                ranges.shared_actions[position].1.get(index)
            }),
            Place::Mapping(target) => self.lookup(Owner::Net, |ranges| {
                match ranges.mappings.binary_search_by_key(&target, |(target, _)| *target) {
                    Ok(position) => Some(&ranges.mappings[position].1),
                    Err(_) => ranges.exprs.get(target.index()),
                }
            }),
        }
    }

    /// Where the code of a declaration is written.
    pub(crate) fn code(&self, owner: Owner) -> Option<Placed<'_>> {
        Some(self.member(self.scope.entry(owner)?.code))
    }

    pub(crate) fn member(&self, member: usize) -> Placed<'_> {
        Placed { item: self.items[member], lowered: &self.lowered[member] }
    }

    fn lookup(&self, owner: Owner, find: impl FnOnce(&CodeRanges) -> Option<&TextRange>) -> Span {
        let found =
            self.code(owner).and_then(|placed| Some(placed.span(*find(&placed.lowered.ranges)?)));
        found.or_else(|| self.name(owner)).unwrap_or(self.start)
    }
}
