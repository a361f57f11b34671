//! BiCGSTAB (van der Vorst) on sweeps. It only proposes vectors: nothing here has to be right for
//! the bounds to hold.

use std::ops::Range;

use super::operator::Operator;
use super::sweeper::Pass;
use crate::Stop;
use crate::kernel::vectorised;
use crate::matrix::{BLOCK, Block, LANES, Lanes, Vector, block_of, each_row, fetch_beyond};
use crate::parallel::{self, chunks};

/// The shadow vector repeats after so many blocks, to stay in the cache.
const SHADOW_BLOCKS: usize = 61;
/// About how many blocks the combination of earlier solutions is fitted to.
const FITTED_BLOCKS: usize = 512;
/// A vector is rounding noise if the others leave less than this share of its squared length.
const DEPENDENT: f64 = 1e-26;

/// What the size of a residual means, and what it is kept orthogonal to.
struct Measure<'a> {
    /// Entries are multiplied by these, if there are any, so that tiny ones count too.
    weights: &'a [f64],
    /// Pseudo-random. It breaks down less often than the first residual does.
    shadow: Vec<Block>,
}

impl Measure<'_> {
    #[inline(always)]
    fn weighted(&self, block: usize, entries: &Block) -> Block {
        if self.weights.is_empty() {
            return *entries;
        }
        let weights = block_of(self.weights, block);
        each_row(|row| entries[row] * weights[row])
    }
}

/// What a sweep takes away from `x` plus a multiple of another vector.
struct Change<'a> {
    x: &'a [f64],
    added: (f64, &'a [f64]),
    source: &'a [f64],
    measure: &'a Measure<'a>,
}

impl Change<'_> {
    /// Returns the sums of the pass.
    fn apply(&self, operator: &mut Operator, result: &mut [f64]) -> Result<[f64; 4], Stop> {
        let mean = operator.mean(self.x) + self.added.0 * operator.mean(self.added.1);
        let sums = operator.apply(self, mean, result)?;
        Ok(std::array::from_fn(|index| sums.iter().flat_map(|sums| sums[index]).sum()))
    }
}

impl Pass for Change<'_> {
    /// The change times the shadow, the start and itself, and the start times the shadow.
    type Sums = [Lanes; 4];

    #[inline(always)]
    fn x(&self, block: usize) -> Block {
        let (x, added) = (block_of(self.x, block), block_of(self.added.1, block));
        each_row(|row| x[row] + self.added.0 * added[row])
    }

    fn source(&self) -> &[f64] {
        self.source
    }

    #[inline(always)]
    fn emit(&self, block: usize, old: &Block, new: &Block, sums: &mut Self::Sums) -> Block {
        let (change, shadow) =
            (each_row(|row| old[row] - new[row]), &self.measure.shadow[block % SHADOW_BLOCKS]);
        let weighted = self.measure.weighted(block, &change);
        add_products(&mut sums[0], &weighted, shadow);
        if !self.added.1.is_empty() {
            let old = self.measure.weighted(block, old);
            add_products(&mut sums[1], &weighted, &old);
            add_products(&mut sums[2], &weighted, &weighted);
            add_products(&mut sums[3], &old, shadow);
        }
        change
    }
}

/// Improves a solution of `−Q x = source`, one step at a time.
pub(super) struct Bicgstab<'a> {
    measure: Measure<'a>,
    /// What a sweep takes away from the solution so far.
    residual: Vector,
    direction: Vector,
    image: Vector,
    scratch: Vector,
    rho: f64,
}

impl<'a> Bicgstab<'a> {
    pub fn new(
        operator: &mut Operator,
        x: &[f64],
        source: &[f64],
        weights: &'a [f64],
    ) -> Result<Self, Stop> {
        let noise = |index: u64| {
            (index.wrapping_mul(0x9E37_79B9_7F4A_7C15) ^ index << 23)
                .wrapping_mul(0xD6E8_FEB8_6659_FD93)
        };
        let shadow = |block| {
            each_row(|row| noise((block * BLOCK + row + 1) as u64) as i64 as f64 / i64::MAX as f64)
        };
        let measure = Measure {
            weights,
            shadow: (0..SHADOW_BLOCKS.min(x.len() / BLOCK)).map(shadow).collect(),
        };
        let [mut residual, mut direction, image, scratch] =
            [(); 4].map(|()| Vector::zeros(x.len()));
        let [rho, ..] = Change { x, added: (0.0, &[]), source, measure: &measure }
            .apply(operator, &mut residual)?;
        let copy =
            |(range, chunk): (Range<usize>, &mut [f64])| chunk.copy_from_slice(&residual[range]);
        parallel::try_map(x.len(), chunks(&mut direction), operator.sweeper.budget, copy)?;
        Ok(Bicgstab { measure, direction, residual, image, scratch, rho })
    }

    /// Takes two sweeps. Returns the root mean square of the new residual, or NaN after a
    /// breakdown.
    pub fn step(&mut self, operator: &mut Operator, x: &mut [f64]) -> Result<f64, Stop> {
        let Bicgstab { measure, residual, direction, image, scratch, rho } = self;
        let change = Change { x: direction, added: (0.0, &[]), source: &[], measure };
        let alpha = *rho / change.apply(operator, image)?[0];
        if !alpha.is_finite() {
            return Ok(f64::NAN);
        }
        let change = Change { x: residual, added: (-alpha, image), source: &[], measure };
        let [shadowed, along, norm, halfway] = change.apply(operator, scratch)?;
        let omega = if norm > 0.0 { along / norm } else { 0.0 };
        let next_rho = halfway - omega * shadowed;
        let beta = next_rho / std::mem::replace(rho, next_rho) * alpha / omega;

        let (count, tasks) = (x.len(), chunks(x).zip(chunks(residual)).zip(chunks(direction)));
        let norms = parallel::try_map(
            count,
            tasks,
            operator.sweeper.budget,
            |(((range, x), (_, residual)), (_, direction))| {
                let [x, residual, direction] =
                    [x, residual, direction].map(|chunk| chunk.as_chunks_mut::<BLOCK>().0);
                vectorised(
                    #[inline(always)]
                    || {
                        let mut norm = [0.0; LANES];
                        for (((block, x), r), p) in
                            (range.start / BLOCK..).zip(x).zip(residual).zip(direction)
                        {
                            let (v, t) = (block_of(image, block), block_of(scratch, block));
                            [&*x, r, p].into_iter().for_each(fetch_beyond);
                            let s = each_row(|row| r[row] - alpha * v[row]);
                            *x = each_row(|row| x[row] - alpha * p[row] - omega * s[row]);
                            *r = each_row(|row| s[row] - omega * t[row]);
                            *p = each_row(|row| r[row] + beta * (p[row] - omega * v[row]));
                            let weighted = measure.weighted(block, r);
                            add_products(&mut norm, &weighted, &weighted);
                        }
                        norm
                    },
                )
            },
        )?;
        Ok((norms.as_flattened().iter().sum::<f64>() / count as f64).sqrt())
    }
}

/// The linear combination of some vectors that a sweep for `−Q x = source` changes least. Of the
/// solutions for nearby rates, that is a far better start than the nearest one alone.
pub(super) fn best_combination(
    operator: &mut Operator,
    basis: &[Vector],
    source: &[f64],
    weights: &[f64],
) -> Result<Vector, Stop> {
    let measure = Measure { weights, shadow: vec![[0.0; BLOCK]; SHADOW_BLOCKS] };
    let (mut best, mut scratch) =
        (operator.sweeper.matrix.zeros(), operator.sweeper.matrix.zeros());
    // A few coefficients are fitted as well to some of the rows as to all.
    let stride = (best.len() / BLOCK / FITTED_BLOCKS) | 1;
    let mut change = |x: &[f64], source: &[f64]| {
        Change { x, added: (0.0, &[]), source, measure: &measure }.apply(operator, &mut scratch)?;
        let blocks = (0..x.len() / BLOCK).step_by(stride);
        Ok(blocks.flat_map(|block| measure.weighted(block, block_of(&scratch, block))).collect())
    };
    let residual = change(&best, source)?;
    let images = basis.iter().map(|vector| change(vector, &[])).collect::<Result<_, Stop>>()?;
    let factors = least_squares(images, residual);
    if factors.iter().all(|factor| factor.is_finite()) {
        let combine = |(range, chunk): (Range<usize>, &mut [f64])| {
            for (vector, &factor) in basis.iter().zip(&factors) {
                add_multiple(chunk, factor, &vector[range.clone()]);
            }
        };
        parallel::try_map(best.len(), chunks(&mut best), operator.sweeper.budget, combine)?;
    }
    Ok(best)
}

/// The multiples of some columns whose sum leaves least of a `residual`, by modified Gram–Schmidt.
fn least_squares(columns: Vec<Vec<f64>>, mut residual: Vec<f64>) -> Vec<f64> {
    let mut factors = vec![0.0; columns.len()];
    // Each with its squared length, and the multiples of the given columns that it is.
    let mut orthogonal: Vec<(Vec<f64>, f64, Vec<f64>)> = Vec::new();
    for (index, mut column) in columns.into_iter().enumerate() {
        let length = dot(&column, &column);
        let mut parts = vec![0.0; factors.len()];
        parts[index] = 1.0;
        for (other, other_length, other_parts) in &orthogonal {
            let factor = -dot(&column, other) / other_length;
            add_multiple(&mut column, factor, other);
            add_multiple(&mut parts, factor, other_parts);
        }
        let left = dot(&column, &column);
        if left.is_normal() && left > DEPENDENT * length {
            let factor = -dot(&residual, &column) / left;
            add_multiple(&mut residual, factor, &column);
            add_multiple(&mut factors, factor, &parts);
            orthogonal.push((column, left, parts));
        }
    }
    factors
}

fn dot(left: &[f64], right: &[f64]) -> f64 {
    let mut sums = [0.0; LANES];
    for (left, right) in left.as_chunks().0.iter().zip(right.as_chunks().0) {
        add_products(&mut sums, left, right);
    }
    sums.iter().sum()
}

fn add_multiple(target: &mut [f64], factor: f64, added: &[f64]) {
    for (entry, added) in target.iter_mut().zip(added) {
        *entry += factor * added;
    }
}

/// In lanes, so that the additions need not wait for each other.
#[inline(always)]
fn add_products(sums: &mut Lanes, left: &Block, right: &Block) {
    for (left, right) in left.as_chunks::<LANES>().0.iter().zip(right.as_chunks::<LANES>().0) {
        (0..LANES).for_each(|lane| sums[lane] += left[lane] * right[lane]);
    }
}
