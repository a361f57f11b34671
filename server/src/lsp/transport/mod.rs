//! Drives the tower-lsp service from standard input and output.
//!
//! This stands in for `tower_lsp::Server`, which ends at the first bad frame, starts handlers out
//! of order, stops reading while a few of them are busy, and outlives `exit`.

mod frames;
pub mod handshake;
mod parent;

use std::io::{self, Write};
use std::process::ExitCode;
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use futures_util::{SinkExt, StreamExt};
use serde_json::Value;
use tokio::sync::mpsc::{self, UnboundedReceiver};
use tokio::sync::oneshot;
use tokio::task::JoinSet;
use tokio::time::timeout;
use tower_lsp::LspService;
use tower_lsp::jsonrpc::Request;
use tower_service::Service;

use super::backend::{self, Backend};
use frames::Incoming;

/// How long answers under way may delay the end, and how long writing them may.
const GRACE: Duration = Duration::from_millis(500);

enum Outgoing {
    Message(String),
    Flush(oneshot::Sender<()>),
}

/// Writes messages to the client in the order in which they are given, and never blocks.
#[derive(Clone)]
pub struct Writer(mpsc::UnboundedSender<Outgoing>);

impl Writer {
    fn start() -> Self {
        let (sender, mut receiver) = mpsc::unbounded_channel();
        std::thread::spawn(move || -> io::Result<()> {
            let mut output = io::stdout().lock();
            while let Some(outgoing) = receiver.blocking_recv() {
                match outgoing {
                    Outgoing::Message(body) => {
                        write!(output, "Content-Length: {}\r\n\r\n{body}", body.len())?;
                        output.flush()?;
                    }
                    Outgoing::Flush(done) => _ = done.send(()),
                }
            }
            Ok(())
        });
        Writer(sender)
    }

    pub fn send(&self, message: &impl serde::Serialize) {
        if let Ok(body) = serde_json::to_string(message) {
            _ = self.0.send(Outgoing::Message(body));
        }
    }

    async fn flush(&self) {
        let (done, flushed) = oneshot::channel();
        _ = self.0.send(Outgoing::Flush(done));
        _ = flushed.await;
    }
}

fn start_reader() -> UnboundedReceiver<Incoming> {
    let (sender, receiver) = mpsc::unbounded_channel();
    std::thread::spawn(move || {
        let mut input = io::stdin().lock();
        while let Ok(Some(message)) = frames::read(&mut input)
            && sender.send(message).is_ok()
        {}
    });
    receiver
}

/// Serves until the client says `exit`, closes a pipe or dies. Succeeds if it asked for `shutdown`
/// first.
pub async fn run() -> ExitCode {
    let writer = Writer::start();
    let mut incoming = start_reader();
    let (service, socket) = backend::service(writer.clone());
    let (mut to_client, mut from_client) = socket.split();
    let mut dispatcher = Dispatcher { service, writer: writer.clone(), answering: JoinSet::new() };
    let mut watchers = JoinSet::new();
    watchers.spawn(parent::death(parent::id()));
    let mut shut_down = false;
    loop {
        tokio::select! {
            message = incoming.recv() => match message {
                None => break,
                Some(Incoming::Request(request)) if request.method() == "exit" => break,
                Some(Incoming::Request(request)) => {
                    shut_down |= request.method() == "shutdown";
                    if request.method() == "initialize" {
                        let client = request.params().and_then(|params| params["processId"].as_u64()?.try_into().ok());
                        watchers.spawn(parent::death(client));
                    }
                    dispatcher.dispatch(request).await;
                }
                Some(Incoming::Response(response)) => _ = from_client.send(response).await,
                Some(Incoming::Rejected(response)) => writer.send(&response),
            },
            Some(request) = to_client.next() => writer.send(&without_null_params(request)),
            Some(_) = dispatcher.answering.join_next() => {}
            Some(_) = watchers.join_next() => break,
            () = writer.0.closed() => break,
        }
    }
    _ = timeout(GRACE, dispatcher.finish()).await;
    _ = timeout(GRACE, writer.flush()).await;
    if shut_down { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// tower-lsp writes `"params": null`, which JSON-RPC does not allow.
fn without_null_params(request: Request) -> Request {
    match (request.id(), request.params()) {
        (Some(id), Some(Value::Null)) => {
            Request::build(request.method().to_owned()).id(id.clone()).finish()
        }
        _ => request,
    }
}

struct Dispatcher {
    service: LspService<Backend>,
    writer: Writer,
    answering: JoinSet<()>,
}

impl Dispatcher {
    async fn dispatch(&mut self, request: Request) {
        let is_initialize = request.method() == "initialize";
        let mut handler = self.service.call(request);
        let writer = self.writer.clone();
        let answer = move |result| {
            if let Ok(Some(response)) = result {
                writer.send(&response);
            }
        };
        // The service refuses everything else until this has been answered.
        if is_initialize {
            return answer(handler.await);
        }
        // Running each handler up to its first await here is what keeps edits and requests in their
        // order.
        match handler.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            Poll::Ready(result) => answer(result),
            Poll::Pending => _ = self.answering.spawn(async move { answer(handler.await) }),
        }
    }

    async fn finish(&mut self) {
        self.service.inner().stop().await;
        while self.answering.join_next().await.is_some() {}
    }
}
