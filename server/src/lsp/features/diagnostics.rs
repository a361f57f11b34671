//! The mistakes that the analysis finds, and those that show only when the model runs.

use std::collections::HashSet;

use stoklaim_checker::Fault;
use stoklaim_frontend::{Code, Diagnostic, Severity, SourceMap};
use tower_lsp::lsp_types::{self as lsp, DiagnosticSeverity, DiagnosticTag, NumberOrString};

use crate::lsp::checks::{Product, Task};
use crate::lsp::convert::Context;
use crate::present;

pub fn all(cx: &Context) -> Vec<lsp::Diagnostic> {
    let Some(analysis) = &cx.document.analysis else { return Vec::new() };
    let mut found = faults(cx, &analysis.sources);
    found.extend(coverage(cx, &analysis.sources));
    // Every formula meets the same fault.
    let mut seen = HashSet::new();
    found.retain(|diagnostic| seen.insert((diagnostic.code, diagnostic.span.range)));
    let from_text =
        analysis.diagnostics.iter().filter(|diagnostic| !present::is_confirmed(diagnostic, &found));
    from_text.chain(&found).map(|diagnostic| convert(cx, diagnostic)).collect()
}

fn faults(cx: &Context, sources: &SourceMap) -> Vec<Diagnostic> {
    let results = &cx.document.checks.results;
    let mut diagnostics = Vec::new();
    for record in results.all_current() {
        for fault in record.product.faults() {
            let Some(origin) = results.relocate(record, fault.origin) else { continue };
            let diagnostic = present::fault(&Fault { origin, ..fault.clone() }, sources);
            if diagnostic.code != Code::StateExplosion || !results.has_whole_chain() {
                diagnostics.push(diagnostic);
            }
        }
    }
    diagnostics
}

fn coverage(cx: &Context, sources: &SourceMap) -> Vec<Diagnostic> {
    let record = cx
        .document
        .checks
        .results
        .current(&Task::Coverage)
        .filter(|_| cx.session.settings.coverage);
    let Some(Product::Coverage(Some(coverage))) = record.map(|record| &*record.product) else {
        return Vec::new();
    };
    // What this net leaves unused in a library may well serve another.
    let own_spans = coverage
        .never_fires
        .iter()
        .map(|&origin| sources.span(origin))
        .filter(|span| span.file == cx.file);
    let faded = own_spans
        .map(|span| sources.diagnostic(Code::NeverFires, span, "this action never fires".into()));
    let stuck = coverage.stuck.iter().map(|(origin, trace)| {
        let message =
            "the net can reach a state where nothing moves, and this action waits for ever".into();
        present::fault(
            &Fault {
                code: Code::Stuck.name(),
                message,
                origin: *origin,
                trace: Some(trace.clone()),
            },
            sources,
        )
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
