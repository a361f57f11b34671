//! Turns an expression into a [`Compiled`] one. It takes only what is well sorted, so that running
//! has no sort to check.

use super::{Compiled, Node, Uncompilable, Within};
use crate::{
    Arithmetic, Code, Comparison, Connective, Evaluator, Expr, ExprId, Frame, Owner, Part,
    Quantifier, Ranges, RunError, Sort, Value, VarId,
};

/// Calls are written out in place, which can make a short text a huge tree.
const MOST_NODES: usize = 200_000;
/// Compiling and running both recurse, and the latter on threads with small stacks.
const DEEPEST: usize = 2_000;
const TALLEST: usize = 500;

type Translated = Result<Compiled, Uncompilable>;

impl From<Box<RunError>> for Uncompilable {
    fn from(_: Box<RunError>) -> Uncompilable {
        Uncompilable::default()
    }
}

impl Evaluator {
    /// `frame` has what each variable stands for. One that is not bound is a known `UNBOUND`.
    pub fn compile(&mut self, code: Code, frame: &mut [Compiled], expr: ExprId) -> Translated {
        Translator { evaluator: self, nodes: 0, depth: 0 }.expr(code, frame, expr)
    }
}

impl Compiled {
    /// The frame for the evaluator, in which all that reads a register is unbound.
    pub fn fixed_part(frame: &[Compiled]) -> Frame {
        frame.iter().map(|slot| slot.value().unwrap_or(Value::UNBOUND)).collect()
    }

    /// It fails wherever one of the `arguments` does, whether or not it reads that one.
    pub fn after(self, arguments: &[Compiled]) -> Translated {
        let may_fail = |it: &&Compiled| it.height > 1 && **it != self;
        let mut parts: Vec<Compiled> = arguments.iter().filter(may_fail).cloned().collect();
        if parts.is_empty() {
            return Ok(self);
        }
        let sort = self.numeric()?;
        parts.push(self);
        Compiled::of(sort, parts, Node::Strict)
    }

    /// Refuses it if it reads a register.
    pub fn fixed(&self) -> Result<Value, Uncompilable> {
        self.value().ok_or_else(|| Uncompilable(self.registers()))
    }

    fn numeric(&self) -> Result<Sort, Uncompilable> {
        let sort = self.sort.filter(|sort| matches!(sort, Sort::Number | Sort::Bool));
        sort.ok_or_else(Uncompilable::default)
    }

    /// A node over some operands, or its value if theirs are known.
    fn of(sort: Sort, operands: Vec<Compiled>, make: impl FnOnce(Vec<Node>) -> Node) -> Translated {
        let is_known = operands.iter().all(|operand| operand.value().is_some());
        let size = 1 + operands.iter().map(|operand| operand.size).sum::<usize>();
        let height = 1 + operands.iter().map(|operand| operand.height).max().unwrap_or(0);
        let node = make(operands.into_iter().map(|operand| operand.node).collect());
        if height > TALLEST {
            return Err(Uncompilable::default());
        }
        if !is_known {
            return Ok(Compiled { node, sort: Some(sort), size, height });
        }
        match node.run(&[]) {
            content if content.is_nan() => Err(Uncompilable::default()),
            content => Ok(Compiled::known(Value::from_register(content, sort))),
        }
    }
}

fn boxed<const N: usize>(nodes: Vec<Node>) -> Box<[Node; N]> {
    nodes.try_into().expect("an operator has a fixed number of operands")
}

fn arithmetic(operator: Arithmetic, operands: Vec<Compiled>) -> Translated {
    Compiled::of(Sort::Number, operands, |nodes| match (operator, &nodes[..]) {
        (Arithmetic::Add, &[Node::Register(at), Node::Known(by)]) => {
            Node::Offset(at, by.to_register())
        }
        (Arithmetic::Subtract, &[Node::Register(at), Node::Known(by)]) => {
            Node::Offset(at, -by.to_register())
        }
        _ => Node::Arithmetic(operator, boxed(nodes)),
    })
}

fn compare(comparison: Comparison, nodes: Vec<Node>) -> Node {
    if let [Node::Register(register), Node::Known(bound)] = nodes[..]
        && let bound = bound.to_register()
        && bound.is_finite()
    {
        let (least, most) = match comparison {
            Comparison::Less => (f64::NEG_INFINITY, bound.next_down()),
            Comparison::LessOrEqual => (f64::NEG_INFINITY, bound),
            Comparison::Greater => (bound.next_up(), f64::INFINITY),
            Comparison::GreaterOrEqual => (bound, f64::INFINITY),
            Comparison::Equal => (bound, bound),
            Comparison::NotEqual => return Node::Compare(comparison, boxed(nodes)),
        };
        return Node::Within(Within { register, least, most });
    }
    Node::Compare(comparison, boxed(nodes))
}

fn not(condition: Compiled) -> Translated {
    Compiled::of(Sort::Bool, vec![condition], |mut nodes| match nodes.remove(0) {
        Node::Register(register) => Node::Within(Within { register, least: 0.0, most: 0.0 }),
        other => Node::Not(Box::new(other)),
    })
}

/// Junctions of one kind inside each other become one.
fn junction(decisive: bool, operands: Vec<Compiled>) -> Translated {
    Compiled::of(Sort::Bool, operands, |nodes| {
        let (mut ranges, mut rest) = (Vec::new(), Vec::new());
        for node in nodes {
            match node {
                Node::Within(range) if rest.is_empty() => ranges.push(range),
                Node::Register(register) if rest.is_empty() => {
                    ranges.push(Within { register, least: 1.0, most: 1.0 });
                }
                Node::Junction { decisive: inner, ranges: first, rest: then }
                    if inner == decisive && rest.is_empty() =>
                {
                    ranges.extend(first);
                    rest = then;
                }
                other => rest.push(other),
            }
        }
        Node::Junction { decisive, ranges, rest }
    })
}

struct Translator<'a> {
    evaluator: &'a mut Evaluator,
    nodes: usize,
    depth: usize,
}

impl Translator<'_> {
    fn expr(&mut self, code: Code, frame: &mut [Compiled], expr: ExprId) -> Translated {
        self.nodes += match code.body[expr] {
            Expr::Variable(variable) => frame[variable.index()].size,
            _ => 1,
        };
        if self.nodes > MOST_NODES || self.depth >= DEEPEST {
            return Err(Uncompilable::default());
        }
        self.depth += 1;
        let translated = self.translate(code, frame, expr);
        self.depth -= 1;
        translated
    }

    /// In a formula, true counts as 1 wherever a number is needed.
    fn operand(
        &mut self,
        code: Code,
        frame: &mut [Compiled],
        expr: ExprId,
        sort: Sort,
    ) -> Translated {
        let operand = self.expr(code, frame, expr)?;
        let is_lenient = sort == Sort::Number && matches!(code.owner, Owner::Formula(_));
        if operand.numeric()? == sort || is_lenient {
            Ok(operand)
        } else {
            Err(Uncompilable::default())
        }
    }

    fn numbers(
        &mut self,
        code: Code,
        frame: &mut [Compiled],
        exprs: &[ExprId],
    ) -> Result<Vec<Compiled>, Uncompilable> {
        exprs.iter().map(|&expr| self.operand(code, frame, expr, Sort::Number)).collect()
    }

    fn translate(&mut self, code: Code, frame: &mut [Compiled], expr: ExprId) -> Translated {
        match &code.body[expr] {
            Expr::Variable(variable) if frame[variable.index()].sort.is_some() => {
                Ok(frame[variable.index()].clone())
            }
            Expr::Constant(name, arguments) if !arguments.is_empty() => {
                let arguments = self.all(code, frame, arguments)?;
                if let Some(value) = self.evaluator.overridden(*name) {
                    return Compiled::known(value).after(&arguments);
                }
                if let Some(values) =
                    arguments.iter().map(Compiled::value).collect::<Option<Frame>>()
                {
                    return Ok(Compiled::known(self.evaluator.constant(
                        code.program,
                        *name,
                        &values,
                    )?));
                }
                let constant = &code.program.system.constants[name.index()];
                let inner = Code::new(code.program, Owner::Constant(*name));
                self.inline(inner, &constant.params, &arguments, constant.value)
            }
            Expr::Formula(name, arguments) => {
                let arguments = self.all(code, frame, arguments)?;
                let formula = &code.program.formulas[name.index()];
                let inner = Code::new(code.program, Owner::Formula(*name));
                self.inline(inner, &formula.params, &arguments, formula.value)
            }
            Expr::Not(inner) => not(self.operand(code, frame, *inner, Sort::Bool)?),
            Expr::Negate(inner) => {
                let inner = self.operand(code, frame, *inner, Sort::Number)?;
                arithmetic(Arithmetic::Subtract, vec![Compiled::known(0.0.into()), inner])
            }
            Expr::Arithmetic(operator, left, right) => {
                arithmetic(*operator, self.numbers(code, frame, &[*left, *right])?)
            }
            Expr::Compare(comparison @ (Comparison::Equal | Comparison::NotEqual), left, right) => {
                let left = self.expr(code, frame, *left)?;
                let right = self.expr(code, frame, *right)?;
                self.equality(*comparison, left, right)
            }
            Expr::Compare(comparison, left, right) => {
                let operands = self.numbers(code, frame, &[*left, *right])?;
                Compiled::of(Sort::Bool, operands, |nodes| compare(*comparison, nodes))
            }
            Expr::Function(function, arguments) if !arguments.is_empty() => {
                let arguments = self.numbers(code, frame, arguments)?;
                Compiled::of(Sort::Number, arguments, |nodes| Node::Function(*function, nodes))
            }
            Expr::Connective(connective, left, right) => {
                let mut left = self.operand(code, frame, *left, Sort::Bool)?;
                if *connective == Connective::Implies {
                    left = not(left)?;
                }
                let decisive = *connective != Connective::And;
                if left.value() == Some(decisive.into()) {
                    return Ok(left);
                }
                junction(decisive, vec![left, self.operand(code, frame, *right, Sort::Bool)?])
            }
            Expr::If(condition, then, otherwise) => {
                self.choice(code, frame, *condition, [*then, *otherwise])
            }
            Expr::Quantified(quantifier, ranges, inner) => {
                self.quantified(code, frame, *quantifier, ranges, *inner)
            }
            _ => {
                let free = self.evaluator.free_variables(code, Part::Expr(expr));
                let mut values = code.frame(&[], &[]);
                for variable in free.iter() {
                    values[variable.index()] = frame[variable.index()].fixed()?;
                }
                Ok(Compiled::known(self.evaluator.evaluate(code, &mut values, expr)?))
            }
        }
    }

    fn all(
        &mut self,
        code: Code,
        frame: &mut [Compiled],
        exprs: &[ExprId],
    ) -> Result<Vec<Compiled>, Uncompilable> {
        exprs.iter().map(|&expr| self.expr(code, frame, expr)).collect()
    }

    fn inline(
        &mut self,
        code: Code,
        parameters: &[VarId],
        arguments: &[Compiled],
        value: ExprId,
    ) -> Translated {
        let mut frame = vec![Compiled::known(Value::UNBOUND); code.body.variables.len()];
        for (parameter, argument) in parameters.iter().zip(arguments) {
            frame[parameter.index()] = argument.clone();
        }
        self.expr(code, &mut frame, value)?.after(arguments)
    }

    fn equality(&self, comparison: Comparison, left: Compiled, right: Compiled) -> Translated {
        if left.sort == right.sort && left.numeric().is_ok() {
            return Compiled::of(Sort::Bool, vec![left, right], |nodes| compare(comparison, nodes));
        }
        let is_same = self.evaluator.same(left.fixed()?, right.fixed()?);
        Ok(Compiled::known((is_same == (comparison == Comparison::Equal)).into()))
    }

    fn choice(
        &mut self,
        code: Code,
        frame: &mut [Compiled],
        condition: ExprId,
        [then, otherwise]: [ExprId; 2],
    ) -> Translated {
        let condition = self.operand(code, frame, condition, Sort::Bool)?;
        if let Some(truth) = condition.value() {
            return self.expr(code, frame, if truth == true.into() { then } else { otherwise });
        }
        let then = self.expr(code, frame, then)?;
        let otherwise = self.expr(code, frame, otherwise)?;
        let Some(sort) = then.numeric().ok().filter(|_| then.sort == otherwise.sort) else {
            return Err(Uncompilable(condition.registers()));
        };
        Compiled::of(sort, vec![condition, then, otherwise], |nodes| Node::If(boxed(nodes)))
    }

    fn quantified(
        &mut self,
        code: Code,
        frame: &mut [Compiled],
        quantifier: Quantifier,
        ranges: &Ranges,
        inner: ExprId,
    ) -> Translated {
        let mut terms = Vec::new();
        for point in self.evaluator.fixed_points(code, frame, ranges)?.iter() {
            for ((variable, _), &value) in ranges.ranges.iter().zip(point) {
                frame[variable.index()] = Compiled::known(value);
            }
            let term = self.expr(code, frame, inner)?;
            if term.numeric()? != Sort::Bool && quantifier != Quantifier::Sum {
                return Err(Uncompilable::default());
            }
            terms.push(term);
        }
        if quantifier != Quantifier::Sum {
            return junction(quantifier == Quantifier::Exists, terms);
        }
        let add = |sum, term| arithmetic(Arithmetic::Add, vec![sum, term]);
        terms.into_iter().try_fold(Compiled::known(0.0.into()), add)
    }
}

impl Evaluator {
    /// Like [`Evaluator::points`], for ranges that must not depend on a register.
    pub fn fixed_points(
        &mut self,
        code: Code,
        frame: &[Compiled],
        ranges: &Ranges,
    ) -> Result<crate::Points, Uncompilable> {
        self.points(code, &mut Compiled::fixed_part(frame), ranges).map_err(|_| {
            let read = code.body.range_exprs(ranges).into_iter();
            let free = read.flat_map(|expr| self.free_variables(code, expr).to_vec());
            Uncompilable(free.flat_map(|variable| frame[variable.index()].registers()).collect())
        })
    }
}
