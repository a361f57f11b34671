//! Lowers templates, and the patterns of atoms and action specifiers.

use stoklaim_model::{Expr, Field, Pattern, Sort, VarId};
use stoklaim_syntax::ast;

use super::body::{Binders, Lowerer, Syntax, sort_of};
use super::expr::Position;
use crate::{Code, Expected, Meaning};

impl Lowerer<'_> {
    /// A field directly inside `in`, `read`, `flush` or a timing's atom, which may be starred.
    pub fn template_field(&mut self, node: ast::Expr, binders: &mut Binders) -> Pattern {
        if !matches!(node, ast::Expr::Star(_)) {
            return self.pattern(node, Some(binders), Position::TemplateField);
        }
        self.starred_call(&node, binders)
            .unwrap_or_else(|| Pattern::Equal(self.field(node, Position::Data)))
    }

    /// `*Q(…)` matches what `Q(…)` does, since matching looks through closures.
    pub fn starred_call(&mut self, node: &ast::Expr, binders: &mut Binders) -> Option<Pattern> {
        let ast::Expr::Star(star) = node else { return None };
        self.call_pattern(&star.operand()?, Some(binders))
    }

    /// Without `binders`, the pattern must stand for exactly one value.
    pub fn pattern(
        &mut self,
        node: ast::Expr,
        mut binders: Option<&mut Binders>,
        position: Position,
    ) -> Pattern {
        let implied = match position {
            Position::Site | Position::Target => Some(Sort::Locality),
            Position::Thread => Some(Sort::Process),
            _ => None,
        };
        match (&node, binders.as_deref_mut()) {
            (ast::Expr::Wildcard(_), Some(_)) => Pattern::Any,
            (ast::Expr::Binder(binder), Some(binders)) => {
                Pattern::Bind(self.binder(binder, binders, implied))
            }
            (ast::Expr::Wildcard(_) | ast::Expr::Binder(_), None) => {
                let message = "`<-` adds exactly one tuple or process, so its atom cannot have a binder or `_`";
                self.error(
                    Code::Syntax,
                    node.range(),
                    message,
                    "give every field, argument and the site a value",
                );
                Pattern::Any
            }
            (_, has_binders) => {
                let position = if has_binders.is_none() && position == Position::TemplateField {
                    Position::Data
                } else {
                    position
                };
                let call = if implied == Some(Sort::Locality) {
                    None
                } else {
                    self.call_pattern(&node, binders)
                };
                call.unwrap_or_else(|| {
                    Pattern::Equal(Field {
                        value: self.expr_at(Some(node), position),
                        starred: false,
                    })
                })
            }
        }
    }

    pub fn patterns(
        &mut self,
        nodes: impl Iterator<Item = ast::Expr>,
        mut binders: Option<&mut Binders>,
    ) -> Vec<Pattern> {
        nodes
            .map(|node| self.pattern(node, binders.as_deref_mut(), Position::TemplateField))
            .collect()
    }

    pub fn binder(
        &mut self,
        node: &ast::Binder,
        binders: &mut Binders,
        implied: Option<Sort>,
    ) -> VarId {
        let id = self.bind(binders, node.name(), sort_of(node.sort()));
        self.fix_sort(id, implied, node.range());
        id
    }

    /// `None` unless the node is a process name, or an unknown name whose arguments may be
    /// patterns.
    fn call_pattern(&mut self, node: &ast::Expr, binders: Option<&mut Binders>) -> Option<Pattern> {
        let call = match node {
            ast::Expr::Paren(paren) => return self.call_pattern(&paren.inner()?, binders),
            ast::Expr::Name(call) if call.indices().is_none() => call,
            _ => return None,
        };
        let (name, list) = (call.name()?, call.args());
        let found = self.peek(&name.text());
        let process = match found.map(|symbol| &self.names[symbol].meaning) {
            Some(Meaning::Process(id)) => Some(*id),
            None if list
                .as_ref()?
                .fields()
                .any(|it| matches!(it, ast::Expr::Binder(_) | ast::Expr::Wildcard(_))) =>
            {
                None
            }
            _ => return None,
        };
        let matches_any = list.is_none() && binders.is_some();
        let arguments = list.map(|list| self.patterns(list.fields(), binders));
        let count = arguments.as_ref().map_or(0, Vec::len);
        let symbol = self.note(&name, found, Expected::Process, count);
        let fits =
            symbol.is_some_and(|symbol| matches_any || self.has_arity(symbol, count, call.range()));
        Some(process.filter(|_| fits).map_or(Pattern::Any, |id| Pattern::Call(id, arguments)))
    }

    /// The site of an atom or a specifier. A formula runs at no site, so it has no environment;
    /// a timing has its thread's.
    pub fn site_pattern(
        &mut self,
        node: Option<ast::Expr>,
        binders: Option<&mut Binders>,
    ) -> Pattern {
        let Some(node) = node else { return Pattern::Any };
        let range = node.range();
        let position = if self.in_timing { Position::Target } else { Position::Site };
        let pattern = self.pattern(node, binders, position);
        if let Pattern::Equal(field) = pattern
            && !self.in_timing
        {
            let name = match self.exprs[field.value.index()] {
                Expr::SelfLocality => "self",
                Expr::Locality(id) => self.names.name_of(id.0),
                _ => return pattern,
            };
            let message =
                format!("`{name}` means a different site at each site, and a formula runs at none");
            self.error(
                Code::SortMismatch,
                range,
                message,
                "name a site of the net, or write `_` for any site",
            );
        }
        pattern
    }
}
