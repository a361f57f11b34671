//! Checks a model, and the results that are claimed for it.

use std::fs;
use std::path::Path;

use regex::Regex;
use serde_json::Value;

use crate::page::Block;

/// One file's entry in the JSON report.
pub struct Report(Value);

impl Report {
    pub fn of(folder: &Path, file: &str, options: &[&str]) -> Self {
        let output = crate::binary(folder)
            .args(["--check", file, "--format", "json"])
            .args(options)
            .output()
            .unwrap();
        let mut report: Value =
            serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{output:?}"));
        Self(report["files"][0].take())
    }

    pub fn diagnostics(&self) -> &[Value] {
        self.0["diagnostics"].as_array().unwrap()
    }

    /// `claim` has a number or a truth value for each point of the formula. A number may be rounded
    /// to six digits.
    pub fn confirm(&self, name: &str, claim: &str) -> Result<(), String> {
        let results = self.0["results"].as_array().unwrap();
        let result = results
            .iter()
            .find(|result| result["name"] == name)
            .ok_or(format!("{name} has no result"))?;
        let points =
            result["points"].as_array().map_or(std::slice::from_ref(result), Vec::as_slice);
        let agrees = |(point, claim): (&Value, &str)| match (
            claim.parse::<f64>(),
            point["value"].as_f64(),
        ) {
            (Ok(claimed), Some(value)) => {
                claimed.is_finite() && (claimed - value).abs() <= 6e-6 * value.abs()
            }
            _ => {
                point["value"] == claim
                    || claim.parse::<bool>().is_ok_and(|claimed| point["verdict"] == claimed)
            }
        };
        let claims: Vec<_> = claim.split(", ").collect();
        if claims.len() == points.len() && points.iter().zip(claims).all(agrees) {
            Ok(())
        } else {
            Err(format!("{name} is said to be {claim}, but is {result}"))
        }
    }
}

pub fn check_block(block: &Block, folder: &Path) -> Result<(), String> {
    let unnamed = if block.language() == "pepa" { "example.pepa" } else { "example.sk" };
    let file = block.option("file").or(block.option("append")).unwrap_or(unnamed);
    let earlier = block.option("append").map(|name| fs::read_to_string(folder.join(name)).unwrap());
    fs::write(folder.join(file), earlier.unwrap_or_default() + &block.text).unwrap();

    let claim = Regex::new(r"(?m)^(?:formula|assert|sweep) (\w+) =[^;]*; +// = (.*)$").unwrap();
    let claims: Vec<_> = claim.captures_iter(&block.text).map(|found| found.extract().1).collect();
    if claims.len() != block.text.matches("// = ").count() {
        return Err("a `// = ` stands after something that is no formula".into());
    }
    // Some mistakes show only when the model runs; the limit is for those of infinite models.
    let options: &[&str] = match block.option("expect") {
        Some(_) => &["--max-states", "10000"],
        None if claims.is_empty() => &["--no-formulas"],
        None => &[],
    };
    let report = Report::of(folder, file, options);
    let diagnostics = report.diagnostics();
    let expected = block.option("expect");
    if !expected.map_or(diagnostics.is_empty(), |code| {
        diagnostics.iter().any(|found| found["code"] == code)
    }) {
        return Err(format!(
            "expected {}, found {}",
            expected.unwrap_or("no diagnostic"),
            Value::from(diagnostics)
        ));
    }
    claims.into_iter().try_for_each(|[name, claim]| report.confirm(name, claim))
}
