//! Lowers expressions.

use stoklaim_model::{
    Arithmetic, Calculus, Comparison, Connective, Expr, ExprId, Number, Quantifier, Range, Ranges,
    Sort, Variable,
};
use stoklaim_syntax::ast::{self, BinaryOp, LiteralValue, UnaryOp};

use super::body::{Lowerer, Syntax};
use crate::checks::evident_sort;
use crate::{Code, Diagnostic, Edit, Expected};

/// Where an expression stands. It decides what an unknown name was meant to be, and whether a
/// process is an atom.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Position {
    Operand,
    /// In a reward or a sum, where true counts as 1.
    Summand,
    /// A value that is passed on as it is.
    Data,
    /// A field of a template, where a binder could stand.
    TemplateField,
    Rate,
    Target,
    Site,
    Thread,
}

impl Position {
    pub fn expected(self, in_formula: bool) -> Expected {
        match self {
            Position::Operand | Position::Summand if in_formula => Expected::Formula,
            Position::Operand | Position::Summand => Expected::Operand,
            Position::Data => Expected::Data,
            Position::TemplateField => Expected::TemplateField,
            Position::Rate => Expected::Rate,
            Position::Target => Expected::Target,
            Position::Site => Expected::Site,
            Position::Thread => Expected::Process,
        }
    }
}

impl Lowerer<'_> {
    pub fn expr(&mut self, node: Option<ast::Expr>) -> ExprId {
        self.expr_at(node, Position::Operand)
    }

    pub fn data(&mut self, node: Option<ast::Expr>) -> ExprId {
        self.expr_at(node, Position::Data)
    }

    pub fn expr_at(&mut self, node: Option<ast::Expr>, position: Position) -> ExprId {
        let Some(node) = node else { return self.missing_expr() };
        if let ast::Expr::Paren(paren) = &node {
            return self.expr_at(paren.inner(), position);
        }
        let expr = self.lower_expr(&node, position).unwrap_or_else(|| Expr::Variable(self.hole()));
        self.add_expr(expr, node.range())
    }

    /// `None` after an error.
    fn lower_expr(&mut self, node: &ast::Expr, position: Position) -> Option<Expr> {
        match node {
            ast::Expr::Missing(_) | ast::Expr::Paren(_) => None,
            ast::Expr::Literal(literal) => Some(match literal.value()? {
                LiteralValue::Number(value) => Expr::Number(Number(value)),
                LiteralValue::String(text) => Expr::Symbol(text.into()),
                LiteralValue::Bool(value) => Expr::Bool(value),
                LiteralValue::Passive => Expr::Passive,
            }),
            ast::Expr::Name(name) => self.name_expr(name, position),
            ast::Expr::Unary(unary) => match unary.op()? {
                UnaryOp::Not => Some(Expr::Not(self.expr(unary.operand()))),
                UnaryOp::Negate => {
                    Some(Expr::Negate(self.arithmetic_operand(unary.operand(), position)))
                }
            },
            ast::Expr::Binary(binary) => self.binary(binary, position),
            ast::Expr::If(conditional) => {
                let condition = self.expr(conditional.condition());
                let position =
                    if position == Position::TemplateField { Position::Data } else { position };
                let then = self.expr_at(conditional.then_branch(), position);
                Some(Expr::If(condition, then, self.expr_at(conditional.else_branch(), position)))
            }
            ast::Expr::Quantified(quantified) => self.quantified(quantified),
            ast::Expr::Process(process) => {
                Some(Expr::Process(self.timed(false, |this| this.term(process.process()))))
            }
            ast::Expr::Star(_) | ast::Expr::Binder(_) | ast::Expr::Wildcard(_) => {
                self.misplaced_field(node);
                None
            }
            _ if !self.allows_state_formula(node, matches!(node, ast::Expr::Atom(_))) => None,
            _ => self.state_formula(node),
        }
    }

    fn binary(&mut self, node: &ast::BinaryExpr, position: Position) -> Option<Expr> {
        let op = node.op();
        let [left, right] = [node.left(), node.right()].map(|operand| match op {
            Some(BinaryOp::Equal | BinaryOp::NotEqual) => self.data(operand),
            Some(
                BinaryOp::Add
                | BinaryOp::Subtract
                | BinaryOp::Multiply
                | BinaryOp::Divide
                | BinaryOp::Remainder,
            ) => self.arithmetic_operand(operand, position),
            _ => self.expr(operand),
        });
        Some(binary_expr(op?, left, right))
    }

    /// Where true counts as 1, a state formula becomes a sum with one term, which is its value as a
    /// number.
    fn arithmetic_operand(&mut self, node: Option<ast::Expr>, position: Position) -> ExprId {
        let keeps_position = matches!(position, Position::Rate | Position::Summand);
        let operand = self.expr_at(node, if keeps_position { position } else { Position::Operand });
        let expr = &self.exprs[operand.index()];
        let may_be_truth = evident_sort(expr) == Some(Sort::Bool)
            || matches!(
                expr,
                Expr::Formula(..) | Expr::If(..) | Expr::Produce(..) | Expr::With(..)
            );
        if position != Position::Summand || !may_be_truth {
            return operand;
        }
        let range = self.ranges.exprs[operand.index()];
        let point = Range::List(vec![self.add_expr(Expr::Number(Number(0.0)), range)]);
        let variable = self.add_variable(Variable { name: "_".into(), sort: None }, range);
        self.add_expr(
            Expr::Quantified(
                Quantifier::Sum,
                Ranges { ranges: vec![(variable, point)], filter: None },
                operand,
            ),
            range,
        )
    }

    fn quantified(&mut self, node: &ast::QuantifiedExpr) -> Option<Expr> {
        let is_summed = self.in_formula && node.quantifier() == Some(ast::Quantifier::Sum);
        let position = if is_summed { Position::Summand } else { Position::Operand };
        let (ranges, body) = self.scoped(|this| {
            (this.ranges(node.ranges(), node.range()), this.expr_at(node.body(), position))
        });
        Some(Expr::Quantified(quantifier(node.quantifier()?), ranges, body))
    }

    /// Reports a `*`, a binder or a wildcard where a value is needed.
    pub fn misplaced_field(&mut self, node: &ast::Expr) {
        let (message, help, mark) = match node {
            ast::Expr::Star(_) => (
                "`*` stands only directly inside `out`, `in`, `read`, `eval`, `flush` and the atoms of a rate or a `when`",
                "it resolves a name at the site that acts, and nothing acts here",
                Some("*"),
            ),
            ast::Expr::Binder(_) => (
                "a binder cannot stand here, where a value is needed",
                "`!x` belongs in the template of `in` or `read`, or in a pattern; write `x` to use the variable, or `(!x)` to negate it",
                Some("!"),
            ),
            _ => (
                "`_` cannot stand here, where a value is needed",
                "`_` belongs in the template of `in` or `read`, or in a pattern",
                None,
            ),
        };
        let mut diagnostic =
            Diagnostic::new(Code::Syntax, self.span(node.range()), message).with_help(help);
        if let Some((mark, token)) = mark.zip(ast::AstNode::syntax(node).first_token()) {
            diagnostic = diagnostic.with_fix(
                format!("Remove the `{mark}`"),
                vec![Edit::replace(self.span(token.text_range()), "")],
            );
        }
        self.report(diagnostic);
    }

    /// Reports a question about the state where the model may not ask it. `is_atomic` if it is an
    /// atom or a `count`, which a timing may hold.
    pub fn allows_state_formula(&mut self, node: &impl Syntax, is_atomic: bool) -> bool {
        let (message, help) = if self.in_timing {
            if is_atomic {
                return true;
            }
            (
                "a rate and its `when` may use atoms and `count`, but no other part of the logic",
                "test for tuples and threads, as in `when count(<T>@self) < 3 & !Down@server`",
            )
        } else if self.in_formula {
            return true;
        } else if is_atomic && self.calculus == Calculus::StoKlaim {
            (
                "this reads the state, which only the rate of a step and its `when` may do",
                "move it there, as in `busy(r * count(<T>@self) when !Down@server)`; a rate family \
                 can take the count as an argument",
            )
        } else {
            (
                "this is a formula about the model, so the model cannot depend on it",
                "it belongs in a `formula`, an `assert` or a `sweep`; a process looks at tuples \
                 with `read`",
            )
        };
        self.error(Code::SortMismatch, node.range(), message, help);
        false
    }
}

pub(super) fn quantifier(written: ast::Quantifier) -> Quantifier {
    match written {
        ast::Quantifier::Forall => Quantifier::Forall,
        ast::Quantifier::Exists => Quantifier::Exists,
        ast::Quantifier::Sum => Quantifier::Sum,
    }
}

pub(super) fn binary_expr(op: BinaryOp, left: ExprId, right: ExprId) -> Expr {
    match op {
        BinaryOp::Implies => Expr::Connective(Connective::Implies, left, right),
        BinaryOp::Or => Expr::Connective(Connective::Or, left, right),
        BinaryOp::And => Expr::Connective(Connective::And, left, right),
        BinaryOp::Less => Expr::Compare(Comparison::Less, left, right),
        BinaryOp::LessOrEqual => Expr::Compare(Comparison::LessOrEqual, left, right),
        BinaryOp::Greater => Expr::Compare(Comparison::Greater, left, right),
        BinaryOp::GreaterOrEqual => Expr::Compare(Comparison::GreaterOrEqual, left, right),
        BinaryOp::Equal => Expr::Compare(Comparison::Equal, left, right),
        BinaryOp::NotEqual => Expr::Compare(Comparison::NotEqual, left, right),
        BinaryOp::Add => Expr::Arithmetic(Arithmetic::Add, left, right),
        BinaryOp::Subtract => Expr::Arithmetic(Arithmetic::Subtract, left, right),
        BinaryOp::Multiply => Expr::Arithmetic(Arithmetic::Multiply, left, right),
        BinaryOp::Divide => Expr::Arithmetic(Arithmetic::Divide, left, right),
        BinaryOp::Remainder => Expr::Arithmetic(Arithmetic::Remainder, left, right),
    }
}
