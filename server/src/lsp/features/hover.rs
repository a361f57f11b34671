//! Hover: what the analysis knows of a name, and what the checker knows of a formula or a part of
//! one.

use std::time::Duration;

use stoklaim_checker::{Census, Inspection};
use stoklaim_ide::escape_markdown;
use stoklaim_syntax::{TextRange, TextSize};
use tower_lsp::jsonrpc::Result;
use tower_lsp::lsp_types::{Hover, HoverContents, Position, TextDocumentPositionParams, Url};

use super::summary::Shown;
use super::{lenses, sensitivity};
use crate::lsp::checks::{Effort, Pending, Product, Task};
use crate::lsp::convert::{Context, markup};
use crate::lsp::session::{Handle, Session};
use crate::present;

/// How long a hover waits for a subformula's value. The work goes on, and the next hover has it.
const PATIENCE: Duration = Duration::from_millis(100);
/// A longer subformula is not quoted in full.
const MAX_QUOTE_LENGTH: usize = 60;

pub async fn hover(session: &Handle, params: TextDocumentPositionParams) -> Result<Option<Hover>> {
    let (uri, position) = (params.text_document.uri, params.position);
    let asked = uri.clone();
    let first = session.ask("textDocument/hover", move |session| {
        session.analyse();
        let Some(cx) = session.context(&asked) else { return Ok((None, None)) };
        let (hover, version) = (describe(&cx, position), cx.document.version);
        Ok((hover, inspect(session, &asked, position).map(|pending| (pending, version))))
    });
    let (hover, inspection) = first.await?;
    let Some((pending, version)) = inspection else { return Ok(hover) };
    _ = tokio::time::timeout(PATIENCE, pending).await;
    let second = session.ask("textDocument/hover", move |session| {
        session.analyse();
        let cx = session.context(&uri).filter(|cx| cx.document.version == version);
        Ok(cx.map_or(hover, |cx| describe(&cx, position)))
    });
    second.await
}

/// Starts work on the subformula at a position, if its value is not known yet.
fn inspect(session: &mut Session, uri: &Url, position: Position) -> Option<Pending> {
    let cx = session.context(uri)?;
    let (task, _) = subformula(&cx, cx.text.offset(position))?;
    let checks = &mut session.documents.get_mut(uri)?.checks;
    if checks.results.current(&task).is_some() {
        return None;
    }
    let is_free = checks.running().is_none() && checks.paused_until.is_none();
    Some(checks.demand(task, Effort::Automatic)).filter(|_| is_free)
}

/// Only a formula that has been checked is looked into: a hover must not be what starts the
/// exploring.
fn subformula(cx: &Context, offset: TextSize) -> Option<(Task, TextRange)> {
    let results = &cx.document.checks.results;
    let found = stoklaim_ide::subformula_at(cx.db, cx.file, offset)?;
    let name = results.model.as_ref()?.formula_name(found.formula)?;
    let check = results.current(&Task::Check(name.clone()));
    let is_checked =
        check.is_some_and(|check| check.product.is_final() && check.effort != Effort::Estimate);
    (is_checked || results.has_whole_chain())
        .then(|| (Task::Inspect(name.clone(), found.expr), found.range))
}

fn describe(cx: &Context, position: Position) -> Option<Hover> {
    let offset = cx.text.offset(position);
    let name =
        stoklaim_ide::hover(cx.db, cx.file, offset).map(|hover| (hover.markdown, hover.range));
    let (sections, ranges): (Vec<_>, Vec<_>) =
        name.into_iter().chain(result(cx, offset)).chain(part(cx, offset)).unzip();
    let range = Some(cx.range(*ranges.first()?));
    let contents = markup(sections.join("\n\n---\n\n"), cx.session.abilities.markdown_hovers);
    Some(Hover { contents: HoverContents::Markup(contents), range })
}

/// A formula's result shows on its keyword and name, and where its hint stands.
fn result(cx: &Context, offset: TextSize) -> Option<(String, TextRange)> {
    let results = &cx.document.checks.results;
    let (model, sources) = (results.model.as_ref()?, &cx.document.analysis.as_ref()?.sources);
    let runnables = stoklaim_ide::runnables(cx.db, cx.file);
    let runnable = runnables.iter().rfind(|runnable| runnable.range.contains_inclusive(offset))?;
    let task = lenses::task_of(runnable);
    let head = sources.name(model.owner(&task)?)?.range.cover_offset(runnable.range.start());
    let range = [head, TextRange::empty(runnable.end)]
        .into_iter()
        .find(|range| range.contains_inclusive(offset))?;
    let mut details = Shown::of(results, &task)?.details(model.obstacle(&task));
    if let Some(ranking) = task.formula().and_then(|name| sensitivity::ranking(results, name)) {
        details += &format!("\n\n{ranking}");
    }
    Some((details, range))
}

fn part(cx: &Context, offset: TextSize) -> Option<(String, TextRange)> {
    let (task, range) = subformula(cx, offset)?;
    let value = match cx.document.checks.results.current(&task).map(|record| &*record.product) {
        Some(Product::Inspection(Some(inspection))) => value(inspection),
        Some(_) => return None,
        None => "is being evaluated; hover again in a moment.".into(),
    };
    let words = cx.db.text(cx.file)[range]
        .split_whitespace()
        .collect::<Vec<_>>()
        .join(" ")
        .replace('`', "'");
    let quote: String = words.chars().take(MAX_QUOTE_LENGTH).collect();
    let ellipsis = if quote.len() < words.len() { "…" } else { "" };
    Some((format!("`{quote}{ellipsis}` {value}"), range))
}

fn value(Inspection { initial, census }: &Inspection) -> String {
    let mut text = format!(
        "in the initial state: **{}**",
        escape_markdown(&present::answer(initial, present::Assurance::Guaranteed))
    );
    if let Some(Census { holds, undecided, states }) = *census {
        text += &format!("\n\nHolds in {holds} of {}", present::count(states, "state"));
        if undecided > 0 {
            text += &format!(", and is undecided in {undecided}");
        }
        text.push('.');
    }
    text
}
