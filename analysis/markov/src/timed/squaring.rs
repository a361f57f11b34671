//! Scaling and squaring in double-double arithmetic, for small chains with a huge rate × time.
//!
//! All numbers are non-negative, so every entry keeps a relative error. That error doubles with
//! each squaring, which 31 digits can afford. The source is the column of one more state, whose
//! value is constant.

use super::{Problem, entry};
use crate::Stop;
use crate::arithmetic::{Double, Interval, UNDERFLOW, greatest};
use crate::attempt::Attempts;
use crate::budget::Pacer;
use crate::kernel::vectorised;

pub(super) const METHOD: &str = "scaling and squaring";
/// Rate × time for the shortest step is 2⁻⁴, so that this many terms of its series leave out less
/// than 1e-300.
const HALVINGS: i32 = 4;
const TERMS: usize = 112;

/// The double-double multiplications needed.
pub(super) fn work(problem: &Problem, rate: f64) -> f64 {
    let (states, squarings) = (
        problem.part.len() as f64 + 1.0,
        (rate * problem.horizon()).log2().max(0.0) + f64::from(HALVINGS),
    );
    (states + problem.times.len() as f64)
        * (squarings * states * states + (TERMS * 2 * problem.part.size()) as f64)
}

pub(super) fn solve(problem: &Problem, rate: f64, attempts: &mut Attempts) -> Result<(), Stop> {
    let size = problem.part.len() + 1;
    problem.budget.reserve(64 * size * (size + problem.times.len()))?;
    // With powers of two, splitting a time into whole steps and a remainder is exact.
    let rate = 2f64.powi(rate.log2().ceil() as i32);
    let step = 2f64.powi(-HALVINGS) / rate;
    let steps = problem.horizon() / step + 2.0;
    // An error in the uniformised matrix counts once per jump, and the runs that matter have at
    // most `jumps` of those.
    let degree = (0..size - 1).map(|member| problem.part.moves(member).count()).max().unwrap_or(0);
    let jumps = 2.0 * rate * problem.horizon() + 1500.0;
    let error =
        (steps * (2 * size + 3 * TERMS) as f64 + jumps * (64 * (degree + 1)) as f64) * Double::UNIT;
    let constant = greatest(problem.source.iter().map(|source| source / rate)).max(UNDERFLOW);
    if !(error < 1e-3 && step.is_normal() && constant.is_finite()) {
        return Ok(());
    }
    let series = Series { problem, rate, constant };
    let start: Vec<Double> = (0..size - 1)
        .map(|member| entry(problem.initial, member))
        .chain([constant])
        .map(Double::from)
        .collect();
    let mut pacer = Pacer::new(problem.budget);
    let mut vectors = Vec::new();
    for time in problem.times {
        vectors.push(series.apply(time % step, start.clone(), 1, &mut pacer)?);
    }

    let identity = (0..size * size)
        .map(|cell| Double::from(f64::from(u8::from(cell % (size + 1) == 0))))
        .collect();
    let mut power = series.apply(step, identity, size, &mut pacer)?;
    let mut span = step;
    loop {
        for (time, vector) in problem.times.iter().zip(&mut vectors) {
            if (time / span).floor() % 2.0 == 1.0 {
                *vector = multiply(&power, vector, 1, &mut pacer)?;
            }
        }
        span *= 2.0;
        if span > problem.horizon() {
            break;
        }
        power = multiply(&power, &power, size, &mut pacer)?;
    }

    // What the series and underflow leave out of each step adds up, and the constant's column grows
    // with the steps.
    let left_out = UNDERFLOW
        * steps
        * size as f64
        * (1.0 + greatest(start.iter().map(|entry| entry.high)) + constant * steps);
    for (time, vector) in vectors.iter().enumerate() {
        for (index, &member) in problem.wanted.iter().enumerate() {
            let value = vector[member as usize].high;
            let bounds = Interval::new(value - left_out, value + left_out).widened(error);
            attempts.narrow(time * problem.wanted.len() + index, bounds, METHOD);
        }
    }
    Ok(())
}

struct Series<'a> {
    problem: &'a Problem<'a>,
    rate: f64,
    /// The value of the extra state, which makes its column at most one.
    constant: f64,
}

impl Series<'_> {
    /// The exponential for a short `time`, times a matrix of `width` columns, by uniformisation.
    fn apply(
        &self,
        time: f64,
        mut term: Vec<Double>,
        width: usize,
        pacer: &mut Pacer,
    ) -> Result<Vec<Double>, Stop> {
        let (part, mean) = (self.problem.part, Double::from(self.rate * time));
        let last = part.len();
        let row_of = |member: usize| {
            let exit = part
                .rates(member)
                .fold(Double::ZERO, |sum, (_, rate)| sum + Double::from(rate / self.rate));
            let gain = Double::from(entry(self.problem.source, member) / self.rate)
                / Double::from(self.constant);
            let moves = part.rates(member).filter(|&(target, _)| target < last);
            let moves = moves.map(|(target, rate)| (target, Double::from(rate / self.rate)));
            moves
                .chain([(member, Double::from(1.0) - exit), (last, gain)])
                .filter(|(_, p)| p.high > 0.0)
                .collect()
        };
        let rows: Vec<Vec<(usize, Double)>> =
            (0..last).map(row_of).chain([vec![(last, Double::from(1.0))]]).collect();
        let (mut sum, mut next) = (term.clone(), term.clone());
        let (mut weight, mut total_weight) = (Double::from(1.0), Double::from(1.0));
        for order in 1..=TERMS {
            weight = weight * mean / Double::from(order as f64);
            total_weight = total_weight + weight;
            next.fill(Double::ZERO);
            for (row, target) in rows.iter().zip(next.chunks_mut(width)) {
                add_rows(
                    target,
                    row.iter().map(|&(column, factor)| (factor, &term[column * width..][..width])),
                );
                pacer.tick(row.len() * width)?;
            }
            std::mem::swap(&mut term, &mut next);
            add_rows(&mut sum, [(weight, &term[..])].into_iter());
        }
        Ok(sum.into_iter().map(|entry| entry / total_weight).collect())
    }
}

/// A square matrix times one of `width` columns.
fn multiply(
    left: &[Double],
    right: &[Double],
    width: usize,
    pacer: &mut Pacer,
) -> Result<Vec<Double>, Stop> {
    let mut product = vec![Double::ZERO; right.len()];
    for (target, factors) in product.chunks_mut(width).zip(left.chunks(right.len() / width)) {
        add_rows(
            target,
            factors
                .iter()
                .copied()
                .zip(right.chunks(width))
                .filter(|(factor, _)| factor.high != 0.0),
        );
        pacer.tick(right.len())?;
    }
    Ok(product)
}

fn add_rows<'a>(target: &mut [Double], rows: impl Iterator<Item = (Double, &'a [Double])>) {
    vectorised(
        #[inline(always)]
        || {
            for (factor, row) in rows {
                for (cell, &entry) in target.iter_mut().zip(row) {
                    *cell = *cell + factor * entry;
                }
            }
        },
    );
}
