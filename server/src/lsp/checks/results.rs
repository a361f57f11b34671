//! The results that a document has had, and which of them still hold.

use std::collections::BTreeMap;
use std::sync::Arc;

use stoklaim_model::{Origin, Owner};

use super::job::{Effort, Product, Task};
use super::model::Model;
use crate::lsp::settings::Settings;

pub struct Record {
    pub key: u64,
    pub effort: Effort,
    pub product: Arc<Product>,
    /// The formulas of the program that was checked, which the origins in the product refer to.
    pub names: Arc<[Arc<str>]>,
}

#[derive(Default)]
pub struct Results {
    /// Absent in a library and in a file with errors.
    pub model: Option<Model>,
    pub settings: Settings,
    records: BTreeMap<Task, Record>,
}

impl Results {
    pub fn key(&self, task: &Task, effort: Effort) -> Option<u64> {
        self.model.as_ref()?.key(task, effort, &self.settings)
    }

    /// The result, if it holds for the text as it is now.
    pub fn current(&self, task: &Task) -> Option<&Record> {
        self.records.get(task).filter(|record| self.key(task, record.effort) == Some(record.key))
    }

    /// The last result, which may be stale.
    pub fn latest(&self, task: &Task) -> Option<&Record> {
        self.records.get(task)
    }

    pub fn all_current(&self) -> impl Iterator<Item = &Record> {
        self.records.keys().filter_map(|task| self.current(task))
    }

    pub fn has_whole_chain(&self) -> bool {
        let product = self.current(&Task::Explore).map(|record| &*record.product);
        matches!(product, Some(Product::Exploration(exploration)) if exploration.transitions.is_some())
    }

    /// Where an origin in a current record lies now: formulas may have been added above its own.
    pub fn relocate(&self, record: &Record, origin: Origin) -> Option<Origin> {
        let (Origin::Expr(Owner::Formula(old), _) | Origin::Term(Owner::Formula(old), _)) = origin
        else {
            return Some(origin);
        };
        let owner = Owner::Formula(self.model.as_ref()?.formula(record.names.get(old.index())?)?);
        Some(match origin {
            Origin::Expr(_, expr) => Origin::Expr(owner, expr),
            Origin::Term(_, term) => Origin::Term(owner, term),
        })
    }

    pub fn insert(&mut self, task: Task, record: Record) {
        self.records.insert(task, record);
    }

    pub fn forget(&mut self, unwanted: impl Fn(&Task, &Record) -> bool) {
        self.records.retain(|task, record| !unwanted(task, record));
    }

    pub fn set_model(&mut self, model: Option<Model>) {
        if let Some(model) = &model {
            self.forget(|task, _| {
                matches!(task, Task::Inspect(..))
                    || task.formula().is_some_and(|name| model.formula(name).is_none())
            });
        }
        self.model = model;
    }
}
