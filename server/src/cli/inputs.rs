//! From the paths on the command line to the files that they stand for.

use std::collections::HashSet;
use std::io;
use std::path::{Path, PathBuf};

use stoklaim_syntax::{Decoded, Language, parse};

use super::arguments::Arguments;
use crate::discover;

pub struct Input {
    /// As it is reported.
    pub name: String,
    pub path: PathBuf,
    pub content: Content,
}

pub enum Content {
    OnDisk,
    Piped(Decoded),
    /// The reason, as a sentence.
    Unusable(String),
}

/// In the order given, each folder in order of name, and each file once.
pub fn find(arguments: &Arguments) -> Vec<Input> {
    let (mut inputs, mut seen) = (Vec::new(), HashSet::new());
    let mut is_new =
        |path: &Path| seen.insert(path.canonicalize().unwrap_or_else(|_| path.to_owned()));
    for path in &arguments.paths {
        if !path.is_dir() || path == "-" {
            inputs.extend(is_new(path).then(|| one(path, arguments)));
            continue;
        }
        let mut found = discover::models(path, || true).peekable();
        if found.peek().is_none() {
            inputs
                .push(unusable(path, format!("found no .sk or .pepa file in {}", path.display())));
        }
        for entry in found {
            match entry {
                Ok(file) => inputs.extend(
                    is_new(&file).then(|| on_disk(file.strip_prefix(".").unwrap_or(&file))),
                ),
                Err(error) => inputs
                    .push(unusable(path, format!("cannot search {}: {error}", path.display()))),
            }
        }
    }
    inputs
}

/// A file, or `-`.
pub fn one(path: &Path, arguments: &Arguments) -> Input {
    if path != "-" {
        return on_disk(path);
    }
    let given = arguments.stdin_path.clone();
    let name = given.as_ref().map_or("<stdin>".to_owned(), |path| path.display().to_string());
    match stoklaim_syntax::read(io::stdin().lock()) {
        Ok(decoded) => {
            let path = given.unwrap_or_else(|| {
                if is_pepa(&decoded.text) { "<stdin>.pepa" } else { "<stdin>" }.into()
            });
            Input { name, path, content: Content::Piped(decoded) }
        }
        Err(error) => unusable(name.as_ref(), cannot_read(&name, error)),
    }
}

/// Text with no name is PEPA if it reads better so.
fn is_pepa(text: &str) -> bool {
    let errors = |language| parse(text, language).errors().len();
    errors(Language::Pepa) < errors(Language::Sk)
}

pub fn cannot_read(name: &str, reason: impl std::fmt::Display) -> String {
    format!("cannot read {name}: {reason}")
}

fn on_disk(path: &Path) -> Input {
    Input { name: path.display().to_string(), path: path.to_owned(), content: Content::OnDisk }
}

fn unusable(path: &Path, reason: String) -> Input {
    Input { content: Content::Unusable(reason), ..on_disk(path) }
}
