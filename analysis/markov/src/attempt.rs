//! Bounds that successive methods narrow, until they are close enough or nothing is left to try.

use crate::Stop;
use crate::arithmetic::Interval;
use crate::request::Accuracy;

/// How some bounds came about.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Outcome {
    pub method: &'static str,
    /// What kept the methods from the precision, other than rounding.
    pub obstacle: Option<&'static str>,
}

impl Outcome {
    pub const BY_GRAPH: Outcome = Outcome { method: "graph analysis", obstacle: None };
}

/// The best bounds so far on a list of non-negative values.
pub(crate) struct Attempts {
    pub bounds: Vec<Interval>,
    pub accuracy: Accuracy,
    pub outcome: Outcome,
    concluded: bool,
    /// All the bounds before this one are settled.
    settled: usize,
}

impl Attempts {
    /// An infinite precision asks for no method at all.
    pub fn new(bounds: Vec<Interval>, accuracy: Accuracy) -> Self {
        Attempts {
            bounds,
            accuracy,
            outcome: Outcome::BY_GRAPH,
            concluded: accuracy.precision.is_infinite(),
            settled: 0,
        }
    }

    /// Adds what a method has proved about one value.
    pub fn narrow(&mut self, index: usize, bounds: Interval, method: &'static str) {
        let known = &mut self.bounds[index];
        if bounds.lower > known.lower || bounds.upper < known.upper {
            *known = known.meet(bounds);
            self.outcome.method = method;
        }
    }

    pub fn is_over(&mut self) -> bool {
        self.settled += self.bounds[self.settled..]
            .iter()
            .take_while(|&&b| self.accuracy.is_settled(b))
            .count();
        self.concluded || self.settled == self.bounds.len()
    }

    /// Ends the work, whatever the bounds are.
    pub fn conclude(&mut self) {
        self.concluded = true;
    }

    /// The bounds that still need work.
    pub fn open(&self) -> impl Iterator<Item = (usize, Interval)> {
        self.bounds
            .iter()
            .copied()
            .enumerate()
            .filter(|&(_, bounds)| !self.accuracy.is_settled(bounds))
    }

    /// Runs a method unless the work is over. Only cancellation is an error: a leaner method may
    /// follow one that ran out of memory, and the bounds so far still hold when time is up.
    pub fn run(&mut self, method: impl FnOnce(&mut Self) -> Result<(), Stop>) -> Result<(), Stop> {
        if self.is_over() {
            return Ok(());
        }
        match method(self) {
            Ok(()) => {}
            Err(Stop::Cancelled) => return Err(Stop::Cancelled),
            Err(stop) => {
                self.concluded = stop == Stop::Time;
                self.outcome.obstacle = Some(stop.reason());
            }
        }
        Ok(())
    }

    /// Records why the methods ran out, if they did and no limit is to blame.
    pub fn give_up(&mut self, reason: &'static str) {
        // Bounds this close are held apart by rounding, whatever else went wrong.
        if !self.is_over() && self.open().any(|(_, bounds)| bounds.width() > 1e-9 * bounds.lower) {
            self.outcome.obstacle.get_or_insert(reason);
        }
    }

    /// Has `solve` work on a lumped problem with `count` values, among which value `index` is at
    /// `place(index)`.
    pub fn delegate(
        &mut self,
        count: usize,
        place: impl Fn(usize) -> usize,
        solve: impl FnOnce(&mut Attempts) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let mut lumped = Attempts::new(vec![Interval::NON_NEGATIVE; count], self.accuracy);
        (0..self.bounds.len())
            .for_each(|index| lumped.narrow(place(index), self.bounds[index], self.outcome.method));
        solve(&mut lumped)?;
        (0..self.bounds.len()).for_each(|index| self.bounds[index] = lumped.bounds[place(index)]);
        (self.outcome, self.concluded) = (lumped.outcome, lumped.concluded);
        Ok(())
    }
}
