//! Quick fixes, and the way from a failed assert to its witness.

use serde::{Deserialize, Serialize};
use tower_lsp::jsonrpc::{Error, Result};
use tower_lsp::lsp_types::request::ApplyWorkspaceEdit;
use tower_lsp::lsp_types::{
    self as lsp, ApplyWorkspaceEditParams, CodeAction, CodeActionKind, CodeActionOrCommand, Range,
    Url, WorkspaceEdit,
};

use super::{diagnostics, lenses};
use crate::lsp::checks::Record;
use crate::lsp::commands::Command;
use crate::lsp::convert::Context;
use crate::lsp::session::Session;

/// The command that stands for a quick fix where a client takes only commands.
pub const APPLY_FIX: &str = "stoklaim.applyFix";

#[derive(Deserialize, Serialize)]
struct PendingFix {
    uri: Url,
    /// The edit is right only for this version.
    version: i32,
    edit: WorkspaceEdit,
}

pub fn within(
    cx: &Context,
    range: Range,
    only: Option<&[CodeActionKind]>,
) -> Vec<CodeActionOrCommand> {
    if only.is_some_and(|kinds| {
        !kinds.contains(&CodeActionKind::QUICKFIX) && !kinds.contains(&CodeActionKind::EMPTY)
    }) {
        return Vec::new();
    }
    let fixes = stoklaim_ide::quick_fixes(cx.db, cx.file, cx.text.text_range(range)).into_iter();
    let actions = fixes.map(|found| CodeAction {
        title: found.fix.title,
        kind: Some(CodeActionKind::QUICKFIX),
        diagnostics: Some(vec![diagnostics::convert(cx, &found.diagnostic)]),
        edit: Some(cx.locator.workspace_edit(found.fix.edits)),
        ..Default::default()
    });
    let actions = actions.chain(witnesses(cx, range));
    match cx.session.abilities.code_action_literals {
        true => actions.map(Into::into).collect(),
        false => actions.filter_map(|action| Some(as_command(cx, action)?.into())).collect(),
    }
}

fn as_command(cx: &Context, action: CodeAction) -> Option<lsp::Command> {
    let Some(edit) = action.edit else { return action.command };
    let fix = PendingFix { uri: cx.document.uri.clone(), version: cx.document.version, edit };
    let arguments = vec![serde_json::json!(fix)];
    let command = lsp::Command::new(action.title, APPLY_FIX.into(), Some(arguments));
    cx.session.abilities.apply_edit.then_some(command)
}

pub fn apply_fix(session: &Session, argument: Option<serde_json::Value>) -> Result<()> {
    let PendingFix { uri, version, edit } = serde_json::from_value(argument.unwrap_or_default())
        .map_err(|error| Error::invalid_params(format!("{APPLY_FIX} has a bad fix: {error}")))?;
    if session.documents.get(&uri).is_none_or(|document| document.version != version) {
        return Err(Error::content_modified());
    }
    session.outbox.ask::<ApplyWorkspaceEdit>(ApplyWorkspaceEditParams { label: None, edit }, drop);
    Ok(())
}

/// A way from each failed assert in `range` to the run that shows why.
fn witnesses(cx: &Context, range: Range) -> Vec<CodeAction> {
    let mut actions = Vec::new();
    for (task, diagnostic) in diagnostics::failed_asserts(cx) {
        let record = cx.document.checks.results.current(task);
        if diagnostic.span.range.intersect(cx.text.text_range(range)).is_some()
            && record.is_some_and(Record::has_witness)
        {
            let title = format!("Show why {task} fails");
            actions.push(CodeAction {
                command: Some(lenses::command(
                    cx,
                    task.formula(),
                    (title.clone(), Command::Witness),
                )),
                title,
                kind: Some(CodeActionKind::QUICKFIX),
                diagnostics: Some(vec![diagnostics::convert(cx, &diagnostic)]),
                ..Default::default()
            });
        }
    }
    actions
}
