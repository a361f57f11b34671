//! The ranking of the rates: in a formula's hover, and beside each rate's declaration.

use stoklaim_ide::escape_markdown;
use stoklaim_syntax::ast::{self, AstNode};
use stoklaim_syntax::{TextRange, TextSize};

use crate::lsp::checks::Results;
use crate::lsp::convert::Context;
use crate::lsp::document::Document;
use crate::present;

/// A hover lists no more rates than this. The view has them all.
const MOST_LISTED: usize = 8;

/// A hint, and what it means.
pub struct Figure {
    pub offset: TextSize,
    pub label: String,
    pub tooltip: String,
}

/// In Markdown, if it has been asked for and still holds.
pub fn ranking(results: &Results, formula: &str) -> Option<String> {
    let all = results.sensitivities(formula).filter(|all| !all.is_empty())?;
    let table = present::sensitivity_table(String::new(), &all[..all.len().min(MOST_LISTED)]);
    let line = |cells: &Vec<String>| {
        format!("- {}", escape_markdown(&format!("{}: {}  {}", cells[0], cells[1], cells[2])))
    };
    let lines: Vec<String> = table.rows.iter().map(line).collect();
    Some(format!("A rise of 1% in each rate changes it by:\n\n{}", lines.join("\n")))
}

/// Those for the rates that this file declares. The formula may be in a file that imports it.
pub fn figures(cx: &Context, range: TextRange) -> Vec<Figure> {
    let documents = cx.session.documents.values();
    let figures = documents.filter_map(|document| figures_from(cx, document)).flatten();
    figures.filter(|figure| range.contains_inclusive(figure.offset)).collect()
}

fn figures_from(cx: &Context, document: &Document) -> Option<Vec<Figure>> {
    let results = &document.checks.results;
    let formula = results.ranked.as_ref()?;
    let (model, sources) = (results.model.as_ref()?, &document.analysis.as_ref()?.sources);
    let root = cx.db.parse(cx.file).syntax();
    let all = results.sensitivities(formula)?;
    let figures = (1..).zip(all).filter_map(|(rank, it)| {
        let span = sources.name(model.declared(&it.name)?).filter(|span| span.file == cx.file)?;
        let item = ast::Item::cast(root.child_or_token_at_range(span.range)?.into_node()?)?;
        let (effect, bounds) = (present::effect(&it.change), present::bounds(&it.change.quantity?));
        let cause = if item.names().count() > 1 { format!("{} ", it.name) } else { String::new() };
        Some(Figure {
            offset: item.syntax().text_range().end(),
            label: format!("{cause}+1% → {formula} {effect}"),
            tooltip: format!(
                "A rise of 1% in {} changes {formula} by {bounds} per cent. That is number {rank} \
                 of {} in size.",
                it.name,
                all.len()
            ),
        })
    });
    Some(figures.collect())
}
