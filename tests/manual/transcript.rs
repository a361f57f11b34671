//! Replays a terminal session from the manual.

use std::fs::{self, File};
use std::path::Path;
use std::sync::LazyLock;

use regex::Regex;

pub fn replay(transcript: &str, folder: &Path) -> Result<(), String> {
    let mut status = None;
    for exchange in format!("\n{transcript}").split("\n$ ").skip(1) {
        let (command, shown) = exchange.split_once('\n').unwrap_or((exchange, ""));
        let words = shlex::split(command).ok_or(format!("`{command}` has an open quote"))?;
        let printed =
            match words.split_first().map(|(program, arguments)| (program.as_str(), arguments)) {
                Some(("echo", [variable])) if variable == "$?" => {
                    status.map(|code: i32| code.to_string()).unwrap_or_default()
                }
                Some(("cat", [file])) => fs::read_to_string(folder.join(file))
                    .map_err(|error| format!("{file}: {error}"))?,
                Some(("stoklaim-lsp", arguments)) => {
                    // One file for both streams keeps their order, as a terminal does.
                    let path = folder.join("terminal.txt");
                    let terminal = File::create(&path).unwrap();
                    let mut binary = crate::binary(folder);
                    status = binary
                        .args(arguments)
                        .stderr(terminal.try_clone().unwrap())
                        .stdout(terminal)
                        .status()
                        .unwrap()
                        .code();
                    fs::read_to_string(path).unwrap()
                }
                _ => return Err(format!("`{command}` cannot be run; use an `sh` block")),
            };
        if !matches(&lines(shown), &lines(&printed)) {
            return Err(format!("`{command}` is said to print\n{shown}\nbut prints\n{printed}"));
        }
    }
    Ok(())
}

/// The lines that are not blank, without timings and alignment.
fn lines(text: &str) -> Vec<String> {
    static TIMING: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"(< ?)?[\d.]+ ?(µs|ms|s|min)\b").unwrap());
    let plain =
        |line| TIMING.replace_all(line, "TIME").split_whitespace().collect::<Vec<_>>().join(" ");
    text.lines().map(plain).filter(|line| !line.is_empty()).collect()
}

fn matches(shown: &[String], printed: &[String]) -> bool {
    match shown.split_first() {
        None => printed.is_empty(),
        Some((first, rest)) if first == "..." => {
            (0..=printed.len()).any(|skipped| matches(rest, &printed[skipped..]))
        }
        Some((first, rest)) => printed.first() == Some(first) && matches(rest, &printed[1..]),
    }
}
