//! Gauss–Seidel sweeps under BiCGSTAB propose a vector, and one rigorous pass turns it into bounds.

use std::borrow::Cow;

use super::krylov::{Bicgstab, sum_of};
use super::strategy::{System, Unknown};
use crate::arithmetic::{Interval, UNDERFLOW, UNIT, greatest};
use crate::attempt::Attempts;
use crate::{Budget, Chain, Stop};

const METHOD: &str = "certified iteration";
const ROWS_PER_CHECK: usize = 1 << 14;

pub(super) fn solve(system: &System, most_sweeps: usize, attempts: &mut Attempts) -> Result<(), Stop> {
    let chain = system.part.compact(system.budget)?;
    system.budget.reserve(90 * chain.states())?;
    let holding = (0..chain.states()).map(|member| 1.0 / system.part.exit_rates(member).sum::<f64>()).collect();
    let mut sweeper = Sweeper { chain, holding, budget: system.budget, most_sweeps, sweeps: 0 };
    match system.unknown {
        Unknown::Mean => bound_mean(&mut sweeper, system.source, attempts),
        Unknown::Totals(wanted) => bound_totals(&mut sweeper, system.source, wanted, attempts),
    }
}

/// Vectors have one entry more than the part has states: the outside, which stays zero.
struct Sweeper<'a> {
    chain: Cow<'a, Chain>,
    /// The mean time spent in each state.
    holding: Vec<f64>,
    budget: &'a Budget,
    most_sweeps: usize,
    sweeps: usize,
}

impl Sweeper<'_> {
    fn vector(&self) -> Vec<f64> {
        vec![0.0; self.holding.len() + 1]
    }

    fn is_spent(&self) -> bool {
        self.sweeps >= self.most_sweeps
    }

    /// One sweep for `−Q x = source`. It runs backwards, as most edges of a breadth-first numbering lead forwards.
    fn sweep(&mut self, x: &mut [f64], source: impl Fn(usize) -> f64) -> Result<(), Stop> {
        let (chain, rates) = (&*self.chain, self.chain.rates());
        self.sweeps += 1;
        for state in (0..self.holding.len()).rev() {
            if state % ROWS_PER_CHECK == 0 {
                self.budget.check()?;
            }
            // This makes self-loops add nothing.
            x[state] = 0.0;
            let row = chain.row(state as u32).iter();
            let earned = row.fold(source(state), |sum, edge| sum + rates[edge.kind as usize] * x[edge.target as usize]);
            x[state] = earned * self.holding[state];
        }
        Ok(())
    }

    /// What a sweep would add to `x`, times `sign`.
    fn change(&mut self, x: &[f64], source: impl Fn(usize) -> f64, sign: f64, change: &mut [f64]) -> Result<(), Stop> {
        change.copy_from_slice(x);
        self.sweep(change, source)?;
        change.iter_mut().zip(x).for_each(|(new, old)| *new = sign * (*new - old));
        Ok(())
    }

    /// Shows `visit` rigorous bounds on each entry of `source + Q x`. Overflow gives infinite bounds, never NaN.
    fn residuals(
        &self,
        x: &[f64],
        source: impl Fn(usize) -> f64,
        mut visit: impl FnMut(usize, Interval),
    ) -> Result<(), Stop> {
        for state in 0..self.holding.len() {
            if state % ROWS_PER_CHECK == 0 {
                self.budget.check()?;
            }
            let row = self.chain.row(state as u32);
            let (mut sum, mut size) = (source(state), source(state).abs());
            for edge in row {
                let term = self.chain.rate(edge.kind) * (x[edge.target as usize] - x[state]);
                sum += term;
                size += term.abs();
            }
            let error = (row.len() + 5) as f64 * UNIT * size + UNDERFLOW;
            let unknown = Interval::new(f64::NEG_INFINITY, f64::INFINITY);
            visit(state, if size.is_finite() { Interval::new(sum - error, sum + error) } else { unknown });
        }
        Ok(())
    }

    /// Iterates until `is_enough` accepts the vector and the size of its residual, and says whether it has.
    /// `project` removes from a vector what the equations leave free.
    fn improve(
        &mut self,
        x: &mut [f64],
        source: impl Fn(usize) -> f64,
        weights: &[f64],
        project: impl Fn(&mut [f64]),
        mut is_enough: impl FnMut(&Self, &[f64], f64) -> Result<bool, Stop>,
    ) -> Result<bool, Stop> {
        let mut residual = self.vector();
        self.change(x, source, 1.0, &mut residual)?;
        project(&mut residual);
        let mut solver = Bicgstab::new(residual, weights);
        let (mut mark, mut marked_at) = (f64::INFINITY, self.sweeps);
        // It has stalled when a quarter of the allowance gains no digit.
        while !self.is_spent() && self.sweeps - marked_at <= self.most_sweeps / 4 {
            let size = solver.step(x, |vector, image| {
                self.change(vector, |_| 0.0, -1.0, image)?;
                project(image);
                Ok(())
            })?;
            if is_enough(self, x, size)? {
                return Ok(true);
            }
            if !size.is_normal() {
                return Ok(false);
            }
            if size < 0.1 * mark {
                (mark, marked_at) = (size, self.sweeps);
            }
        }
        self.sweeps = self.most_sweeps;
        Ok(false)
    }
}

/// For any vector `h`, the mean lies between the least and the greatest entry of `rewards + Q h`.
fn bound_mean(sweeper: &mut Sweeper, rewards: &[f64], attempts: &mut Attempts) -> Result<(), Stop> {
    // The mean itself is unknown, so whatever a constant source would add to a sweep is left out of every residual.
    let mut drift = sweeper.vector();
    sweeper.sweep(&mut drift, |_| 1.0)?;
    let total = |vector: &[f64]| sum_of(vector, vector, vector, |entry, _, _| entry);
    let total_drift = total(&drift);
    let project = |vector: &mut [f64]| {
        let share = total(vector) / total_drift;
        vector.iter_mut().zip(&drift).for_each(|(entry, drift)| *entry -= share * drift);
    };
    let mut bias = sweeper.vector();
    let mut best_width = f64::INFINITY;
    while !sweeper.is_spent() {
        let (mut check_below, mut last_width) = (f64::NAN, f64::INFINITY);
        sweeper.improve(
            &mut bias,
            |state| rewards[state],
            &[],
            project,
            |sweeper, bias, size| {
                if check_below.is_nan() {
                    check_below = 1e-3 * size;
                }
                if size > check_below {
                    return Ok(false);
                }
                let mut range = Interval::new(f64::INFINITY, f64::NEG_INFINITY);
                sweeper.residuals(bias, |state| rewards[state], |_, entry| range = range.hull(entry))?;
                attempts.narrow(0, range, METHOD);
                // The width shrinks in step with the residual, until rounding has parted the two.
                let needed = attempts.accuracy.tolerance(attempts.bounds[0].upper) / range.width();
                check_below = size * needed.clamp(1e-4, 0.5);
                let is_stuck = range.width() > 0.9 * std::mem::replace(&mut last_width, range.width()) && needed < 0.01;
                Ok(attempts.is_over() || is_stuck)
            },
        )?;
        if attempts.is_over() || last_width >= 0.1 * best_width {
            break;
        }
        best_width = last_width;
    }
    Ok(())
}

/// If `−Q y ≥ |source + Q x|` in every entry, the totals lie within `y` of `x`.
fn bound_totals(sweeper: &mut Sweeper, source: &[f64], wanted: &[u32], attempts: &mut Attempts) -> Result<(), Stop> {
    let count = source.len();
    let (mut totals, mut spread, mut weights) = (sweeper.vector(), sweeper.vector(), sweeper.vector());
    let (mut goal, mut best_error) = (1e-4f64, f64::INFINITY);
    // Sweeps from zero give every entry its order of magnitude, however tiny.
    let mut zeros = usize::MAX;
    while zeros > 0 && sweeper.sweeps < sweeper.most_sweeps / 4 {
        sweeper.sweep(&mut totals, |state| source[state])?;
        let left = totals[..count].iter().filter(|&&total| total == 0.0).count();
        zeros = if left == zeros { 0 } else { left };
    }
    for round in 0.. {
        weights.iter_mut().zip(&totals).for_each(|(weight, total)| *weight = 1.0 / (total.abs() + 1e-285));
        sweeper.improve(&mut totals, |state| source[state], &weights, |_| (), |_, _, size| Ok(size <= goal))?;
        totals.iter_mut().for_each(|total| *total = total.max(0.0));
        sweeper.sweep(&mut totals, |state| source[state])?;
        if round == 0 && !sweeper.is_spent() {
            goal = 1e-3 * attempts.accuracy.precision;
            continue;
        }

        // Residuals are about in proportion to the totals times the exit rates, so `spread` solves for that source.
        weights.iter_mut().zip(&totals).for_each(|(weight, total)| *weight = 1.0 / (total + 1e-285));
        let shape: Vec<f64> =
            weights.iter().zip(&sweeper.holding).map(|(weight, time)| 1.0 / (weight * time)).collect();
        let mut covered = vec![0.0; count];
        let mut check_below = 0.05;
        let mut covers = |sweeper: &Sweeper, spread: &[f64]| {
            sweeper.residuals(spread, |_| 0.0, |state, entry| covered[state] = -entry.upper)?;
            Ok(covered.iter().zip(&shape).all(|(covered, shape)| *covered >= 0.25 * shape))
        };
        let is_covered = covers(sweeper, &spread)?
            || sweeper.improve(
                &mut spread,
                |state| shape[state],
                &weights,
                |_| (),
                |sweeper, spread, size| {
                    if size > check_below {
                        return Ok(false);
                    }
                    check_below = size / 4.0;
                    covers(sweeper, spread)
                },
            )?;
        if !is_covered {
            break;
        }
        let mut factor = 0.0;
        sweeper.residuals(
            &totals,
            |state| source[state],
            |state, entry| {
                factor = greatest([factor, entry.upper.max(-entry.lower) / covered[state]]);
            },
        )?;
        let radius = |state: usize| factor * spread[state] * (1.0 + 8.0 * UNIT);
        for (index, state) in wanted.iter().map(|&member| member as usize).enumerate() {
            attempts.narrow(
                index,
                Interval::new(totals[state] - radius(state), totals[state] + radius(state)).widened(0.0),
                METHOD,
            );
        }
        let error = greatest(wanted.iter().map(|&member| radius(member as usize) * weights[member as usize]));
        if attempts.is_over() || sweeper.is_spent() || error >= 0.5 * best_error {
            break;
        }
        best_error = error;
        goal = (goal * 0.1 * attempts.accuracy.precision / error).clamp(UNIT, 0.1 * goal.max(10.0 * UNIT));
    }
    Ok(())
}
