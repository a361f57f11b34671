//! Late times on chains that drift a long way and then stay among few states, such as an overloaded
//! queue.
//!
//! Take an anchor among those states, and the time `T` at which it is hit. The answer at `t` is
//! what is earned up to `T`, plus the anchor's own answer at `t − T`. Moments show that `T` is
//! almost never above some delay, and truncation around the anchor bounds its answer at all times
//! from `t − delay` to `t`.

use super::leaving::{Leaving, is_always_left};
use super::truncation::{self, Escape, Solve};
use super::{Problem, entry};
use crate::Stop;
use crate::arithmetic::{Double, Interval, greatest};
use crate::attempt::Attempts;
use crate::elimination::{Factors, Plan};
use crate::part::{OUTSIDE, Part};
use crate::request::Accuracy;

pub(super) const METHOD: &str = "renewal at a late time";
/// A time is late from this many times the mean of `T`, and the delay is at most this many.
const LATE: f64 = 1.1;
const LONGEST_DELAY: f64 = 200.0;

pub(super) fn solve(
    problem: &Problem,
    plan: &Plan,
    attempts: &mut Attempts,
    solve: Solve,
) -> Result<(), Stop> {
    let (whole, budget) = (problem.part, problem.budget);
    let most_source = greatest(problem.source.iter().copied());
    if whole.len() < truncation::FEWEST_STATES || most_source.is_infinite() {
        return Ok(());
    }
    let anchor = likely_state(problem, plan)?;
    let (mut members, mut local) = (whole.members.to_vec(), vec![OUTSIDE; whole.chain.states()]);
    members.remove(anchor);
    (0..).zip(&members).for_each(|(index, &state)| local[state as usize] = index);
    let (others, member_of) =
        (&Part::new(whole.chain, &members, &local), |other| other + usize::from(other >= anchor));
    let places: Vec<u32> = problem
        .wanted
        .iter()
        .map(|&member| local[whole.members[member as usize] as usize])
        .collect();
    let wanted: Vec<u32> = places.iter().copied().filter(|&place| place != OUTSIDE).collect();
    if wanted.is_empty() || !is_always_left(others, budget)? {
        return Ok(());
    }
    let Some(plan) = Plan::new(others, 2.0 * plan.work(), budget)? else { return Ok(()) };
    let leaving = Leaving::new(others, &plan, budget)?;
    let waits = leaving.totals(|_| 1.0)?;
    let wait = greatest(wanted.iter().map(|&other| waits[other as usize].upper));
    let first = problem.times.partition_point(|&time| time < LATE * wait);
    let Some(earliest) = problem.times.get(first) else { return Ok(()) };
    let delay = (LONGEST_DELAY * wait).min((earliest + wait) / 2.0);

    let accuracy = Accuracy::new(attempts.accuracy.precision / 4.0, None);
    let late = Problem { times: &problem.times[first..], wanted: &[anchor as u32], ..*problem };
    let outlooks = Anchored { problem: &late, delay, accuracy, solve }.outlooks()?;
    let into_anchor =
        |other| whole.rates(member_of(other)).filter(|&(to, _)| to == anchor).map(|(_, rate)| rate);
    let hits = leaving.totals(|other| Double::sum(into_anchor(other)).high)?;
    let earned = leaving.totals(|other| entry(problem.source, member_of(other)))?;
    // The mean of `T` on the paths that hit the anchor.
    let (least, most) = (
        leaving.totals(|other| hits[other].lower)?,
        leaving.totals(|other| hits[other].upper.min(1.0))?,
    );
    let ceilings = late.ceilings(0.0);
    leaving.moments(delay, &wanted, |_, moments| {
        let mut is_enough = true;
        for (row, (outlook, ceiling)) in (first..).zip(outlooks.iter().zip(&ceilings)) {
            for (index, &place) in (row * places.len()..).zip(&places) {
                let (bounds, slack) = match place as usize {
                    _ if place == OUTSIDE => (outlook.level.meet(outlook.last), 0.0),
                    at => (
                        outlook.after(
                            earned[at],
                            hits[at],
                            Interval::new(least[at].lower, most[at].upper),
                        ),
                        // All that the paths with a later `T` can add to the truth, or to this
                        // account of it.
                        Interval::point(moments[at] * (ceiling + 2.0 * delay * most_source))
                            .widened(0.0)
                            .upper,
                    ),
                };
                attempts.narrow(
                    index,
                    Interval::new(bounds.lower - slack, bounds.upper + slack).widened(0.0),
                    METHOD,
                );
                is_enough &= slack <= 0.1 * attempts.accuracy.tolerance(bounds.upper);
            }
        }
        is_enough || attempts.is_over()
    })
}

/// A member in which the first wanted one spends much of its time up to the horizon, found by
/// halving.
fn likely_state(problem: &Problem, plan: &Plan) -> Result<usize, Stop> {
    let factors = Factors::<f64>::new(plan, problem.horizon().recip(), false, problem.budget)?;
    let time_in = |members: std::ops::Range<usize>| {
        let times = factors
            .solve(|member| f64::from(u8::from(members.contains(&member))), problem.budget)?
            .0;
        Ok::<_, Stop>(times[problem.wanted[0] as usize])
    };
    let mut members = 0..problem.part.len();
    let mut total = time_in(members.clone())?;
    while members.len() > 1 {
        let middle = members.start.midpoint(members.end);
        let early = time_in(members.start..middle)?;
        (members, total) = if early >= total - early {
            (members.start..middle, early)
        } else {
            (middle..members.end, total - early)
        };
    }
    Ok(members.start)
}

/// What is known of the anchor's answer near one time.
struct Outlook {
    /// Throughout the delay before that time, and at its end.
    level: Interval,
    last: Interval,
    /// Its derivative throughout the delay, where that cannot be negative.
    slope: Option<Interval>,
}

impl Outlook {
    fn after(&self, earned: Interval, hits: Interval, wait: Interval) -> Interval {
        let by_level = earned.plus(hits.times(self.level));
        self.slope.map_or(by_level, |slope| {
            by_level.meet(earned.plus(hits.times(self.last)).minus(wait.times(slope)))
        })
    }
}

/// A problem whose one wanted member is the anchor.
struct Anchored<'a> {
    problem: &'a Problem<'a>,
    delay: f64,
    accuracy: Accuracy,
    solve: Solve<'a>,
}

impl Anchored<'_> {
    fn outlooks(&self) -> Result<Vec<Outlook>, Stop> {
        let Problem { initial, source, times, .. } = *self.problem;
        let mut levels = self.unknown(self.problem);
        let mut lasts = self.unknown(self.problem);
        if !initial.is_empty() {
            levels = self.throughout(self.problem)?;
        }
        let is_monotone = initial.is_empty()
            || (source.is_empty() && initial.iter().all(|&value| value == initial[0]));
        if is_monotone && !levels.is_over() {
            let earlier = Problem { times: &self.starts(), ..*self.problem };
            let mut firsts = self.unknown(&earlier);
            truncation::solve(self.problem, &mut lasts, Escape::Ends, self.solve)?;
            truncation::solve(&earlier, &mut firsts, Escape::Ends, self.solve)?;
            (0..times.len())
                .for_each(|at| levels.narrow(at, firsts.bounds[at].hull(lasts.bounds[at]), METHOD));
        }
        // With nothing at the start, the derivative solves the same equation from the source.
        let limit = greatest(source.iter().copied());
        let derivative = Problem { initial: source, source: &[], limit, ..*self.problem };
        let slopes = (initial.is_empty() && !levels.is_over())
            .then(|| self.throughout(&derivative))
            .transpose()?;
        let outlook = |at: usize| Outlook {
            level: levels.bounds[at],
            last: lasts.bounds[at],
            slope: slopes.as_ref().map(|slopes| slopes.bounds[at]),
        };
        Ok((0..times.len()).map(outlook).collect())
    }

    fn unknown(&self, problem: &Problem) -> Attempts {
        Attempts::new(problem.ranges().collect(), self.accuracy)
    }

    fn starts(&self) -> Vec<f64> {
        self.problem.times.iter().map(|time| (time - self.delay).next_down()).collect()
    }

    /// Where nothing is gained or lost, every later value is a mean of the values of all states at
    /// an earlier time.
    fn throughout(&self, problem: &Problem) -> Result<Attempts, Stop> {
        let mut attempts = self.unknown(problem);
        truncation::solve(problem, &mut attempts, Escape::Restarts, &|kept, hulls| {
            let all: Vec<u32> = (0..kept.part.len() as u32).collect();
            if !kept.source.is_empty()
                || all.iter().any(|&member| kept.part.leak(member as usize) > 0.0)
            {
                return Ok(());
            }
            let earlier = Problem { times: &self.starts(), wanted: &all, ..*kept };
            let accuracy = Accuracy { precision: hulls.accuracy.precision / 4.0, ..hulls.accuracy };
            let mut each = Attempts::new(earlier.ranges().collect(), accuracy);
            (self.solve)(&earlier, &mut each)?;
            for (at, bounds) in each.bounds.chunks(all.len()).enumerate() {
                hulls.narrow(
                    at,
                    bounds.iter().copied().fold(Interval::EMPTY, Interval::hull),
                    METHOD,
                );
            }
            Ok(())
        })?;
        Ok(attempts)
    }
}
