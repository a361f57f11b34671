//! What the lenses do.

use tower_lsp::jsonrpc::{Error, Result};
use tower_lsp::lsp_types::{MessageType, Url};

use super::checks::{Effort, Ending, Task};
use super::convert::refusal;
use super::extension::Target;
use super::features::{code_actions, lenses, summary};
use super::session::Session;
use super::views;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Command {
    Check,
    CheckFile,
    Estimate,
    Cancel,
    Witness,
    Step,
    Graph,
    Measures,
    Sensitivity,
}

impl Command {
    pub const ALL: [Command; 9] = {
        use Command::*;
        [Check, CheckFile, Estimate, Cancel, Witness, Step, Graph, Measures, Sensitivity]
    };

    pub fn id(self) -> &'static str {
        match self {
            Command::Check => "stoklaim.check",
            Command::CheckFile => "stoklaim.checkFile",
            Command::Estimate => "stoklaim.estimate",
            Command::Cancel => "stoklaim.cancel",
            Command::Witness => "stoklaim.witness",
            Command::Step => "stoklaim.step",
            Command::Graph => "stoklaim.graph",
            Command::Measures => "stoklaim.measures",
            Command::Sensitivity => "stoklaim.sensitivity",
        }
    }
}

/// Starts a command. One that is well formed but cannot be done is explained to the user, and is no
/// protocol error.
pub fn execute(session: &mut Session, id: &str, argument: Option<serde_json::Value>) -> Result<()> {
    if id == code_actions::APPLY_FIX {
        return code_actions::apply_fix(session, argument);
    }
    let command = Command::ALL.into_iter().find(|command| command.id() == id);
    let command =
        command.ok_or_else(|| Error::invalid_params(format!("there is no command {id}")))?;
    let target: Option<Target> = serde_json::from_value(argument.unwrap_or_default())
        .map_err(|error| Error::invalid_params(format!("{id} has a bad target: {error}")))?;
    if command == Command::Cancel {
        session.cancel_checks(target.as_ref().map(|target| &target.uri));
        return Ok(());
    }
    let target = target.ok_or_else(|| Error::invalid_params(format!("{id} needs a target")))?;
    session.reread_imports();
    let started = start(session, command, &target);
    explain(session, started);
    Ok(())
}

fn explain(session: &Session, result: Result<()>) {
    if let Err(error) = result {
        session.outbox.show(MessageType::WARNING, error.message);
    }
}

fn start(session: &mut Session, command: Command, target: &Target) -> Result<()> {
    let aimed = aim(session, target)?;
    let is_on_formula = matches!(
        command,
        Command::Check | Command::Estimate | Command::Witness | Command::Sensitivity
    );
    let needed = if is_on_formula { &aimed } else { &Task::Explore };
    let model = views::model_for(session, &target.uri, needed)?;
    let tasks = match (command, aimed) {
        (Command::Step, _) => return views::open_stepper(session, &target.uri),
        (Command::Graph, _) => vec![Task::Graph],
        (Command::Measures, _) => vec![Task::Measures],
        (Command::CheckFile, _) => {
            let sound: Vec<_> = model.checks().filter(|it| model.obstacle(it).is_none()).collect();
            if sound.is_empty() { vec![Task::Explore] } else { sound }
        }
        (Command::Witness | Command::Estimate | Command::Sensitivity, Task::Explore) => {
            return Err(refusal("Put the cursor in a formula first."));
        }
        (Command::Witness, Task::Check(name)) => vec![Task::Witness(name)],
        (Command::Sensitivity, Task::Check(name)) => vec![Task::Sensitivity(name)],
        (Command::Estimate, task) if !model.can_estimate(&task) => {
            let reason =
                "simulation needs a P, S or R, none inside another, and no min, max or find";
            return Err(refusal(format!("Cannot estimate {task}: {reason}.")));
        }
        (_, task) => vec![task],
    };
    for task in tasks {
        run(session, command, target, task);
    }
    session.outdate_lenses();
    Ok(())
}

/// The check of the formula that a target points at, or else the exploration of the net.
fn aim(session: &mut Session, target: &Target) -> Result<Task> {
    if let Some(name) = &target.name {
        return views::check_of(session, &target.uri, name);
    }
    let under_cursor =
        session.context(&target.uri).zip(target.position).and_then(|(cx, position)| {
            let runnables = stoklaim_ide::runnables(cx.db, cx.file);
            let offset = cx.text.offset(position);
            let around =
                runnables.iter().rfind(|runnable| runnable.range.contains_inclusive(offset));
            // The cursor may be in the indentation, or in a comment at the end of the line.
            let on_line = runnables.iter().find(|runnable| {
                let range = cx.range(runnable.range);
                (range.start.line..=range.end.line).contains(&position.line)
            });
            around.or(on_line).map(lenses::task_of)
        });
    Ok(under_cursor.unwrap_or(Task::Explore))
}

fn run(session: &mut Session, command: Command, target: &Target, task: Task) {
    let Some(document) = session.documents.get_mut(&target.uri) else { return };
    let effort = if command == Command::Estimate { Effort::Estimate } else { Effort::Full };
    document.checks.paused_until = None;
    let pending = document.checks.demand(task.clone(), effort);
    let (uri, handle) = (target.uri.clone(), session.handle.clone());
    session.outbox.runtime.spawn(async move {
        if pending.await == Ok(Ending::Ready) {
            handle.post("showing a result", move |session| {
                let shown = show(session, command, &uri, &task);
                explain(session, shown);
            });
        }
    });
}

fn show(session: &mut Session, command: Command, uri: &Url, task: &Task) -> Result<()> {
    session.analyse();
    let Some(cx) = session.context(uri) else { return Ok(()) };
    let results = &cx.document.checks.results;
    let (Some(model), Some(record)) = (&results.model, results.current(task)) else {
        return Ok(());
    };
    let has_view = !matches!(task, Task::Check(_) | Task::Explore)
        || model.is_sweep(task) && command != Command::CheckFile;
    if has_view {
        return views::open(session, uri, task);
    }
    // A client that cannot be told to look at its lenses again would never show the result.
    if !session.abilities.lens_refresh {
        session.outbox.show(MessageType::INFO, summary::message(task, record));
    }
    Ok(())
}
