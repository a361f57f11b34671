//! The results that a document has had, and which of them still hold.

use std::collections::BTreeMap;
use std::sync::Arc;

use stoklaim_checker::Sensitivity;
use stoklaim_model::Origin;

use super::job::{Effort, Product, Task};
use super::model::{Legend, Model};
use crate::lsp::settings::Settings;
use crate::present::Survey;

pub struct Record {
    pub key: u64,
    pub effort: Effort,
    pub product: Arc<Product>,
    /// For the origins in the product.
    pub legend: Arc<Legend>,
    /// The last answer for an earlier text, if there was one.
    pub earlier: Option<Arc<Product>>,
}

impl Record {
    pub fn is_false(&self) -> bool {
        self.product.single_answer().is_some_and(|answer| answer.verdict == Some(false))
    }

    /// Whether a run may show why it is false. An estimate has no chain to look for one in.
    pub fn has_witness(&self) -> bool {
        self.is_false() && self.effort != Effort::Estimate
    }

    /// Its own answer, or where a limit left it without one, the one before.
    pub fn last_answer(&self) -> Option<&Arc<Product>> {
        Some(&self.product).filter(|product| product.has_answer()).or(self.earlier.as_ref())
    }
}

#[derive(Default)]
pub struct Results {
    /// Absent in a library.
    pub model: Option<Model>,
    pub settings: Settings,
    records: BTreeMap<Task, Record>,
    /// The formula whose sensitivities stand beside the rates: the last that they were asked of.
    pub ranked: Option<Arc<str>>,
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

    pub fn all_current(&self) -> impl Iterator<Item = (&Task, &Record)> {
        self.records.keys().filter_map(|task| Some((task, self.current(task)?)))
    }

    /// The ranking of the rates for a formula, if there is a current one.
    pub fn sensitivities(&self, formula: &str) -> Option<&[Sensitivity]> {
        match &*self.current(&Task::Sensitivity(formula.into()))?.product {
            Product::Sensitivities(Ok(all)) => Some(all),
            _ => None,
        }
    }

    pub fn survey(&self) -> Option<&Survey> {
        match &*self.current(&Task::Explore)?.product {
            Product::Exploration(survey) => Some(survey),
            _ => None,
        }
    }

    pub fn has_whole_chain(&self) -> bool {
        self.survey().is_some_and(Survey::is_complete)
    }

    /// Where an origin in a current record lies now.
    pub fn relocate(&self, record: &Record, origin: Origin) -> Option<Origin> {
        self.model.as_ref()?.relocate(&record.legend, origin)
    }

    pub fn insert(&mut self, task: Task, mut record: Record) {
        if let Some(old) = self.records.get(&task) {
            // More effort on the same text is no change to compare with.
            let earlier =
                if old.key == record.key { old.earlier.as_ref() } else { old.last_answer() };
            record.earlier = earlier.cloned();
        }
        self.records.insert(task, record);
    }

    pub fn forget(&mut self, unwanted: impl Fn(&Task, &Record) -> bool) {
        self.records.retain(|task, record| !unwanted(task, record));
    }

    /// A formula that is missing from a text with errors may only be hidden by one of them.
    pub fn set_model(&mut self, model: Option<Model>, has_errors: bool) {
        let is_gone = |task: &Task| model.as_ref().is_none_or(|model| model.owner(task).is_none());
        self.forget(|task, _| matches!(task, Task::Inspect(..)) || !has_errors && is_gone(task));
        self.model = model;
    }
}
