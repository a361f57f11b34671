//! Diagnostics with their source lines.

use std::io::{self, Write};

use codespan_reporting::diagnostic::{self as codespan, Label};
use codespan_reporting::term::{self, Config, DisplayStyle};
use stoklaim_frontend::{Diagnostic, Severity};

use crate::cli::output::Stream;
use crate::cli::sources::{Sources, spans};
use crate::present::printable;

/// A longer line is not quoted.
const MAX_LINE_LENGTH: usize = 400;

pub fn show_diagnostics(
    out: &mut Stream,
    sources: &Sources,
    diagnostics: &[Diagnostic],
) -> io::Result<()> {
    for diagnostic in diagnostics {
        let severity = match diagnostic.severity {
            Severity::Error => codespan::Severity::Error,
            Severity::Warning => codespan::Severity::Warning,
            Severity::Hint => codespan::Severity::Note,
        };
        let (headline, detail) =
            diagnostic.message.split_once('\n').unwrap_or((&diagnostic.message, ""));
        let related = diagnostic.related.iter().map(|related| {
            let headline = related.message.lines().next().unwrap_or_default();
            Label::secondary(related.span.file, related.span.range)
                .with_message(printable(headline))
        });
        let detail = detail.lines().map(printable).reduce(|above, line| above + "\n" + &line);
        let help = diagnostic.help.as_ref().map(|help| format!("help: {}", printable(help)));
        let shown = codespan::Diagnostic::new(severity)
            .with_code(diagnostic.code.name())
            .with_message(printable(headline))
            .with_label(Label::primary(diagnostic.span.file, diagnostic.span.range))
            .with_labels_iter(related)
            .with_notes_iter(detail.into_iter().chain(help));
        let is_wide = spans(diagnostic).any(|span| sources.line_length(span) > MAX_LINE_LENGTH);
        let display_style = if is_wide { DisplayStyle::Medium } else { DisplayStyle::Rich };
        let config = Config { display_style, ..Config::default() };
        term::emit_to_write_style(out, &config, sources, &shown).map_err(io::Error::other)?;
    }
    out.flush()
}
