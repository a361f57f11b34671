//! The size of the chain that a complete chain of orbits stands for.

use std::time::Duration;

use smallvec::SmallVec;
use stoklaim_calculi::{Change, Orbits, Rules, Space, State, Steps, stop_behind};
use stoklaim_markov::{Budget, Stop};
use stoklaim_model::Origin;

/// Beyond this a size would not survive as a number in JSON.
const LARGEST_SIZE: u64 = 1 << 53;
const STATES_PER_CHECK: usize = 256;
/// Where many components move at once, one step between orbits stands for very many. Counting is
/// given up if so many states take this long, or if all have far more steps than is usual.
const PATIENCE: Duration = Duration::from_secs(1);
const MOST_STEPS: usize = 10_000_000;
const MOST_STEPS_PER_STATE: usize = 1_000;

#[derive(Clone, Copy, Default)]
pub(crate) struct FullSize {
    /// The logarithm of its states, unless they cannot be counted.
    pub log2: Option<f64>,
    /// Its states and transitions, if neither is too many.
    pub exact: Option<(usize, usize)>,
    /// The limit that has cut the counting short.
    pub stop: Option<Stop>,
    /// One of the actions of a state that has too many steps to count.
    pub stuck_at: Option<Origin>,
}

impl FullSize {
    pub(crate) fn of(rules: &mut dyn Rules, space: &Space, budget: &Budget) -> FullSize {
        let mut size = FullSize::default();
        size.stop = size.count(rules, space, budget).err();
        rules.world_mut().set_budget(budget);
        size
    }

    fn count(&mut self, rules: &mut dyn Rules, space: &Space, budget: &Budget) -> Result<(), Stop> {
        let Some(orbits) = rules.orbits() else { return Ok(()) };
        let mut log2 = f64::NEG_INFINITY;
        let mut state = State::new();
        for number in 0..space.states() {
            if number % STATES_PER_CHECK == 0 {
                budget.check()?;
            }
            space.load(number as u32, &mut state);
            let Some(size) = orbits.size(&state) else { return Ok(()) };
            let (less, more) = (log2.min(size.log2()), log2.max(size.log2()));
            log2 = more + (less - more).exp2().ln_1p() / std::f64::consts::LN_2;
        }
        self.log2 = Some(log2);
        if log2 < f64::from(LARGEST_SIZE.ilog2() + 1) {
            self.count_exactly(rules, space, budget)?;
        }
        Ok(())
    }

    /// Every state of an orbit has as many successors as any other.
    fn count_exactly(
        &mut self,
        rules: &mut dyn Rules,
        space: &Space,
        budget: &Budget,
    ) -> Result<(), Stop> {
        let mut states = 0;
        let mut transitions = 0;
        let mut allowance = MOST_STEPS + MOST_STEPS_PER_STATE * space.states();
        let mut state = State::new();
        let mut steps = Steps::default();
        for number in 0..space.states() {
            if number % STATES_PER_CHECK == 0 {
                budget.check()?;
                rules.world_mut().set_budget(&budget.clone().within(PATIENCE));
            }
            space.load(number as u32, &mut state);
            let Some(size) = orbit_size(rules.orbits(), &state) else { return Ok(()) };
            rules.gather(&mut state);
            if let Err(error) = steps.find(rules, &state) {
                self.stuck_at = Some(error.origin);
                return stop_behind(&error)
                    .filter(|&it| it != Stop::Time)
                    .map_or(budget.check(), Err);
            }
            let Some(left) = allowance.checked_sub(steps.all().len()) else { return Ok(()) };
            allowance = left;
            let mut effects: SmallVec<[&[Change]; 32]> =
                steps.all().iter().map(|step| steps.changes(step)).collect();
            effects.sort_unstable();
            effects.dedup();
            states += size;
            transitions += size * effects.len() as u128;
        }
        self.exact = reportable(states).zip(reportable(transitions));
        Ok(())
    }
}

fn orbit_size(orbits: Option<&dyn Orbits>, state: &State) -> Option<u128> {
    orbits?.size(state)?.exact().map(u128::from)
}

fn reportable(count: u128) -> Option<usize> {
    usize::try_from(count).ok().filter(|_| count <= LARGEST_SIZE.into())
}

/// How many plain states some states of a space stand for, if they can be counted.
pub(crate) fn count_states(
    orbits: Option<&dyn Orbits>,
    space: &Space,
    states: impl Iterator<Item = usize>,
) -> Option<usize> {
    if orbits.is_none() {
        return Some(states.count());
    }
    let sizes = states.map(|number| orbit_size(orbits, &space.state(number as u32)));
    reportable(sizes.sum::<Option<u128>>()?)
}
