//! Folding ranges.

use stoklaim_frontend::{Database, File, TextRange};
use stoklaim_syntax::SyntaxKind;
use stoklaim_syntax::ast::{AstNode, Item};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fold {
    pub range: TextRange,
    pub kind: FoldKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FoldKind {
    Comment,
    Imports,
    Code,
}

/// Declarations, blocks, and runs of comments or imports that take more than one line, in order.
pub fn folding_ranges(db: &Database, file: File) -> Vec<Fold> {
    use SyntaxKind::*;
    let text = db.text(file);
    let mut folds: Vec<Fold> = Vec::new();
    for element in db.parse(file).syntax().descendants_with_tokens() {
        let range = element.text_range();
        let starts_line = || {
            text[..range.start().into()]
                .trim_end_matches([' ', '\t'])
                .chars()
                .next_back()
                .is_none_or(|it| matches!(it, '\n' | '\r'))
        };
        let kind = match element.kind() {
            Comment if starts_line() => FoldKind::Comment,
            ImportDecl => FoldKind::Imports,
            ForNode | Environment | ReplicatedTerm | ParenTerm | QuantifiedExpr | ProcessExpr => {
                FoldKind::Code
            }
            kind if Item::can_cast(kind) => FoldKind::Code,
            _ => continue,
        };
        let continues = |last: &Fold| {
            let gap = || &text[TextRange::new(last.range.end(), range.start())];
            kind != FoldKind::Code
                && last.kind == kind
                && gap().trim().is_empty()
                && ['\n', '\r'].iter().all(|&end| gap().matches(end).count() < 2)
        };
        match folds.last_mut().filter(|last| continues(last)) {
            Some(last) => last.range = last.range.cover(range),
            None => folds.push(Fold { range, kind }),
        }
    }
    folds.retain(|fold| text[fold.range].contains(['\n', '\r']));
    folds
}

#[cfg(test)]
mod tests {
    use super::FoldKind::*;
    use crate::fixture::Fixture;

    #[test]
    fn folds_what_takes_several_lines() {
        let fixture = Fixture::new(
            "// a\n// b\n\n// c\nimport \"a\";\nimport \"b\";\nvalue T; // d\n// e\nnet = for k in 1..2 {\n0 };",
        );
        let folds = super::folding_ranges(&fixture.db, fixture.file);
        let found: Vec<_> =
            folds.iter().map(|fold| (fold.kind, fixture.text(fold.range))).collect();
        let (net, block) = ("net = for k in 1..2 {\n0 };", "for k in 1..2 {\n0 }");
        assert_eq!(
            found,
            [
                (Comment, "// a\n// b"),
                (Imports, "import \"a\";\nimport \"b\";"),
                (Code, net),
                (Code, block)
            ]
        );
    }
}
