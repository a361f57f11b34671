//! Solving on the states that one start is likely to see. Whatever escapes from them counts against
//! the bounds.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{Problem, entry, unless_zero};
use crate::arithmetic::{Double, Interval, NEGLIGIBLE, Number, Scaled, UNIT};
use crate::attempt::Attempts;
use crate::budget::Pacer;
use crate::elimination::{Factors, Plan};
use crate::part::{OUTSIDE, Part};
use crate::request::Accuracy;
use crate::{Chain, Edge, Stop};

const FIRST_SIZE: usize = 32;
/// At most a quarter of the states are kept.
pub(super) const FEWEST_STATES: usize = 4 * FIRST_SIZE;
/// The multiplications that eliminating the kept states may take.
const MOST_WORK: f64 = 3e8;

/// Solves a problem on few states.
pub(super) type Solve<'a> = &'a dyn Fn(&Problem, &mut Attempts) -> Result<(), Stop>;

/// What a path does in the smaller problem when it escapes from the kept states.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Escape {
    Ends,
    /// It goes back to the start, so that no state loses by being near the edge.
    Restarts,
}

/// Tries ever larger sets of states, on which `solve` does the work.
pub(super) fn solve(
    problem: &Problem,
    attempts: &mut Attempts,
    on_escape: Escape,
    solve: Solve,
) -> Result<(), Stop> {
    let (whole, start) = (problem.part, problem.wanted[0]);
    let ceilings = problem.ceilings(0.0);
    let mut search = Search {
        part: whole,
        queue: BinaryHeap::from([Reverse((0, start))]),
        is_found: vec![false; whole.len()],
        found: Vec::new(),
    };
    let (mut local, mut size) = (vec![OUTSIDE; whole.chain.states()], FIRST_SIZE);
    let mut tolerable = 0.1 * attempts.accuracy.precision;
    while 4 * size <= whole.len() && !attempts.is_over() {
        let kept = search.likeliest(size, &mut Pacer::new(problem.budget))?;
        size *= 2;
        let members: Vec<u32> = kept.iter().map(|&member| whole.members[member as usize]).collect();
        (0..).zip(&members).for_each(|(index, &state)| local[state as usize] = index);
        let part = &Part::new(whole.chain, &members, &local);
        let Some(plan) = Plan::new(part, MOST_WORK, problem.budget)? else { break };
        let wanted = &[local[whole.members[start as usize] as usize]];
        let [initial, source] = [problem.initial, problem.source]
            .map(|vector| unless_zero(kept.iter().map(|&member| entry(vector, member as usize))));

        // An exponential clock outlasts its mean with probability 1/e, and escaping before it rings
        // is a linear system.
        let escape_rate = |index: usize| {
            let dropped = whole
                .rates(kept[index] as usize)
                .filter(|&(target, _)| search.is_found.get(target) == Some(&false));
            Double::sum(dropped.map(|(_, rate)| rate)).high
        };
        let factors =
            Factors::<Scaled<f64>>::new(&plan, problem.horizon().recip(), true, problem.budget)?;
        let before_clock =
            factors.solve(escape_rate, problem.budget)?.0[wanted[0] as usize].to_f64();
        let escape = Interval::point(3.0 * before_clock).widened(plan.roundings() * UNIT).upper;
        if escape > tolerable || (initial.is_empty() && source.is_empty() && escape > NEGLIGIBLE) {
            continue;
        }

        let accuracy =
            Accuracy { precision: 0.8 * attempts.accuracy.precision, ..attempts.accuracy };
        let smaller = Problem { part, initial: &initial, source: &source, wanted, ..*problem };
        let mut inside = Attempts::new(problem.ranges().collect(), accuracy);
        if on_escape == Escape::Ends {
            solve(&smaller, &mut inside)?;
        } else {
            let numbers: Vec<u32> = (0..kept.len() as u32).chain([OUTSIDE]).collect();
            let chain = &restarting(whole, &kept, wanted[0]);
            solve(
                &Problem { part: &Part::new(chain, &numbers[..kept.len()], &numbers), ..smaller },
                &mut inside,
            )?;
        }
        for (time, bounds) in inside.bounds.iter().enumerate() {
            let doubt = escape * ceilings[time];
            let lower = if on_escape == Escape::Ends { bounds.lower } else { bounds.lower - doubt };
            let bounds = Interval::new(lower, bounds.upper + doubt).widened(0.0);
            attempts.narrow(time, bounds, inside.outcome.method);
        }
        if inside.open().next().is_some() {
            break;
        }
        let needed = attempts
            .open()
            .map(|(time, bounds)| 0.1 * attempts.accuracy.tolerance(bounds.lower) / ceilings[time]);
        tolerable = needed.fold(0.1 * escape, f64::min);
    }
    Ok(())
}

/// The chain of some members, and one more state for all that is outside the part.
fn restarting(whole: &Part, kept: &[u32], start: u32) -> Chain {
    let (mut chain, outside) = (whole.chain.with_no_rows(), kept.len() as u32);
    let renumbered = |edge: Edge| match kept.binary_search(&edge.target) {
        Ok(index) => Edge { target: index as u32, ..edge },
        Err(_) => Edge {
            target: if edge.target as usize == whole.len() { outside } else { start },
            ..edge
        },
    };
    kept.iter().for_each(|&member| {
        chain.push_row(&whole.moves(member as usize).map(renumbered).collect::<Vec<_>>())
    });
    chain.push_row(&[]);
    chain
}

/// Dijkstra's algorithm on the probabilities of paths.
struct Search<'a> {
    part: &'a Part<'a>,
    /// Members, each with the bits of the negated logarithm of a path's probability.
    queue: BinaryHeap<Reverse<(u64, u32)>>,
    is_found: Vec<bool>,
    found: Vec<u32>,
}

impl Search<'_> {
    /// The `count` members with the likeliest paths, ascending.
    fn likeliest(&mut self, count: usize, pacer: &mut Pacer) -> Result<Vec<u32>, Stop> {
        while self.found.len() < count
            && let Some(Reverse((surprise, member))) = self.queue.pop()
        {
            if std::mem::replace(&mut self.is_found[member as usize], true) {
                continue;
            }
            self.found.push(member);
            let exit: f64 = self.part.exit_rates(member as usize).sum();
            for (target, rate) in self
                .part
                .rates(member as usize)
                .filter(|&(target, _)| self.is_found.get(target) == Some(&false))
            {
                self.queue.push(Reverse((
                    (f64::from_bits(surprise) + (exit / rate).ln()).to_bits(),
                    target as u32,
                )));
                pacer.tick(64)?;
            }
        }
        self.found.sort_unstable();
        Ok(self.found.clone())
    }
}
