//! The views as text, for a client that cannot draw them.

use std::io;

use tower_lsp::lsp_types::request::ShowDocument;
use tower_lsp::lsp_types::{MessageType, ShowDocumentParams, Url};

use super::stepper;
use crate::lsp::extension::{Action, Graph, Run, StepParams};
use crate::lsp::session::Session;
use crate::present;

const RANDOM_STEPS: usize = 20;

/// Shows `text` in a temporary file, or failing that in a message.
pub fn open(session: &mut Session, title: &str, text: String) {
    let file = session.abilities.show_document.then(|| write(session, title, &text).ok()).flatten();
    let Some(uri) = file else { return session.outbox.show(MessageType::INFO, text) };
    let params =
        ShowDocumentParams { uri, external: None, take_focus: Some(true), selection: None };
    let handle = session.handle.clone();
    session.outbox.ask::<ShowDocument>(params, move |answer| {
        if !answer.is_ok_and(|answer| answer.success) {
            handle.post("showing a result", |session| session.outbox.show(MessageType::INFO, text));
        }
    });
}

fn write(session: &mut Session, title: &str, text: &str) -> io::Result<Url> {
    let folder = match &session.scratch {
        Some(folder) => folder,
        None => session.scratch.insert(tempfile::Builder::new().prefix("stoklaim-").tempdir()?),
    };
    // A new name each time, or the editor would go on showing the buffer that it has.
    let stem = title.replace(|c: char| !c.is_alphanumeric(), "-") + "-";
    let (_, path) =
        tempfile::Builder::new().prefix(&stem).suffix(".txt").tempfile_in(folder)?.keep()?;
    std::fs::write(&path, text)?;
    Url::from_file_path(path).map_err(|()| io::ErrorKind::InvalidFilename.into())
}

/// Without a stepper to choose in, chance chooses.
pub fn open_random_run(session: &Session, uri: &Url) {
    let (handle, uri) = (session.handle.clone(), uri.clone());
    session.outbox.runtime.spawn(async move {
        let walk = |random| {
            stepper::step(&handle, StepParams { uri: uri.clone(), choices: Vec::new(), random })
        };
        let text = match (walk(0).await, walk(RANDOM_STEPS).await) {
            (Ok(start), Ok(end)) => random_run(&start, &end),
            (Err(error), _) | (_, Err(error)) => error.message.into_owned(),
        };
        handle.post("showing a result", |session| open(session, "a random run", text));
    });
}

fn random_run(start: &Run, end: &Run) -> String {
    let enabled: String =
        start.actions.iter().map(|enabled| format!("  {}\n", action(enabled))).collect();
    let steps: String =
        end.steps.iter().map(|step| format!("  {}\n", action(&step.action))).collect();
    let error = end.error.as_ref().map(|error| format!("\nError: {error}\n")).unwrap_or_default();
    let (first, last) = (&start.state.text, &end.state.text);
    format!(
        "Initial state\n  {first}\n\nEnabled\n{enabled}\nA random run\n{steps}\nIt reaches\n  {last}\n{error}"
    )
}

pub fn graph(graph: &Graph) -> String {
    let mut blocks: Vec<String> = graph
        .states
        .iter()
        .enumerate()
        .map(|(index, state)| format!("{index}: {}\n", state.text))
        .collect();
    for edge in &graph.edges {
        blocks[edge.from] += &format!("  → {}  {}\n", edge.to, action(&edge.action));
    }
    blocks.concat()
}

fn action(action: &Action) -> String {
    let (rate, probability) = (present::number(action.rate), present::number(action.probability));
    format!("{}  (rate {rate}, probability {probability})", action.text)
}
