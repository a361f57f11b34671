//! The distribution from one state as a Chebyshev series in the uniformised matrix `P`. Where
//! uniformisation takes `z` products, this takes about `7 √z`.
//!
//! Let `v₀ = x`, `v₁ = x P` and `vₖ₊₁ = 2 vₖ P − vₖ₋₁`, and let `rₖ` be what rounding and dropping
//! add to `vₖ₊₁`. With the [weights](super::bessel) `wₖ(τ)`, the sum `w₀ v₀ + 2 Σ wₖ vₖ` up to `m`
//! starts at `x`, and misses `x′ = x (P − I)` by exactly `wₘ₊₁ vₘ − wₘ vₘ₊₁ + Σ wₖ rₖ`. The chain
//! never enlarges the 1-norm of a vector, so the integral of that norm, the *defect*, bounds the
//! error as dropped probability would. Nothing is assumed of the spectrum.
//!
//! The `vₖ` stay small if the fast eigenvalues are nearly real. Where a chain goes round or drifts
//! at its highest rates they grow instead, and the series is taken in shorter strides or given up.
//! The error is absolute, so an answer far below its ceiling is left to uniformisation.

use tracing::trace;

use super::Problem;
use super::allowance::Allowance;
use super::bessel::{ABSOLUTE_ERROR, Bessel, RELATIVE_ERROR};
use super::ceiling;
use super::defect::{Defect, Estimate, Term};
use super::forward::FIRST_GUESS;
use super::front::{Propagator, Recurrence};
use crate::Stop;
use crate::arithmetic::UNIT;
use crate::attempt::Attempts;
use crate::budget::Pacer;
use crate::matrix::Vector;

pub(super) const METHOD: &str = "Chebyshev uniformisation";

/// With fewer steps, uniformisation takes hardly more products.
pub(super) const FEWEST_STEPS: f64 = 64.0;
/// It is given up when a product would gain fewer steps than this. A point mass is rough, so at
/// first it may be slower, for some products and this share of those that uniformisation would take.
const LEAST_PACE: f64 = 1.1;
const WARM_UP_PRODUCTS: f64 = 128.0;
const WARM_UP: f64 = 0.05;
/// The share of an answer's precision that truncation may take. Dropping takes as much, and
/// rounding some times more, on either side of the answer.
const TOLERATED: f64 = 0.05;
/// Rounding may add this many times as much as it would if the vectors did not grow.
const MOST_GROWTH: f64 = 4.0;
/// Or else this many times what truncation may, of which a stride gets at least this share.
const ROUNDING_SHARES: f64 = 4.0;
const LEAST_SHARE: f64 = 0.1;
/// The lengths of stride that are considered.
const SHORTEST_STRIDE: f64 = 8.0;
const MOST_LENGTHENING: f64 = 64.0;
const SHRINKING: f64 = 0.7;
/// Computing a weight, in matrix entries multiplied.
const WEIGHT_WORK: f64 = 100.0;

/// About how many products it takes for a mean of so many `steps`, at best.
pub(super) fn terms(steps: f64) -> f64 {
    7.0 * steps.sqrt() + 10.0
}

pub(super) fn work(problem: &Problem, steps: f64) -> f64 {
    let weights = WEIGHT_WORK * Bessel::count(steps) * problem.times.len() as f64;
    terms(steps) * problem.part.size() as f64 + weights
}

pub(super) fn solve(
    problem: &Problem,
    propagator: &Propagator,
    allowance: &Allowance,
    attempts: &mut Attempts,
) -> Result<(), Stop> {
    let rate = propagator.ticks.rate;
    let mut ceilings = problem.ceilings(1.0 / rate);
    let horizon = rate * problem.horizon();
    let rounding = horizon * propagator.ticks.matrix.product_error();
    let mut tolerance = TOLERATED * 2.0 * FIRST_GUESS * attempts.accuracy.precision.min(1.0);
    loop {
        let mut pass = Pass::new(problem, propagator, allowance, tolerance, &ceilings);
        let status = pass.run(attempts);
        let Pass { estimates, products, .. } = pass;
        let report = |ceilings: &[f64], attempts: &mut Attempts| {
            for (time, estimate) in estimates.iter().enumerate() {
                attempts.narrow(time, estimate.bounds(ceilings[time]), METHOD);
            }
        };
        report(&ceilings, attempts);
        if estimates.len() == ceilings.len() && estimates.iter().all(|it| it.is_mostly_doubt()) {
            attempts.conclude();
        }
        if !status? || attempts.is_over() {
            return Ok(());
        }
        ceiling::lower(problem, rate, products, &mut ceilings, |ceilings| {
            report(ceilings, attempts);
            attempts.is_over()
        })?;
        // Another pass is worth it only if it can settle the latest time, which costs most.
        let last = ceilings.len() - 1;
        let bounds = attempts.bounds[last];
        let needed = 0.5 * attempts.accuracy.tolerance(bounds.lower) / ceilings[last];
        let can_gain = needed > 2.0 * rounding && needed < 8.0 * tolerance;
        if attempts.accuracy.is_settled(bounds) || !can_gain {
            return Ok(());
        }
        tolerance = 0.1 * needed.min(tolerance);
    }
}

/// How a stride has ended.
enum Stride {
    /// With the vector at its end, unless that is the horizon.
    Taken(Vector, Vec<Term>),
    /// The vectors grew too much.
    TooLong(Vec<Term>),
    OutOfWork,
}

struct Pass<'a> {
    problem: &'a Problem<'a>,
    propagator: &'a Propagator,
    allowance: &'a Allowance,
    /// What truncation and dropping may each add to the defect, over the whole time.
    tolerance: f64,
    ceilings: &'a [f64],
    /// In steps of uniformisation, as all times here are.
    horizon: f64,
    now: f64,
    /// What has been gained by now.
    so_far: Estimate,
    /// Of the times that have been passed.
    estimates: Vec<Estimate>,
    products: f64,
}

impl<'a> Pass<'a> {
    fn new(
        problem: &'a Problem<'a>,
        propagator: &'a Propagator,
        allowance: &'a Allowance,
        tolerance: f64,
        ceilings: &'a [f64],
    ) -> Pass<'a> {
        let horizon = propagator.ticks.rate * problem.horizon();
        // A time in steps is rounded twice, and a step moves at most twice the probability.
        let so_far = Estimate { defect: 4.0 * UNIT * horizon, ..Estimate::default() };
        Pass {
            problem,
            propagator,
            allowance,
            tolerance,
            ceilings,
            horizon,
            now: 0.0,
            so_far,
            estimates: Vec::new(),
            products: 0.0,
        }
    }

    /// Says whether it has reached the horizon.
    fn run(&mut self, attempts: &Attempts) -> Result<bool, Stop> {
        let mut start = self.propagator.start();
        let mut length = self.horizon;
        let warm_up = WARM_UP_PRODUCTS + (WARM_UP * self.horizon).min(terms(self.horizon));
        while self.estimates.len() < self.problem.times.len() {
            // Whole numbers of steps add up exactly.
            let rest = self.horizon - self.now;
            length = if length >= rest { rest } else { length.floor() };
            let stride = self.stride(&start, length, attempts)?;
            let has_failed = matches!(stride, Stride::TooLong(_));
            let verdict = if has_failed { "was too long" } else { "is done" };
            trace!("a stride of {length} steps {verdict}, after {} products", self.products);
            let next = match stride {
                Stride::Taken(end, terms) => {
                    start = end;
                    self.now += length;
                    self.relax(attempts.accuracy.precision);
                    self.best_length(
                        &terms,
                        (self.horizon - self.now).min(MOST_LENGTHENING * length),
                    )
                }
                Stride::TooLong(terms) => self.best_length(&terms, length / 2.0),
                Stride::OutOfWork => return Ok(false),
            };
            if self.estimates.len() == self.problem.times.len() {
                break;
            }
            let is_warming_up = self.products < warm_up;
            match next {
                Some((best, pace)) if pace >= LEAST_PACE || is_warming_up => length = best,
                // A short last stride is slow, but far less than starting again.
                _ if self.horizon - self.now < self.now && !has_failed => {}
                _ => return Ok(false),
            }
            if self.products > warm_up + self.now {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// What has been gained by now is a lower bound on all later answers, and may show that they
    /// can take more error than was guessed.
    fn relax(&mut self, precision: f64) {
        let ceiling = self.ceilings[self.ceilings.len() - 1];
        let share = self.so_far.bounds(ceiling).lower / ceiling;
        self.tolerance = self.tolerance.max(TOLERATED * precision.min(1.0) * share);
    }

    fn weights(&self, length: f64) -> Bessel {
        self.allowance.spend(WEIGHT_WORK * Bessel::count(length));
        Bessel::new(length)
    }

    /// The most that rounding may add to the defect in a stride.
    fn most_rounding(&self, length: f64) -> f64 {
        let usual = self.propagator.ticks.matrix.product_error();
        let share = (length / self.horizon).max(LEAST_SHARE);
        (MOST_GROWTH * usual * length).max(ROUNDING_SHARES * self.tolerance * share)
    }

    fn stride(&mut self, start: &Vector, length: f64, attempts: &Attempts) -> Result<Stride, Stop> {
        let propagator = self.propagator;
        let bessel = self.weights(length);
        let is_last = length == self.horizon - self.now;
        let mut front = propagator.front(start.clone());
        let mut end = match is_last {
            true => Vector::default(),
            false => Vector::from_fn(start.len(), |at| bessel.weights[0] * start[at]),
        };
        let droppable = self.tolerance / (self.horizon * propagator.blocks() as f64);
        let allowed = self.tolerance * length / self.horizon;
        let mut terms = vec![Term::new(&front.totals, 0.0)];
        let mut defect = Defect::default();
        let mut pacer = Pacer::new(self.problem.budget);
        let mut estimate = self.so_far.value;
        for order in 0..bessel.weights.len() - 1 {
            let work = front.totals.work;
            pacer.tick(work)?;
            if !self.allowance.take(work as f64) {
                return Ok(Stride::OutOfWork);
            }
            let (recurrence, factor) =
                if order == 0 { (Recurrence::Power, 1.0) } else { (Recurrence::Chebyshev, 2.0) };
            let weight = 2.0 * bessel.weights[order + 1];
            propagator.step(&mut front, recurrence, droppable, (weight, &mut end));
            self.products += 1.0;
            self.problem
                .budget
                .set_share((self.now + length * order as f64 / self::terms(length)) / self.horizon);
            let own = terms[order];
            let product_error = factor * propagator.ticks.matrix.product_error() * own.norm;
            terms.push(Term::new(&front.totals, product_error));
            defect.extend(&terms, order, &bessel);
            if defect.rounding.is_nan() || defect.rounding > self.most_rounding(length) {
                break;
            }
            estimate +=
                factor * (bessel.weights[order] * own.value + bessel.integrals[order] * own.gain);
            // At the horizon it shows how much the answer itself can take.
            let is_enough = if is_last {
                let defect_then = self.so_far.defect + defect.total();
                let answer = Estimate { value: estimate, defect: 2.0 * defect_then, ..self.so_far };
                let ceiling = self.ceilings[self.ceilings.len() - 1];
                let is_alone = self.estimates.len() + 1 == self.problem.times.len();
                (is_alone && attempts.accuracy.is_settled(answer.bounds(ceiling)))
                    || defect.truncation <= 0.25 * (defect_then - defect.truncation)
            } else {
                defect.truncation <= allowed
            };
            if is_enough {
                self.conclude(&terms, length, &bessel, defect, is_last)?;
                return Ok(Stride::Taken(end, terms));
            }
        }
        Ok(Stride::TooLong(terms))
    }

    /// The length up to `longest` that would gain the most steps for each product, with that pace,
    /// if the terms went on growing as these do. It is only a guess, since each stride proves its own defect.
    fn best_length(&self, known: &[Term], longest: f64) -> Option<(f64, f64)> {
        let last = known[known.len() - 1];
        let span = (known.len() / 4).max(1);
        let growth =
            (last.norm / known[known.len() - 1 - span].norm).max(1.0).powf(1.0 / span as f64);
        let later = |it: &Term| {
            Some(Term { norm: growth * it.norm, rounding: growth * it.rounding, ..*it })
        };
        let mut terms = known[..known.len() - 1].to_vec();
        terms
            .extend(std::iter::successors(Some(last), later).take(Bessel::count(longest) as usize));
        let mut best = None;
        let mut length = longest;
        while length >= SHORTEST_STRIDE.min(longest) && length >= 1.0 {
            let bessel = self.weights(length);
            let mut defect = Defect::default();
            let is_enough = |&order: &usize| {
                defect.extend(&terms, order, &bessel);
                defect.truncation <= self.tolerance * length / self.horizon
                    && defect.rounding <= 0.5 * self.most_rounding(length)
            };
            let pace =
                (0..bessel.weights.len() - 1).find(is_enough).map(|it| length / (it + 1) as f64);
            match (pace, best) {
                (Some(pace), Some((_, fastest))) if pace <= fastest => break,
                (Some(pace), _) => best = Some((length, pace)),
                (None, _) => {}
            }
            length = (SHRINKING * length).floor();
        }
        best
    }

    /// Estimates the times within a stride, and moves on to its end. The last term is no part of
    /// the series.
    fn conclude(
        &mut self,
        terms: &[Term],
        length: f64,
        bessel: &Bessel,
        defect: Defect,
        is_last: bool,
    ) -> Result<(), Stop> {
        let (series, extra) = terms.split_at(terms.len() - 1);
        self.so_far.defect += defect.total();
        while let Some(time) = self.problem.times.get(self.estimates.len())
            && let passed = self.propagator.ticks.rate * time - self.now
            && (passed <= length || is_last)
        {
            self.problem.budget.check()?;
            let own = (passed != length).then(|| Bessel::new(passed));
            self.estimates.push(self.estimate(series, own.as_ref().unwrap_or(bessel), true));
        }
        self.so_far = self.estimate(series, bessel, false);
        // The vector at the end has been summed with rounding, and has the last term in it.
        let size: f64 =
            terms.iter().zip(&bessel.weights).map(|(it, weight)| 2.0 * weight * it.norm).sum();
        self.so_far.defect += (terms.len() as f64 * UNIT + RELATIVE_ERROR) * size
            + 2.0 * bessel.weights[series.len()] * extra[0].norm;
        Ok(())
    }

    /// What has been gained by the time of these weights, and if asked for, the value then.
    fn estimate(&self, series: &[Term], bessel: &Bessel, with_value: bool) -> Estimate {
        let (mut sum, mut size, mut left_out) = (0.0, 0.0, 0.0);
        let (mut doubt, mut doubt_size) = (0.0, 0.0);
        for (order, term) in series.iter().enumerate() {
            let of =
                |list: &[f64]| list.get(order).map_or(0.0, |it| it * (1 + order.min(1)) as f64);
            let weight = if with_value { of(&bessel.weights) } else { 0.0 };
            let integral = of(&bessel.integrals);
            sum += weight * term.value + integral * term.gain;
            size += weight * term.value_size + integral * term.gain_size;
            doubt += integral * term.doubt;
            doubt_size += integral * term.doubt_size;
            left_out += 2.0 * ABSOLUTE_ERROR * (term.value_size + term.gain_size + term.doubt_size);
        }
        let error =
            self.propagator.totals_error() + RELATIVE_ERROR + (series.len() + 4) as f64 * UNIT;
        let value = self.so_far.value + sum;
        let rounding = self.so_far.rounding + error * size + left_out + UNIT * value.abs();
        let doubt = (self.so_far.doubt + (doubt + error * doubt_size).max(0.0)).next_up();
        Estimate { value, rounding, defect: self.so_far.defect, doubt }
    }
}
