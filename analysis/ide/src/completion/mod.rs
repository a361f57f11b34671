//! Completion that knows its place.

mod imports;
mod place;
mod snippets;

use rustc_hash::FxHashSet;
use stoklaim_frontend::{
    Database, Expected, File, Meaning, Symbol, TextRange, TextSize, has_sites,
};
use stoklaim_model::Calculus;
use stoklaim_syntax::{FUNCTIONS, Language, SyntaxKind};

use self::place::{Place, Surroundings, surroundings};
use crate::describe::{Model, call_label, function};
use crate::{SymbolKind, tokens};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Completion {
    pub label: String,
    pub kind: CompletionKind,
    pub detail: Option<String>,
    pub documentation: Option<String>,
    /// What has been typed so far.
    pub replace: TextRange,
    pub text: String,
    /// The same text with placeholders, in the snippet syntax that editors share.
    pub snippet: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CompletionKind {
    Name(SymbolKind),
    Keyword,
    Snippet,
    File,
}

impl Completion {
    fn new(label: String, kind: CompletionKind, replace: TextRange) -> Completion {
        Completion {
            text: label.clone(),
            label,
            kind,
            detail: None,
            documentation: None,
            replace,
            snippet: None,
        }
    }
}

/// The likeliest first. Narrowing them by what has been typed is left to the editor.
pub fn completions(db: &Database, file: File, offset: TextSize) -> Vec<Completion> {
    let root = db.parse(file).syntax();
    if offset > root.text_range().end() || !db.text(file).is_char_boundary(offset.into()) {
        return Vec::new();
    }
    let mut word = TextRange::empty(offset);
    if let Some(token) = tokens::left_of(&root, offset) {
        let (range, first) = (token.text_range(), token.text().chars().next().unwrap_or(' '));
        let is_import = tokens::code_before(&root, range.start())
            .is_some_and(|it| it.kind() == SyntaxKind::ImportKw);
        let is_closed =
            offset == range.end() && token.text().len() > 1 && token.text().ends_with('"');
        if first == '"' && is_import && !is_closed {
            return imports::paths(db, file, range.start() + TextSize::of(first), offset);
        } else if token.kind() == SyntaxKind::Number {
            return Vec::new();
        } else if first.is_alphabetic() || first == '_' {
            word = range;
        }
    }
    let Some(surroundings) = surroundings(db, file, word) else { return Vec::new() };
    let is_pepa = Language::of_path(db.path(file)) == Language::Pepa;
    let replace = TextRange::new(word.start(), offset);
    let has_arguments = db.text(file)[word.end().into()..].starts_with(['(', '[']);
    Completer { model: Model::new(db, file), file, replace, is_pepa, has_arguments, surroundings }
        .all()
}

struct Completer<'db> {
    model: Model<'db>,
    file: File,
    replace: TextRange,
    is_pepa: bool,
    /// Whether brackets follow the name already.
    has_arguments: bool,
    surroundings: Surroundings,
}

impl Completer<'_> {
    fn all(&self) -> Vec<Completion> {
        let expected = self.expected();
        let takes_variables = expected.iter().any(|it| {
            !matches!(
                it,
                Expected::RateName | Expected::Locality | Expected::Action | Expected::Override
            )
        });
        let variables = self.surroundings.variables.iter().filter(|_| takes_variables);
        let mut all: Vec<_> = variables
            .map(|(name, kind)| {
                Completion::new(name.clone(), CompletionKind::Name(*kind), self.replace)
            })
            .collect();

        let mut ranked: Vec<_> = self
            .model
            .names
            .symbols()
            .filter_map(|(_, symbol)| Some((self.rank(symbol, &expected)?, symbol)))
            .collect();
        ranked.sort_by_key(|(rank, _)| *rank);
        all.extend(ranked.into_iter().map(|(_, symbol)| self.name(symbol)));
        // A variable hides whatever else has its name.
        let mut seen = FxHashSet::default();
        all.retain(|completion| seen.insert(completion.label.clone()));

        all.extend(
            snippets::entries(&self.surroundings, self.model.calculus(), self.is_pepa)
                .into_iter()
                .map(|entry| self.entry(entry)),
        );
        if !self.is_pepa
            && expected.iter().any(|it| {
                matches!(
                    it,
                    Expected::Operand | Expected::Formula | Expected::Rate | Expected::Data
                )
            })
        {
            all.extend(
                FUNCTIONS
                    .iter()
                    .filter(|&&name| {
                        name != "count" || self.surroundings.in_formula || self.reads_state()
                    })
                    .filter_map(|name| self.function(name)),
            );
        }
        all
    }

    /// Whether the place is in a rate or a `when` that may look at the state.
    fn reads_state(&self) -> bool {
        self.surroundings.in_timing && (self.is_pepa || self.model.calculus() == Calculus::StoKlaim)
    }

    /// The kinds of name that belong here, likeliest first.
    fn expected(&self) -> Vec<Expected> {
        use Expected::*;
        let calculus = self.model.calculus();
        match self.surroundings.place {
            Place::Declaration if self.is_pepa => vec![Process],
            Place::Action { is_certain: true } => vec![Action],
            Place::Action { is_certain: false } => vec![Action, Process],
            Place::Specifier if calculus == Calculus::StoKlaim => vec![RateName, Site],
            Place::Specifier if has_sites(calculus) => vec![Site],
            Place::Specifier => vec![Action],
            Place::Node => vec![Site],
            // A process there is the start of an atom.
            Place::Path | Place::Name(Formula) => vec![Process, Formula],
            Place::Name(Rate) if self.is_pepa => vec![RateName, Rate, Process],
            Place::Name(Rate) => vec![RateName, Rate],
            Place::Name(Operand) if self.reads_state() => vec![Operand, Process],
            Place::Name(Target) if self.surroundings.in_formula => vec![Site],
            Place::Name(Target) => vec![Locality, Target],
            Place::Name(expected) => vec![expected],
            Place::Unknown => vec![Data, Formula, Action],
            Place::Declaration
            | Place::Calculus
            | Place::Sort
            | Place::NewName
            | Place::Measure
            | Place::Continuation => vec![],
        }
    }

    fn rank(&self, symbol: &Symbol, expected: &[Expected]) -> Option<(usize, bool)> {
        // A half-typed site or PEPA action declares itself.
        let is_being_typed =
            symbol.span.file == self.file && symbol.span.range.contains_range(self.replace);
        let position =
            expected.iter().position(|it| it.suits(&symbol.meaning, self.model.calculus()))?;
        (symbol.binding().is_none() && !is_being_typed)
            .then_some((position, symbol.meaning != Meaning::Value))
    }

    fn name(&self, symbol: &Symbol) -> Completion {
        let kind = CompletionKind::Name(SymbolKind::of(&symbol.meaning));
        let mut completion = Completion::new(symbol.name.to_string(), kind, self.replace);
        (completion.detail, completion.documentation) =
            (Some(self.model.signature(symbol)), self.model.doc(symbol));
        if self.is_pepa && symbol.span.file == self.file {
            // With its quotes, if it has them.
            completion.text = self.model.text(symbol.span).to_owned();
        }
        let (label, params) = self.model.call(symbol);
        let params: Vec<_> = params
            .into_iter()
            .map(|range| label[range].split(':').next().unwrap_or_default())
            .collect();
        let is_label =
            matches!(self.surroundings.place, Place::Specifier | Place::Name(Expected::Override));
        completion.snippet = match (&symbol.meaning, symbol.arities.first()) {
            _ if self.has_arguments => None,
            (Meaning::Site(_), Some(&count)) if count > 0 => {
                Some(format!("{}[{}]", symbol.name, placeholders(&vec!["1"; count])))
            }
            _ => (!params.is_empty() && !is_label)
                .then(|| format!("{}({})", symbol.name, placeholders(&params))),
        };
        completion
    }

    fn entry(&self, (label, snippet): snippets::Entry) -> Completion {
        if snippet.is_empty() || self.has_arguments {
            return Completion::new(label.to_owned(), CompletionKind::Keyword, self.replace);
        }
        let text = snippets::plain(snippet);
        let base = Completion::new(label.to_owned(), CompletionKind::Snippet, self.replace);
        Completion { detail: Some(text.clone()), text, snippet: Some(snippet.to_owned()), ..base }
    }

    fn function(&self, name: &str) -> Option<Completion> {
        let (params, meaning) = function(name)?;
        Some(Completion {
            detail: Some(call_label(name, params).0),
            documentation: Some(meaning.to_owned()),
            snippet: (!self.has_arguments).then(|| format!("{name}($1)")),
            ..Completion::new(
                name.to_owned(),
                CompletionKind::Name(SymbolKind::Function),
                self.replace,
            )
        })
    }
}

fn placeholders(defaults: &[&str]) -> String {
    defaults
        .iter()
        .zip(1..)
        .map(|(default, number)| format!("${{{number}:{default}}}"))
        .collect::<Vec<_>>()
        .join(", ")
}

#[cfg(test)]
mod tests;
