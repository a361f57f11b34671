//! The messages that docs/protocol.md adds to the protocol.

use serde::{Deserialize, Serialize};
use tower_lsp::lsp_types::notification::Notification;
use tower_lsp::lsp_types::{Location, Position, Range, Url};

use crate::present::Table;

/// The argument of a command, and the parameters of a request for a view.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Target {
    pub uri: Url,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub position: Option<Position>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "camelCase")]
pub enum View {
    Sweep,
    Stepper,
    Graph,
    Measures,
    Sensitivity,
}

#[derive(Deserialize, Serialize)]
pub struct Show {
    pub view: View,
    pub uri: Url,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub choices: Option<Vec<usize>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub note: Option<String>,
}

impl Notification for Show {
    type Params = Self;
    const METHOD: &'static str = "stoklaim/show";
}

#[derive(Deserialize, Serialize)]
pub struct Changed {
    pub uri: Url,
}

impl Notification for Changed {
    type Params = Self;
    const METHOD: &'static str = "stoklaim/changed";
}

#[derive(Deserialize, Serialize)]
pub struct Moved {
    pub uri: Url,
}

impl Notification for Moved {
    type Params = Self;
    const METHOD: &'static str = "stoklaim/moved";
}

#[derive(Deserialize, Serialize)]
pub struct Status {
    pub running: bool,
    pub text: String,
}

impl Notification for Status {
    type Params = Self;
    const METHOD: &'static str = "stoklaim/status";
}

#[derive(Clone, PartialEq, Deserialize, Serialize)]
pub struct Results {
    pub uri: Url,
    pub version: i32,
    pub results: Vec<FormulaResult>,
}

impl Notification for Results {
    type Params = Self;
    const METHOD: &'static str = "stoklaim/results";
}

#[derive(Clone, PartialEq, Deserialize, Serialize)]
pub struct FormulaResult {
    pub name: String,
    pub kind: FormulaKind,
    pub range: Range,
    pub text: Option<String>,
    pub verdict: Option<bool>,
    pub stale: bool,
    pub running: bool,
    pub obstacle: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "camelCase")]
pub enum FormulaKind {
    Formula,
    Assert,
    Sweep,
}

#[derive(Serialize)]
pub struct Sweep {
    pub table: Table,
    pub text: String,
    pub csv: String,
    pub svg: String,
}

/// The measures, or the ranking of the rates.
#[derive(Serialize)]
pub struct Measures {
    pub tables: Vec<Table>,
    pub note: Option<String>,
    pub text: String,
}

#[derive(Deserialize)]
pub struct StepParams {
    pub uri: Url,
    #[serde(default)]
    pub choices: Vec<usize>,
    #[serde(default)]
    pub random: usize,
}

#[derive(Serialize)]
pub struct Run {
    pub steps: Vec<Step>,
    pub state: State,
    pub actions: Vec<Action>,
    pub error: Option<String>,
}

#[derive(Serialize)]
pub struct Step {
    pub choice: usize,
    pub action: Action,
}

#[derive(Serialize)]
pub struct State {
    pub text: String,
    pub sites: Vec<Site>,
}

#[derive(Serialize)]
pub struct Site {
    pub name: String,
    pub tuples: Vec<Item>,
    pub threads: Vec<Item>,
}

#[derive(Serialize)]
pub struct Item {
    pub text: String,
    pub count: u32,
}

#[derive(Serialize)]
pub struct Action {
    pub text: String,
    pub rate: f64,
    pub probability: f64,
    pub location: Option<Location>,
}

#[derive(Serialize)]
pub struct Graph {
    pub states: Vec<State>,
    pub edges: Vec<Edge>,
}

#[derive(Serialize)]
pub struct Edge {
    pub from: usize,
    pub to: usize,
    pub action: Action,
}
