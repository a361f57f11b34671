//! One piece of work for the checker, and what comes of it.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use stoklaim_checker::{
    Budget, Checker, Coverage, Engine, Exploration, Fault, Graph, Inspection, Limit, Measures,
    Outcome, Refusal, Witness,
};
use stoklaim_model::{ExprId, FormulaId, Program};

use crate::lsp::crash;
use crate::lsp::settings::Settings;
use crate::present::measure_groups;

/// Formulas go by name, which stays the same while others come and go.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Task {
    Explore,
    Coverage,
    Graph,
    Measures,
    Check(Arc<str>),
    Witness(Arc<str>),
    Inspect(Arc<str>, ExprId),
}

impl Task {
    pub fn formula(&self) -> Option<&str> {
        match self {
            Task::Check(name) | Task::Witness(name) | Task::Inspect(name, _) => Some(name),
            Task::Explore | Task::Coverage | Task::Graph | Task::Measures => None,
        }
    }
}

impl fmt::Display for Task {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Task::Explore => f.write_str("the net"),
            Task::Coverage => f.write_str("the actions that fire"),
            Task::Graph => f.write_str("the state graph"),
            Task::Measures => f.write_str("the measures"),
            Task::Check(name) => f.write_str(name),
            Task::Witness(name) => write!(f, "a witness for {name}"),
            Task::Inspect(name, _) => write!(f, "a part of {name}"),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// Unasked, within the `budget` settings.
    Automatic,
    /// Asked for, within the `limits` settings.
    Full,
    /// Asked for, by simulation.
    Estimate,
}

pub enum Product {
    Exploration(Exploration),
    Coverage(Option<Coverage>),
    Graph(Result<Graph, Refusal>),
    Measures(Result<Measures, Refusal>),
    Outcome(Outcome),
    Witness(Option<Witness>),
    Inspection(Option<Inspection>),
    /// The report of a panic.
    Crash(String),
}

impl Product {
    pub fn limit(&self) -> Option<Limit> {
        match self {
            Product::Exploration(exploration) => exploration.limit,
            Product::Outcome(outcome) => outcome.limit,
            Product::Graph(Err(refusal)) | Product::Measures(Err(refusal)) => refusal.limit,
            _ => None,
        }
    }

    pub fn faults(&self) -> &[Fault] {
        match self {
            Product::Exploration(exploration) => &exploration.faults,
            Product::Outcome(outcome) => &outcome.faults,
            Product::Measures(Err(refusal)) => &refusal.faults,
            _ => &[],
        }
    }

    /// Whether more time or memory would change nothing.
    pub fn is_final(&self) -> bool {
        match self {
            Product::Crash(_) | Product::Witness(None) | Product::Coverage(None) => false,
            Product::Measures(Ok(measures)) => measure_groups(measures)
                .iter()
                .flat_map(|group| group.1)
                .all(|(_, answer)| answer.error.is_none()),
            _ => self.limit().is_none(),
        }
    }
}

/// All that a worker thread needs.
pub struct Job {
    pub task: Task,
    pub effort: Effort,
    pub program: Arc<Program>,
    pub formula: Option<FormulaId>,
    pub settings: Settings,
    pub budget: Budget,
    /// That of the last job, with its chain.
    pub checker: Option<Checker>,
}

pub struct Done {
    pub product: Product,
    pub checker: Option<Checker>,
    pub elapsed: Duration,
}

impl Job {
    pub fn run(mut self) -> Done {
        let start = std::time::Instant::now();
        let result = crash::contain("a check", || {
            let mut checker = self.prepare();
            (self.perform(&mut checker), Some(checker))
        });
        let (product, checker) = result.unwrap_or_else(|report| (Product::Crash(report), None));
        Done { product, checker, elapsed: start.elapsed() }
    }

    fn prepare(&mut self) -> Checker {
        let Settings { precision, budget, limits, confidence, samples, seed, .. } = self.settings;
        let (max_states, engine) = match self.effort {
            Effort::Automatic => (budget.states, Engine::Numeric),
            Effort::Full => (limits.states, Engine::Numeric),
            Effort::Estimate => (limits.states, Engine::Statistical { confidence, samples, seed }),
        };
        let settings =
            stoklaim_checker::Settings { precision, max_states, engine, ..Default::default() };
        let Some(mut checker) = self.checker.take() else {
            return Checker::new(self.program.clone(), settings);
        };
        checker.update(self.program.clone(), settings);
        checker
    }

    fn perform(&self, checker: &mut Checker) -> Product {
        let budget = &self.budget;
        let formula =
            || self.formula.expect("a task that names a formula is started only while it exists");
        match self.task {
            Task::Explore => Product::Exploration(checker.explore(usize::MAX, budget)),
            Task::Coverage => Product::Coverage(checker.coverage(budget)),
            Task::Graph => Product::Graph(checker.graph(self.settings.graph_states, budget)),
            Task::Measures => Product::Measures(checker.measures(budget)),
            Task::Check(_) => {
                // As for an automatic check, a small chain is built whole, so that the lens is the
                // same either way.
                if self.effort == Effort::Full {
                    checker.explore(self.settings.budget.states, budget);
                }
                Product::Outcome(checker.check(formula(), budget))
            }
            Task::Witness(_) => Product::Witness(checker.witness(formula(), budget)),
            Task::Inspect(_, expr) => Product::Inspection(checker.inspect(formula(), expr, budget)),
        }
    }
}
