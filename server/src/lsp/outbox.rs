//! What the server says without being asked.

use tokio::runtime::Handle;
use tower_lsp::lsp_types::notification::{LogMessage, Notification, ShowMessage};
use tower_lsp::lsp_types::request::Request;
use tower_lsp::lsp_types::{LogMessageParams, MessageType, ShowMessageParams};
use tower_lsp::{Client, jsonrpc};

use super::escape;
use super::transport::Writer;

/// Usable from any thread, and never waits for the client.
pub struct Outbox {
    writer: Writer,
    client: Client,
    pub runtime: Handle,
}

impl Outbox {
    pub fn new(writer: Writer, client: Client) -> Self {
        Outbox { writer, client, runtime: Handle::current() }
    }

    /// Goes out before any answer that is given later, so a client never hears of a version that it
    /// has seen replaced.
    pub fn notify<N: Notification>(&self, params: N::Params) {
        let params = serde_json::to_value(params).unwrap_or_default();
        self.writer.send(&jsonrpc::Request::build(N::METHOD).params(params).finish());
    }

    pub fn show(&self, typ: MessageType, message: impl Into<String>) {
        self.notify::<ShowMessage>(ShowMessageParams {
            typ,
            message: escape::message(&message.into()),
        });
    }

    pub fn log(&self, message: String) {
        self.notify::<LogMessage>(LogMessageParams { typ: MessageType::LOG, message });
    }

    /// Waits in a task of its own, because tower-lsp panics if an answer arrives for a request that
    /// was dropped.
    pub fn ask<R>(
        &self,
        params: R::Params,
        then: impl FnOnce(jsonrpc::Result<R::Result>) + Send + 'static,
    ) where
        R: Request<Params: Send> + 'static,
    {
        let client = self.client.clone();
        self.runtime.spawn(async move { then(client.send_request::<R>(params).await) });
    }
}
