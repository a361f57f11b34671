//! The names that one declaration knows, and where they occur in it.

use std::sync::Arc;

use rowan::TextRange;

use crate::declaration::Word;
use crate::{Binding, Meaning};

/// A word of the vocabulary or, after those, a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Local(u32);

impl Local {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct LocalOccurrence {
    pub range: TextRange,
    pub local: Local,
    pub is_declaration: bool,
}

pub(super) struct Table<'a> {
    vocabulary: &'a [Word],
    variables: Vec<Word>,
    pub occurrences: Vec<LocalOccurrence>,
    /// Each variable that overrides a constant, with that constant.
    merged: Vec<(Local, Local)>,
}

impl std::ops::Index<Local> for Table<'_> {
    type Output = Word;
    fn index(&self, local: Local) -> &Word {
        match local.index().checked_sub(self.vocabulary.len()) {
            Some(variable) => &self.variables[variable],
            None => &self.vocabulary[local.index()],
        }
    }
}

impl<'a> Table<'a> {
    pub fn new(vocabulary: &'a [Word]) -> Self {
        Table { vocabulary, variables: Vec::new(), occurrences: Vec::new(), merged: Vec::new() }
    }

    /// What a name means where no variable shadows it.
    pub fn declared(&self, name: &str) -> Option<Local> {
        self.find(false, name)
    }

    pub fn pepa_action(&self, name: &str) -> Option<Local> {
        self.find(true, name)
    }

    fn find(&self, is_pepa_action: bool, name: &str) -> Option<Local> {
        let wanted = (is_pepa_action, name);
        let found =
            self.vocabulary.binary_search_by_key(&wanted, |word| (word.is_pepa_action, &word.name));
        found.ok().map(|index| Local(index as u32))
    }

    /// The name behind an id in the code.
    pub fn name_of(&self, id: u32) -> &str {
        &self[Local(id)].name
    }

    pub fn add_variable(&mut self, name: Arc<str>, binding: Binding, range: TextRange) -> Local {
        let local = Local((self.vocabulary.len() + self.variables.len()) as u32);
        let meaning = Meaning::Variable(binding);
        self.variables.push(Word { name, meaning, arities: [0].into(), is_pepa_action: false });
        self.record(range, local, true);
        local
    }

    pub fn binding_mut(&mut self, local: Local) -> Option<&mut Binding> {
        let variable = local.index().checked_sub(self.vocabulary.len())?;
        match &mut self.variables[variable].meaning {
            Meaning::Variable(binding) => Some(binding),
            _ => None,
        }
    }

    pub fn record(&mut self, range: TextRange, local: Local, is_declaration: bool) {
        self.occurrences.push(LocalOccurrence { range, local, is_declaration });
    }

    /// Lets the occurrences of a variable count as uses of the constant that it overrides.
    pub fn merge(&mut self, variable: Local, constant: Local) {
        self.merged.push((variable, constant));
    }

    pub fn finish(self) -> (Vec<Option<Binding>>, Vec<LocalOccurrence>) {
        let Table { vocabulary, variables, mut occurrences, merged } = self;
        let binding = |word: Word| match word.meaning {
            Meaning::Variable(binding) => Some(binding),
            _ => None,
        };
        let mut bindings: Vec<_> = variables.into_iter().map(binding).collect();
        for (variable, constant) in merged {
            bindings[variable.index() - vocabulary.len()] = None;
            for occurrence in occurrences.iter_mut().filter(|it| it.local == variable) {
                occurrence.local = constant;
                occurrence.is_declaration = false;
            }
        }
        occurrences.sort_by_key(|occurrence| occurrence.range.start());
        occurrences.dedup_by_key(|occurrence| occurrence.range);
        (bindings, occurrences)
    }
}
