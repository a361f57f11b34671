//! `self` as a field of `out`. pKLAIM resolves every field at the sender, so only StoKlaim has this
//! pitfall.

use stoklaim_model::{Action, Calculus, Expr};

use super::Subject;
use crate::{Code, Diagnostic, Edit};

pub(super) fn check(subject: &Subject, diagnostics: &mut Vec<Diagnostic>) {
    if subject.calculus != Calculus::StoKlaim {
        return;
    }
    let body = subject.body();
    for action in body.actions() {
        let Action::Out { fields, target } = action else { continue };
        for field in fields {
            if field.starred || body[field.value] != Expr::SelfLocality {
                continue;
            }
            let span = subject.expr_span(field.value);
            let message =
                "`self` is sent by name, so whoever reads it will take it for their own site";
            let star = Edit::insert(span.file, span.range.start(), "*");
            let diagnostic = Diagnostic::new(Code::SelfSentByName, span, message)
                .with_related(subject.expr_span(*target), "it is sent here")
                .with_fix("Send this site's address: `*self`", vec![star]);
            diagnostics.push(diagnostic);
        }
    }
}
