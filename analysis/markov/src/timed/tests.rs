//! Each timed method on its own, against dense linear algebra or, on larger chains, against
//! squaring.

use std::ops::Range;

use super::allowance::Allowance;
use super::front::Propagator;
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
            doubt: &[],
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
    stepping::solve(problem, rate, &plan, &Allowance::new(f64::INFINITY), attempts)
}

/// In turns of so much work each, or in just one if `resumes` is false.
fn forward_in_turns(
    work: f64,
    resumes: bool,
) -> impl Fn(&Problem, f64, &mut Attempts) -> Result<(), Stop> {
    move |problem, rate, attempts| {
        let (propagator, mut forward) =
            (Propagator::new(problem, rate)?, forward::Forward::default());
        loop {
            let allowance = Allowance::new(work);
            forward.run(problem, &propagator, &allowance, attempts)?;
            if !(resumes && allowance.is_short()) {
                return Ok(());
            }
        }
    }
}

fn by_series(problem: &Problem, rate: f64, attempts: &mut Attempts) -> Result<(), Stop> {
    let propagator = Propagator::new(problem, rate)?;
    chebyshev::solve(problem, &propagator, &Allowance::new(f64::INFINITY), attempts)
}

#[track_caller]
fn assert_overlap(bounds: Interval, other: Interval, seed: u64) {
    assert!(
        bounds.lower <= other.upper && other.lower <= bounds.upper,
        "{seed}: {bounds:?} {other:?}"
    );
}

/// A walk on a square that goes `onward` times as fast as back, and round a cycle at a rate of up
/// to `turning`. The far corner leaks.
fn square(random: &mut Random, side: usize, onward: f64, turning: f64) -> Chain {
    let count = side * side;
    chain_of(count + 1, |state| {
        if state == count {
            return Vec::new();
        }
        let (row, column) = (state / side, state % side);
        let moves = [
            (column + 1 < side, state + 1, onward),
            (row + 1 < side, state + side, 0.01 * onward),
            (column > 0, state.wrapping_sub(1), 1.0),
            (row > 0, state.wrapping_sub(side), 0.01),
            (turning > 0.0, row * side + (column + 3) % side, turning),
            (state + 1 == count, count, 0.01),
        ];
        let moves = moves.into_iter().filter(|&(is_there, ..)| is_there);
        moves.map(|(_, target, rate)| (target, rate * random.magnitude(-0.1..0.1))).collect()
    })
}

#[test]
fn uniformisation_is_precise_in_both_directions() {
    for seed in 0..150 {
        let mut case = Case::small(seed, WILD, -6.0..4.0);
        case.check(seed, Some(PRECISION), backward::solve);
        case.wanted.truncate(1);
        case.check(seed, Some(PRECISION), forward_in_turns(f64::INFINITY, false));
        case.check(seed, Some(PRECISION), forward_in_turns(3e3, true));
    }
}

#[test]
fn the_chebyshev_series_is_sound_on_any_chain_and_precise_on_many() {
    let mut precise = 0;
    for seed in 0..300 {
        let mut case = Case::small(seed, if seed % 2 == 0 { WILD } else { TAME }, 0.0..6.0);
        case.wanted.truncate(1);
        case.check(seed, None, by_series);
        let latest = case.bounds(by_series)[1];
        precise += usize::from(latest.width() < PRECISION * latest.lower);
    }
    assert!(precise > 100, "{precise}");
}

#[test]
fn the_chebyshev_series_agrees_with_uniformisation_over_several_strides() {
    let mut precise = 0;
    for seed in 0..18 {
        let mut random = Random::new(seed);
        let (onward, turning) = [(0.7, 0.0), (1.5, 0.0), (1.0, 0.3)][seed as usize % 3];
        let chain = square(&mut random, 24, onward, turning);
        let mut case = Case::new(&mut random, chain, 2.0..4.0);
        case.wanted.truncate(1);
        for (series, plain) in case.bounds(by_series).into_iter().zip(case.bounds(backward::solve))
        {
            assert_overlap(series, plain, seed);
            precise += usize::from(series.width() < PRECISION * series.lower);
        }
    }
    assert!(precise >= 20, "{precise}");
}

#[test]
fn a_lower_ceiling_still_holds_in_every_state() {
    let mut lowered = 0;
    for seed in 0..100 {
        let mut case = Case::small(seed, WILD, 0.0..5.0);
        case.source = Random::new(seed).values(case.wanted.len());
        case.initial.clear();
        let mut ceilings = Vec::new();
        case.bounds(|problem, rate, _| {
            let evident = problem.ceilings(1.0 / rate);
            ceilings.clone_from(&evident);
            ceiling::lower(problem, rate, 100.0, &mut ceilings, |_| false)?;
            lowered += usize::from(ceilings[1] < 0.5 * evident[1]);
            Ok(())
        });
        for (truths, ceiling) in case.truth().chunks(case.wanted.len()).zip(ceilings) {
            assert!(truths.iter().all(|&truth| truth <= ceiling), "{seed}");
        }
    }
    assert!(lowered > 10, "{lowered}");
}

#[test]
fn a_steady_distribution_ends_a_long_pass_early() {
    for seed in 0..100 {
        let mut random = Random::new(seed);
        let states = 2 + random.below(6);
        let chain = slowly_leaking(&mut random, states, -9.0..-7.0, seed % 4 != 0);
        let mut case = Case::new(&mut random, chain, 5.0..6.5);
        case.wanted.truncate(1);
        // A few thousand steps.
        case.check(seed, Some(PRECISION), forward_in_turns(5e5, false));
    }
}

#[test]
fn a_steady_distribution_gives_a_rare_event_its_digits() {
    for seed in 0..4 {
        let mut random = Random::new(seed);
        let chain = chain_of(401, |state| match state {
            400 => vec![],
            _ => vec![(state + 1, 0.2), (state.saturating_sub(1), random.magnitude(0.0..0.1))],
        });
        let mut case = Case::new(&mut random, chain, 5.0..5.3);
        case.initial.clear();
        case.source = (0..400).map(|state| f64::from(state == 50 + 30 * seed)).collect();
        case.wanted.truncate(1);
        let early = case.bounds(forward_in_turns(3e7, false));
        for (early, plain) in early.into_iter().zip(case.bounds(backward::solve)) {
            assert_overlap(early, plain, seed);
            assert!(
                early.width() < PRECISION * early.lower && early.upper < 1e-30,
                "{seed}: {early:?}"
            );
        }
    }
}

#[test]
fn one_pass_over_a_part_gives_the_bounds_of_two() {
    let budget = &Budget::default();
    let request =
        Request { scope: crate::Scope::One(0), precision: PRECISION, threshold: None, budget };
    for seed in 0..24 {
        let mut random = Random::new(seed);
        let chain = square(&mut random, 30, 1.2, [0.0, 1.0][seed as usize % 2]);
        let mut allowed = random.set(901, 0.99);
        allowed.insert(0);
        let beyond =
            |first: usize| (first..901).filter(|state| state % 7 == 0).collect::<StateSet>();
        let unknown = beyond(30 * (2 + random.below(12)));
        let mut goal = StateSet::with_capacity(901);
        goal.insert(35 + random.below(60));
        let times = [random.magnitude(0.5..1.5), random.magnitude(1.5..2.7)];
        let found = reach_within_part(&chain, &allowed, &goal, &unknown, &times, &request);
        let known = allowed.difference(&unknown).collect();
        let least = crate::reach_within(&chain, &known, &goal, &times, &request).unwrap();
        let most =
            crate::reach_within(&chain, &known, &(&goal | &unknown), &times, &request).unwrap();
        for ((found, least), most) in found.unwrap().unwrap().iter().zip(least).zip(most) {
            let [found, least, most] = [found, &least, &most].map(|it| it.bounds(0));
            assert!(
                found.0 <= least.1 && found.1 >= most.0,
                "{seed}: {found:?} {least:?} {most:?}"
            );
            let gap = most.1 - least.0;
            assert!(
                found.1 - found.0 <= 3.0 * gap + 2.0 * PRECISION * most.1,
                "{seed}: {found:?} {gap}"
            );
        }
    }
}

/// A chain that mixes fast, and leaves at one of these orders of magnitude.
fn slowly_leaking(random: &mut Random, states: usize, leak: Range<f64>, leaks: bool) -> Chain {
    let leak = random.magnitude(leak);
    let tame = random.component(states, TAME, leaks);
    chain_of(states + 1, |state| {
        let slowed = |target, rate| (target, if target == states { rate * leak } else { rate });
        let row = tame.row(state as u32).iter();
        row.map(|edge| slowed(edge.target as usize, tame.rate(edge.kind))).collect()
    })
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
            settling::solve(problem, rate, &Allowance::new(1e3), attempts)
        });
        case.check(seed, None, |problem, rate, attempts| {
            stepping::solve(
                problem,
                rate,
                &Plan::new(problem.part, 1e9, problem.budget)?.unwrap(),
                &Allowance::new(3e4),
                attempts,
            )
        });
        case.wanted.truncate(1);
        case.check(seed, None, forward_in_turns(1e4, false));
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
        let pruned = case.bounds(forward_in_turns(f64::INFINITY, false));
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
        let states = 2 + random.below(6);
        let chain = slowly_leaking(&mut random, states, -14.0..-10.0, seed % 4 != 0);
        let case = Case::new(&mut random, chain, 5.0..13.0);
        case.check(seed, Some(PRECISION), |problem, rate, attempts| {
            settling::solve(problem, rate, &Allowance::new(1e7), attempts)
        });
    }
}

#[test]
fn a_series_that_cannot_succeed_leaves_work_for_the_other_methods() {
    let chain = chain_of(521, |state| match state {
        520 => vec![],
        11 => vec![(520, 1.0)],
        _ => {
            let moves = [((state + 1) % 520, 0.5), ((7 * state + 3) % 520, 0.001)];
            moves.into_iter().chain((state % 50 == 9).then_some((0, 100.0))).collect()
        }
    });
    let (initial, source) = (vec![1.0; 520], Vec::new());
    let case = Case { chain, initial, source, times: vec![150_000.0], wanted: vec![0], rate: 0.0 };
    let bounds = case.bounds(|problem, _, attempts| {
        let turns = turns::Turns::new(problem, strategy::Costs::of(problem)?, true);
        turns.take_all(&Allowance::new(2e9), attempts)
    });
    assert!(
        bounds[0].upper < 1e-20 && bounds[0].width() < PRECISION * bounds[0].lower,
        "{bounds:?}"
    );
}
