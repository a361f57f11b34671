//! Weights that are no operand of `+` or `|`.
//!
//! In pKLAIM such a weight lasts for the whole thread where it is written inline, but only for the
//! first step where it heads a definition. In StoKlaim it has no rival, and so no effect.

use rowan::TextRange;
use stoklaim_model::{Calculus, Term, TermId};
use stoklaim_syntax::SyntaxKind;
use stoklaim_syntax::ast::{self, AstNode};

use super::Subject;
use crate::operand::{node_around, operator_around};
use crate::{Code, Diagnostic, Edit, Fix, Span};

pub(super) fn check(subject: &Subject, diagnostics: &mut Vec<Diagnostic>) {
    for (id, term) in (0..).map(TermId).zip(subject.body().terms.iter()) {
        if matches!(term, Term::Weighted(..)) {
            diagnostics.extend(report(subject, subject.term_span(id)));
        }
    }
}

fn report(subject: &Subject, span: Span) -> Option<Diagnostic> {
    let term = subject.node_at::<ast::WeightedTerm>(span)?;
    if operator_around(&term).is_some() {
        return None;
    }
    let weight = Span::new(span.file, term.weight()?.syntax().text_range());
    if subject.calculus == Calculus::StoKlaim {
        let with_space =
            TextRange::new(span.range.start(), term.term()?.syntax().text_range().start());
        let message = "this weight is no operand of `+`, so it has no effect";
        let diagnostic = Diagnostic::new(Code::LoneWeight, weight, message)
            .with_help("a weight is not a probability by itself; write `([0.3] A + [0.7] nil)`")
            .with_fix(
                "Remove the weight",
                vec![Edit::replace(Span::new(span.file, with_space), "")],
            );
        return Some(diagnostic);
    }
    let around = node_around(&term)?.kind();
    // Nested weights multiply, so the outer one decides what both are.
    if around == SyntaxKind::WeightedTerm {
        return None;
    }
    let beside_nil = |title: &str, operator: &str| Fix {
        title: title.to_owned(),
        edits: vec![
            Edit::insert(span.file, span.range.start(), "("),
            Edit::insert(span.file, span.range.end(), format!(" {operator} nil)")),
        ],
    };
    let lasting = beside_nil("Make it plain that it weights the whole thread", "|");
    let first = beside_nil("Make it plain that it weights only the first step", "+");
    let (reach, fixes) = match around {
        SyntaxKind::ProcessDecl => ("only the first step", vec![first, lasting]),
        _ => ("every step of the thread", vec![lasting, first]),
    };
    let message = format!("this weight is no operand of `+` or `|`; here it applies to {reach}");
    let help = "at the head of a definition it weights one step, and inline the whole thread; \
                write `([w] P + nil)` for the one, or `([w] P | nil)` for the other";
    Some(Diagnostic { fixes, ..Diagnostic::new(Code::LoneWeight, weight, message).with_help(help) })
}
