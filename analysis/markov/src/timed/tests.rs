//! Each timed method on its own, against dense linear algebra or, on larger chains, against
//! squaring.

use std::ops::Range;

use super::*;
use crate::elimination::Plan;
use crate::request::Accuracy;
use crate::testing::{Random, TAME, WILD, assert_encloses, chain_of, dense};

const PRECISION: f64 = 1e-6;

/// A problem on all the states of a chain but the last.
struct Case {
    chain: Chain,
    initial: Vec<f64>,
    source: Vec<f64>,
    times: Vec<f64>,
    wanted: Vec<u32>,
    rate: f64,
}

impl Case {
    /// The times are `10^steps` steps of uniformisation.
    fn new(random: &mut Random, chain: Chain, steps: Range<f64>) -> Case {
        let count = chain.states() - 1;
        let mut values = random.values(count);
        values[random.below(count)] = 1.0;
        let (initial, source) =
            [(values.clone(), vec![]), (vec![], values.clone()), (values, random.values(count))]
                [random.below(3)]
            .clone();
        let exit = |state| chain.row(state).iter().map(|edge| chain.rate(edge.kind)).sum::<f64>();
        let rate = 1.02 * greatest((0..count as u32).map(exit));
        let mut times =
            vec![random.magnitude(steps.clone()) / rate, random.magnitude(steps) / rate];
        times.sort_by(f64::total_cmp);
        Case { chain, initial, source, times, wanted: (0..count as u32).collect(), rate }
    }

    fn small(seed: u64, rates: Range<f64>, steps: Range<f64>) -> Case {
        let mut random = Random::new(seed);
        let states = 1 + random.below(7);
        let chain = random.component(states, rates, !seed.is_multiple_of(3));
        Case::new(&mut random, chain, steps)
    }

    fn bounds(
        &self,
        method: impl FnOnce(&Problem, f64, &mut Attempts) -> Result<(), Stop>,
    ) -> Vec<Interval> {
        let local: Vec<u32> = (0..self.chain.states() as u32 - 1).chain([OUTSIDE]).collect();
        let part = &Part::new(&self.chain, &local[..local.len() - 1], &local);
        let Case { initial, source, times, wanted, .. } = self;
        let problem = Problem {
            part,
            initial,
            source,
            limit: f64::INFINITY,
            times,
            wanted,
            budget: &Budget::default(),
        };
        let accuracy = Accuracy::new(PRECISION, None);
        let mut attempts =
            Attempts::new(vec![Interval::NON_NEGATIVE; times.len() * wanted.len()], accuracy);
        method(&problem, self.rate, &mut attempts).unwrap();
        attempts.bounds
    }

    fn truth(&self) -> Vec<f64> {
        if self.chain.states() > 10 {
            return self
                .bounds(squaring::solve)
                .iter()
                .map(|bounds| (bounds.lower + bounds.upper) / 2.0)
                .collect();
        }
        let at =
            |&time: &f64| dense::evolve(&self.chain, |_| true, &self.initial, &self.source, time);
        self.times
            .iter()
            .map(at)
            .flat_map(|x| self.wanted.iter().map(move |&state| x[state as usize]))
            .collect()
    }

    #[track_caller]
    fn check(
        &self,
        seed: u64,
        precision: Option<f64>,
        method: impl FnOnce(&Problem, f64, &mut Attempts) -> Result<(), Stop>,
    ) {
        for (bounds, truth) in self.bounds(method).into_iter().zip(self.truth()) {
            assert_encloses((bounds.lower, bounds.upper), truth, precision, seed);
        }
    }
}

fn by_stepping(problem: &Problem, rate: f64, attempts: &mut Attempts) -> Result<(), Stop> {
    let plan = Plan::new(problem.part, f64::INFINITY, problem.budget)?.unwrap();
    stepping::solve(problem, rate, &plan, f64::INFINITY, attempts)
}

#[test]
fn uniformisation_is_precise_in_both_directions() {
    for seed in 0..150 {
        let mut case = Case::small(seed, WILD, -6.0..4.0);
        case.check(seed, Some(PRECISION), backward::solve);
        case.wanted.truncate(1);
        case.check(seed, Some(PRECISION), |problem, rate, attempts| {
            forward::solve(problem, rate, f64::INFINITY, attempts)
        });
    }
}

#[test]
fn late_times_are_bounded_by_the_answer_for_infinite_time() {
    let mut precise = 0;
    for seed in 0..200 {
        let case = Case::small(seed, if seed % 2 == 0 { WILD } else { TAME }, 0.0..7.0);
        let late = |problem: &Problem, _, attempts: &mut Attempts| {
            absorption::solve(
                problem,
                &Plan::new(problem.part, 1e9, problem.budget)?.unwrap(),
                attempts,
            )
        };
        case.check(seed, None, late);
        precise += usize::from(
            case.bounds(late).iter().any(|bounds| bounds.width() < PRECISION * bounds.lower),
        );
    }
    assert!(precise > 30, "{precise}");
}

#[test]
fn late_times_are_bounded_from_where_a_drift_ends() {
    const STATES: usize = 130;
    let mut precise = 0;
    for seed in 0..24 {
        let mut random = Random::new(seed);
        let (leaky, leak) =
            [(0..0, 0.0), (5..20, 0.05), (STATES - 3..STATES, 1e-12)][seed as usize % 3].clone();
        let chain = chain_of(STATES + 1, |state| {
            let moves = [
                ((state + 1).min(STATES - 1), random.magnitude(TAME)),
                (state.saturating_sub(1 + random.below(2)), 0.001 * random.magnitude(TAME)),
                (STATES, if leaky.contains(&state) { leak } else { 0.0 }),
            ];
            moves.into_iter().filter(|&(_, rate)| rate > 0.0 && state < STATES).collect()
        });
        let mut case =
            Case::new(&mut random, chain, if seed % 2 == 0 { 2.6..4.0 } else { 4.0..13.0 });
        if seed % 8 == 5 {
            (case.initial, case.source) = (vec![1.0; STATES], Vec::new());
        }
        let renewed = case.bounds(|problem, _, attempts| {
            let plan = Plan::new(problem.part, 1e9, problem.budget)?.unwrap();
            renewal::solve(problem, &plan, attempts, &strategy::solve)
        });
        for (renewed, squared) in renewed.iter().zip(case.bounds(squaring::solve)) {
            assert!(
                renewed.lower <= squared.upper && squared.lower <= renewed.upper,
                "{seed}: {renewed:?} {squared:?}"
            );
        }
        precise += usize::from(renewed[STATES].width() < PRECISION * renewed[STATES].lower);
    }
    assert!(precise >= 10, "{precise}");
}

#[test]
fn methods_that_are_cut_short_stay_sound() {
    for seed in 0..100 {
        let mut case = Case::small(seed, if seed % 2 == 0 { WILD } else { TAME }, 0.0..6.0);
        case.check(seed, None, |problem, rate, attempts| {
            settling::solve(problem, rate, 1e3, attempts)
        });
        case.check(seed, None, |problem, rate, attempts| {
            stepping::solve(
                problem,
                rate,
                &Plan::new(problem.part, 1e9, problem.budget)?.unwrap(),
                3e4,
                attempts,
            )
        });
        case.wanted.truncate(1);
        case.check(seed, None, |problem, rate, attempts| {
            forward::solve(problem, rate, 1e4, attempts)
        });
    }
}

#[test]
fn dropping_unlikely_states_keeps_tiny_answers_precise() {
    for seed in 0..12 {
        let mut random = Random::new(seed);
        let chain = chain_of(3001, |state| match state {
            3000 => vec![],
            _ => vec![
                (state + 1, random.magnitude(TAME)),
                (state.saturating_sub(1), 0.3 * random.magnitude(TAME)),
            ],
        });
        let mut case = Case::new(&mut random, chain, 2.5..3.5);
        let distance = 50 + random.below(300);
        [&mut case.initial, &mut case.source]
            .into_iter()
            .for_each(|vector| vector.iter_mut().take(distance).for_each(|v| *v = 0.0));
        case.wanted.truncate(1);
        let pruned = case.bounds(|problem, rate, attempts| {
            forward::solve(problem, rate, f64::INFINITY, attempts)
        });
        for (pruned, whole) in pruned.into_iter().zip(case.bounds(backward::solve)) {
            assert!(
                pruned.lower <= whole.upper && whole.lower <= pruned.upper,
                "{seed}: {pruned:?} {whole:?}"
            );
            assert!(
                pruned.width() <= PRECISION * pruned.lower || pruned.is_beyond_doubles(),
                "{seed}: {pruned:?}"
            );
        }
    }
}

#[test]
fn squaring_is_precise_on_stiff_chains() {
    (0..100).for_each(|seed| {
        Case::small(seed, WILD, -3.0..15.0).check(seed, Some(1e-10), squaring::solve)
    });
}

#[test]
fn stepping_is_precise_on_stiff_chains() {
    (0..100).for_each(|seed| {
        Case::small(seed, WILD, -3.0..15.0).check(seed, Some(PRECISION), by_stepping)
    });
    for seed in 0..8 {
        let mut random = Random::new(seed);
        let chain = random.component(60, WILD, seed % 2 == 0);
        Case::new(&mut random, chain, 6.0..13.0).check(seed, Some(PRECISION), by_stepping);
    }
}

#[test]
fn extrapolation_is_precise_when_a_chain_mixes_fast_and_leaks_slowly() {
    for seed in 0..100 {
        let mut random = Random::new(seed);
        let (states, leak) = (2 + random.below(6), random.magnitude(-14.0..-10.0));
        let tame = random.component(states, TAME, seed % 4 != 0);
        let chain = chain_of(states + 1, |state| {
            let slowed = |target, rate| (target, if target == states { rate * leak } else { rate });
            tame.row(state as u32)
                .iter()
                .map(|edge| slowed(edge.target as usize, tame.rate(edge.kind)))
                .collect()
        });
        let case = Case::new(&mut random, chain, 5.0..13.0);
        case.check(seed, Some(PRECISION), |problem, rate, attempts| {
            settling::solve(problem, rate, 1e7, attempts)
        });
    }
}
