//! Lowers a prefix: its actions, its timing, and which of them see which binders.

use rowan::TextRange;
use stoklaim_model::{Action, Calculus, Expr, ExprId, Timing, VarId};
use stoklaim_syntax::ast::{self, AstNode};

use super::HiddenBinder;
use super::body::{Binders, Lowerer, Syntax};
use super::calculus::Construct;
use super::expr::Position;
use crate::{Binder, Code, Meaning};

impl Lowerer<'_> {
    /// The action and its rate. Its binders are left in scope for the rest of `sequence`.
    pub fn prefix(&mut self, node: &ast::Prefix, sequence: TextRange) -> (Action, Option<ExprId>) {
        let (action, binders) = self.scoped(|this| this.actions(node));
        let first_in_rate = self.names.occurrences.len();
        let rate = node.rate().map(|rate| self.rate(rate, &binders));
        if let Some(timing) = rate {
            self.find_hidden_binders(node, &binders, first_in_rate, timing.phases.is_some());
        }
        let rate_range = node.rate().map_or(node.range(), |rate| rate.range());
        // From the `when` on, the binders hide whatever else has their names.
        let start = if node.guard().is_some() { rate_range.end() } else { node.range().end() };
        self.enter(&binders, TextRange::new(start, sequence.end()));
        let guard = node.guard().map(|guard| {
            self.allows(Construct::Guard, &guard);
            self.timed(true, |this| this.expr(guard.condition()))
        });
        let rate = rate.map(|timing| match (Timing { guard, ..timing }) {
            Timing { rate, phases: None, guard: None } => rate,
            timing => {
                let whole =
                    node.guard().map_or(rate_range, |guard| rate_range.cover(guard.range()));
                self.add_expr(Expr::Timing(timing), whole)
            }
        });
        (action, rate)
    }

    /// Notes each name in the rate of `prefix` that has its outer meaning although one of the
    /// `binders` is called the same. The rate's occurrences are those from `first` on.
    fn find_hidden_binders(
        &mut self,
        prefix: &ast::Prefix,
        binders: &[VarId],
        first: usize,
        is_in_erlang: bool,
    ) {
        for used in &self.names.occurrences[first..] {
            let word = &self.names[used.local];
            let namesake = binders.iter().rfind(|it| self.variables[it.index()].name == word.name);
            let Some(binder) = namesake else { continue };
            let is_inner = matches!(&word.meaning, Meaning::Variable(binding)
                if prefix.range().contains_range(self.ranges.variables[binding.id.index()]));
            // `s[1]` is a site, whatever is called `s`.
            let around = prefix.syntax().covering_element(used.range);
            let name = around.ancestors().find_map(ast::NameExpr::cast);
            if !is_inner && name.is_none_or(|name| name.indices().is_none()) {
                let binder = self.ranges.variables[binder.index()];
                let hidden = HiddenBinder { used: used.range, binder, is_in_erlang };
                self.ranges.hidden_binders.push(hidden);
            }
        }
    }

    /// The actions of a prefix as one, and the variables that they bind.
    fn actions(&mut self, node: &ast::Prefix) -> (Action, Vec<VarId>) {
        let written: Vec<ast::Action> = node.actions().collect();
        let end = written.last().map_or(node.range(), Syntax::range);
        let mut actions = Vec::new();
        let mut variables = Vec::new();
        for (index, action) in written.iter().enumerate() {
            let mut binders = match written.len() {
                1 => Binders::new(Binder::Template, node),
                _ => Binders::new(Binder::Template, action),
            };
            actions.push(self.action(action, node, &mut binders).unwrap_or(Action::Tau));
            if index + 1 < written.len() {
                self.enter(&binders.variables, action.rest_of(end));
            }
            variables.extend(binders.variables);
        }
        if actions.len() <= 1 {
            return (actions.pop().unwrap_or(Action::Tau), variables);
        }
        self.allows(Construct::JoinedActions, node);
        (Action::Joined(actions), variables)
    }

    /// A timing without its guard.
    fn rate(&mut self, node: ast::Expr, binders: &[VarId]) -> Timing {
        let reads_state = self.calculus == Calculus::StoKlaim;
        if let Some(call) = self.erlang_call(&node) {
            return self.erlang(&call);
        }
        // Before steps could be joined, a rate saw none of its binders. It still sees what it saw
        // then.
        let is_free = |id: &&VarId| self.peek(&self.variables[id.index()].name).is_none();
        let visible: Vec<VarId> = binders.iter().filter(is_free).copied().collect();
        let rate = self.scoped(|this| {
            this.enter(&visible, node.range());
            this.timed(reads_state, |this| this.value_at(Some(node), Position::Rate))
        });
        Timing { rate, phases: None, guard: None }
    }

    /// `erlang(…)`, unless the model declares something of that name that takes arguments.
    fn erlang_call(&self, node: &ast::Expr) -> Option<ast::NameExpr> {
        match node {
            ast::Expr::Paren(paren) => self.erlang_call(&paren.inner()?),
            ast::Expr::Name(call) if call.args().is_some() && call.name()?.text() == "erlang" => {
                let takes_none = |symbol| self.names[symbol].arities[..] == [0];
                self.peek("erlang").is_none_or(takes_none).then(|| call.clone())
            }
            _ => None,
        }
    }

    fn erlang(&mut self, call: &ast::NameExpr) -> Timing {
        self.allows(Construct::Erlang, call);
        let arguments: Vec<ast::Expr> = call.args().iter().flat_map(ast::ArgList::fields).collect();
        let Ok([phases, rate]) = <[ast::Expr; 2]>::try_from(arguments) else {
            let message = "`erlang` takes 2 arguments: the number of phases, and the rate";
            let help = "`erlang(8, r)` lasts 1 / r on average, in 8 phases";
            self.error(Code::WrongArity, call.range(), message, help);
            return Timing { rate: self.missing_expr(), phases: None, guard: None };
        };
        let phases = self.timed(false, |this| this.expr(Some(phases)));
        let rate = self.timed(true, |this| this.expr_at(Some(rate), Position::Rate));
        Timing { rate, phases: Some(phases), guard: None }
    }
}
