//! Renaming, quick fixes and formatting.

use stoklaim_syntax::Language;
use tower_lsp::jsonrpc::Result;
use tower_lsp::lsp_types::{
    CodeAction, CodeActionKind, CodeActionOrCommand, Position, PrepareRenameResponse, Range,
    TextEdit, WorkspaceEdit,
};

use super::diagnostics;
use crate::lsp::convert::{Context, refusal};

pub fn prepare_rename(cx: &Context, position: Position) -> Result<PrepareRenameResponse> {
    let range =
        stoklaim_ide::prepare_rename(cx.db, cx.file, cx.text.offset(position)).map_err(refusal)?;
    Ok(PrepareRenameResponse::Range(cx.range(range)))
}

pub fn rename(cx: &Context, position: Position, new_name: &str) -> Result<WorkspaceEdit> {
    let edits = stoklaim_ide::rename(cx.db, cx.file, cx.text.offset(position), new_name)
        .map_err(refusal)?;
    Ok(cx.locator.workspace_edit(edits))
}

pub fn quick_fixes(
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
    actions.map(Into::into).collect()
}

/// `None` for a text with syntax errors, which is left alone.
pub fn format(cx: &Context) -> Option<Vec<TextEdit>> {
    let formatted =
        stoklaim_syntax::format(cx.db.text(cx.file), Language::of_path(&cx.document.path)).ok()?;
    let is_changed = formatted != cx.db.text(cx.file);
    Some(Vec::from_iter(is_changed.then(|| TextEdit::new(cx.range(cx.text.whole()), formatted))))
}
