//! A Krylov method proposes a vector, and one rigorous pass over its residual turns it into bounds.

use super::distribution::shares;
use super::incomplete::Incomplete;
use super::krylov::{Bicgstab, best_combination};
use super::operator::Operator;
use super::strategy::{System, Unknown};
use super::sweeper::Sweeper;
use crate::arithmetic::{Double, Interval, UNIT, greatest};
use crate::attempt::Attempts;
use crate::graph::frequent_member;
use crate::guesses::History;
use crate::matrix::{Vector, block_of};
use crate::part::Part;
use crate::request::Accuracy;
use crate::{Stop, parallel};

pub(super) const METHOD: &str = "certified iteration";
const LEAST_SCALE: f64 = 1e-285;

pub(super) fn solve(
    system: &System,
    most_sweeps: usize,
    attempts: &mut Attempts,
) -> Result<(), Stop> {
    let sweeper = Sweeper::new(system)?;
    let source = &sweeper.matrix.arrange(system.source, 1.0, system.budget)?;
    match system.unknown {
        Unknown::Mean => Iteration::new(Operator::for_mean(sweeper), system, most_sweeps)
            .bound_mean(source, attempts),
        Unknown::Totals(wanted) => {
            Iteration::new(Operator::for_totals(sweeper), system, most_sweeps)
                .bound_totals(source, wanted, attempts)
        }
        Unknown::Distribution => {
            let root = frequent_member(system.part, system.budget)?;
            Iteration::new(Operator::for_totals(sweeper), system, most_sweeps).bound_distribution(
                system.part,
                root,
                attempts,
            )
        }
    }
}

/// For a closed part, with an incomplete elimination in the place of each sweep. That carries news
/// across a deep chain at once.
pub(super) fn solve_deep(
    system: &System,
    most_sweeps: usize,
    attempts: &mut Attempts,
) -> Result<(), Stop> {
    let System { part, budget, .. } = *system;
    let (factors, sweeper) =
        parallel::join(part.size(), || Incomplete::new(part, budget), || Sweeper::new(system));
    let (Some(factors), sweeper) = (factors?, sweeper?) else { return Ok(()) };
    if let Unknown::Distribution = system.unknown {
        let root = factors.root_member();
        return Iteration::new(Operator::for_times_with(sweeper, factors), system, most_sweeps)
            .bound_distribution(part, root, attempts);
    }
    let source = &sweeper.matrix.arrange(system.source, 1.0, budget)?;
    Iteration::new(Operator::for_mean_with(sweeper, factors), system, most_sweeps)
        .bound_mean(source, attempts)
}

/// About how far the residual falls before the bounds meet the default precision. It serves only
/// to tell the progress.
const USUAL_REDUCTION: f64 = 1e-9;
/// How far the residual of a distribution falls before each state is weighted by its size.
const ROUGH_REDUCTION: f64 = 1e-10;

struct Iteration<'a> {
    operator: Operator<'a>,
    history: History<'a>,
    most_sweeps: usize,
    /// Totals below this are treated as if they were this large.
    least_scale: f64,
}

impl<'a> Iteration<'a> {
    fn new(operator: Operator<'a>, system: &System<'a>, most_sweeps: usize) -> Self {
        Iteration { operator, history: system.history, most_sweeps, least_scale: LEAST_SCALE }
    }

    fn weights_for(&self, totals: &[f64]) -> Vector {
        Vector::from_fn(totals.len(), |at| (totals[at].max(0.0) + self.least_scale).recip())
    }

    fn is_spent(&self) -> bool {
        self.operator.sweeper.sweeps >= self.most_sweeps
    }

    /// The earlier solutions, the latest first.
    fn guesses(&self) -> Result<Vec<Vector>, Stop> {
        let Sweeper { matrix, budget, .. } = &self.operator.sweeper;
        let earlier = self.history.earlier.iter().rev();
        // Combining them takes a second vector for each.
        if budget.reserve(16 * earlier.len() * matrix.len()) == Err(Stop::Memory) {
            return Ok(Vec::new());
        }
        earlier.map(|solution| matrix.arrange(solution, 1.0, budget)).collect()
    }

    fn record(&self, solution: &[f64]) {
        let positions = self.operator.sweeper.matrix.position.iter();
        self.history.record(positions.map(|&at| solution[at as usize]));
    }

    /// Iterates until `is_enough` accepts the vector and the size of its residual, and says whether
    /// it has.
    fn improve(
        &mut self,
        x: &mut [f64],
        source: &[f64],
        weights: &[f64],
        mut is_enough: impl FnMut(&Sweeper, &[f64], f64) -> Result<bool, Stop>,
    ) -> Result<bool, Stop> {
        let operator = &mut self.operator;
        let mut solver = Bicgstab::new(operator, x, source, weights)?;
        let (mut mark, mut marked_at) = (f64::INFINITY, operator.sweeper.sweeps);
        let mut first_size = None;
        // It has stalled when a quarter of the allowance gains no digit.
        while operator.sweeper.sweeps < self.most_sweeps.min(marked_at + self.most_sweeps / 4 + 1) {
            let size = solver.step(operator, x)?;
            if is_enough(&operator.sweeper, x, size)? {
                return Ok(true);
            }
            if !size.is_normal() {
                return Ok(false);
            }
            if size < 0.1 * mark {
                (mark, marked_at) = (size, operator.sweeper.sweeps);
                let reduction = size / *first_size.get_or_insert(size);
                operator.sweeper.budget.set_convergence(reduction, USUAL_REDUCTION);
            }
        }
        self.most_sweeps = 0;
        Ok(false)
    }

    /// For any vector `h`, the mean lies between the least and the greatest entry of
    /// `rewards + Q h`.
    fn bound_mean(&mut self, rewards: &[f64], attempts: &mut Attempts) -> Result<(), Stop> {
        let mut guesses = self.guesses()?;
        let is_warm = !guesses.is_empty();
        let mut bias = Vector::zeros(rewards.len());
        if is_warm {
            // A constant added to a solution stands for another mean.
            let Sweeper { matrix, budget, .. } = &self.operator.sweeper;
            guesses.push(matrix.vector(|_| 1.0, budget)?);
            bias = best_combination(&mut self.operator, &guesses, rewards, &[])?;
        }
        // Rounding keeps the bounds about this far apart.
        let noise = 64.0 * UNIT * attempts.bounds[0].upper.min(greatest(rewards.iter().copied()));
        let mut best_width = f64::INFINITY;
        let mut checks = 0;
        while !self.is_spent() {
            let (mut check_below, mut width) = (f64::NAN, f64::INFINITY);
            let is_enough = |sweeper: &Sweeper, bias: &[f64], size: f64| {
                if check_below.is_nan() {
                    check_below = if is_warm { size } else { 1e-3 * size };
                }
                if size > check_below {
                    return Ok(false);
                }
                let range = sweeper.range(|block| sweeper.residuals(bias, rewards, block))?;
                attempts.narrow(0, range, METHOD);
                checks += 1;
                // The width shrinks in step with the residual, until rounding has parted the two.
                let tolerance = attempts.accuracy.tolerance(attempts.bounds[0].upper);

                check_below = size * (2.0 * tolerance / range.width()).clamp(1e-3, 0.5);
                let is_stuck = range.width() > 0.9 * width && range.width() > 100.0 * tolerance;
                width = if tolerance < noise { f64::INFINITY } else { range.width() };
                Ok(attempts.is_over() || is_stuck || tolerance < noise)
            };
            self.improve(&mut bias, rewards, &[], is_enough)?;
            if attempts.is_over() || width >= 0.1 * best_width {
                break;
            }
            best_width = width;
        }
        // What the earlier solutions gave at once adds nothing to them, and would push one out.
        if checks > 1 || !is_warm {
            self.record(&bias);
        }
        Ok(())
    }

    fn bound_totals(
        &mut self,
        source: &[f64],
        wanted: &[u32],
        attempts: &mut Attempts,
    ) -> Result<(), Stop> {
        let mut totals = Vector::zeros(source.len());
        let guesses = self.guesses()?;
        if let Some(weights) = guesses.first().map(|latest| self.weights_for(latest)) {
            totals = best_combination(&mut self.operator, &guesses, source, &weights)?;
            totals.iter_mut().for_each(|total| *total = total.max(0.0));
        }
        self.bound_totals_from(totals, source, wanted, attempts)
    }

    /// If `−Q y ≥ |source + Q x|` in every entry, the totals lie within `y` of `x`.
    fn bound_totals_from(
        &mut self,
        mut totals: Vector,
        source: &[f64],
        wanted: &[u32],
        attempts: &mut Attempts,
    ) -> Result<(), Stop> {
        let mut spread = Vector::zeros(source.len());
        // Sweeps from zero give every entry its order of magnitude, however tiny.
        let mut zeros = usize::MAX;
        while zeros > 0 && self.operator.sweeper.sweeps < self.most_sweeps / 4 {
            totals = self.operator.sweeper.swept(&totals, source)?;
            let left = totals.iter().filter(|&&total| total == 0.0).count();
            zeros = if left == zeros { 0 } else { left };
        }
        self.refine_totals(&mut totals, source, 1e-4)?;
        let (mut goal, mut errors) = (1e-3 * attempts.accuracy.precision, [f64::INFINITY; 2]);
        while !self.is_spent() {
            self.refine_totals(&mut totals, source, goal)?;
            if !self.find_spread(&mut spread, &totals)? {
                break;
            }
            let sweeper = &self.operator.sweeper;
            let factor = sweeper.range(|block| {
                let (residual, gain) = (
                    sweeper.residuals(&totals, source, block),
                    sweeper.residuals(&spread, &[], block),
                );
                move |row| {
                    Interval::point(greatest([
                        residual(row).upper.max(-residual(row).lower) / -gain(row).upper
                    ]))
                }
            })?;
            let mut error = 0.0;
            for (index, state) in wanted
                .iter()
                .map(|&member| sweeper.matrix.position[member as usize] as usize)
                .enumerate()
            {
                let radius = factor.upper * spread[state] * (1.0 + 8.0 * UNIT);
                attempts.narrow(
                    index,
                    Interval::new(totals[state] - radius, totals[state] + radius).widened(0.0),
                    METHOD,
                );
                error = greatest([error, radius / (totals[state] + self.least_scale)]);
            }
            // The worst entry can lag behind the mean square for a round.
            if attempts.is_over() || error >= 0.5 * errors[0] {
                break;
            }
            errors = [errors[1], error];
            goal = (goal * (0.1 * attempts.accuracy.precision / error).min(0.1)).max(UNIT);
        }
        self.record(&totals);
        Ok(())
    }

    /// Between two visits to a `root`, a run spends time in each other state in proportion to its
    /// long-run probability. Those times solve the equations of totals, transposed, and have the
    /// same proof. The more often it returns, the less a residual adds up in between.
    fn bound_distribution(
        &mut self,
        part: &Part,
        root: usize,
        attempts: &mut Attempts,
    ) -> Result<(), Stop> {
        let sweeper = &mut self.operator.sweeper;
        sweeper.pin(root);
        let mut source = vec![Double::ZERO; part.len()];
        part.rates(root).for_each(|(target, rate)| source[target] = source[target] + rate.into());
        let source = sweeper.matrix.vector(|member| source[member].high, sweeper.budget)?;
        let mut start = sweeper.matrix.zeros();
        // The root's own time is the unit, so the total is at least 1. A share is a quotient of
        // two such bounds.
        let Accuracy { precision, floor, .. } = attempts.accuracy;
        let accuracy = Accuracy { floor, ..Accuracy::new(precision / 2.1, None) };
        self.least_scale = floor.max(LEAST_SCALE);
        // Without weights at first, since nothing is known of the sizes yet.
        let mut first = None;
        self.improve(&mut start, &source, &[], |_, _, size| {
            Ok(size <= ROUGH_REDUCTION * *first.get_or_insert(size))
        })?;
        start.iter_mut().for_each(|time| *time = time.max(0.0));

        let others: Vec<u32> = (0..part.len() as u32).filter(|&it| it as usize != root).collect();
        let mut times = Attempts::new(vec![Interval::NON_NEGATIVE; others.len()], accuracy);
        let ending = self.bound_totals_from(start, &source, &others, &mut times);
        times.bounds.insert(root, Interval::point(1.0));
        for (member, share) in shares(&times.bounds).enumerate() {
            attempts.narrow(member, share, METHOD);
        }
        ending
    }

    /// Brings the residual down to `goal`, relative to each total.
    fn refine_totals(
        &mut self,
        totals: &mut Vector,
        source: &[f64],
        goal: f64,
    ) -> Result<(), Stop> {
        let weights = self.weights_for(totals);
        self.improve(totals, source, &weights, |_, _, size| Ok(size <= goal))?;
        totals.iter_mut().for_each(|total| *total = total.max(0.0));
        *totals = self.operator.sweeper.swept(totals, source)?;
        Ok(())
    }

    /// Looks for a `y` such that `−Q y` is positive and shaped like the residuals: the totals times
    /// the exit rates.
    fn find_spread(&mut self, spread: &mut [f64], totals: &[f64]) -> Result<bool, Stop> {
        let weights = self.weights_for(totals);
        let flow = |(total, &time): (&f64, &f64)| {
            if time > 0.0 { (total + self.least_scale) / time } else { 0.0 }
        };
        let shape: Vec<f64> =
            totals.iter().zip(self.operator.sweeper.holding.iter()).map(flow).collect();
        let fits = |sweeper: &Sweeper, spread: &[f64]| {
            let fitting = sweeper.range(|block| {
                let (gain, shape) =
                    (sweeper.residuals(spread, &[], block), block_of(&shape, block));
                move |row| {
                    Interval::point(f64::from(u8::from(-gain(row).upper > 0.25 * shape[row])))
                }
            })?;
            Ok(fitting.lower == 1.0)
        };
        let mut check_below = 0.05;
        let is_enough = |sweeper: &Sweeper, spread: &[f64], size: f64| {
            if size > check_below {
                return Ok(false);
            }
            check_below = size / 4.0;
            fits(sweeper, spread)
        };
        Ok(fits(&self.operator.sweeper, spread)?
            || self.improve(spread, &shape, &weights, is_enough)?)
    }
}
