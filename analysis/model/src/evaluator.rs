//! Evaluates data expressions.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

use crate::quick::Scope;
use crate::walk::FreeVariables;
use crate::{
    Arithmetic, Body, Comparison, Connective, ConstantId, Datum, Evaluated, Expr, ExprId, Instance,
    Interner, Link, Number, Origin, Owner, Part, Program, Quantifier, Ranges, RunError, SiteId,
    SiteName, Sort, TermId, Value, VarId,
};

/// The values of a body's variables, by [`VarId`].
pub type Frame = SmallVec<[Value; 8]>;

/// How many range points and constant calls one piece of work may take.
const FUEL: usize = 5_000_000;
/// After this many steps in all, work that nobody asked for is held to `RATION` steps a piece.
const UNRATIONED: usize = 1_000_000;
const RATION: usize = 1_000;
const STEPS_PER_LOOK: usize = 4096;
const DEEPEST_CONSTANT: usize = 10_000;
const MOST_PHASES: f64 = 1e9;
const REMEMBERED_CALLS: usize = 1 << 16;

/// One declaration of a program.
#[derive(Clone, Copy)]
pub struct Code<'a> {
    pub program: &'a Program,
    pub owner: Owner,
    pub body: &'a Body,
}

impl<'a> Code<'a> {
    #[inline]
    pub fn new(program: &'a Program, owner: Owner) -> Self {
        Code { program, owner, body: program.body(owner) }
    }

    /// A frame in which `variables` have `values`, and no other variable is bound.
    #[inline]
    pub fn frame(self, variables: &[VarId], values: &[Value]) -> Frame {
        let mut frame: Frame = smallvec![Value::UNBOUND; self.body.variables.len()];
        for (variable, value) in variables.iter().zip(values) {
            frame[variable.index()] = *value;
        }
        frame
    }

    pub fn at(self, expr: ExprId) -> Origin {
        Origin::Expr(self.owner, expr)
    }

    pub fn at_term(self, term: TermId) -> Origin {
        Origin::Term(self.owner, term)
    }
}

#[derive(Clone)]
struct Watch(Arc<dyn Fn(Origin) -> Evaluated<()> + Send + Sync>);

impl std::fmt::Debug for Watch {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str("Watch")
    }
}

/// Holds what [`Value`]s refer to. Use one evaluator with one system only.
#[derive(Clone, Debug, Default)]
pub struct Evaluator {
    pub(crate) symbols: Interner<Arc<str>>,
    pub(crate) sites: Interner<SiteName, Value>,
    pub(crate) environments: Interner<SiteId, Link>,
    pub(crate) instances: Interner<Instance, Value>,
    weights: Interner<Number>,
    free: FxHashMap<Owner, FreeVariables>,
    overrides: Vec<(ConstantId, Value)>,
    constants: Vec<Value>,
    calls: FxHashMap<(ConstantId, Frame), Value>,
    depth: usize,
    spent: usize,
    /// Up to this many steps, spending needs no look at the fuel or the watch.
    unwatched: usize,
    watch: Option<Watch>,
    /// What the watch has said. It holds for the rest of this piece of work.
    interruption: Option<Box<RunError>>,
    /// The steps of the pieces of work that `refuel_sparingly` has ended.
    spent_before: usize,
    /// The rates and weights that have come to 0.
    zeros: FxHashSet<Origin>,
}

impl Evaluator {
    /// Gives constants other values from now on, in place of any earlier overrides.
    pub fn set_overrides(&mut self, overrides: &[(ConstantId, Value)]) {
        if self.overrides != overrides {
            self.overrides = overrides.to_vec();
            self.constants.clear();
            self.calls.clear();
        }
    }

    /// The value that takes the place of a constant, whatever its arguments.
    #[inline]
    pub fn overridden(&self, id: ConstantId) -> Option<Value> {
        self.overrides.iter().find(|(overridden, _)| *overridden == id).map(|&(_, value)| value)
    }

    /// Forgets what it knows about formulas, so that it can serve another program with the same
    /// system.
    pub fn forget_formulas(&mut self) {
        self.retain(|owner| !matches!(owner, Owner::Formula(_)));
    }

    /// Forgets what it knows about all other declarations, so that it can serve a program in which
    /// those differ. The kept ones must use only each other.
    pub fn retain(&mut self, is_kept: impl Fn(Owner) -> bool) {
        self.free.retain(|&owner, _| is_kept(owner));
        self.calls.retain(|&(id, _), _| is_kept(Owner::Constant(id)));
        for (id, value) in (0..).map(ConstantId).zip(&mut self.constants) {
            if !is_kept(Owner::Constant(id)) {
                *value = Value::UNBOUND;
            }
        }
    }

    /// Starts a new piece of work. Each may take only so many steps, so that no expression runs
    /// without end.
    #[inline]
    pub fn refuel(&mut self) {
        self.spent = 0;
        self.unwatched = STEPS_PER_LOOK;
        self.interruption = None;
    }

    /// Has long pieces of work ask `watch` now and then, and fail with its error.
    pub fn set_watch(&mut self, watch: impl Fn(Origin) -> Evaluated<()> + Send + Sync + 'static) {
        self.watch = Some(Watch(Arc::new(watch)));
        self.interruption = None;
    }

    /// Like `refuel`, for work that can be left undone, such as looking for mistakes while someone
    /// types. Once such work has taken long, each further piece gets only a few steps. Returns
    /// false if so, and then running out of steps tells nothing about the code.
    pub fn refuel_sparingly(&mut self) -> bool {
        self.spent_before = self.spent_before.saturating_add(self.spent);
        let is_full = self.spent_before < UNRATIONED;
        self.spent = if is_full { 0 } else { FUEL - RATION };
        is_full
    }

    /// The steps taken in this piece of work.
    pub fn spent(&self) -> usize {
        self.spent
    }

    #[inline]
    pub fn spend(&mut self, steps: usize, origin: Origin) -> Evaluated<()> {
        self.spent += steps;
        if self.spent > self.unwatched { self.look(origin) } else { Ok(()) }
    }

    #[cold]
    fn look(&mut self, origin: Origin) -> Evaluated<()> {
        if let (None, Some(Watch(watch))) = (&self.interruption, &self.watch) {
            self.interruption = watch(origin).err();
        }
        if let Some(error) = &self.interruption {
            return Err(error.clone());
        }
        self.unwatched = FUEL.min(self.spent + STEPS_PER_LOOK);
        if self.spent > FUEL {
            let message =
                format!("this takes more than {FUEL} steps to unfold, which is the limit");
            return Err(RunError::new("limit-exceeded", origin, message));
        }
        Ok(())
    }

    /// In increasing order.
    pub fn free_variables(&mut self, code: Code, part: Part) -> Arc<[VarId]> {
        self.free
            .entry(code.owner)
            .or_insert_with(|| FreeVariables::new(code.body))
            .of(code.body, part)
    }

    /// Making a process of a term has found these, if the process has any values.
    pub(crate) fn known_free_variables(&self, owner: Owner, term: TermId) -> &[VarId] {
        self.free
            .get(&owner)
            .and_then(|free| free.terms[term.index()].as_deref())
            .unwrap_or_default()
    }

    pub fn constant(
        &mut self,
        program: &Program,
        id: ConstantId,
        arguments: &[Value],
    ) -> Evaluated<Value> {
        if let Some(value) = self.overridden(id) {
            return Ok(value);
        }
        let known = match arguments {
            [] => self.constants.get(id.index()),
            _ => self.calls.get(&(id, arguments.into())),
        };
        if let Some(&value) = known.filter(|&&value| value != Value::UNBOUND) {
            return Ok(value);
        }
        let (constant, code) =
            (&program.system.constants[id.index()], Code::new(program, Owner::Constant(id)));
        self.spend(1, code.at(constant.value))?;
        if self.depth >= DEEPEST_CONSTANT.min(program.system.constants.len()) {
            let message = format!(
                "`{}` depends on itself, or on too long a line of constants",
                constant.name
            );
            return Err(RunError::new("cyclic-definition", code.at(constant.value), message));
        }
        self.depth += 1;
        let value =
            self.evaluate(code, &mut code.frame(&constant.params, arguments), constant.value);
        self.depth -= 1;
        let value = value?;
        if arguments.is_empty() {
            self.constants.resize(program.system.constants.len(), Value::UNBOUND);
            self.constants[id.index()] = value;
        } else {
            if self.calls.len() >= REMEMBERED_CALLS {
                self.calls.clear();
            }
            self.calls.insert((id, arguments.into()), value);
        }
        Ok(value)
    }

    /// Fails with `unbound-variable` where the value depends on a variable that the frame does not
    /// bind.
    #[inline(always)]
    pub fn evaluate(&mut self, code: Code, frame: &mut [Value], expr: ExprId) -> Evaluated<Value> {
        match (Scope { exprs: &code.body.exprs, frame, constants: &self.constants }).value(expr) {
            Value::UNBOUND => self.compute(code, frame, expr),
            value => Ok(value),
        }
    }

    /// Operands go straight to [`Evaluator::compute`], or a long sum would be tried the quick way
    /// once for each term.
    fn operate(&mut self, code: Code, frame: &mut [Value], expr: ExprId) -> Evaluated<Value> {
        let mut operand = |this: &mut Self, expr| this.compute(code, frame, expr);
        Ok(match code.body[expr] {
            Expr::Arithmetic(operator, left, right) => {
                let operands = [operand(self, left)?, operand(self, right)?];
                match operands.map(Value::as_number) {
                    [Some(left), Some(right)] => {
                        operator.apply(left, right).map_err(undefined(code, expr))?.into()
                    }
                    _ => self.weigh(code, expr, operator, operands)?,
                }
            }
            Expr::Compare(comparison @ (Comparison::Equal | Comparison::NotEqual), left, right) => {
                let (left, right) = (operand(self, left)?, operand(self, right)?);
                (self.same(left, right) == (comparison == Comparison::Equal)).into()
            }
            Expr::Compare(comparison, left, right) => comparison
                .holds(self.number(code, frame, left)?, self.number(code, frame, right)?)
                .into(),
            Expr::Connective(connective, left, right) => {
                let value = operand(self, left)?;
                match (connective, self.truth(code, left, value)?) {
                    (Connective::And, false) => false.into(),
                    (Connective::Or, true) | (Connective::Implies, false) => true.into(),
                    _ => self.condition(code, frame, right)?.into(),
                }
            }
            _ => return self.compute(code, frame, expr),
        })
    }

    #[inline(never)]
    fn compute(&mut self, code: Code, frame: &mut [Value], expr: ExprId) -> Evaluated<Value> {
        Ok(match &code.body[expr] {
            Expr::Number(number) => number.0.into(),
            Expr::Bool(truth) => (*truth).into(),
            Expr::Symbol(text) => Value::new(Datum::Symbol(self.symbols.intern(text.clone(), &[]))),
            Expr::Passive => self.passive(1.0),
            Expr::Variable(variable) => {
                return variable_value(code, frame, *variable, code.at(expr));
            }
            Expr::Constant(id, arguments) => {
                let arguments = self.evaluate_all(code, frame, arguments)?;
                // Where arguments are to blame, the place to look is the use, not the definition.
                self.constant(code.program, *id, &arguments).map_err(|error| {
                    match arguments.is_empty() {
                        true => error,
                        false => Box::new(RunError {
                            origin: code.at(expr),
                            related: Some(error.origin),
                            ..*error
                        }),
                    }
                })?
            }
            Expr::SelfLocality => Value::new(Datum::SelfLocality),
            Expr::Locality(id) => Value::new(Datum::Locality(*id)),
            Expr::Site(name, indices) => {
                let indices = self.evaluate_all(code, frame, indices)?;
                self.site(SiteName { name: Some(*name), ordinal: 1 }, &indices).into()
            }
            Expr::Process(term) => self.instantiate(code, frame, *term, None)?.into(),
            Expr::Not(inner) => (!self.condition(code, frame, *inner)?).into(),
            Expr::Negate(inner) => (-self.number(code, frame, *inner)?).into(),
            Expr::Arithmetic(..) | Expr::Compare(..) | Expr::Connective(..) => {
                self.operate(code, frame, expr)?
            }
            Expr::Function(function, arguments) => {
                let numbers = arguments.iter().map(|&argument| self.number(code, frame, argument));
                let numbers = numbers.collect::<Evaluated<SmallVec<[f64; 4]>>>()?;
                function.apply(&numbers).map_err(undefined(code, expr))?.into()
            }
            Expr::If(condition, then, otherwise) => {
                let chosen =
                    if self.condition(code, frame, *condition)? { then } else { otherwise };
                self.evaluate(code, frame, *chosen)?
            }
            Expr::Quantified(quantifier, ranges, inner) => {
                self.quantify(code, frame, *quantifier, ranges, *inner)?
            }
            Expr::Formula(..)
            | Expr::Consume(..)
            | Expr::Produce(..)
            | Expr::Count(_)
            | Expr::Throughput(_)
            | Expr::Deadlock
            | Expr::Possibly(..)
            | Expr::Necessarily(..)
            | Expr::Query(..)
            | Expr::Timing(_)
            | Expr::Finished
            | Expr::Matches(..)
            | Expr::With(..)
            | Expr::Find(_)
            | Expr::Series(_) => {
                let message = "this reads the state, but its value is needed where there is none";
                return Err(RunError::new("sort-mismatch", code.at(expr), message));
            }
        })
    }

    #[inline]
    pub fn evaluate_all(
        &mut self,
        code: Code,
        frame: &mut [Value],
        exprs: &[ExprId],
    ) -> Evaluated<Frame> {
        let mut values: Frame = smallvec![Value::UNBOUND; exprs.len()];
        for (value, &expr) in values.iter_mut().zip(exprs) {
            *value = self.evaluate(code, frame, expr)?;
        }
        Ok(values)
    }

    #[inline]
    pub fn number(&mut self, code: Code, frame: &mut [Value], expr: ExprId) -> Evaluated<f64> {
        let value = self.evaluate(code, frame, expr)?;
        value
            .as_number()
            .ok_or_else(|| self.wrong_sort(code.program, code.at(expr), value, Sort::Number))
    }

    #[inline]
    pub fn condition(&mut self, code: Code, frame: &mut [Value], expr: ExprId) -> Evaluated<bool> {
        let value = self.evaluate(code, frame, expr)?;
        self.truth(code, expr, value)
    }

    #[inline]
    fn truth(&self, code: Code, expr: ExprId, value: Value) -> Evaluated<bool> {
        match value.datum() {
            Datum::Bool(truth) => Ok(truth),
            _ => Err(self.wrong_sort(code.program, code.at(expr), value, Sort::Bool)),
        }
    }

    /// A rate or a weight, as `what` calls it: finite and not negative.
    #[inline]
    pub fn rate(
        &mut self,
        code: Code,
        frame: &mut [Value],
        expr: ExprId,
        what: &str,
    ) -> Evaluated<f64> {
        let rate = self.number(code, frame, expr)?;
        if rate == 0.0 {
            self.note_zero(code.at(expr));
        }
        RunError::check_rate(rate, code.at(expr), what)
    }

    /// Does what [`Evaluator::rate`] does on finding a 0, for a rate that was compiled.
    pub fn note_zero(&mut self, rate: Origin) {
        self.zeros.insert(rate);
    }

    /// Whether [`Evaluator::rate`] has ever found this to be 0, and so may have blocked a step.
    pub fn has_been_zero(&self, rate: Origin) -> bool {
        self.zeros.contains(&rate)
    }

    /// The `k` of `erlang(k, r)`.
    pub fn phases(&mut self, code: Code, frame: &mut [Value], expr: ExprId) -> Evaluated<u32> {
        let phases = self.number(code, frame, expr)?;
        if phases.fract() == 0.0 && (1.0..=MOST_PHASES).contains(&phases) {
            return Ok(phases as u32);
        }
        let message = format!(
            "`erlang` has {} phases here, but it needs a whole number from 1 to 1e9",
            Number(phases)
        );
        Err(RunError::new("invalid-rate", code.at(expr), message))
    }

    /// A PEPA rate: its value or weight, and whether it is passive.
    pub fn activity_rate(
        &mut self,
        code: Code,
        frame: &mut [Value],
        expr: ExprId,
    ) -> Evaluated<(f64, bool)> {
        let value = self.evaluate(code, frame, expr)?;
        match self.weight(value) {
            Some(weight) => Ok((RunError::check_rate(weight, code.at(expr), "weight")?, true)),
            None => Ok((self.rate(code, frame, expr, "rate")?, false)),
        }
    }

    #[cold]
    pub fn wrong_sort(
        &self,
        program: &Program,
        origin: Origin,
        value: Value,
        wanted: Sort,
    ) -> Box<RunError> {
        let found = value.sort().map_or("passive rate", Sort::name);
        let message = format!(
            "a {} is needed here, but `{}` is a {found}",
            wanted.name(),
            self.show(program, value)
        );
        RunError::new("sort-mismatch", origin, message)
    }

    pub(crate) fn passive(&mut self, weight: f64) -> Value {
        Value::new(Datum::Passive(self.weights.intern(Number(weight), &[])))
    }

    /// The weight of a passive rate.
    pub fn weight(&self, value: Value) -> Option<f64> {
        match value.datum() {
            Datum::Passive(id) => Some(self.weights.head(id).0),
            _ => None,
        }
    }

    /// Arithmetic on what are not two numbers, which is defined for scaled and added passive rates
    /// only.
    #[cold]
    fn weigh(
        &mut self,
        code: Code,
        expr: ExprId,
        operator: Arithmetic,
        operands: [Value; 2],
    ) -> Evaluated<Value> {
        let weights = operands.map(|value| self.weight(value));
        let sizes = [0, 1].map(|side| weights[side].or(operands[side].as_number()));
        let weighs = operator.keeps_passive(weights[0].is_some(), weights[1].is_some());
        let ([Some(left), Some(right)], true) = (sizes, weighs) else {
            let culprit = operands[usize::from(operands[0].as_number().is_some())];
            return Err(self.wrong_sort(code.program, code.at(expr), culprit, Sort::Number));
        };
        let weight = operator.apply(left, right);
        Ok(self.passive(weight.map_err(undefined(code, expr))?))
    }

    fn quantify(
        &mut self,
        code: Code,
        frame: &mut [Value],
        quantifier: Quantifier,
        ranges: &Ranges,
        inner: ExprId,
    ) -> Evaluated<Value> {
        let mut total = 0.0;
        for point in self.points(code, frame, ranges)?.iter() {
            ranges.bind(point, frame);
            if quantifier == Quantifier::Sum {
                let term = match self.evaluate(code, frame, inner)?.datum() {
                    Datum::Number(number) => number,
                    Datum::Bool(truth) => f64::from(u8::from(truth)),
                    other => {
                        return Err(self.wrong_sort(
                            code.program,
                            code.at(inner),
                            Value::new(other),
                            Sort::Number,
                        ));
                    }
                };
                let sum = Arithmetic::Add.apply(total, term);
                total = sum.map_err(undefined(code, inner))?;
            } else if self.condition(code, frame, inner)? == (quantifier == Quantifier::Exists) {
                return Ok((quantifier == Quantifier::Exists).into());
            }
        }
        Ok(if quantifier == Quantifier::Sum {
            total.into()
        } else {
            (quantifier == Quantifier::Forall).into()
        })
    }
}

fn undefined(code: Code, expr: ExprId) -> impl FnOnce(String) -> Box<RunError> {
    move |message| RunError::new("evaluation-error", code.at(expr), message)
}

pub(crate) fn variable_value(
    code: Code,
    frame: &[Value],
    variable: VarId,
    origin: Origin,
) -> Evaluated<Value> {
    match frame[variable.index()] {
        Value::UNBOUND => {
            let message = format!("`{}` has no value here", code.body[variable].name);
            Err(RunError::new("unbound-variable", origin, message))
        }
        value => Ok(value),
    }
}
