//! Parameters of formulas that are named like a rate or a constant and are never used. They look
//! as if they overrode it, as the variable of a sweep would, but every call gives the same value.

use rowan::TextRange;
use stoklaim_model::{FormulaId, Owner, Program};
use stoklaim_syntax::SyntaxNode;
use stoklaim_syntax::ast::{self, AstNode};

use super::Subject;
use crate::draft::Place;
use crate::{Code, Diagnostic, Edit, File, Fix, Meaning, Span, Symbol};

pub(super) fn check(subject: &Subject, program: &Program, diagnostics: &mut Vec<Diagnostic>) {
    for (id, formula) in (0..).map(FormulaId).zip(&program.formulas) {
        let owner = Owner::Formula(id);
        for (position, &param) in formula.params.iter().enumerate() {
            let Some(&hidden) = subject.scope.declared.get(&formula.body[param].name) else {
                continue;
            };
            let names = subject.names();
            let hidden = &names[hidden];
            let span = subject.sources.place(Place::Binder(owner, param));
            let Some(variable) = names.at(span.file, span.range.start()) else { continue };
            let mut occurrences = names.occurrences_in(names[variable.symbol].item).iter();
            let is_used = occurrences.any(|it| it.symbol == variable.symbol && !it.is_declaration);
            if !is_used && matches!(hidden.meaning, Meaning::Constant(_) | Meaning::Rate { .. }) {
                let parameter = Parameter { subject, formula: id, position, span };
                diagnostics.push(parameter.report(hidden, &formula.name));
            }
        }
    }
}

struct Parameter<'a, 'db> {
    subject: &'a Subject<'db>,
    formula: FormulaId,
    position: usize,
    span: Span,
}

impl Parameter<'_, '_> {
    fn report(&self, hidden: &Symbol, formula: &str) -> Diagnostic {
        let (name, noun) = (&hidden.name, hidden.meaning.noun());
        let message = format!(
            "`{name}` is never used and does not override the {noun}, so every call of `{formula}` \
             gives the same value"
        );
        let help = format!("to change the model, write `with {name} = {name} {{ … }}` around it");
        let diagnostic = Diagnostic::new(Code::IdleParameter, self.span, message)
            .with_related(hidden.span, "the model keeps this value")
            .with_help(help);
        let arguments = self.arguments();
        let fixes = [self.override_with(name), self.removal(&arguments)];
        Diagnostic { fixes: fixes.into_iter().flatten().collect(), ..diagnostic }
    }

    /// What each call passes for it.
    fn arguments(&self) -> Vec<(File, ast::Expr)> {
        let names = self.subject.names();
        let calls = self.subject.project.files.iter().flat_map(|&file| names.occurrences(file));
        let calls = calls.filter(|it| {
            !it.is_declaration && names[it.symbol].meaning == Meaning::Formula(self.formula)
        });
        let argument = |span: Span| {
            let call = self.subject.node_at::<ast::NameExpr>(span)?;
            Some((span.file, call.args()?.fields().nth(self.position)?))
        };
        calls.filter_map(|call| argument(call.span)).collect()
    }

    fn override_with(&self, name: &str) -> Option<Fix> {
        let value = self.subject.node_at::<ast::FormulaDecl>(self.span)?.value()?;
        let text = format!("with {name} = {name} {{ {} }}", value.syntax());
        let edit = Edit::replace(Span::new(self.span.file, value.syntax().text_range()), text);
        Some(Fix { title: format!("Override `{name}` in the model"), edits: vec![edit] })
    }

    fn removal(&self, arguments: &[(File, ast::Expr)]) -> Option<Fix> {
        let param = self.subject.node_at::<ast::Param>(self.span)?;
        let mut edits = vec![removed(self.span.file, param.syntax())?];
        for (file, argument) in arguments {
            let edit = removed(*file, argument.syntax())?;
            // A call inside an argument that goes is gone with it.
            if !edits.iter().any(|earlier| earlier.span.contains(edit.span)) {
                edits.push(edit);
            }
        }
        Some(Fix { title: "Remove the parameter".to_owned(), edits })
    }
}

/// Takes an element out of its bracketed list, or the whole list if it is the only one.
fn removed(file: File, element: &SyntaxNode) -> Option<Edit> {
    let own = element.text_range();
    let range = match (element.prev_sibling(), element.next_sibling()) {
        (_, Some(next)) => TextRange::new(own.start(), next.text_range().start()),
        (Some(previous), None) => TextRange::new(previous.text_range().end(), own.end()),
        (None, None) => element.parent()?.text_range(),
    };
    Some(Edit::replace(Span::new(file, range), ""))
}
