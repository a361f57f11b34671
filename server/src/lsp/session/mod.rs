//! The server's state. One thread owns it, so there are no locks, and no salsa snapshot for an edit
//! to wait for.

mod configuration;
mod documents;
mod handle;
mod progress;
mod renewal;
mod scheduling;

use std::collections::{BTreeMap, HashSet};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use stoklaim_frontend::Database;
use tempfile::TempDir;
use tower_lsp::lsp_types::notification::PublishDiagnostics;
use tower_lsp::lsp_types::request::{
    CodeLensRefresh, InlayHintRefreshRequest, SemanticTokensRefresh,
};
use tower_lsp::lsp_types::{PublishDiagnosticsParams, Url};

use super::capabilities::Abilities;
use super::convert::Context;
use super::document::Document;
use super::extension::Results;
use super::features::{diagnostics, results};
use super::outbox::Outbox;
use super::settings::Settings;
pub use handle::Handle;
use progress::Activity;

/// Results that arrive this close together reach the editor as one.
const BATCH: Duration = Duration::from_millis(30);

pub struct Session {
    pub db: Database,
    pub documents: BTreeMap<Url, Document>,
    pub folders: Vec<PathBuf>,
    pub settings: Settings,
    pub abilities: Abilities,
    pub outbox: Outbox,
    pub handle: Handle,
    /// Holds the views that the client cannot draw.
    pub scratch: Option<TempDir>,
    initial_options: serde_json::Value,
    /// No automatic check starts until the client has given its configuration, or this time has
    /// come.
    configuration_due: Option<Instant>,
    opened: u64,
    /// The searches of the workspace that have yet to end.
    pub scans: usize,
    /// The bytes of text that the database holds for nobody.
    waste: usize,
    needs_analysis: bool,
    needs_publishing: bool,
    /// Since when the client's lenses and hints are out of date.
    outdated_since: Option<Instant>,
    has_outdated_tokens: bool,
    disk_due: Instant,
    tidying_due: Option<Instant>,
    activity: Activity,
    reported_crashes: HashSet<String>,
}

impl Session {
    fn new(outbox: Outbox, handle: Handle) -> Self {
        Session {
            db: Database::default(),
            documents: BTreeMap::new(),
            folders: Vec::new(),
            settings: Settings::default(),
            abilities: Abilities::default(),
            outbox,
            handle,
            scratch: None,
            initial_options: serde_json::Value::Null,
            configuration_due: None,
            opened: 0,
            scans: 0,
            waste: 0,
            needs_analysis: false,
            needs_publishing: false,
            outdated_since: None,
            has_outdated_tokens: false,
            disk_due: Instant::now(),
            tidying_due: None,
            activity: Activity::default(),
            reported_crashes: HashSet::new(),
        }
    }

    pub fn context(&self, uri: &Url) -> Option<Context<'_>> {
        self.documents.get(uri).map(|document| Context::new(self, document))
    }

    pub fn stop(&mut self) {
        self.documents.values_mut().for_each(|document| document.checks.cancel());
        scheduling::discard(std::mem::take(&mut self.documents));
        self.scratch = None;
    }

    /// Notes that lenses and hints would now be different.
    pub fn outdate_lenses(&mut self) {
        self.outdated_since.get_or_insert_with(Instant::now);
    }

    /// What happens whenever no message is waiting. A burst of edits is thus analysed once.
    fn catch_up(&mut self) {
        if self.disk_due <= Instant::now() {
            self.look_at_disk();
        }
        self.analyse();
        self.start_jobs();
        self.documents.values_mut().for_each(|document| document.checks.wake_watchers());
        self.report_activity();
        // The mistakes in a new text never wait for results.
        let has_new_text = self.documents.values().any(|document| {
            document.published.as_ref().is_none_or(|(version, _)| *version != document.version)
        });
        let is_batching = !has_new_text
            && self.is_checking()
            && self.outdated_since.is_some_and(|since| since.elapsed() < BATCH);
        if !is_batching {
            let is_outdated = self.needs_publishing || self.outdated_since.is_some();
            self.publish_diagnostics();
            if is_outdated && self.abilities.results && !self.needs_publishing {
                self.publish_results();
            }
            self.refresh();
        }
        if self.tidying_due.take_if(|due| *due <= Instant::now()).is_some() {
            self.db.tidy();
        }
    }

    fn time_to_sleep(&self) -> Duration {
        let pauses = self.documents.values().filter_map(|document| document.checks.paused_until);
        let batch = self.outdated_since.map(|since| since + BATCH);
        let deadlines = pauses
            .chain(batch)
            .chain(self.activity.next_report)
            .chain(self.configuration_due)
            .chain(self.tidying_due);
        let next = deadlines.fold(self.disk_due, Instant::min);
        // Never zero: a deadline that a panic left standing must not make this thread spin.
        next.saturating_duration_since(Instant::now()).max(Duration::from_millis(1))
    }

    fn publish_diagnostics(&mut self) {
        if !std::mem::take(&mut self.needs_publishing) {
            return;
        }
        for uri in self.documents.keys().cloned().collect::<Vec<_>>() {
            let diagnostics = diagnostics::all(&Context::new(self, &self.documents[&uri]));
            if self.handle.has_waiting_edits() {
                self.needs_publishing = true;
                return;
            }
            let Some(document) = self.documents.get_mut(&uri) else { continue };
            let fresh = Some((document.version, diagnostics.clone()));
            if document.published != fresh {
                document.published = fresh;
                let params =
                    PublishDiagnosticsParams::new(uri, diagnostics, Some(document.version));
                self.outbox.notify::<PublishDiagnostics>(params);
            }
        }
    }

    fn publish_results(&mut self) {
        for uri in self.documents.keys().cloned().collect::<Vec<_>>() {
            let fresh = results::all(&Context::new(self, &self.documents[&uri]));
            let Some(document) = self.documents.get_mut(&uri) else { continue };
            if document.published_results.as_ref() != Some(&fresh) {
                document.published_results = Some(fresh.clone());
                self.outbox.notify::<Results>(fresh);
            }
        }
    }

    fn refresh(&mut self) {
        if self.outdated_since.take().is_some() {
            if self.abilities.lens_refresh {
                self.outbox.ask::<CodeLensRefresh>((), drop);
            }
            if self.abilities.hint_refresh {
                self.outbox.ask::<InlayHintRefreshRequest>((), drop);
            }
        }
        if std::mem::take(&mut self.has_outdated_tokens) && self.abilities.token_refresh {
            self.outbox.ask::<SemanticTokensRefresh>((), drop);
        }
    }
}
