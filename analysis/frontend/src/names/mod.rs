//! Every name in a model: what it means, and where it occurs.

pub(crate) mod gather;

use std::sync::Arc;

use rowan::{TextRange, TextSize};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use stoklaim_model::{
    ActionNameId, ConstantId, FormulaId, LocalityId, Owner, ProcessId, SiteNameId, VarId,
};

use crate::scope::Scope;
use crate::{File, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct SymbolId(u32);

impl SymbolId {
    pub(crate) fn new(index: u32) -> SymbolId {
        SymbolId(index)
    }

    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

/// A declared name or a variable.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Symbol {
    pub name: Arc<str>,
    pub meaning: Meaning,
    /// The name, where it is first declared.
    pub span: Span,
    /// The declaration around that place.
    pub item: Span,
    /// How many arguments or indices it takes: one number, or several for some sites.
    pub arities: SmallVec<[usize; 1]>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Meaning {
    Constant(ConstantId),
    Rate {
        id: ConstantId,
        is_shared: bool,
    },
    Value,
    Locality(LocalityId),
    Site(SiteNameId),
    /// A StoCCS channel or a PEPA action.
    Action(ActionNameId),
    Process(ProcessId),
    /// A `formula` or an `assert`.
    Formula(FormulaId),
    Sweep(FormulaId),
    Variable(Binding),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Binding {
    pub owner: Owner,
    pub id: VarId,
    pub binder: Binder,
    /// The action, atom, action set, range or parameter list that binds it.
    pub construct: TextRange,
    /// Where it can be used.
    pub scope: SmallVec<[TextRange; 2]>,
}

/// What binds a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binder {
    Parameter,
    Range,
    /// The template of `in` or `read`.
    Template,
    NewLoc,
    Atom,
    /// An action set that is followed by a formula.
    Step,
    /// An action set whose binders bind nothing.
    Filter,
    /// An action set of which only some specifiers bind it.
    PartialStep,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Occurrence {
    pub span: Span,
    pub symbol: SymbolId,
    pub is_declaration: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Names {
    /// The declared names, and then the variables. A sweep variable that overrides a constant is
    /// not among them: its occurrences count as the constant's.
    symbols: Vec<Symbol>,
    /// In the order of the text.
    occurrences: FxHashMap<File, Vec<Occurrence>>,
    scope: Arc<Scope>,
}

impl std::ops::Index<SymbolId> for Names {
    type Output = Symbol;
    fn index(&self, id: SymbolId) -> &Symbol {
        &self.symbols[id.0 as usize]
    }
}

impl Names {
    pub fn symbols(&self) -> impl Iterator<Item = (SymbolId, &Symbol)> {
        (0..).map(SymbolId).zip(&self.symbols)
    }

    /// What a name means where no variable shadows it.
    pub fn declared(&self, name: &str) -> Option<SymbolId> {
        self.scope.declared.get(name).copied()
    }

    pub fn pepa_action(&self, name: &str) -> Option<SymbolId> {
        self.scope.pepa_actions.get(name).copied()
    }

    /// The names in one file, in the order of the text.
    pub fn occurrences(&self, file: File) -> &[Occurrence] {
        self.occurrences.get(&file).map_or(&[], Vec::as_slice)
    }

    /// The names that start within `span`.
    pub fn occurrences_in(&self, span: Span) -> &[Occurrence] {
        let all = self.occurrences(span.file);
        let [first, end] = [span.range.start(), span.range.end()]
            .map(|offset| all.partition_point(|it| it.span.range.start() < offset));
        &all[first..end]
    }

    /// The names in all files, in no particular order.
    pub fn all_occurrences(&self) -> impl Iterator<Item = &Occurrence> {
        self.occurrences.values().flatten()
    }

    /// The name that touches `offset`.
    pub fn at(&self, file: File, offset: TextSize) -> Option<Occurrence> {
        let occurrences = self.occurrences(file);
        let after = occurrences.partition_point(|it| it.span.range.start() <= offset);
        occurrences[..after].last().copied().filter(|it| offset <= it.span.range.end())
    }
}

impl Symbol {
    /// The declaration whose code gives it its meaning.
    pub fn owner(&self) -> Option<Owner> {
        self.meaning.owner()
    }

    pub fn binding(&self) -> Option<&Binding> {
        match &self.meaning {
            Meaning::Variable(binding) => Some(binding),
            _ => None,
        }
    }

    /// Whether it is a variable that can be used at `span`.
    pub fn is_in_scope(&self, span: Span) -> bool {
        let covers =
            |binding: &Binding| binding.scope.iter().any(|scope| scope.contains_range(span.range));
        self.span.file == span.file && self.binding().is_some_and(covers)
    }
}

impl Meaning {
    pub(crate) fn owner(&self) -> Option<Owner> {
        match *self {
            Meaning::Constant(id) | Meaning::Rate { id, .. } => Some(Owner::Constant(id)),
            Meaning::Process(id) => Some(Owner::Process(id)),
            Meaning::Formula(id) | Meaning::Sweep(id) => Some(Owner::Formula(id)),
            _ => None,
        }
    }

    /// What to call it in a sentence.
    pub fn noun(&self) -> &'static str {
        match self {
            Meaning::Constant(_) => "constant",
            Meaning::Rate { .. } => "rate",
            Meaning::Value => "value",
            Meaning::Locality(_) => "locality",
            Meaning::Site(_) => "site",
            Meaning::Action(_) => "channel",
            Meaning::Process(_) => "process",
            Meaning::Formula(_) => "formula",
            Meaning::Sweep(_) => "sweep",
            Meaning::Variable(_) => "variable",
        }
    }
}
