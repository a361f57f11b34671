//! BiCGSTAB (van der Vorst) on Gauss–Seidel sweeps. It only proposes vectors: nothing here has to be right for the
//! bounds to hold.

use std::ops::Range;

use super::sweeper::Sweeper;
use crate::Stop;
use crate::parallel::{self, chunks};

/// What the size of a residual means.
#[derive(Clone, Copy)]
pub(super) enum Measure<'a> {
    /// Entries are multiplied by these weights, so that tiny ones count too.
    Weighted(&'a [f64]),
    /// Multiples of this vector do not count, and are removed.
    Modulo(&'a [f64]),
}

/// Improves a solution of `−Q x = source`, one step at a time.
pub(super) struct Bicgstab<'a> {
    weights: &'a [f64],
    free: &'a [f64],
    free_total: f64,
    residual: Vec<f64>,
    direction: Vec<f64>,
    image: Vec<f64>,
    scratch: Vec<f64>,
    /// Pseudo-random, and repeated in every chunk. It breaks down less often than the first residual does.
    shadow: Vec<f64>,
    rho: f64,
}

impl<'a> Bicgstab<'a> {
    pub fn new(sweeper: &mut Sweeper, x: &[f64], source: &[f64], measure: Measure<'a>) -> Result<Self, Stop> {
        let (weights, free): (&[f64], &[f64]) = match measure {
            Measure::Weighted(weights) => (weights, &[]),
            Measure::Modulo(free) => (&[], free),
        };
        let noise =
            |index: u64| (index.wrapping_mul(0x9E37_79B9_7F4A_7C15) ^ index << 23).wrapping_mul(0xD6E8_FEB8_6659_FD93);
        let shadow = (1..=x.len().min(parallel::CHUNK) as u64)
            .map(|index| noise(index) as i64 as f64 / i64::MAX as f64)
            .collect();
        let [mut residual, direction, image, scratch] = [(); 4].map(|()| vec![0.0; x.len()]);
        sweeper.sweep(x, source, |old, new| new - old, &mut residual)?;
        let free_total = total(free);
        let mut solver =
            Bicgstab { weights, free, free_total, residual: Vec::new(), direction, image, scratch, shadow, rho: 0.0 };
        [solver.rho] = solver.project(&mut residual, |range, residual| [solver.against_shadow(range, residual)]);
        solver.direction.copy_from_slice(&residual);
        solver.residual = residual;
        Ok(solver)
    }

    /// Takes two sweeps. Returns the root mean square of the new residual, or NaN after a breakdown.
    pub fn step(&mut self, sweeper: &mut Sweeper, x: &mut [f64]) -> Result<f64, Stop> {
        let count = x.len();
        let [mut residual, mut direction, mut image, mut scratch] =
            [&mut self.residual, &mut self.direction, &mut self.image, &mut self.scratch].map(std::mem::take);
        sweeper.sweep(&direction, &[], |old, new| old - new, &mut image)?;
        let alpha = self.rho / self.project(&mut image, |range, image| [self.against_shadow(range, image)])[0];
        if !alpha.is_finite() {
            return Ok(f64::NAN);
        }
        parallel::map(count, chunks(&mut residual), |(range, residual)| add_multiple(residual, -alpha, &image[range]));
        sweeper.sweep(&residual, &[], |old, new| old - new, &mut scratch)?;
        let [along, norm] = self.project(&mut scratch, |range, scratch| {
            [self.inner(range.clone(), scratch, &residual[range.clone()]), self.inner(range, scratch, scratch)]
        });
        let omega = if norm > 0.0 { along / norm } else { 0.0 };
        let [rho, norm] =
            sums(parallel::map(count, chunks(x).zip(chunks(&mut residual)), |((range, x), (_, residual))| {
                add_multiple(x, alpha, &direction[range.clone()]);
                add_multiple(x, omega, residual);
                add_multiple(residual, -omega, &scratch[range.clone()]);
                [self.against_shadow(range.clone(), residual), self.inner(range, residual, residual)]
            }));
        let beta = rho / self.rho * alpha / omega;
        parallel::map(count, chunks(&mut direction), |(range, direction)| {
            for ((p, r), v) in direction.iter_mut().zip(&residual[range.clone()]).zip(&image[range]) {
                *p = r + beta * (*p - omega * v);
            }
        });
        (self.residual, self.direction, self.image, self.scratch, self.rho) =
            (residual, direction, image, scratch, rho);
        Ok((norm / count as f64).sqrt())
    }

    /// Removes the free direction from a vector, and adds up what `measure` finds in its chunks.
    fn project<const K: usize>(
        &self,
        vector: &mut [f64],
        measure: impl Fn(Range<usize>, &[f64]) -> [f64; K] + Sync,
    ) -> [f64; K] {
        let share = if self.free.is_empty() { 0.0 } else { total(vector) / self.free_total };
        sums(parallel::map(vector.len(), chunks(vector), |(range, chunk)| {
            add_multiple(chunk, -share, self.free.get(range.clone()).unwrap_or_default());
            measure(range, chunk)
        }))
    }

    fn against_shadow(&self, range: Range<usize>, chunk: &[f64]) -> f64 {
        let shadow = &self.shadow[..chunk.len()];
        match self.weights.get(range) {
            None => sum_of([chunk, shadow], |[entry, shadow]| entry * shadow),
            Some(weights) => sum_of([chunk, shadow, weights], |[entry, shadow, weight]| entry * weight * shadow),
        }
    }

    fn inner(&self, range: Range<usize>, left: &[f64], right: &[f64]) -> f64 {
        match self.weights.get(range) {
            None => sum_of([left, right], |[a, b]| a * b),
            Some(weights) => sum_of([left, right, weights], |[a, b, weight]| (a * weight) * (b * weight)),
        }
    }
}

fn add_multiple(target: &mut [f64], factor: f64, vector: &[f64]) {
    target.iter_mut().zip(vector).for_each(|(entry, other)| *entry += factor * other);
}

fn total(vector: &[f64]) -> f64 {
    parallel::map(vector.len(), vector.chunks(parallel::CHUNK), |chunk| sum_of([chunk], |[entry]| entry))
        .into_iter()
        .sum()
}

fn sums<const K: usize>(parts: Vec<[f64; K]>) -> [f64; K] {
    std::array::from_fn(|index| parts.iter().map(|part| part[index]).sum())
}

/// Sums a term over vectors of one length, in lanes so that the additions need not wait for each other.
#[inline(always)]
fn sum_of<const K: usize>(vectors: [&[f64]; K], term: impl Fn([f64; K]) -> f64) -> f64 {
    let (count, mut sums) = (vectors[0].len(), [0.0; 8]);
    let groups: [&[[f64; 8]]; K] = std::array::from_fn(|k| &vectors[k].as_chunks().0[..count / 8]);
    (0..count / 8).for_each(|group| {
        (0..8).for_each(|lane| sums[lane] += term(std::array::from_fn(|k| groups[k][group][lane])));
    });
    (count / 8 * 8..count).map(|index| term(std::array::from_fn(|k| vectors[k][index]))).chain(sums).sum()
}
