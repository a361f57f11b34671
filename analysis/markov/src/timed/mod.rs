//! Questions with a time bound. Each becomes `x′ = Q x + source` on the states that the graph
//! leaves open.

mod absorption;
mod allowance;
mod backward;
mod bessel;
mod ceiling;
mod chebyshev;
mod defect;
mod forward;
mod front;
mod leaving;
mod partial;
mod poisson;
mod renewal;
mod settling;
mod squaring;
mod steady;
mod stepping;
mod strategy;
#[cfg(test)]
mod tests;
mod truncation;
mod turns;
mod uniformised;
mod weights;

pub use self::partial::reach_within_part;
use crate::arithmetic::{Double, Interval, greatest};
use crate::attempt::{Attempts, Outcome};
use crate::budget::Pacer;
use crate::graph::{can_reach, reachable};
use crate::part::{OUTSIDE, Part};
use crate::{Budget, Chain, Request, Solution, StateSet, Stop, parallel};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Quantity {
    /// The expected value at the time.
    Instant,
    /// The integral of the value up to the time.
    Accumulated,
}

/// `x′ = Q x + source` from `x(0) = initial`, where `Q` is the generator of a part. Bounds are
/// wanted for each time and each wanted member, in that order.
struct Problem<'a> {
    part: &'a Part<'a>,
    /// Both are non-negative, and empty if they are zero.
    initial: &'a [f64],
    source: &'a [f64],
    /// The rate into states that may be worth anything up to the limit. It is empty but in
    /// [`partial`], and only the methods that are used there read it.
    doubt: &'a [f64],
    /// No entry of `x` is ever above this.
    limit: f64,
    /// Positive and ascending.
    times: &'a [f64],
    wanted: &'a [u32],
    budget: &'a Budget,
}

impl Problem<'_> {
    /// For each time, a bound on every entry of `x` until `overrun` after it.
    fn ceilings(&self, overrun: f64) -> Vec<f64> {
        if !self.doubt.is_empty() {
            return vec![self.limit; self.times.len()];
        }
        let [initial, source] =
            [self.initial, self.source].map(|vector| greatest(vector.iter().copied()));
        self.times
            .iter()
            .map(|time| {
                Interval::point(initial + source * (time + overrun))
                    .widened(0.0)
                    .upper
                    .min(self.limit)
            })
            .collect()
    }

    /// What is known of each answer from the start.
    fn ranges(&self) -> impl Iterator<Item = Interval> {
        let each = |ceiling| std::iter::repeat_n(Interval::new(0.0, ceiling), self.wanted.len());
        self.ceilings(0.0).into_iter().flat_map(each)
    }

    fn horizon(&self) -> f64 {
        self.times[self.times.len() - 1]
    }
}

/// The entry of a vector that is empty if it is zero.
fn entry(vector: &[f64], index: usize) -> f64 {
    vector.get(index).copied().unwrap_or(0.0)
}

/// Solves for a non-negative `value`, on paths that stop when they leave `moving`.
pub(crate) fn solve(
    chain: &Chain,
    moving: &StateSet,
    quantity: Quantity,
    value: impl Fn(u32) -> f64 + Sync,
    times: &[f64],
    request: &Request,
) -> Result<Vec<Solution>, Stop> {
    let budget = request.budget;
    let mut distinct: Vec<f64> = times.iter().copied().filter(|&time| time > 0.0).collect();
    distinct.sort_by(f64::total_cmp);
    distinct.dedup();
    budget.reserve(32 * chain.states())?;
    let scope = request.scope.to_set(chain.states());
    let open = if distinct.is_empty() {
        StateSet::new()
    } else {
        open_states(chain, &scope, moving, quantity, &value, budget)?
    };
    let members: Vec<u32> = open.ones().map(|state| state as u32).collect();
    let mut local = vec![OUTSIDE; chain.states()];
    (0..).zip(&members).for_each(|(index, &state)| local[state as usize] = index);
    let wanted: Vec<u32> = scope.intersection(&open).map(|state| local[state]).collect();
    let limit = match quantity {
        Quantity::Instant => greatest((0..chain.states() as u32).map(&value)),
        Quantity::Accumulated => f64::INFINITY,
    };

    let mut attempts = Attempts::new(Vec::new(), request.aim());
    if !wanted.is_empty() {
        let own = unless_zero(members.iter().map(|&state| value(state)));
        let (initial, source) = match quantity {
            Quantity::Instant => (own, inflow(chain, &members, &open, &value, budget)?),
            Quantity::Accumulated => (Vec::new(), own),
        };
        let part = &Part::new(chain, &members, &local);
        let problem = Problem {
            part,
            initial: &initial,
            source: &source,
            doubt: &[],
            limit,
            times: &distinct,
            wanted: &wanted,
            budget,
        };
        budget.reserve(40 * wanted.len() * times.len())?;
        attempts.bounds.extend(problem.ranges());
        strategy::solve(&problem, &mut attempts)?;
    }

    // From here on, `local` is a state's place among the wanted ones.
    (0..)
        .zip(&wanted)
        .for_each(|(place, &member)| local[members[member as usize] as usize] = place);
    let solution_at = |&time: &f64| {
        let first = distinct.partition_point(|&other| other < time) * wanted.len();
        let outcome = if time > 0.0 { attempts.outcome } else { Outcome::BY_GRAPH };
        Solution::collect(chain.states(), request, limit, outcome, |state| match quantity {
            _ if time > 0.0 && open.contains(state as usize) => {
                attempts.bounds[first + local[state as usize] as usize]
            }
            Quantity::Instant => Interval::point(value(state)),
            Quantity::Accumulated => Interval::ZERO,
        })
    };
    Ok(times.iter().map(solution_at).collect())
}

/// The states that matter to the scope and whose answer changes with time.
fn open_states(
    chain: &Chain,
    scope: &StateSet,
    moving: &StateSet,
    quantity: Quantity,
    value: impl Fn(u32) -> f64,
    budget: &Budget,
) -> Result<StateSet, Stop> {
    let find_changing = || {
        let (mut changing, mut pacer) =
            (StateSet::with_capacity(chain.states()), Pacer::new(budget));
        for state in moving.ones().rev() {
            let (own, row) = (value(state as u32), chain.row(state as u32));
            let changes = match quantity {
                Quantity::Instant => row.iter().any(|edge| {
                    changing.contains(edge.target as usize) || value(edge.target) != own
                }),
                Quantity::Accumulated => own > 0.0,
            };
            changing.set(state, changes);
            pacer.tick(row.len())?;
        }
        can_reach(chain, changing, moving, budget)
    };
    let (changing, reached) = parallel::join(chain.edges(), find_changing, || {
        reachable(chain, scope.clone(), moving, budget)
    });
    let mut open = changing?;
    open.intersect_with(&reached?);
    Ok(open)
}

/// The rate at which each open state gains by moving to a state whose value stays as it is.
fn inflow(
    chain: &Chain,
    members: &[u32],
    open: &StateSet,
    value: impl Fn(u32) -> f64 + Sync,
    budget: &Budget,
) -> Result<Vec<f64>, Stop> {
    let mut gainful = StateSet::with_capacity(chain.states());
    gainful.extend(open.zeroes().filter(|&state| value(state as u32) > 0.0));
    if gainful.is_clear() {
        return Ok(Vec::new());
    }
    // A product that underflows has lost its relative accuracy, and an infinite source makes every
    // bound trivial.
    let gain = |rate: f64, value: f64| {
        if (rate * value).is_normal() || value == 1.0 { rate * value } else { f64::INFINITY }
    };
    let mut inflow = vec![0.0; members.len()];
    parallel::try_map(chain.edges(), parallel::chunks(&mut inflow), budget, |(range, inflow)| {
        for (&state, inflow) in members[range].iter().zip(inflow) {
            let mut gains = chain
                .row(state)
                .iter()
                .filter(|edge| gainful.contains(edge.target as usize))
                .peekable();
            if gains.peek().is_some() {
                // The answer is linear in this, so the tie margin covers its two roundings.
                *inflow = greatest([Double::sum(
                    gains.map(|edge| gain(chain.rate(edge.kind), value(edge.target))),
                )
                .high]);
            }
        }
    })?;
    Ok(inflow)
}

fn unless_zero(entries: impl Iterator<Item = f64> + Clone) -> Vec<f64> {
    if entries.clone().all(|entry| entry == 0.0) { Vec::new() } else { entries.collect() }
}
