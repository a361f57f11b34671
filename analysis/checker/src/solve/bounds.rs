//! The bounds of a query, put together from the solvers' runs.

use super::numeric::Run;
use crate::interval::{End, Interval};

/// The answer to one problem whose inputs are certain.
pub(super) enum Enclosure {
    /// The same end for every state.
    Constant(f64),
    Run(Run),
    /// A problem whose inputs were themselves solved for: one run on their lower bounds and one on
    /// their upper.
    Runs(Run, Run),
    /// A reward that is infinite in some states: the run on its finite values, and those that tell
    /// where its negative and its positive infinities count.
    Infinite {
        finite: Run,
        negative: Option<Run>,
        positive: Option<Run>,
    },
    /// The two ends in each state.
    Table(Vec<f64>, Vec<f64>),
}

impl Enclosure {
    fn at(&self, state: u32) -> (f64, f64) {
        match self {
            Enclosure::Constant(end) => (*end, *end),
            Enclosure::Run(run) => run.at(state),
            Enclosure::Runs(low, high) => (low.at(state).0, high.at(state).1),
            Enclosure::Table(lower, upper) => (lower[state as usize], upper[state as usize]),
            Enclosure::Infinite { finite, negative, positive } => {
                let counts =
                    |run: &Option<Run>| run.as_ref().is_some_and(|it| it.at(state).1 > 0.0);
                let rest = finite.at(state);
                match (counts(negative), counts(positive)) {
                    // A goal that may be missed makes a total infinite, whatever the rewards are.
                    _ if rest.0 == f64::INFINITY => rest,
                    (false, false) => rest,
                    (false, true) => (f64::INFINITY, f64::INFINITY),
                    (true, false) => (f64::NEG_INFINITY, f64::NEG_INFINITY),
                    (true, true) => (f64::NEG_INFINITY, f64::INFINITY),
                }
            }
        }
    }
}

pub(super) struct Bounds {
    /// With every doubt settled against the answer.
    pub lower: Enclosure,
    /// With every doubt settled for it; none if there is no doubt.
    pub upper: Option<Enclosure>,
    /// Whether no value is below 0, and whether all lie in [0, 1]. The solvers hit these ends only
    /// when they are exact.
    pub has_floor: bool,
    pub has_ceiling: bool,
}

impl Bounds {
    /// Pairs the answers for each time.
    pub(super) fn pair(
        lower: Vec<Enclosure>,
        upper: Option<Vec<Enclosure>>,
        has_floor: bool,
        has_ceiling: bool,
    ) -> Vec<Bounds> {
        let mut upper = upper.into_iter().flatten();
        lower
            .into_iter()
            .map(|lower| Bounds { lower, upper: upper.next(), has_floor, has_ceiling })
            .collect()
    }

    pub(super) fn at(&self, state: u32) -> Interval {
        let low = self.lower.at(state);
        let high = self.upper.as_ref().map_or(low, |upper| upper.at(state));
        Interval {
            lower: End { at: low.0, open: self.has_floor && low.0 == 0.0 && low.1 > 0.0 },
            upper: End { at: high.1, open: self.has_ceiling && high.1 == 1.0 && high.0 < 1.0 },
        }
    }
}
