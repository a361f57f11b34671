//! The lenses on formulas and on the net.

use stoklaim_ide::{Runnable, RunnableKind};
use stoklaim_syntax::TextRange;
use tower_lsp::lsp_types::{self as lsp, CodeLens};

use super::summary::Shown;
use crate::lsp::checks::{Effort, Model, Task};
use crate::lsp::commands::Command;
use crate::lsp::convert::Context;
use crate::lsp::document::Role;
use crate::lsp::extension::Target;
use crate::lsp::settings::Show;
use crate::present;

type Lens = (String, Command);

pub fn task_of(runnable: &Runnable) -> Task {
    match runnable.kind {
        RunnableKind::Net => Task::Explore,
        _ => Task::Check(runnable.name.as_str().into()),
    }
}

pub fn all(cx: &Context) -> Vec<CodeLens> {
    if cx.document.role == Role::Library {
        return Vec::new();
    }
    let runnables = stoklaim_ide::runnables(cx.db, cx.file);
    let has_formulas = runnables.iter().any(|runnable| runnable.kind != RunnableKind::Net);
    let for_the_file = || file_lenses(cx, has_formulas);
    let mut lenses = Vec::new();
    for runnable in &runnables {
        let task = task_of(runnable);
        let mut own = task_lenses(cx, &task, runnable.kind);
        if runnable.kind == RunnableKind::Net {
            own.extend(for_the_file());
        }
        lenses.extend(own.into_iter().map(|lens| place(cx, runnable.head, task.formula(), lens)));
    }
    // Where the net is imported, the file's own lenses stand at its top.
    if has_formulas && runnables.iter().all(|runnable| runnable.kind != RunnableKind::Net) {
        lenses.extend(
            for_the_file().into_iter().map(|lens| place(cx, TextRange::default(), None, lens)),
        );
    }
    stagger(&mut lenses);
    lenses
}

/// Some editors sort the lenses of a line by their start and shuffle ties, so each starts after the
/// one before.
fn stagger(lenses: &mut [CodeLens]) {
    lenses.sort_by_key(|lens| lens.range.start.line);
    for line in lenses.chunk_by_mut(|a, b| a.range.start.line == b.range.start.line) {
        let mut first_free = 0;
        for CodeLens { range, .. } in line {
            range.start.character = range.start.character.max(first_free);
            range.end = range.end.max(range.start);
            first_free = range.start.character + 1;
        }
    }
}

fn place(cx: &Context, range: TextRange, name: Option<&str>, lens: Lens) -> CodeLens {
    CodeLens { range: cx.range(range), command: Some(command(cx, name, lens)), data: None }
}

/// A command on the formula of this name, or else on the file.
pub fn command(cx: &Context, name: Option<&str>, (title, command): Lens) -> lsp::Command {
    let target =
        Target { uri: cx.document.uri.clone(), name: name.map(String::from), position: None };
    lsp::Command::new(title, command.id().into(), Some(vec![serde_json::json!(target)]))
}

fn cancel() -> Lens {
    ("■ Cancel".into(), Command::Cancel)
}

fn file_lenses(cx: &Context, has_formulas: bool) -> Vec<Lens> {
    let running = cx.document.checks.running().map(|(task, ..)| task);
    let offers = [
        (has_formulas, "▶ Check file", Command::CheckFile),
        (true, "Throughput and utilisation", Command::Measures),
        (true, "Step through", Command::Step),
        (true, "Graph", Command::Graph),
    ];
    let offered = offers
        .into_iter()
        .filter(|offer| offer.0)
        .map(|(_, title, command)| (title.into(), command));
    // These tasks have no lens of their own to be cancelled from.
    offered
        .chain(
            matches!(
                running,
                Some(Task::Graph | Task::Measures | Task::Witness(_) | Task::Sensitivity(_))
            )
            .then(cancel),
        )
        .collect()
}

fn task_lenses(cx: &Context, task: &Task, kind: RunnableKind) -> Vec<Lens> {
    let checks = &cx.document.checks;
    let check = |title: String| (title, Command::Check);
    let shows_result = cx.session.settings.show != Show::Hint || kind == RunnableKind::Net;
    let shown = Shown::of(&checks.results, task).filter(|_| shows_result);
    let before_stale = |words: &str| match shown.as_ref().filter(|shown| shown.is_stale()) {
        Some(stale) => check(format!("{words} · {}", stale.title())),
        None => check(words.to_owned()),
    };
    if checks.running().is_some_and(|(running, ..)| running == task) {
        return vec![before_stale("Checking…"), cancel()];
    }
    if checks.waiting().any(|waiting| waiting == task) {
        return vec![before_stale("Waiting…"), cancel()];
    }
    let invitation = match kind {
        RunnableKind::Net => "▶ Explore",
        RunnableKind::Sweep => "▶ Plot",
        RunnableKind::Formula | RunnableKind::Assert => "▶ Check",
    };
    let Some(record) = checks.results.current(task) else { return vec![before_stale(invitation)] };
    let is_cut_short = record.product.limit().is_some();
    let title = match shown.map(|shown| shown.title()) {
        None => invitation.into(),
        Some(result) if is_cut_short && record.effort == Effort::Automatic => {
            format!("{result} · ▶ Go on")
        }
        Some(result) if kind == RunnableKind::Sweep => format!("{invitation} · {result}"),
        Some(result) => result,
    };
    let mut lenses = vec![check(title)];
    if kind == RunnableKind::Assert && record.has_witness() {
        lenses.push(("Show why".into(), Command::Witness));
    }
    if is_cut_short && checks.results.model.as_ref().is_some_and(|model| model.can_estimate(task)) {
        lenses.push(("Estimate by simulation".into(), Command::Estimate));
    }
    let has_value = record.product.single_answer().and_then(present::known_value).is_some();
    let is_solved = !is_cut_short && record.effort != Effort::Estimate;
    if has_value && is_solved && checks.results.model.as_ref().is_some_and(Model::has_named_rates) {
        lenses.push(("Sensitivity".into(), Command::Sensitivity));
    }
    lenses
}
