//! Files as people save them: the one place where bytes become text, and text bytes again.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::WINDOWS_1252;

use crate::MAX_FILE_SIZE;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Charset {
    Utf8,
    Utf16Le,
    Utf16Be,
    Windows1252,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding {
    pub charset: Charset,
    pub has_bom: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Decoded {
    /// With no byte-order mark, and with its line ends as they were.
    pub text: String,
    pub encoding: Encoding,
}

/// Reads a regular file; a folder, a device or a pipe could block or never end.
pub fn read_file(path: &Path) -> io::Result<Decoded> {
    let metadata = std::fs::metadata(path)?;
    if !metadata.is_file() {
        return Err(invalid(if metadata.is_dir() {
            "it is a folder"
        } else {
            "it is not a regular file"
        }));
    }
    read(File::open(path)?)
}

pub fn read(source: impl Read) -> io::Result<Decoded> {
    let mut bytes = Vec::new();
    source.take(MAX_FILE_SIZE as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > MAX_FILE_SIZE {
        return Err(invalid(&format!(
            "it is larger than the limit of {} MiB",
            MAX_FILE_SIZE >> 20
        )));
    }
    decode(&bytes)
}

/// A byte-order mark decides; without one, zero bytes mean UTF-16, and bytes that are not UTF-8
/// mean Windows-1252.
pub fn decode(bytes: &[u8]) -> io::Result<Decoded> {
    let (charset, bom) = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            return Err(invalid("it is in UTF-32; save it as UTF-8"));
        }
        [0xef, 0xbb, 0xbf, ..] => (Charset::Utf8, 3),
        [0xff, 0xfe, ..] => (Charset::Utf16Le, 2),
        [0xfe, 0xff, ..] => (Charset::Utf16Be, 2),
        _ => (guess(bytes), 0),
    };
    let decoder = match charset {
        Charset::Utf8 => encoding_rs::UTF_8,
        Charset::Utf16Le => encoding_rs::UTF_16LE,
        Charset::Utf16Be => encoding_rs::UTF_16BE,
        Charset::Windows1252 => WINDOWS_1252,
    };
    let Some(text) = decoder.decode_without_bom_handling_and_without_replacement(&bytes[bom..])
    else {
        let (text, _) = decoder.decode_without_bom_handling(&bytes[bom..]);
        let sound = text.split(char::REPLACEMENT_CHARACTER).next().unwrap_or_default();
        let (line, name) = (crate::line_breaks(sound) + 1, decoder.name());
        return Err(invalid(&format!(
            "it is in {name} but for some bytes on line {line}; retype them, and save it as UTF-8"
        )));
    };
    if let Some((before, _)) = text.split_once('\0') {
        let line = crate::line_breaks(before) + 1;
        return Err(invalid(&format!(
            "it has a zero byte on line {line}, so it is not a text file"
        )));
    }
    Ok(Decoded { text: text.into_owned(), encoding: Encoding { charset, has_bom: bom > 0 } })
}

fn guess(bytes: &[u8]) -> Charset {
    let zeros = |start| bytes.iter().skip(start).step_by(2).filter(|&&byte| byte == 0).count();
    let (even, odd) = (zeros(0), zeros(1));
    if even.max(odd) * 8 > bytes.len() {
        return if odd > even { Charset::Utf16Le } else { Charset::Utf16Be };
    }
    // Windows-1252 text hardly ever spells a UTF-8 character by chance, so a mixture is damaged
    // UTF-8.
    let (mut characters, mut faults) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        characters += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        faults += chunk.invalid().len();
    }
    if faults > characters { Charset::Windows1252 } else { Charset::Utf8 }
}

/// The inverse of [`decode`].
pub fn encode(text: &str, encoding: Encoding) -> Vec<u8> {
    let marked = if encoding.has_bom { format!("\u{feff}{text}") } else { text.to_owned() };
    match encoding.charset {
        Charset::Utf8 => marked.into_bytes(),
        Charset::Utf16Le => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        Charset::Utf16Be => marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        Charset::Windows1252 => WINDOWS_1252.encode(text).0.into_owned(),
    }
}

fn invalid(reason: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, reason)
}
