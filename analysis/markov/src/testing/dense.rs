//! Textbook dense linear algebra in fixed point with 300 digits, which shares nothing with the
//! solvers.

use num_bigint::BigInt;
use num_traits::{Float, Signed, ToPrimitive, Zero};

use crate::Chain;

const FRACTION: usize = 1000;

type Matrix = Vec<Vec<BigInt>>;

fn fixed(value: f64) -> BigInt {
    let (mantissa, exponent, sign) = value.integer_decode();
    (BigInt::from(mantissa) * sign) << (FRACTION as i64 + i64::from(exponent)).max(0)
}

fn float(value: &BigInt) -> f64 {
    let excess = value.bits().saturating_sub(200);
    (value >> excess).to_f64().unwrap() * 2f64.powi(excess as i32 - FRACTION as i32)
}

fn product(left: &Matrix, right: &Matrix) -> Matrix {
    let entry = |row: &[BigInt], column: usize| {
        row.iter().zip(right).map(|(a, b)| a * &b[column]).sum::<BigInt>() >> FRACTION
    };
    left.iter().map(|row| (0..right[0].len()).map(|column| entry(row, column)).collect()).collect()
}

/// The generator, with zero rows for the states that are not `moving`, and `source` as one more
/// column.
fn generator(chain: &Chain, moving: impl Fn(usize) -> bool, source: &[f64]) -> Matrix {
    let count = chain.states();
    let mut matrix = vec![vec![BigInt::zero(); count + 1]; count + 1];
    for state in (0..count).filter(|&state| moving(state)) {
        for edge in chain.row(state as u32) {
            matrix[state][edge.target as usize] += fixed(chain.rate(edge.kind));
            matrix[state][state] -= fixed(chain.rate(edge.kind));
        }
        matrix[state][count] = fixed(source.get(state).copied().unwrap_or(0.0));
    }
    matrix
}

/// The solution at `time` of `x′ = Q x + source` from `initial`, by a Taylor series and squaring.
pub fn evolve(
    chain: &Chain,
    moving: impl Fn(usize) -> bool,
    initial: &[f64],
    source: &[f64],
    time: f64,
) -> Vec<f64> {
    let mut step = generator(chain, moving, source);
    let norm = step.iter().flatten().map(|entry| float(entry).abs()).sum::<f64>();
    let squarings = (norm * time).log2().max(0.0) as usize + 24;
    step.iter_mut()
        .flatten()
        .for_each(|entry| *entry = (&*entry * fixed(time)) >> (FRACTION + squarings));
    let mut power = vec![vec![BigInt::zero(); step.len()]; step.len()];
    for order in (1..=26).rev() {
        power = product(&step, &power);
        power.iter_mut().flatten().for_each(|entry| *entry /= order);
        (0..step.len()).for_each(|state| power[state][state] += fixed(1.0));
    }
    (0..squarings).for_each(|_| power = product(&power, &power));
    let start =
        (0..chain.states()).map(|state| initial.get(state).copied().unwrap_or(0.0)).chain([1.0]);
    product(&power, &start.map(|value| vec![fixed(value)]).collect())[..chain.states()]
        .iter()
        .map(|row| float(&row[0]))
        .collect()
}

/// A discount of 2⁻³⁶⁵ changes no digit of a finite answer, yet makes every system regular.
const DISCOUNT: f64 = f64::from_bits((1023 - 365) << 52);

/// The expected reward while `moving`, by Gauss–Jordan elimination. Above 1e60 where it is
/// infinite.
pub fn totals(chain: &Chain, moving: impl Fn(usize) -> bool, rewards: &[f64]) -> Vec<f64> {
    let (mut matrix, count) = (generator(chain, moving, rewards), chain.states());
    (0..count).for_each(|state| matrix[state][state] -= fixed(DISCOUNT));
    for pivot in 0..count {
        let pivot_row = matrix[pivot].clone();
        for (_, row) in matrix
            .iter_mut()
            .enumerate()
            .filter(|(index, row)| *index != pivot && !row[pivot].is_zero())
        {
            let factor = row[pivot].clone();
            row.iter_mut()
                .zip(&pivot_row)
                .for_each(|(entry, above)| *entry -= &factor * above / &pivot_row[pivot]);
        }
    }
    (0..count)
        .map(|state| float(&((&matrix[state][count] << FRACTION) / matrix[state][state].abs())))
        .collect()
}

/// The limit of the expected value, on paths that stop when they leave `moving`.
pub fn limit(chain: &Chain, moving: impl Fn(usize) -> bool, values: &[f64]) -> Vec<f64> {
    let stopped = super::chain_of(chain.states(), |state| {
        let row = chain.row(state as u32).iter().filter(|_| moving(state));
        row.map(|edge| (edge.target as usize, chain.rate(edge.kind))).collect()
    });
    let means = totals(&stopped, |_| true, values).into_iter().map(|total| total * DISCOUNT);
    means.map(|mean| if mean.abs() < 1e-65 { 0.0 } else { mean }).collect()
}
