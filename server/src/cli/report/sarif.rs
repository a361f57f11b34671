//! `--format sarif`: SARIF 2.1.0.

use std::io;
use std::path::{MAIN_SEPARATOR, Path};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};
use stoklaim_frontend::Severity;

use super::findings::{self, Finding, Place};
use super::rules::{self, ANSWER, Rule};
use super::{FileReport, Reporter};

const SCHEMA: &str =
    "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";
const ESCAPED_IN_PATHS: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~');

pub struct Sarif;

impl Reporter for Sarif {
    fn finish(&mut self, reports: &[FileReport]) -> io::Result<()> {
        let rules = rules::all().filter(|rule| rule.name != ANSWER.name);
        let rules = rules.map(|Rule { name, summary, explanation: help, .. }| {
            json!({ "id": name, "shortDescription": { "text": summary }, "help": { "text": help, "markdown": help } })
        });
        let problems =
            reports.iter().flat_map(findings::of).filter(|finding| finding.rule != ANSWER.name);
        let driver = json!({ "name": "stoklaim-lsp", "version": env!("CARGO_PKG_VERSION"), "rules": rules.collect::<Value>() });
        let run = json!({
            "tool": { "driver": driver },
            "invocations": [{ "executionSuccessful": reports.iter().all(|report| report.error.is_none()) }],
            "columnKind": "unicodeCodePoints",
            "newlineSequences": ["\r\n", "\n", "\r"],
            "results": problems.map(result).collect::<Value>(),
        });
        super::json::print(&json!({ "$schema": SCHEMA, "version": "2.1.0", "runs": [run] }))
    }
}

fn result(finding: Finding) -> Value {
    let level = match finding.severity {
        Severity::Error => "error",
        Severity::Warning => "warning",
        Severity::Hint => "note",
    };
    let related =
        finding.related.iter().enumerate().map(
            |(id, (place, text))| json!({ "id": id, "physicalLocation": location(place), "message": message(text) }),
        );
    json!({
        "ruleId": finding.rule,
        "level": level,
        "message": message(&finding.message),
        "locations": [{ "physicalLocation": location(&finding.place) }],
        "relatedLocations": related.collect::<Value>(),
    })
}

/// In a message, single braces would be placeholders and `[text](target)` a link.
fn message(text: &str) -> Value {
    json!({ "text": text.replace('{', "{{").replace('}', "}}").replace("](", "\\](") })
}

fn location(place: &Place) -> Value {
    let path =
        utf8_percent_encode(&place.path.replace(MAIN_SEPARATOR, "/"), ESCAPED_IN_PATHS).to_string();
    let uri = match Path::new(place.path).is_absolute() {
        true => format!("file:///{}", path.trim_start_matches('/')),
        false => path,
    };
    let mut location = json!({ "artifactLocation": { "uri": uri } });
    if let Some(at) = place.region {
        location["region"] = json!({ "startLine": at.line, "startColumn": at.column, "endLine": at.end_line, "endColumn": at.end_column });
    }
    location
}
