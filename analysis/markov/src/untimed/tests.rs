//! Each untimed method on its own, against dense linear algebra or, on larger chains, against wide
//! elimination.

use std::ops::Range;

use super::*;
use crate::elimination::Plan;
use crate::guesses::History;
use crate::testing::{Random, TAME, WILD, assert_encloses, chain_of, dense};
use crate::{Budget, Scope};

const PRECISION: f64 = 1e-6;

/// The equations of all the states of a chain but the last.
struct Case {
    seed: u64,
    chain: Chain,
    source: Vec<f64>,
    /// Empty for a mean.
    wanted: Vec<u32>,
}

fn cases(count: u64, most_states: usize, rates: Range<f64>) -> impl Iterator<Item = Case> {
    (0..count).map(move |seed| {
        let mut random = Random::new(seed);
        let (states, leaks) = (2 + random.below(most_states - 1), seed % 2 == 0);
        let mut source = random.values(states);
        source[random.below(states)] = 1.0;
        let wanted = (0..states as u32).filter(|_| leaks).collect();
        Case { seed, chain: random.component(states, rates.clone(), leaks), source, wanted }
    })
}

impl Case {
    fn bounds(
        &self,
        method: impl FnOnce(&System, &mut Attempts) -> Result<(), Stop>,
    ) -> Vec<Interval> {
        let local: Vec<u32> = (0..self.source.len() as u32).chain([OUTSIDE]).collect();
        let part = &Part::new(&self.chain, &local[..self.source.len()], &local);
        let unknown =
            if self.wanted.is_empty() { Unknown::Mean } else { Unknown::Totals(&self.wanted) };
        let accuracy = Accuracy::new(PRECISION, None);
        let mut attempts =
            Attempts::new(vec![Interval::NON_NEGATIVE; self.wanted.len().max(1)], accuracy);
        method(
            &System {
                part,
                source: &self.source,
                unknown,
                history: History::NONE,
                budget: &Budget::default(),
            },
            &mut attempts,
        )
        .unwrap();
        attempts.bounds
    }

    fn truth(&self) -> Vec<f64> {
        if self.source.len() > 50 {
            self.bounds(eliminate_in::<Scaled<Double>>)
                .iter()
                .map(|bounds| (bounds.lower + bounds.upper) / 2.0)
                .collect()
        } else if self.wanted.is_empty() {
            dense::limit(&self.chain, |_| true, &self.source)
        } else {
            dense::totals(&self.chain, |_| true, &self.source)
        }
    }

    #[track_caller]
    fn check(
        &self,
        precision: Option<f64>,
        method: impl FnOnce(&System, &mut Attempts) -> Result<(), Stop>,
    ) {
        for (bounds, truth) in self.bounds(method).into_iter().zip(self.truth()) {
            assert_encloses((bounds.lower, bounds.upper), truth, precision, self.seed);
        }
    }
}

fn eliminate_in<N: Number>(system: &System, attempts: &mut Attempts) -> Result<(), Stop> {
    let plan = Plan::new(system.part, f64::INFINITY, system.budget)?.unwrap();
    direct::solve_in::<N>(system, &plan, attempts).map(|_| ())
}

#[test]
fn elimination_is_precise_in_every_kind_of_number() {
    for case in cases(100, 10, WILD).chain(cases(16, 50, -3.0..3.0)) {
        case.check(Some(1e-10), eliminate_in::<f64>);
        case.check(Some(1e-10), eliminate_in::<Scaled<f64>>);
        case.check(Some(1e-14), eliminate_in::<Scaled<Double>>);
    }
}

#[test]
fn elimination_notices_when_doubles_run_out() {
    cases(60, 400, -100.0..100.0).filter(|case| case.source.len() > 50).for_each(|case| {
        let truth = case.bounds(eliminate_in::<Scaled<Double>>);
        for (bounds, truth) in case
            .bounds(|system, attempts| direct::solve(system, 1e9, attempts))
            .into_iter()
            .zip(truth)
        {
            assert!(
                bounds.lower <= truth.upper && truth.lower <= bounds.upper,
                "{}: {bounds:?} {truth:?}",
                case.seed
            );
            assert!(
                bounds.width() <= PRECISION * bounds.lower || bounds.is_beyond_doubles(),
                "{}: {bounds:?}",
                case.seed
            );
        }
    });
}

#[test]
fn iteration_is_precise_on_tame_chains() {
    for case in cases(100, 10, TAME).chain(cases(30, 600, TAME)) {
        case.check(Some(PRECISION), |system, attempts| iteration::solve(system, 20_000, attempts));
    }
}

#[test]
fn iteration_is_sound_on_wild_chains_and_when_cut_short() {
    for case in cases(200, 10, WILD).chain(cases(30, 300, WILD)) {
        case.check(None, |system, attempts| {
            iteration::solve(system, 8 << (case.seed % 7), attempts)
        });
    }
}

#[test]
fn iteration_on_incomplete_factors_is_precise_on_tame_chains_and_sound_on_wild_ones() {
    let is_mean = |case: &Case| case.wanted.is_empty();
    for case in cases(200, 10, TAME).chain(cases(30, 100, TAME)).filter(is_mean) {
        case.check(Some(PRECISION), |system, attempts| {
            iteration::solve_deep(system, 160, attempts)
        });
    }
    for case in cases(400, 10, WILD).chain(cases(60, 300, WILD)).filter(is_mean) {
        case.check(None, |system, attempts| {
            iteration::solve_deep(system, 4 << (case.seed % 7), attempts)
        });
    }
}

#[test]
fn aggregation_is_precise_on_wild_chains() {
    for mut case in cases(200, 10, WILD).chain(cases(30, 300, WILD)) {
        case.wanted.truncate(2);
        case.check(Some(PRECISION), aggregation::solve);
    }
}

#[test]
fn interval_iteration_is_precise_on_tame_chains_and_sound_on_wild_ones() {
    cases(200, 10, TAME).for_each(|case| {
        case.check(Some(PRECISION), |system, attempts| ratios::solve(system, 5000, attempts))
    });
    for case in cases(200, 10, WILD).chain(cases(30, 300, WILD)) {
        case.check(None, |system, attempts| ratios::solve(system, 8 << (case.seed % 7), attempts));
    }
}

#[test]
fn iteration_is_precise_when_threads_share_the_sweeps() {
    const STATES: usize = 40_000;
    let mut random = Random::new(0);
    for leak in [0.0, 1.0 / 1024.0] {
        // Every state earns at the rate at which it leaks, plus what it loses by moving, so the
        // totals are known.
        let totals: Vec<f64> = (0..STATES).map(|_| 1.0 + random.below(2) as f64 / 8192.0).collect();
        let chain = chain_of(STATES + 1, |state| {
            let moves = [
                ((state + 1) % STATES, 1.0),
                (random.below(STATES), 0.5),
                (random.below(STATES), 2.0),
                (STATES, leak),
            ];
            moves.into_iter().filter(|&(_, rate)| state < STATES && rate > 0.0).collect()
        });
        let loss = |state: usize| -> f64 {
            let drop = |edge: &crate::Edge| {
                totals[state] - totals.get(edge.target as usize).unwrap_or(&0.0)
            };
            chain.row(state as u32).iter().map(|edge| chain.rate(edge.kind) * drop(edge)).sum()
        };
        // Without a leak, the losses average out and the mean is what is added to them.
        let (added, wanted) =
            if leak == 0.0 { (0.25, vec![]) } else { (0.0, (0..STATES as u32).collect()) };
        let case = Case {
            seed: 0,
            source: (0..STATES).map(|state| loss(state) + added).collect(),
            chain,
            wanted,
        };
        let by_krylov = case.bounds(|system, attempts| iteration::solve(system, 600, attempts));
        for bounds in
            [by_krylov, case.bounds(|system, attempts| ratios::solve(system, 200, attempts))]
        {
            for (bounds, &total) in bounds.iter().zip(&totals) {
                let truth = if leak == 0.0 { added } else { total };
                assert_encloses((bounds.lower, bounds.upper), truth, Some(PRECISION), leak);
            }
        }
    }
}

type Method = fn(&System, &mut Attempts) -> Result<(), Stop>;

#[test]
fn each_method_encloses_the_stationary_distribution() {
    let methods: [(Method, Range<f64>); 5] = [
        (eliminate_in::<f64>, WILD),
        (eliminate_in::<Scaled<Double>>, WILD),
        (|system, attempts| iteration::solve(system, 2_000, attempts), TAME),
        (|system, attempts| iteration::solve_deep(system, 400, attempts), TAME),
        (aggregation::solve, TAME),
    ];
    for (method, precise_for) in methods {
        for (seed, rates) in (0..24).map(|seed| (seed, if seed % 2 == 0 { TAME } else { WILD })) {
            let mut random = Random::new(seed);
            let states = 2 + random.below(14);
            let is_precise = rates.start >= precise_for.start;
            let chain = random.component(states, rates, false);
            let local: Vec<u32> = (0..states as u32).chain([OUTSIDE]).collect();
            let part = &Part::new(&chain, &local[..states], &local);
            let unknown = Unknown::Distribution;
            let budget = &Budget::default();
            let accuracy = Accuracy::new(PRECISION, None);
            let mut attempts = Attempts::new(vec![Interval::new(0.0, 1.0); states], accuracy);
            method(
                &System { part, source: &[], unknown, history: History::NONE, budget },
                &mut attempts,
            )
            .unwrap();
            for (state, bounds) in attempts.bounds.iter().enumerate() {
                let truth = dense::limit(&chain, |_| true, &indicator(chain.states(), state))[0];
                assert_encloses(
                    (bounds.lower, bounds.upper),
                    truth,
                    is_precise.then_some(PRECISION),
                    seed,
                );
            }
        }
    }
}

fn indicator(states: usize, state: usize) -> Vec<f64> {
    (0..states).map(|other| f64::from(other == state)).collect()
}

#[test]
fn the_distribution_of_a_reducible_chain_is_that_of_the_plain_way() {
    for seed in 0..60 {
        let mut random = Random::new(seed);
        let states = 1 + random.below(10);
        let chain = random.chain(states, WILD);
        let found = long_run_distribution(&chain, 0, PRECISION, 0.0, &Budget::default()).unwrap();
        for state in 0..states {
            let truth = dense::limit(&chain, |_| true, &indicator(states, state))[0];
            assert_encloses(found.bounds(state as u32), truth, Some(PRECISION), seed);
        }
    }
}

/// Independent queues, whose far corner is too unlikely for doubles in the second case.
#[test]
fn a_large_distribution_has_its_product_form() {
    for (dimensions, length, load) in [(5, 6usize, 0.5f64), (2, 150, 0.02), (3, 24, 0.1)] {
        let strides = || (0..dimensions).map(|queue| length.pow(queue));
        let chain = chain_of(length.pow(dimensions), |state| {
            let moves = |(stride, pace): (usize, i32)| {
                let (level, pace) = (state / stride % length, f64::from(pace));
                let up = (level + 1 < length).then(|| (state + stride, load * pace));
                up.into_iter().chain((level > 0).then(|| (state - stride, pace)))
            };
            strides().zip(1..).flat_map(moves).collect()
        });
        let floor = 1e-15;
        let found = long_run_distribution(&chain, 0, PRECISION, floor, &Budget::default()).unwrap();
        let empty = (1.0 - load) / (1.0 - load.powi(length as i32));
        for state in 0..chain.states() {
            let share = |stride: usize| empty * load.powi((state / stride % length) as i32);
            let truth: f64 = strides().map(share).product();
            let (lower, upper) = found.bounds(state as u32);
            assert!(lower <= truth * (1.0 + 1e-12) && truth * (1.0 - 1e-12) <= upper, "{state}");
            assert!(upper - lower <= PRECISION * truth.max(floor), "{state}: {lower} {upper}");
        }
    }
}

/// The guesses are near misses, then those of an unrelated chain, and then of other questions.
#[test]
fn any_guess_leads_to_the_answer_of_a_cold_start() {
    let budget = &Budget::default();
    let request = &Request { scope: Scope::All, precision: PRECISION, threshold: None, budget };
    let states = 2_500;
    let mut guesses = Guesses::default();
    for round in 0..18u64 {
        let mut random = Random::new(round / 6);
        let chain = random.component(states, TAME, false);
        let pace =
            |kind: usize| if kind.is_multiple_of(3) { 1.0 + round as f64 / 20.0 } else { 1.0 };
        let rates = chain.rates().iter().enumerate().map(|(kind, rate)| rate * pace(kind));
        let chain = &chain.with_rates(rates.collect());
        let (rewards, goal) = (&random.values(chain.states()), &random.set(chain.states(), 0.002));
        let ask = |guesses: &mut Guesses| match round {
            ..12 | 15 => guesses.long_run(chain, rewards, request).unwrap(),
            _ => guesses.accumulated_until(chain, rewards, goal, request).unwrap(),
        };
        guesses.rewind();
        let (warm, cold) = (ask(&mut guesses), ask(&mut Guesses::default()));
        assert_eq!((warm.shortfall(), warm.method()), (None, iteration::METHOD), "{round}");
        for (warm, cold) in (0..states as u32).map(|state| (warm.bounds(state), cold.bounds(state)))
        {
            assert!(warm.0 <= cold.1 && cold.0 <= warm.1, "{round}: {warm:?} {cold:?}");
        }
    }
    assert!(guesses.vectors() > 1);
}
