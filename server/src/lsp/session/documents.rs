//! Keeping the database and the analyses in step with the editor and the disk.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use stoklaim_frontend::{File, Options};
use stoklaim_syntax::Language;
use tower_lsp::lsp_types::notification::PublishDiagnostics;
use tower_lsp::lsp_types::{
    DidChangeTextDocumentParams, PublishDiagnosticsParams, TextDocumentItem, Url,
};

use super::Session;
use super::scheduling::discard;
use crate::lsp::checks::{Checks, Model};
use crate::lsp::document::{Document, Role};
use crate::lsp::extension::{Changed, Moved, Results};
use crate::lsp::positions::Text;
use crate::lsp::settings::Run;

/// How often files are looked at where the client does not watch them, and where it does: its
/// watcher may not reach beyond the workspace.
const DISK_POLL: Duration = Duration::from_millis(400);
const WATCHED_DISK_POLL: Duration = Duration::from_secs(2);
const SLOWEST_DISK_POLL: Duration = Duration::from_secs(5);
/// Lets the requests that follow an edit go first.
const TIDYING_DELAY: Duration = Duration::from_millis(10);

impl Session {
    pub fn open(&mut self, item: TextDocumentItem) {
        self.close(item.uri.clone());
        self.opened += 1;
        self.look_at_disk();
        let is_pepa = has_pepa_name(&item.uri) || item.language_id == "pepa";
        let path = self.path_for(&item.uri, self.opened, is_pepa);
        let mut checks = Checks::default();
        checks.set_settings(&self.settings);
        let document = Document {
            id: self.opened,
            uri: item.uri.clone(),
            version: item.version,
            text: Text::new(&item.text, self.abilities.encoding),
            file: self.db.open(&path, &item.text),
            path,
            is_second_view: self.is_open_elsewhere(&item.uri, self.opened),
            is_edited: false,
            analysis: None,
            meaning: None,
            layout: 0,
            role: Role::Model,
            checks,
            published: None,
            published_results: None,
        };
        self.documents.insert(item.uri, document);
        self.needs_analysis = true;
    }

    /// The document's own path, unless it has none, is PEPA under another extension, or is open
    /// under a second URI.
    fn path_for(&self, uri: &Url, id: u64, is_pepa: bool) -> PathBuf {
        let real = (uri.scheme() == "file").then(|| uri.to_file_path().ok()).flatten();
        if let Some(path) = real.clone().filter(|_| is_pepa == has_pepa_name(uri))
            && !self.is_open_elsewhere(uri, id)
        {
            return path;
        }
        // VS Code shows an earlier version of a file under its path, with another scheme.
        let real = real.or_else(|| uri.to_file_path().ok().filter(|path| path.is_file()));
        let beside = real.as_deref().and_then(|path| path.parent());
        let folder = beside.or(self.folders.first().map(PathBuf::as_path)).unwrap_or(".".as_ref());
        folder.join(format!("<untitled {id}>.{}", if is_pepa { "pepa" } else { "sk" }))
    }

    fn is_open_elsewhere(&self, uri: &Url, id: u64) -> bool {
        let Some(path) = uri.to_file_path().ok().filter(|_| uri.scheme() == "file") else {
            return false;
        };
        let file = self.db.file(&path);
        self.documents.values().any(|document| document.id != id && document.file == file)
    }

    /// Moves each document whose path has come to lead to another file, as when a link is replaced.
    fn follow_links(&mut self) {
        let path_now = |session: &Session, document: &Document| {
            session.path_for(
                &document.uri,
                document.id,
                Language::of_path(&document.path) == Language::Pepa,
            )
        };
        let has_moved = |document: &&Document| {
            let path = path_now(self, document);
            path != document.path || self.db.file(&path) != document.file
        };
        let uris: Vec<Url> = self
            .documents
            .values()
            .filter(has_moved)
            .map(|document| document.uri.clone())
            .collect();
        // All leave before any arrives, since one may take another's place.
        let moved: Vec<Document> =
            uris.iter().filter_map(|uri| self.documents.remove(uri)).collect();
        moved.iter().for_each(|document| self.db.close(document.file));
        for mut document in moved {
            document.path = path_now(self, &document);
            document.is_second_view = self.is_open_elsewhere(&document.uri, document.id);
            document.file = self.db.open(&document.path, &document.text.contents());
            self.documents.insert(document.uri.clone(), document);
        }
    }

    pub fn change(&mut self, params: &DidChangeTextDocumentParams) {
        let Some(document) = self.documents.get_mut(&params.text_document.uri) else { return };
        for change in &params.content_changes {
            document.text.apply(change);
        }
        document.version = params.text_document.version;
        document.is_edited = true;
        let (file, resume) = (document.file, Instant::now() + self.settings.typing_pause);
        for document in self.documents.values_mut() {
            let imports =
                document.analysis.as_ref().is_some_and(|analysis| analysis.files.contains(&file));
            if imports || document.file == file {
                document.checks.paused_until = Some(resume);
                self.has_outdated_tokens |= document.file != file;
            }
        }
        self.needs_analysis = true;
    }

    pub fn save(&mut self) {
        self.reread_imports();
        if self.settings.run == Run::OnSave {
            self.plan_checks();
        }
    }

    pub fn close(&mut self, uri: Url) {
        let Some(mut document) = self.documents.remove(&uri) else { return };
        self.db.close(document.file);
        document.checks.cancel();
        let version = document.version;
        let size = document.text.whole().len().into();
        discard(document);
        // A second view of its file takes its place.
        if self.documents.values().any(|other| other.is_second_view) {
            self.follow_links();
        }
        self.retire(size);
        self.needs_analysis = true;
        self.has_outdated_tokens = true;
        if self.abilities.results {
            self.outbox.notify::<Results>(Results {
                uri: uri.clone(),
                version,
                results: Vec::new(),
            });
        }
        self.outbox.notify::<PublishDiagnostics>(PublishDiagnosticsParams::new(
            uri,
            Vec::new(),
            None,
        ));
    }

    /// Makes a file known, so that what it imports counts as used.
    pub fn load(&mut self, path: &Path) {
        self.db.file(path);
        self.needs_analysis = true;
    }

    pub fn look_at_disk(&mut self) {
        let start = Instant::now();
        let size = self.known_size();
        if self.db.refresh() {
            self.follow_links();
            self.retire(size.saturating_sub(self.known_size()));
            self.needs_analysis = true;
            self.has_outdated_tokens = true;
        }
        let pause = if self.abilities.file_watcher { WATCHED_DISK_POLL } else { DISK_POLL };
        // In a workspace of thousands of models, polling must still be a small part of the time.
        self.disk_due = Instant::now() + pause.max(start.elapsed() * 50).min(SLOWEST_DISK_POLL);
    }

    /// A file can change and keep its size and its times. So where the user or the client hints at
    /// a change, the files that matter are read whatever they look like.
    pub fn reread_imports(&mut self) {
        self.look_at_disk();
        self.analyse();
        let analyses = self.documents.values().filter_map(|document| document.analysis.as_ref());
        let imports: HashSet<File> = analyses.flat_map(|it| it.files.iter().copied()).collect();
        imports.into_iter().for_each(|file| self.reread(file));
    }

    pub fn reread(&mut self, file: File) {
        if self.db.reread(file) {
            self.needs_analysis = true;
            self.has_outdated_tokens = true;
        }
    }

    pub(super) fn store_edits(&mut self) {
        for document in self.documents.values_mut() {
            if std::mem::take(&mut document.is_edited) {
                self.db.open(&document.path, &document.text.contents());
            }
        }
    }

    /// Must come before any use of a document's analysis or results.
    pub fn analyse(&mut self) {
        if !std::mem::take(&mut self.needs_analysis) {
            return;
        }
        self.store_edits();
        self.needs_publishing = true;
        for uri in self.documents.keys().cloned().collect::<Vec<_>>() {
            self.analyse_document(uri);
        }
        self.tidying_due = Some(Instant::now() + TIDYING_DELAY);
    }

    fn analyse_document(&mut self, uri: Url) {
        let file = self.documents[&uri].file;
        let started = Instant::now();
        let analysed = self.contain("the analysis", |session| {
            (session.db.analyse(file), session.db.sound_part(file, &Options::default()))
        });
        let (analysis, part) = analysed.ok().unzip();
        let Some(document) = self.documents.get_mut(&uri) else { return };
        tracing::info!("analysing {:?} took {:.1?}", document.name(), started.elapsed());
        let is_new = std::mem::replace(&mut document.analysis, analysis).is_none();
        let has_moved = self.abilities.views.is_some() && document.note_layout(&self.db);

        let has_errors = document.analysis.as_ref().is_none_or(|it| it.program.is_none());
        match part.as_ref().map(|part| &part.declarations().system) {
            Some(system) if system.net.is_some() => document.role = Role::Model,
            _ if has_errors => {}
            _ => document.role = Role::Library,
        }
        let is_different = document.checks.set_model(part, has_errors);
        let old_meaning = document.meaning;
        if is_different {
            document.meaning = document.checks.results.model.as_ref().map(Model::meaning);
            if self.settings.run == Run::OnType || self.settings.run == Run::OnSave && is_new {
                document.checks.plan_all();
            }
        }
        let meaning = document.meaning;
        if is_new {
            return;
        }
        if meaning != old_meaning {
            self.announce_change(uri);
        } else if has_moved && meaning.is_some() {
            self.outbox.notify::<Moved>(Moved { uri });
        }
        if is_different {
            self.outdate_lenses();
        }
    }

    pub(super) fn announce_change(&mut self, uri: Url) {
        self.outdate_lenses();
        if self.abilities.views.is_some() {
            self.outbox.notify::<Changed>(Changed { uri });
        }
    }
}

fn has_pepa_name(uri: &Url) -> bool {
    Language::of_path(uri.path().as_ref()) == Language::Pepa
}
