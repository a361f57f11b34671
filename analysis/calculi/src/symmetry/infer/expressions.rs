//! Where the values of expressions go, in processes and formulas alike.

use rustc_hash::FxHashSet;
use stoklaim_model::{
    Body, Comparison, ConstantId, Datum, Domain, Expr, ExprId, FormulaId, Frame, Measure, Owner,
    Part, Path, Quantifier, Query, Range, Ranges, Value, VarId, Window,
};

use super::{Capture, Inference, MOST_WORK, Phase, Scope, Task};
use crate::symmetry::slots::{Breach, Name, Slot, Use};

const COMPUTES_WITH: &str = "computes with their index";
const COMPUTES: &str = "computes their index";

/// For each expression, whether the evaluator can give its value from those of its variables.
fn data_expressions(body: &Body) -> Vec<bool> {
    let mut is_data = Vec::with_capacity(body.exprs.len());
    for (id, expr) in (0..).map(ExprId).zip(body.exprs.iter()) {
        let is_of_kind = matches!(
            expr,
            Expr::Number(_)
                | Expr::Bool(_)
                | Expr::Symbol(_)
                | Expr::Variable(_)
                | Expr::Constant(..)
                | Expr::Site(..)
                | Expr::SelfLocality
                | Expr::Locality(_)
                | Expr::Not(_)
                | Expr::Negate(_)
                | Expr::Arithmetic(..)
                | Expr::Compare(..)
                | Expr::Connective(..)
                | Expr::Function(..)
                | Expr::If(..)
                | Expr::Quantified(..)
        );
        let is_fine = |part: &Part| match part {
            Part::Expr(inner) => is_data.get(inner.index()) == Some(&true),
            _ => true,
        };
        let own = is_of_kind && body.parts(Part::Expr(id)).iter().all(is_fine);
        is_data.push(own);
    }
    is_data
}

impl Inference<'_> {
    /// The value of an expression, if it is the same wherever it runs.
    pub(super) fn constant(&mut self, scope: Scope, expr: ExprId) -> Option<Value> {
        let code = scope.code;
        let is_data = self.is_data.entry(code.owner).or_insert_with(|| data_expressions(code.body));
        if !is_data[expr.index()] || self.work > MOST_WORK {
            return None;
        }
        let free = self.evaluator.free_variables(code, Part::Expr(expr));
        if free.iter().any(|variable| scope.frame[variable.index()] == Value::UNBOUND) {
            return None;
        }
        self.evaluator.refuel();
        let value = self.evaluator.evaluate(code, &mut Frame::from_slice(scope.frame), expr);
        self.work += self.evaluator.spent();
        value.ok()
    }

    /// The value of an expression is only tested, or passed to something that needs a site.
    pub(super) fn visit(&mut self, scope: Scope, expr: ExprId) {
        let slot = self.slots.fresh();
        self.flow(scope, expr, slot);
    }

    /// The value of an expression counts as a number in the code that `breach` names.
    pub(super) fn number(&mut self, scope: Scope, expr: ExprId, breach: Breach) {
        if self.constant(scope, expr).is_some_and(|value| value.as_number().is_some()) {
            return;
        }
        let slot = self.slots.fresh();
        self.breach(scope, slot, breach);
        self.flow(scope, expr, slot);
    }

    /// The value of an expression is a reward, a time, a threshold or the like.
    pub(super) fn quantity(&mut self, scope: Scope, expr: ExprId) {
        let origin = scope.code.at(expr);
        self.number(scope, expr, Breach { origin, deed: "takes their index as a quantity" });
    }

    /// The value of an expression goes into a slot.
    pub(super) fn flow(&mut self, scope: Scope, expr: ExprId, slot: Slot) {
        self.work += 1;
        match self.constant(scope, expr) {
            Some(value) if scope.phase != Phase::Layout => self.fixed(value, slot),
            Some(value) if matches!(value.datum(), Datum::Process(_)) => self.fixed(value, slot),
            Some(value) if value.as_number().is_some() => {}
            _ => self.flow_of_parts(scope, expr, slot),
        }
    }

    fn flow_of_parts(&mut self, scope: Scope, expr: ExprId, slot: Slot) {
        let origin = scope.code.at(expr);
        let mut gives_number = false;
        let mut compute = |this: &mut Self, operands: &[ExprId]| {
            for &operand in operands {
                this.number(scope, operand, Breach { origin, deed: COMPUTES_WITH });
            }
            gives_number = true;
        };
        match &scope.code.body[expr] {
            Expr::Number(_) | Expr::Bool(_) | Expr::Symbol(_) | Expr::Passive => {}
            Expr::Deadlock | Expr::Finished => {}
            Expr::SelfLocality | Expr::Locality(_) => self.slots.note(slot, Use::HoldsSite),
            Expr::Variable(variable) => {
                let own = self.variable(scope, *variable);
                self.slots.join(own, slot);
            }
            Expr::Constant(id, arguments) => self.use_constant(scope, expr, *id, arguments, slot),
            Expr::Formula(id, arguments) => self.use_helper(scope, *id, arguments, slot),
            Expr::Site(family, indices) => {
                self.slots.note(slot, Use::HoldsSite);
                for (position, &index) in indices.iter().enumerate() {
                    let name = Name::Index { family: *family, arity: indices.len(), position };
                    let own = self.slots.named(name);
                    self.flow(scope, index, own);
                }
            }
            Expr::Process(term) => self.process_value(scope, *term, slot),
            Expr::Not(inner) => self.visit(scope, *inner),
            Expr::Connective(_, left, right) => {
                self.visit(scope, *left);
                self.visit(scope, *right);
            }
            Expr::If(condition, then, otherwise) => {
                self.visit(scope, *condition);
                self.flow(scope, *then, slot);
                self.flow(scope, *otherwise, slot);
            }
            Expr::Compare(comparison, left, right) => {
                self.compare(scope, expr, *comparison, [*left, *right]);
            }
            Expr::Negate(inner) => compute(self, &[*inner]),
            Expr::Arithmetic(_, left, right) => compute(self, &[*left, *right]),
            Expr::Function(_, arguments) => compute(self, arguments),
            Expr::Quantified(quantifier, ranges, inner) => {
                self.ranges(scope, ranges);
                match quantifier {
                    Quantifier::Sum => compute(self, &[*inner]),
                    Quantifier::Forall | Quantifier::Exists => self.visit(scope, *inner),
                }
            }
            Expr::Matches(quantifier, atom, inner) => {
                self.atom(scope, atom, false);
                match quantifier {
                    Quantifier::Sum => compute(self, &[*inner]),
                    Quantifier::Forall | Quantifier::Exists => self.visit(scope, *inner),
                }
            }
            Expr::Consume(atom, rest) => {
                self.atom(scope, atom, false);
                rest.iter().for_each(|&rest| self.visit(scope, rest));
            }
            Expr::Produce(atom, rest) => {
                self.atom(scope, atom, true);
                self.flow(scope, *rest, slot);
            }
            Expr::Count(atom) => {
                self.atom(scope, atom, false);
                compute(self, &[]);
            }
            Expr::Throughput(actions) => {
                self.actions(scope, actions);
                compute(self, &[]);
            }
            Expr::Possibly(actions, rest) | Expr::Necessarily(actions, rest) => {
                self.actions(scope, actions);
                self.visit(scope, *rest);
            }
            Expr::Query(query, bound) => {
                self.query(scope, expr, query);
                match bound {
                    Some((_, threshold)) => self.quantity(scope, *threshold),
                    None => compute(self, &[]),
                }
            }
            // What stands inside these two is about another model, and is an observer of that.
            Expr::With(settings, _) => {
                settings.iter().for_each(|setting| self.visit(scope, setting.value));
                self.any_value(slot);
                compute(self, &[]);
            }
            Expr::Find(search) => {
                let ends = match &search.domain {
                    Domain::Interval(from, to) => vec![*from, *to],
                    Domain::Range(Range::List(values)) => values.clone(),
                    Domain::Range(Range::Steps { from, to, step }) => {
                        [*from, *to].into_iter().chain(*step).collect()
                    }
                };
                ends.into_iter().for_each(|end| self.visit(scope, end));
                self.any_value(slot);
                compute(self, &[]);
            }
            Expr::Series(series) => series.iter().for_each(|&(_, it)| self.quantity(scope, it)),
            Expr::Timing(_) => unreachable!("a prefix takes its timing apart"),
        }
        if gives_number {
            self.breach(scope, slot, Breach { origin, deed: COMPUTES });
        }
    }

    fn any_value(&mut self, slot: Slot) {
        self.slots.note(slot, Use::HoldsSite);
        self.slots.note(slot, Use::HoldsProcess);
    }

    fn compare(&mut self, scope: Scope, whole: ExprId, comparison: Comparison, sides: [ExprId; 2]) {
        let origin = scope.code.at(whole);
        let both = self.slots.fresh();
        if !matches!(comparison, Comparison::Equal | Comparison::NotEqual) {
            let breach = Breach { origin, deed: "puts their indices in order" };
            return sides.into_iter().for_each(|side| self.number(scope, side, breach));
        }
        sides.into_iter().for_each(|side| self.flow(scope, side, both));
    }

    fn use_constant(
        &mut self,
        scope: Scope,
        whole: ExprId,
        id: ConstantId,
        arguments: &[ExprId],
        slot: Slot,
    ) {
        let owner = Owner::Constant(id);
        if let Some(value) = self.evaluator.overridden(id) {
            arguments.iter().for_each(|&argument| self.visit(scope, argument));
            return self.fixed(value, slot);
        }
        // Such as `next(k)` in the net. What it does with its argument shows in the initial net.
        if scope.phase == Phase::Layout && !self.may_give_process(id) {
            let breach = Breach { origin: scope.code.at(whole), deed: COMPUTES_WITH };
            arguments.iter().for_each(|&argument| self.number(scope, argument, breach));
            return self.slots.note(slot, Use::HoldsSite);
        }
        let parameters = self.variables(owner, &self.program.system.constants[id.index()].params);
        for (&argument, parameter) in arguments.iter().zip(parameters) {
            self.flow(scope, argument, parameter);
        }
        let result = self.slots.named(Name::Result(owner));
        self.slots.join(result, slot);
        self.reach(Task::Constant(id));
    }

    /// Whether it, or a constant that it uses, has a process in it or is overridden by one.
    fn may_give_process(&mut self, constant: ConstantId) -> bool {
        let mut seen = FxHashSet::from_iter([constant]);
        let mut pending = vec![constant];
        while let Some(id) = pending.pop() {
            let body = &self.program.system.constants[id.index()].body;
            let overriding = self.evaluator.overridden(id).map(Value::datum);
            self.work += body.exprs.len();
            if !body.terms.is_empty() || matches!(overriding, Some(Datum::Process(_))) {
                return true;
            }
            for expr in body.exprs.iter() {
                if let Expr::Constant(used, _) = expr
                    && seen.insert(*used)
                {
                    pending.push(*used);
                }
            }
        }
        false
    }

    fn use_helper(&mut self, scope: Scope, id: FormulaId, arguments: &[ExprId], slot: Slot) {
        let owner = Owner::Formula(id);
        let parameters = self.variables(owner, &self.program.formulas[id.index()].params);
        let mut known = Frame::new();
        for (&argument, parameter) in arguments.iter().zip(parameters) {
            let value = self.constant(scope, argument);
            known.push(value.unwrap_or(Value::UNBOUND));
            self.flow(scope, argument, parameter);
        }
        let result = self.slots.named(Name::Result(owner));
        self.slots.join(result, slot);
        self.reach(Task::Helper(id, known));
    }

    pub(super) fn ranges(&mut self, scope: Scope, ranges: &Ranges) {
        for (variable, range) in &ranges.ranges {
            let slot = self.variable(scope, *variable);
            self.range(scope, range, slot);
            if scope.phase == Phase::Step {
                self.slots.note(slot, Use::RangedByStep);
            }
        }
        ranges.filter.iter().for_each(|&filter| self.visit(scope, filter));
    }

    fn range(&mut self, scope: Scope, range: &Range, slot: Slot) {
        if let Some(mut numbers) = self.numbers_of(scope, range) {
            if scope.phase != Phase::Layout {
                numbers.sort_by(f64::total_cmp);
                self.slots.note(slot, Use::Range(numbers.into()));
            }
            return;
        }
        match range {
            Range::List(values) => values.iter().for_each(|&value| self.flow(scope, value, slot)),
            Range::Steps { from, to, step } => {
                for end in [*from, *to].into_iter().chain(*step) {
                    let origin = scope.code.at(end);
                    let breach = Breach { origin, deed: "makes a range of some of their indices" };
                    if self.constant(scope, end).is_none() {
                        self.breach(scope, slot, breach);
                    }
                    self.number(scope, end, breach);
                }
            }
        }
    }

    /// None unless the range has the same numbers wherever it runs. One with a mistake has none.
    fn numbers_of(&mut self, scope: Scope, range: &Range) -> Option<Vec<f64>> {
        let mut number = |expr| self.constant(scope, expr)?.as_number();
        match range {
            Range::List(values) => values.iter().map(|&value| number(value)).collect(),
            Range::Steps { from, to, step } => {
                let first = number(*from)?;
                let last = number(*to)?;
                let step = step.map_or(Some(1.0), number)?;
                self.evaluator.refuel();
                let values = self.evaluator.steps(first, last, step, scope.code.at(*to));
                let values = values.unwrap_or_default();
                self.work += values.len();
                values.into_iter().map(Value::as_number).collect()
            }
        }
    }

    fn query(&mut self, scope: Scope, whole: ExprId, query: &Query) {
        let free = self.evaluator.free_variables(scope.code, Part::Expr(whole));
        let is_unknown = |variable: &VarId| scope.frame[variable.index()] == Value::UNBOUND;
        let variables: Vec<_> = free.iter().copied().filter(is_unknown).collect();
        if let (Owner::Formula(formula), false) = (scope.code.owner, variables.is_empty()) {
            self.captures.push(Capture { formula, variables, origin: scope.code.at(whole) });
        }
        match query {
            Query::Probability(Path::Until { hold, during, window, last, goal }) => {
                hold.iter().chain([goal]).for_each(|&condition| self.visit(scope, condition));
                during.iter().chain(last).for_each(|actions| self.actions(scope, actions));
                self.window(scope, window);
            }
            Query::Probability(Path::Always { window, hold }) => {
                self.visit(scope, *hold);
                self.window(scope, window);
            }
            Query::LongRun(reward) | Query::Reward(reward, Measure::LongRun) => {
                self.quantity(scope, *reward);
            }
            Query::Reward(
                reward,
                Measure::At(operand)
                | Measure::UpTo(operand)
                | Measure::Until(operand)
                | Measure::Least(operand)
                | Measure::Greatest(operand),
            ) => {
                self.quantity(scope, *reward);
                self.quantity(scope, *operand);
            }
            Query::After(reward, actions) => {
                self.quantity(scope, *reward);
                self.actions(scope, actions);
            }
        }
    }

    fn window(&mut self, scope: Scope, window: &Window) {
        window.from.iter().chain(&window.to).for_each(|&end| self.quantity(scope, end));
    }
}
