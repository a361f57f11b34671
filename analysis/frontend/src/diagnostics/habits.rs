//! Unknown names that come from another language or from a natural guess. Declaring such a name
//! would not do what was meant, so each gets its own advice in place of the usual.

use stoklaim_model::Calculus;
use stoklaim_syntax::SyntaxKind;
use stoklaim_syntax::ast::{self, AstNode};

use super::{Subject, Unresolved};
use crate::{Code, Diagnostic, Edit, Expected};

pub(super) fn report(subject: &Subject, used: &Unresolved) -> Option<Diagnostic> {
    let calculus = subject.project.calculus;
    let unknown = |noun: &str| {
        Diagnostic::new(Code::UndefinedName, used.span, format!("unknown {noun} `{}`", used.name))
    };
    match (&*used.name, used.expected, calculus) {
        ("immediate", Expected::Rate, Calculus::Pepa) => {
            let message = "immediate actions are ipc's extension of PEPA, which is not supported";
            let help = "give the action a rate, or fold the choice into the action before it";
            Some(Diagnostic::new(Code::UndefinedName, used.span, message).with_help(help))
        }
        (
            "infty" | "inf" | "infinity" | "immediate",
            Expected::Rate | Expected::Operand,
            Calculus::StoKlaim,
        ) if is_rate(subject, used) => Some(unknown("rate").with_help(
            "every step takes time; join what happens at once to the step before it with `&`, as in \
             `(in(A)@self & out(B)@self, r)`, and choose at once with weights, as in \
             `busy(r).([0.1] A + [0.9] B)`",
        )),
        ("erlang", _, Calculus::StoKlaim) if used.arguments > 0 => Some(unknown("name").with_help(
            "`erlang(k, r)` stands only as the whole rate of a step, as in `busy(erlang(8, r))`; \
             put arithmetic inside it",
        )),
        (verb @ ("flush" | "kill"), Expected::RateName, Calculus::StoKlaim) => {
            let edit = Edit::insert(used.span.file, used.span.range.end(), "@_");
            let diagnostic = unknown("rate")
                .with_help(format!("the action needs a place, as in `{verb}@_` for any"))
                .with_fix(format!("Write `{verb}@_`"), vec![edit]);
            Some(diagnostic)
        }
        (_, Expected::Data, _) => listed_site(subject, used, unknown("site")),
        _ => None,
    }
}

/// Whether the name is the rate of a step, or the whole value of a `rate`.
fn is_rate(subject: &Subject, used: &Unresolved) -> bool {
    let parent = subject.node_at::<ast::NameExpr>(used.span).and_then(|it| it.syntax().parent());
    used.expected == Expected::Rate || parent.is_some_and(|it| it.kind() == SyntaxKind::RateDecl)
}

/// `for s in {left, right} { s :: P }`, where only a node with its name can introduce a site.
fn listed_site(subject: &Subject, used: &Unresolved, unknown: Diagnostic) -> Option<Diagnostic> {
    let list = subject.node_at::<ast::NameExpr>(used.span)?.syntax().parent();
    let list = ast::ListRange::cast(list?)?;
    let range = ast::Range::cast(list.syntax().parent()?)?;
    let variable = range.name()?.text();
    let replication = ast::ForNode::cast(range.syntax().parent()?.parent()?)?;
    let nodes = replication.syntax().descendants().filter_map(ast::SiteNode::cast);
    let is_variable = |address: ast::NameExpr| {
        address.indices().is_none() && address.name().is_some_and(|it| it.text() == variable)
    };
    if !nodes.filter_map(|node| node.address()).any(is_variable) {
        return None;
    }
    let is_unknown = |name: &ast::NameRef| subject.names().declared(&name.text()).is_none();
    let listed = list.syntax().children().filter_map(ast::NameExpr::cast);
    let missing = listed.filter(|site| site.name().is_some_and(|name| is_unknown(&name)));
    let nodes: String = missing.map(|site| format!("{} :: nil || ", site.syntax())).collect();
    let net = replication.syntax().ancestors().find_map(ast::NetDecl::cast)?;
    let start = net.nodes().next()?.syntax().text_range().start();
    let help = format!(
        "a site comes from a node that has its name; write `{nodes}for …`, or number the sites, as \
         in `for k in 1..2 {{ site[k] :: … }}`"
    );
    let edit = Edit::insert(used.span.file, start, nodes);
    Some(unknown.with_help(help).with_fix("Add a node for each site", vec![edit]))
}
