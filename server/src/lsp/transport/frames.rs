//! Reading messages from a stream that may hold anything.

use std::borrow::Cow;
use std::io::{self, BufRead, Read};

use serde_json::Value;
use tower_lsp::jsonrpc::{Error, Id, Request, Response};

const LENGTH_HEADER: &str = "content-length:";
/// A longer length is taken for a damaged header: waiting for its body would swallow every later
/// message.
const MAX_LENGTH: u64 = 1 << 30;

#[derive(Debug, PartialEq)]
pub enum Incoming {
    Request(Request),
    Response(Response),
    /// The answer to something that is neither.
    Rejected(Response),
}

/// The next message, or `None` at the end of the stream. Text between frames is skipped.
pub fn read(input: &mut impl BufRead) -> io::Result<Option<Incoming>> {
    let mut length = None;
    loop {
        let mut line = Vec::new();
        if input.read_until(b'\n', &mut line)? == 0 {
            return Ok(None);
        }
        let line = String::from_utf8_lossy(&line).to_ascii_lowercase();
        if let Some((_, value)) = line.rsplit_once(LENGTH_HEADER) {
            length = value.trim().parse::<u64>().ok().filter(|&length| length <= MAX_LENGTH);
            if length.is_none() {
                return Ok(Some(reject(
                    Id::Null,
                    Error::parse_error(),
                    "the Content-Length is not usable",
                )));
            }
        } else if let Some(length) = length.filter(|_| line.trim().is_empty()) {
            let mut body = Vec::new();
            let complete = input.take(length).read_to_end(&mut body)? as u64 == length;
            return Ok(complete.then(|| parse(&body)));
        }
    }
}

fn parse(body: &[u8]) -> Incoming {
    let mut value: Value =
        match serde_json::from_str(&mend_surrogates(&String::from_utf8_lossy(body))) {
            Ok(value) => value,
            Err(error) => return reject(Id::Null, Error::parse_error(), error),
        };
    let id =
        value.get("id").and_then(|id| serde_json::from_value(id.clone()).ok()).unwrap_or(Id::Null);
    let Some(fields) = value.as_object_mut() else {
        return reject(id, Error::invalid_request(), "a message is an object");
    };
    // tower-lsp refuses any `params` on a method that takes none, yet clients send `null` or `{}`.
    if matches!(fields.get("method").and_then(Value::as_str), Some("shutdown" | "exit")) {
        fields.remove("params");
    }
    if fields.get("method").is_some_and(|method| method == "initialize")
        && let Some(params) = fields.get_mut("params")
    {
        super::handshake::make_readable(params);
    }
    if fields.contains_key("result") || fields.contains_key("error") {
        let failure = || Response::from_error(id.clone(), Error::parse_error());
        return Incoming::Response(serde_json::from_value(value).unwrap_or_else(|_| failure()));
    }
    match serde_json::from_value::<Request>(value) {
        Ok(request) if request.method().is_empty() => {
            reject(id, Error::invalid_request(), "there is no method")
        }
        // The server knows no such request, and tower-lsp would leave it unanswered.
        Ok(request) if request.method().starts_with("$/") && request.id().is_some() => {
            reject(id, Error::method_not_found(), request.method())
        }
        Ok(request) => Incoming::Request(request),
        Err(error) => reject(id, Error::invalid_request(), error),
    }
}

fn reject(id: Id, error: Error, cause: impl std::fmt::Display) -> Incoming {
    let message = format!("{}: {cause}", error.message).into();
    Incoming::Rejected(Response::from_error(id, Error { message, ..error }))
}

/// Replaces each escaped half of a surrogate pair that stands alone by U+FFFD, which is as wide in
/// UTF-16.
fn mend_surrogates(json: &str) -> Cow<'_, str> {
    let unit = |at: usize| u16::from_str_radix(json.get(at..at + 6)?.strip_prefix("\\u")?, 16).ok();
    let mut mended = Cow::Borrowed(json);
    let mut consumed = 0;
    for (at, _) in json.match_indices('\\') {
        if at < consumed {
            continue;
        }
        consumed = at + 2;
        match unit(at) {
            Some(0xD800..=0xDBFF) if matches!(unit(at + 6), Some(0xDC00..=0xDFFF)) => {
                consumed = at + 12
            }
            Some(0xD800..=0xDFFF) => mended.to_mut().replace_range(at..at + 6, "\\ufffd"),
            _ => {}
        }
    }
    mended
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_lone_surrogates_are_mended() {
        assert_eq!(mend_surrogates(r"\ud83d\ude00 \\ud83d \u00e9"), r"\ud83d\ude00 \\ud83d \u00e9");
        assert_eq!(
            mend_surrogates(r"\ud83d\ud83d\ude00\uDE00\\\ud83d"),
            r"\ufffd\ud83d\ude00\ufffd\\\ufffd"
        );
    }

    #[test]
    fn a_body_cut_short_is_the_end() {
        assert_eq!(read(&mut &b"Content-Length: 50\r\n\r\n{}"[..]).unwrap(), None);
    }
}
