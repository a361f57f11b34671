//! Lowers the rates of `.pepa` files, as ipc reads them.
//!
//! There a process name is a number of components, a number other than 0 is true, and a comparison
//! is 1 or 0. The conversions are written out here, so that the rest of the checker keeps its
//! sorts.

use stoklaim_model::{Atom, Comparison, Expr, ExprId, Number, Pattern, Sort, Subject};
use stoklaim_syntax::ast::{self, BinaryOp, UnaryOp};

use super::body::{Lowerer, Syntax};
use super::expr::{Position, binary_expr};
use crate::checks::evident_sort;
use crate::{Expected, Meaning};

impl Lowerer<'_> {
    /// A rate or the value of a constant, in the syntax of the file that it stands in.
    pub fn value_at(&mut self, node: Option<ast::Expr>, position: Position) -> ExprId {
        if self.in_pepa_file {
            self.pepa_number(node, position)
        } else {
            self.expr_at(node, position)
        }
    }

    fn pepa_number(&mut self, node: Option<ast::Expr>, position: Position) -> ExprId {
        let expr = self.pepa_expr(node, position);
        if !self.is_truth(expr) {
            return expr;
        }
        let one = self.beside(expr, Expr::Number(Number(1.0)));
        let zero = self.beside(expr, Expr::Number(Number(0.0)));
        self.beside(expr, Expr::If(expr, one, zero))
    }

    fn pepa_condition(&mut self, node: Option<ast::Expr>) -> ExprId {
        let expr = self.pepa_expr(node, Position::Operand);
        if self.is_truth(expr) {
            return expr;
        }
        let zero = self.beside(expr, Expr::Number(Number(0.0)));
        self.beside(expr, Expr::Compare(Comparison::NotEqual, expr, zero))
    }

    fn is_truth(&self, expr: ExprId) -> bool {
        evident_sort(&self.exprs[expr.index()]) == Some(Sort::Bool)
    }

    /// An expression that is not written, at the place of one that is.
    fn beside(&mut self, written: ExprId, expr: Expr) -> ExprId {
        self.add_expr(expr, self.ranges.exprs[written.index()])
    }

    fn pepa_expr(&mut self, node: Option<ast::Expr>, position: Position) -> ExprId {
        let expr = match &node {
            Some(ast::Expr::Paren(paren)) => return self.pepa_expr(paren.inner(), position),
            Some(ast::Expr::Name(name)) => self.population(name),
            Some(ast::Expr::Unary(unary)) => Some(match unary.op() {
                Some(UnaryOp::Not) => Expr::Not(self.pepa_condition(unary.operand())),
                _ => Expr::Negate(self.pepa_number(unary.operand(), position)),
            }),
            Some(ast::Expr::Binary(binary)) => binary.op().map(|op| {
                let [left, right] = [binary.left(), binary.right()].map(|operand| match op {
                    BinaryOp::And | BinaryOp::Or => self.pepa_condition(operand),
                    _ => self.pepa_number(operand, position),
                });
                binary_expr(op, left, right)
            }),
            Some(ast::Expr::If(conditional)) => {
                let condition = self.pepa_condition(conditional.condition());
                let then = self.pepa_number(conditional.then_branch(), position);
                let otherwise = self.pepa_number(conditional.else_branch(), position);
                Some(Expr::If(condition, then, otherwise))
            }
            _ => None,
        };
        match expr.zip(node.as_ref()) {
            Some((expr, node)) => self.add_expr(expr, node.range()),
            None => self.expr_at(node, position),
        }
    }

    /// `None` unless it is the name of a process.
    fn population(&mut self, node: &ast::NameExpr) -> Option<Expr> {
        let name = node.name().filter(|_| node.args().is_none())?;
        let symbol = self.peek(&name.text())?;
        let Meaning::Process(process) = self.names[symbol].meaning else { return None };
        self.note(&name, Some(symbol), Expected::Process, 0);
        let subject = Subject::Thread(Pattern::Call(process, None));
        Some(Expr::Count(Atom { subject, site: Pattern::Any }))
    }
}
