//! `--format json`.

use std::io::{self, Write};

use serde::Serialize;
use serde_json::{Map, Value, json};
use stoklaim_checker::{
    Answer, Answers, Coordinate, Deadlock, Point, Reduction, Sensitivity, Trace, TraceStep, Witness,
};
use stoklaim_frontend::Diagnostic;

use super::{Checked, FileReport, Reporter};
use crate::cli::output;
use crate::cli::sources::Sources;
use crate::present::{Assurance, Survey, known_value, measure_groups};

pub struct Json;

impl Reporter for Json {
    fn finish(&mut self, reports: &[FileReport]) -> io::Result<()> {
        print(&json!({ "version": 1, "files": reports.iter().map(file).collect::<Value>() }))
    }
}

pub fn print(document: &Value) -> io::Result<()> {
    let mut out = output::stdout();
    writeln!(out, "{document:#}")?;
    out.flush()
}

/// The fields of two objects in one.
fn merged(mut first: Value, second: impl Serialize) -> Value {
    if let (Value::Object(fields), Value::Object(more)) = (&mut first, json!(second)) {
        fields.extend(more);
    }
    first
}

fn file(report: &FileReport) -> Value {
    let model = report.survey.as_ref().and_then(|Survey { chain, .. }| {
        Some(json!({ "states": chain.states, "transitions": chain.transitions?, "seconds": chain.elapsed.as_secs_f64() }))
    });
    let mut file = json!({
        "path": report.path,
        "error": report.error,
        "diagnostics": report.diagnostics.iter().map(|it| diagnostic(it, &report.sources)).collect::<Value>(),
        "model": model,
        "results": report.results.iter().map(result).collect::<Value>(),
    });
    if let Some(reduced) = reduced(report) {
        file["reduced"] = reduced;
    }
    if let Some(measures) = &report.measures {
        file["measures"] = json!({ "error": report.measures_shortfall() });
        for (measure, rows) in measures.iter().flat_map(|it| measure_groups(&it.measures)) {
            let rows = rows.iter().map(|(name, row)| {
                merged(json!({ "name": name }), answer(row, Assurance::OF_MEASURES))
            });
            file["measures"][format!("{measure}s")] = rows.collect();
        }
        if let Ok(long_run) = measures {
            file["measures"]["deadlock"] = long_run.deadlock.as_ref().map(deadlock).into();
        }
    }
    file
}

/// The smallest chain that stood for the whole.
fn reduced(report: &FileReport) -> Option<Value> {
    let folded = report.survey.as_ref().and_then(|survey| survey.reduction.as_ref());
    let Reduction { states, transitions, elapsed, .. } = report.quotient.as_ref().or(folded)?;
    Some(json!({
        "states": states,
        "transitions": (*transitions)?,
        "seconds": elapsed.as_secs_f64(),
        "interchangeable": folded.map_or(&[][..], |folded| &folded.groups),
    }))
}

fn diagnostic(diagnostic: &Diagnostic, sources: &Sources) -> Value {
    let Diagnostic { code, severity, span, message, related, help, .. } = diagnostic;
    let related = related.iter().map(|related| {
        merged(
            json!({ "message": related.message, "path": sources.path(related.span.file) }),
            sources.region(related.span),
        )
    });
    let head = json!({ "code": code.name(), "severity": severity.name(), "message": message });
    let mut tail = json!({ "help": help, "related": related.collect::<Value>() });
    if sources.is_argument(span.file) {
        tail["argument"] = sources.path(span.file).into();
    }
    merged(merged(head, sources.region(*span)), tail)
}

fn result(result: &Checked) -> Value {
    let answers = match &result.outcome.answers {
        Answers::One(one) => answer(one, result.assurance()),
        Answers::Sweep { variables, points } => {
            let points = points.iter().map(|it| point(variables, it, result.assurance()));
            json!({ "points": points.collect::<Value>(), "error": result.shortfall() })
        }
    };
    let mut fields = merged(json!({ "name": result.name, "kind": result.kind }), answers);
    fields["method"] = result.outcome.method.as_str().into();
    fields["seconds"] = result.outcome.elapsed.as_secs_f64().into();
    if let Some(found) = &result.witness {
        fields["witness"] = witness(found);
    }
    match &result.sensitivities {
        Some(Ok(all)) => fields["sensitivities"] = all.iter().map(sensitivity).collect(),
        Some(Err(refusal)) => fields["sensitivity_error"] = refusal.message.as_str().into(),
        None => {}
    }
    fields
}

fn point(variables: &[String], point: &Point, assurance: Assurance) -> Value {
    let values = point.at.iter().map(|coordinate| match coordinate {
        Coordinate::Number(value) => number(*value),
        Coordinate::Text(text) => text.as_str().into(),
    });
    merged(
        json!({ "at": variables.iter().cloned().zip(values).collect::<Map<_, _>>() }),
        answer(&point.answer, assurance),
    )
}

fn answer(answer: &Answer, assurance: Assurance) -> Value {
    let mut fields = json!({
        "verdict": answer.verdict,
        "value": known_value(answer).map(number),
        "lower": answer.quantity.map(|quantity| number(quantity.lower)),
        "upper": answer.quantity.map(|quantity| number(quantity.upper)),
        "error": answer.error,
    });
    if let Some(confidence) = answer.confidence {
        fields["confidence"] = confidence.into();
        fields["approximate"] = assurance.is_approximate(answer).into();
    }
    fields
}

fn sensitivity(Sensitivity { name, change, .. }: &Sensitivity) -> Value {
    json!({
        "name": name,
        "value": known_value(change).map(number),
        "lower": change.quantity.map(|quantity| number(quantity.lower)),
        "upper": change.quantity.map(|quantity| number(quantity.upper)),
        "error": change.error,
    })
}

fn deadlock(deadlock: &Deadlock) -> Value {
    json!({
        "probability": answer(&deadlock.probability, Assurance::OF_MEASURES),
        "stuck": answer(&deadlock.stuck, Assurance::OF_MEASURES),
        "run": deadlock.trace.as_ref().map(run),
    })
}

fn witness(witness: &Witness) -> Value {
    let head = json!({ "summary": witness.summary, "probability": witness.probability });
    merged(head, run(&witness.trace))
}

fn run(trace: &Trace) -> Value {
    let step = |TraceStep { action, state, .. }: &TraceStep| json!({ "action": action.text, "rate": action.rate, "state": state.to_string() });
    let steps: Value = trace.steps.iter().map(step).collect();
    json!({ "initial": trace.initial.to_string(), "steps": steps })
}

fn number(value: f64) -> Value {
    match value {
        _ if value.is_infinite() => value.to_string().into(),
        _ if value.fract() == 0.0 && value.abs() < 1e15 => (value as i64).into(),
        _ => value.into(),
    }
}
