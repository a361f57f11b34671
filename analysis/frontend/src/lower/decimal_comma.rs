//! Lists such as `{0,5, 1,5}`, which parse as twice as many values as were meant.

use stoklaim_syntax::SyntaxKind;
use stoklaim_syntax::ast::{self, AstNode};

use super::body::{Lowerer, Syntax};
use crate::{Code, Diagnostic, Edit};

impl Lowerer<'_> {
    pub fn check_decimal_commas(&mut self, list: &ast::ListRange) {
        let is_whole = |element: Option<stoklaim_syntax::SyntaxElement>| {
            element.is_some_and(|it| {
                it.kind() == SyntaxKind::Literal
                    && it.to_string().bytes().all(|byte| byte.is_ascii_digit())
            })
        };
        let commas =
            list.syntax().children_with_tokens().filter(|it| it.kind() == SyntaxKind::Comma);
        let (tight, spaced): (Vec<_>, Vec<_>) = commas.partition(|it| {
            is_whole(it.prev_sibling_or_token()) && is_whole(it.next_sibling_or_token())
        });
        let shares_a_number = tight
            .windows(2)
            .any(|pair| pair[0].next_sibling_or_token() == pair[1].prev_sibling_or_token());
        let has_spaced = spaced
            .iter()
            .any(|it| it.next_sibling_or_token().is_some_and(|next| next.kind().is_trivia()));
        if !tight.is_empty() && has_spaced && !shares_a_number {
            let message = format!(
                "this list has {} values, since a comma is never a decimal point",
                list.values().count()
            );
            let edits = tight
                .iter()
                .map(|comma| Edit::replace(self.span(comma.text_range()), "."))
                .collect();
            self.report(
                Diagnostic::new(Code::DecimalComma, self.span(list.range()), message)
                    .with_fix("Use decimal points", edits),
            );
        }
    }
}
