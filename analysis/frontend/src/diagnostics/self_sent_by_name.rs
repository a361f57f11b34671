//! `self` as a field of `out`. pKLAIM resolves every field at the sender, so only StoKlaim has this
//! pitfall.

use stoklaim_model::{Action, Calculus, Expr, Origin, Program};

use crate::draft::Declarations;
use crate::{Code, Diagnostic, Edit, SourceMap};

pub(super) fn check(program: &Program, sources: &SourceMap, diagnostics: &mut Vec<Diagnostic>) {
    for owner in program.owners().filter(|_| program.system.calculus == Calculus::StoKlaim) {
        let body = program.body(owner);
        for action in body.actions() {
            let Action::Out { fields, target } = action else { continue };
            for field in fields
                .iter()
                .filter(|field| !field.starred && body[field.value] == Expr::SelfLocality)
            {
                let span = sources.span(Origin::Expr(owner, field.value));
                let message =
                    "`self` is sent by name, so whoever reads it will take it for their own site";
                let diagnostic = Diagnostic::new(Code::SelfSentByName, span, message)
                    .with_related(sources.span(Origin::Expr(owner, *target)), "it is sent here")
                    .with_fix(
                        "Send this site's address: `*self`",
                        vec![Edit::insert(span.file, span.range.start(), "*")],
                    );
                diagnostics.push(diagnostic);
            }
        }
    }
}
