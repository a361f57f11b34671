//! One piece of work for the checker, and what comes of it.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use stoklaim_checker::{
    Answer, Answers, Budget, Checker, Coverage, Engine, Fault, Graph, Inspection, Limit, LongRun,
    Outcome, Refusal, Sensitivity, Witness,
};
use stoklaim_model::{ExprId, FormulaId};

use super::model::{Code, Legend};
use crate::lsp::crash;
use crate::lsp::settings::Settings;
use crate::present::{Assurance, Survey, known_value, measure_shortfall};

/// Formulas go by name, which stays the same while others come and go.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Task {
    Explore,
    Coverage,
    Graph,
    Measures,
    Check(Arc<str>),
    Witness(Arc<str>),
    Sensitivity(Arc<str>),
    Inspect(Arc<str>, ExprId),
}

impl Task {
    pub fn formula(&self) -> Option<&str> {
        match self {
            Task::Check(name)
            | Task::Witness(name)
            | Task::Sensitivity(name)
            | Task::Inspect(name, _) => Some(name),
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
            Task::Sensitivity(name) => write!(f, "the sensitivity of {name}"),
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
    Exploration(Survey),
    Coverage(Option<Coverage>),
    Graph(Result<Graph, Refusal>),
    Measures(Result<LongRun, Refusal>),
    Sensitivities(Result<Vec<Sensitivity>, Refusal>),
    Outcome(Outcome),
    Witness(Option<Witness>),
    Inspection(Option<Inspection>),
    /// The report of a panic.
    Crash(String),
}

impl Product {
    pub fn limit(&self) -> Option<Limit> {
        match self {
            Product::Exploration(survey) => survey.chain.limit,
            Product::Outcome(outcome) => outcome.limit,
            Product::Graph(Err(refusal))
            | Product::Measures(Err(refusal))
            | Product::Sensitivities(Err(refusal)) => refusal.limit,
            _ => None,
        }
    }

    pub fn faults(&self) -> &[Fault] {
        match self {
            Product::Exploration(survey) => &survey.chain.faults,
            Product::Outcome(outcome) => &outcome.faults,
            Product::Measures(Err(refusal)) => &refusal.faults,
            _ => &[],
        }
    }

    /// The answer to a formula or an assert.
    pub fn single_answer(&self) -> Option<&Answer> {
        match self {
            Product::Outcome(Outcome { answers: Answers::One(answer), .. }) => Some(answer),
            _ => None,
        }
    }

    pub fn assurance(&self) -> Assurance {
        if let Product::Outcome(outcome) = self {
            Assurance::of(outcome)
        } else {
            Assurance::Guaranteed
        }
    }

    /// Whether it tells a verdict, a digit or a size, and so is worth showing when stale.
    pub fn has_answer(&self) -> bool {
        let is_known = |answer: &Answer| answer.verdict.is_some() || known_value(answer).is_some();
        match self {
            Product::Outcome(Outcome { answers: Answers::Sweep { points, .. }, .. }) => {
                points.iter().any(|point| is_known(&point.answer))
            }
            Product::Exploration(survey) => survey.is_complete(),
            _ => self.single_answer().is_some_and(is_known),
        }
    }

    /// Whether more time or memory would change nothing.
    pub fn is_final(&self) -> bool {
        match self {
            Product::Crash(_) | Product::Witness(None) | Product::Coverage(None) => false,
            Product::Measures(Ok(long_run)) => measure_shortfall(long_run).is_none(),
            _ => self.limit().is_none(),
        }
    }
}

/// All that a worker thread needs.
pub struct Job {
    pub task: Task,
    pub effort: Effort,
    /// It keeps a large result current, and nobody waits for it.
    pub is_background: bool,
    pub code: Arc<Code>,
    /// Among the declarations.
    pub formula: Option<FormulaId>,
    /// The net's key, if the size of its chain has yet to be told.
    pub unsized_net: Option<u64>,
    pub settings: Settings,
    pub budget: Budget,
    /// That of the last job, with its chain.
    pub checker: Option<Checker>,
}

pub struct Done {
    pub product: Product,
    pub effort: Effort,
    pub legend: Arc<Legend>,
    /// The net's key and its chain, if the size was lacking and this work happened to complete it.
    pub chain: Option<(u64, Survey)>,
    pub checker: Option<Checker>,
    pub elapsed: Duration,
}

impl Job {
    pub fn run(mut self) -> Done {
        let start = std::time::Instant::now();
        let effort = self.effort;
        let result = crash::contain("a check", || {
            let mut checker = self.prepare();
            let product = self.perform(&mut checker);
            let chain = self.completed_chain(&product, &mut checker);
            let legend = self.code.excerpt().1.clone();
            Done {
                product,
                effort,
                legend,
                chain,
                checker: Some(checker),
                elapsed: start.elapsed(),
            }
        });
        result.unwrap_or_else(|report| Done {
            product: Product::Crash(report),
            effort,
            legend: Arc::default(),
            chain: None,
            checker: None,
            elapsed: start.elapsed(),
        })
    }

    fn completed_chain(&self, product: &Product, checker: &mut Checker) -> Option<(u64, Survey)> {
        let may_have_explored = match product {
            Product::Outcome(_) => self.effort != Effort::Estimate,
            Product::Graph(_) | Product::Measures(_) => true,
            _ => false,
        };
        let key = self.unsized_net.filter(|_| may_have_explored)?;
        let survey = Survey::new(checker, 0, &self.budget);
        survey.is_complete().then_some((key, survey))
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
        let program = self.code.excerpt().0.program().clone();
        let Some(mut checker) = self.checker.take() else {
            return Checker::new(program, settings);
        };
        checker.update(program, settings);
        checker
    }

    fn perform(&self, checker: &mut Checker) -> Product {
        let budget = &self.budget;
        let formula = self.formula.and_then(|declared| self.code.excerpt().0.formula(declared));
        let formula = || formula.expect("a task on a formula is started only while that is sound");
        match self.task {
            Task::Explore => Product::Exploration(Survey::new(checker, usize::MAX, budget)),
            Task::Coverage => Product::Coverage(checker.coverage(budget)),
            Task::Graph => Product::Graph(checker.graph(self.settings.graph_states, budget)),
            Task::Measures => Product::Measures(checker.long_run(budget)),
            Task::Sensitivity(_) => {
                Product::Sensitivities(checker.sensitivities(formula(), budget))
            }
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
