//! The way to the session's thread.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, mpsc};

use tokio::sync::oneshot;
use tower_lsp::jsonrpc::{Error, Result};
use tower_lsp::lsp_types::MessageType;

use super::Session;
use crate::lsp::crash;
use crate::lsp::outbox::Outbox;

type Work = Box<dyn FnOnce(&mut Session) + Send>;

/// Work is done in the order in which it is handed over, and a panic in it is reported to the user.
#[derive(Clone)]
pub struct Handle {
    queue: mpsc::Sender<Work>,
    waiting_edits: Arc<AtomicUsize>,
}

impl Handle {
    pub fn start(outbox: Outbox) -> Self {
        let (queue, work) = mpsc::channel::<Work>();
        let handle = Handle { queue, waiting_edits: Arc::default() };
        let own = handle.clone();
        outbox.runtime.clone().spawn_blocking(move || {
            let mut session = Session::new(outbox, own);
            loop {
                let next = work.try_recv().or_else(|_| {
                    _ = session.contain("updating the editor", Session::catch_up);
                    work.recv_timeout(session.time_to_sleep())
                });
                if let Ok(next) = next {
                    next(&mut session);
                }
            }
        });
        handle
    }

    pub fn post(&self, what: &'static str, work: impl FnOnce(&mut Session) + Send + 'static) {
        _ = self.queue.send(Box::new(move |session| _ = session.contain(what, work)));
    }

    /// Like `post`, and holds back diagnostics until the edit is made.
    pub fn post_edit(&self, work: impl FnOnce(&mut Session) + Send + 'static) {
        self.waiting_edits.fetch_add(1, SeqCst);
        self.post("an edit", |session| {
            session.handle.waiting_edits.fetch_sub(1, SeqCst);
            work(session);
        });
    }

    pub fn has_waiting_edits(&self) -> bool {
        self.waiting_edits.load(SeqCst) > 0
    }

    /// Does `work` on the texts as they are after all earlier edits, unless the request is
    /// cancelled first.
    pub async fn ask<T: Send + 'static>(
        &self,
        what: &'static str,
        work: impl FnOnce(&mut Session) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (reply, answer) = oneshot::channel();
        _ = self.queue.send(Box::new(move |session| {
            if !reply.is_closed() {
                let result = session.contain(what, |session| {
                    session.store_edits();
                    work(session)
                });
                _ = reply.send(result.flatten());
            }
        }));
        answer.await.unwrap_or_else(|_| Err(Error::internal_error()))
    }
}

impl Session {
    pub(super) fn contain<T>(
        &mut self,
        what: &str,
        work: impl FnOnce(&mut Session) -> T,
    ) -> Result<T> {
        crash::contain(what, || work(self)).map_err(|report| {
            self.report_crash(&report);
            Error { message: report.into(), ..Error::internal_error() }
        })
    }

    /// A fault that recurs with every key press gets one pop-up.
    pub(super) fn report_crash(&mut self, report: &str) {
        if self.reported_crashes.insert(report.to_owned()) {
            self.outbox.show(MessageType::ERROR, report);
        }
    }
}
