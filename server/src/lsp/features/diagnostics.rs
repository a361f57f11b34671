//! The mistakes that the analysis finds, and those that show only when the model runs.

use std::collections::HashSet;

use stoklaim_checker::Fault;
use stoklaim_frontend::{Code, Diagnostic, Severity, SourceMap};
use tower_lsp::lsp_types::{self as lsp, DiagnosticSeverity, DiagnosticTag, NumberOrString};

use crate::lsp::checks::{Product, Record, Task};
use crate::lsp::convert::Context;
use crate::present;

pub fn all(cx: &Context) -> Vec<lsp::Diagnostic> {
    let Some(analysis) = &cx.document.analysis else { return Vec::new() };
    // Nobody knows where the imports of a side of a diff are. Without them only its syntax can be
    // judged.
    let is_adrift = cx.document.is_copy() && !cx.document.is_second_view;
    if is_adrift && analysis.files.iter().any(|&file| cx.db.read_error(file).is_some()) {
        let syntax = cx.db.parse(cx.file).errors();
        let is_syntax = |it: &&Diagnostic| syntax.iter().any(|error| error.range == it.span.range);
        return analysis.diagnostics.iter().filter(is_syntax).map(|it| convert(cx, it)).collect();
    }
    let mut found = faults(cx, &analysis.sources);
    found.extend(coverage(cx, &analysis.sources));
    found.extend(failed_asserts(cx).into_iter().map(|(_, diagnostic)| diagnostic));
    let mut seen = HashSet::new();
    found.retain(|diagnostic| seen.insert((diagnostic.code, diagnostic.span.range)));
    let from_text =
        analysis.diagnostics.iter().filter(|diagnostic| !present::is_confirmed(diagnostic, &found));
    from_text.chain(&found).map(|diagnostic| convert(cx, diagnostic)).collect()
}

fn faults(cx: &Context, sources: &SourceMap) -> Vec<Diagnostic> {
    let results = &cx.document.checks.results;
    // A formula that singles out sites may have too large a chain, though the net's is complete.
    let is_whole = results.survey().is_some_and(|it| it.is_complete() && it.reduction.is_none());
    let may_be_whole = is_whole || cx.document.checks.is_going_on();
    let mut diagnostics = Vec::new();
    for (_, record) in results.all_current() {
        for fault in record.product.faults() {
            let Some(origin) = results.relocate(record, fault.origin) else { continue };
            let diagnostic = present::fault(&Fault { origin, ..fault.clone() }, sources);
            let is_premature = diagnostic.code == Code::StateExplosion && may_be_whole;
            if !is_premature
                && !diagnostics.iter().any(|known| present::repeats(&diagnostic, known))
            {
                diagnostics.push(diagnostic);
            }
        }
    }
    diagnostics
}

/// Each assert whose current result is false, with its error.
pub fn failed_asserts<'a>(cx: &Context<'a>) -> Vec<(&'a Task, Diagnostic)> {
    let results = &cx.document.checks.results;
    let Some((model, analysis)) = results.model.as_ref().zip(cx.document.analysis.as_ref()) else {
        return Vec::new();
    };
    let failure = |(task, record): (&'a Task, &Record)| {
        if !record.is_false() || !model.is_assert(task) {
            return None;
        }
        let name = analysis.sources.name(model.owner(task)?)?;
        let answer = present::answer(record.product.single_answer()?, record.product.assurance());
        let message = match answer.trim_start_matches("✗ ") {
            "false" => format!("the assert `{task}` fails"),
            comparison => format!("the assert `{task}` fails: {comparison}"),
        };
        Some((task, analysis.sources.diagnostic(Code::FailedAssert, name, message)))
    };
    results.all_current().filter_map(failure).collect()
}

fn coverage(cx: &Context, sources: &SourceMap) -> Vec<Diagnostic> {
    let results = &cx.document.checks.results;
    let record = results.current(&Task::Coverage).filter(|_| cx.session.settings.coverage);
    let Some(record) = record else { return Vec::new() };
    let Product::Coverage(Some(coverage)) = &*record.product else { return Vec::new() };
    // What this net leaves unused in a library may well serve another.
    let own_spans = coverage
        .never_fires
        .iter()
        .filter_map(|&origin| Some(sources.span(results.relocate(record, origin)?)))
        .filter(|span| span.file == cx.file);
    let faded = own_spans
        .map(|span| sources.diagnostic(Code::NeverFires, span, "this action never fires".into()));
    let stuck = coverage.stuck.iter().filter_map(|(origin, trace)| {
        let fault = Fault {
            code: Code::Stuck.name(),
            message:
                "the net can reach a state where nothing moves, and this action waits for ever"
                    .into(),
            origin: results.relocate(record, *origin)?,
            trace: Some(trace.clone()),
        };
        Some(present::fault(&fault, sources))
    });
    faded.chain(stuck).collect()
}

pub fn convert(cx: &Context, diagnostic: &Diagnostic) -> lsp::Diagnostic {
    let related = diagnostic.related.iter().filter_map(|related| {
        let location = cx.locator.location(related.span)?;
        Some(lsp::DiagnosticRelatedInformation { location, message: related.message.clone() })
    });
    let message = diagnostic.message.trim_end();
    lsp::Diagnostic {
        range: cx.range(diagnostic.span.range),
        severity: Some(match diagnostic.severity {
            Severity::Error => DiagnosticSeverity::ERROR,
            Severity::Warning => DiagnosticSeverity::WARNING,
            Severity::Hint => DiagnosticSeverity::HINT,
        }),
        code: Some(NumberOrString::String(diagnostic.code.name().into())),
        source: Some("stoklaim".into()),
        message: diagnostic
            .help
            .as_ref()
            .map_or_else(|| message.to_owned(), |help| format!("{message}\nhelp: {help}")),
        related_information: (!diagnostic.related.is_empty()).then(|| related.collect()),
        tags: diagnostic.code.fades().then(|| vec![DiagnosticTag::UNNECESSARY]),
        ..Default::default()
    }
}
