//! `(if c then A + B)`, whose brackets suggest that the `if` covers both operands.

use rowan::{TextRange, TextSize};
use stoklaim_model::{Origin, Program, Term, TermId};
use stoklaim_syntax::ast::{self, AstNode};

use super::Subject;
use crate::draft::Declarations;
use crate::{Code, Diagnostic, Edit, File, Span};

pub(super) fn check(subject: &Subject, program: &Program, diagnostics: &mut Vec<Diagnostic>) {
    for owner in program.owners() {
        let body = program.body(owner);
        let is_if = |term: &TermId| matches!(body[*term], Term::If(..));
        for (id, term) in (0..).map(TermId).zip(body.terms.iter()) {
            let (Term::Choice(operands) | Term::Parallel(operands)) = term else { continue };
            // A list of guarded operands is a common way to write cases.
            if let [first, others @ ..] = &operands[..]
                && is_if(first)
                && !others.iter().any(is_if)
            {
                let span = subject.lowered.sources.span(Origin::Term(owner, id));
                diagnostics.extend(report(subject, span));
            }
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
    let text = file.text(subject.db);
    if text[TextRange::new(own.end(), operator.text_range().start())].contains(['\n', '\r'])
        && column(text, operator.text_range().start()) < column(text, own.start())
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

fn column(text: &str, offset: TextSize) -> usize {
    text[..offset.into()].chars().rev().take_while(|it| !matches!(it, '\n' | '\r')).count()
}

fn bracketed(file: File, range: TextRange) -> Vec<Edit> {
    vec![Edit::insert(file, range.start(), "("), Edit::insert(file, range.end(), ")")]
}
