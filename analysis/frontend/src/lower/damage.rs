//! What syntax errors make doubtful, so that one mistake gives one error.

use rowan::TextRange;
use rustc_hash::{FxHashMap, FxHashSet};
use stoklaim_syntax::ast::{AstNode, Item};
use stoklaim_syntax::{Parse, SyntaxElement, SyntaxKind};

use crate::project::named_calculus;
use crate::{File, Span};

#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Damage {
    /// The declarations with a syntax error, in order.
    items: FxHashMap<File, Vec<TextRange>>,
    /// The words that the parser skipped, any of which may have been meant to declare a name.
    skipped: FxHashSet<String>,
    /// An `import` or the `calculus` could not be read, so nothing else can be judged.
    is_total: bool,
}

impl Damage {
    pub(super) fn survey(&mut self, file: File, parse: &Parse) {
        if parse.errors().is_empty() {
            return;
        }
        let tree = parse.tree();
        let is_closed = |node: &stoklaim_syntax::SyntaxNode| {
            node.last_token().is_some_and(|it| it.kind() == SyntaxKind::Semicolon)
        };
        let mut items: Vec<_> =
            tree.items().map(|it| (it.syntax().text_range(), is_closed(it.syntax()))).collect();
        items.extend(tree.expr().map(|_| (tree.syntax().text_range(), false)));
        let mut broken: Vec<TextRange> = Vec::new();
        for start in parse.errors().iter().map(|error| error.range.start()) {
            // An unfinished declaration owns the errors up to and at the start of the next.
            let before = items.partition_point(|(range, _)| range.start() < start);
            let earlier = items[..before]
                .last()
                .filter(|(range, is_closed)| start < range.end() || !is_closed);
            broken.extend(
                earlier
                    .or(items.get(before).filter(|(range, _)| range.start() == start))
                    .map(|it| it.0),
            );
        }
        broken.sort_by_key(|range| range.start());
        self.items.insert(file, broken);

        let skipped = tree.syntax().descendants().filter(|node| node.kind() == SyntaxKind::Error);
        let tokens = skipped
            .flat_map(|node| node.descendants_with_tokens())
            .filter_map(SyntaxElement::into_token);
        for token in tokens {
            let word = token.text();
            let names_model = word
                .strip_suffix('"')
                .is_some_and(|path| stoklaim_syntax::is_model_path(path.as_ref()));
            self.is_total |= names_model || ["pklaim", "stoccs"].contains(&word);
            self.skipped.extend(
                (token.kind() == SyntaxKind::Ident).then(|| stoklaim_syntax::name_value(word)),
            );
        }
        self.is_total |= tree.items().any(|item| match item {
            Item::Import(import) => import.path().is_none(),
            Item::Calculus(declaration) => named_calculus(&declaration).is_none(),
            _ => false,
        });
    }

    /// Whether `span` starts in a declaration with a syntax error.
    pub fn covers(&self, span: Span) -> bool {
        self.is_total
            || self.items.get(&span.file).is_some_and(|items| {
                let after = items.partition_point(|item| item.start() <= span.range.start());
                items[..after].last().is_some_and(|item| item.contains_range(span.range))
            })
    }

    pub fn may_declare(&self, name: &str) -> bool {
        self.skipped.contains(name)
    }
}
