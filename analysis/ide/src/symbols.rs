//! The outline of a file, and the search over all files.

use stoklaim_frontend::{Database, File, Meaning, TextRange};
use stoklaim_syntax::ast::{self, AstNode, Item};

use crate::SymbolKind;
use crate::describe::quote;

/// The most results that a search gives.
const MOST_RESULTS: usize = 500;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Symbol {
    pub name: String,
    pub kind: SymbolKind,
    /// The parameters, or else the value of a constant or a rate.
    pub detail: Option<String>,
    pub file: File,
    pub range: TextRange,
    pub name_range: TextRange,
    /// The sites that it introduces.
    pub children: Vec<Symbol>,
}

pub fn document_symbols(db: &Database, file: File) -> Vec<Symbol> {
    let text = db.text(file);
    let is_own_site = |symbol: &&stoklaim_frontend::Symbol| {
        matches!(symbol.meaning, Meaning::Site(_)) && symbol.span.file == file
    };
    let mut sites =
        db.names(file).symbols().map(|(_, symbol)| symbol).filter(is_own_site).peekable();
    let leaf = |name: String, kind, range, name_range| Symbol {
        name,
        kind,
        detail: None,
        file,
        range,
        name_range,
        children: Vec::new(),
    };
    let mut symbols = Vec::new();
    for item in db.parse(file).tree().items() {
        let Some(kind) = kind_of(&item) else { continue };
        let (node, range) = (item.syntax(), item.syntax().text_range());
        let value = node.children().find(|child| {
            ast::ParamList::can_cast(child.kind())
                || (ast::Expr::can_cast(child.kind()) && kind != SymbolKind::Formula)
        });
        let detail = value.map(|value| quote(&text[value.text_range()]));
        let names: Vec<_> = match item {
            Item::Net(_) | Item::System(_) => {
                let name = if matches!(item, Item::Net(_)) { "net" } else { "system" };
                vec![(
                    name.to_owned(),
                    node.first_token().map_or(range, |token| token.text_range()),
                )]
            }
            _ => item
                .names()
                .map(|name| (name.text(), name.syntax().text_range()))
                .filter(|(name, _)| !name.is_empty())
                .collect(),
        };
        let own_sites = std::iter::from_fn(|| sites.next_if(|site| site.item.range == range));
        let mut children: Vec<_> = own_sites
            .map(|site| {
                leaf(site.name.to_string(), SymbolKind::Site, site.span.range, site.span.range)
            })
            .collect();
        // Names that share a declaration must not seem to contain each other.
        let is_alone = names.len() == 1;
        symbols.extend(names.into_iter().map(|(name, name_range)| Symbol {
            detail: detail.clone(),
            children: if is_alone { std::mem::take(&mut children) } else { Vec::new() },
            ..leaf(name, kind, if is_alone { range } else { name_range }, name_range)
        }));
    }
    symbols
}

fn kind_of(item: &Item) -> Option<SymbolKind> {
    Some(match item {
        Item::Calculus(_) | Item::Import(_) => return None,
        Item::Const(_) => SymbolKind::Constant,
        Item::Rate(_) => SymbolKind::Rate,
        Item::Value(_) => SymbolKind::Value,
        Item::Locality(_) => SymbolKind::Locality,
        Item::Channel(_) => SymbolKind::Action,
        Item::Process(_) => SymbolKind::Process,
        Item::Net(_) | Item::System(_) => SymbolKind::Net,
        Item::Formula(_) | Item::Assert(_) | Item::Sweep(_) => SymbolKind::Formula,
    })
}

/// The declarations and sites whose names have the letters of `query` in order, whatever their
/// case. Best first.
pub fn workspace_symbols(db: &Database, query: &str) -> Vec<Symbol> {
    let query = query.to_lowercase();
    let outline = db.files().into_iter().flat_map(|file| document_symbols(db, file));
    let flat = outline
        .flat_map(|mut symbol| std::mem::take(&mut symbol.children).into_iter().chain([symbol]));
    let ranked = flat.filter_map(|symbol| {
        let name = symbol.name.to_lowercase();
        let mut letters = name.chars();
        let rank = (name != query, !name.starts_with(&query), !name.contains(&query));
        query.chars().all(|wanted| letters.any(|letter| letter == wanted)).then_some((rank, symbol))
    });
    let mut found: Vec<_> = ranked.collect();
    found.sort_by_key(|(rank, _)| *rank);
    found.into_iter().take(MOST_RESULTS).map(|(_, symbol)| symbol).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixture::Fixture;

    fn outline(symbols: &[Symbol]) -> String {
        let show = |it: &Symbol| {
            format!(
                "{:?} {} {}[{}]",
                it.kind,
                it.name,
                it.detail.as_deref().unwrap_or(""),
                outline(&it.children)
            )
        };
        symbols.iter().map(show).collect::<Vec<_>>().join(", ")
    }

    #[test]
    fn the_outline_has_every_declaration_and_site() {
        let fixture = Fixture::new(
            "rate a, b = 1 + 1; process A(!n) = (newloc(!x as B), ; net = s :: nil || s :: <1>; assert f = tt;",
        );
        assert_eq!(
            outline(&document_symbols(&fixture.db, fixture.file)),
            "Rate a 1 + 1[], Rate b 1 + 1[], Process A (!n)[Site B []], Net net [Site s []], Formula f []"
        );
    }

    #[test]
    fn the_search_is_fuzzy_and_ranked() {
        let fixture = Fixture::new(
            "//- a.sk\nvalue Observer, Other;\n//- b.pepa\nServer = Stop; Server\n//- c.sk\nnet = superer :: nil;",
        );
        let names: Vec<_> =
            workspace_symbols(&fixture.db, "ser").into_iter().map(|it| it.name).collect();
        assert_eq!(names, ["Server", "Observer", "superer"]);
    }
}
