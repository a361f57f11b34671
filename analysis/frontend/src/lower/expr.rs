//! Lowers expressions.

use stoklaim_model::{Arithmetic, Comparison, Connective, Expr, ExprId, Number, Quantifier};
use stoklaim_syntax::ast::{self, BinaryOp, LiteralValue, UnaryOp};

use super::body::{Lowerer, Syntax};
use crate::{Code, Diagnostic, Edit, Expected};

/// Where an expression stands. It decides what an unknown name was meant to be, and whether a process is an atom.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Position {
    Operand,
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
            Position::Operand if in_formula => Expected::Formula,
            Position::Operand => Expected::Operand,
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
            ast::Expr::Unary(unary) => {
                let operand = self.expr(unary.operand());
                Some(if unary.op()? == UnaryOp::Not { Expr::Not(operand) } else { Expr::Negate(operand) })
            }
            ast::Expr::Binary(binary) => self.binary(binary, position),
            ast::Expr::If(conditional) => {
                let condition = self.expr(conditional.condition());
                let position = if position == Position::TemplateField { Position::Data } else { position };
                let then = self.expr_at(conditional.then_branch(), position);
                Some(Expr::If(condition, then, self.expr_at(conditional.else_branch(), position)))
            }
            ast::Expr::Quantified(quantified) => self.quantified(quantified),
            ast::Expr::Process(process) => Some(Expr::Process(self.term(process.process()))),
            ast::Expr::Star(_) | ast::Expr::Binder(_) | ast::Expr::Wildcard(_) => {
                self.misplaced_field(node);
                None
            }
            _ if !self.allows_state_formula(node) => None,
            _ => self.state_formula(node),
        }
    }

    fn binary(&mut self, node: &ast::BinaryExpr, position: Position) -> Option<Expr> {
        let op = node.op();
        let position = match op {
            Some(BinaryOp::Equal | BinaryOp::NotEqual) => Position::Data,
            _ if position == Position::Rate => Position::Rate,
            _ => Position::Operand,
        };
        let (left, right) = (self.expr_at(node.left(), position), self.expr_at(node.right(), position));
        Some(match op? {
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
        })
    }

    fn quantified(&mut self, node: &ast::QuantifiedExpr) -> Option<Expr> {
        let (ranges, body) = self.scoped(|this| (this.ranges(node.ranges(), node.range()), this.expr(node.body())));
        let quantifier = match node.quantifier()? {
            ast::Quantifier::Forall => Quantifier::Forall,
            ast::Quantifier::Exists => Quantifier::Exists,
            ast::Quantifier::Sum => Quantifier::Sum,
        };
        Some(Expr::Quantified(quantifier, ranges, body))
    }

    /// Reports a `*`, a binder or a wildcard where a value is needed.
    pub fn misplaced_field(&mut self, node: &ast::Expr) {
        let (message, help, mark) = match node {
            ast::Expr::Star(_) => (
                "`*` stands only directly inside the `out`, `in`, `read` or `eval` of a process",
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
        let mut diagnostic = Diagnostic::new(Code::Syntax, self.span(node.range()), message).with_help(help);
        if let Some((mark, token)) = mark.zip(ast::AstNode::syntax(node).first_token()) {
            diagnostic = diagnostic
                .with_fix(format!("Remove the `{mark}`"), vec![Edit::replace(self.span(token.text_range()), "")]);
        }
        self.report(diagnostic);
    }

    /// Reports a question about the state in the code of the model.
    pub fn allows_state_formula(&mut self, node: &impl Syntax) -> bool {
        if !self.in_formula() {
            let help = "it belongs in a `formula`, an `assert` or a `sweep`; a process looks at tuples with `read`";
            self.error(
                Code::SortMismatch,
                node.range(),
                "this is a formula about the model, so the model cannot depend on it",
                help,
            );
        }
        self.in_formula()
    }
}
