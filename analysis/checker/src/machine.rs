//! A system ready to run, with as much of its chain as has been explored.

use std::sync::Arc;
use std::time::{Duration, Instant};

use stoklaim_calculi::{Boundary, Entry, Halt, Rules, Space, State, rules_for};
use stoklaim_markov::{Budget, Stop};
use stoklaim_model::{Evaluator, Program, RunError};
use tracing::info;

use crate::case::Overrides;
use crate::explain::{STATE_EXPLOSION, explosion, path_to, trace};
use crate::footing::Footing;
use crate::solve::Failure;
use crate::view::view;
use crate::{Exploration, Fault, Limit, Refusal};

/// Where each state is larger than the last, as when sites are created without end, a million would
/// take hours.
const BYTES_FOR_A_STATE: usize = 256;

/// A breadth-first exploration that can be taken up again.
pub(crate) struct Whole {
    pub space: Space,
    pub elapsed: Duration,
    transitions: Option<usize>,
    /// Set if a limit has stopped it in a state with very many steps.
    pub stuck: Option<Fault>,
    /// The states that were given up when memory ran out, so that smaller work can go on, and what
    /// made them so many.
    abandoned: Option<(usize, Option<Fault>)>,
}

/// A state of a space with each thread as one item.
pub(crate) fn plain_state(rules: &mut dyn Rules, space: &Space, number: u32) -> State {
    let mut state = space.state(number);
    rules.gather(&mut state);
    state
}

impl Whole {
    pub(crate) fn new(space: Space) -> Whole {
        Whole { space, elapsed: Duration::ZERO, transitions: None, stuck: None, abandoned: None }
    }

    pub(crate) fn states_found(&self) -> usize {
        self.abandoned.as_ref().map_or(self.space.states(), |(states, _)| *states)
    }

    /// Explores until more than `limit` states are known. Below that, it gives up at `cap` states,
    /// or sooner if they are huge.
    pub(crate) fn explore(
        &mut self,
        rules: &mut dyn Rules,
        cap: usize,
        limit: usize,
        budget: &Budget,
    ) -> Result<(), Halt> {
        if self.abandoned.is_some() {
            return Err(Stop::Memory.into());
        }
        if self.space.is_complete() {
            return Ok(());
        }
        let started = Instant::now();
        let bytes = if cap < limit { cap.saturating_mul(BYTES_FOR_A_STATE) } else { usize::MAX };
        info!("exploring breadth first");
        let result = self.space.explore(rules, cap.min(limit), bytes, budget);
        let ending = match &result {
            Ok(()) => "the chain is complete",
            Err(Halt::States) => "there are more",
            Err(Halt::Stopped(_)) => "a limit was reached",
            Err(Halt::Error { .. }) => "a step has an error",
        };
        info!(
            "exploring took {:.1?}: {} states, and {ending}",
            started.elapsed(),
            self.space.states()
        );
        if matches!(result, Ok(()) | Err(Halt::Stopped(_))) {
            self.stuck = self.space.stopped_in().map(|error| Fault {
                code: STATE_EXPLOSION,
                message: format!("{}; it has very many, and this action gives some", error.message),
                origin: error.origin,
                trace: None,
            });
        }
        match result {
            Ok(()) => self.space.seal(),
            Err(Halt::Stopped(Stop::Memory)) => {
                self.space.seal();
                self.abandoned = Some((self.space.states(), explosion(rules, &self.space)));
                let root = self.space.state(0);
                self.space = Space::default();
                self.space.add(&root);
            }
            Err(_) => {}
        }
        self.elapsed += started.elapsed();
        result
    }
}

pub(crate) struct Machine {
    pub rules: Box<dyn Rules>,
    /// It is plain, though the states of the chain may have a thread [spread](Rules::spread).
    pub initial: State,
    pub whole: Whole,
    pub footing: Footing,
    /// Of the constants that the system uses.
    pub overrides: Overrides,
}

/// A machine, lent for the work on some formulas.
pub(crate) struct Ground<'a> {
    pub rules: &'a mut dyn Rules,
    pub initial: &'a [Entry],
    pub whole: &'a mut Whole,
    pub overrides: &'a Overrides,
}

impl From<Box<RunError>> for Fault {
    fn from(error: Box<RunError>) -> Fault {
        Fault { code: error.code, message: error.message, origin: error.origin, trace: None }
    }
}

impl Machine {
    pub(crate) fn new(
        program: Arc<Program>,
        overrides: Overrides,
        boundary: Boundary,
    ) -> Result<Machine, Fault> {
        let started = Instant::now();
        let mut evaluator = Evaluator::default();
        overrides.apply(&mut evaluator, &program);
        let (rules, initial) = rules_for(program, evaluator, boundary)?;
        let (rules, root) = rules.spread(&initial).unwrap_or_else(|| (rules, initial.clone()));
        let mut space = Space::default();
        space.add(&root);
        Ok(Machine {
            rules,
            initial,
            whole: Whole { elapsed: started.elapsed(), ..Whole::new(space) },
            footing: Footing::default(),
            overrides,
        })
    }

    pub(crate) fn ground(&mut self) -> Ground<'_> {
        let Machine { rules, initial, whole, overrides, .. } = self;
        // The last formula may have left other values for the constants that only it reads.
        let world = rules.world_mut();
        overrides.apply(&mut world.evaluator, &world.program);
        Ground { rules: &mut **rules, initial, whole, overrides }
    }

    /// Goes on with another program, if that leaves alone all that the machine has run.
    pub(crate) fn adopt(&mut self, program: &Arc<Program>) -> bool {
        let world = self.rules.world_mut();
        if world.program != *program {
            if !self.footing.carries_over(&world.program, program) {
                return false;
            }
            world.evaluator.retain(|owner| self.footing.has(owner));
        }
        world.program = program.clone();
        true
    }

    /// Lets an exploration that ran out of memory be tried again.
    pub(crate) fn forgive(&mut self) {
        self.whole.abandoned = None;
    }

    /// `cap` only ends the attempt, whereas `max_states` is a limit whose cause is worth naming.
    pub(crate) fn explore(
        &mut self,
        cap: usize,
        max_states: usize,
        budget: &Budget,
    ) -> Exploration {
        let (faults, limit) = match self.whole.explore(&mut *self.rules, cap, max_states, budget) {
            Ok(()) => (None, None),
            Err(Halt::Error { state, error }) => {
                let entries = self.whole.space.state(state);
                (Some(self.ground().fault(error, &entries, Some(state))), None)
            }
            Err(Halt::States) if self.whole.space.states() <= max_states => {
                (None, Some(Limit::States(cap.min(self.whole.space.states() - 1))))
            }
            Err(Halt::States) => (
                self.ground().explosion(Limit::States(max_states)),
                Some(Limit::States(max_states)),
            ),
            Err(Halt::Stopped(stop)) => (self.ground().explosion(stop.into()), Some(stop.into())),
        };
        let whole = &mut self.whole;
        if whole.space.is_complete() && whole.transitions.is_none() {
            let started = Instant::now();
            whole.transitions = Some(whole.space.transitions());
            whole.elapsed += started.elapsed();
        }
        let faults = faults.into_iter().collect();
        Exploration {
            states: whole.states_found(),
            transitions: whole.transitions,
            elapsed: whole.elapsed,
            faults,
            limit,
        }
    }

    /// Explores the whole chain, or says why that cannot be done.
    pub(crate) fn complete(&mut self, max_states: usize, budget: &Budget) -> Result<(), Refusal> {
        match self.explore(usize::MAX, max_states, budget) {
            Exploration { limit: Some(limit), faults, .. } => {
                Err(Refusal { faults, ..limit.into() })
            }
            Exploration { faults, .. } => {
                faults.into_iter().next().map_or(Ok(()), |fault| Err(fault.into()))
            }
        }
    }
}

impl Ground<'_> {
    pub(crate) fn reborrow(&mut self) -> Ground<'_> {
        Ground {
            rules: self.rules,
            initial: self.initial,
            whole: self.whole,
            overrides: self.overrides,
        }
    }

    /// Adds a shortest run to the state or, where there is none to show, the state itself.
    pub(crate) fn fault(
        &mut self,
        error: Box<RunError>,
        state: &State,
        number: Option<u32>,
    ) -> Fault {
        let space = &self.whole.space;
        let trace =
            number.and_then(|number| trace(&mut *self.rules, space, &path_to(space, number)));
        let mut fault = Fault { trace, ..error.into() };
        if fault.trace.is_none() {
            fault.message =
                format!("{}, in the state `{}`", fault.message, view(&*self.rules, state));
        }
        fault
    }

    /// Names what grows, if this limit kept the chain from being completed.
    pub(crate) fn explosion(&mut self, limit: Limit) -> Option<Fault> {
        match &self.whole.abandoned {
            _ if self.whole.stuck.is_some() && limit != Limit::Cancelled => {
                self.whole.stuck.clone()
            }
            Some((_, fault)) => fault.clone(),
            None if limit == Limit::Cancelled || self.whole.space.is_complete() => None,
            None => explosion(&mut *self.rules, &self.whole.space),
        }
    }

    pub(crate) fn refusal(&mut self, failure: Failure) -> Refusal {
        match failure {
            Failure::Error { error, state, number } => self.fault(error, &state, number).into(),
            Failure::Stopped(stop) => Limit::from(stop).into(),
            Failure::Refused(message) => message.into(),
        }
    }
}
