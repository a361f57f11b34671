//! What syntax errors make doubtful, so that one mistake gives one error.

use rowan::{GreenNodeData, Language as _, NodeOrToken, TextRange, TextSize};
use rustc_hash::FxHashSet;
use stoklaim_model::Calculus;
use stoklaim_syntax::ast::{AstNode, Item};
use stoklaim_syntax::{SyntaxKind, SyntaxNode, Tree};

use crate::File;
use crate::database::Db;
use crate::green::{green_root, items, kind_of, top_level};
use crate::project::{named_calculus, parse};

/// Those that may start a declaration after another.
const KEYWORDS: [&str; 13] = [
    "assert", "channel", "const", "formula", "import", "locality", "net", "process", "rate",
    "shared", "sweep", "system", "value",
];

/// The damage to one file.
#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Damage {
    /// The declarations with a syntax error, in order.
    items: Vec<TextRange>,
    /// The declarations that a stray `;` may have cut off from the text after them, in order.
    cut_short: Vec<TextRange>,
    /// The words that the parser skipped, any of which may have been meant to declare a name.
    skipped: FxHashSet<String>,
    /// An `import` could not be read, so any name may be missing.
    pub hides_import: bool,
    /// The `calculus` could not be read, so nothing else can be judged.
    pub hides_calculus: bool,
    /// Some of the damaged text may have been meant as the net.
    pub hides_net: bool,
}

#[salsa::tracked]
pub(crate) fn damage(db: &dyn Db, file: File, calculus: Calculus) -> Damage {
    let parse = parse(db, file, calculus);
    let mut damage = Damage::default();
    if parse.errors().is_empty() {
        return damage;
    }
    let root = green_root(parse);
    if file.is_argument(db) {
        damage.items.push(parse.syntax().text_range());
        damage.survey_skipped(&root);
        return damage;
    }
    let items: Vec<_> = items(&root).collect();
    for start in parse.errors().iter().map(|error| error.range.start()) {
        // An unfinished declaration owns the errors up to and at the start of the next.
        let before = items.partition_point(|(_, range)| range.start() < start);
        let earlier =
            items[..before].last().filter(|(item, range)| start < range.end() || !is_closed(item));
        let starting_here = items.get(before).filter(|(_, range)| range.start() == start);
        damage.items.extend(earlier.or(starting_here).map(|(_, range)| *range));
    }
    damage.items.sort_by_key(|range| range.start());
    damage.items.dedup();
    let text = file.text(db);
    let mut last_item = None;
    for (node, range) in top_level(&root) {
        let is_item = Item::can_cast(kind_of(node));
        if !is_item || damage.covers(range) {
            damage.survey_skipped(node);
            damage.survey_header(node);
            damage.hides_net |= mentions_net(&text[range]);
        }
        let before = std::mem::replace(&mut last_item, is_item.then_some(range));
        damage.cut_short.extend(before.filter(|&item| !is_item && may_continue(text, item, range)));
    }
    // The system equation has no keyword, so any mistake near the end may take it in.
    damage.hides_net |= calculus == Calculus::Pepa;
    damage
}

fn mentions_net(text: &str) -> bool {
    let mut words = text.split(|it: char| !it.is_alphanumeric() && it != '_');
    text.contains("::") || words.any(|word| word == "net" || word == "system")
}

/// Whether text that is no declaration reads as the rest of the one before it.
fn may_continue(text: &str, item: TextRange, skipped: TextRange) -> bool {
    let stray = text[skipped].trim();
    let is_closed = text[skipped.end().into()..].starts_with(';');
    let is_keyword_so_far = !is_closed && KEYWORDS.iter().any(|word| word.starts_with(stray));
    if is_keyword_so_far || stray.starts_with(';') {
        return false;
    }
    let first_word = stray.split(|it: char| !it.is_alphabetic()).next().unwrap_or_default();
    let is_joining = stray.starts_with(|it| "+-*/|&.,<>()[]{}@^%!".contains(it))
        || ["for", "then", "else", "when"].contains(&first_word);
    let gap = &text[TextRange::new(item.end(), skipped.start())];
    let is_on_same_line = !gap.contains(['\n', '\r']);
    is_joining || is_on_same_line || indent(text, skipped.start()) > indent(text, item.start())
}

/// Of the line that has this offset.
fn indent(text: &str, offset: TextSize) -> usize {
    let line = text[..offset.into()].rsplit(['\n', '\r']).next().unwrap_or_default();
    line.len() - line.trim_start().len()
}

fn is_closed(item: &GreenNodeData) -> bool {
    let last = SyntaxNode::new_root(item.to_owned()).last_token();
    last.is_some_and(|token| token.kind() == SyntaxKind::Semicolon)
}

impl Damage {
    fn survey_skipped(&mut self, node: &GreenNodeData) {
        let mut pending = vec![(node, false)];
        while let Some((node, is_skipped)) = pending.pop() {
            let is_skipped = is_skipped || kind_of(node) == SyntaxKind::Error;
            for child in node.children() {
                match child {
                    NodeOrToken::Node(inner) => pending.push((inner, is_skipped)),
                    NodeOrToken::Token(token) if is_skipped => {
                        self.skip(Tree::kind_from_raw(token.kind()), token.text())
                    }
                    NodeOrToken::Token(_) => {}
                }
            }
        }
    }

    fn skip(&mut self, kind: SyntaxKind, word: &str) {
        let path = word.strip_suffix('"');
        self.hides_import |= path.is_some_and(|it| stoklaim_syntax::is_model_path(it.as_ref()));
        self.hides_calculus |= ["pklaim", "stoccs"].contains(&word);
        if kind == SyntaxKind::Ident {
            self.skipped.insert(stoklaim_syntax::name_value(word));
        }
    }

    fn survey_header(&mut self, node: &GreenNodeData) {
        match Item::cast(SyntaxNode::new_root(node.to_owned())) {
            Some(Item::Import(import)) => self.hides_import |= import.path().is_none(),
            Some(Item::Calculus(line)) => self.hides_calculus |= named_calculus(&line).is_none(),
            _ => {}
        }
    }

    /// Whether `range` lies in a declaration with a syntax error.
    pub fn covers(&self, range: TextRange) -> bool {
        let after = self.items.partition_point(|item| item.start() <= range.start());
        self.items[..after].last().is_some_and(|item| item.contains_range(range))
    }

    pub fn cuts_short(&self, item: TextRange) -> bool {
        self.cut_short.binary_search_by_key(&item.start(), |range| range.start()).is_ok()
    }

    pub fn may_declare(&self, name: &str) -> bool {
        self.skipped.contains(name)
    }
}
