//! The long-run figures that users expect without writing a formula.
//!
//! Each is the mean of a reward under the long-run distribution, so one solve gives them all. A
//! figure that this leaves short of its precision is then solved for by itself.

pub(crate) mod headings;
mod rows;

use std::time::Instant;

use stoklaim_calculi::{Rules, Space, State};
use stoklaim_markov::{self as markov, Budget, Request, Scope, Solution, StateSet, Stop};
use stoklaim_model::{Arithmetic, Evaluated};
use tracing::info;

use self::rows::{Row, Rows, Share};
use crate::explain::{path_to, trace};
use crate::interval::Interval;
use crate::machine::Machine;
use crate::{Answer, Deadlock, Limit, LongRun, Measures, Quantity, Refusal};

/// How many states are read between looks at the budget.
const STATES_PER_CHECK: usize = 1 << 10;
/// The share of the precision that is left for the rounding in a sum over all states.
const ROOM_FOR_ROUNDING: f64 = 0.05;

/// The smallest shares of time that the distribution is asked to be precise for, one after the
/// other. Resolving the far tails is what costs most, and few measures rest on them.
const SMALLEST_SHARES: [f64; 3] = [1e-9, 1e-40, 0.0];
/// A distribution costs about as much as this many single means.
const MOST_SOLVED_ALONE: usize = 2;

/// The long-run probability of each state of a complete chain, precise enough for any set of states
/// that has at least the `smallest` share of the time.
pub(crate) fn distribution(
    space: &Space,
    precision: f64,
    smallest: f64,
    budget: &Budget,
) -> Result<Solution, Stop> {
    budget.set_phase("solving");
    info!("solving for the long-run distribution on {} states", space.states());
    let started = Instant::now();
    let floor = smallest / space.states() as f64;
    let solution = markov::long_run_distribution(space.chain(), 0, precision, floor, budget)?;
    info!("solving took {:.1?}, by {}", started.elapsed(), solution.method());
    Ok(solution)
}

/// The chain must be complete.
pub(crate) fn measure(
    machine: &mut Machine,
    precision: f64,
    budget: &Budget,
) -> Result<LongRun, Refusal> {
    let (rules, space) = (&mut *machine.rules, &machine.whole.space);
    let stuck = stuck_states(rules, space).map_err(crate::Fault::from)?;
    let rows = Rows::new(rules, space, budget)?;
    let rewards = Rewards { space, rows: &rows, stuck: &stuck };
    let answers = rewards.means(precision, budget).map_err(Limit::from)?;
    let mut answers = &answers[..];
    let mut named = |rows: &[Row]| {
        let own = answers.split_off(..rows.len()).unwrap_or_default();
        rows.iter().map(|row| (row.name.clone(), own[row.leader].clone())).collect()
    };
    let measures = Measures {
        throughputs: named(&rows.actions),
        populations: named(&rows.occupants),
        utilisations: named(&rows.occupants),
    };
    // States are numbered breadth first, so the first is among the nearest.
    let first_end =
        || (0..space.states()).find(|&state| space.chain().row(state as u32).is_empty());
    let nearest = stuck.minimum().or_else(first_end);
    let deadlock = nearest.map(|state| Deadlock {
        probability: answers[0].clone(),
        stuck: answers[1].clone(),
        trace: trace(rules, space, &path_to(space, state as u32)),
    });
    Ok(LongRun { measures, deadlock })
}

/// The deadlocks in which some thread still offers an action.
fn stuck_states(rules: &mut dyn Rules, space: &Space) -> Evaluated<StateSet> {
    let mut stuck = StateSet::with_capacity(space.states());
    let mut state = State::new();
    for number in (0..space.states()).filter(|&it| space.chain().row(it as u32).is_empty()) {
        space.load(number as u32, &mut state);
        rules.gather(&mut state);
        for entry in &state {
            if rules.offers_action(entry.item)? {
                stuck.insert(number);
                break;
            }
        }
    }
    Ok(stuck)
}

/// The rewards, in this order: throughputs, populations, utilisations, deadlock and being stuck.
struct Rewards<'a> {
    space: &'a Space,
    rows: &'a Rows,
    stuck: &'a StateSet,
}

/// The rewards of one state. Most are 0, so it lists the others.
struct Earnings {
    values: Vec<f64>,
    positive: Vec<usize>,
    state: State,
}

impl Earnings {
    fn add(&mut self, reward: usize, value: f64) {
        if self.values[reward] == 0.0 {
            self.positive.push(reward);
        }
        self.values[reward] += value;
    }
}

/// What the states that are visited for ever add to one mean.
#[derive(Clone, Copy)]
struct Tally {
    lower: f64,
    upper: f64,
    /// In how many of them the reward is positive, and its extremes there.
    states: usize,
    least: f64,
    greatest: f64,
}

impl Tally {
    const EMPTY: Tally =
        Tally { lower: 0.0, upper: 0.0, states: 0, least: f64::INFINITY, greatest: 0.0 };

    fn add(&mut self, value: f64, (lower, upper): (f64, f64)) {
        self.lower += value * lower;
        self.upper += value * upper;
        self.states += 1;
        self.least = self.least.min(value);
        self.greatest = self.greatest.max(value);
    }

    /// `all` is the number of those states.
    fn mean(self, all: usize) -> Interval {
        // Each term costs two roundings, and the last place of a product that underflows.
        let rounding = (self.states + 2) as f64 * f64::EPSILON;
        let lower = (self.lower * (1.0 - rounding) - f64::MIN_POSITIVE).max(0.0);
        let upper = self.upper * (1.0 + rounding) + f64::MIN_POSITIVE;
        let least = if self.states == all { self.least } else { 0.0 };
        Interval::between(lower, upper).meet(Interval::between(least, self.greatest))
    }
}

impl Rewards<'_> {
    fn count(&self) -> usize {
        self.rows.actions.len() + 2 * self.rows.occupants.len() + 2
    }

    /// How many rows share the reward.
    fn peers(&self, reward: usize) -> usize {
        let Rows { actions, occupants, .. } = self.rows;
        let mut rows = actions.iter().chain(occupants).chain(occupants);
        rows.nth(reward).map_or(1, |row| row.peers)
    }

    /// Shows `visit` the rewards of each of some states.
    fn in_each(
        &self,
        states: impl Iterator<Item = u32>,
        budget: &Budget,
        mut visit: impl FnMut(u32, &Earnings),
    ) -> Result<(), Stop> {
        let mut earnings =
            Earnings { values: vec![0.0; self.count()], positive: Vec::new(), state: State::new() };
        for (index, state) in states.enumerate() {
            if (index + 1) % STATES_PER_CHECK == 0 && budget.check() == Err(Stop::Cancelled) {
                return Err(Stop::Cancelled);
            }
            self.read(state, &mut earnings);
            visit(state, &earnings);
            for reward in earnings.positive.drain(..) {
                earnings.values[reward] = 0.0;
            }
        }
        Ok(())
    }

    fn read(&self, number: u32, earnings: &mut Earnings) {
        let (chain, rows) = (self.space.chain(), self.rows);
        let mut state = std::mem::take(&mut earnings.state);
        rows.plain.as_ref().unwrap_or(self.space).load(number, &mut state);
        for entry in &state {
            for &Share { row, population, is_of_peer } in rows.of_item(entry.item) {
                let copies = f64::from(entry.copies);
                let utilisation = rows.actions.len() + rows.occupants.len() + row;
                if is_of_peer {
                    earnings.add(utilisation, copies);
                } else if earnings.values[utilisation] == 0.0 {
                    earnings.add(utilisation, 1.0);
                }
                earnings.add(rows.actions.len() + row, copies * population);
            }
        }
        earnings.state = state;
        for edge in chain.row(number) {
            for &row in rows.of_kind(edge.kind) {
                earnings.add(row, chain.rate(edge.kind));
            }
        }
        if chain.row(number).is_empty() {
            earnings.add(self.count() - 2, 1.0);
        }
        if self.stuck.contains(number as usize) {
            earnings.add(self.count() - 1, 1.0);
        }
    }

    fn means_under(&self, distribution: &Solution, budget: &Budget) -> Result<Vec<Interval>, Stop> {
        let lasting = (0..self.space.states() as u32).filter(|&it| distribution.bounds(it).1 > 0.0);
        let (mut tallies, mut all) = (vec![Tally::EMPTY; self.count()], 0);
        self.in_each(lasting, budget, |state, earnings| {
            all += 1;
            for &reward in &earnings.positive {
                tallies[reward].add(earnings.values[reward], distribution.bounds(state));
            }
        })?;
        Ok(tallies.into_iter().map(|tally| tally.mean(all)).collect())
    }

    /// Past a limit on time or memory, each keeps the bounds that it has by then.
    fn means(&self, precision: f64, budget: &Budget) -> Result<Vec<Answer>, Stop> {
        let is_open = |mean: &Interval| !mean.is_within(precision) && !mean.is_negligible();
        let mut means = vec![Interval::between(0.0, f64::INFINITY); self.count()];
        for smallest in SMALLEST_SHARES {
            let precision = (1.0 - ROOM_FOR_ROUNDING) * precision;
            let solution = match distribution(self.space, precision, smallest, budget) {
                Err(Stop::Time | Stop::Memory) if smallest < SMALLEST_SHARES[0] => break,
                solution => solution?,
            };
            for (mean, found) in means.iter_mut().zip(self.means_under(&solution, budget)?) {
                *mean = mean.meet(found);
            }
            let open = || means.iter().filter(|mean| is_open(mean));
            // If that is not for being small, the methods have failed, and would do so again.
            let has_failed = open().any(|mean| mean.upper.at > smallest.sqrt());
            if has_failed || open().count() <= MOST_SOLVED_ALONE {
                break;
            }
        }
        let answer = |(reward, &mean): (usize, &Interval)| {
            let (mut mean, mut shortfall) = (mean, None);
            if is_open(&mean) {
                shortfall = match self.solve_alone(reward, precision, budget) {
                    Ok(solution) => {
                        let (lower, upper) = solution.bounds(0);
                        mean = mean.meet(Interval::between(lower, upper));
                        solution.shortfall().map(str::to_owned)
                    }
                    Err(Stop::Cancelled) => return Err(Stop::Cancelled),
                    Err(stop) => Some(stop.to_string()),
                };
            }
            if let peers @ 2.. = self.peers(reward) {
                mean = mean.combine(Arithmetic::Divide, Interval::point(peers as f64));
            }
            Ok(report(mean, precision, shortfall.as_deref()))
        };
        means.iter().enumerate().map(answer).collect()
    }

    fn solve_alone(
        &self,
        reward: usize,
        precision: f64,
        budget: &Budget,
    ) -> Result<Solution, Stop> {
        budget.reserve(8 * self.space.states())?;
        let mut values = Vec::with_capacity(self.space.states());
        let states = 0..self.space.states() as u32;
        self.in_each(states, budget, |_, earnings| values.push(earnings.values[reward]))?;
        let request = Request { scope: Scope::One(0), precision, threshold: None, budget };
        markov::long_run(self.space.chain(), &values, &request)
    }
}

/// A non-negative number, with the reason if its bounds are too wide.
pub(crate) fn report(bounds: Interval, precision: f64, shortfall: Option<&str>) -> Answer {
    let (lower, upper) = bounds.ends();
    let (value, reason) = match bounds.is_negligible() {
        true => (0.0, "the value is below 1e-260, where only its bounds are known"),
        false => (bounds.middle(), shortfall.unwrap_or("rounding errors keep the bounds apart")),
    };
    let error = (!bounds.is_within(precision)).then(|| format!("not precise: {reason}"));
    Answer { quantity: Some(Quantity { value, lower, upper }), error, ..Answer::default() }
}
