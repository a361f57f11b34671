//! Uniformisation on the distribution from one state. What the [front](super::front) drops counts
//! against the upper bound. If that is too much for the answer, the pass is repeated with less
//! dropped.

use super::Problem;
use super::allowance::Allowance;
use super::backward::METHOD;
use super::front::{Front, Propagator, Recurrence};
use super::poisson::{MOST_STEPS, Poisson};
use super::settling::is_early;
use super::steady::{self, Moment, Steady};
use super::strategy::series_aim;
use crate::Stop;
use crate::arithmetic::{Interval, NEGLIGIBLE, UNIT};
use crate::attempt::Attempts;
use crate::budget::Pacer;
use crate::request::Accuracy;

/// The first pass drops so little that an answer of this share of its ceiling still gets its
/// precision.
pub(super) const FIRST_GUESS: f64 = 1e-3;
/// Where a pass has seen nothing of an answer, the next one looks at least this much further down.
const LEAST_DESCENT: f64 = 1e-9;
const STEPS_PER_WEIGHING: u64 = 4;
/// The first look for a steady state, and how much later each is than the one before.
const FIRST_LOOK: f64 = 32.0;
const LOOK_GROWTH: f64 = 1.1;

/// It can be run again, and goes on where its allowance ran out.
#[derive(Default)]
pub(super) struct Forward {
    pass: Option<Pass>,
}

impl Forward {
    pub fn run(
        &mut self,
        problem: &Problem,
        propagator: &Propagator,
        allowance: &Allowance,
        attempts: &mut Attempts,
    ) -> Result<(), Stop> {
        let ceilings = problem.ceilings(1.0 / propagator.ticks.rate);
        let mut guess = FIRST_GUESS;
        loop {
            let mut pass = match self.pass.take() {
                Some(pass) => pass,
                None => {
                    guess = next_guess(guess, &ceilings, attempts, false);
                    Pass::new(problem, propagator, &ceilings, guess, attempts)?
                }
            };
            pass.run(problem, propagator, allowance, attempts)?;
            if !pass.tallies.is_empty() {
                self.pass = Some(pass);
                return Ok(());
            }
            if attempts.is_over() || !pass.dropping_hurt || pass.guess <= NEGLIGIBLE {
                return Ok(());
            }
            guess = next_guess(pass.guess, &ceilings, attempts, true);
        }
    }

    /// About the work that is left of the pass under way, if it finds no steady state.
    pub fn work_left(&self) -> Option<f64> {
        let pass = self.pass.as_ref()?;
        Some((pass.mean_steps - pass.steps).max(0.0) * pass.front.totals.work as f64)
    }
}

/// The least share of its ceiling that an open answer may be, as far as the bounds tell.
fn next_guess(guess: f64, ceilings: &[f64], attempts: &Attempts, has_failed: bool) -> f64 {
    let least = |end: fn(Interval) -> f64| {
        attempts.open().map(|(time, bounds)| end(bounds) / ceilings[time]).fold(1.0, f64::min)
    };
    let next = match least(|bounds| bounds.lower) {
        lower if lower > 0.0 && has_failed => lower.min(1e-2 * guess),
        lower if lower > 0.0 => lower.min(guess),
        _ if has_failed => guess * guess.min(LEAST_DESCENT),
        _ => guess.min(least(|bounds| bounds.upper)),
    };
    next.max(NEGLIGIBLE)
}

/// The weighted sum for one time.
struct Tally {
    answer: usize,
    mean_steps: f64,
    poisson: Poisson,
    ceiling: f64,
    sum: f64,
}

struct Pass {
    guess: f64,
    aim: Accuracy,
    droppable: f64,
    mean_steps: f64,
    /// Of the answers that are still open.
    tallies: Vec<Tally>,
    front: Front,
    steps: f64,
    /// What the steps before this one have gained.
    gained: f64,
    dropped: f64,
    /// What they have taken to states that are not known.
    doubt: f64,
    held: f64,
    /// The step of the latest look for a steady state, and what had been dropped by then.
    last_look: (f64, f64),
    /// Whether what it dropped is what kept an answer from its precision.
    dropping_hurt: bool,
}

impl Pass {
    fn new(
        problem: &Problem,
        propagator: &Propagator,
        ceilings: &[f64],
        guess: f64,
        attempts: &Attempts,
    ) -> Result<Pass, Stop> {
        // Early times have the tiniest answers. A pass that is repeated for them can be short.
        let mut tallies = Vec::new();
        for (answer, _) in attempts.open() {
            let mean_steps = propagator.ticks.rate * problem.times[answer];
            let poisson = Poisson::new(mean_steps);
            tallies.push(Tally {
                answer,
                mean_steps,
                poisson,
                ceiling: ceilings[answer],
                sum: 0.0,
            });
            problem.budget.check()?;
        }
        let mean_steps = tallies.last().map_or(0.0, |tally| tally.mean_steps);
        let aim = series_aim(problem, attempts);
        Ok(Pass {
            guess,
            aim,
            droppable: aim.precision * guess / ((mean_steps + 50.0) * propagator.blocks() as f64),
            mean_steps,
            tallies,
            front: propagator.front(propagator.start()),
            steps: 0.0,
            gained: 0.0,
            dropped: 0.0,
            doubt: 0.0,
            held: 1.0,
            last_look: (0.0, 0.0),
            dropping_hurt: false,
        })
    }

    /// The relative error of the latest vector and of its totals.
    fn error(&self, propagator: &Propagator) -> f64 {
        self.steps * (propagator.ticks.matrix.product_error() + UNIT) + propagator.totals_error()
    }

    /// Goes on until no tally is left, or no allowance.
    fn run(
        &mut self,
        problem: &Problem,
        propagator: &Propagator,
        allowance: &Allowance,
        attempts: &mut Attempts,
    ) -> Result<(), Stop> {
        let mut pacer = Pacer::new(problem.budget);
        self.tallies.retain(|it| !attempts.accuracy.is_settled(attempts.bounds[it.answer]));
        while !self.tallies.is_empty() {
            let work = self.front.totals.work + 16 * self.tallies.len();
            let status = pacer.tick(work);
            let pauses =
                status.is_err() || self.steps >= MOST_STEPS || !allowance.take(work as f64);
            self.add_terms(self.error(propagator), pauses, attempts);
            if !self.tallies.is_empty() {
                self.step(propagator, attempts);
            }
            problem.budget.set_share(self.steps / self.mean_steps);
            if pauses {
                return status;
            }
        }
        Ok(())
    }

    /// Adds the latest vector to each sum, and ends those that are complete. Before a pause, the
    /// others report what they have.
    fn add_terms(&mut self, error: f64, pauses: bool, attempts: &mut Attempts) {
        let Pass { aim, gained, held, dropped, doubt, .. } = *self;
        let value = self.front.totals.value;
        self.tallies.retain_mut(|Tally { answer, poisson, ceiling, sum, .. }| {
            *sum += poisson.advance() * (gained + value);
            let later = Interval::new(gained, gained + held * *ceiling);
            let rest = poisson.rest();
            let truncated =
                Interval::new(*sum + rest.lower * later.lower, *sum + rest.upper * later.upper);
            let lost = (dropped + doubt) * *ceiling;
            let goes_on = !aim.is_settled(truncated) && truncated.width() > 0.01 * lost;
            if pauses || !goes_on {
                attempts.narrow(
                    *answer,
                    poisson.bounds(*sum, later, error, lost, *ceiling),
                    METHOD,
                );
            }
            let is_large = dropped * *ceiling > 0.1 * attempts.bounds[*answer].width();
            self.dropping_hurt |= !goes_on && is_large;
            goes_on
        });
    }

    fn step(&mut self, propagator: &Propagator, attempts: &mut Attempts) {
        let before = Moment {
            steps: self.steps,
            gained: self.gained,
            value: self.front.totals.value,
            gain: self.front.totals.gain,
            dropped: self.dropped,
            error: self.error(propagator),
        };
        let doubt = self.front.totals.doubt;
        let is_weighed = (self.steps as u64).is_multiple_of(STEPS_PER_WEIGHING);
        let recurrence = if is_weighed { Recurrence::Power } else { Recurrence::QuickPower };
        propagator.step(&mut self.front, recurrence, self.droppable, (0.0, &mut []));
        if is_weighed {
            self.held = self.front.totals.held;
        }
        self.gained += before.gain;
        self.dropped += self.front.totals.dropped;
        self.doubt += doubt;
        self.steps += 1.0;
        let is_due = self.steps >= FIRST_LOOK.max(LOOK_GROWTH * self.last_look.0);
        if is_due && !propagator.has_doubt() && is_early(before.steps, self.mean_steps) {
            self.extrapolate(propagator, before, attempts);
        }
    }

    /// Ends the tallies that the last step settles, if it has changed next to nothing.
    fn extrapolate(&mut self, propagator: &Propagator, before: Moment, attempts: &mut Attempts) {
        let (looked_at, dropped_then) =
            std::mem::replace(&mut self.last_look, (self.steps, self.dropped));
        let slack = 0.1 * attempts.accuracy.precision / self.mean_steps;
        let rounding = propagator.ticks.matrix.product_error();
        let Some(steady) = Steady::new(&self.front, before, slack, rounding) else { return };
        // Blocks at the edge come and go, so the vector is never steadier than its losses.
        let dropping = (self.dropped - dropped_then) / (self.steps - looked_at);
        let straying = steady.stray() * self.mean_steps;
        let is_as_steady_as_can_be = steady.stray() <= 16.0 * dropping || straying <= self.dropped;
        self.tallies.retain(|tally| {
            if !is_early(before.steps, tally.mean_steps) {
                return true;
            }
            let bounds = steady.bounds(tally.mean_steps, tally.ceiling);
            attempts.narrow(tally.answer, bounds, steady::METHOD);
            if attempts.accuracy.is_settled(attempts.bounds[tally.answer]) {
                return false;
            }
            let lost = (straying + self.dropped) * tally.ceiling;
            let is_stuck = is_as_steady_as_can_be && lost > 0.1 * bounds.width();
            self.dropping_hurt |= is_stuck;
            !is_stuck
        });
    }
}
