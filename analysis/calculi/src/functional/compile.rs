//! Turns an expression that reads the state into a [`Functional`].

use std::sync::Arc;

use stoklaim_model::{
    Code, Comparison, Connective, ConstantId, EnvironmentId, Evaluated, Evaluator, Expr, ExprId,
    Frame, Instance, InstanceId, Number, Origin, Owner, Part, Quantifier, Range, Ranges, RunError,
    Shape, SiteId, SiteName, Term, Value,
};

use super::{Amount, Functional, Node, Op, Reader};
use crate::Item;
use crate::census::Census;

/// Each state reads the tree, so a larger one would make a model crawl.
const LARGEST: usize = 1_000_000;
/// Compiling and reading both recurse.
const TALLEST: usize = 2_000;

/// What a calculus knows about the atoms of a rate.
pub(crate) trait Host {
    fn evaluator(&mut self) -> &mut Evaluator;

    /// The running processes that a process stands for, each with its number of copies.
    fn unfold(&mut self, process: InstanceId) -> Evaluated<Vec<(InstanceId, u32)>>;

    /// The environment of the thread, which resolves places.
    fn environment(&self) -> Option<EnvironmentId> {
        None
    }

    /// The item of a tuple at a site.
    fn tuple(&mut self, _site: SiteId, _fields: &[Value]) -> Option<Item> {
        None
    }
}

/// Why an expression has no tree yet.
pub(crate) enum Setback {
    Error(Box<RunError>),
    /// A field, an index or a range depends on this count, so there is a tree for each value of it.
    Needs(Census),
}

impl From<Box<RunError>> for Setback {
    fn from(error: Box<RunError>) -> Self {
        Setback::Error(error)
    }
}

pub(super) type Compiled<T> = Result<T, Setback>;

/// `counts` are the answers to earlier [`Setback::Needs`].
pub(crate) fn compile(
    host: &mut dyn Host,
    code: Code,
    frame: &[Value],
    expr: ExprId,
    counts: &[(Census, f64)],
) -> Compiled<Functional> {
    let frame = frame.iter().map(|&value| Functional::Known(value.into())).collect();
    Compiler { host, code, frame, counts, depth: 0 }.expr(expr)
}

pub(super) struct Compiler<'a> {
    pub host: &'a mut dyn Host,
    pub code: Code<'a>,
    /// The parameter of a rate family may stand for something that reads the state.
    frame: Vec<Functional>,
    counts: &'a [(Census, f64)],
    depth: usize,
}

fn too_large(origin: Origin) -> Setback {
    let message = format!(
        "this reads the state through more than {LARGEST} operations, or more than {TALLEST} \
         inside one another, which is the limit"
    );
    RunError::new("limit-exceeded", origin, message).into()
}

impl Compiler<'_> {
    /// A mistake becomes a node, since an `if` or a connective may keep it from being read.
    fn expr(&mut self, expr: ExprId) -> Compiled<Functional> {
        let origin = self.code.at(expr);
        self.host.evaluator().spend(1, origin)?;
        if self.depth >= TALLEST {
            return Err(too_large(origin));
        }
        self.depth += 1;
        let compiled = self.translate(expr);
        self.depth -= 1;
        match compiled {
            Err(Setback::Error(error)) if error.code != "limit-exceeded" => {
                self.node(expr, Op::Fails(error), Vec::new())
            }
            other => other,
        }
    }

    fn translate(&mut self, expr: ExprId) -> Compiled<Functional> {
        let code = self.code;
        match &code.body[expr] {
            Expr::Variable(variable) => match &self.frame[variable.index()] {
                Functional::Known(Amount::Plain(Value::UNBOUND)) => self.evaluate(expr),
                bound => Ok(bound.clone()),
            },
            Expr::Constant(name, arguments) => self.constant(*name, arguments),
            Expr::Site(name, indices) => {
                let indices = self.values(indices)?;
                let name = SiteName { name: Some(*name), ordinal: 1 };
                Ok(Functional::Known(self.host.evaluator().site(name, &indices).into()))
            }
            Expr::Process(term) if let Term::Call(name, arguments) = &code.body[*term] => {
                let arguments = self.values(arguments)?;
                let call = Instance { shape: Shape::Call(*name), closure: None };
                Ok(Functional::Known(self.host.evaluator().process(call, &arguments).into()))
            }
            Expr::Not(inner) => self.operator(expr, Op::Not, &[*inner]),
            Expr::Negate(inner) => self.operator(expr, Op::Negate, &[*inner]),
            Expr::Arithmetic(operator, left, right) => {
                self.operator(expr, Op::Arithmetic(*operator), &[*left, *right])
            }
            Expr::Compare(comparison, left, right) => {
                self.operator(expr, Op::Compare(*comparison), &[*left, *right])
            }
            Expr::Function(function, arguments) => {
                self.operator(expr, Op::Function(*function), arguments)
            }
            Expr::Connective(connective, left, right) => {
                let mut left = self.expr(*left)?;
                if *connective == Connective::Implies {
                    left = self.node(expr, Op::Not, vec![left])?;
                }
                let decisive = *connective != Connective::And;
                if left == Functional::Known(decisive.into()) {
                    return Ok(left);
                }
                let operands = vec![left, self.expr(*right)?];
                self.node(expr, Op::Junction { decisive }, operands)
            }
            Expr::If(condition, then, otherwise) => {
                let condition = self.expr(*condition)?;
                if condition == Functional::Known(true.into()) {
                    return self.expr(*then);
                }
                if condition == Functional::Known(false.into()) {
                    return self.expr(*otherwise);
                }
                let operands = vec![condition, self.expr(*then)?, self.expr(*otherwise)?];
                self.node(expr, Op::If, operands)
            }
            Expr::Quantified(quantifier, ranges, inner) => {
                let mut operands = Vec::new();
                self.unroll(ranges, 0, *inner, &mut operands)?;
                let op = match quantifier {
                    Quantifier::Sum => Op::Sum,
                    Quantifier::Exists => Op::Junction { decisive: true },
                    Quantifier::Forall => Op::Junction { decisive: false },
                };
                self.node(expr, op, operands)
            }
            Expr::Count(atom) => self.count(expr, atom),
            Expr::Consume(atom, None) => {
                let operands = vec![self.count(expr, atom)?, Functional::Known(0.0.into())];
                self.node(expr, Op::Compare(Comparison::Greater), operands)
            }
            _ => self.evaluate(expr),
        }
    }

    fn count(&mut self, expr: ExprId, atom: &stoklaim_model::Atom) -> Compiled<Functional> {
        let Some(census) = self.census(atom)? else { return Ok(Functional::Known(0.0.into())) };
        match self.counts.iter().find(|(known, _)| *known == census) {
            Some(&(_, count)) => Ok(Functional::Known(count.into())),
            None => self.node(expr, Op::Count(census), Vec::new()),
        }
    }

    /// Leaves an expression with no operands of its own to the evaluator.
    fn evaluate(&mut self, expr: ExprId) -> Compiled<Functional> {
        let code = self.code;
        let mut frame = code.frame(&[], &[]);
        for variable in self.host.evaluator().free_variables(code, Part::Expr(expr)).iter() {
            let bound = self.frame[variable.index()].clone();
            frame[variable.index()] = self.settle(&bound, expr)?;
        }
        let value = self.host.evaluator().evaluate(code, &mut frame, expr)?;
        Ok(self.known(value))
    }

    fn known(&mut self, value: Value) -> Functional {
        Functional::Known(match self.host.evaluator().weight(value) {
            Some(weight) => Amount::Passive(Number(weight)),
            None => Amount::Plain(value),
        })
    }

    /// A constant or a rate is written out in place, unless the evaluator can give its value.
    fn constant(&mut self, name: ConstantId, arguments: &[ExprId]) -> Compiled<Functional> {
        if let Some(value) = self.host.evaluator().overridden(name) {
            return Ok(self.known(value));
        }
        let program = self.code.program;
        let arguments = self.exprs(arguments)?;
        let plain = |argument: &Functional| match argument {
            Functional::Known(Amount::Plain(value)) => Some(*value),
            _ => None,
        };
        if let Some(values) = arguments.iter().map(plain).collect::<Option<Frame>>()
            && let Ok(value) = self.host.evaluator().constant(program, name, &values)
        {
            return Ok(self.known(value));
        }
        let constant = &program.system.constants[name.index()];
        let code = Code::new(program, Owner::Constant(name));
        let mut frame = vec![Functional::Known(Value::UNBOUND.into()); code.body.variables.len()];
        for (parameter, argument) in constant.params.iter().zip(arguments) {
            frame[parameter.index()] = argument;
        }
        let mut inner =
            Compiler { host: self.host, code, frame, counts: self.counts, depth: self.depth };
        inner.expr(constant.value)
    }

    /// Compiles `inner` at every point of the ranges from `level` on.
    fn unroll(
        &mut self,
        ranges: &Ranges,
        level: usize,
        inner: ExprId,
        operands: &mut Vec<Functional>,
    ) -> Compiled<()> {
        let Some((variable, range)) = ranges.ranges.get(level) else {
            if ranges.filter.map_or(Ok(true), |filter| self.condition(filter))? {
                operands.push(self.expr(inner)?);
            }
            return Ok(());
        };
        let values = match *range {
            Range::List(ref exprs) => self.exprs(exprs)?,
            Range::Steps { from, to, step } => {
                let first = self.number(from)?;
                let last = self.number(to)?;
                let step = step.map_or(Ok(1.0), |step| self.number(step))?;
                let values = self.host.evaluator().steps(first, last, step, self.code.at(to))?;
                values.into_iter().map(|value| Functional::Known(value.into())).collect()
            }
        };
        for value in values {
            self.frame[variable.index()] = value;
            self.unroll(ranges, level + 1, inner, operands)?;
        }
        Ok(())
    }

    fn exprs(&mut self, exprs: &[ExprId]) -> Compiled<Vec<Functional>> {
        exprs.iter().map(|&expr| self.expr(expr)).collect()
    }

    fn operator(&mut self, expr: ExprId, op: Op, operands: &[ExprId]) -> Compiled<Functional> {
        let operands = self.exprs(operands)?;
        self.node(expr, op, operands)
    }

    /// A node, or its value if that does not depend on the state.
    fn node(&mut self, expr: ExprId, op: Op, operands: Vec<Functional>) -> Compiled<Functional> {
        let origin = self.code.at(expr);
        let mut size = 1;
        let mut height = 1;
        let mut is_known = !matches!(op, Op::Count(_) | Op::Fails(_));
        for operand in &operands {
            match operand {
                Functional::Known(_) => size += 1,
                Functional::Node(inner) => {
                    size += inner.size;
                    height = height.max(inner.height + 1);
                    is_known = false;
                }
            }
        }
        if size > LARGEST || height > TALLEST {
            return Err(too_large(origin));
        }
        let node = Node { op, operands, origin, size, height };
        if is_known {
            return Ok(Functional::Known(self.reader().compute(&node)?));
        }
        Ok(Functional::Node(Arc::new(node)))
    }

    /// For what has no atom in it.
    fn reader(&mut self) -> Reader<'_> {
        Reader { program: self.code.program, evaluator: self.host.evaluator(), count: &|_| 0.0 }
    }

    /// Refuses what depends on the state, by asking for the first count in it.
    fn fixed(&mut self, expr: ExprId) -> Compiled<Functional> {
        let compiled = self.expr(expr)?;
        require_fixed(&compiled)?;
        Ok(compiled)
    }

    fn settle(&mut self, compiled: &Functional, expr: ExprId) -> Compiled<Value> {
        require_fixed(compiled)?;
        match self.reader().amount(compiled)? {
            Amount::Plain(value) => Ok(value),
            Amount::Passive(_) => {
                let message = "a value is needed here, but this is a passive rate";
                Err(RunError::new("sort-mismatch", self.code.at(expr), message).into())
            }
        }
    }

    /// The value of an expression that is needed now, and not in each state.
    pub(super) fn value(&mut self, expr: ExprId) -> Compiled<Value> {
        let compiled = self.expr(expr)?;
        self.settle(&compiled, expr)
    }

    fn values(&mut self, exprs: &[ExprId]) -> Compiled<Frame> {
        exprs.iter().map(|&expr| self.value(expr)).collect()
    }

    fn number(&mut self, expr: ExprId) -> Compiled<f64> {
        let compiled = self.fixed(expr)?;
        let origin = self.code.at(expr);
        Ok(self.reader().number(&compiled, origin)?)
    }

    fn condition(&mut self, expr: ExprId) -> Compiled<bool> {
        let compiled = self.fixed(expr)?;
        let origin = self.code.at(expr);
        Ok(self.reader().truth(&compiled, origin)?)
    }
}

fn require_fixed(compiled: &Functional) -> Compiled<()> {
    compiled.first_census().map_or(Ok(()), |census| Err(Setback::Needs(census.clone())))
}
