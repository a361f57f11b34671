//! Checks a formula, or a sweep at each of its points.

use std::sync::Arc;
use std::time::Duration;

use rustc_hash::{FxHashMap, FxHashSet};
use stoklaim_calculi::Boundary;
use stoklaim_markov::Budget;
use stoklaim_model::{
    Body, Code, ConstantId, Evaluator, Expr, FormulaId, FormulaKind, Owner, Program, Ranges,
    RunError, Value, VarId,
};

use crate::machine::Machine;
use crate::solve::{Failure, Notes, Solver};
use crate::{Answer, Coordinate, Fault, Limit, Settings};

const MOST_POINTS: usize = 100_000;

/// The values of a sweep's variables at one point, and the constants that they override there.
#[derive(Clone, Default)]
pub(crate) struct Assignment {
    bindings: Vec<(VarId, Value)>,
    overrides: Vec<(ConstantId, Value)>,
}

/// The work on one formula, on however many machines.
pub(crate) struct Job<'a> {
    pub program: &'a Arc<Program>,
    pub formula: FormulaId,
    pub settings: &'a Settings,
    pub budget: &'a Budget,
    pub notes: Notes,
    pub faults: Vec<Fault>,
    /// The time that went into the chain of the initial net, which is reported by itself.
    pub exploring: Duration,
}

/// The constants that the chain may depend on.
fn system_constants(program: &Program) -> FxHashSet<ConstantId> {
    let system = &program.system;
    let mut pending: Vec<&Body> =
        system.processes.iter().map(|process| &process.body).chain([&system.net_body]).collect();
    pending.extend(
        program
            .formulas
            .iter()
            .map(|formula| &formula.body)
            .filter(|body| body.has_nameless_process()),
    );
    let mut found = FxHashSet::default();
    while let Some(body) = pending.pop() {
        for expr in body.exprs.iter() {
            if let Expr::Constant(id, _) = expr
                && found.insert(*id)
            {
                pending.push(&system.constants[id.index()].body);
            }
        }
    }
    found
}

impl Job<'_> {
    /// Whether a sweep changes the system, so that its points need machines of their own.
    pub(crate) fn changes_system(&self) -> bool {
        let FormulaKind::Sweep { overrides, .. } =
            &self.program.formulas[self.formula.index()].kind
        else {
            return false;
        };
        !overrides.is_empty() && {
            let used = system_constants(self.program);
            overrides.iter().any(|(_, constant)| used.contains(constant))
        }
    }

    fn add_fault(&mut self, fault: Fault) {
        if !self.faults.iter().any(|known| (known.code, known.origin) == (fault.code, fault.origin))
        {
            self.faults.push(fault);
        }
    }

    pub(crate) fn fail(&mut self, fault: Fault) -> Answer {
        let answer = Answer { error: Some(fault.message.clone()), ..Answer::default() };
        self.add_fault(fault);
        answer
    }

    pub(crate) fn answer(&mut self, machine: &mut Machine, points: &[Assignment]) -> Vec<Answer> {
        let expr = (self.formula, self.program.formulas[self.formula.index()].value);
        let mut solver = Solver::new(machine, self.settings, self.budget);
        let compile = |point: &Assignment| {
            solver.plan.compile(solver.rules, expr, &point.bindings, &point.overrides)
        };
        let nodes: Vec<_> = points.iter().map(compile).collect();
        let (answered, notes) = (solver.answer(&nodes), solver.notes);
        for failure in answered.failures {
            if let Failure::Error { error, state, number } = failure {
                let fault = machine.fault(error, &state, number);
                self.add_fault(fault);
            }
        }
        let limit =
            notes.limit.filter(|_| answered.answers.iter().any(|answer| answer.error.is_some()));
        if let Some(fault) = limit.and_then(|limit| machine.explosion(limit)) {
            self.add_fault(fault);
        }
        self.notes.methods.extend(notes.methods);
        self.notes.states = self.notes.states.max(notes.states);
        self.notes.limit = limit.or(self.notes.limit);
        answered.answers
    }

    /// The points of a sweep, with their coordinates.
    pub(crate) fn points(
        &self,
        evaluator: &mut Evaluator,
        ranges: &Ranges,
        overrides: &[(VarId, ConstantId)],
    ) -> Result<(Vec<Assignment>, Vec<Vec<Coordinate>>), Fault> {
        let code = Code::new(self.program, Owner::Formula(self.formula));
        evaluator.refuel();
        let points = evaluator.points(code, &mut code.frame(&[], &[]), ranges)?;
        if points.iter().count() > MOST_POINTS {
            let message = format!(
                "this sweep has {} points; the limit is {MOST_POINTS}",
                points.iter().count()
            );
            return Err(RunError::new(
                "limit-exceeded",
                code.at(self.program.formulas[self.formula.index()].value),
                message,
            )
            .into());
        }
        let describe = |point: &[Value]| {
            let bindings: Vec<(VarId, Value)> = ranges
                .ranges
                .iter()
                .map(|(variable, _)| *variable)
                .zip(point.iter().copied())
                .collect();
            let value_of = |wanted: VarId| {
                bindings.iter().find(|(variable, _)| *variable == wanted).map(|pair| pair.1)
            };
            let overrides = overrides
                .iter()
                .filter_map(|&(variable, constant)| Some((constant, value_of(variable)?)))
                .collect();
            let coordinate = |&value: &Value| {
                value.as_number().map_or_else(
                    || Coordinate::Text(evaluator.show(self.program, value)),
                    Coordinate::Number,
                )
            };
            (Assignment { bindings, overrides }, point.iter().map(coordinate).collect())
        };
        Ok(points.iter().map(describe).unzip())
    }

    /// Answers each group of points that agree on the system with a machine of its own. `evaluator`
    /// made the points.
    pub(crate) fn answer_apart(
        &mut self,
        evaluator: &Evaluator,
        points: &[Assignment],
    ) -> Vec<Answer> {
        let used = system_constants(self.program);
        let (mut groups, mut index) = (Vec::<(Vec<_>, Vec<usize>)>::new(), FxHashMap::default());
        for (number, point) in points.iter().enumerate() {
            let overrides: Vec<_> = point
                .overrides
                .iter()
                .copied()
                .filter(|(constant, _)| used.contains(constant))
                .collect();
            let group = *index.entry(overrides.clone()).or_insert_with(|| {
                groups.push((overrides, Vec::new()));
                groups.len() - 1
            });
            groups[group].1.push(number);
        }
        let mut answers = vec![Answer::default(); points.len()];
        let mut begun = 0;
        for (overrides, members) in groups {
            begun += members.len();
            self.budget.set_point(Some((begun, points.len())));
            let mut evaluator = evaluator.clone();
            evaluator.set_overrides(&overrides);
            let found = match self
                .budget
                .check()
                .map(|()| Machine::new(self.program.clone(), evaluator, Boundary::Closed))
            {
                Ok(Ok(mut machine)) => self.answer(
                    &mut machine,
                    &members.iter().map(|&member| points[member].clone()).collect::<Vec<_>>(),
                ),
                Ok(Err(fault)) => vec![self.fail(fault); members.len()],
                Err(stop) => {
                    let error = Some(self.notes.limit.insert(Limit::from(stop)).to_string());
                    vec![Answer { error, ..Answer::default() }; members.len()]
                }
            };
            members.into_iter().zip(found).for_each(|(member, answer)| answers[member] = answer);
        }
        self.budget.set_point(None);
        // A run of a changed system cannot be replayed on the one in the file.
        for fault in &mut self.faults {
            if let Some(trace) = fault.trace.take() {
                let state = trace.steps.last().map_or(&trace.initial, |step| &step.state);
                fault.message =
                    format!("{}, at a point of this sweep, in the state `{state}`", fault.message);
            }
        }
        answers
    }
}
