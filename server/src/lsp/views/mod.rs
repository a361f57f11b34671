//! Sweeps, measures, state graphs and the stepper: the requests that fill them, and how a command opens them.

mod content;
mod plain;
mod stepper;

use tower_lsp::jsonrpc::{Error, Result};
use tower_lsp::lsp_types::Url;

use super::checks::{Ending, Model, Product, Task};
use super::convert::{Context, refusal};
use super::extension::{Graph, Measures, Show, Sweep, Target, View};
use super::session::{Handle, Session};
use crate::present;
pub use stepper::step;

/// The document's model, or why it has none.
pub fn model<'a>(session: &'a mut Session, uri: &Url) -> Result<&'a Model> {
    session.analyse();
    let document = session.documents.get(uri).ok_or_else(|| refusal(format!("{uri} is not open.")))?;
    document.checks.results.model.as_ref().ok_or_else(|| {
        let has_errors = document.analysis.as_ref().is_none_or(|analysis| analysis.program.is_none());
        let reason = if has_errors { "has errors. Mend them first" } else { "has no net or system to run" };
        refusal(format!("{} {reason}.", document.name()))
    })
}

pub fn check_of(session: &mut Session, uri: &Url, name: &str) -> Result<Task> {
    let task = model(session, uri)?.checks().find(|task| task.formula() == Some(name));
    task.ok_or_else(|| refusal(format!("There is no formula, assert or sweep called {name}.")))
}

pub async fn sweep(session: &Handle, target: Target) -> Result<Sweep> {
    let name = target.name.ok_or_else(|| Error::invalid_params("the sweep's name is missing"))?;
    let (uri, wanted) = (target.uri.clone(), name.clone());
    let choose = move |session: &mut Session| check_of(session, &uri, &wanted);
    fill(session, target.uri, choose, move |_, product| content::sweep(&name, product)).await
}

pub async fn measures(session: &Handle, target: Target) -> Result<Measures> {
    fill(session, target.uri, |_| Ok(Task::Measures), |_, product| content::measures(product)).await
}

pub async fn graph(session: &Handle, target: Target) -> Result<Graph> {
    fill(session, target.uri, |_| Ok(Task::Graph), content::graph).await
}

/// Waits for a task's result, and renders it if it still holds.
async fn fill<T: Send + 'static>(
    session: &Handle,
    uri: Url,
    choose: impl FnOnce(&mut Session) -> Result<Task> + Send + 'static,
    render: impl FnOnce(&Context, &Product) -> Result<T> + Send + 'static,
) -> Result<T> {
    let asked = uri.clone();
    let begin = session.ask("a view", move |session| {
        model(session, &asked)?;
        let task = choose(session)?;
        let document = session.documents.get_mut(&asked).ok_or_else(Error::content_modified)?;
        Ok((document.checks.require(task.clone()), task))
    });
    let (pending, task) = begin.await?;
    if pending.await.map_err(|_| Error::content_modified())? == Ending::Cancelled {
        return Err(refusal("The check was cancelled."));
    }
    let end = session.ask("a view", move |session| {
        session.analyse();
        let cx = session.context(&uri).ok_or_else(Error::content_modified)?;
        render(&cx, &cx.document.checks.results.current(&task).ok_or_else(Error::content_modified)?.product)
    });
    end.await
}

/// Opens the view on a task's current result.
pub fn open(session: &mut Session, uri: &Url, task: &Task) -> Result<()> {
    let Some(cx) = session.context(uri) else { return Ok(()) };
    let Some(record) = cx.document.checks.results.current(task) else { return Ok(()) };
    let name = task.formula().unwrap_or_default();
    let show = |view| Show { name: task.formula().map(String::from), ..blank(view, uri) };
    let (show, text) = match (task, &record.product) {
        (Task::Graph, product) => (show(View::Graph), plain::graph(&content::graph(&cx, product)?)),
        (Task::Measures, product) => (show(View::Measures), content::measures(product)?.text),
        (Task::Witness(_), Product::Witness(Some(witness))) => {
            let text = present::witness(witness);
            let note = text.lines().next().unwrap_or_default().trim_end_matches(':').to_owned();
            let choices = witness.trace.steps.iter().map(|step| step.choice).collect();
            (Show { choices: Some(choices), note: Some(note), ..show(View::Stepper) }, text)
        }
        (Task::Witness(_), _) => return Err(refusal(format!("No single run explains the result of {name}."))),
        (_, product) => (show(View::Sweep), content::sweep(name, product)?.text),
    };
    if session.abilities.draws(show.view) {
        session.outbox.notify::<Show>(show);
    } else {
        plain::open(session, &task.to_string(), text);
    }
    Ok(())
}

pub fn open_stepper(session: &mut Session, uri: &Url) -> Result<()> {
    if session.abilities.draws(View::Stepper) {
        session.outbox.notify::<Show>(Show { choices: Some(Vec::new()), ..blank(View::Stepper, uri) });
    } else {
        plain::open_random_run(session, uri);
    }
    Ok(())
}

fn blank(view: View, uri: &Url) -> Show {
    Show { view, uri: uri.clone(), name: None, choices: None, note: None }
}
