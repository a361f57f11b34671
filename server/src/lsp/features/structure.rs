//! Symbols, folding and selection ranges.

use stoklaim_frontend::Span;
use stoklaim_ide::{FoldKind, Symbol, SymbolKind};
use stoklaim_syntax::TextRange;
use tower_lsp::lsp_types::{
    self as lsp, DocumentSymbol, DocumentSymbolResponse, FoldingRange, FoldingRangeKind, Location,
    Position, SelectionRange, SymbolInformation,
};

use crate::lsp::convert::{Context, Locator};
use crate::lsp::session::Session;

/// Each range nests in the JSON, and parsers commonly stop at a depth of 128.
const MAX_SELECTION_DEPTH: usize = 64;

pub fn document_symbols(cx: &Context) -> DocumentSymbolResponse {
    let symbols = stoklaim_ide::document_symbols(cx.db, cx.file);
    if cx.session.abilities.symbol_trees {
        return DocumentSymbolResponse::Nested(
            symbols.into_iter().map(|symbol| document_symbol(cx, symbol)).collect(),
        );
    }
    let mut flat = Vec::new();
    flatten(cx, symbols, None, &mut flat);
    DocumentSymbolResponse::Flat(flat)
}

fn flatten(
    cx: &Context,
    symbols: Vec<Symbol>,
    container: Option<&str>,
    flat: &mut Vec<SymbolInformation>,
) {
    for mut symbol in symbols {
        let children = std::mem::take(&mut symbol.children);
        let location = Location::new(cx.document.uri.clone(), cx.range(symbol.range));
        flat.push(information(&symbol, location, container));
        flatten(cx, children, Some(&symbol.name), flat);
    }
}

#[expect(deprecated, reason = "the field `deprecated` has to be given")]
fn information(symbol: &Symbol, location: Location, container: Option<&str>) -> SymbolInformation {
    SymbolInformation {
        location,
        name: symbol.name.clone(),
        kind: symbol_kind(symbol.kind),
        tags: None,
        deprecated: None,
        container_name: container.map(String::from),
    }
}

#[expect(deprecated, reason = "the field `deprecated` has to be given")]
fn document_symbol(cx: &Context, symbol: Symbol) -> DocumentSymbol {
    DocumentSymbol {
        name: symbol.name,
        detail: symbol.detail,
        kind: symbol_kind(symbol.kind),
        tags: None,
        deprecated: None,
        range: cx.range(symbol.range),
        selection_range: cx.range(symbol.name_range),
        children: Some(
            symbol.children.into_iter().map(|child| document_symbol(cx, child)).collect(),
        ),
    }
}

pub fn workspace_symbols(session: &Session, query: &str) -> Vec<SymbolInformation> {
    let locator = Locator::new(session, None);
    let placed = |symbol: &Symbol| {
        let location = locator.location(Span::new(symbol.file, symbol.name_range))?;
        Some(information(symbol, location, None))
    };
    stoklaim_ide::workspace_symbols(&session.db, query).iter().filter_map(placed).collect()
}

fn symbol_kind(kind: SymbolKind) -> lsp::SymbolKind {
    match kind {
        SymbolKind::Constant => lsp::SymbolKind::CONSTANT,
        SymbolKind::Rate => lsp::SymbolKind::NUMBER,
        SymbolKind::Value => lsp::SymbolKind::ENUM_MEMBER,
        SymbolKind::Locality => lsp::SymbolKind::INTERFACE,
        SymbolKind::Site => lsp::SymbolKind::NAMESPACE,
        SymbolKind::Action => lsp::SymbolKind::EVENT,
        SymbolKind::Process | SymbolKind::Function => lsp::SymbolKind::FUNCTION,
        SymbolKind::Formula => lsp::SymbolKind::PROPERTY,
        SymbolKind::Net => lsp::SymbolKind::MODULE,
        SymbolKind::Parameter | SymbolKind::Binder => lsp::SymbolKind::VARIABLE,
    }
}

pub fn folding_ranges(cx: &Context) -> Vec<FoldingRange> {
    let folds = stoklaim_ide::folding_ranges(cx.db, cx.file).into_iter().map(|fold| {
        let lsp::Range { start, end } = cx.range(fold.range);
        let kind = match fold.kind {
            FoldKind::Comment => Some(FoldingRangeKind::Comment),
            FoldKind::Imports => Some(FoldingRangeKind::Imports),
            FoldKind::Code => None,
        };
        FoldingRange { start_line: start.line, end_line: end.line, kind, ..Default::default() }
    });
    folds.filter(|fold| fold.start_line < fold.end_line).collect()
}

pub fn selection_range(cx: &Context, position: Position) -> SelectionRange {
    let offset = cx.text.offset(position);
    let ranges = stoklaim_ide::selection_ranges(cx.db, cx.file, offset)
        .into_iter()
        .take(MAX_SELECTION_DEPTH);
    let nest = |parent: Option<SelectionRange>, range| SelectionRange {
        range: cx.range(range),
        parent: parent.map(Box::new),
    };
    let innermost = ranges.rev().fold(None, |parent, range| Some(nest(parent, range)));
    innermost.unwrap_or_else(|| nest(None, TextRange::empty(offset)))
}
