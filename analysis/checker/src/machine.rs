//! A system ready to run, with as much of its chain as has been explored.

use std::cell::OnceCell;
use std::sync::Arc;
use std::time::{Duration, Instant};

use stoklaim_calculi::{
    Asymmetry, Boundary, Entry, Halt, Rules, Space, State, Symmetry, rules_for,
};
use stoklaim_markov::{Budget, Stop};
use stoklaim_model::{Evaluator, Program, RunError};
use tracing::info;

use crate::case::Overrides;
use crate::explain::{Diagnosis, STATE_EXPLOSION, path_to, trace};
use crate::folding::{Folding, fold};
use crate::footing::Footing;
use crate::full_size::FullSize;
use crate::solve::Failure;
use crate::view::view;
use crate::{Exploration, Fault, Limit, Reduction, Refusal};

/// Where each state is larger than the last, as when sites are created without end, a million would
/// take hours.
const BYTES_FOR_A_STATE: usize = 256;

/// A breadth-first exploration that can be taken up again.
pub(crate) struct Whole {
    pub space: Space,
    pub elapsed: Duration,
    transitions: Option<usize>,
    /// Of a complete chain of orbits, once it has been counted.
    full_size: Option<FullSize>,
    /// What has kept the sites of some family apart.
    pub asymmetry: Option<Asymmetry>,
    /// Set if a limit has stopped it in a state with very many steps.
    stuck: Option<Fault>,
    /// The states that were given up when memory ran out, so that smaller work can go on.
    abandoned: Option<usize>,
    /// Whether a limit has ever stopped it. A formula may meet one in a net that it has changed.
    has_met_limit: bool,
    /// Why it is so large, once that has been asked.
    diagnosis: OnceCell<Option<Diagnosis>>,
}

impl Whole {
    pub(crate) fn new(space: Space) -> Whole {
        Whole {
            space,
            elapsed: Duration::ZERO,
            transitions: None,
            full_size: None,
            asymmetry: None,
            stuck: None,
            abandoned: None,
            has_met_limit: false,
            diagnosis: OnceCell::new(),
        }
    }

    /// Whether exploring or counting has been stopped in a state with very many steps.
    pub(crate) fn is_stuck(&self) -> bool {
        self.stuck.is_some() || self.full_size.is_some_and(|size| size.stuck_at.is_some())
    }

    pub(crate) fn states_found(&self) -> usize {
        self.abandoned.unwrap_or(self.space.states())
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
        self.has_met_limit |= cap > 0 && matches!(result, Err(Halt::States | Halt::Stopped(_)));
        match result {
            Ok(()) => self.space.seal(),
            Err(Halt::Stopped(Stop::Memory)) => {
                self.abandoned = Some(self.space.states());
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
    /// What the rules count, if anything.
    pub symmetry: Option<Symmetry>,
    /// It is plain, though the states of the chain may be folded or [spread](Rules::spread).
    pub initial: State,
    pub whole: Whole,
    pub footing: Footing,
    /// Of the constants that the system uses.
    pub overrides: Overrides,
}

/// A machine, lent for the work on some formulas.
pub(crate) struct Ground<'a> {
    pub rules: &'a mut dyn Rules,
    pub symmetry: Option<&'a Symmetry>,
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
    /// A symmetry needs a closed boundary.
    pub(crate) fn new(
        program: Arc<Program>,
        overrides: Overrides,
        boundary: Boundary,
        Folding { symmetry, asymmetry }: Folding,
    ) -> Result<Machine, Fault> {
        let started = Instant::now();
        let mut evaluator = Evaluator::default();
        overrides.apply(&mut evaluator, &program);
        let (rules, initial) = match &symmetry {
            Some(symmetry) => symmetry.rules(program, evaluator)?,
            None => rules_for(program, evaluator, boundary)?,
        };
        let (mut rules, mut root) =
            rules.spread(&initial).unwrap_or_else(|| (rules, initial.clone()));
        fold(&mut *rules, &mut root);
        let mut space = Space::default();
        space.add(&root);
        let whole = Whole { elapsed: started.elapsed(), asymmetry, ..Whole::new(space) };
        Ok(Machine { rules, symmetry, initial, whole, footing: Footing::default(), overrides })
    }

    pub(crate) fn ground(&mut self) -> Ground<'_> {
        let Machine { rules, symmetry, initial, whole, overrides, .. } = self;
        // The last formula may have left other values for the constants that only it reads.
        let world = rules.world_mut();
        overrides.apply(&mut world.evaluator, &world.program);
        Ground { rules: &mut **rules, symmetry: symmetry.as_ref(), initial, whole, overrides }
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
        self.whole.full_size.take_if(|size| size.stop.is_some());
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

    /// Like `explore`, with the size of the full chain where the one that is built has its orbits.
    pub(crate) fn survey(&mut self, cap: usize, max_states: usize, budget: &Budget) -> Exploration {
        let built = self.explore(cap, max_states, budget);
        let Machine { rules, whole, .. } = self;
        if self.symmetry.is_none() || built.transitions.is_none() {
            return built;
        }
        // A limit that has stopped it in one state would do so again.
        let known = whole.full_size.filter(|size| {
            size.stop.is_none_or(|stop| stop != Stop::Cancelled && size.stuck_at.is_some())
        });
        let size = known.unwrap_or_else(|| {
            let started = Instant::now();
            let size = FullSize::of(&mut **rules, &whole.space, budget);
            info!("counting the full chain took {:.1?}", started.elapsed());
            whole.elapsed += started.elapsed();
            size
        });
        whole.full_size = Some(size);
        let stuck = size.stuck_at.filter(|_| size.stop != Some(Stop::Cancelled)).map(|origin| {
            let message = "the full chain was not counted, since the steps of one state are too \
                           many to list; this action gives some";
            let fault =
                Fault { code: STATE_EXPLOSION, message: message.into(), origin, trace: None };
            fault.with_advice("formulas do not need that count, and are answered all the same")
        });
        Exploration {
            states: size.exact.map_or(built.states, |(states, _)| states),
            transitions: size.exact.map(|(_, transitions)| transitions),
            elapsed: whole.elapsed,
            faults: Vec::from_iter(stuck),
            limit: size.stop.map(Limit::from),
        }
    }

    pub(crate) fn reduction(&self) -> Option<Reduction> {
        let log2 = self.whole.full_size.and_then(|size| size.log2);
        Some(Reduction {
            groups: self.symmetry.as_ref()?.groups().to_vec(),
            states: self.whole.states_found(),
            transitions: self.whole.transitions,
            elapsed: self.whole.elapsed,
            full_magnitude: log2.map(|log2| log2 * std::f64::consts::LOG10_2),
        })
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
            symmetry: self.symmetry,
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
            let state = &mut state.clone();
            self.rules.gather(state);
            fault.message =
                format!("{}, in the state `{}`", fault.message, view(&*self.rules, state));
        }
        fault
    }

    /// Says why the chain is so large, if this limit kept it from being completed.
    pub(crate) fn explosion(&self, limit: Limit) -> Option<Fault> {
        let whole = &*self.whole;
        if limit == Limit::Cancelled || whole.space.is_complete() || !whole.has_met_limit {
            return None;
        }
        if whole.stuck.is_some() {
            return whole.stuck.clone();
        }
        let diagnose = || Diagnosis::new(&self.rules.world().program, self.overrides);
        let diagnosis = whole.diagnosis.get_or_init(diagnose).as_ref()?;
        Some(diagnosis.fault(whole.states_found(), whole.asymmetry.as_ref()))
    }

    pub(crate) fn refusal(&mut self, failure: Failure) -> Refusal {
        match failure {
            Failure::Error { error, state, number } => self.fault(error, &state, number).into(),
            Failure::Stopped(stop) => Limit::from(stop).into(),
            Failure::Refused(message) => message.into(),
        }
    }
}
