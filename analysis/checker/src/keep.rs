//! What a checker keeps between questions and across edits: machines, and the last solutions.

use std::sync::Arc;

use stoklaim_calculi::{Boundary, Symmetry};
use stoklaim_markov::{Budget, Guesses, Stop};
use stoklaim_model::Program;

use crate::Fault;
use crate::case::{Case, Overrides};
use crate::folding::Folding;
use crate::machine::Machine;

/// Each has a number for every state, so together they are about as large as the chain.
const MOST_VECTORS: usize = 10;
/// A formula that singles out a site has a machine of its own. One that is larger than this is
/// given up for the next such machine, and so is the oldest of many.
const SMALL_MACHINE: usize = 1 << 18;
const MOST_MACHINES: usize = 8;

#[derive(Default)]
pub(crate) struct Keep {
    pub uses_symmetry: bool,
    /// What the net allows by itself, once that has been asked.
    net: Option<Folding>,
    /// One for each symmetry, the latest last.
    pub machines: Vec<Machine>,
    /// Those of an earlier program that differs only in rates, until their chains are reweighed.
    donors: Vec<Machine>,
    /// By the name of their formula, the latest last.
    guesses: Vec<(Arc<str>, Guesses)>,
}

impl Keep {
    /// Lets go of all that is of no use for another program.
    pub(crate) fn follow(&mut self, program: &Arc<Program>) {
        self.net = None;
        let outdated: Vec<_> = self.machines.extract_if(.., |it| !it.adopt(program)).collect();
        if outdated.is_empty() {
            return;
        }
        for machine in outdated {
            if self.donors.iter().all(|donor| donor.symmetry != machine.symmetry) {
                self.donors.push(machine);
            }
        }
        self.donors.retain_mut(|donor| may_serve(donor, program));
        self.donors.drain(..self.donors.len().saturating_sub(MOST_MACHINES));
        if self.donors.is_empty() {
            self.guesses.clear();
        }
    }

    pub(crate) fn has_whole_chain(&self) -> bool {
        self.machines.iter().chain(&self.donors).any(|machine| machine.donor().is_some())
    }

    /// What the net allows, and then also some cases about it.
    pub(crate) fn folding(&mut self, program: &Arc<Program>, cases: &[&Case]) -> Folding {
        if !self.uses_symmetry {
            return Folding::default();
        }
        let overrides = &Overrides::default();
        let net = self.net.get_or_insert_with(|| Folding::find(program, overrides, &[]));
        if net.symmetry.is_none() || cases.is_empty() {
            return net.clone();
        }
        Folding::find(program, overrides, cases)
    }

    fn symmetry_of_net(&self) -> Option<&Symmetry> {
        self.net.as_ref().filter(|_| self.uses_symmetry)?.symmetry.as_ref()
    }

    /// The machine with all the symmetry of the net, if it has been made.
    pub(crate) fn of_net(&mut self, program: &Arc<Program>) -> Option<&mut Machine> {
        let symmetry = self.folding(program, &[]).symmetry;
        self.machines.iter_mut().find(|machine| machine.symmetry == symmetry)
    }

    /// A machine of the program that was last followed. It is made when it is first needed.
    pub(crate) fn machine(
        &mut self,
        program: &Arc<Program>,
        folding: Folding,
        budget: &Budget,
    ) -> Result<&mut Machine, Fault> {
        let asymmetry = folding.asymmetry.clone();
        let mut machine = match self.machines.iter().position(|it| it.symmetry == folding.symmetry)
        {
            Some(position) => self.machines.remove(position),
            None => self.make(program, folding, budget)?,
        };
        machine.whole.asymmetry = asymmetry;
        let world = machine.rules.world_mut();
        world.evaluator.set_overrides(&[]);
        world.set_budget(budget);
        self.machines.push(machine);
        Ok(self.machines.last_mut().expect("one has just been added"))
    }

    fn make(
        &mut self,
        program: &Arc<Program>,
        folding: Folding,
        budget: &Budget,
    ) -> Result<Machine, Fault> {
        let of_net = self.symmetry_of_net().cloned();
        let mut spare = self.machines.len().saturating_sub(MOST_MACHINES - 1);
        self.machines.retain(|machine| {
            let is_kept = machine.symmetry == of_net
                || (spare == 0 && machine.whole.space.states() <= SMALL_MACHINE);
            spare = spare.saturating_sub(usize::from(!is_kept));
            is_kept
        });
        match self.reweigh(program, folding.symmetry.as_ref(), budget) {
            Some(machine) => Ok(machine),
            None => Machine::new(program.clone(), Overrides::default(), Boundary::Closed, folding),
        }
    }

    fn reweigh(
        &mut self,
        program: &Arc<Program>,
        symmetry: Option<&Symmetry>,
        budget: &Budget,
    ) -> Option<Machine> {
        let position = self.donors.iter().position(|it| it.symmetry.as_ref() == symmetry)?;
        let mut old = self.donors.remove(position);
        if !may_serve(&mut old, program) {
            return None;
        }
        match old.donor()?.reweighed(&old.footing, program, &Overrides::default(), budget) {
            Ok(machine) => machine,
            Err(Stop::Memory) => None,
            Err(Stop::Cancelled | Stop::Time) => {
                self.donors.push(old);
                None
            }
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
