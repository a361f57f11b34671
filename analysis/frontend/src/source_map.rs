//! From the span-free program back to the text.

use rustc_hash::FxHashMap;
use stoklaim_model::{ActionSpec, ExprId, Origin, Owner, TermId};

use crate::draft::Place;
use crate::{Code, Diagnostic, File, Related, Span};

/// The spans of one declaration, parallel to its `Body`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct BodySpans {
    pub item: Span,
    pub name: Span,
    pub exprs: Vec<Span>,
    pub terms: Vec<Span>,
    pub variables: Vec<Span>,
    /// The names in each cooperation set.
    pub shared_actions: Vec<(TermId, Vec<Span>)>,
    /// Each mapping, by its first target.
    pub mappings: Vec<(ExprId, Span)>,
    /// The specifiers of all its action sets. They have no ids, so each stands beside its span.
    pub specifiers: Vec<(ActionSpec, Span)>,
}

impl BodySpans {
    pub fn new(item: Span, name: Span) -> BodySpans {
        let (exprs, terms, variables, shared_actions, mappings, specifiers) = Default::default();
        BodySpans { item, name, exprs, terms, variables, shared_actions, mappings, specifiers }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SourceMap {
    pub(crate) bodies: FxHashMap<Owner, BodySpans>,
    /// For each imported file, the root's import that leads to it, and the file's name.
    pub(crate) entrances: FxHashMap<File, (Span, String)>,
    /// The start of the root, for code that this map does not know.
    pub(crate) start: Span,
}

impl SourceMap {
    pub fn span(&self, origin: Origin) -> Span {
        match origin {
            Origin::Expr(owner, id) => self.lookup(owner, |spans| spans.exprs.get(id.index())),
            Origin::Term(owner, id) => self.lookup(owner, |spans| spans.terms.get(id.index())),
        }
    }

    /// The whole declaration.
    pub fn declaration(&self, owner: Owner) -> Option<Span> {
        self.bodies.get(&owner).map(|spans| spans.item)
    }

    /// The name of a declaration, or the first token of the net.
    pub fn name(&self, owner: Owner) -> Option<Span> {
        self.bodies.get(&owner).map(|spans| spans.name)
    }

    /// The declarations that touch `span`, in order.
    pub fn owners_at(&self, span: Span) -> Vec<Owner> {
        let touches =
            |item: Span| item.file == span.file && item.range.intersect(span.range).is_some();
        let mut owners: Vec<_> = self
            .bodies
            .iter()
            .filter(|(_, spans)| touches(spans.item))
            .map(|(owner, _)| *owner)
            .collect();
        owners.sort();
        owners
    }

    /// The expressions of a declaration, children before their parents.
    pub fn exprs(&self, owner: Owner) -> impl Iterator<Item = (ExprId, Span)> {
        (0..)
            .map(ExprId)
            .zip(self.bodies.get(&owner).into_iter().flat_map(|spans| spans.exprs.iter().copied()))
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
            Place::Binder(owner, id) => self.lookup(owner, |spans| spans.variables.get(id.index())),
            Place::Name(owner) => self.lookup(owner, |spans| Some(&spans.name)),
            Place::SharedAction(owner, term, index) => self.lookup(owner, |spans| {
                let position =
                    spans.shared_actions.binary_search_by_key(&term, |(term, _)| *term).ok()?;
                spans.shared_actions[position].1.get(index)
            }),
            Place::Mapping(target) => self.lookup(Owner::Net, |spans| {
                match spans.mappings.binary_search_by_key(&target, |(target, _)| *target) {
                    Ok(position) => Some(&spans.mappings[position].1),
                    Err(_) => spans.exprs.get(target.index()),
                }
            }),
        }
    }

    fn lookup(&self, owner: Owner, find: impl FnOnce(&BodySpans) -> Option<&Span>) -> Span {
        self.bodies.get(&owner).map_or(self.start, |spans| *find(spans).unwrap_or(&spans.name))
    }
}
