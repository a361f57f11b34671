//! What happens up to the time `T` at which a part is left, for parts that are left for certain.

use crate::arithmetic::{Interval, Number, Scaled, UNIT};
use crate::elimination::{Factors, Plan};
use crate::graph::can_reach;
use crate::part::Part;
use crate::{Budget, StateSet, Stop};

const HIGHEST_MOMENT: i32 = 400;

pub(super) struct Leaving<'a> {
    factors: Factors<'a, Scaled<f64>>,
    states: usize,
    error: f64,
    budget: &'a Budget,
}

pub(super) fn is_always_left(part: &Part, budget: &Budget) -> Result<bool, Stop> {
    let mut inside = StateSet::with_capacity(part.chain.states());
    inside.extend(part.members.iter().map(|&state| state as usize));
    let mut outside = inside.clone();
    outside.toggle_range(..);
    Ok(can_reach(part.chain, outside, &inside, budget)?.is_full())
}

impl<'a> Leaving<'a> {
    pub fn new(part: &Part, plan: &'a Plan, budget: &'a Budget) -> Result<Self, Stop> {
        let factors = Factors::new(plan, 0.0, true, budget)?;
        Ok(Leaving { factors, states: part.len(), error: plan.roundings() * UNIT, budget })
    }

    /// From each member, the mean of the integral of a finite `source` up to `T`.
    pub fn totals(&self, source: impl Fn(usize) -> f64) -> Result<Vec<Interval>, Stop> {
        let bounds = |total: Scaled<f64>| Interval::point(total.to_f64()).widened(self.error);
        Ok(self.factors.solve(source, self.budget)?.0.into_iter().map(bounds).collect())
    }

    /// Shows `is_enough` each order `k` from 1 with upper bounds on `E[(T / time)ᵏ]`, and so on the
    /// probability that `T` is above `time`. These fall with `k` for a while, and then rise for
    /// good.
    pub fn moments(
        &self,
        time: f64,
        wanted: &[u32],
        mut is_enough: impl FnMut(i32, &[f64]) -> bool,
    ) -> Result<(), Stop> {
        let mut moments = vec![1.0; self.states];
        for order in 1..=HIGHEST_MOMENT {
            let scale = f64::from(order) / time;
            let scaled = |total: Interval| Interval::point(total.upper * scale).widened(0.0).upper;
            let next: Vec<f64> =
                self.totals(|member| moments[member])?.into_iter().map(scaled).collect();
            let has_fallen =
                wanted.iter().any(|&member| next[member as usize] < moments[member as usize]);
            if !has_fallen
                || !scale.is_normal()
                || next.contains(&f64::INFINITY)
                || is_enough(order, &next)
            {
                break;
            }
            moments = next;
        }
        Ok(())
    }
}
