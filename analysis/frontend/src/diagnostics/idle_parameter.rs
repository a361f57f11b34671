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
        let help =
            format!("only a sweep changes the model: `sweep {formula} = … for {name} in {{…}};`");
        let diagnostic = Diagnostic::new(Code::IdleParameter, self.span, message)
            .with_related(hidden.span, "the model keeps this value")
            .with_help(help);
        let arguments = self.arguments();
        let fixes = [self.sweep(&arguments, formula), self.removal(&arguments)];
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

    /// Drops the parameter, and adds a sweep over the numbers that the calls pass.
    fn sweep(&self, arguments: &[(File, ast::Expr)], formula: &str) -> Option<Fix> {
        let declaration = self.subject.node_at::<ast::FormulaDecl>(self.span)?;
        let is_literal =
            |(_, argument): &(File, ast::Expr)| matches!(argument, ast::Expr::Literal(_));
        if declaration.params()?.params().count() > 1
            || arguments.is_empty()
            || !arguments.iter().all(is_literal)
        {
            return None;
        }
        let mut values: Vec<String> = Vec::new();
        for value in arguments.iter().map(|(_, argument)| argument.syntax().to_string()) {
            if !values.contains(&value) {
                values.push(value);
            }
        }
        let name = self.subject.text(self.span);
        let title = self.subject.fresh_name(formula);
        let sweep = format!("sweep {title} = {formula} for {name} in {{{}}};", values.join(", "));
        let item = Span::new(self.span.file, declaration.syntax().text_range());
        let mut edits = self.removal(arguments)?.edits;
        edits.push(self.subject.insert_after(item, &sweep));
        Some(Fix { title: format!("Sweep `{name}` instead"), edits })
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
