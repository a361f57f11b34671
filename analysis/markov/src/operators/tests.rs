//! Every operator against dense linear algebra, on arbitrary small chains.

use std::time::Duration;

use super::*;
use crate::testing::{Random, WILD, assert_encloses, chain_of, dense};
use crate::{Budget, Scope};

struct Case {
    seed: u64,
    random: Random,
    chain: Chain,
    allowed: StateSet,
    goal: StateSet,
    values: Vec<f64>,
    scope: StateSet,
    precision: f64,
    budget: Budget,
}

fn cases(count: u64) -> impl Iterator<Item = Case> {
    (0..count).map(|seed| {
        let mut random = Random::new(seed);
        let states = 1 + random.below(7);
        let signs = if seed % 3 == 0 { 0.5 } else { 0.0 };
        let values = random
            .values(states)
            .into_iter()
            .map(|value| if random.chance(signs) { -value } else { value })
            .collect();
        let mut scope = random.set(states, if seed % 2 == 0 { 1.0 } else { 0.2 });
        scope.insert(random.below(states));
        let (chain, allowed, goal) =
            (random.chain(states, WILD), random.set(states, 0.85), random.set(states, 0.25));
        let precision = if seed % 5 == 0 { 1e-11 } else { 1e-6 };
        Case {
            seed,
            random,
            chain,
            allowed,
            goal,
            values,
            scope,
            precision,
            budget: Budget::default(),
        }
    })
}

impl Case {
    fn request(&self) -> Request<'_> {
        let scope = match self.scope.count_ones(..) {
            1 => Scope::One(self.scope.minimum().unwrap() as u32),
            _ if self.scope.is_full() => Scope::All,
            _ => Scope::Some(&self.scope),
        };
        Request { scope, precision: self.precision, threshold: None, budget: &self.budget }
    }

    fn goes_on(&self) -> impl Fn(usize) -> bool {
        |state| self.allowed.contains(state) && !self.goal.contains(state)
    }

    fn ones(&self, set: &StateSet) -> Vec<f64> {
        (0..self.chain.states() as u32).map(indicator(set)).collect()
    }

    fn check(&self, solution: &Solution, truth: &[f64]) {
        for state in self.scope.ones() {
            assert_encloses(
                solution.bounds(state as u32),
                truth[state],
                Some(self.precision),
                (self.seed, state, solution),
            );
        }
        assert!(
            solution.shortfall().is_none() || truth.iter().any(|value| value.abs() < 1e-150),
            "{}: {solution:?}",
            self.seed
        );
    }

    /// Whether some path from `state` through `moving` states meets a `target`.
    fn can_meet(
        &self,
        state: usize,
        moving: impl Fn(usize) -> bool,
        target: impl Fn(usize) -> bool,
    ) -> bool {
        let mut seen = vec![state];
        for index in 0.. {
            let Some(&from) = seen.get(index) else { break };
            for edge in self.chain.row(from as u32).iter().filter(|_| moving(from)) {
                seen.extend(Some(edge.target as usize).filter(|next| !seen.contains(next)));
            }
        }
        seen.into_iter().any(target)
    }
}

#[test]
fn timed_operators_agree_with_the_matrix_exponential() {
    for mut case in cases(60) {
        let times = [case.random.magnitude(-8.0..8.0), 0.0, case.random.magnitude(-3.0..1.0)];
        let (chain, allowed, goal, request) =
            (&case.chain, &case.allowed, &case.goal, &case.request());
        let is_allowed = |state| allowed.contains(state);
        let check = |solutions: Result<Vec<Solution>, Stop>, truth: &dyn Fn(f64) -> Vec<f64>| {
            assert_eq!(solutions.as_ref().unwrap().len(), times.len());
            solutions
                .unwrap()
                .iter()
                .zip(times)
                .for_each(|(solution, time)| case.check(solution, &truth(time)));
        };
        let masked: Vec<f64> =
            case.values.iter().zip(case.ones(allowed)).map(|(value, mask)| value * mask).collect();
        check(reach_within(chain, allowed, goal, &times, request), &|t| {
            dense::evolve(chain, case.goes_on(), &case.ones(goal), &[], t)
        });
        check(stay_within(chain, allowed, &times, request), &|t| {
            dense::evolve(chain, is_allowed, &case.ones(allowed), &[], t)
        });
        check(expected_at(chain, Some(allowed), &case.values, &times, request), &|t| {
            dense::evolve(chain, is_allowed, &masked, &[], t)
        });
        check(accumulated_within(chain, &case.values, &times, request), &|t| {
            dense::evolve(chain, |_| true, &[], &case.values, t)
        });
    }
}

#[test]
fn untimed_operators_agree_with_gaussian_elimination() {
    for case in cases(600) {
        let (chain, allowed, goal, request) =
            (&case.chain, &case.allowed, &case.goal, &case.request());
        case.check(
            &reach_eventually(chain, allowed, goal, request).unwrap(),
            &dense::limit(chain, case.goes_on(), &case.ones(goal)),
        );
        let forever = &stay_within(chain, allowed, &[1.0, f64::INFINITY, 2.0], request).unwrap()[1];
        case.check(
            forever,
            &dense::limit(chain, |state| allowed.contains(state), &case.ones(allowed)),
        );
        case.check(
            &long_run(chain, &case.values, request).unwrap(),
            &dense::limit(chain, |_| true, &case.values),
        );

        let before_goal = |state| !goal.contains(state);
        let mut truth = dense::totals(chain, before_goal, &case.values);
        for (state, total) in truth.iter_mut().enumerate() {
            if case.can_meet(state, before_goal, |other| {
                !case.can_meet(other, before_goal, |end| goal.contains(end))
            }) {
                *total = f64::INFINITY;
            }
        }
        case.check(&accumulated_until(chain, &case.values, goal, request).unwrap(), &truth);
    }
}

#[test]
fn zero_and_one_are_exact_where_the_graph_says_so_and_only_there() {
    for mut case in cases(400) {
        if case.seed % 4 == 3 {
            case.precision = f64::INFINITY;
        }
        let (chain, allowed, goal, request) =
            (&case.chain, &case.allowed, &case.goal, &case.request());
        let eventually = reach_eventually(chain, allowed, goal, request).unwrap();
        let within = reach_within(chain, allowed, goal, &[1e-200, 1e12], request).unwrap();
        for state in case.scope.ones() {
            let is_possible = |from| case.can_meet(from, case.goes_on(), |end| goal.contains(end));
            let is_sure = !case.can_meet(state, case.goes_on(), |other| !is_possible(other));
            for (solution, is_one) in
                [(&eventually, is_sure), (&within[0], goal[state]), (&within[1], goal[state])]
            {
                let (lower, upper) = solution.bounds(state as u32);
                assert_eq!(
                    (upper > 0.0, lower == 1.0),
                    (is_possible(state), is_one),
                    "{}: {solution:?}",
                    case.seed
                );
                assert!(0.0 <= lower && lower <= upper && upper <= 1.0);
            }
        }
    }
}

fn from_start(budget: &Budget) -> Request<'_> {
    Request { scope: Scope::One(0), precision: 1e-6, threshold: None, budget }
}

#[test]
fn decimal_ties_stay_inside_the_bounds() {
    let chain =
        chain_of(3, |state| if state == 0 { vec![(1, 0.1 + 0.2), (2, 0.3)] } else { vec![] });
    let (all, goal) = (moving(&chain, None, None), StateSet::with_capacity_and_blocks(3, [0b10]));
    let (lower, upper) =
        reach_eventually(&chain, &all, &goal, &from_start(&Budget::default())).unwrap().bounds(0);
    assert!(lower < 0.5 && 0.5 < upper);
}

#[test]
fn rewards_that_cancel_have_a_shortfall() {
    let chain = chain_of(2, |state| vec![(1 - state, 1.0)]);
    let solution = long_run(&chain, &[1.0, -1.0], &from_start(&Budget::default())).unwrap();
    let (lower, upper) = solution.bounds(0);
    assert!((-1e-12..=0.0).contains(&lower) && (0.0..1e-12).contains(&upper));
    assert!(solution.shortfall().unwrap().contains("cancel"));
}

#[test]
fn extreme_rates_and_times_give_sound_bounds() {
    let budget = Budget::default();
    let extremes = [5e-324, 1e-300, 1e-20, 1.0, 1e20, 1e300, f64::MAX];
    for (rate, time) in extremes.into_iter().flat_map(|rate| extremes.map(|time| (rate, time))) {
        let chain = chain_of(3, |state| {
            [vec![(1, rate), (2, rate)], vec![(0, rate), (2, rate)], vec![]][state].clone()
        });
        let (all, goal) =
            (moving(&chain, None, None), StateSet::with_capacity_and_blocks(3, [0b100]));
        let reached = &reach_within(&chain, &all, &goal, &[time], &from_start(&budget)).unwrap()[0];
        let is_ordinary = (1e-100..1e100).contains(&rate) && (1e-100..1e100).contains(&time);
        assert_encloses(
            reached.bounds(0),
            -(-rate * time).exp_m1(),
            is_ordinary.then_some(1e-6),
            (rate, time),
        );
        let waited = accumulated_until(&chain, &[time; 3], &goal, &from_start(&budget)).unwrap();
        assert_encloses(
            waited.bounds(0),
            (time / rate).min(f64::MAX),
            is_ordinary.then_some(1e-6),
            (rate, time),
        );
        assert!(
            reached.bounds(0).1 > 0.0 && waited.bounds(0).1 > 0.0 && waited.bounds(0).0.is_finite()
        );
    }
}

#[test]
fn cancellation_is_an_error_and_a_timeout_gives_sound_bounds() {
    let chain = Random::new(0).component(200, WILD, false);
    let rewards = Random::new(1).values(chain.states());
    let truth = long_run(&chain, &rewards, &from_start(&Budget::default())).unwrap().bounds(0).0;

    let cancelled = Budget::default();
    cancelled.clone().cancel();
    assert_eq!(long_run(&chain, &rewards, &from_start(&cancelled)).unwrap_err(), Stop::Cancelled);
    match long_run(&chain, &rewards, &from_start(&Budget::default().with_timeout(Duration::ZERO))) {
        Err(stop) => assert_eq!(stop, Stop::Time),
        Ok(solution) => {
            assert_encloses(solution.bounds(0), truth, None, ());
            assert_eq!(solution.shortfall(), Some(Stop::Time.reason()));
        }
    }
    assert_eq!(Budget::default().with_memory(1 << 40).reserve(1 << 41), Err(Stop::Memory));
    assert_eq!(Budget::default().with_memory(1).check(), Err(Stop::Memory));
}
