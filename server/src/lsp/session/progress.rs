//! Telling the user that checks are running, and how far they are.

use std::time::{Duration, Instant};

use tower_lsp::lsp_types::notification::Progress;
use tower_lsp::lsp_types::request::WorkDoneProgressCreate;
use tower_lsp::lsp_types::{
    ProgressParams, ProgressParamsValue, ProgressToken, WorkDoneProgress, WorkDoneProgressBegin,
    WorkDoneProgressCreateParams, WorkDoneProgressReport,
};

use super::Session;
use crate::lsp::escape;
use crate::lsp::extension::Status;
use crate::present;

/// Checks that end sooner than this are not announced, so that nothing flickers.
const INTERVAL: Duration = Duration::from_millis(150);

/// A spell in which some check is running.
#[derive(Default)]
pub struct Activity {
    pub next_report: Option<Instant>,
    /// The number of the spell, which is its progress token.
    spell: i32,
    /// What the client was last told, if anything.
    text: Option<String>,
    has_begun: bool,
}

impl Session {
    pub(super) fn report_activity(&mut self) {
        if !self.is_checking() {
            return self.end_activity();
        }
        let now = Instant::now();
        if now < *self.activity.next_report.get_or_insert(now + INTERVAL) {
            return;
        }
        self.activity.next_report = Some(now + INTERVAL);
        let text = self.describe_activity();
        match self.activity.text.replace(text.clone()) {
            Some(old) if old == text => return,
            Some(_) => {}
            None => self.begin_activity(),
        }
        let mut running = self.documents.values().filter_map(|document| document.checks.running());
        let percentage = running.find_map(|(_, _, budget)| present::percentage(budget));
        let report =
            WorkDoneProgressReport { message: Some(text.clone()), percentage, cancellable: None };
        self.send_progress(WorkDoneProgress::Report(report));
        self.send_status(true, text);
    }

    fn describe_activity(&self) -> String {
        let running = self.documents.values().filter_map(|document| document.checks.running());
        let descriptions =
            running.map(|(task, _, budget)| format!("{task}: {}", present::progress(budget)));
        escape::message(&descriptions.collect::<Vec<_>>().join("; "))
    }

    fn begin_activity(&mut self) {
        self.outdate_lenses();
        if !self.abilities.progress {
            return;
        }
        let (spell, session) = (self.activity.spell, self.handle.clone());
        let params = WorkDoneProgressCreateParams { token: ProgressToken::Number(spell) };
        self.outbox.ask::<WorkDoneProgressCreate>(params, move |answer| {
            session.post("reporting progress", move |session| {
                if answer.is_ok() && session.activity.spell == spell {
                    session.activity.has_begun = true;
                    session.send_progress(WorkDoneProgress::Begin(WorkDoneProgressBegin {
                        title: "Checking".into(),
                        cancellable: Some(true),
                        message: session.activity.text.clone(),
                        percentage: None,
                    }));
                }
            });
        });
    }

    fn end_activity(&mut self) {
        self.activity.next_report = None;
        if self.activity.text.is_some() {
            self.send_progress(WorkDoneProgress::End(Default::default()));
            self.send_status(false, String::new());
            self.activity =
                Activity { spell: self.activity.spell.wrapping_add(1), ..Activity::default() };
            self.outdate_lenses();
        }
    }

    fn send_progress(&self, progress: WorkDoneProgress) {
        if self.activity.has_begun {
            let token = ProgressToken::Number(self.activity.spell);
            self.outbox.notify::<Progress>(ProgressParams {
                token,
                value: ProgressParamsValue::WorkDone(progress),
            });
        }
    }

    fn send_status(&self, running: bool, text: String) {
        if self.abilities.views.is_some() {
            self.outbox.notify::<Status>(Status { running, text });
        }
    }
}
