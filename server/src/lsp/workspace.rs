//! The models in the workspace's folders, which references, renaming and symbol search must know
//! of.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use tower_lsp::lsp_types::{
    FileChangeType, FileEvent, InitializeParams, Url, WorkspaceFolder, WorkspaceFoldersChangeEvent,
};

use super::session::Session;
use crate::discover;

/// How long a request may look for files that have appeared since the full search.
const RESCAN_TIME: Duration = Duration::from_millis(200);
/// The same before the full search has ended, when a rename could miss importers.
const FIRST_SCAN_TIME: Duration = Duration::from_secs(10);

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
        if !change.removed.is_empty() {
            self.renew_database();
        }
        self.scan_workspace();
    }

    pub fn files_changed(&mut self, events: Vec<FileEvent>) {
        self.look_at_disk();
        for event in events.into_iter().filter(|event| event.typ != FileChangeType::DELETED) {
            let Ok(path) = event.uri.to_file_path() else { continue };
            self.load(&path);
            self.reread(self.db.file(&path));
        }
    }

    /// Searches on another thread, since a folder may be huge.
    pub fn scan_workspace(&mut self) {
        self.scans += 1;
        let (folders, session) = (self.folders.clone(), self.handle.clone());
        self.outbox.runtime.spawn_blocking(move || {
            for path in
                folders.iter().flat_map(|folder| discover::models(folder, || true)).flatten()
            {
                session.post("reading the workspace", move |session| session.load(&path));
            }
            session.post("reading the workspace", |session| session.scans -= 1);
        });
    }

    /// Brings the files that are not open up to date, for a request that concerns them all.
    pub fn rescan_workspace(&mut self) {
        self.look_at_disk();
        let time = if self.scans > 0 { FIRST_SCAN_TIME } else { RESCAN_TIME };
        self.load_below(&self.folders.clone(), time);
    }

    /// Makes known the files that may use the names of a document.
    pub fn look_for_users(&mut self, uri: &Url) {
        self.analyse();
        let analysis = self.documents.get(uri).and_then(|document| document.analysis.as_ref());
        let files = analysis.into_iter().flat_map(|analysis| &analysis.files);
        let paths = files.map(|&file| self.db.path(file)).filter(|path| path.is_file());
        self.look_for_importers(paths.map(Path::to_owned).collect());
    }

    /// Makes known the files that may import these: those of the workspace and, for a file outside
    /// it, those beside and below that file.
    pub fn look_for_importers(&mut self, paths: Vec<PathBuf>) {
        self.rescan_workspace();
        let inside: Vec<_> = self.folders.iter().filter_map(|it| it.canonicalize().ok()).collect();
        let folders = paths.iter().filter_map(|path| path.parent()?.canonicalize().ok());
        let outside: BTreeSet<PathBuf> =
            folders.filter(|folder| !inside.iter().any(|it| folder.starts_with(it))).collect();
        // Such a folder may be a whole home, in which time runs out before the last neighbour.
        for entry in outside.iter().filter_map(|folder| folder.read_dir().ok()).flatten().flatten()
        {
            if stoklaim_syntax::is_model_path(&entry.path()) {
                self.load(&entry.path());
            }
        }
        self.load_below(&Vec::from_iter(outside), RESCAN_TIME);
    }

    fn load_below(&mut self, folders: &[PathBuf], time: Duration) {
        let deadline = Instant::now() + time;
        for folder in folders {
            for path in discover::models(folder, move || Instant::now() < deadline).flatten() {
                self.load(&path);
            }
        }
    }
}
