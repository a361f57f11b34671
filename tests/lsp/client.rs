//! The real binary behind its pipes, and the messages that it has sent.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdin, ChildStdout, Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use serde_json::{Value, json};

/// Only a server that hangs takes this long.
pub const PATIENCE: Duration = Duration::from_secs(60);
pub const BINARY: &str = env!("CARGO_BIN_EXE_stoklaim-lsp");

pub struct Client {
    pub process: Child,
    pub input: Option<ChildStdin>,
    messages: Receiver<Value>,
    /// Everything received so far.
    pub log: Vec<Value>,
    /// The answer to `workspace/configuration`.
    pub configuration: Value,
    /// Whether the server's requests are answered.
    pub is_responsive: bool,
    /// When the last write began.
    pub last_write: Instant,
    last_id: u64,
}

impl Client {
    pub fn start() -> Self {
        Client::start_with(&mut Command::new(BINARY))
    }

    pub fn start_with(command: &mut Command) -> Self {
        let mut process = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let mut output = BufReader::new(process.stdout.take().unwrap());
        let (sender, messages) = mpsc::channel();
        std::thread::spawn(move || {
            while read(&mut output).is_some_and(|message| sender.send(message).is_ok()) {}
        });
        let input = process.stdin.take();
        Client {
            process,
            input,
            messages,
            log: Vec::new(),
            configuration: json!({}),
            is_responsive: true,
            last_write: Instant::now(),
            last_id: 0,
        }
    }

    pub fn write(&mut self, bytes: &[u8]) {
        self.last_write = Instant::now();
        self.input.as_mut().unwrap().write_all(bytes).unwrap();
    }

    pub fn frame(&mut self, body: &[u8]) {
        self.write(&[format!("Content-Length: {}\r\n\r\n", body.len()).as_bytes(), body].concat());
    }

    pub fn send(&mut self, mut message: Value) {
        message["jsonrpc"] = "2.0".into();
        self.frame(message.to_string().as_bytes());
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        self.send(json!({ "method": method, "params": params }));
    }

    /// Sends a request without waiting, and returns its identifier.
    pub fn begin(&mut self, method: &str, params: Value) -> Value {
        self.last_id += 1;
        self.send(json!({ "id": self.last_id, "method": method, "params": params }));
        self.last_id.into()
    }

    pub fn answer(&mut self, id: &Value) -> Value {
        self.wait_for(0, |message| message.get("id") == Some(id) && message.get("method").is_none())
    }

    #[track_caller]
    pub fn request(&mut self, method: &str, params: Value) -> Value {
        let id = self.begin(method, params);
        let mut answer = self.answer(&id);
        assert!(answer.get("error").is_none(), "{method} failed: {answer}");
        answer["result"].take()
    }

    /// The error of a request that must fail.
    #[track_caller]
    pub fn failure(&mut self, method: &str, params: Value) -> Value {
        let id = self.begin(method, params);
        let answer = self.answer(&id);
        answer.get("error").unwrap_or_else(|| panic!("{method} succeeded: {answer}")).clone()
    }

    /// The first message that matches, among those from index `from` of the log onwards.
    #[track_caller]
    pub fn wait_for(&mut self, from: usize, matches: impl Fn(&Value) -> bool) -> Value {
        let deadline = Instant::now() + PATIENCE;
        for index in from.. {
            if index == self.log.len() && !self.receive(deadline) {
                break;
            }
            if matches(&self.log[index]) {
                return self.log[index].clone();
            }
        }
        panic!(
            "the message never came; the last were {:#?}",
            &self.log[self.log.len().saturating_sub(5)..]
        );
    }

    /// The parameters of the first such message from index `from` onwards.
    #[track_caller]
    pub fn expect(&mut self, from: usize, method: &str) -> Value {
        self.wait_for(from, |message| message["method"] == method)["params"].take()
    }

    pub fn received<'a>(&'a self, method: &'a str) -> impl Iterator<Item = &'a Value> {
        self.log
            .iter()
            .filter(move |message| message["method"] == method)
            .map(|message| &message["params"])
    }

    /// Takes messages for a while, to see that something does not happen.
    pub fn listen(&mut self, time: Duration) {
        let deadline = Instant::now() + time;
        while self.receive(deadline) {}
    }

    fn receive(&mut self, deadline: Instant) -> bool {
        let Some(time) = deadline.checked_duration_since(Instant::now()) else { return false };
        let Ok(message) = self.messages.recv_timeout(time) else { return false };
        if let (Some(id), Some(method)) = (message.get("id"), message["method"].as_str())
            && self.is_responsive
        {
            let result = match method {
                "workspace/configuration" => json!([self.configuration]),
                "window/showDocument" => json!({ "success": true }),
                _ => Value::Null,
            };
            self.send(json!({ "id": id, "result": result }));
        }
        self.log.push(message);
        true
    }

    /// Whether every process that holds the server's output has ended within `time`.
    pub fn falls_silent_within(&mut self, time: Duration) -> bool {
        self.is_responsive = false;
        self.listen(time);
        self.messages.try_recv() == Err(mpsc::TryRecvError::Disconnected)
    }

    #[track_caller]
    pub fn ends_within(&mut self, time: Duration) -> ExitStatus {
        assert!(self.falls_silent_within(time), "the server is still running");
        self.process.wait().unwrap()
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        // Closing its input lets the server remove its temporary files.
        self.input = None;
        self.falls_silent_within(Duration::from_secs(2));
        _ = self.process.kill();
        _ = self.process.wait();
    }
}

fn read(output: &mut BufReader<ChildStdout>) -> Option<Value> {
    let mut header = String::new();
    while !header.ends_with("\r\n\r\n") {
        output.read_line(&mut header).ok().filter(|&bytes| bytes > 0)?;
    }
    let length = header
        .trim()
        .strip_prefix("Content-Length: ")
        .expect("only messages go to standard output");
    let mut body = vec![0; length.parse().unwrap()];
    output.read_exact(&mut body).ok()?;
    Some(serde_json::from_slice(&body).unwrap())
}
