//! Renaming names and files.

use tower_lsp::jsonrpc::Result;
use tower_lsp::lsp_types::{FileRename, Position, PrepareRenameResponse, Url, WorkspaceEdit};

use crate::lsp::convert::{Context, Locator, refusal};
use crate::lsp::session::Session;

pub fn prepare(cx: &Context, position: Position) -> Result<PrepareRenameResponse> {
    refuse_copy(cx)?;
    let range =
        stoklaim_ide::prepare_rename(cx.db, cx.file, cx.text.offset(position)).map_err(refusal)?;
    Ok(PrepareRenameResponse::Range(cx.range(range)))
}

pub fn name(cx: &Context, position: Position, new_name: &str) -> Result<WorkspaceEdit> {
    refuse_copy(cx)?;
    let edits = stoklaim_ide::rename(cx.db, cx.file, cx.text.offset(position), new_name)
        .map_err(refusal)?;
    Ok(cx.locator.workspace_edit(edits))
}

/// The original and its importers would keep the old name.
fn refuse_copy(cx: &Context) -> Result<()> {
    if cx.document.is_second_view {
        return Err(refusal("This file is also open under another path. Rename from there."));
    }
    Ok(())
}

/// The edits to imports, if the renaming calls for any.
pub fn files(session: &mut Session, renames: &[FileRename]) -> Option<WorkspaceEdit> {
    let path = |uri: &str| Url::parse(uri).ok()?.to_file_path().ok();
    let pair = |rename: &FileRename| path(&rename.old_uri).zip(path(&rename.new_uri));
    let moves: Vec<_> = renames.iter().filter_map(pair).collect();
    session.look_for_importers(moves.iter().map(|(old, _)| old.clone()).collect());
    let edits = stoklaim_ide::move_files(&session.db, &moves);
    (!edits.is_empty()).then(|| Locator::new(session, None).workspace_edit(edits))
}
