//! Plain Gauss–Seidel without subtraction, which converges as fast as the chain mixes, however tiny
//! or huge the answer.
//!
//! Two sources are solved for side by side: the given one, and a reference whose answer is one.
//! Only what each sweep adds is computed, which is a non-negative matrix times what the sweep
//! before added. So once the one increment lies between two multiples of the other in every state,
//! so do all later increments, and so does what is still missing.

use super::strategy::{System, Unknown};
use super::sweeper::Sweeper;
use crate::Stop;
use crate::arithmetic::{Interval, UNDERFLOW, UNIT, greatest};
use crate::attempt::Attempts;
use crate::matrix::{Vector, block_of};

pub(super) const METHOD: &str = "interval iteration";
const SWEEPS_PER_ROUND: usize = 16;
const MOST_SWEEPS: usize = 50_000;

/// Gives up when `patience` sweeps do not bring the bounds ten times closer.
pub(super) fn solve(system: &System, patience: usize, attempts: &mut Attempts) -> Result<(), Stop> {
    let mut sweeper = Sweeper::new(system)?;
    // The reference is a mean of one, or the probability of leaving.
    let (wanted, reference) = match system.unknown {
        Unknown::Distribution => return Ok(()),
        Unknown::Mean => (&[][..], Vector::from_fn(sweeper.matrix.len(), |_| 1.0)),
        Unknown::Totals(wanted) => (wanted, sweeper.leaks.clone()),
    };
    let places: Vec<usize> =
        wanted.iter().map(|&member| sweeper.matrix.position[member as usize] as usize).collect();
    let (source, mut next) =
        (sweeper.matrix.arrange(system.source, 1.0, system.budget)?, sweeper.matrix.zeros());
    let mut added = [sweeper.swept(&next, &source)?, sweeper.swept(&next, &reference)?];
    drop((source, reference));

    let underflow = UNDERFLOW * greatest(sweeper.holding.iter().copied()).max(1.0);
    let sweep_error = sweeper.sweep_error()? + 3.0 * UNIT;
    let mut so_far = vec![[0.0; 2]; wanted.len()];
    let (mut mark, mut marked_at, mut next_check) = (f64::INFINITY, 0, 0);
    for sweeps in 1..=MOST_SWEEPS {
        let ends_round = sweeps % SWEEPS_PER_ROUND == 0;
        // Going only half way now and then damps a periodic chain. The other half stays in the
        // increment.
        let share = if ends_round { 0.5 } else { 1.0 };
        for (lane, added) in added.iter_mut().enumerate() {
            so_far.iter_mut().zip(&places).for_each(|(sums, &at)| sums[lane] += share * added[at]);
            sweeper.blend(added, &[], share, &mut next)?;
            std::mem::swap(added, &mut next);
        }
        if !ends_round || sweeps < next_check {
            continue;
        }
        next_check = sweeps + sweeps / 16;

        let error = (sweeps + 1) as f64 * sweep_error;
        let around =
            |value: f64| Interval::new(value - underflow, value + underflow).widened(error);
        let ratios = |block| {
            let [given, reference] = added.each_ref().map(|added| block_of(added, block));
            move |row: usize| around(given[row]).over(around(reference[row]))
        };
        let ratio = sweeper.range(ratios)?.widened(0.0);
        if let Unknown::Mean = system.unknown {
            attempts.narrow(0, ratio, METHOD);
        }
        for (index, &[earned, left]) in so_far.iter().enumerate() {
            let (earned, missing) = (around(earned), Interval::point(1.0).minus(around(left)));
            let (lower, upper) = (
                earned.lower + ratio.lower * missing.lower.max(0.0),
                earned.upper + ratio.upper * missing.upper,
            );
            attempts.narrow(index, Interval::new(lower, upper).widened(0.0), METHOD);
        }
        let gap = greatest(attempts.open().map(|(_, bounds)| (bounds.upper / bounds.lower).ln()));
        system.budget.set_convergence(gap, attempts.accuracy.precision);
        if gap < 0.1 * mark {
            (mark, marked_at) = (gap, sweeps);
        }
        if attempts.is_over() || sweeps > marked_at + patience {
            break;
        }
    }
    Ok(())
}
