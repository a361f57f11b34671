//! Starting the documents' jobs on worker threads, and taking their results in.

use std::time::{Duration, Instant};

use tokio::sync::oneshot;
use tokio::task::spawn_blocking;
use tower_lsp::lsp_types::{MessageType, Url};

use super::Session;
use crate::lsp::checks::{Done, Effort, Product, Rank, Task, background};
use crate::lsp::features::summary;
use crate::present;

/// The time that checks may take to start and to notice that their budget has ended.
const WINDING_UP: Duration = Duration::from_secs(2);

impl Session {
    pub(super) fn plan_checks(&mut self) {
        self.analyse();
        for document in self.documents.values_mut() {
            document.checks.plan_all();
        }
    }

    /// Stops the checks of one document, or of all.
    pub fn cancel_checks(&mut self, uri: Option<&Url>) {
        self.analyse();
        for document in self
            .documents
            .values_mut()
            .filter(|document| uri.is_none_or(|uri| *uri == document.uri))
        {
            document.checks.cancel();
        }
        self.needs_publishing = true;
        self.outdate_lenses();
    }

    /// For a client that cannot be told to ask again: what its request for the lenses or the hints
    /// of a document has to wait for, and for how long at most.
    pub fn watch_results(&mut self, uri: &Url) -> Option<(oneshot::Receiver<()>, Duration)> {
        let watched = self.documents.get_mut(uri)?.checks.watch()?;
        Some((watched, self.settings.typing_pause + self.settings.budget.time + WINDING_UP))
    }

    pub(super) fn is_checking(&self) -> bool {
        self.documents.values().any(|document| document.checks.running().is_some())
    }

    /// However many files are open, one automatic check runs at a time.
    pub(super) fn start_jobs(&mut self) {
        self.configuration_due.take_if(|due| *due <= Instant::now());
        let mut running = self.documents.values().filter_map(|document| document.checks.running());
        let mut allow_automatic = self.configuration_due.is_none()
            && running.all(|(_, effort, _)| effort != Effort::Automatic);
        for document in self.documents.values_mut() {
            document.checks.cancel_unawaited();
            let Some(job) = document.checks.start(allow_automatic) else {
                if let Some(checker) = document.checks.take_useless_checker() {
                    discard(checker);
                }
                continue;
            };
            allow_automatic &= job.effort != Effort::Automatic;
            let (id, session) = (document.id, self.handle.clone());
            let span = tracing::info_span!("file", name = document.name());
            spawn_blocking(move || {
                let is_background = job.is_background;
                let work = move || span.in_scope(|| job.run());
                let done = if is_background { background::run(work) } else { work() };
                session.post("taking in a result", move |session| session.finish_job(id, done));
            });
        }
    }

    fn finish_job(&mut self, id: u64, done: Done) {
        self.analyse();
        if let Product::Crash(report) = &done.product {
            self.report_crash(report);
        }
        let Some(document) = self.documents.values_mut().find(|document| document.id == id) else {
            return discard(done);
        };
        let elapsed = present::duration(done.elapsed);
        let Some((task, rank)) = document.checks.finish(done) else {
            // Work that was given up may have kept a warning back, or completed the chain.
            self.needs_publishing = true;
            return self.outdate_lenses();
        };
        self.outbox.log(format!("{}: checked {task} in {elapsed}", document.name()));
        // No request is held for this long, so such a client would never show the result.
        let is_unseen = !self.abilities.lens_refresh && !self.abilities.hint_refresh;
        if is_unseen
            && rank == Rank::Background
            && let Some(record) = document.checks.results.current(&task)
        {
            self.outbox.show(MessageType::INFO, summary::message(&task, record));
        }
        if !matches!(task, Task::Inspect(..)) {
            self.needs_publishing = true;
            self.outdate_lenses();
        }
    }
}

/// Freeing a large chain takes too long for the session's thread.
pub(super) fn discard(value: impl Send + 'static) {
    spawn_blocking(move || drop(value));
}
