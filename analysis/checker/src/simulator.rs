//! Runs a system one step at a time.

use std::sync::Arc;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use stoklaim_calculi::{Boundary, Rules, State, rules_for};
use stoklaim_markov::Budget;
use stoklaim_model::{Evaluator, Program};

use crate::view::{Enabled, enabled, view};
use crate::{ActionView, Fault, StateView};

/// The order of the actions depends only on the program and the choices so far, so a list of
/// choices replays a run.
pub struct Simulator {
    rules: Box<dyn Rules>,
    state: State,
    enabled: Option<Vec<Enabled>>,
    random: StdRng,
}

/// The winner of a race between exponential delays of these rates, and its delay.
pub(crate) fn race(
    rates: impl Iterator<Item = f64> + Clone,
    random: &mut StdRng,
) -> Option<(usize, f64)> {
    let total: f64 = rates.clone().sum();
    let (mut left, mut winner) = (random.random::<f64>() * total, None);
    for (index, rate) in rates.enumerate() {
        winner = Some(index);
        left -= rate;
        if left < 0.0 {
            break;
        }
    }
    winner.map(|winner| (winner, -(1.0 - random.random::<f64>()).ln() / total))
}

impl Simulator {
    pub fn new(program: Arc<Program>, seed: u64) -> Result<Simulator, Fault> {
        let (rules, state) = rules_for(program, Evaluator::default(), Boundary::Closed)?;
        Ok(Simulator { rules, state, enabled: None, random: StdRng::seed_from_u64(seed) })
    }

    /// From now on, finding the actions of a state fails with `limit-exceeded` if it outlasts this.
    pub fn set_budget(&mut self, budget: &Budget) {
        self.rules.world_mut().set_budget(budget);
    }

    pub fn state(&self) -> StateView {
        view(&*self.rules, &self.state)
    }

    fn enabled(&mut self) -> Result<&mut Vec<Enabled>, Fault> {
        let found = match self.enabled.take() {
            Some(known) => known,
            None => enabled(&mut *self.rules, &self.state).map_err(|error| Fault {
                message: format!("{}, in the state `{}`", error.message, self.state()),
                ..error.into()
            })?,
        };
        Ok(self.enabled.insert(found))
    }

    pub fn actions(&mut self) -> Result<Vec<ActionView>, Fault> {
        Ok(self.enabled()?.iter().map(|each| each.action.clone()).collect())
    }

    /// Takes the action of this index, if there is one.
    pub fn take(&mut self, choice: usize) -> Result<Option<ActionView>, Fault> {
        let enabled = self.enabled()?;
        if choice >= enabled.len() {
            return Ok(None);
        }
        let Enabled { action, target, .. } = enabled.swap_remove(choice);
        (self.state, self.enabled) = (target, None);
        Ok(Some(action))
    }

    /// A random choice and its delay, not yet taken; none in a deadlock.
    pub fn draw(&mut self) -> Result<Option<(usize, f64)>, Fault> {
        let rates: Vec<f64> = self.enabled()?.iter().map(|each| each.action.rate).collect();
        Ok(race(rates.into_iter(), &mut self.random))
    }
}
