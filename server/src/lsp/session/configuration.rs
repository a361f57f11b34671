//! Learning about the client, and following its settings.

use std::time::{Duration, Instant};

use serde_json::{Value, json};
use tower_lsp::lsp_types::notification::{DidChangeWatchedFiles, Notification};
use tower_lsp::lsp_types::request::{RegisterCapability, WorkspaceConfiguration};
use tower_lsp::lsp_types::{
    ConfigurationItem, ConfigurationParams, InitializeParams, MessageType, Registration,
    RegistrationParams,
};

use super::Session;
use crate::log;
use crate::lsp::capabilities::Abilities;
use crate::lsp::settings::{Run, Settings};
use crate::lsp::transport::handshake;
use crate::lsp::workspace;

const CONFIGURATION_WAIT: Duration = Duration::from_secs(1);

impl Session {
    pub fn initialize(&mut self, params: InitializeParams) {
        self.abilities = Abilities::new(&handshake::capabilities(&params));
        self.folders = workspace::initial_folders(&params);
        self.initial_options = params.initialization_options.unwrap_or_default();
        self.settings = Settings::read(&[&self.initial_options]).0;
        log::set_level(self.settings.log);
    }

    pub fn initialized(&mut self) {
        if self.abilities.configuration {
            self.configuration_due = Some(Instant::now() + CONFIGURATION_WAIT);
        }
        self.configuration_changed(Value::Null);
        if self.abilities.file_watcher {
            let registration = Registration {
                id: "models".into(),
                method: DidChangeWatchedFiles::METHOD.into(),
                register_options: Some(
                    json!({ "watchers": [{ "globPattern": "**/*.{sk,pepa}" }] }),
                ),
            };
            self.outbox.ask::<RegisterCapability>(
                RegistrationParams { registrations: vec![registration] },
                drop,
            );
        }
        self.scan_workspace();
    }

    /// Some clients send their settings, and others only say that they may be asked.
    pub fn configuration_changed(&mut self, sent: Value) {
        if sent.get("stoklaim").is_some() || !self.abilities.configuration {
            return self.configure(&sent);
        }
        let item = ConfigurationItem { scope_uri: None, section: Some("stoklaim".into()) };
        let session = self.handle.clone();
        self.outbox.ask::<WorkspaceConfiguration>(
            ConfigurationParams { items: vec![item] },
            move |answer| {
                let section =
                    answer.unwrap_or_default().pop().filter(Value::is_object).unwrap_or(sent);
                session.post("reading the settings", move |session| session.configure(&section));
            },
        );
    }

    fn configure(&mut self, section: &Value) {
        self.configuration_due = None;
        let (settings, complaints) = Settings::read(&[section, &self.initial_options]);
        if !complaints.is_empty() {
            self.outbox.show(MessageType::WARNING, complaints.join("\n"));
        }
        if settings == self.settings {
            return;
        }
        self.settings = settings;
        log::set_level(self.settings.log);
        self.needs_publishing = true;
        for document in self.documents.values_mut() {
            document.checks.set_settings(&self.settings);
            document.checks.cancel_planned();
        }
        if self.settings.run != Run::Manual {
            self.plan_checks();
        }
        for uri in self.documents.keys().cloned().collect::<Vec<_>>() {
            self.announce_change(uri);
        }
    }
}
