//! Models with known answers, checked through the binary.
//!
//! A case is a model with an `.expected` file beside it, or with `//! SEVERITY CODE` marks on its
//! lines. The file has the chain's size and then a line for each formula: a verdict, a value or
//! both, with commas between the points of a sweep. A marked diagnostic must start on that line,
//! and no unmarked error may appear. Any other model must be one that a case imports.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde_json::Value;

const TOLERANCE: f64 = 2e-6;
/// The expected values have ten digits.
const ROUNDING: f64 = 1e-9;

macro_rules! folders {
    ($($folder:ident)*) => {
        $(
            #[test]
            fn $folder() {
                check_folder(stringify!($folder));
            }
        )*

        #[test]
        fn every_folder_is_checked() {
            let found: BTreeSet<PathBuf> = entries(&cases_folder()).collect();
            assert_eq!(found, [$(cases_folder().join(stringify!($folder))),*].into());
        }
    };
}

folders!(diagnostics dialects logic numerics papers pepa pklaim questions steps stoccs stoklaim symmetry);

fn cases_folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/conformance/cases")
}

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path())
}

fn check_folder(name: &str) {
    let folder = cases_folder().join(name);
    let all_text: String = entries(&folder).map(|path| fs::read_to_string(path).unwrap()).collect();
    let mut cases = 0;
    let mut faults = Vec::new();
    for path in entries(&folder) {
        let expected = fs::read_to_string(path.with_extension("expected")).unwrap_or_default();
        let marks = marks(&fs::read_to_string(&path).unwrap());
        let found = if path.extension().unwrap() == "expected" {
            let has_model = ["sk", "pepa"].iter().any(|it| path.with_extension(it).exists());
            Vec::from_iter((!has_model).then(|| "it has no model".to_owned()))
        } else if expected.is_empty() && marks.is_empty() {
            let import = format!("import \"{}\"", path.file_name().unwrap().display());
            Vec::from_iter((!all_text.contains(&import)).then(|| "nothing checks it".to_owned()))
        } else {
            cases += 1;
            check(&path, &expected, &marks)
        };
        faults.extend(found.iter().map(|fault| format!("{}: {fault}", path.display())));
    }
    assert!(cases > 0 && faults.is_empty(), "{cases} cases:\n{}", faults.join("\n"));
}

/// Line, severity and code.
type Mark = (u64, String, String);

fn marks(text: &str) -> BTreeSet<Mark> {
    let on_line = |(number, line): (u64, &str)| -> Vec<Mark> {
        let mark = |rest: &str| {
            let mut words = rest.split_whitespace().map(str::to_owned);
            (number, words.next().unwrap(), words.next().unwrap())
        };
        line.split("//! ").skip(1).map(mark).collect()
    };
    (1..).zip(text.lines()).flat_map(on_line).collect()
}

fn check(path: &Path, expected: &str, marks: &BTreeSet<Mark>) -> Vec<String> {
    let mut command = assert_cmd::Command::new(env!("CARGO_BIN_EXE_stoklaim-lsp"));
    let output = command
        .args(["--check", "--format", "json"])
        .arg(path)
        .timeout(Duration::from_secs(60))
        .output()
        .unwrap();
    let Ok(document) = serde_json::from_slice::<Value>(&output.stdout) else {
        return vec![format!("{output:?}")];
    };
    let report = &document["files"][0];

    let text = |value: &Value| value.as_str().unwrap().to_owned();
    let diagnostics = report["diagnostics"].as_array().unwrap().iter();
    let found: BTreeSet<Mark> = diagnostics
        .map(|it| (it["line"].as_u64().unwrap(), text(&it["severity"]), text(&it["code"])))
        .collect();
    let mut faults: Vec<String> =
        marks.difference(&found).map(|mark| format!("missing {mark:?}")).collect();
    faults.extend(
        found
            .difference(marks)
            .filter(|mark| mark.1 == "error")
            .map(|mark| format!("unexpected {mark:?}")),
    );
    if marks.iter().any(|mark| mark.1 == "error") && output.status.code() != Some(1) {
        faults.push(format!("{}, expected 1", output.status));
    }
    let lines = expected
        .lines()
        .filter_map(|line| Some(format!("{line}: {}", check_line(line, report).err()?)));
    faults.into_iter().chain(lines).collect()
}

fn check_line(line: &str, report: &Value) -> Result<(), String> {
    let (name, wanted) = line.split_once(' ').unwrap();
    if name == "states" {
        let size = format!(
            "states {} transitions {}",
            report["model"]["states"], report["model"]["transitions"]
        );
        return if size == line { Ok(()) } else { Err(size) };
    }
    let result = report["results"]
        .as_array()
        .unwrap()
        .iter()
        .find(|it| it["name"] == name)
        .ok_or("no result")?;
    let points = result["points"].as_array().map_or(std::slice::from_ref(result), Vec::as_slice);
    if points.len() != wanted.split(", ").count() {
        return Err(format!("{} points", points.len()));
    }
    let wrong = wanted
        .split(", ")
        .zip(points)
        .find(|(words, point)| !words.split(' ').all(|word| agrees(word, point)));
    wrong.map_or(Ok(()), |(_, point)| Err(point.to_string()))
}

fn agrees(word: &str, point: &Value) -> bool {
    let Ok(right) = word.parse::<f64>() else {
        let verdict = point["verdict"]
            .as_bool()
            .map_or("undecided".to_owned(), |verdict| verdict.to_string());
        return word.split('|').any(|allowed| allowed == verdict);
    };
    let number = |key: &str| {
        if point[key] == "inf" { f64::INFINITY } else { point[key].as_f64().unwrap_or(f64::NAN) }
    };
    let [value, lower, upper] = ["value", "lower", "upper"].map(number);
    let slack = if right.is_finite() { ROUNDING * right.abs() } else { 0.0 };
    is_close(value, right, TOLERANCE)
        && (lower - slack..=upper + slack).contains(&right)
        && is_close(lower, upper, 2.0 * TOLERANCE)
}

fn is_close(a: f64, b: f64, tolerance: f64) -> bool {
    a == b || ((a - b).is_finite() && (a - b).abs() <= tolerance * a.abs().max(b.abs()))
}

#[test]
fn the_runner_refuses_a_wrong_value_and_bounds_that_miss_or_are_wide() {
    let point = |value: f64, lower: f64, upper: f64| serde_json::json!({ "value": value, "lower": lower, "upper": upper });
    assert!(agrees("0.5", &point(0.5, 0.4999999, 0.5000001)));
    assert!(!agrees("0.5", &point(0.50001, 0.4999999, 0.5000001)));
    assert!(!agrees("0.5", &point(0.5, 0.5000001, 0.5000002)));
    assert!(!agrees("0.5", &point(0.5, 0.49, 0.51)));
    assert!(!agrees("inf", &point(1e300, 1e300, 1e300)) && !agrees("true", &point(0.5, 0.5, 0.5)));
}
