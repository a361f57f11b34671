//! The models in the workspace's folders, which references, renaming and symbol search must know
//! of.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use tower_lsp::lsp_types::{
    FileChangeType, FileEvent, InitializeParams, WorkspaceFolder, WorkspaceFoldersChangeEvent,
};

use super::session::Session;
use crate::discover;

/// How long a request may look for files that have appeared since the full search.
const RESCAN_TIME: Duration = Duration::from_millis(200);

pub fn initial_folders(params: &InitializeParams) -> Vec<PathBuf> {
    match &params.workspace_folders {
        Some(folders) => paths(folders).collect(),
        None => params.root_uri.iter().filter_map(|uri| uri.to_file_path().ok()).collect(),
    }
}

fn paths(folders: &[WorkspaceFolder]) -> impl Iterator<Item = PathBuf> {
    folders.iter().filter_map(|folder| folder.uri.to_file_path().ok())
}

impl Session {
    pub fn change_folders(&mut self, change: &WorkspaceFoldersChangeEvent) {
        self.folders.retain(|folder| paths(&change.removed).all(|removed| removed != *folder));
        self.folders.extend(paths(&change.added));
        self.scan_workspace();
    }

    pub fn files_changed(&mut self, events: Vec<FileEvent>) {
        self.look_at_disk();
        let created = events.into_iter().filter(|event| event.typ == FileChangeType::CREATED);
        for path in created.filter_map(|event| event.uri.to_file_path().ok()) {
            self.load(&path);
        }
    }

    /// Searches on another thread, since a folder may be huge.
    pub fn scan_workspace(&self) {
        let (folders, session) = (self.folders.clone(), self.handle.clone());
        self.outbox.runtime.spawn_blocking(move || {
            for path in
                folders.iter().flat_map(|folder| discover::models(folder, || true)).flatten()
            {
                session.post("reading the workspace", move |session| session.load(&path));
            }
        });
    }

    /// Brings the files that are not open up to date, for a request that concerns them all.
    pub fn rescan_workspace(&mut self) {
        self.look_at_disk();
        let deadline = Instant::now() + RESCAN_TIME;
        for folder in &self.folders.clone() {
            for path in discover::models(folder, move || Instant::now() < deadline).flatten() {
                self.load(&path);
            }
        }
    }
}
