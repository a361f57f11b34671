//! The answer to a request.

use crate::arithmetic::Interval;
use crate::attempt::Outcome;
use crate::request::{Request, Scope, TIE_MARGIN};

/// Bounds for each state in the scope of a request.
#[derive(Clone, Debug)]
pub struct Solution {
    /// Indexed by state, or a single entry where the scope is one state.
    bounds: Vec<Interval>,
    method: &'static str,
    shortfall: Option<&'static str>,
}

impl Solution {
    /// The true value lies between these. Only meaningful for a state in scope.
    pub fn bounds(&self, state: u32) -> (f64, f64) {
        let Interval { lower, upper } =
            self.bounds[if self.bounds.len() == 1 { 0 } else { state as usize }];
        (lower, upper)
    }

    /// The method that did most to give the bounds.
    pub fn method(&self) -> &'static str {
        self.method
    }

    /// Why the precision was missed, if it was.
    pub fn shortfall(&self) -> Option<&str> {
        self.shortfall
    }

    /// Collects the bounds of a non-negative quantity that is at most `greatest`.
    pub(crate) fn collect(
        states: usize,
        request: &Request,
        greatest: f64,
        outcome: Outcome,
        bounds_of: impl Fn(u32) -> Interval,
    ) -> Solution {
        let finished = |state: usize| {
            let bounds = bounds_of(state as u32);
            if bounds.is_point() {
                bounds
            } else {
                bounds.widened(TIE_MARGIN).meet(Interval::new(0.0, greatest))
            }
        };
        let bounds: Vec<_> = match request.scope {
            Scope::One(state) => vec![finished(state as usize)],
            Scope::Some(set) => (0..states)
                .map(|s| if set.contains(s) { finished(s) } else { Interval::ZERO })
                .collect(),
            Scope::All => (0..states).map(finished).collect(),
        };
        let reason =
            outcome.obstacle.unwrap_or("rounding errors keep the bounds from being any closer");
        Solution::judged(bounds, outcome.method, reason, request)
    }

    /// The bounds of `self − losses`. A state that is infinite in one is so in both.
    pub(crate) fn minus(&self, losses: &Solution, request: &Request) -> Solution {
        let bounds =
            self.bounds.iter().zip(&losses.bounds).map(|(&gain, &loss)| gain.minus(loss)).collect();
        let cancelled =
            "positive and negative contributions cancel, so the value has no relative precision";
        let method =
            if self.method == Outcome::BY_GRAPH.method { losses.method } else { self.method };
        Solution::judged(
            bounds,
            method,
            self.shortfall.or(losses.shortfall).unwrap_or(cancelled),
            request,
        )
    }

    /// Combines two solutions of the same question.
    pub(crate) fn within(self, other: &Solution, request: &Request) -> Solution {
        let bounds =
            self.bounds.iter().zip(&other.bounds).map(|(&own, &other)| own.meet(other)).collect();
        Solution::judged(bounds, self.method, self.shortfall.unwrap_or_default(), request)
    }

    fn judged(
        bounds: Vec<Interval>,
        method: &'static str,
        reason: &'static str,
        request: &Request,
    ) -> Solution {
        let mut missed =
            bounds.iter().filter(|&&bounds| !request.accuracy().is_met(bounds)).peekable();
        let shortfall = missed.peek().is_some().then(|| {
            match missed.all(|bounds| bounds.is_beyond_doubles()) {
                true => "the value is too small or too large for floating-point numbers",
                false => reason,
            }
        });
        Solution { bounds, method, shortfall }
    }
}
