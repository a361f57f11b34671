//! Small chains, solved with dense linear algebra that never subtracts, so tiny values keep their
//! digits.

use std::collections::{BTreeMap, BTreeSet};

type Matrix = Vec<Vec<f64>>;

pub struct Chain<State, Label> {
    pub states: Vec<State>,
    pub rows: Vec<Vec<(Label, f64, usize)>>,
}

impl<State: Ord + Clone, Label> Chain<State, Label> {
    /// None if there are more than `most` states.
    pub fn explore(
        initial: State,
        most: usize,
        steps: impl Fn(&State) -> Vec<(Label, f64, State)>,
    ) -> Option<Self> {
        let mut numbers = BTreeMap::from([(initial.clone(), 0)]);
        let mut chain = Chain { states: vec![initial], rows: Vec::new() };
        while chain.rows.len() < chain.states.len() {
            let mut row = Vec::new();
            for (label, rate, target) in steps(&chain.states[chain.rows.len()]) {
                let number = *numbers.entry(target.clone()).or_insert_with(|| {
                    chain.states.push(target);
                    chain.states.len() - 1
                });
                row.push((label, rate, number));
            }
            chain.rows.push(row);
            if chain.states.len() > most {
                return None;
            }
        }
        Some(chain)
    }

    /// States and transitions.
    pub fn size(&self) -> (usize, usize) {
        let targets = |row: &Vec<(Label, f64, usize)>| {
            row.iter().map(|edge| edge.2).collect::<BTreeSet<_>>().len()
        };
        (self.states.len(), self.rows.iter().map(targets).sum())
    }

    /// The rates, with two more states. `redirect` says where each edge leads instead, if anywhere.
    pub fn rates(&self, mut redirect: impl FnMut(usize, &Label, usize) -> Option<usize>) -> Matrix {
        let mut rates = vec![vec![0.0; self.states.len() + 2]; self.states.len() + 2];
        for (source, row) in self.rows.iter().enumerate() {
            for (label, rate, target) in row {
                if let Some(target) = redirect(source, label, *target) {
                    rates[source][target] += rate;
                }
            }
        }
        rates
    }

    pub fn plain_rates(&self) -> Matrix {
        self.rates(|_, _, target| Some(target))
    }
}

fn square(matrix: &Matrix) -> Matrix {
    let row = |row: &Vec<f64>| {
        let mut product = vec![0.0; matrix.len()];
        for (weight, other) in row.iter().zip(matrix).filter(|(weight, _)| **weight != 0.0) {
            product.iter_mut().zip(other).for_each(|(sum, entry)| *sum += weight * entry);
        }
        let total: f64 = product.iter().sum();
        product.iter().map(|entry| if *entry < 1e-150 { 0.0 } else { entry / total }).collect()
    };
    matrix.iter().map(row).collect()
}

/// A lazy discrete chain, and the rate at which it steps.
fn uniformise(rates: &Matrix) -> (Matrix, f64) {
    let pace = 1.0 + 2.0 * rates.iter().map(|row| row.iter().sum()).fold(0.0, f64::max);
    let mut steps: Matrix =
        rates.iter().map(|row| row.iter().map(|rate| rate / pace).collect()).collect();
    for (state, row) in steps.iter_mut().enumerate() {
        row[state] += 1.0 - row.iter().sum::<f64>();
    }
    (steps, pace)
}

fn apply(matrix: &Matrix, values: &[f64]) -> Vec<f64> {
    matrix
        .iter()
        .map(|row| row.iter().zip(values).map(|(weight, value)| weight * value).sum())
        .collect()
}

/// The mean of the values after a time, which may be infinite, from each state. Missing values are
/// 0.
pub fn expected(rates: &Matrix, values: &[f64], time: f64) -> Vec<f64> {
    let (steps, pace) = uniformise(rates);
    if time.is_infinite() {
        return apply(&(0..36).fold(steps, |power, _| square(&power)), values);
    }
    let (mut current, mut weight, mut sum) =
        (values.to_vec(), (-pace * time).exp(), vec![0.0; rates.len()]);
    assert!(weight > 0.0);
    for count in 1..(3.0 * pace * time) as usize + 60 {
        sum.iter_mut().zip(&current).for_each(|(sum, value)| *sum += weight * value);
        (current, weight) = (apply(&steps, &current), weight * pace * time / count as f64);
    }
    sum
}

/// The integral of the mean of the values up to a time, from each state.
pub fn accumulated(rates: &Matrix, values: &[f64], time: f64) -> Vec<f64> {
    let (steps, pace) = uniformise(rates);
    let (mut current, mut sum) = (values.to_vec(), vec![0.0; rates.len()]);
    for count in 1..(3.0 * pace * time) as u32 + 60 {
        let weight = crate::support::poisson_tail(pace * time, count) / pace;
        sum.iter_mut().zip(&current).for_each(|(sum, value)| *sum += weight * value);
        current = apply(&steps, &current);
    }
    sum
}
