//! Which methods are tried on a component, and in what order.

use super::{aggregation, direct, iteration, ratios};
use crate::attempt::Attempts;
use crate::guesses::History;
use crate::lumping::Quotient;
use crate::part::Part;
use crate::{Budget, Stop};

/// Components up to this size are eliminated first, if that is cheap.
const SMALL: usize = 2_000;
/// Multiplications for an elimination that is tried first, per state and edge.
const CHEAP_ELIMINATION: f64 = 1_000.0;
/// Multiplications for an elimination of some seconds, and of some minutes.
const MODERATE_ELIMINATION: f64 = 1e10;
const LONGEST_ELIMINATION: f64 = 5e11;
/// Sweeps for the first try at iteration, and for the last.
const QUICK_SWEEPS: usize = 600;
const MOST_SWEEPS: usize = 20_000;
/// Sweeps that are each an incomplete elimination.
const DEEP_SWEEPS: usize = 160;
/// A sweep carries news about one level back, so a deep chain needs more of them.
const SWEEPS_PER_LEVEL: usize = 6;

const TOO_HARD: &str =
    "the chain is too densely connected for elimination, and mixes too slowly for iteration";

/// The equations of one strongly connected component.
pub(super) struct System<'a> {
    pub part: &'a Part<'a>,
    /// The non-negative rate at which each member earns.
    pub source: &'a [f64],
    pub unknown: Unknown<'a>,
    pub history: History<'a>,
    pub budget: &'a Budget,
}

#[derive(Clone, Copy)]
pub(super) enum Unknown<'a> {
    /// The long-run mean of the source, in a part with no way out.
    Mean,
    /// What each of these members earns before it leaves the part.
    Totals(&'a [u32]),
    /// The long-run probability of each member, in a part with no way out. It has no source.
    Distribution,
}

pub(super) fn solve(system: &System, attempts: &mut Attempts) -> Result<(), Stop> {
    try_quick_methods(system, attempts)?;
    let mut is_lumped = false;
    attempts.try_method("lumping", system.part.len(), |attempts| {
        let Some(quotient) =
            Quotient::new(system.part, |member| system.source[member].to_bits(), system.budget)?
        else {
            return Ok(());
        };
        is_lumped = true;
        solve_quotient(system, &quotient, attempts)
    })?;
    if is_lumped { Ok(()) } else { try_slow_methods(system, attempts) }
}

/// Lumping would merge what is asked for, and the last resorts are left to the caller, which may do
/// better by asking for just the means that it needs.
pub(super) fn solve_distribution(system: &System, attempts: &mut Attempts) -> Result<(), Stop> {
    try_quick_methods(system, attempts)?;
    try_moderate_methods(system, attempts)?;
    attempts.give_up(TOO_HARD);
    Ok(())
}

fn try_quick_methods(system: &System, attempts: &mut Attempts) -> Result<(), Stop> {
    let (states, mut depth) = (system.part.len(), 0);
    attempts.run(|_| system.part.depth(system.budget).map(|found| depth = found))?;
    // About 1 or more for a grid in the plane, and far more for a line, on which iteration is at
    // its worst.
    let thinness = (depth * depth) as f64 / states as f64;
    if states <= SMALL || thinness >= 8.0 {
        attempts.try_method(direct::METHOD, states, |attempts| {
            direct::solve(system, CHEAP_ELIMINATION * system.part.size() as f64, attempts)
        })?;
    }
    if thinness < 0.5 {
        attempts.try_method(iteration::METHOD, states, |attempts| {
            iteration::solve(system, QUICK_SWEEPS.max(SWEEPS_PER_LEVEL * depth), attempts)
        })?;
    }
    // In a shallower component, sweeps do not fail for lack of reach, and the factors are costly.
    if thinness >= 0.03 && !matches!(system.unknown, Unknown::Totals(_)) {
        attempts.try_method("iteration with incomplete elimination", states, |attempts| {
            iteration::solve_deep(system, DEEP_SWEEPS, attempts)
        })?;
    }
    if matches!(system.unknown, Unknown::Distribution) {
        return Ok(());
    }
    // With a drift, a few sweeps for each level carry the answer everywhere.
    attempts.try_method(ratios::METHOD, states, |attempts| {
        ratios::solve(system, 200 + (3 * depth).min(8 * states.isqrt()), attempts)
    })
}

fn try_moderate_methods(system: &System, attempts: &mut Attempts) -> Result<(), Stop> {
    let states = system.part.len();
    attempts.try_method(direct::METHOD, states, |attempts| {
        direct::solve(system, MODERATE_ELIMINATION, attempts)
    })?;
    attempts
        .try_method(aggregation::METHOD, states, |attempts| aggregation::solve(system, attempts))
}

fn try_slow_methods(system: &System, attempts: &mut Attempts) -> Result<(), Stop> {
    let states = system.part.len();
    try_moderate_methods(system, attempts)?;
    attempts.try_method(iteration::METHOD, states, |attempts| {
        iteration::solve(system, MOST_SWEEPS, attempts)
    })?;
    attempts.try_method(direct::METHOD, states, |attempts| {
        direct::solve(system, LONGEST_ELIMINATION, attempts)
    })?;
    attempts.give_up(TOO_HARD);
    Ok(())
}

fn solve_quotient(
    system: &System,
    quotient: &Quotient,
    attempts: &mut Attempts,
) -> Result<(), Stop> {
    let (blocks, places) = match system.unknown {
        Unknown::Totals(wanted) => quotient.blocks_of(wanted),
        _ => (vec![0], vec![0]),
    };
    let unknown =
        if let Unknown::Mean = system.unknown { Unknown::Mean } else { Unknown::Totals(&blocks) };
    let lumped = System {
        part: &quotient.part(),
        source: &quotient.restrict(system.source),
        unknown,
        history: History::NONE,
        budget: system.budget,
    };
    attempts.delegate(
        blocks.len(),
        |index| places[index],
        |attempts| {
            try_quick_methods(&lumped, attempts)?;
            try_slow_methods(&lumped, attempts)
        },
    )
}
