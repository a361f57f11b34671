//! Weakly coupled, stiff and slowly mixing chains of 100,000 states or more, with answers in closed
//! form.

mod explored;

use std::sync::LazyLock;

use explored::{Explored, when};
use stoklaim_markov::*;

static UNLIMITED: LazyLock<Budget> = LazyLock::new(Budget::default);

fn from_start() -> Request<'static> {
    Request { scope: Scope::One(0), precision: 1e-6, threshold: None, budget: &UNLIMITED }
}

#[track_caller]
fn check(solution: &Solution, truth: f64, method: &str) {
    let (lower, upper) = solution.bounds(0);
    let report = format!(
        "[{lower:e}, {upper:e}] by {} ({:?}) for {truth:e}",
        solution.method(),
        solution.shortfall()
    );
    // The closed forms are themselves evaluated in doubles.
    assert!(lower <= truth * (1.0 + 1e-11) && truth * (1.0 - 1e-11) <= upper, "{report}");
    assert!(upper - lower <= 1e-6 * truth && solution.shortfall().is_none(), "{report}");
    assert_eq!(solution.method(), method, "{report}");
}

const LAST: i32 = 99_999;

fn line(rates: impl Fn(i32) -> (f64, f64)) -> Explored<i32> {
    Explored::new(0, |at| {
        [(at + 1, when(at < LAST, rates(at).0)), (at - 1, when(at > 0, rates(at).1))]
    })
}

/// Sixteen switches that go on at unlike rates, and one more that is given.
fn switches(last: (f64, f64)) -> Explored<u32> {
    Explored::new(0u32, move |on| {
        (0..17).map(move |switch| {
            let (up, down) = if switch == 16 { last } else { (switch_rate(switch), 1.0) };
            (on ^ 1 << switch, if on >> switch & 1 == 0 { up } else { down })
        })
    })
}

fn switch_rate(switch: u32) -> f64 {
    f64::from(switch + 1) / 1024.0
}

/// A reward that tells all the settings of the sixteen switches apart, and its mean.
fn setting(on: u32) -> f64 {
    f64::from(on & 0xffff)
}

fn mean_setting() -> f64 {
    (0..16)
        .map(|switch| f64::from(1 << switch) * switch_rate(switch) / (1.0 + switch_rate(switch)))
        .sum()
}

#[test]
fn a_slowly_mixing_line() {
    let (walk, last) = (line(|_| (1.0, 1.0)), f64::from(LAST));
    check(
        &long_run(&walk.chain, &walk.values(|at| at), &from_start()).unwrap(),
        last / 2.0,
        "elimination",
    );
    let end = walk.set(|at| at == LAST);
    let waited = accumulated_until(&walk.chain, &walk.values(|_| 1), &end, &from_start()).unwrap();
    check(&waited, last * (last + 1.0) / 2.0, "elimination");

    // The slowest mode of a walk with reflecting ends is a cosine.
    let angle = std::f64::consts::PI / (last + 1.0);
    let wave = walk.values(|at| 1.0 + (angle * (f64::from(at) + 0.5)).cos());
    let truth =
        |time: f64| 1.0 + (angle / 2.0).cos() * (-4.0 * (angle / 2.0).sin().powi(2) * time).exp();
    let solutions = expected_at(&walk.chain, None, &wave, &[1e9, 1e13], &from_start()).unwrap();
    check(&solutions[0], truth(1e9), "implicit time stepping");
    check(&solutions[1], truth(1e13), "implicit time stepping");
}

#[test]
fn two_wells_behind_a_barrier_far_beyond_doubles() {
    let wells = line(|at| match at {
        49_999 => (1.0, 2.0),
        50_000 => (2.0, 3.0),
        ..49_999 => (1.0, 2.0),
        _ => (2.0, 1.0),
    });
    let left = long_run(&wells.chain, &wells.values(|at| at < 50_000), &from_start()).unwrap();
    check(&left, 0.75, "elimination");
    let crossing = accumulated_until(
        &wells.chain,
        &wells.values(|_| 1),
        &wells.set(|at| at == LAST),
        &from_start(),
    )
    .unwrap();
    assert!(
        crossing.bounds(0).0 > 1e300
            && crossing.bounds(0).0.is_finite()
            && crossing.shortfall().is_some()
    );
}

#[test]
fn a_long_queue_has_tiny_probabilities() {
    let queue = line(|_| (1.0, 2.0));
    check(
        &long_run(&queue.chain, &queue.values(|at| at >= 300), &from_start()).unwrap(),
        0.5f64.powi(300),
        "elimination",
    );
    let late =
        expected_at(&queue.chain, None, &queue.values(|at| at >= 100), &[1e13], &from_start())
            .unwrap();
    check(&late[0], 0.5f64.powi(100), "implicit time stepping");
}

#[test]
fn a_front_runs_down_a_line() {
    let steps = line(|_| (1.0, 0.0));
    let position =
        expected_at(&steps.chain, None, &steps.values(|at| at), &[90_000.0], &from_start())
            .unwrap();
    check(&position[0], 90_000.0, "uniformisation");
}

#[test]
fn a_stiff_ring_with_a_rare_exit() {
    // The token is spread evenly within 1e-3, and the time bound is 1e13 of its steps and more.
    let ring = Explored::new(Some(0), |at: Option<i32>| {
        let moves = at.map(|at| {
            [
                (Some((at + 1) % 100_000), 1e13),
                (Some((at + LAST) % 100_000), 2e13),
                (None, when(at == 7, 1e-25)),
            ]
        });
        moves.into_iter().flatten()
    });
    let reached = reach_within(
        &ring.chain,
        &ring.set(|_| true),
        &ring.set(|at| at.is_none()),
        &[1e3],
        &from_start(),
    )
    .unwrap();
    let (lower, upper) = reached[0].bounds(0);
    assert!(
        (lower / 1e-27 - 1.0).abs() < 1e-6 && (upper / 1e-27 - 1.0).abs() < 1e-6,
        "{reached:?}"
    );
}

#[test]
fn weakly_coupled_grids() {
    const SIDE: i32 = 224;
    let grids = Explored::new((0, 0, false), |(x, y, right)| {
        let step = move |(dx, dy): (i32, i32)| {
            (
                (x + dx, y + dy, right),
                when((0..SIDE).contains(&(x + dx)) && (0..SIDE).contains(&(y + dy)), 1.0),
            )
        };
        let bridge = ((x, y, !right), when((x, y) == (3, 100), if right { 2e-12 } else { 1e-12 }));
        [(1, 0), (0, 1), (-1, 0), (0, -1)].map(step).into_iter().chain([bridge])
    });
    check(
        &long_run(&grids.chain, &grids.values(|s| !s.2), &from_start()).unwrap(),
        2.0 / 3.0,
        "elimination",
    );
}

#[test]
fn two_long_queues_mix_slowly() {
    const ROOM: i32 = 320;
    let is_inside = |(x, y)| (0..ROOM).contains(&x) && (0..ROOM).contains(&y);
    // The first fills up, away from the start, and the second has almost no drift.
    let queues = Explored::new((0, 0), |(x, y)| {
        [((x + 1, y), 2.0), ((x - 1, y), 1.0), ((x, y + 1), 0.99), ((x, y - 1), 1.0)]
            .map(|(target, rate)| (target, when(is_inside(target), rate)))
    });
    let solution =
        long_run(&queues.chain, &queues.values(|(x, y)| x == ROOM - 1 && y < 50), &from_start())
            .unwrap();
    check(
        &solution,
        0.5 * (1.0 - 0.99f64.powi(50)) / (1.0 - 0.99f64.powi(ROOM)),
        "certified iteration",
    );
}

#[test]
fn three_queues_of_unlike_speeds() {
    const ROOM: i32 = 47;
    const RATES: [(f64, f64); 3] = [(300.0, 200.0), (9.0, 10.0), (0.99, 1.0)];
    let queues = Explored::new([0; 3], |lengths: [i32; 3]| {
        (0..3).flat_map(move |queue| {
            [(1, RATES[queue].0), (-1, RATES[queue].1)].map(|(change, rate)| {
                let mut target = lengths;
                target[queue] += change;
                (target, when((0..ROOM).contains(&target[queue]), rate))
            })
        })
    });
    let below = |length: i32, load: f64| (1.0 - load.powi(length)) / (1.0 - load.powi(ROOM));
    let is_counted = queues.values(|[first, second, third]| first < 45 && second < 5 && third < 20);
    let truth = below(45, 1.5) * below(5, 0.9) * below(20, 0.99);
    check(
        &long_run(&queues.chain, &is_counted, &from_start()).unwrap(),
        truth,
        "certified iteration",
    );
}

#[test]
fn a_stiff_product_is_lumped() {
    let product = switches((1e-12, 2e-12));
    let is_on = product.values(|on| on >> 16);
    check(&long_run(&product.chain, &is_on, &from_start()).unwrap(), 1.0 / 3.0, "elimination");
    let solutions = expected_at(&product.chain, None, &is_on, &[1e12], &from_start()).unwrap();
    check(&solutions[0], -(-3f64).exp_m1() / 3.0, "uniformisation");
}

#[test]
fn a_weakly_coupled_product_that_cannot_be_lumped_or_eliminated() {
    let product = switches((1e-12, 2e-12));
    let rewards = product.values(|on| f64::from(on >> 16) * setting(on));
    check(
        &long_run(&product.chain, &rewards, &from_start()).unwrap(),
        mean_setting() / 3.0,
        "multilevel aggregation",
    );

    // No method covers this at a stiff time, which must be said rather than tried for ever.
    let stiff = &expected_at(&product.chain, None, &rewards, &[1e12], &from_start()).unwrap()[0];
    let (lower, upper) = stiff.bounds(0);
    assert!((lower..=upper).contains(&(-(-3f64).exp_m1() / 3.0 * mean_setting())));
    assert!(stiff.shortfall().unwrap().contains("rate × time"));
}

#[test]
fn rare_events_in_a_product() {
    let product = switches((1.0, 1.0));
    let all_on = product.values(|on| on == 0x1ffff);
    let truth =
        (0..16).map(|switch| switch_rate(switch) / (1.0 + switch_rate(switch))).product::<f64>()
            / 2.0;
    check(&long_run(&product.chain, &all_on, &from_start()).unwrap(), truth, "interval iteration");
    check(
        &expected_at(&product.chain, None, &all_on, &[1e13], &from_start()).unwrap()[0],
        truth,
        "uniformisation with extrapolation",
    );
}

#[test]
fn results_do_not_depend_on_the_threads() {
    let product = switches((1.0, 1.0));
    let (all, goal, rewards) =
        (product.set(|_| true), product.set(|on| on & 0x7 == 0x7), product.values(setting));
    let answers = |threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let every = Request { scope: Scope::All, ..from_start() };
            let mean = long_run(&product.chain, &rewards, &from_start()).unwrap();
            check(&mean, mean_setting(), "certified iteration");
            let [one, every] = [from_start(), every].map(|request| {
                reach_within(&product.chain, &all, &goal, &[2.0], &request).unwrap()
            });
            [one[0].bounds(0), every[0].bounds(0), every[0].bounds(77_777), mean.bounds(0)]
        })
    };
    assert_eq!(answers(1), answers(3));
}

#[test]
fn a_front_that_has_long_since_crossed_the_line() {
    let queue = line(|_| (2.0, 1.0));
    let (all, end) = (queue.set(|_| true), queue.set(|at| at == LAST));
    for solution in reach_within(&queue.chain, &all, &end, &[1.5e5, 1e9], &from_start()).unwrap() {
        check(&solution, 1.0, "elimination at a late time");
    }
}

#[test]
fn an_overloaded_queue_long_after_it_has_filled() {
    let queue = line(|_| (2.0, 1.0));
    let is_full = queue.values(|at| at == LAST);
    let solutions = expected_at(&queue.chain, None, &is_full, &[2e5, 1e9], &from_start()).unwrap();
    solutions.iter().for_each(|solution| check(solution, 0.5, "renewal at a late time"));

    // The queue grows at rate 1, plus 1 while it is empty and less 2 while it is full. It is empty
    // for 1 in all.
    let full_for = (1e9 + 1.0 - f64::from(LAST - 1)) / 2.0;
    let solutions = accumulated_within(&queue.chain, &is_full, &[1e9], &from_start()).unwrap();
    check(&solutions[0], full_for, "renewal at a late time");
}
