//! A program, and the keys that say whether a result still holds for it.

use std::cell::OnceCell;
use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use stoklaim_model::{FormulaId, FormulaKind, Program};

use super::job::{Effort, Task};
use crate::lsp::settings::Settings;

/// A program with a net and no errors.
pub struct Model {
    pub program: Arc<Program>,
    /// The formulas' names, in the order of their identifiers.
    pub names: Arc<[Arc<str>]>,
    ids: HashMap<Arc<str>, FormulaId>,
    system_key: OnceCell<u64>,
    formula_keys: Vec<OnceCell<u64>>,
}

impl Model {
    pub fn new(program: Arc<Program>) -> Self {
        let names: Arc<[Arc<str>]> =
            program.formulas.iter().map(|formula| formula.name.clone()).collect();
        let ids = names.iter().cloned().zip((0..).map(FormulaId)).collect();
        Model {
            formula_keys: vec![OnceCell::new(); names.len()],
            system_key: OnceCell::new(),
            program,
            names,
            ids,
        }
    }

    pub fn formula(&self, name: &str) -> Option<FormulaId> {
        self.ids.get(name).copied()
    }

    /// The formula that a task is about.
    pub fn subject(&self, task: &Task) -> Option<FormulaId> {
        self.formula(task.formula()?)
    }

    /// A check for each formula that the file reports.
    pub fn checks(&self) -> impl Iterator<Item = Task> {
        self.program
            .formulas
            .iter()
            .filter(|formula| formula.reported)
            .map(|formula| Task::Check(formula.name.clone()))
    }

    pub fn can_estimate(&self, task: &Task) -> bool {
        self.subject(task).is_some_and(|id| stoklaim_checker::can_estimate(&self.program, id))
    }

    pub fn is_sweep(&self, task: &Task) -> bool {
        self.subject(task).is_some_and(|id| {
            matches!(self.program.formulas[id.index()].kind, FormulaKind::Sweep { .. })
        })
    }

    /// Covers all that the task's result depends on. `None` if its formula is gone.
    pub fn key(&self, task: &Task, effort: Effort, settings: &Settings) -> Option<u64> {
        let system = *self.system_key.get_or_init(|| hash(&self.program.system));
        let subject = match task.formula() {
            None => system,
            Some(name) => {
                let id = self.formula(name)?;
                let formula = || stoklaim_checker::result_key(&self.program, id);
                hash((system, self.formula_keys[id.index()].get_or_init(formula)))
            }
        };
        Some(match (task, effort) {
            (Task::Explore | Task::Coverage, _) => subject,
            (Task::Graph, _) => hash((subject, settings.graph_states)),
            (_, Effort::Estimate) => {
                hash((subject, settings.confidence.to_bits(), settings.samples, settings.seed))
            }
            _ => hash((subject, settings.precision.to_bits())),
        })
    }
}

fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}
