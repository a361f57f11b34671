//! Rates and conditions that read the state.
//!
//! The [`Evaluator`](stoklaim_model::Evaluator) needs `&mut` for its tables, but states are
//! expanded on all cores at once. So such an expression is compiled, once for each thread that
//! offers it, into a tree in which all that does not depend on the state is folded away. Reading
//! the tree changes nothing and allocates nothing.

mod atoms;
mod compile;

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use stoklaim_model::{
    Arithmetic, Comparison, Datum, Evaluated, Evaluator, Function, Number, Origin, Program,
    RunError, Sort, Value,
};

pub(crate) use self::compile::{Host, Setback, compile};
use crate::census::Census;
use crate::{Entry, Rules};

/// What an expression comes to. A passive rate carries its weight, since a [`Value`] could hold a
/// new weight only by adding it to a table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Amount {
    Plain(Value),
    Passive(Number),
}

impl<T: Into<Value>> From<T> for Amount {
    fn from(value: T) -> Amount {
        Amount::Plain(value.into())
    }
}

/// Two are equal if they compute the same in the same way, wherever they were written.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Functional {
    Known(Amount),
    Node(Arc<Node>),
}

#[derive(Debug)]
pub(crate) struct Node {
    op: Op,
    operands: Vec<Functional>,
    origin: Origin,
    /// How many nodes a reading may visit, and how deep it may go.
    size: usize,
    height: usize,
}

#[derive(Debug, PartialEq, Eq, Hash)]
enum Op {
    /// An error that counts only if the node is read.
    Fails(Box<RunError>),
    Count(Census),
    Not,
    Negate,
    Arithmetic(Arithmetic),
    Compare(Comparison),
    Function(Function),
    /// `&` over all operands from left to right, or `|` if `decisive` is true.
    Junction {
        decisive: bool,
    },
    /// True counts as 1.
    Sum,
    If,
}

impl PartialEq for Node {
    fn eq(&self, other: &Node) -> bool {
        self.op == other.op && self.operands == other.operands
    }
}

impl Eq for Node {}

impl Hash for Node {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (&self.op, &self.operands).hash(state);
    }
}

impl Functional {
    pub(crate) fn read(&self, rules: &impl Rules, state: &[Entry]) -> Evaluated<Amount> {
        Reader::with(rules, state, |reader| reader.amount(self))
    }

    /// Its value where a condition is needed, at `origin`.
    pub(crate) fn holds(
        &self,
        rules: &impl Rules,
        state: &[Entry],
        origin: Origin,
    ) -> Evaluated<bool> {
        Reader::with(rules, state, |reader| reader.truth(self, origin))
    }

    /// Its value where a number is needed, at `origin`.
    pub(crate) fn number(
        &self,
        rules: &impl Rules,
        state: &[Entry],
        origin: Origin,
    ) -> Evaluated<f64> {
        Reader::with(rules, state, |reader| reader.number(self, origin))
    }

    /// Visits all that it may look at in a state.
    pub(crate) fn censuses(&self, visit: &mut impl FnMut(&Census)) {
        let Functional::Node(node) = self else { return };
        if let Op::Count(census) = &node.op {
            visit(census);
        }
        node.operands.iter().for_each(|operand| operand.censuses(visit));
    }

    /// The first thing in the state that it looks at.
    fn first_census(&self) -> Option<&Census> {
        let Functional::Node(node) = self else { return None };
        match &node.op {
            Op::Count(census) => Some(census),
            _ => node.operands.iter().find_map(Functional::first_census),
        }
    }
}

struct Reader<'a> {
    program: &'a Program,
    evaluator: &'a Evaluator,
    count: &'a dyn Fn(&Census) -> f64,
}

impl Reader<'_> {
    fn with<T>(rules: &impl Rules, state: &[Entry], work: impl FnOnce(&Reader) -> T) -> T {
        let world = rules.world();
        let count = &|census: &Census| census.count(rules, state);
        work(&Reader { program: &world.program, evaluator: &world.evaluator, count })
    }

    #[inline]
    fn amount(&self, functional: &Functional) -> Evaluated<Amount> {
        match functional {
            Functional::Known(amount) => Ok(*amount),
            Functional::Node(node) => self.compute(node),
        }
    }

    #[inline]
    fn number(&self, functional: &Functional, origin: Origin) -> Evaluated<f64> {
        self.as_number(self.amount(functional)?, origin)
    }

    #[inline]
    fn as_number(&self, amount: Amount, origin: Origin) -> Evaluated<f64> {
        match amount {
            Amount::Plain(value) if let Some(number) = value.as_number() => Ok(number),
            other => Err(self.wrong_sort(other, Sort::Number, origin)),
        }
    }

    #[inline]
    fn truth(&self, functional: &Functional, origin: Origin) -> Evaluated<bool> {
        match self.amount(functional)? {
            Amount::Plain(value) if let Datum::Bool(truth) = value.datum() => Ok(truth),
            other => Err(self.wrong_sort(other, Sort::Bool, origin)),
        }
    }

    #[cold]
    fn wrong_sort(&self, amount: Amount, wanted: Sort, origin: Origin) -> Box<RunError> {
        match amount {
            Amount::Plain(value) => self.evaluator.wrong_sort(self.program, origin, value, wanted),
            Amount::Passive(_) => {
                let message =
                    format!("a {} is needed here, but this is a passive rate", wanted.name());
                RunError::new("sort-mismatch", origin, message)
            }
        }
    }

    fn compute(&self, node: &Node) -> Evaluated<Amount> {
        let Node { op, operands, origin, .. } = node;
        let origin = *origin;
        Ok(match *op {
            Op::Fails(ref error) => return Err(error.clone()),
            Op::Count(ref census) => (self.count)(census).into(),
            Op::Not => (!self.truth(&operands[0], origin)?).into(),
            Op::Negate => (-self.number(&operands[0], origin)?).into(),
            Op::Arithmetic(operator) => self.arithmetic(operator, operands, origin)?,
            Op::Compare(comparison) => self.compare(comparison, operands, origin)?.into(),
            Op::Function(function) => self.function(function, operands, origin)?.into(),
            Op::Junction { decisive } => {
                for operand in operands {
                    if self.truth(operand, origin)? == decisive {
                        return Ok(decisive.into());
                    }
                }
                (!decisive).into()
            }
            Op::Sum => self.sum(operands, origin)?.into(),
            Op::If => {
                let chosen = if self.truth(&operands[0], origin)? { 1 } else { 2 };
                self.amount(&operands[chosen])?
            }
        })
    }

    fn arithmetic(
        &self,
        operator: Arithmetic,
        operands: &[Functional],
        origin: Origin,
    ) -> Evaluated<Amount> {
        let left = self.amount(&operands[0])?;
        let right = self.amount(&operands[1])?;
        let is_passive = |amount| matches!(amount, Amount::Passive(_));
        let weighs = operator.keeps_passive(is_passive(left), is_passive(right));
        let size = |amount| match amount {
            Amount::Passive(weight) if weighs => Ok(weight.0),
            _ => self.as_number(amount, origin),
        };
        let result = operator.apply(size(left)?, size(right)?).map_err(undefined(origin))?;
        Ok(if weighs { Amount::Passive(Number(result)) } else { result.into() })
    }

    fn compare(
        &self,
        comparison: Comparison,
        operands: &[Functional],
        origin: Origin,
    ) -> Evaluated<bool> {
        let left = self.amount(&operands[0])?;
        let right = self.amount(&operands[1])?;
        if !matches!(comparison, Comparison::Equal | Comparison::NotEqual) {
            let (left, right) = (self.as_number(left, origin)?, self.as_number(right, origin)?);
            return Ok(comparison.holds(left, right));
        }
        let is_same = match (left, right) {
            (Amount::Plain(left), Amount::Plain(right)) => self.evaluator.same(left, right),
            _ => left == right,
        };
        Ok(is_same == (comparison == Comparison::Equal))
    }

    /// Takes the operands in pairs, so that `min` and `max` need no list.
    fn function(
        &self,
        function: Function,
        operands: &[Functional],
        origin: Origin,
    ) -> Evaluated<f64> {
        let mut result = self.number(&operands[0], origin)?;
        if operands.len() == 1 {
            return function.apply(&[result]).map_err(undefined(origin));
        }
        for operand in &operands[1..] {
            let pair = [result, self.number(operand, origin)?];
            result = function.apply(&pair).map_err(undefined(origin))?;
        }
        Ok(result)
    }

    fn sum(&self, operands: &[Functional], origin: Origin) -> Evaluated<f64> {
        let mut total = 0.0;
        for operand in operands {
            let term = match self.amount(operand)? {
                Amount::Plain(value) if let Datum::Bool(truth) = value.datum() => f64::from(truth),
                other => self.as_number(other, origin)?,
            };
            total = Arithmetic::Add.apply(total, term).map_err(undefined(origin))?;
        }
        Ok(total)
    }
}

fn undefined(origin: Origin) -> impl FnOnce(String) -> Box<RunError> {
    move |message| RunError::new("evaluation-error", origin, message)
}
