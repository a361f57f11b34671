//! What a checker keeps between questions and across edits: a machine, and the last solutions.

use std::sync::Arc;

use stoklaim_calculi::Boundary;
use stoklaim_markov::{Budget, Guesses, Stop};
use stoklaim_model::Program;

use crate::Fault;
use crate::case::Overrides;
use crate::machine::Machine;

/// Each has a number for every state, so together they are about as large as the chain.
const MOST_VECTORS: usize = 10;

#[derive(Default)]
pub(crate) struct Keep {
    pub machine: Option<Machine>,
    /// The machine of an earlier program that differs only in rates, until its chain is reweighed.
    donor: Option<Machine>,
    /// By the name of their formula, the latest last.
    guesses: Vec<(Arc<str>, Guesses)>,
}

impl Keep {
    /// Lets go of all that is of no use for another program.
    pub(crate) fn follow(&mut self, program: &Arc<Program>) {
        let Some(outdated) = self.machine.take_if(|machine| !machine.adopt(program)) else {
            return;
        };
        self.donor = self
            .donor
            .take()
            .or(Some(outdated))
            .and_then(|mut it| may_serve(&mut it, program).then_some(it));
        if self.donor.is_none() {
            self.guesses.clear();
        }
    }

    pub(crate) fn has_whole_chain(&self) -> bool {
        self.machine.iter().chain(&self.donor).any(|machine| machine.donor().is_some())
    }

    /// The machine of the program that was last followed. It is made when it is first needed.
    pub(crate) fn machine(
        &mut self,
        program: &Arc<Program>,
        budget: &Budget,
    ) -> Result<&mut Machine, Fault> {
        self.reweigh(program, budget);
        let machine = match self.machine.take() {
            Some(machine) => machine,
            None => Machine::new(program.clone(), Overrides::default(), Boundary::Closed)?,
        };
        let machine = self.machine.insert(machine);
        let world = machine.rules.world_mut();
        world.evaluator.set_overrides(&[]);
        world.set_budget(budget);
        Ok(machine)
    }

    fn reweigh(&mut self, program: &Arc<Program>, budget: &Budget) {
        let Some(mut old) = self.donor.take() else { return };
        if !may_serve(&mut old, program) {
            return;
        }
        let Some(donor) = old.donor() else { return };
        match donor.reweighed(&old.footing, program, &Overrides::default(), budget) {
            Ok(Some(machine)) => self.machine = Some(machine),
            Ok(None) | Err(Stop::Memory) => {}
            Err(Stop::Cancelled | Stop::Time) => self.donor = Some(old),
        }
    }

    pub(crate) fn guesses(&self, formula: &str) -> Guesses {
        let known = self.guesses.iter().find(|(name, _)| **name == *formula);
        known.map(|(_, guesses)| guesses.clone()).unwrap_or_default()
    }

    pub(crate) fn remember(&mut self, formula: &Arc<str>, guesses: Guesses) {
        self.guesses.retain(|(name, _)| name != formula);
        if (1..=MOST_VECTORS).contains(&guesses.vectors()) {
            self.guesses.push((formula.clone(), guesses));
        }
        while self.guesses.iter().map(|(_, it)| it.vectors()).sum::<usize>() > MOST_VECTORS {
            self.guesses.remove(0);
        }
    }
}

fn may_serve(machine: &mut Machine, program: &Program) -> bool {
    machine.footing.has_same_names(&machine.rules.world().program, program)
        && machine.donor().is_some_and(|donor| donor.may_serve(&machine.footing, program))
}
