//! Extrapolation for chains that mix long before the time bound, however rarely they are left.
//!
//! Let `g` be the probability of still being in the part after some steps of uniformisation. If
//! another vector of the same step lies between two multiples of `g`, it does so at every later
//! step. That holds for the probability of leaving in the next step too, which therefore bounds how
//! `g` itself decays from then on.

use super::Problem;
use super::allowance::Allowance;
use super::strategy::series_aim;
use super::uniformised::Uniformised;
use crate::Stop;
use crate::arithmetic::{Interval, UNDERFLOW, UNIT};
use crate::attempt::Attempts;
use crate::budget::Pacer;
use crate::matrix::{Direction, Vector};

pub(super) const METHOD: &str = "uniformisation with extrapolation";

/// The vectors at one step. An empty one is zero, but an empty `staying` is one.
struct Vectors {
    staying: Vector,
    leaving: Vector,
    value: Vector,
    gain: Vector,
    /// For each wanted state, the gain of all earlier steps.
    gained: Vec<f64>,
}

pub(super) fn solve(
    problem: &Problem,
    rate: f64,
    allowance: &Allowance,
    attempts: &mut Attempts,
) -> Result<(), Stop> {
    let (part, ticks) = (problem.part, &Uniformised::new(problem, Direction::Backward, rate)?);
    let leaks = super::unless_zero((0..part.len()).map(|member| part.leak(member)));
    let mut vectors = Vectors {
        staying: ticks.matrix.arrange(&vec![1.0; leaks.len()], 1.0, problem.budget)?,
        leaving: ticks.matrix.arrange(&leaks, ticks.rate, problem.budget)?,
        value: ticks.matrix.arrange(problem.initial, 1.0, problem.budget)?,
        gain: ticks.matrix.arrange(problem.source, ticks.rate, problem.budget)?,
        gained: vec![0.0; problem.wanted.len()],
    };
    let (aim, mut pacer) = (series_aim(problem, attempts), Pacer::new(problem.budget));
    let (mut next, mut steps) = (ticks.matrix.zeros(), 0.0);
    while is_early(steps, ticks.rate * problem.horizon()) && allowance.covers(0.0) {
        let pause = 16.0 + (1.2 * steps).floor();
        while steps < pause {
            for (gained, &member) in vectors.gained.iter_mut().zip(problem.wanted) {
                *gained +=
                    super::entry(&vectors.gain, ticks.matrix.position[member as usize] as usize);
            }
            let all =
                [&mut vectors.staying, &mut vectors.leaving, &mut vectors.value, &mut vectors.gain];
            for vector in all.into_iter().filter(|vector| !vector.is_empty()) {
                ticks.step(vector, &[], &mut next);
                std::mem::swap(vector, &mut next);
                allowance.spend(ticks.matrix.size() as f64);
                pacer.tick(ticks.matrix.size())?;
            }
            steps += 1.0;
        }
        extrapolate(problem, ticks, &vectors, steps, attempts);
        let first_late = problem.times.partition_point(|time| !is_early(steps, ticks.rate * time));
        if attempts.bounds[first_late * problem.wanted.len()..]
            .iter()
            .all(|&bounds| aim.is_settled(bounds))
        {
            break;
        }
    }
    Ok(())
}

/// Whether taking fewer than `steps` steps has a probability below e⁻⁸⁰⁰, by Chernoff's bound.
pub(super) fn is_early(steps: f64, mean: f64) -> bool {
    steps <= mean - 40.0 * mean.sqrt() && mean.is_finite()
}

/// Faster decay than this would make the unlikely short runs count in the closed form.
pub(super) fn fastest_decay(steps: f64) -> f64 {
    (25.0 / steps).min(0.4)
}

fn extrapolate(
    problem: &Problem,
    ticks: &Uniformised,
    vectors: &Vectors,
    steps: f64,
    attempts: &mut Attempts,
) {
    let error = (steps + 1.0) * (ticks.matrix.product_error() + UNIT);
    let at = |vector: &[f64], place: u32, empty: f64| match vector.get(place as usize) {
        Some(&entry) => Interval::point(entry).widened(error),
        None => Interval::point(empty),
    };
    let multiples = |vector: &[f64]| {
        let ratio = |&place: &u32| {
            at(vector, place, 0.0).over(at(&vectors.staying, place, 1.0)).widened(0.0)
        };
        if vector.is_empty() {
            Interval::ZERO
        } else {
            ticks.matrix.position.iter().map(ratio).fold(Interval::EMPTY, Interval::hull)
        }
    };
    let (decay, value, gain) =
        (multiples(&vectors.leaving), multiples(&vectors.value), multiples(&vectors.gain));
    let fastest = fastest_decay(steps);
    let ceilings = problem.ceilings(1.0 / ticks.rate);
    for (index, time) in
        problem.times.iter().enumerate().filter(|(_, time)| is_early(steps, ticks.rate * *time))
    {
        let mean = ticks.rate * time;
        let most = future(decay.lower.min(fastest), steps, mean).map(|bounds| bounds.upper);
        let least = if decay.upper <= fastest {
            future(decay.upper, steps, mean).map(|bounds| bounds.lower)
        } else {
            [0.0; 2]
        };
        let left_out = UNDERFLOW * (1.0 + ceilings[index]);
        for (answer, (&member, &gained)) in
            (index * problem.wanted.len()..).zip(problem.wanted.iter().zip(&vectors.gained))
        {
            let staying = at(&vectors.staying, ticks.matrix.position[member as usize], 1.0);
            let lower = gained + staying.lower * (value.lower * least[0] + gain.lower * least[1]);
            let upper = gained + staying.upper * (value.upper * most[0] + gain.upper * most[1]);
            attempts.narrow(
                answer,
                Interval::new(lower - left_out, upper + left_out).widened(error),
                METHOD,
            );
        }
    }
}

/// If each step after the first `steps` leaves with probability `decay`: the chance of lasting
/// through a Poisson number of steps, and the expected number of further steps taken.
pub(super) fn future(decay: f64, steps: f64, mean: f64) -> [Interval; 2] {
    let remaining = mean - steps * if decay > 1e-20 { -(-decay).ln_1p() / decay } else { 1.0 };
    let exponent = decay * remaining;
    let further = if exponent > 1e-20 { -(-exponent).exp_m1() / decay } else { remaining };
    // The subtraction has magnified the rounding in its operands.
    let error = 32.0 * UNIT * mean / remaining;
    let lasting = Interval::point((-exponent).exp()).widened(error * (1.0 + exponent.min(1e3)));
    [lasting, Interval::point(further).widened(error)]
}
