//! Lowers the actions of processes.

use rowan::TextRange;
use stoklaim_model::{
    Action, ActionNameId, Calculus, Expr, Field, Pattern, SiteNameId, Sort, Term,
};
use stoklaim_syntax::ast::{self, AstNode, Direction, Verb};

use super::body::{Binders, Lowerer, Syntax};
use super::calculus::Construct;
use super::expr::Position;
use crate::{Binder, Code, Diagnostic, Edit, Expected, Meaning};

impl Lowerer<'_> {
    /// One action of `prefix`; `None` after an error.
    pub fn action(
        &mut self,
        node: &ast::Action,
        prefix: &ast::Prefix,
        binders: &mut Binders,
    ) -> Option<Action> {
        match node {
            ast::Action::Located(action) => {
                let is_rated = prefix.rate().is_some();
                let construct =
                    if is_rated { Construct::RatedAction } else { Construct::UnratedAction };
                self.allows(construct, prefix);
                self.located_action(action, binders)
            }
            ast::Action::Busy(_) => {
                self.allows(Construct::RatedAction, prefix);
                Some(self.busy(prefix.range()))
            }
            ast::Action::Named(action) => self.named_action(action),
        }
    }

    fn busy(&mut self, range: TextRange) -> Action {
        let nil = self.add_term(Term::Nil, range);
        let process = Field { value: self.add_expr(Expr::Process(nil), range), starred: false };
        Action::Eval { process, target: self.add_expr(Expr::SelfLocality, range) }
    }

    fn located_action(
        &mut self,
        node: &ast::LocatedAction,
        binders: &mut Binders,
    ) -> Option<Action> {
        let mut fields = node.args().into_iter().flat_map(|list| list.fields());
        let target = |this: &mut Self| this.expr_at(node.target(), Position::Target);
        Some(match node.verb() {
            Verb::Out => Action::Out {
                fields: fields.map(|it| self.field(it, Position::Data)).collect(),
                target: target(self),
            },
            verb @ (Verb::In | Verb::Read) => {
                let template = fields.map(|field| self.template_field(field, binders)).collect();
                Action::Retrieve { template, target: target(self), keeps: verb == Verb::Read }
            }
            Verb::Eval => Action::Eval {
                process: self.field(fields.next()?, Position::Thread),
                target: target(self),
            },
            Verb::Flush => {
                self.allows(Construct::Clearing, node);
                let template = node.args().map(|_| {
                    self.without_binders(node, |this, binders| {
                        fields.map(|field| this.template_field(field, binders)).collect()
                    })
                });
                Action::Flush { template, target: target(self) }
            }
            Verb::Kill => {
                self.allows(Construct::Clearing, node);
                let pattern = fields.next().map_or(Pattern::Any, |field| {
                    self.without_binders(node, |this, binders| {
                        this.pattern(field, Some(binders), Position::Thread)
                    })
                });
                Action::Kill { pattern, target: target(self) }
            }
            Verb::NewLoc => {
                let ast::Expr::Binder(binder) = fields.next()? else { return None };
                binders.kind = Binder::NewLoc;
                let name = node.site_name().and_then(|name| self.created_site(&name));
                Action::NewLoc { binder: self.binder(&binder, binders, Some(Sort::Locality)), name }
            }
        })
    }

    /// A name that means something else has been reported as a duplicate.
    fn created_site(&mut self, name: &ast::Name) -> Option<SiteNameId> {
        let site = self.names.declared(&name.text())?;
        let Meaning::Site(id) = self.names[site].meaning else { return None };
        self.names.record(name.range(), site, true);
        Some(id)
    }

    /// Lowers the pattern of `flush` or `kill`, which may match many things or none.
    fn without_binders<T>(
        &mut self,
        node: &ast::LocatedAction,
        lower: impl FnOnce(&mut Self, &mut Binders) -> T,
    ) -> T {
        let mut binders = Binders::new(Binder::Template, node);
        let pattern = lower(self, &mut binders);
        for id in binders.variables {
            let name = self.ranges.variables[id.index()];
            let around = node.syntax().covering_element(name);
            let binder = around.ancestors().find_map(ast::Binder::cast);
            let span = self.span(binder.map_or(name, |binder| binder.range()));
            let message = "`flush` and `kill` remove every match, so they cannot bind a name";
            let diagnostic = Diagnostic::new(Code::Syntax, span, message)
                .with_help("write `_` for any value; to learn a value, `read` it in the same step")
                .with_fix("Write `_`", vec![Edit::replace(span, "_")]);
            self.report(diagnostic);
        }
        pattern
    }

    /// A value that may be starred.
    pub fn field(&mut self, node: ast::Expr, position: Position) -> Field {
        match node {
            ast::Expr::Star(star) => Field { value: self.data(star.operand()), starred: true },
            _ => Field { value: self.expr_at(Some(node), position), starred: false },
        }
    }

    fn named_action(&mut self, node: &ast::NamedAction) -> Option<Action> {
        let name = node.name()?;
        let (text, direction) = (name.text(), node.direction());
        let is_channel = self.calculus == Calculus::StoCcs && self.names.declared(&text).is_some();
        match direction {
            None if text == "tau" => self.allows(Construct::Tau, node).then_some(Action::Tau),
            None if is_channel => {
                let help = format!("write `{text}!` to send or `{text}?` to receive");
                self.error(
                    Code::Syntax,
                    node.range(),
                    format!("`{text}` needs a direction; an action without one belongs to PEPA"),
                    help,
                );
                None
            }
            None if !self.allows(Construct::Activity, node) => None,
            None => self.pepa_action(&name, true).map(Action::Activity),
            Some(_) if !self.allows(Construct::ChannelAction, node) => None,
            Some(Direction::Send) => self.channel(&name).map(Action::Send),
            Some(Direction::Receive) => self.channel(&name).map(Action::Receive),
        }
    }

    /// Channels are not values, so no variable shadows one.
    pub fn channel(&mut self, name: &ast::NameRef) -> Option<ActionNameId> {
        let text = name.text();
        let symbol =
            self.note(name, self.names.declared(&text).or(self.peek(&text)), Expected::Action, 0)?;
        let Meaning::Action(id) = self.names[symbol].meaning else {
            self.wrong_kind(
                symbol,
                name.range(),
                "a channel",
                "name a channel that is declared with `channel`",
            );
            return None;
        };
        Some(id)
    }

    /// The prefixes that perform a PEPA action count as its declarations.
    pub fn pepa_action(&mut self, node: &ast::NameRef, is_performed: bool) -> Option<ActionNameId> {
        let found = self.names.pepa_action(&node.text());
        let Some((local, &Meaning::Action(id))) = found.map(|it| (it, &self.names[it].meaning))
        else {
            self.note(node, None, Expected::Action, 0);
            return None;
        };
        self.names.record(node.range(), local, is_performed);
        Some(id)
    }
}
