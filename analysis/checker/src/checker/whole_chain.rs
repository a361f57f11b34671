//! The work that needs every state: the graph, the measures, tables and exports.

use std::io::{self, Write};

use stoklaim_markov::Budget;
use stoklaim_model::FormulaId;
use tracing::info_span;

use super::{Checker, Engine, Settings};
use crate::case::Case;
use crate::folding::Folding;
use crate::keep::Keep;
use crate::machine::Machine;
use crate::solve::Solver;
use crate::{
    Format, Graph, Limit, LongRun, Measures, Refusal, StateRow, explain, export, measures, tabulate,
};

impl Checker {
    pub(super) fn complete(
        &mut self,
        folding: Folding,
        max_states: usize,
        budget: &Budget,
    ) -> Result<&mut Machine, Refusal> {
        let machine = self.keep.machine(&self.program, folding, budget)?;
        machine.complete(max_states, budget)?;
        Ok(machine)
    }

    /// The chain with its states written out, if it has no more than `max_states`.
    pub fn graph(&mut self, max_states: usize, budget: &Budget) -> Result<Graph, Refusal> {
        let machine = self.complete(Folding::default(), max_states, budget)?;
        if machine.whole.space.states() > max_states {
            return Err(Limit::States(max_states).into());
        }
        Ok(explain::graph(machine))
    }

    /// The long-run figures of every action, process and tuple.
    pub fn measures(&mut self, budget: &Budget) -> Result<Measures, Refusal> {
        Ok(self.long_run(budget)?.measures)
    }

    /// Like [`long_run`](Self::long_run), but from simulation if the settings name that engine. The
    /// intervals are then approximate.
    pub fn long_run_by_engine(&mut self, budget: &Budget) -> Result<LongRun, Refusal> {
        let Engine::Statistical { confidence, samples, seed } = self.settings.engine else {
            return self.long_run(budget);
        };
        let _span = info_span!("measures").entered();
        let mut fresh = Keep::default();
        let machine = fresh.machine(&self.program, Folding::default(), budget)?;
        let mut solver = Solver::new(machine.ground(), &self.settings, budget);
        let found = solver.estimate_measures(confidence, samples, seed);
        found.map_err(|failure| machine.ground().refusal(failure))
    }

    /// The measures, and whether the system deadlocks. It uses the numeric engine, whatever the
    /// settings say.
    pub fn long_run(&mut self, budget: &Budget) -> Result<LongRun, Refusal> {
        let Settings { precision, max_states, .. } = self.settings;
        let _span = info_span!("measures").entered();
        let folding = self.keep.folding(&self.program, &[]);
        measures::measure(self.complete(folding, max_states, budget)?, precision, budget)
    }

    /// Gives `write` a row for each state, the initial one first.
    pub fn tabulate(
        &mut self,
        write: &mut dyn FnMut(StateRow) -> io::Result<()>,
        budget: &Budget,
    ) -> Result<(), Refusal> {
        let settings = Settings { engine: Engine::Numeric, ..self.settings.clone() };
        let program = self.program.clone();
        let machine = self.complete(Folding::default(), settings.max_states, budget)?;
        tabulate::columns(&program).for_each(|formula| machine.footing.note(formula));
        tabulate::tabulate(machine, write, &settings, budget)
    }

    /// Writes one file for each of the format's extensions, which `open` is given once the chain is
    /// complete.
    pub fn export(
        &mut self,
        format: Format,
        open: &mut dyn FnMut(&str) -> io::Result<Box<dyn Write>>,
        budget: &Budget,
    ) -> Result<(), Refusal> {
        let settings = Settings { engine: Engine::Numeric, ..self.settings.clone() };
        let formulas = self.program.formulas.len() as u32;
        // Lumping ends at the same quotient from either chain, unless it must keep the actions.
        let mut folding = Folding::default();
        if settings.minimise && format != Format::Dot {
            let case = |formula| Case::of_formula(&self.program, formula);
            let cases: Vec<Case> = tabulate::columns(&self.program).map(case).collect();
            folding = self.keep.folding(&self.program, &cases.iter().collect::<Vec<_>>());
        }
        let machine = self.complete(folding, settings.max_states, budget)?;
        (0..formulas).for_each(|id| machine.footing.note(FormulaId(id)));
        export::export(machine, format, open, &settings, budget)
    }
}
