//! Every formula's result as data, for a client that marks asserts as tests or draws answers
//! itself.

use std::collections::BTreeSet;

use stoklaim_ide::{Runnable, RunnableKind};

use super::lenses::task_of;
use super::summary::Shown;
use crate::lsp::checks::Task;
use crate::lsp::convert::Context;
use crate::lsp::extension::{FormulaKind, FormulaResult, Results};

pub fn all(cx: &Context) -> Results {
    let under_way: BTreeSet<&Task> = cx.document.checks.under_way().collect();
    let runnables = stoklaim_ide::runnables(cx.db, cx.file);
    let results = runnables.iter().filter_map(|runnable| result(cx, runnable, &under_way));
    Results {
        uri: cx.document.uri.clone(),
        version: cx.document.version,
        results: results.collect(),
    }
}

fn result(cx: &Context, runnable: &Runnable, under_way: &BTreeSet<&Task>) -> Option<FormulaResult> {
    let kind = match runnable.kind {
        RunnableKind::Formula => FormulaKind::Formula,
        RunnableKind::Assert => FormulaKind::Assert,
        RunnableKind::Sweep => FormulaKind::Sweep,
        RunnableKind::Net => return None,
    };
    let task = task_of(runnable);
    let results = &cx.document.checks.results;
    let shown = Shown::of(results, &task);
    Some(FormulaResult {
        name: runnable.name.clone(),
        kind,
        range: cx.range(runnable.range),
        text: shown.as_ref().map(Shown::hint),
        verdict: shown.as_ref().and_then(Shown::verdict),
        stale: shown.as_ref().is_some_and(Shown::is_stale),
        running: under_way.contains(&task),
        obstacle: results.model.as_ref().and_then(|model| model.obstacle(&task)),
    })
}
