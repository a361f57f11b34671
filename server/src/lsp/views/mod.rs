//! Sweeps, measures, rankings, state graphs and the stepper: the requests that fill them, and how a
//! command opens them.

mod content;
mod plain;
mod stepper;

use std::sync::Arc;

use tower_lsp::jsonrpc::{Error, Result};
use tower_lsp::lsp_types::Url;

use super::checks::{Checks, Effort, Ending, Model, Pending, Product, Record, Task};
use super::convert::{Context, refusal};
use super::crash;
use super::extension::{FormulaResult, Graph, Measures, Show, Sweep, Target, View};
use super::features::results;
use super::session::{Handle, Session};
use crate::present;
pub use stepper::step;

/// The document's model, or why it has none.
fn model<'a>(session: &'a mut Session, uri: &Url) -> Result<&'a Model> {
    session.analyse();
    let document =
        session.documents.get(uri).ok_or_else(|| refusal(format!("{uri} is not open.")))?;
    document.checks.results.model.as_ref().ok_or_else(|| {
        let has_errors =
            document.analysis.as_ref().is_none_or(|analysis| analysis.program.is_none());
        let reason =
            if has_errors { "has errors. Mend them first" } else { "has no net or system to run" };
        refusal(format!("{} {reason}.", document.name()))
    })
}

/// The document's model, or why a task cannot be done in it.
pub fn model_for<'a>(session: &'a mut Session, uri: &Url, task: &Task) -> Result<&'a Model> {
    let model = model(session, uri)?;
    model.obstacle(task).map_or(Ok(model), |obstacle| Err(refusal(obstacle)))
}

pub fn check_of(session: &mut Session, uri: &Url, name: &str) -> Result<Task> {
    let task = model(session, uri)?.checks().find(|task| task.formula() == Some(name));
    task.ok_or_else(|| refusal(format!("There is no formula, assert or sweep called {name}.")))
}

pub async fn sweep(session: &Handle, Target { uri, name, .. }: Target) -> Result<Sweep> {
    let name = name.ok_or_else(|| Error::invalid_params("the sweep's name is missing"))?;
    let wanted = name.clone();
    let choose = move |session: &mut Session, uri: &Url| check_of(session, uri, &wanted);
    let task = wait_for(session, &uri, choose, Checks::require).await?;
    let product = read(session, &uri, &task, |_, record| Ok(record.product.clone())).await?;
    // Drawing many points would hold up the session.
    let drawn = product.clone();
    let sweep = on_worker(move || content::sweep(&name, &drawn)).await?;
    let confirm = move |_: &Context, now: &Record| {
        if Arc::ptr_eq(&now.product, &product) { sweep } else { Err(Error::content_modified()) }
    };
    read(session, &uri, &task, confirm).await
}

pub async fn measures(session: &Handle, Target { uri, .. }: Target) -> Result<Measures> {
    let task = wait_for(session, &uri, |_, _| Ok(Task::Measures), Checks::require).await?;
    read(session, &uri, &task, |_, record| content::measures(&record.product)).await
}

pub async fn sensitivity(session: &Handle, Target { uri, name, .. }: Target) -> Result<Measures> {
    let name = name.ok_or_else(|| Error::invalid_params("the formula's name is missing"))?;
    let wanted = name.clone();
    let choose = move |session: &mut Session, uri: &Url| {
        check_of(session, uri, &wanted).map(|_| Task::Sensitivity(wanted.into()))
    };
    let task = wait_for(session, &uri, choose, Checks::require).await?;
    read(session, &uri, &task, move |_, record| content::sensitivity(&name, &record.product)).await
}

pub async fn graph(session: &Handle, Target { uri, .. }: Target) -> Result<Graph> {
    let task = wait_for(session, &uri, |_, _| Ok(Task::Graph), Checks::require).await?;
    read(session, &uri, &task, content::graph).await
}

/// Checks a formula as a click does, and answers with its result.
pub async fn check(session: &Handle, Target { uri, name, .. }: Target) -> Result<FormulaResult> {
    let name = name.ok_or_else(|| Error::invalid_params("the formula's name is missing"))?;
    let wanted = name.clone();
    let choose = move |session: &mut Session, uri: &Url| {
        session.reread_imports();
        session.outdate_lenses();
        check_of(session, uri, &wanted)
    };
    let task = wait_for(session, &uri, choose, |checks, task| checks.demand(task, Effort::Full));
    let find = move |cx: &Context, _: &Record| {
        let found = results::all(cx).results.into_iter().find(|result| result.name == name);
        found.ok_or_else(Error::content_modified)
    };
    read(session, &uri, &task.await?, find).await
}

/// Returns the chosen task once it has a result.
async fn wait_for(
    session: &Handle,
    uri: &Url,
    choose: impl FnOnce(&mut Session, &Url) -> Result<Task> + Send + 'static,
    order: fn(&mut Checks, Task) -> Pending,
) -> Result<Task> {
    let uri = uri.clone();
    let begin = session.ask("a view", move |session| {
        let task = choose(session, &uri)?;
        model_for(session, &uri, &task)?;
        let document = session.documents.get_mut(&uri).ok_or_else(Error::content_modified)?;
        Ok((order(&mut document.checks, task.clone()), task))
    });
    let (pending, task) = begin.await?;
    match pending.await.map_err(|_| Error::content_modified())? {
        Ending::Ready => Ok(task),
        Ending::Cancelled => Err(refusal("The check was cancelled.")),
    }
}

/// Renders a task's result, if that still holds.
async fn read<T: Send + 'static>(
    session: &Handle,
    uri: &Url,
    task: &Task,
    render: impl FnOnce(&Context, &Record) -> Result<T> + Send + 'static,
) -> Result<T> {
    let (uri, task) = (uri.clone(), task.clone());
    let work = move |session: &mut Session| {
        session.analyse();
        let cx = session.context(&uri).ok_or_else(Error::content_modified)?;
        render(&cx, cx.document.checks.results.current(&task).ok_or_else(Error::content_modified)?)
    };
    session.ask("a view", work).await
}

async fn on_worker<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T> {
    let worker = tokio::task::spawn_blocking(|| crash::contain("a view", work));
    worker.await.map_err(|_| Error::internal_error())?.map_err(refusal)
}

/// Opens the view on a task's current result.
pub fn open(session: &mut Session, uri: &Url, task: &Task) -> Result<()> {
    let Some(cx) = session.context(uri) else { return Ok(()) };
    let Some(record) = cx.document.checks.results.current(task) else { return Ok(()) };
    let name = task.formula().unwrap_or_default();
    let show = |view| Show { name: task.formula().map(String::from), ..blank(view, uri) };
    let (show, text) = match (task, &*record.product) {
        (Task::Graph, _) => (show(View::Graph), plain::graph(&content::graph(&cx, record)?)),
        (Task::Measures, product) => (show(View::Measures), content::measures(product)?.text),
        (Task::Sensitivity(_), product) => {
            (show(View::Sensitivity), content::sensitivity(name, product)?.text)
        }
        (Task::Witness(_), Product::Witness(Some(witness))) => {
            let text = present::witness(witness);
            let note = text.lines().next().unwrap_or_default().trim_end_matches(':').to_owned();
            let choices = witness.trace.steps.iter().map(|step| step.choice).collect();
            (Show { choices: Some(choices), note: Some(note), ..show(View::Stepper) }, text)
        }
        (Task::Witness(_), _) => {
            return Err(refusal(format!("No single run explains the result of {name}.")));
        }
        (_, product) => {
            let (variables, points) = content::points(name, product)?;
            let table = (!session.abilities.draws(View::Sweep))
                .then(|| present::sweep_table(name, variables, points, product.assurance()));
            (show(View::Sweep), table.map(|table| table.to_string()).unwrap_or_default())
        }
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
        session
            .outbox
            .notify::<Show>(Show { choices: Some(Vec::new()), ..blank(View::Stepper, uri) });
    } else {
        plain::open_random_run(session, uri);
    }
    Ok(())
}

fn blank(view: View, uri: &Url) -> Show {
    Show { view, uri: uri.clone(), name: None, choices: None, note: None }
}
