//! Bounds that successive methods narrow, until they are close enough or nothing is left to try.

use std::fmt;
use std::time::Instant;

use tracing::{debug, trace};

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
    /// A small part of the whole problem, of which there may be too many to log at `debug`.
    pub is_minor: bool,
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
            is_minor: false,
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

    /// As `run`, and logs the method's start, its time and the bounds after it.
    pub fn try_method(
        &mut self,
        name: &'static str,
        states: usize,
        method: impl FnOnce(&mut Self) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        self.run(|attempts| {
            attempts.log(format_args!("trying {name} on {states} states"));
            let started = Instant::now();
            let result = method(attempts);
            let time = started.elapsed();
            let standing = Standing(attempts);
            match result {
                Ok(()) => attempts.log(format_args!("{name} took {time:.1?}: {standing}")),
                Err(stop) => {
                    attempts.log(format_args!("{name} took {time:.1?} until {stop}: {standing}"));
                }
            }
            result
        })
    }

    fn log(&self, message: fmt::Arguments) {
        if self.is_minor {
            trace!("{message}");
        } else {
            debug!("{message}");
        }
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
        lumped.is_minor = self.is_minor;
        (0..self.bounds.len())
            .for_each(|index| lumped.narrow(place(index), self.bounds[index], self.outcome.method));
        solve(&mut lumped)?;
        (0..self.bounds.len()).for_each(|index| self.bounds[index] = lumped.bounds[place(index)]);
        (self.outcome, self.concluded) = (lumped.outcome, lumped.concluded);
        Ok(())
    }
}

/// The bounds so far, in words. It passes over them only if the line is logged.
struct Standing<'a>(&'a Attempts);

impl fmt::Display for Standing<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Standing(attempts) = self;
        let open = attempts.open().count();
        let widest = attempts
            .open()
            .map(|(_, bounds)| bounds)
            .max_by(|a, b| a.width().total_cmp(&b.width()));
        match (&attempts.bounds[..], widest) {
            ([only], None) => write!(f, "{:?}, settled", [only.lower, only.upper]),
            ([only], Some(_)) => write!(f, "{:?}, still open", [only.lower, only.upper]),
            (all, None) => write!(f, "all {} values settled", all.len()),
            (all, Some(widest)) => {
                let ends = [widest.lower, widest.upper];
                write!(f, "{open} of {} values still open, the widest {ends:?}", all.len())
            }
        }
    }
}
