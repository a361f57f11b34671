//! Runs every example in the manual and in `examples/` through the binary.
//!
//! A page's code blocks are taken in order, in a scratch folder that holds `examples/`:
//!
//! | Block | Check |
//! |---|---|
//! | `stoklaim`, `pepa` | It is a whole file with no diagnostic, and each `// = value` is its formula's result. |
//! | … `file=NAME`, `append=NAME` | The same, saved for later blocks or added to such a file. |
//! | … `expect=CODE` | It has that diagnostic. |
//! | … `fragment` | None: it is an excerpt. |
//! | `console` | Each `$ stoklaim-lsp …` prints the lines below it, apart from timings; `...` skips lines. |
//!
//! A number with five or more significant digits in the text of such a page must be one that its
//! examples give.

mod examples;
mod models;
mod page;
mod transcript;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use regex::Regex;

use page::Page;

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn files_in(folder: &str) -> Vec<PathBuf> {
    let entries = fs::read_dir(root().join(folder)).unwrap();
    let mut files: Vec<_> =
        entries.map(|entry| entry.unwrap().path()).filter(|path| path.is_file()).collect();
    files.sort();
    files
}

fn pages() -> impl Iterator<Item = (PathBuf, Page)> {
    files_in("docs").into_iter().chain([root().join("README.md")]).map(|path| {
        let page = Page::parse(&fs::read_to_string(&path).unwrap());
        (path, page)
    })
}

fn binary(folder: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_stoklaim-lsp"));
    command.current_dir(folder).env("NO_COLOR", "1");
    command
}

/// Returns what is wrong with the page.
fn run(page: &Page) -> Vec<String> {
    let scratch = tempfile::tempdir().unwrap();
    let examples = scratch.path().join("examples");
    fs::create_dir(&examples).unwrap();
    for file in files_in("examples") {
        fs::copy(&file, examples.join(file.file_name().unwrap())).unwrap();
    }

    let mut faults = Vec::new();
    let mut confirmed = String::new();
    for block in page.blocks.iter().filter(|block| !block.has("fragment")) {
        let outcome = match block.language() {
            "stoklaim" | "pepa" => models::check_block(block, scratch.path()),
            "console" => transcript::replay(&block.text, scratch.path()),
            _ => continue,
        };
        confirmed += &block.text;
        faults.extend(outcome.err().map(|fault| format!("line {}: {fault}", block.line)));
    }
    if !confirmed.is_empty() {
        let precise = Regex::new(r"\b0\.0*[1-9]\d{4,}|\b[1-9]\d*\.\d{4,}").unwrap();
        let given: Vec<_> = precise.find_iter(&confirmed).map(|number| number.as_str()).collect();
        let unconfirmed =
            precise.find_iter(&page.prose).filter(|number| !given.contains(&number.as_str()));
        faults.extend(unconfirmed.map(|number| format!("no example gives {}", number.as_str())));
    }
    faults
}

#[test]
fn the_manual_says_what_the_binary_does() {
    let faults: Vec<_> = pages()
        .flat_map(|(path, page)| {
            run(&page).into_iter().map(move |fault| format!("{}: {fault}", path.display()))
        })
        .collect();
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
}

#[test]
fn links_lead_somewhere() {
    let mut broken = Vec::new();
    for (path, page) in pages() {
        for link in page.links.iter().filter(|link| !link.contains("://")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            let has_anchor = || {
                Page::parse(&fs::read_to_string(&target).unwrap()).anchors.contains(&anchor.into())
            };
            if !(target.exists() && (anchor.is_empty() || has_anchor())) {
                broken.push(format!("{}: {link}", path.display()));
            }
        }
    }
    assert!(broken.is_empty(), "{}", broken.join("\n"));
}

#[test]
fn a_wrong_page_is_caught() {
    let model = |claim: &str| {
        format!(
            "```stoklaim file=m.sk\nnet = a :: busy(1);\nformula f = P=? [ X<=1 tt ];{claim}\n```\n"
        )
    };
    let console =
        |lines: &str| format!("{}```console\n$ stoklaim-lsp --check m.sk\n{lines}\n```", model(""));
    let faults = |text: &str| run(&Page::parse(text)).len();

    assert_eq!(faults(&(model(" // = 0.632121") + "It is 0.632121.")), 0);
    assert_eq!(faults(&console("...\n$ echo $?\n0")), 0);
    for wrong in [
        model(" // = 0.632131"),
        model(" // = 0.632121") + "It is 0.632131.",
        model(" oops"),
        console("no such line"),
        console("...\n$ echo $?\n1"),
        "```stoklaim expect=syntax\nnet = a :: nil;\n```".to_owned(),
    ] {
        assert_eq!(faults(&wrong), 1, "{wrong}");
    }
}
