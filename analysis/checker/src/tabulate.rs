//! The value of every formula in every state.

use std::io;

use stoklaim_markov::{Budget, StateSet};
use stoklaim_model::{Formula, FormulaId, FormulaKind, Program};

use crate::answer::{Found, MARGIN, precisions};
use crate::case::Case;
use crate::interval::Interval;
use crate::key::has_inquiry;
use crate::machine::Machine;
use crate::plan::NodeId;
use crate::pointwise::Interrupt;
use crate::solve::{Region, Solved, Solver};
use crate::view::view;
use crate::{Answer, Limit, Refusal, Settings, StateRow, measures};

enum Column {
    Initial(Answer),
    All { node: NodeId, found: Vec<Found> },
}

/// The formulas that have a column.
pub(crate) fn columns(program: &Program) -> impl Iterator<Item = FormulaId> {
    let formulas = (0..).map(FormulaId).zip(&program.formulas);
    let has_column =
        |(_, it): &(_, &Formula)| it.reported && !matches!(it.kind, FormulaKind::Sweep { .. });
    formulas.filter(has_column).map(|(id, _)| id)
}

/// The chain must be complete.
pub(crate) fn tabulate(
    machine: &mut Machine,
    write: &mut dyn FnMut(StateRow) -> io::Result<()>,
    settings: &Settings,
    budget: &Budget,
) -> Result<(), Refusal> {
    let distribution =
        measures::distribution(&machine.whole.space, settings.precision, 0.0, budget)
            .map_err(Limit::from)?;
    let states = machine.whole.space.states();
    let mut solver = Solver::new(machine.ground(), settings, budget);
    let program = solver.rules.world().program.clone();
    let columns: Solved<Vec<Column>> =
        columns(&program).map(|id| solver.column(&program, id)).collect();
    let columns = match columns {
        Ok(columns) => columns,
        Err(failure) => return Err(machine.ground().refusal(failure)),
    };

    budget.set_phase("writing");
    let reason = solver.notes.shortfall.clone();
    for number in 0..states {
        budget.check().map_err(Limit::from)?;
        let answer = |column: &Column| match column {
            Column::Initial(answer) => (number == 0).then(|| answer.clone()),
            Column::All { node, found } => {
                Some(solver.report(&found[number], *node, reason.as_deref()))
            }
        };
        let answers = columns.iter().map(answer).collect();
        let (lower, upper) = distribution.bounds(number as u32);
        let bounds = Interval::between(lower, upper);
        let mut long_run = measures::report(bounds, settings.precision, distribution.shortfall());
        // Most long queues have such states, and the bounds say all that there is to say.
        long_run.error.take_if(|_| bounds.is_negligible());
        let state = solver
            .with_whole(|solver, region| view(solver.rules, &region.space.state(number as u32)));
        let row = StateRow { state: state.unwrap_or_default(), answers, long_run };
        write(row).map_err(|error| format!("cannot write the table: {error}"))?;
    }
    Ok(())
}

impl Solver<'_> {
    fn column(&mut self, program: &Program, formula: FormulaId) -> Solved<Column> {
        let node = Case::of_formula(program, formula).compile(&mut self.plan, self.rules);
        if has_inquiry(program, formula) {
            return Ok(Column::Initial(self.answer(&[node]).swap_remove(0).answer));
        }
        let found = self.with_whole(|solver, region| solver.in_every_state(region, node));
        Ok(Column::All { node, found: found.transpose()?.unwrap_or_default() })
    }

    /// A mistake in one state, such as a division by zero, leaves the others their values.
    fn in_every_state(&mut self, whole: &Region, node: NodeId) -> Solved<Vec<Found>> {
        let (states, asked) = (whole.space.states(), self.settings.precision);
        self.budget.reserve(size_of::<Found>() * states)?;
        let mut found = vec![Found::Nothing; states];
        let margin = if self.plan.query(node).is_some() { 1.0 } else { MARGIN };
        for precision in precisions(asked / margin) {
            let open: StateSet =
                (0..states).filter(|&state| !found[state].is_final(asked)).collect();
            self.start_over(precision);
            self.in_each(&mut Region::new(whole.space, true), open.ones(), |reader, state, at| {
                let new = match reader.read(node, at) {
                    Ok(reading) => Found::Plain(reading),
                    Err(Interrupt::Error(error)) => Found::Error(error),
                    Err(other) => return Err(other),
                };
                found[state as usize] = new.after(&found[state as usize]);
                Ok(())
            })?;
        }
        Ok(found)
    }
}
