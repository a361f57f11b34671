//! The formatter. It keeps the author's line breaks, spelling and comments, and settles spaces and
//! indentation.

mod spacing;
mod writer;

use spacing::{is_closing, is_opening, is_spaced};
use writer::Writer;

use crate::SyntaxKind::{self, *};
use crate::line_breaks;
use crate::{Language, Parse, SyntaxElement, SyntaxError, SyntaxNode, SyntaxToken, parse};

const INDENT: usize = 2;
/// A declaration on one line that is wider gets a line for each operand.
const MAX_WIDTH: usize = 120;
/// Past this column, lining up costs more room than it is worth.
const MAX_ALIGNMENT: usize = 60;

/// Lays out a file, or returns its syntax errors.
pub fn format(text: &str, language: Language) -> Result<std::string::String, Vec<SyntaxError>> {
    let parsed = parse(text, language);
    if !parsed.errors().is_empty() {
        return Err(parsed.errors().to_vec());
    }
    Ok(lay_out(text, &parsed))
}

fn lay_out(text: &str, parsed: &Parse) -> std::string::String {
    let mut formatter =
        Formatter { out: Writer::new(text), keeps_arrows: parsed.guessed_atoms(), splits: None };
    let mut gap = Vec::new();
    for child in parsed.syntax().children_with_tokens() {
        match child {
            SyntaxElement::Token(trivia) => gap.push(trivia),
            SyntaxElement::Node(item) => {
                formatter.out.gap(&std::mem::take(&mut gap), Gap::LINE);
                formatter.item(&item);
            }
        }
    }
    formatter.out.finish(&gap)
}

/// What to put between two neighbours.
#[derive(Clone, Copy)]
struct Gap {
    is_spaced: bool,
    /// Whether the second starts a line, if that is not the author's choice.
    breaks: Option<bool>,
    indent: usize,
    comment_indent: usize,
}

impl Gap {
    const LINE: Self = Self { is_spaced: true, breaks: Some(true), indent: 0, comment_indent: 0 };
}

struct Formatter<'a> {
    out: Writer<'a>,
    /// The calculus is unknown, so `a<-b` must stay as it is written.
    keeps_arrows: bool,
    /// The node that is being broken at each operator.
    splits: Option<SyntaxNode>,
}

/// The columns that the lines of one node line up with.
struct Columns {
    /// Where the content of the line starts on which the node, or its last bracket, opened.
    margin: usize,
    /// Where the first operand or element starts.
    first: Option<usize>,
    is_bracketed: bool,
}

impl Formatter<'_> {
    fn item(&mut self, item: &SyntaxNode) {
        let start = self.out.checkpoint();
        self.node(item, None);
        if self.out.single_line_width(&start).is_some_and(|width| width > MAX_WIDTH) {
            let body =
                item.last_child().filter(|body| matches!(body.kind(), ChoiceTerm | ParallelTerm));
            self.splits = if item.kind() == NetDecl { Some(item.clone()) } else { body };
            self.out.rewind(start);
            self.node(item, None);
        }
    }

    /// `chain` is the column of the first `if`, where the node follows an `else`.
    fn node(&mut self, node: &SyntaxNode, chain: Option<usize>) {
        let parent = node.kind();
        let start = chain.unwrap_or(self.out.column());
        let mut columns = Columns { margin: self.out.margin, first: None, is_bracketed: false };
        let mut previous: Option<SyntaxElement> = None;
        let mut trivia = Vec::new();
        for child in node.children_with_tokens() {
            let kind = child.kind();
            if kind.is_trivia() {
                trivia.extend(child.into_token());
                continue;
            }
            let before = previous.as_ref().map(SyntaxElement::kind);
            let mut starts_line = false;
            if let Some(previous) = &previous {
                let gap = self.gap(node, previous, &child, &trivia, &columns, start);
                starts_line = self.out.gap(&std::mem::take(&mut trivia), gap);
            }
            if is_opening(parent, kind) {
                columns = Columns { margin: self.out.margin, first: None, is_bracketed: true };
            } else if is_closing(parent, kind) {
                columns.is_bracketed = false;
            } else if parent != NetDecl || before == Some(Eq) {
                columns.first.get_or_insert(self.out.column());
            }
            match &child {
                SyntaxElement::Token(token) => self.out.token(token),
                SyntaxElement::Node(inner) => {
                    let continues = before == Some(ElseKw) && kind == parent && !starts_line;
                    self.node(inner, continues.then_some(start));
                }
            }
            if starts_line && is_operator(parent, kind) {
                self.out.margin =
                    self.out.margin.max(columns.first.unwrap_or(0).min(self.out.column() + 1));
            }
            previous = Some(child);
        }
    }

    fn gap(
        &self,
        node: &SyntaxNode,
        left: &SyntaxElement,
        right: &SyntaxElement,
        trivia: &[SyntaxToken],
        columns: &Columns,
        start: usize,
    ) -> Gap {
        let (parent, kind) = (node.kind(), right.kind());
        let inner = columns.margin + INDENT;
        let near = |column: usize| {
            if column <= MAX_ALIGNMENT.max(inner + 2 * INDENT) { column } else { inner }
        };
        let first = columns.first.map(near);
        let indent = match first {
            _ if is_closing(parent, kind) => columns.margin,
            Some(first) if is_operator(parent, kind) => first
                .checked_sub(operator_width(right))
                .filter(|&column| column >= INDENT)
                .unwrap_or(inner),
            Some(first)
                if is_operator(parent, left.kind())
                    || columns.is_bracketed
                    || parent == SequenceTerm =>
            {
                first
            }
            _ if matches!(kind, ThenKw | ElseKw) => near(start),
            _ => inner + hanging_width(node, right),
        };
        let splits = self.splits.as_ref() == Some(node) && is_operator(parent, kind);
        let breaks = if kind == Semicolon { Some(false) } else { splits.then_some(true) };
        let is_spaced = if self.keeps_arrows && touches_arrow(left, right) {
            !trivia.is_empty()
        } else {
            is_spaced(node, left, right)
        };
        Gap {
            is_spaced,
            breaks,
            indent,
            comment_indent: if is_closing(parent, kind) { inner } else { indent },
        }
    }
}

fn is_operator(parent: SyntaxKind, kind: SyntaxKind) -> bool {
    match parent {
        NetDecl | ForNode => kind == PipePipe,
        ChoiceTerm | ParallelTerm | CooperationTerm => {
            matches!(kind, Plus | Pipe | PipePipe | NameSet)
        }
        BinaryExpr => kind < SourceFile && !kind.is_trivia() && kind != Comma,
        _ => false,
    }
}

/// How far an operator at the start of a line stands out, so that the operands line up.
fn operator_width(operator: &SyntaxElement) -> usize {
    operator.as_token().map_or(0, |token| token.text().chars().count() + 1)
}

/// The room that the first operand leaves for the operators that start the lines below it.
fn hanging_width(parent: &SyntaxNode, first: &SyntaxElement) -> usize {
    let Some(first) = first.as_node() else { return 0 };
    let is_net = matches!(first.kind(), SiteNode | ForNode | EmptyNode);
    let node = if is_net { parent } else { first };
    let mut on_new_line = false;
    let leading = node.children_with_tokens().find(|child| {
        let found = on_new_line && is_operator(node.kind(), child.kind());
        let breaks = child
            .as_token()
            .is_some_and(|token| token.kind() == Whitespace && line_breaks(token.text()) > 0);
        on_new_line = breaks || (on_new_line && child.kind().is_trivia());
        found
    });
    leading.map_or(0, |operator| operator_width(&operator))
}

/// The gaps on either side of a `<` that a `-` follows, and of a `<-`.
fn touches_arrow(left: &SyntaxElement, right: &SyntaxElement) -> bool {
    [left, right].into_iter().filter_map(SyntaxElement::as_token).any(|token| {
        let is_joined = |next: SyntaxElement| {
            let first = std::iter::successors(Some(next), |element| {
                element.as_node()?.first_child_or_token()
            })
            .last();
            first.is_some_and(|first| first.kind() == Minus)
        };
        token.kind() == LeftArrow
            || (token.kind() == Lt && token.next_sibling_or_token().is_some_and(is_joined))
    })
}
