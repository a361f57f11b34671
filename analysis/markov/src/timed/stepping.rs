//! Implicit time steps with a proven error, for large stiff chains that can be eliminated.
//!
//! With `R = (I − hQ)⁻¹`, let `y₀ = x(T)`, `dₖ = R yₖ` and `yₖ₊₁ = yₖ − dₖ`. The sum of `Lₖ(τ) dₖ`
//! over `k < m`, where `Lₖ` are the Laguerre polynomials, starts `yₘ` away from `x(T)` and misses
//! the differential equation by `L′ₘ(τ) yₘ`. Neither involves `Q`, so the steps can grow with the
//! time passed, however fast the rates are.
//!
//! Errors are measured against `x + floor`. No error that is within a multiple of that at one time
//! ever outgrows it.

use super::allowance::Allowance;
use super::{Problem, entry};
use crate::Stop;
use crate::arithmetic::{Double, Interval, NEGLIGIBLE, UNDERFLOW, UNIT, greatest};
use crate::attempt::Attempts;
use crate::elimination::{Factors, Plan};
use crate::kernel::vectorised;

pub(super) const METHOD: &str = "implicit time stepping";
/// The length of a step, in units of `h`.
const STRIDE: f64 = 10.0;
const MOST_TERMS: usize = 56;
const MOST_STEPS: usize = 20_000;
/// The work of a multiplication in a factorisation, and what a solve costs for each state beside
/// the factors.
pub(super) const FACTOR_WORK: f64 = 0.5;
const STATE_WORK: usize = 30;

/// About how many times the step length doubles.
pub(super) fn doublings(problem: &Problem, rate: f64) -> f64 {
    (rate.log2() + problem.horizon().log2()).clamp(0.0, 60.0) + 3.0
}

pub(super) fn work(problem: &Problem, rate: f64, plan: &Plan) -> f64 {
    let solves = 30.0 * doublings(problem, rate) + 8.0 * problem.times.len() as f64;
    doublings(problem, rate) * FACTOR_WORK * plan.work() + solves * solve_work(problem, plan)
}

fn solve_work(problem: &Problem, plan: &Plan) -> f64 {
    (plan.factor_entries() + STATE_WORK * problem.part.len()) as f64
}

pub(super) fn solve(
    problem: &Problem,
    rate: f64,
    plan: &Plan,
    allowance: &Allowance,
    attempts: &mut Attempts,
) -> Result<(), Stop> {
    problem.budget.reserve(100 * problem.part.len())?;
    let mut run = Run { problem, rate, plan, ceiling: 0.0, floor: 0.0, allowance };
    let ceilings = problem.ceilings(0.0);
    (run.ceiling, run.floor) = (ceilings[ceilings.len() - 1], 1e-2 * ceilings[0]);
    // A pass is accurate for values above the floor, and shows how low the next one's must be.
    while run.floor.is_normal() {
        let Some(least) = run.pass(attempts)? else { break };
        if attempts.is_over() || least >= run.floor || run.floor <= NEGLIGIBLE {
            break;
        }
        run.floor = (0.5 * least).max(NEGLIGIBLE);
    }
    Ok(())
}

struct Run<'a> {
    problem: &'a Problem<'a>,
    rate: f64,
    plan: &'a Plan,
    ceiling: f64,
    floor: f64,
    allowance: &'a Allowance,
}

/// The resolvent for one `h`, which is a power of two.
struct Resolvent<'a> {
    h: f64,
    factors: Factors<'a, f64>,
}

struct Step {
    x: Vec<f64>,
    error: f64,
    terms: usize,
}

impl<'a> Run<'a> {
    /// Returns an estimate of the least answer that is still open, or nothing if it gave up.
    fn pass(&mut self, attempts: &mut Attempts) -> Result<Option<f64>, Stop> {
        let problem = self.problem;
        let mut x: Vec<f64> =
            (0..problem.part.len()).map(|member| entry(problem.initial, member)).collect();
        let mut h = 2f64.powi((0.125 / self.rate).log2().floor() as i32);
        let mut resolvent: Option<Resolvent> = None;
        let allowed = 0.2 * attempts.accuracy.precision.min(1e-3);
        let (mut now, mut error, mut least) = (0.0, 0.0, f64::INFINITY);
        // After a failed step, `h` waits this many steps before it grows again.
        let (mut steps, mut patience, mut wait) = (0, 1, 0);
        for (index, &time) in problem.times.iter().enumerate() {
            while now < time {
                if steps >= MOST_STEPS
                    || !self.allowance.covers(0.0)
                    || !h.is_normal()
                    || error > 2e-3
                {
                    if problem.initial.is_empty() {
                        // The values only grow, so those of now bound the later ones from below.
                        let from_below =
                            |value| Interval::new(self.bounds(value, error).lower, f64::INFINITY);
                        (index..problem.times.len())
                            .for_each(|later| self.report(later, &x, from_below, attempts));
                    }
                    return Ok(None);
                }
                let current = match resolvent.take().filter(|resolvent| resolvent.h == h) {
                    Some(current) => current,
                    None => self.resolvent(h)?,
                };
                // A step that more than doubles the time could have its length rounded.
                let end =
                    (now + STRIDE * h).min(time).min(if now > 0.0 { 2.0 * now } else { time });
                let allowance = ((allowed - error)
                    / (100 + steps + problem.times.len() - index) as f64)
                    .max(1e-13);
                steps += 1;
                match self.step(&current, &x, (end - now) / h, allowance)? {
                    None => (h, patience, wait) = (h / 2.0, (2 * patience).min(64), patience),
                    Some(step) => {
                        (x, now, error) = (step.x, end, error + 1.01 * step.error);
                        if wait > 0 {
                            wait -= 1;
                        } else if step.terms <= 24 && h < now {
                            h *= if step.terms <= 8 && 2.0 * h < now { 4.0 } else { 2.0 };
                            patience = (patience * 3 / 4).max(1);
                        }
                    }
                }
                resolvent = Some(current);
                // The steps grow with the time passed, so the work goes by its logarithm.
                let [done, all] = [now, problem.horizon()].map(|time| (self.rate * time).ln_1p());
                problem.budget.set_share(done / all);
            }
            self.report(index, &x, |value| self.bounds(value, error), attempts);
            let answers = &attempts.bounds[index * problem.wanted.len()..];
            for (&member, &bounds) in problem
                .wanted
                .iter()
                .zip(answers)
                .filter(|(_, b)| !attempts.accuracy.is_settled(**b))
            {
                let guess = if x[member as usize] > 0.0 {
                    x[member as usize]
                } else {
                    1e-20 * bounds.upper
                };
                least = least.min(guess.max(bounds.lower).min(bounds.upper));
            }
        }
        Ok(Some(least))
    }

    fn bounds(&self, value: f64, error: f64) -> Interval {
        Interval::new(value - error * self.floor, value + error * self.floor).widened(error)
    }

    fn report(
        &self,
        time: usize,
        x: &[f64],
        bounds: impl Fn(f64) -> Interval,
        attempts: &mut Attempts,
    ) {
        for (index, &member) in (time * self.problem.wanted.len()..).zip(self.problem.wanted) {
            attempts.narrow(index, bounds(x[member as usize]), METHOD);
        }
    }

    fn resolvent(&mut self, h: f64) -> Result<Resolvent<'a>, Stop> {
        let work = FACTOR_WORK * self.plan.work() + 3.0 * solve_work(self.problem, self.plan);
        self.allowance.spend(work);
        Ok(Resolvent { h, factors: Factors::new(self.plan, 1.0 / h, false, self.problem.budget)? })
    }

    /// Advances by `tau · h`, unless that cannot be done within the allowed error.
    fn step(
        &mut self,
        resolvent: &Resolvent,
        start: &[f64],
        tau: f64,
        allowance: f64,
    ) -> Result<Option<Step>, Stop> {
        let (count, floor, h) = (start.len(), self.floor, resolvent.h);
        // `R scale` is at most `d₀ + floor`, which carries bounds on right-hand sides over to
        // solutions.
        let scale = |member: usize| start[member] + h * entry(self.problem.source, member) + floor;
        let weights: Vec<f64> = (0..count).map(|member| scale(member).recip()).collect();
        let (mut y, mut x, mut first) = (start.to_vec(), vec![0.0; count], Vec::new());
        // `base` is a lower bound on the solution throughout the step.
        let (mut base, mut rounding, mut solve_error) = (start.to_vec(), vec![0.0; count], 0.0);
        let mut laguerre = [Double::ZERO, Double::from(1.0)];
        // At least the variation of `Lₖ` over the step: by Cauchy–Schwarz, or by the magnitudes of
        // its coefficients.
        let variation = |k: usize| {
            1.001 * (k as f64 * tau.exp_m1()).sqrt().min((1.0 + tau).powi(k as i32) - 1.0 + 1e-9)
        };
        // Beyond a rate × h of 1e16 no residual can improve on the error that the elimination
        // guarantees.
        let unavoidable =
            100.0 * self.plan.roundings() * UNIT * (10.0 * self.rate * h * UNIT).min(1.0);
        let mut hardest = 0;
        for k in 0..MOST_TERMS {
            let (weight, truncation) = (laguerre[1].high, 1.0 + variation(k + 1));
            let influence = truncation + weight.abs() + 1e-9;
            let source = if k == 0 { self.problem.source } else { &[] };
            let (d, error) =
                self.apply(resolvent, &y, source, &weights, 0.1 * allowance / influence)?;
            solve_error += influence * error;
            let decline = if self.problem.initial.is_empty() { 0.0 } else { variation(k) };
            for ((((y, x), base), rounding), d) in
                y.iter_mut().zip(&mut x).zip(&mut base).zip(&mut rounding).zip(&d)
            {
                *y -= d;
                *x += weight * d;
                *base -= decline * d.abs();
                *rounding += UNIT * (influence * (3.0 * d.abs() + y.abs()) + x.abs());
            }
            if k == 0 {
                first = d;
            }
            let defect =
                |i: usize| truncation * y[i].abs() + rounding[i] + solve_error * (first[i] + floor);
            let (size, allowed) = (
                |i: usize| base[i].max(0.0) + floor,
                allowance + 4.0 * solve_error.min(unavoidable),
            );
            // The search for a state that is not there yet starts from the last one found.
            match (hardest..count)
                .chain(0..hardest)
                .find(|&i| greatest([defect(i)]) > allowed * size(i))
            {
                Some(state) => hardest = state,
                None => {
                    let error = greatest((0..count).map(|i| defect(i) / size(i)));
                    x.iter_mut().for_each(|value| *value = value.max(0.0));
                    return Ok(Some(Step { x, error, terms: k + 1 }));
                }
            }
            let [before, last] = laguerre;
            let next = (Double::exact_sum((2 * k + 1) as f64, -tau) * last
                - Double::from(k as f64) * before)
                / Double::from((k + 1) as f64);
            laguerre = [last, next];
        }
        Ok(None)
    }

    /// `R (y + h · source)`, and its error as a multiple of `R (1 / weights)`. Refines it if that
    /// is above `tolerance`.
    fn apply(
        &mut self,
        resolvent: &Resolvent,
        y: &[f64],
        source: &[f64],
        weights: &[f64],
        tolerance: f64,
    ) -> Result<(Vec<f64>, f64), Stop> {
        let (part, budget, h) = (self.problem.part, self.problem.budget, resolvent.h);
        let solve_error = 1.02 * (self.plan.roundings() + 4.0) * UNIT;
        // An entry of the factors that underflows changes a rate by next to nothing, for a time of
        // about `h`.
        let underflow =
            UNDERFLOW * (1.0 + self.rate.max(1.0) * h) * (1.0 + self.ceiling) * self.plan.work()
                / self.floor;
        let shift = h.recip();
        let right_side = |member: usize| y[member] * shift + entry(source, member);
        let (mut d, _) = resolvent.factors.solve(right_side, budget)?;
        self.allowance.spend(solve_work(self.problem, self.plan));
        let error = solve_error
            * greatest((0..y.len()).map(|member| h * right_side(member).abs() * weights[member]));
        if error <= tolerance {
            return Ok((d, error + underflow));
        }

        let mut residual = vec![0.0; y.len()];
        let refined_error = vectorised(
            #[inline(always)]
            || {
                let mut worst = 0.0;
                for (member, residual) in residual.iter_mut().enumerate() {
                    let mut sum = Double::exact_sum(y[member] * shift, -d[member] * shift)
                        + Double::from(entry(source, member));
                    let (mut size, mut terms) =
                        ((y[member].abs() + d[member].abs()) * shift + entry(source, member), 4.0);
                    for (target, rate) in part.rates(member) {
                        let term =
                            Double::from(rate) * Double::exact_sum(entry(&d, target), -d[member]);
                        (sum, size, terms) = (sum + term, size + term.high.abs(), terms + 1.0);
                    }
                    *residual = sum.high;
                    worst = greatest([
                        worst,
                        h * (solve_error * sum.high.abs() + terms * Double::UNIT * size)
                            * weights[member],
                    ]);
                }
                worst
            },
        );
        if refined_error < error {
            let (correction, _) = resolvent.factors.solve(|member| residual[member], budget)?;
            d.iter_mut().zip(correction).for_each(|(entry, correction)| *entry += correction);
            self.allowance.spend(solve_work(self.problem, self.plan));
        }
        Ok((d, refined_error.min(error) + underflow))
    }
}
