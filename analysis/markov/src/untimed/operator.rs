//! The map whose fixed point the Krylov method seeks: a sweep, or a correction by incomplete
//! elimination.

use super::incomplete::Incomplete;
use super::sweeper::{Pass, Sweeper};
use crate::Stop;
use crate::matrix::{BLOCK, Block, Vector, block_of, each_row};
use crate::parallel::{self, chunks};

const GAUGED_STATES: usize = 256;
/// About the share that a sweep undoes of any constant that is added to the solution.
const GAUGE_STRENGTH: f64 = 0.1;

pub(super) struct Operator<'a> {
    pub sweeper: Sweeper<'a>,
    /// With room for the vector that they correct.
    factors: Option<(Incomplete, Vector)>,
    /// In a closed part the mean is one more unknown, and the solution is fixed only up to a
    /// constant. Taking the mean to be this rate times the sum of these entries settles both.
    gauge: (f64, Vec<u32>),
}

impl<'a> Operator<'a> {
    pub fn for_totals(sweeper: Sweeper<'a>) -> Self {
        Operator { sweeper, factors: None, gauge: (0.0, Vec::new()) }
    }

    pub fn for_mean(sweeper: Sweeper<'a>) -> Self {
        let all = &sweeper.matrix.position;
        let gauged: Vec<u32> =
            all.iter().copied().step_by((all.len() / GAUGED_STATES) | 1).collect();
        let time: f64 = gauged.iter().map(|&at| sweeper.holding[at as usize]).sum();
        Operator { sweeper, factors: None, gauge: (GAUGE_STRENGTH / time, gauged) }
    }

    pub fn for_mean_with(sweeper: Sweeper<'a>, mut factors: Incomplete) -> Self {
        factors.renumber(&sweeper.matrix.position);
        let (root, rate) = factors.root();
        Operator {
            factors: Some((factors, sweeper.matrix.zeros())),
            sweeper,
            gauge: (rate, vec![root]),
        }
    }

    /// The sweeper must have the root of the factors pinned.
    pub fn for_times_with(sweeper: Sweeper<'a>, factors: Incomplete) -> Self {
        Operator { gauge: (0.0, Vec::new()), ..Operator::for_mean_with(sweeper, factors) }
    }

    /// The mean that a vector stands for. An empty one is zero.
    pub fn mean(&self, x: &[f64]) -> f64 {
        self.gauge.0 * self.gauge.1.iter().filter_map(|&at| x.get(at as usize)).sum::<f64>()
    }

    /// Returns the sums of some runs of blocks.
    pub fn apply<P: Pass>(
        &mut self,
        pass: &P,
        mean: f64,
        result: &mut [f64],
    ) -> Result<Vec<P::Sums>, Stop> {
        let Some((factors, x)) = &mut self.factors else {
            return self.sweeper.sweep(pass, -mean, result);
        };
        self.sweeper.sweeps += 1;
        let sweeper = &self.sweeper;
        by_blocks(sweeper, x, |block, x, ()| *x = pass.x(block))?;
        by_blocks(sweeper, result, |block, residual, ()| {
            let ([sums, _], padding) =
                (sweeper.residual_terms(x, pass.source(), block), sweeper.matrix.padding(block));
            *residual =
                each_row(|row| if padding >> row & 1 == 0 { sums[row] - mean } else { 0.0 });
        })?;
        if sweeper.is_forward() {
            factors.solve_forward(result, sweeper.budget)?;
        } else {
            factors.solve(result, sweeper.budget)?;
        }
        by_blocks(sweeper, result, |block, result, sums| {
            let old = block_of(x, block);
            *result = pass.emit(block, old, &each_row(|row| old[row] + result[row]), sums);
        })
    }
}

fn by_blocks<S: Default + Send>(
    sweeper: &Sweeper,
    vector: &mut [f64],
    work: impl Fn(usize, &mut Block, &mut S) + Sync,
) -> Result<Vec<S>, Stop> {
    parallel::try_map(sweeper.matrix.size(), chunks(vector), sweeper.budget, |(range, chunk)| {
        let mut sums = S::default();
        for (block, entries) in (range.start / BLOCK..).zip(chunk.as_chunks_mut().0) {
            work(block, entries, &mut sums);
        }
        sums
    })
}
