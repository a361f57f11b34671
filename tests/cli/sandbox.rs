//! A folder of its own for each test, and the binary run inside it.

use std::fs;
use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use serde_json::Value;
use tempfile::TempDir;

pub const BINARY: &str = env!("CARGO_BIN_EXE_stoklaim-lsp");
/// Only a hang takes this long.
const PATIENCE: Duration = Duration::from_secs(120);

pub struct Sandbox(TempDir);

#[derive(Debug)]
pub struct Run {
    /// `None` if a signal ended it.
    pub code: Option<i32>,
    pub out: String,
    pub err: String,
}

impl Sandbox {
    pub fn with(files: &[(&str, &str)]) -> Self {
        let sandbox = Self(TempDir::new().unwrap());
        files.iter().for_each(|(name, text)| sandbox.write(name, text));
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The arguments are split at spaces.
    pub fn command(&self, program: &str, arguments: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path()).args(arguments.split_whitespace());
        command.env_remove("CLICOLOR_FORCE").env_remove("NO_COLOR");
        command
    }

    pub fn run(&self, arguments: &str) -> Run {
        self.run_with(arguments, &[])
    }

    pub fn run_with(&self, arguments: &str, more: &[&str]) -> Run {
        let mut command = self.command(BINARY, arguments);
        command.args(more);
        finish(command, "")
    }

    pub fn pipe(&self, input: &str, arguments: &str) -> Run {
        finish(self.command(BINARY, arguments), input)
    }
}

pub fn finish(command: Command, input: &str) -> Run {
    let output = assert_cmd::Command::from_std(command)
        .write_stdin(input)
        .timeout(PATIENCE)
        .output()
        .unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Run { code: output.status.code(), out, err }
}

impl Run {
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "\n{}\n{}", self.out, self.err);
        self
    }

    #[track_caller]
    pub fn prints(self, text: &str) -> Self {
        assert!(self.out.contains(text), "no {text:?} in\n{}", self.out);
        self
    }

    #[track_caller]
    pub fn complains(self, text: &str) -> Self {
        assert!(self.err.contains(text), "no {text:?} in\n{}", self.err);
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|error| panic!("{error} in {self:?}"))
    }

    /// The JSON report of the first file.
    #[track_caller]
    pub fn report(&self) -> Value {
        self.json()["files"][0].take()
    }
}

/// One field of each element of a JSON array.
#[track_caller]
pub fn each<'a>(array: &'a Value, key: &str) -> Vec<&'a str> {
    array.as_array().unwrap().iter().map(|element| element[key].as_str().unwrap()).collect()
}

#[track_caller]
pub fn assert_holds(answer: &Value, right: f64) {
    let [lower, upper] =
        ["lower", "upper"].map(|key| answer[key].as_f64().unwrap_or_else(|| panic!("{answer}")));
    assert!(lower - 1e-14 <= right && right <= upper + 1e-14, "{answer} misses {right}");
}

#[track_caller]
pub fn assert_value(answer: &Value, right: f64) {
    assert_holds(answer, right);
    assert!(
        (answer["value"].as_f64().unwrap() - right).abs() <= 2e-6 * right,
        "{answer} is not {right}"
    );
}
