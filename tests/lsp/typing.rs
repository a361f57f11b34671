//! Edits the examples as a person does, through broken states. At each pause the server must show
//! what a fresh one shows, and what `--check` reports.

use std::ops::Range;
use std::process::Command;

use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use regex::Regex;
use serde_json::{Value, json};

use crate::client::BINARY;
use crate::editor::{Editor, list, string};

const FILE: &str = "model.sk";
const LIBRARY: (&str, &str) = ("workshop.pepa", include_str!("../../examples/workshop.pepa"));
const EDITS: usize = 6;
/// A slip may make a model grow without end.
const MOST_STATES: usize = 5000;
const EDITOR_ONLY: [&str; 3] = ["failed-assert", "never-fires", "stuck"];

fn open(text: &str) -> Editor {
    let budget = json!({ "seconds": 600, "states": MOST_STATES });
    let mut editor = Editor::with(json!({ "typingPause": 0, "budget": budget }));
    editor.save_as(LIBRARY.0, LIBRARY.1);
    editor.open(FILE, text);
    editor
}

/// What a formula has come to, in the terms that the editor and the report share.
#[derive(Debug)]
enum Standing {
    Broken,
    /// How far the work got depends on what was explored before.
    CutShort,
    Answered(Option<bool>, Vec<f64>),
}

impl PartialEq for Standing {
    fn eq(&self, other: &Standing) -> bool {
        // Each is within a millionth of the truth, and is rounded to six digits.
        let is_close = |(a, b): (&f64, &f64)| a == b || (a - b).abs() <= 1e-5 * a.abs();
        match (self, other) {
            (Standing::Broken, Standing::Broken) => true,
            (Standing::Broken, _) | (_, Standing::Broken) => false,
            (Standing::CutShort, _) | (_, Standing::CutShort) => true,
            (Standing::Answered(verdict, values), Standing::Answered(other, others)) => {
                verdict == other
                    && values.len() == others.len()
                    && values.iter().zip(others).all(is_close)
            }
        }
    }
}

fn shown_results(editor: &mut Editor) -> Vec<(String, Standing)> {
    let first_number = |text: &str| text.split([' ', '≈']).find_map(|word| word.parse().ok());
    let mut standings = Vec::new();
    for result in editor.results(FILE) {
        let text = result["text"].as_str().unwrap_or_default();
        let standing = if result["obstacle"].is_string() {
            assert!(result["text"].is_null() || result["stale"] == true, "{result}");
            Standing::Broken
        } else if text.contains("budget") {
            Standing::CutShort
        } else if result["kind"] == "sweep" {
            let target = json!({ "uri": editor.uri(FILE), "name": result["name"] });
            let id = editor.begin("stoklaim/sweep", target);
            let csv = editor.answer(&id)["result"]["csv"].as_str().unwrap_or_default().to_owned();
            let mut rows = csv.lines().map(|line| line.split(',').collect::<Vec<_>>());
            let column = rows.next().and_then(|head| head.iter().position(|&it| it == "value"));
            Standing::Answered(None, rows.filter_map(|row| row[column?].parse().ok()).collect())
        } else {
            assert!(result["text"].is_string() && result["stale"] == false, "{result}");
            let is_error = text.starts_with('?') && !text.starts_with("? undecided");
            let value = first_number(text).filter(|_| !is_error);
            Standing::Answered(result["verdict"].as_bool(), Vec::from_iter(value))
        };
        standings.push((string(&result["name"]).to_owned(), standing));
    }
    standings
}

fn reported_results(report: &Value) -> Vec<(String, Standing)> {
    let value = |answer: &Value| {
        answer["value"].as_f64().or_else(|| answer["value"].as_str()?.parse().ok())
    };
    let standing = |result: &Value| match result["error"].as_str().unwrap_or_default() {
        error if error.starts_with("not checked") => Standing::Broken,
        error if error.contains("which is the limit") => Standing::CutShort,
        _ => {
            let answers = result["points"].as_array().map_or(std::slice::from_ref(result), |it| it);
            Standing::Answered(
                result["verdict"].as_bool(),
                answers.iter().filter_map(value).collect(),
            )
        }
    };
    let results = list(report["results"].clone());
    results.iter().map(|result| (string(&result["name"]).to_owned(), standing(result))).collect()
}

fn report(editor: &Editor) -> Value {
    editor.save_as(FILE, editor.text(FILE));
    let mut command = Command::new(BINARY);
    command.args(["--check", FILE, "--format", "json", "--max-states", &MOST_STATES.to_string()]);
    let output = command.current_dir(editor.root.path()).output().unwrap();
    serde_json::from_slice::<Value>(&output.stdout).unwrap()["files"][0].take()
}

/// Without what differs from one workspace to the next, or depends on how far the work got.
fn comparable(diagnostics: &[Value]) -> Vec<Value> {
    let kept = diagnostics.iter().filter(|it| it["code"] != "state-explosion");
    kept.map(|it| json!([it["code"], it["range"], it["severity"], it["message"]])).collect()
}

fn compare(editor: &mut Editor) {
    let text = editor.text(FILE).to_owned();
    let mut fresh = open(&text);
    let expected = shown_results(&mut fresh);
    assert_eq!(shown_results(editor), expected, "{text}");
    let report = report(editor);
    assert_eq!(reported_results(&report), expected, "{text}");

    if report["model"].is_object() {
        fresh.eventually(|fresh| match fresh.times_checked("the actions that fire") {
            0 => Err(format!("no coverage of {text}")),
            _ => Ok(()),
        });
    }
    let mut reported: Vec<_> = list(report["diagnostics"].clone())
        .iter()
        .filter(|it| it["code"] != "state-explosion")
        .map(|it| format!("{} {}", it["code"], it["line"]))
        .collect();
    reported.sort();
    // The last diagnostics of either server may still be on their way.
    let fresh = std::cell::RefCell::new(fresh);
    editor.eventually(|editor| {
        let expected = comparable(&fresh.borrow_mut().diagnostics(FILE));
        fresh.borrow_mut().listen(std::time::Duration::from_millis(1));
        let shown = comparable(&editor.diagnostics(FILE));
        let common = shown.iter().filter(|it| !EDITOR_ONLY.contains(&string(&it[0])));
        let line = |diagnostic: &Value| diagnostic[1]["start"]["line"].as_u64().unwrap() + 1;
        let mut common: Vec<_> = common.map(|it| format!("{} {}", it[0], line(it))).collect();
        common.sort();
        let is_same = shown == expected && common == reported;
        is_same.then_some(()).ok_or(format!("{shown:#?}\n{expected:#?}\n{reported:?}\n{text}"))
    });
}

struct Typist {
    editor: Editor,
    random: StdRng,
    declared: usize,
}

impl Typist {
    /// One of the places outside comments where the first group of `pattern` matches.
    fn pick(&mut self, pattern: &str) -> Option<Range<usize>> {
        let text = self.editor.text(FILE);
        let is_code = |range: &Range<usize>| {
            !text[..range.end].rsplit('\n').next().is_some_and(|line| line.contains("//"))
        };
        let found = Regex::new(pattern).unwrap();
        let ranges = found.captures_iter(text).map(|groups| groups.get(1).unwrap().range());
        ranges.filter(is_code).collect::<Vec<_>>().choose(&mut self.random).cloned()
    }

    /// Types key by key, and stops once on the way.
    fn write(&mut self, at: usize, text: &str) {
        let pause = self.random.random_range(0..text.chars().count());
        for (count, (offset, key)) in text.char_indices().enumerate() {
            if count == pause {
                compare(&mut self.editor);
            }
            self.editor.splice(FILE, at + offset..at + offset, &key.to_string());
        }
    }

    fn cut(&mut self, range: Range<usize>) -> String {
        let text = self.editor.text(FILE)[range.clone()].to_owned();
        self.editor.splice(FILE, range, "");
        text
    }

    fn edit(&mut self) -> Option<()> {
        const BEFORE_DECLARATION: &str = r"(?m)^()(?:process|formula|assert|sweep|net|system) ";
        self.declared += 1;
        let k = self.declared;
        match self.random.random_range(0..6) {
            0 => {
                let at = self.pick(BEFORE_DECLARATION)?.start;
                let added = format!("const t{k} = 0.{k}; assert a{k} = P>0.1 [ X<=t{k} true ];\n");
                self.write(at, &added);
            }
            1 => {
                let at = self.pick(BEFORE_DECLARATION)?.start;
                self.write(at, &format!("value V{k}; process Spare{k}(!x) = nil;\n"));
            }
            2 => {
                let number = self.pick(r"(?:rate [^;=]*= |<=)([0-9][0-9.]*)")?;
                self.cut(number.clone());
                let new = format!("0.{}", self.random.random_range(1..100));
                self.write(number.start, &new);
            }
            3 => {
                let token = self.pick(r"(\w+|[^\w\s/])")?;
                let text = self.cut(token.clone());
                self.write(token.start, &text);
            }
            4 => {
                let declaration = self.pick(r"(?m)^((?:process|formula|rate|const) [^;]*;)")?;
                let text = self.cut(declaration);
                compare(&mut self.editor);
                let at = self.pick(BEFORE_DECLARATION)?.start;
                self.editor.splice(FILE, at..at, &format!("{text}\n"));
            }
            // This one is left unfinished, so the later edits are made beside a mistake.
            _ => {
                let at = self.pick(BEFORE_DECLARATION)?.start;
                let begun =
                    [format!("formula half{k} = P=? [ F<=\n"), format!("process Half{k} = (\n")];
                self.editor.splice(FILE, at..at, begun.choose(&mut self.random)?);
            }
        }
        Some(())
    }
}

/// `TYPING_SEED` gives other edits.
fn type_in(example: &str) {
    let seed = std::env::var("TYPING_SEED").map_or(0, |seed| seed.parse().unwrap());
    let random = StdRng::seed_from_u64(seed * 1_000_000 + example.len() as u64);
    let mut typist = Typist { editor: open(example), random, declared: 0 };
    for _ in 0..EDITS {
        compare(&mut typist.editor);
        typist.edit();
    }
    compare(&mut typist.editor);
}

macro_rules! examples {
    ($($name:ident)*) => {$(
        #[test]
        fn $name() {
            type_in(include_str!(concat!("../../examples/", stringify!($name), ".sk")));
        }
    )*};
}

examples!(clients code_on_demand dms failing_queue first leader race replicas virus workshop);
