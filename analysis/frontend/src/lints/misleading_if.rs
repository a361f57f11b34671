//! `(if c then A + B)`, whose brackets suggest that the `if` covers both operands.

use rowan::{TextRange, TextSize};
use stoklaim_model::{Term, TermId};
use stoklaim_syntax::ast::{self, AstNode};

use super::Subject;
use crate::{Code, Diagnostic, Edit, File, Span};

pub(super) fn check(subject: &Subject, diagnostics: &mut Vec<Diagnostic>) {
    let body = subject.body();
    let is_if = |term: &TermId| matches!(body[*term], Term::If(..));
    for (id, term) in (0..).map(TermId).zip(body.terms.iter()) {
        let (Term::Choice(operands) | Term::Parallel(operands)) = term else { continue };
        // A list of guarded operands is a common way to write cases.
        if let [first, others @ ..] = &operands[..]
            && is_if(first)
            && !others.iter().any(is_if)
        {
            diagnostics.extend(report(subject, subject.term_span(id)));
        }
    }
}

fn report(subject: &Subject, span: Span) -> Option<Diagnostic> {
    let file = span.file;
    let whole = subject.node_at::<ast::Term>(span)?.syntax().clone();
    ast::ParenTerm::cast(whole.parent()?)?;
    let conditional = ast::IfTerm::cast(whole.first_child()?)?;
    let operator = whole
        .children_with_tokens()
        .filter_map(|child| child.into_token())
        .find(|token| !token.kind().is_trivia())?;
    let own = conditional.syntax().text_range();
    // An operator that starts a line, to the left of the `if`, shows that it stands outside.
    let text = subject.text();
    if text[TextRange::new(own.end(), operator.text_range().start())].contains(['\n', '\r'])
        && column(subject, operator.text_range().start()) < column(subject, own.start())
    {
        return None;
    }
    let (word, branch) = match conditional.else_branch() {
        Some(branch) => ("else", branch),
        None => ("if", conditional.then_branch()?),
    };
    let covered = branch.syntax().text_range();
    let sign = operator.text();
    let message = format!("this `{word}` covers only the first operand of the `{sign}`");
    let head = Span::new(file, TextRange::new(own.start(), covered.start()));
    let rest = Span::new(file, TextRange::new(operator.text_range().start(), span.range.end()));
    let all = TextRange::new(covered.start(), span.range.end());
    let diagnostic = Diagnostic::new(Code::MisleadingIf, head, message)
        .with_related(rest, "this is there whatever the condition is")
        .with_fix("Bracket the `if`, to show what it covers now", bracketed(file, own))
        .with_fix(format!("Let the `{word}` cover every operand"), bracketed(file, all));
    Some(diagnostic)
}

fn column(subject: &Subject, offset: TextSize) -> usize {
    let before = &subject.text()[..offset.into()];
    match before.rsplit_once(['\n', '\r']) {
        Some((_, line)) => line.chars().count(),
        None => subject.indent + before.chars().count(),
    }
}

fn bracketed(file: File, range: TextRange) -> Vec<Edit> {
    vec![Edit::insert(file, range.start(), "("), Edit::insert(file, range.end(), ")")]
}
