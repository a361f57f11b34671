//! What the checker reports, as plain data.

use std::fmt;
use std::time::Duration;

use stoklaim_markov::Stop;
use stoklaim_model::{Comparison, Origin};

use crate::statistical::APPROXIMATE;

/// A number with the interval that holds its true value. All three may be infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Quantity {
    pub value: f64,
    pub lower: f64,
    pub upper: f64,
}

/// The answer to a formula in the initial state.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Answer {
    /// Absent for a number, and where no verdict was reached.
    pub verdict: Option<bool>,
    pub quantity: Option<Quantity>,
    /// The bound of a formula whose top is `P`, `S` or `R` with one.
    pub threshold: Option<(Comparison, f64)>,
    /// Set when the answer is a statistical estimate: it holds only at this confidence.
    pub confidence: Option<f64>,
    /// Why the answer is missing, undecided or short of its precision.
    pub error: Option<String>,
}

/// One point of a sweep.
#[derive(Clone, Debug, PartialEq)]
pub struct Point {
    /// One for each of the sweep's variables.
    pub at: Vec<Coordinate>,
    pub answer: Answer,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Coordinate {
    Number(f64),
    /// Any other value, in the model's syntax.
    Text(String),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Answers {
    One(Answer),
    /// The last variable runs fastest.
    Sweep {
        variables: Vec<String>,
        points: Vec<Point>,
    },
}

/// The result of one `formula`, `assert` or `sweep`.
#[derive(Clone, Debug, PartialEq)]
pub struct Outcome {
    pub answers: Answers,
    /// The methods used, such as `uniformisation`, joined by commas.
    pub method: String,
    /// The states of the largest chain that was used; none if the formula needed no chain.
    pub states: Option<usize>,
    pub elapsed: Duration,
    /// To be shown as diagnostics.
    pub faults: Vec<Fault>,
    /// The limit that cut the work short, if one did.
    pub limit: Option<Limit>,
}

impl Outcome {
    /// Whether it has an estimate whose interval may hold the true value less often than its
    /// confidence says.
    pub fn is_approximate(&self) -> bool {
        self.method.split(", ").any(|method| APPROXIMATE.contains(&method))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    States(usize),
    Memory,
    Time,
    Cancelled,
}

/// A mistake that shows only when the model runs, or the action that makes it grow past a limit.
#[derive(Clone, Debug, PartialEq)]
pub struct Fault {
    /// A diagnostic code. `state-explosion` is a warning, and every other one an error.
    pub code: &'static str,
    pub message: String,
    pub origin: Origin,
    /// A shortest run to the state in which it happens.
    pub trace: Option<Trace>,
}

/// What stands in a message between the cause and the advice.
const HELP: &str = "\nhelp: ";

impl Fault {
    /// The message without its advice.
    pub fn cause(&self) -> &str {
        self.message.split_once(HELP).map_or(&self.message, |(cause, _)| cause)
    }

    /// What to do about it, where that depends on more than its code.
    pub fn advice(&self) -> Option<&str> {
        self.message.split_once(HELP).map(|(_, advice)| advice)
    }

    pub(crate) fn with_advice(self, advice: &str) -> Fault {
        Fault { message: format!("{}{HELP}{advice}", self.message), ..self }
    }

    /// With its last state in the message, in the place of the run.
    pub(crate) fn without_trace(mut self) -> Fault {
        if let Some(trace) = self.trace.take() {
            let state = trace.steps.last().map_or(&trace.initial, |step| &step.state);
            self.message += &format!(", in the state `{state}`");
        }
        self
    }
}

/// What a rise of 1% in one named rate does to a result.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sensitivity {
    pub name: String,
    /// In per cent of the result.
    pub change: Answer,
}

/// The chain that is reachable from the initial net. Under a [`Reduction`], its size is counted and
/// not built; where that fails, this has the states that were built and no transitions.
#[derive(Clone, Debug, PartialEq)]
pub struct Exploration {
    /// The states found, which are all of them unless there is a limit or a fault.
    pub states: usize,
    /// The pairs of states with a positive rate; present only when the chain is complete.
    pub transitions: Option<usize>,
    pub elapsed: Duration,
    pub faults: Vec<Fault>,
    pub limit: Option<Limit>,
}

/// A chain that was built in the place of a larger one, and gives the same answers.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Reduction {
    /// What is counted and not told apart, such as "60 sites of `worker`".
    pub groups: Vec<String>,
    /// As in [`Exploration`], for the smaller chain.
    pub states: usize,
    pub transitions: Option<usize>,
    pub elapsed: Duration,
    /// The decimal logarithm of the states that it stands for, if those could be counted.
    pub full_magnitude: Option<f64>,
}

/// A state in the model's syntax. StoCCS and PEPA have one site, with an empty name.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct StateView {
    /// PEPA's system equation, as it stands in this state.
    pub equation: Option<Box<str>>,
    pub sites: Vec<SiteView>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct SiteView {
    pub name: String,
    /// Each with its number of copies.
    pub tuples: Vec<(String, u32)>,
    pub threads: Vec<(String, u32)>,
}

/// An enabled action.
#[derive(Clone, Debug, PartialEq)]
pub struct ActionView {
    /// Such as `a: out(GO)@b`.
    pub text: String,
    pub rate: f64,
    /// Its chance of winning the race in its state.
    pub probability: f64,
    pub origin: Origin,
}

/// A run from the initial net.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Trace {
    pub initial: StateView,
    pub steps: Vec<TraceStep>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct TraceStep {
    /// The action's index among those enabled, so that a [`Simulator`](crate::Simulator) can replay
    /// it.
    pub choice: usize,
    pub action: ActionView,
    pub state: StateView,
}

/// The most probable run that explains a verdict.
#[derive(Clone, Debug, PartialEq)]
pub struct Witness {
    /// What the run shows, as a sentence.
    pub summary: String,
    /// The product of the race probabilities along the run; for a run "in time", the part of it
    /// that meets the deadline.
    pub probability: f64,
    pub trace: Trace,
}

/// What a subformula comes to.
#[derive(Clone, Debug, PartialEq)]
pub struct Inspection {
    pub initial: Answer,
    /// For a condition on a complete chain.
    pub census: Option<Census>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Census {
    pub holds: usize,
    pub undecided: usize,
    pub states: usize,
}

/// What a complete exploration shows about the actions in the source.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Coverage {
    pub never_fires: Vec<Origin>,
    /// Each `in` or `read` that waits in a state with no transition, and a shortest run to that
    /// state.
    pub stuck: Vec<(Origin, Trace)>,
}

/// A small chain, for drawing. State 0 is the initial one.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Graph {
    pub states: Vec<StateView>,
    pub edges: Vec<(usize, ActionView, usize)>,
}

/// The long-run figures of a system. In a net, tuples count as local states, and there are rows by
/// site.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Measures {
    /// For each action.
    pub throughputs: Vec<(String, Answer)>,
    /// For each local state, the mean number of components in it.
    pub populations: Vec<(String, Answer)>,
    /// For each local state, the probability that some component is in it.
    pub utilisations: Vec<(String, Answer)>,
}

/// All that is told of the long run without a formula.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LongRun {
    pub measures: Measures,
    /// Present if a state with no transition can be reached.
    pub deadlock: Option<Deadlock>,
}

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Deadlock {
    pub probability: Answer,
    /// The part of that in which some thread still offers an action.
    pub stuck: Answer,
    /// A shortest run to a stuck state, or else to any deadlock, unless it is very long.
    pub trace: Option<Trace>,
}

/// One state, with what the file's formulas come to in it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct StateRow {
    pub state: StateView,
    /// For each reported formula and assert, in order. One with a `with` or a `find` has an answer
    /// in the initial state alone.
    pub answers: Vec<Option<Answer>>,
    pub long_run: Answer,
}

/// Why some work on the whole chain could not be done.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{message}")]
pub struct Refusal {
    pub message: String,
    pub faults: Vec<Fault>,
    pub limit: Option<Limit>,
}

impl From<String> for Refusal {
    fn from(message: String) -> Refusal {
        Refusal { message, faults: Vec::new(), limit: None }
    }
}

impl From<Fault> for Refusal {
    fn from(fault: Fault) -> Refusal {
        Refusal { message: fault.message.clone(), faults: vec![fault], limit: None }
    }
}

impl From<Limit> for Refusal {
    fn from(limit: Limit) -> Refusal {
        Refusal { limit: Some(limit), ..limit.to_string().into() }
    }
}

impl From<Stop> for Limit {
    fn from(stop: Stop) -> Limit {
        match stop {
            Stop::Cancelled => Limit::Cancelled,
            Stop::Time => Limit::Time,
            Stop::Memory => Limit::Memory,
        }
    }
}

impl fmt::Display for Limit {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Limit::States(states) => {
                write!(out, "the chain has more than {states} states, which is the limit")
            }
            Limit::Memory => Stop::Memory.fmt(out),
            Limit::Time => Stop::Time.fmt(out),
            Limit::Cancelled => Stop::Cancelled.fmt(out),
        }
    }
}
