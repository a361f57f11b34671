//! Turns a formula's expressions into nodes.

use smallvec::SmallVec;
use stoklaim_calculi::{Bindings, Rules};
use stoklaim_model::{
    Arithmetic, Code, Connective, ConstantId, Evaluator, Expr, ExprId, FormulaId, Frame, Instance,
    Origin, Owner, Part, Program, Quantifier, Range, Ranges, RunError, Shape, SiteName, Sort, Term,
    Value, VarId,
};

use super::{NodeId, Op, OverridesId, Plan, Rest, Scope, Suspended, SuspendedId};
use crate::reading::Reading;

/// Why an expression has no node of its own yet.
pub(super) enum Setback {
    Error(Box<RunError>),
    /// It needs the value of this node, which depends on the state.
    Needs(NodeId),
}

impl From<Box<RunError>> for Setback {
    fn from(error: Box<RunError>) -> Self {
        Setback::Error(error)
    }
}

pub(super) type Compiled<T> = Result<T, Setback>;

pub(super) struct Compiler<'a> {
    pub plan: &'a mut Plan,
    pub rules: &'a mut dyn Rules,
    pub code: Code<'a>,
    pub scope: Scope,
    /// They hold for the expression at hand only, as the ones inside it may be about other states.
    pins: Vec<(NodeId, NodeId)>,
}

impl Plan {
    /// The node of an expression of a formula, some of whose variables and constants are given.
    pub(crate) fn compile(
        &mut self,
        rules: &mut dyn Rules,
        (formula, expr): (FormulaId, ExprId),
        bindings: &[(VarId, Reading)],
        overrides: &[(ConstantId, Value)],
    ) -> NodeId {
        let (owner, overrides) =
            (Owner::Formula(formula), OverridesId(self.overrides.intern((), overrides)));
        let mut frame = vec![None; rules.world().program.body(owner).variables.len()];
        for &(variable, reading) in bindings {
            frame[variable.index()] = Some(self.constant(reading, Origin::Expr(owner, expr)));
        }
        self.run(rules, Scope { formula, overrides, frame }, expr, Vec::new())
    }

    fn run(
        &mut self,
        rules: &mut dyn Rules,
        scope: Scope,
        expr: ExprId,
        pins: Vec<(NodeId, NodeId)>,
    ) -> NodeId {
        let program = rules.world().program.clone();
        rules.world_mut().evaluator.refuel();
        Compiler::new(self, rules, &program, scope).pinned(expr, pins)
    }

    /// Compiles suspended code with the nodes that it waited for, once for each such list.
    fn resume(
        &mut self,
        rules: &mut dyn Rules,
        id: SuspendedId,
        given: SmallVec<[NodeId; 2]>,
        pin: Option<NodeId>,
    ) -> NodeId {
        let key = (id, given);
        if let Some(&node) = self.resumed.get(&key) {
            return node;
        }
        let Suspended { mut scope, expr, mut pins, awaits } = self.suspended.head(id.0).clone();
        pins.extend(pin.zip(key.1.first().copied()));
        for (variable, node) in awaits.iter().zip(&key.1) {
            scope.frame[variable.index()] = Some(*node);
        }
        let node = self.run(rules, scope, expr, pins);
        self.resumed.insert(key, node);
        node
    }

    /// What an [`Op::Resume`] node stands for, where its operand has this value.
    pub(crate) fn resume_with(
        &mut self,
        rules: &mut dyn Rules,
        id: SuspendedId,
        operand: NodeId,
        value: Reading,
    ) -> NodeId {
        let value = self.constant(value, self.origin(operand));
        self.resume(rules, id, SmallVec::from_slice(&[value]), Some(operand))
    }

    pub(super) fn rest_node(
        &mut self,
        rules: &mut dyn Rules,
        rest: Rest,
        bindings: &Bindings,
    ) -> NodeId {
        let id = match rest {
            Rest::Ready(node) => return node,
            Rest::AwaitsBindings(id) => id,
        };
        // The binders mostly come in the order in which they are awaited.
        let mut cycle = bindings.iter().cycle();
        let value_of = |variable| {
            let mut round = cycle.by_ref().take(bindings.len());
            round.find(|(bound, _)| bound == variable).map_or(Value::UNBOUND, |pair| pair.1)
        };
        let values: Frame = self.suspended.head(id.0).awaits.iter().map(value_of).collect();
        if let Some(node) = self.computed_rest(rules, id, &values) {
            return node;
        }
        let origin = self.suspended_origin(id);
        let given =
            values.into_iter().map(|value| self.constant(Reading::Exact(value), origin)).collect();
        self.resume(rules, id, given, None)
    }
}

impl<'a> Compiler<'a> {
    fn new(
        plan: &'a mut Plan,
        rules: &'a mut dyn Rules,
        program: &'a Program,
        scope: Scope,
    ) -> Self {
        Compiler {
            plan,
            rules,
            code: Code::new(program, Owner::Formula(scope.formula)),
            scope,
            pins: Vec::new(),
        }
    }

    /// With the constants as this scope has them.
    pub(super) fn evaluator(&mut self) -> &mut Evaluator {
        let evaluator = &mut self.rules.world_mut().evaluator;
        evaluator.set_overrides(self.plan.overrides.list(self.scope.overrides.0));
        evaluator
    }

    pub(super) fn expr(&mut self, expr: ExprId) -> NodeId {
        self.pinned(expr, Vec::new())
    }

    fn pinned(&mut self, expr: ExprId, pins: Vec<(NodeId, NodeId)>) -> NodeId {
        let outer = std::mem::replace(&mut self.pins, pins);
        let (compiled, origin) = (self.translate(expr), self.code.at(expr));
        let pins = std::mem::replace(&mut self.pins, outer);
        match compiled {
            Ok(node) => node,
            Err(Setback::Error(error)) => {
                let error = self.plan.errors.intern(*error, &[]);
                self.plan.node(Op::Fails(error), &[], origin)
            }
            Err(Setback::Needs(operand)) => {
                let suspended = self.suspend(expr, pins, &[]);
                self.plan.node(Op::Resume(suspended), &[operand], origin)
            }
        }
    }

    pub(super) fn free_variables(&mut self, expr: ExprId) -> std::sync::Arc<[VarId]> {
        self.rules.world_mut().evaluator.free_variables(self.code, Part::Expr(expr))
    }

    fn suspend(
        &mut self,
        expr: ExprId,
        pins: Vec<(NodeId, NodeId)>,
        awaits: &[VarId],
    ) -> SuspendedId {
        let mut frame = vec![None; self.scope.frame.len()];
        for variable in
            self.free_variables(expr).iter().filter(|variable| !awaits.contains(variable))
        {
            frame[variable.index()] = self.scope.frame[variable.index()];
        }
        let suspended =
            Suspended { scope: Scope { frame, ..self.scope }, expr, pins, awaits: awaits.to_vec() };
        SuspendedId(self.plan.suspended.intern(suspended, &[]))
    }

    /// What must hold after a match by the patterns of `whole`; true if there is no such
    /// expression.
    pub(super) fn rest(&mut self, whole: ExprId, rest: Option<ExprId>) -> Rest {
        let Some(rest) = rest else { return Rest::Ready(self.constant(whole, Reading::TRUE)) };
        let parts = self.code.body.parts(Part::Expr(whole));
        let free = self.free_variables(rest);
        let awaits: Vec<VarId> = free
            .iter()
            .copied()
            .filter(|&variable| parts.contains(&Part::Binds(variable)))
            .collect();
        if awaits.is_empty() {
            Rest::Ready(self.expr(rest))
        } else {
            Rest::AwaitsBindings(self.suspend(rest, Vec::new(), &awaits))
        }
    }

    pub(super) fn constant(&mut self, expr: ExprId, reading: Reading) -> NodeId {
        self.plan.constant(reading, self.code.at(expr))
    }

    /// A known node for an expression whose value is needed now.
    pub(super) fn settled(&mut self, expr: ExprId) -> Compiled<NodeId> {
        let node = self.expr(expr);
        match *self.plan.op(node) {
            Op::Known(_) => Ok(node),
            Op::Fails(error) => Err(self.plan.error(error).into()),
            _ => self
                .pins
                .iter()
                .find(|pin| pin.0 == node)
                .map(|pin| pin.1)
                .ok_or(Setback::Needs(node)),
        }
    }

    pub(super) fn value(&mut self, expr: ExprId) -> Compiled<Value> {
        let node = self.settled(expr)?;
        match self.plan.known(node) {
            Some(Reading::Exact(value)) => Ok(value),
            _ => {
                let message = "an exact value is needed here, but this one is known only within \
                               bounds; round it, as in `ceil(100 * x) / 100`";
                Err(RunError::new("evaluation-error", self.code.at(expr), message).into())
            }
        }
    }

    fn values(&mut self, exprs: &[ExprId]) -> Compiled<Frame> {
        exprs.iter().map(|&expr| self.value(expr)).collect()
    }

    pub(super) fn wrong_sort(&self, expr: ExprId, value: Value, wanted: Sort) -> Setback {
        self.rules
            .world()
            .evaluator
            .wrong_sort(self.code.program, self.code.at(expr), value, wanted)
            .into()
    }

    pub(super) fn number(&mut self, expr: ExprId) -> Compiled<f64> {
        let value = self.value(expr)?;
        value.as_number().ok_or_else(|| self.wrong_sort(expr, value, Sort::Number))
    }

    /// A node of an operator that needs all its operands, folded if they are known.
    pub(super) fn strict(&mut self, expr: ExprId, op: Op, operands: &[NodeId]) -> Compiled<NodeId> {
        match operands.iter().map(|&operand| self.plan.known(operand)).collect::<Option<Vec<_>>>() {
            Some(readings) => {
                Ok(self
                    .constant(expr, op.apply(&readings, self.rules.world(), self.code.at(expr))?))
            }
            None => Ok(self.plan.node(op, operands, self.code.at(expr))),
        }
    }

    fn operator(&mut self, expr: ExprId, op: Op, operands: &[ExprId]) -> Compiled<NodeId> {
        let operands: Vec<NodeId> = operands.iter().map(|&operand| self.expr(operand)).collect();
        match operands[..] {
            [one, query]
                if op == Op::Arithmetic(Arithmetic::Subtract)
                    && let Some(dual) = self.complement(expr, one, query) =>
            {
                Ok(dual)
            }
            _ => self.strict(expr, op, &operands),
        }
    }

    fn junction(
        &mut self,
        expr: ExprId,
        decisive: bool,
        eager: bool,
        mut operands: Vec<NodeId>,
    ) -> NodeId {
        let [settles, neutral] =
            [decisive, !decisive].map(|truth| Some(Reading::from(Some(truth))));
        if operands.iter().any(|&operand| self.plan.known(operand) == settles) {
            return self.constant(expr, Some(decisive).into());
        }
        operands.retain(|&operand| self.plan.known(operand) != neutral);
        if operands.is_empty() {
            return self.constant(expr, Some(!decisive).into());
        }
        self.plan.node(Op::Junction { decisive, eager }, &operands, self.code.at(expr))
    }

    /// Compiles `inner` at every point of the ranges from `level` on.
    fn unroll(
        &mut self,
        ranges: &Ranges,
        level: usize,
        inner: ExprId,
        nodes: &mut Vec<NodeId>,
    ) -> Compiled<()> {
        let Some((variable, range)) = ranges.ranges.get(level) else {
            let passes = match ranges.filter {
                Some(filter) => Reading::Exact(self.value(filter)?)
                    .condition(self.rules.world(), self.code.at(filter))?,
                None => Some(true),
            };
            if passes == Some(true) {
                nodes.push(self.expr(inner));
            }
            return Ok(());
        };
        let values = self.range(range)?;
        for value in values {
            self.scope.frame[variable.index()] = Some(self.constant(inner, Reading::Exact(value)));
            self.unroll(ranges, level + 1, inner, nodes)?;
        }
        Ok(())
    }

    pub(super) fn range(&mut self, range: &Range) -> Compiled<Vec<Value>> {
        Ok(match range {
            Range::List(exprs) => self.values(exprs)?.into_vec(),
            Range::Steps { from, to, step } => {
                let (first, last) = (self.number(*from)?, self.number(*to)?);
                let step = step.map_or(Ok(1.0), |step| self.number(step))?;
                let origin = self.code.at(*to);
                self.evaluator().steps(first, last, step, origin)?
            }
        })
    }

    /// Whether an expression is a condition or a number, if its node or its form tells.
    fn sort(&self, expr: ExprId, node: NodeId) -> Option<Sort> {
        match *self.plan.op(node) {
            Op::Fails(_) | Op::Resume(_) | Op::If | Op::Exchanged(_) => {
                sort_by_form(self.code, expr)
            }
            Op::Produce(_, sort) => sort,
            _ if self.plan.is_condition(node) => Some(Sort::Bool),
            _ => Some(Sort::Number),
        }
    }

    /// Arguments are passed by value, as they are in the state of the call.
    fn inline(&mut self, formula: FormulaId, arguments: &[ExprId]) -> Compiled<NodeId> {
        let definition = &self.code.program.formulas[formula.index()];
        let mut frame = vec![None; definition.body.variables.len()];
        for (parameter, argument) in definition.params.iter().zip(arguments) {
            frame[parameter.index()] = Some(self.settled(*argument)?);
        }
        let scope = Scope { formula, overrides: self.scope.overrides, frame };
        if let Some(&node) = self.plan.inlined.get(&scope) {
            return Ok(node);
        }
        let node = Compiler::new(self.plan, self.rules, self.code.program, scope.clone())
            .expr(definition.value);
        self.plan.inlined.insert(scope, node);
        Ok(node)
    }

    /// The value of an expression that has no formula inside it.
    fn data(&mut self, expr: ExprId) -> Compiled<Value> {
        let code = self.code;
        Ok(match &code.body[expr] {
            Expr::Constant(id, arguments) => {
                let arguments = self.values(arguments)?;
                self.evaluator().constant(code.program, *id, &arguments)?
            }
            Expr::Site(name, indices) => {
                let indices = self.values(indices)?;
                self.evaluator().site(SiteName { name: Some(*name), ordinal: 1 }, &indices).into()
            }
            Expr::Process(term) if let Term::Call(name, arguments) = &code.body[*term] => {
                let arguments = self.values(arguments)?;
                self.evaluator()
                    .process(Instance { shape: Shape::Call(*name), closure: None }, &arguments)
                    .into()
            }
            _ => {
                let value_of =
                    |slot: &Option<NodeId>| match slot.and_then(|node| self.plan.known(node)) {
                        Some(Reading::Exact(value)) => value,
                        _ => Value::UNBOUND,
                    };
                let mut frame: Frame = self.scope.frame.iter().map(value_of).collect();
                self.evaluator().evaluate(code, &mut frame, expr)?
            }
        })
    }

    fn translate(&mut self, expr: ExprId) -> Compiled<NodeId> {
        let (code, origin) = (self.code, self.code.at(expr));
        self.rules.world_mut().evaluator.spend(1, origin)?;
        let op = match &code.body[expr] {
            Expr::Variable(variable)
                if let Some(node) = self.scope.frame[variable.index()]
                    && self.plan.known(node) != Some(Reading::Exact(Value::UNBOUND)) =>
            {
                return Ok(node);
            }
            Expr::Not(inner) => return self.operator(expr, Op::Not, &[*inner]),
            Expr::Negate(inner) => return self.operator(expr, Op::Negate, &[*inner]),
            Expr::Arithmetic(operator, left, right) => {
                return self.operator(expr, Op::Arithmetic(*operator), &[*left, *right]);
            }
            Expr::Function(function, arguments) => {
                return self.operator(expr, Op::Function(*function), arguments);
            }
            Expr::Compare(comparison, left, right) => {
                let operands = [self.expr(*left), self.expr(*right)];
                return self.comparison(expr, Op::Compare(*comparison), operands);
            }
            Expr::Connective(connective, left, right) => {
                let mut left = self.expr(*left);
                if *connective == Connective::Implies {
                    left = self.strict(expr, Op::Not, &[left])?;
                }
                let operands = vec![left, self.expr(*right)];
                return Ok(self.junction(expr, *connective != Connective::And, false, operands));
            }
            Expr::If(condition, then, otherwise) => {
                let condition = self.expr(*condition);
                return Ok(match self.plan.known(condition) {
                    Some(Reading::TRUE) => self.expr(*then),
                    Some(Reading::FALSE) => self.expr(*otherwise),
                    _ => {
                        let operands = [condition, self.expr(*then), self.expr(*otherwise)];
                        self.plan.node(Op::If, &operands, origin)
                    }
                });
            }
            Expr::Quantified(quantifier, ranges, inner) => {
                let mut nodes = Vec::new();
                self.unroll(ranges, 0, *inner, &mut nodes)?;
                return match quantifier {
                    Quantifier::Sum => self.strict(expr, Op::Sum, &nodes),
                    _ => Ok(self.junction(expr, *quantifier == Quantifier::Exists, true, nodes)),
                };
            }
            Expr::Formula(formula, arguments) => return self.inline(*formula, arguments),
            Expr::Query(..) if let Some(node) = self.query_about_spares(expr) => return Ok(node),
            Expr::Query(query, bound) => return self.query(expr, query, *bound),
            Expr::Produce(atom, rest) => {
                let (production, node) = (self.production(expr, atom)?, self.expr(*rest));
                let op = Op::Produce(production, self.sort(*rest, node));
                return Ok(self.plan.node(op, &[node], origin));
            }
            Expr::Matches(quantifier, atom, inner) => {
                Op::Matches(*quantifier, self.atom(expr, atom, Some(*inner))?)
            }
            Expr::With(settings, inner) => self.with(settings, *inner)?,
            Expr::Find(search) => self.find(search)?,
            Expr::Finished => Op::Finished,
            Expr::Consume(atom, rest) => Op::Consume(self.atom(expr, atom, *rest)?),
            Expr::Count(atom) => Op::Count(self.atom(expr, atom, None)?),
            Expr::Throughput(set) => Op::Throughput(self.actions(expr, set, None)?),
            Expr::Deadlock => Op::Deadlock,
            Expr::Possibly(set, rest) => {
                Op::Modality { actions: self.actions(expr, set, Some(*rest))?, decisive: true }
            }
            Expr::Necessarily(set, rest) => {
                Op::Modality { actions: self.actions(expr, set, Some(*rest))?, decisive: false }
            }
            _ => Op::Known(Reading::Exact(self.data(expr)?)),
        };
        Ok(self.plan.node(op, &[], origin))
    }
}

fn sort_by_form(code: Code, expr: ExprId) -> Option<Sort> {
    match &code.body[expr] {
        Expr::If(_, then, otherwise) => {
            sort_by_form(code, *then).or_else(|| sort_by_form(code, *otherwise))
        }
        Expr::Produce(_, rest) => sort_by_form(code, *rest),
        Expr::Formula(id, _) => {
            let value = code.program.formulas[id.index()].value;
            sort_by_form(Code::new(code.program, Owner::Formula(*id)), value)
        }
        Expr::Variable(variable) => code.body[*variable].sort,
        Expr::Number(_)
        | Expr::Negate(_)
        | Expr::Arithmetic(..)
        | Expr::Function(..)
        | Expr::Quantified(Quantifier::Sum, ..)
        | Expr::Matches(Quantifier::Sum, ..)
        | Expr::Count(_)
        | Expr::Throughput(_)
        | Expr::Query(_, None) => Some(Sort::Number),
        Expr::Constant(..) | Expr::With(..) | Expr::Find(_) => None,
        _ => Some(Sort::Bool),
    }
}
