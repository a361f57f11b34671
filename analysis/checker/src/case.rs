//! A piece of a formula with all that it needs to be answered on any machine.

use stoklaim_calculi::{Rules, World};
use stoklaim_model::{ConstantId, Evaluator, ExprId, FormulaId, Portable, Program, Value, VarId};

use crate::plan::{NodeId, Plan};
use crate::reading::Reading;

/// The constants that have other values than those declared, in the order of their ids.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Overrides(Vec<(ConstantId, Portable)>);

impl Overrides {
    pub(crate) fn set(&mut self, constant: ConstantId, value: Portable) {
        match self.0.binary_search_by_key(&constant, |(id, _)| *id) {
            Ok(at) => self.0[at].1 = value,
            Err(at) => self.0.insert(at, (constant, value)),
        }
    }

    pub(crate) fn list(&self) -> &[(ConstantId, Portable)] {
        &self.0
    }

    pub(crate) fn get(&self, constant: ConstantId) -> Option<&Portable> {
        self.0.iter().find(|(id, _)| *id == constant).map(|(_, value)| value)
    }

    #[must_use]
    pub(crate) fn filtered(&self, mut keep: impl FnMut(ConstantId) -> bool) -> Overrides {
        Overrides(self.0.iter().filter(|(id, _)| keep(*id)).cloned().collect())
    }

    pub(crate) fn import(
        &self,
        evaluator: &mut Evaluator,
        program: &Program,
    ) -> Vec<(ConstantId, Value)> {
        self.0.iter().map(|(id, value)| (*id, evaluator.import(program, value))).collect()
    }

    /// Gives an evaluator these overrides in the place of its own.
    pub(crate) fn apply(&self, evaluator: &mut Evaluator, program: &Program) {
        let values = self.import(evaluator, program);
        evaluator.set_overrides(&values);
    }

    /// Such as `K = 5, arrive = 1`.
    pub(crate) fn show(&self, program: &Program) -> String {
        let show = |(id, value): &(ConstantId, Portable)| {
            format!("{} = {}", program.system.constants[id.index()].name, show(program, value))
        };
        self.0.iter().map(show).collect::<Vec<_>>().join(", ")
    }
}

pub(crate) fn show(program: &Program, value: &Portable) -> String {
    let mut evaluator = Evaluator::default();
    let value = evaluator.import(program, value);
    evaluator.show(program, value)
}

/// A [`Reading`] that belongs to no machine.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Given {
    Exact(Portable),
    /// It holds no value of an evaluator.
    Inexact(Reading),
}

impl Given {
    pub(crate) fn of(reading: Reading, evaluator: &Evaluator) -> Given {
        match reading {
            Reading::Exact(value) => Given::Exact(evaluator.export(value)),
            inexact => Given::Inexact(inexact),
        }
    }

    pub(crate) fn import(&self, world: &mut World) -> Reading {
        match self {
            Given::Exact(value) => Reading::Exact(world.evaluator.import(&world.program, value)),
            Given::Inexact(reading) => *reading,
        }
    }
}

/// A whole formula, a point of a sweep, what stands inside a `with`, or one trial of a `find`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Case {
    pub formula: FormulaId,
    pub expr: ExprId,
    pub bindings: Vec<(VarId, Given)>,
    pub overrides: Overrides,
}

impl Case {
    pub(crate) fn of_formula(program: &Program, formula: FormulaId) -> Case {
        let expr = program.formulas[formula.index()].value;
        Case { formula, expr, bindings: Vec::new(), overrides: Overrides::default() }
    }

    /// Gives a value to a variable, and to the constant that it overrides.
    pub(crate) fn bind(&mut self, variable: VarId, constant: Option<ConstantId>, value: Portable) {
        if let Some(constant) = constant {
            self.overrides.set(constant, value.clone());
        }
        self.bindings.push((variable, Given::Exact(value)));
    }

    /// The rules must be those of a system with the same constants as the case has.
    pub(crate) fn compile(&self, plan: &mut Plan, rules: &mut dyn Rules) -> NodeId {
        let world = rules.world_mut();
        let overrides = self.overrides.import(&mut world.evaluator, &world.program);
        let import = |(variable, given): &(VarId, Given)| (*variable, given.import(world));
        let bindings: Vec<_> = self.bindings.iter().map(import).collect();
        plan.compile(rules, (self.formula, self.expr), &bindings, &overrides)
    }
}
