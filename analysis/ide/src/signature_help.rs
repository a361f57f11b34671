//! The parameters of the call, action or prefix around the cursor.

use std::ops::Range;

use stoklaim_frontend::{Database, File, TextSize};
use stoklaim_syntax::ast::{self, AstNode, Verb};
use stoklaim_syntax::{SyntaxKind, SyntaxNode};

use crate::describe::{Model, call_label, function};
use crate::hover::verb_meaning;
use crate::tokens;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Signature {
    pub label: String,
    pub documentation: Option<String>,
    /// The bytes of `label` that each parameter takes.
    pub parameters: Vec<Range<usize>>,
    pub active: Option<usize>,
}

pub fn signature_help(db: &Database, file: File, offset: TextSize) -> Option<Signature> {
    let token = tokens::code_before(&db.parse(file).syntax(), offset)?;
    let model = Model::new(db, file);
    let mut lists = token
        .parent_ancestors()
        .filter(|node| matches!(node.kind(), SyntaxKind::ArgList | SyntaxKind::Prefix));
    lists.find_map(|list| {
        let passed = |kind| {
            list.children_with_tokens()
                .filter(|it| it.kind() == kind && it.text_range().end() <= offset)
                .count()
        };
        (passed(SyntaxKind::LParen) > passed(SyntaxKind::RParen)).then_some(())?;
        let ((label, parameters), documentation) = describe(&model, file, &list)?;
        let is_open_ended = parameters.last().is_some_and(|last| &label[last.clone()] == "…");
        let position = passed(SyntaxKind::Comma);
        let active = if is_open_ended {
            Some(position.min(parameters.len() - 1))
        } else {
            Some(position).filter(|&it| it < parameters.len())
        };
        Some(Signature { label, documentation, parameters, active })
    })
}

type Label = (String, Vec<Range<usize>>);

fn describe(model: &Model, file: File, list: &SyntaxNode) -> Option<(Label, Option<String>)> {
    if let Some(prefix) = ast::Prefix::cast(list.clone()) {
        let label = match prefix.action()? {
            ast::Action::Busy(_) => call_label("busy", &["rate"]),
            ast::Action::Named(action) if action.direction() == Some(ast::Direction::Receive) => {
                call_label("", &["input", "weight"])
            }
            _ => call_label("", &["action", "rate"]),
        };
        return Some((label, None));
    }
    let parent = list.parent()?;
    if let Some(action) = ast::LocatedAction::cast(parent.clone()) {
        let (name, params, target): (_, &[_], _) = match action.verb() {
            Verb::Out => ("out", &["field", "…"], "@target"),
            Verb::In => ("in", &["field or !binder", "…"], "@target"),
            Verb::Read => ("read", &["field or !binder", "…"], "@target"),
            Verb::Eval => ("eval", &["process"], "@target"),
            Verb::Flush => ("flush", &["field or _", "…"], "@target"),
            Verb::Kill => ("kill", &["process"], "@target"),
            Verb::NewLoc => ("newloc", &["!binder as Name"], ""),
        };
        let (label, ranges) = call_label(name, params);
        return Some(((label + target, ranges), Some(verb_meaning(action.verb()).to_owned())));
    }
    let name = parent.children().find_map(ast::NameRef::cast)?;
    match model
        .names
        .at(file, name.syntax().text_range().start())
        .filter(|it| it.span.range == name.syntax().text_range())
    {
        Some(occurrence) => {
            let symbol = &model.names[occurrence.symbol];
            Some((model.call(symbol), model.doc(symbol)))
        }
        None => function(&name.text())
            .map(|(params, meaning)| (call_label(&name.text(), params), Some(meaning.to_owned()))),
    }
}

#[cfg(test)]
mod tests {
    use crate::fixture::Fixture;

    fn help(code: &str) -> String {
        let Fixture { db, file, offset } =
            Fixture::new(&format!("process Q(!a, !b) = busy(a); rate f(k) = k;\n{code}"));
        super::signature_help(&db, file, offset).map_or(String::new(), |it| {
            let active = it.active.map_or("", |index| &it.label[it.parameters[index].clone()]);
            format!("{} at {active}", it.label)
        })
    }

    #[test]
    fn follows_the_cursor_through_half_typed_calls() {
        assert_eq!(help("process A = Q($0"), "Q(a: number, b) at a: number");
        assert_eq!(help("process A = Q(f(1), $0\nprocess B = nil;"), "Q(a: number, b) at b");
        assert_eq!(help("process A = Q(f($01), 2);"), "f(k: number) at k: number");
        assert_eq!(help("process A = Q(max(1, 2, 3$0), 2);"), "max(x, …) at …");
        assert_eq!(help("formula g = Q(_, $0)@_;"), "Q(a: number, b) at b");
        assert_eq!(help("process A = (out($0)@self, 1);"), "out(field, …)@target at field");
        assert_eq!(help("process A = (out(1)@self, $0);"), "(action, rate) at rate");
        assert_eq!(help("process A = Q(1, 2)$0;"), "");
    }
}
