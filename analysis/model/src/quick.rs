//! Evaluates what guards and counters are made of, with no bookkeeping. Anything else, errors
//! included, is left to the [`Evaluator`](crate::Evaluator).

use crate::{Connective, Datum, Expr, ExprId, Value};

/// What a plain expression can read. A constant that is not known yet is unbound.
pub(crate) struct Scope<'a> {
    pub exprs: &'a [Expr],
    pub frame: &'a [Value],
    pub constants: &'a [Value],
}

impl Scope<'_> {
    /// [`Value::UNBOUND`] where it gives up.
    #[inline(always)]
    pub(crate) fn value(&self, expr: ExprId) -> Value {
        match &self.exprs[expr.index()] {
            Expr::Variable(variable) => self.frame[variable.index()],
            Expr::Number(number) => number.0.into(),
            other => self.operate(other),
        }
    }

    fn operate(&self, expr: &Expr) -> Value {
        let result = || match *expr {
            Expr::Constant(id, _) => self.constants.get(id.index()).copied(),
            Expr::Arithmetic(operator, left, right) => {
                let result =
                    operator.or_nan(self.value(left).as_number()?, self.value(right).as_number()?);
                (!result.is_nan()).then(|| result.into())
            }
            Expr::Compare(comparison, left, right) => Some(
                comparison
                    .holds(self.value(left).as_number()?, self.value(right).as_number()?)
                    .into(),
            ),
            Expr::Connective(connective, left, right) => {
                Some(match (connective, self.truth(left)?) {
                    (Connective::And, false) => false.into(),
                    (Connective::Or, true) | (Connective::Implies, false) => true.into(),
                    _ => self.truth(right)?.into(),
                })
            }
            Expr::If(condition, then, otherwise) => {
                Some(self.value(if self.truth(condition)? { then } else { otherwise }))
            }
            _ => None,
        };
        result().unwrap_or(Value::UNBOUND)
    }

    #[inline(always)]
    fn truth(&self, expr: ExprId) -> Option<bool> {
        if let Datum::Bool(truth) = self.value(expr).datum() { Some(truth) } else { None }
    }
}
