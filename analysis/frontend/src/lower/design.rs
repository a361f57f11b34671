//! Lowers what changes the model's constants: `sweep`, `with` and `find`.
//!
//! Each binds a variable in the place of the constant, so that the name means the new value in the
//! formula itself too, even where an outer variable has that name.

use std::sync::Arc;

use rowan::TextRange;
use stoklaim_model::{ConstantId, Domain, Expr, FormulaKind, Search, Setting, Sort, VarId};
use stoklaim_syntax::ast::{self, AstNode};

use super::body::{Binders, Lowerer, Syntax};
use super::{Root, Unresolved};
use crate::{Binder, Code, Expected, Meaning};

/// The variable that a sweep over several expressions reports first.
const SERIES: &str = "series";

impl Lowerer<'_> {
    pub fn sweep(&mut self, sweep: &ast::SweepDecl) -> Root {
        let ranges = self.ranges(sweep.ranges(), self.item);
        let extent = sweep.series().map(|value| value.range()).reduce(TextRange::cover);
        let has_series = sweep.series().count() > 1;
        let mut overrides = Vec::new();
        for &(id, _) in &ranges.ranges {
            self.binding_mut(id).into_iter().for_each(|binding| binding.scope.extend(extent));
            overrides.extend(self.overridden(id).map(|constant| (id, constant)));
            if has_series && &*self.variables[id.index()].name == SERIES {
                let message = "`series` already tells the expressions of this sweep apart";
                let range = self.ranges.variables[id.index()];
                self.error(
                    Code::DuplicateBinder,
                    range,
                    message,
                    "give this variable another name",
                );
            }
        }
        let value = match extent.filter(|_| has_series) {
            Some(extent) => {
                let series = sweep.series().map(|it| (text(&it), self.expr(Some(it)))).collect();
                self.add_expr(Expr::Series(series), extent)
            }
            None => self.expr(sweep.value()),
        };
        Root::Formula(FormulaKind::Sweep { ranges, overrides }, value)
    }

    pub fn with(&mut self, node: &ast::WithExpr) -> Option<Expr> {
        let mut binders = Binders::new(Binder::Range, node);
        let mut settings = Vec::new();
        let mut extent = node.range();
        for setting in node.settings() {
            let value = self.data(setting.value());
            let variable = self.bind(&mut binders, setting.name(), None);
            let constant = self.overridden(variable);
            if constant.is_none() && binders.variables.contains(&variable) {
                self.refuse_setting(variable);
            }
            settings.push(constant.map(|constant| Setting { variable, constant, value }));
            extent = setting.rest_of(node.range());
        }
        let inner = self.within(&binders, extent, node.body());
        Some(Expr::With(settings.into_iter().collect::<Option<_>>()?, inner))
    }

    fn refuse_setting(&mut self, variable: VarId) {
        let name = self.variables[variable.index()].name.clone();
        let span = self.ranges.variables[variable.index()];
        if let Some(symbol) = self.names.declared(&name) {
            let help = "`with` changes what is declared with `const` or `rate`";
            return self.wrong_kind(symbol, span, "a constant or a rate", help);
        }
        self.definition.is_broken = true;
        let expected = Expected::Override;
        self.unresolved.push(Unresolved { name, span, item: self.item, expected, arguments: 0 });
    }

    pub fn find(&mut self, node: &ast::FindExpr) -> Option<Expr> {
        let range = node.search()?;
        let (domain, sort) = match range.domain() {
            Some(ast::Domain::Interval(interval)) => {
                let from = self.expr(interval.from());
                (Domain::Interval(from, self.expr(interval.to())), Some(Sort::Number))
            }
            other => {
                let (range, sort) = self.domain(other);
                (Domain::Range(range), sort)
            }
        };
        let mut binders = Binders::new(Binder::Range, &range);
        let variable = self.bind(&mut binders, range.name(), sort);
        let overrides = self.overridden(variable);
        let condition = self.within(&binders, range.rest_of(node.range()), node.condition());
        Some(Expr::Find(Box::new(Search { variable, overrides, domain, condition })))
    }

    /// The constant or the rate that a variable is named like. Its occurrences then count for that.
    fn overridden(&mut self, variable: VarId) -> Option<ConstantId> {
        let constant = self.names.declared(&self.variables[variable.index()].name)?;
        let (Meaning::Constant(id) | Meaning::Rate { id, .. }) = self.names[constant].meaning
        else {
            return None;
        };
        self.names.merge(self.symbol(variable)?, constant);
        Some(id)
    }
}

/// As it is written, on one line and without comments.
fn text(expr: &ast::Expr) -> Arc<str> {
    let mut text = String::new();
    for token in expr.syntax().descendants_with_tokens().filter_map(|it| it.into_token()) {
        if !token.kind().is_trivia() {
            text.push_str(token.text());
        } else if !text.ends_with(' ') {
            text.push(' ');
        }
    }
    text.trim().into()
}
