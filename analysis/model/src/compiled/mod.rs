//! Expressions that are compiled once, and then run on many values of some variables.
//!
//! Those variables are *registers*: numbers or truth values in a slice of doubles. Running needs no
//! [`Evaluator`](crate::Evaluator), so all threads can do it at once. It reports no errors either.
//! Where the evaluator would fail the result is NaN, and the caller asks the evaluator why.

mod translate;

use crate::{Arithmetic, Comparison, Datum, Function, Sort, Value};

/// An expression over registers, in which all else has been evaluated.
#[derive(Clone, Debug, PartialEq)]
pub struct Compiled {
    node: Node,
    sort: Option<Sort>,
    size: usize,
    height: usize,
}

/// Why an expression was not compiled. It may be if these registers are given fixed values instead.
/// If there are none, nothing will help.
#[derive(Debug, Default)]
pub struct Uncompilable(pub Vec<usize>);

/// True is 1 and false is 0. A NaN in any operand that is read makes the result NaN.
#[derive(Clone, Debug, PartialEq)]
#[repr(u8)]
enum Node {
    Known(Value),
    Register(usize),
    /// Most guards are a few of these, and most updates an `Offset`.
    Within(Within),
    Offset(usize, f64),
    Not(Box<Node>),
    Arithmetic(Arithmetic, Box<[Node; 2]>),
    Compare(Comparison, Box<[Node; 2]>),
    Function(Function, Vec<Node>),
    /// `&` from left to right, or `|` if `decisive` is true. The `ranges` come first.
    Junction {
        decisive: bool,
        ranges: Vec<Within>,
        rest: Vec<Node>,
    },
    If(Box<[Node; 3]>),
    /// The last node, if all have a value. The others are the arguments of a call.
    Strict(Vec<Node>),
}

/// Whether a register lies in a closed range.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Within {
    register: usize,
    least: f64,
    most: f64,
}

impl Within {
    #[inline(always)]
    fn holds(&self, registers: &[f64]) -> bool {
        let value = registers[self.register];
        (self.least <= value) & (value <= self.most)
    }
}

impl Compiled {
    pub fn known(value: Value) -> Compiled {
        Compiled { node: Node::Known(value), sort: value.sort(), size: 1, height: 1 }
    }

    /// The sort is that of numbers or of truth values.
    pub fn register(index: usize, sort: Sort) -> Compiled {
        Compiled { node: Node::Register(index), sort: Some(sort), size: 1, height: 1 }
    }

    pub fn sort(&self) -> Option<Sort> {
        self.sort
    }

    /// Its value, if it reads no register.
    pub fn value(&self) -> Option<Value> {
        if let Node::Known(value) = self.node { Some(value) } else { None }
    }

    /// The registers that it may read, with repeats.
    pub fn registers(&self) -> Vec<usize> {
        let mut registers = Vec::new();
        let mut pending = vec![&self.node];
        while let Some(node) = pending.pop() {
            match node {
                Node::Known(_) => {}
                Node::Register(register) | Node::Offset(register, _) => registers.push(*register),
                Node::Within(range) => registers.push(range.register),
                Node::Not(inner) => pending.push(inner),
                Node::Arithmetic(_, pair) | Node::Compare(_, pair) => pending.extend(&**pair),
                Node::Function(_, list) | Node::Strict(list) => pending.extend(list),
                Node::If(parts) => pending.extend(&**parts),
                Node::Junction { ranges, rest, .. } => {
                    registers.extend(ranges.iter().map(|range| range.register));
                    pending.extend(rest);
                }
            }
        }
        registers
    }

    /// Its value as a register would hold it, or NaN if it has none.
    #[inline(always)]
    pub fn run(&self, registers: &[f64]) -> f64 {
        self.node.run(registers)
    }
}

impl Value {
    /// A number or a truth value as a register holds it, and NaN for anything else.
    #[inline(always)]
    pub fn to_register(self) -> f64 {
        match self.datum() {
            Datum::Number(number) => number,
            Datum::Bool(truth) => f64::from(truth),
            _ => f64::NAN,
        }
    }

    #[inline]
    pub fn from_register(content: f64, sort: Sort) -> Value {
        if sort == Sort::Bool { (content != 0.0).into() } else { content.into() }
    }
}

impl Node {
    /// The leaves cost no call.
    #[inline(always)]
    fn run(&self, registers: &[f64]) -> f64 {
        match self {
            Node::Known(value) => value.to_register(),
            Node::Register(register) => registers[*register],
            Node::Within(range) => f64::from(range.holds(registers)),
            Node::Offset(register, by) => registers[*register] + by,
            _ => self.compute(registers),
        }
    }

    fn compute(&self, registers: &[f64]) -> f64 {
        match self {
            Node::Not(inner) => 1.0 - inner.run(registers),
            Node::Arithmetic(operator, pair) => {
                operator.or_nan(pair[0].run(registers), pair[1].run(registers))
            }
            Node::Compare(comparison, pair) => {
                let left = pair[0].run(registers);
                let right = pair[1].run(registers);
                if left.is_nan() || right.is_nan() {
                    return f64::NAN;
                }
                f64::from(comparison.holds(left, right))
            }
            Node::Function(function, arguments) => call(*function, arguments, registers),
            Node::Junction { decisive, ranges, rest } => {
                // With no branch between them, since each is as hard to predict as the whole.
                let settle =
                    |settled, range: &Within| settled | (range.holds(registers) == *decisive);
                if ranges.iter().fold(false, settle) {
                    return f64::from(*decisive);
                }
                let neutral = f64::from(!*decisive);
                let mut verdicts = rest.iter().map(|operand| operand.run(registers));
                verdicts.find(|&verdict| verdict != neutral).unwrap_or(neutral)
            }
            Node::If(parts) => match parts[0].run(registers) {
                1.0 => parts[1].run(registers),
                0.0 => parts[2].run(registers),
                _ => f64::NAN,
            },
            Node::Strict(parts) => {
                let mut last = f64::NAN;
                for part in parts {
                    last = part.run(registers);
                    if last.is_nan() {
                        break;
                    }
                }
                last
            }
            Node::Known(_) | Node::Register(_) | Node::Within(_) | Node::Offset(..) => {
                self.run(registers)
            }
        }
    }
}

/// Takes the arguments in pairs, so that `min` and `max` need no list.
fn call(function: Function, arguments: &[Node], registers: &[f64]) -> f64 {
    // A value is never -0, and `pow` and `min` could tell.
    let argument = |index: usize| arguments[index].run(registers) + 0.0;
    let mut result = argument(0);
    if arguments.len() == 1 && !result.is_nan() {
        return function.or_nan(&[result]);
    }
    for next in (1..arguments.len()).map(argument) {
        if result.is_nan() || next.is_nan() {
            return f64::NAN;
        }
        result = function.or_nan(&[result, next]);
    }
    result
}
