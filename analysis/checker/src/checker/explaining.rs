//! The questions that help to understand an answer.

use stoklaim_markov::Budget;
use stoklaim_model::{Code, Evaluator, ExprId, FormulaId, FormulaKind, Owner, Part};
use tracing::{info, info_span};

use super::{Checker, Engine, Settings};
use crate::case::Case;
use crate::folding::Folding;
use crate::full_size::count_states;
use crate::solve::{Marks, Solver};
use crate::{
    Census, Coverage, Fault, Inspection, Refusal, Sensitivity, Witness, explain, sensitivity,
};

/// Where the full chain has no more states than this, a witness is sought in it.
const FULL_CHAIN_FOR_WITNESS: usize = 1 << 16;

impl Checker {
    /// What a rise of 1% in each named rate does to the value of a formula, the largest effect
    /// first. It uses the numeric engine, whatever the settings say.
    pub fn sensitivities(
        &mut self,
        formula: FormulaId,
        budget: &Budget,
    ) -> Result<Vec<Sensitivity>, Refusal> {
        let name = &self.program.formulas[formula.index()].name;
        let _span = info_span!("sensitivity", of = &**name).entered();
        let guesses = self.keep.guesses(name);
        let uses_symmetry = self.keep.uses_symmetry;
        let folding = self.folding_for(formula, self.program.formulas[formula.index()].value);
        let machine = self.keep.machine(&self.program, folding, budget)?;
        machine.footing.note(formula);
        sensitivity::sensitivities(machine, formula, &self.settings, uses_symmetry, guesses, budget)
    }

    /// What the net and a part of a formula allow.
    fn folding_for(&mut self, formula: FormulaId, expr: ExprId) -> Folding {
        let case = Case { expr, ..Case::of_formula(&self.program, formula) };
        self.keep.folding(&self.program, &[&case])
    }

    /// Does some work on a formula with the numeric engine, whatever the settings say.
    fn solve<T>(
        &mut self,
        formula: FormulaId,
        folding: Folding,
        budget: &Budget,
        work: impl FnOnce(&mut Solver) -> T,
    ) -> Result<T, Fault> {
        let settings = Settings { engine: Engine::Numeric, ..self.settings.clone() };
        let uses_symmetry = self.keep.uses_symmetry;
        let machine = self.keep.machine(&self.program, folding, budget)?;
        machine.footing.note(formula);
        let mut solver = Solver::new(machine.ground(), &settings, budget);
        solver.uses_symmetry = uses_symmetry;
        Ok(work(&mut solver))
    }

    /// The most probable run that explains the verdict of a formula or an assert.
    pub fn witness(&mut self, formula: FormulaId, budget: &Budget) -> Option<Witness> {
        let definition = &self.program.formulas[formula.index()];
        let expr =
            (!matches!(definition.kind, FormulaKind::Sweep { .. })).then_some(definition.value)?;
        let _span = info_span!("witness", of = &*definition.name).entered();
        info!("searching for the likeliest run");
        let mut folding = self.folding_for(formula, expr);
        // The likeliest run need not be one of the likeliest kind.
        if self.has_small_full_chain(budget) {
            folding = Folding::default();
            self.complete(Folding::default(), self.settings.max_states, budget).ok()?;
        }
        self.solve(formula, folding, budget, |solver| {
            let node = solver.plan.compile(solver.rules, (formula, expr), &[], &[]);
            solver.witness(node).ok()?
        })
        .ok()?
    }

    /// Whether a chain of orbits has been built, and stands for few states.
    fn has_small_full_chain(&mut self, budget: &Budget) -> bool {
        let most = FULL_CHAIN_FOR_WITNESS.min(self.settings.max_states);
        let machine = self.keep.of_net(&self.program).filter(|it| it.symmetry.is_some());
        let chain = machine.map(|machine| machine.survey(most, self.settings.max_states, budget));
        chain.is_some_and(|chain| chain.transitions.is_some() && chain.states <= most)
    }

    /// What a part of a formula comes to, unless it has free variables.
    pub fn inspect(
        &mut self,
        formula: FormulaId,
        expr: ExprId,
        budget: &Budget,
    ) -> Option<Inspection> {
        let program = self.program.clone();
        let code = Code::new(&program, Owner::Formula(formula));
        if !Evaluator::default().free_variables(code, Part::Expr(expr)).is_empty() {
            return None;
        }
        let folding = self.folding_for(formula, expr);
        let max_states = self.settings.max_states;
        // A part that singles out a site has a chain of its own, which nothing else explores.
        if self.keep.of_net(&program).is_some_and(|it| it.whole.space.is_complete()) {
            let machine = self.keep.machine(&program, folding.clone(), budget).ok()?;
            machine.explore(usize::MAX, max_states, budget);
        }
        self.solve(formula, folding, budget, |solver| {
            let node = solver.plan.compile(solver.rules, (formula, expr), &[], &[]);
            let initial = solver.answer(&[node]).pop()?.answer;
            let census = solver.with_whole(|solver, region| {
                let marks = solver.plan.is_condition(node).then(|| solver.marks(region, node));
                let Marks { must, may } = marks?.ok()?;
                let (orbits, space) = (solver.rules.orbits(), region.space);
                Some(Census {
                    holds: count_states(orbits, space, must.ones())?,
                    undecided: count_states(orbits, space, may.difference(&must))?,
                    states: count_states(orbits, space, 0..space.states())?,
                })
            });
            Some(Inspection { initial, census: census.flatten() })
        })
        .ok()?
    }

    /// None unless the chain has been explored completely.
    pub fn coverage(&mut self, budget: &Budget) -> Option<Coverage> {
        explain::coverage(
            self.keep.of_net(&self.program).filter(|machine| machine.whole.space.is_complete())?,
            budget,
        )
    }
}
