//! Definitions, references, highlights and links.

use stoklaim_frontend::Span;
use tower_lsp::lsp_types::{
    DocumentHighlight, DocumentHighlightKind, DocumentLink, GotoDefinitionResponse, Location,
    Position,
};

use crate::lsp::convert::Context;

pub fn definition(cx: &Context, position: Position) -> Option<GotoDefinitionResponse> {
    let locations =
        cx.locator.locations(stoklaim_ide::definition(cx.db, cx.file, cx.text.offset(position)));
    (!locations.is_empty()).then(|| locations.into())
}

pub fn references(cx: &Context, position: Position, include_declaration: bool) -> Vec<Location> {
    cx.locator.locations(stoklaim_ide::references(
        cx.db,
        cx.file,
        cx.text.offset(position),
        include_declaration,
    ))
}

pub fn highlights(cx: &Context, position: Position) -> Vec<DocumentHighlight> {
    let highlights = stoklaim_ide::highlights(cx.db, cx.file, cx.text.offset(position)).into_iter();
    highlights
        .map(|highlight| DocumentHighlight {
            range: cx.range(highlight.range),
            kind: Some(if highlight.is_declaration {
                DocumentHighlightKind::WRITE
            } else {
                DocumentHighlightKind::READ
            }),
        })
        .collect()
}

pub fn links(cx: &Context) -> Vec<DocumentLink> {
    let links = stoklaim_ide::import_links(cx.db, cx.file).into_iter().filter_map(|link| {
        let target =
            cx.locator.location(Span { file: link.target, range: Default::default() })?.uri;
        Some(DocumentLink {
            range: cx.range(link.range),
            target: Some(target),
            tooltip: None,
            data: None,
        })
    });
    links.collect()
}
