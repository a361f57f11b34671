//! `find`: its bounds, its errors, and how many solves it takes.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use stoklaim_checker::Settings;
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

use crate::support::{Model, QUEUE, blocked, poisson_tail};

/// Where a rising function reaches a level.
fn crossing(rising: impl Fn(f64) -> f64, level: f64) -> f64 {
    let (mut low, mut high) = (0.0, 1e6);
    for _ in 0..200 {
        let middle = (low + high) / 2.0;
        *(if rising(middle) < level { &mut low } else { &mut high }) = middle;
    }
    low
}

/// Counts the lines of the log that announce a problem for the solvers.
struct Solves(Arc<AtomicUsize>);

impl<S: tracing::Subscriber> Layer<S> for Solves {
    fn on_event(&self, event: &tracing::Event<'_>, _: Context<'_, S>) {
        event.record(&mut |_: &tracing::field::Field, value: &dyn std::fmt::Debug| {
            self.0.fetch_add(format!("{value:?}").starts_with("solving for").into(), Relaxed);
        });
    }
}

fn solves(work: impl FnOnce()) -> usize {
    let count = Arc::new(AtomicUsize::new(0));
    // With one subscriber alone, another test's thread may mark a line of the log as unwanted.
    let _second = tracing::Dispatch::new(tracing_subscriber::registry());
    tracing::subscriber::with_default(
        tracing_subscriber::registry().with(Solves(count.clone())),
        work,
    );
    count.load(Relaxed)
}

#[test]
fn a_rate_is_found_in_about_ten_solves() {
    let mut random = StdRng::seed_from_u64(1);
    let mut counts = Vec::new();
    for _ in 0..30 {
        let (places, level) =
            (random.random_range(1..9), 10f64.powf(random.random_range(-2.5..-0.3)));
        let condition = [
            format!("blocked <= {level}"),
            format!("!(S>{level} [ length == K ]) & arrive > 0"),
            format!("with arrive = 2 {{ {level} >= blocked }}"),
        ];
        let condition = &condition[random.random_range(0..3)];
        let mut model = Model::new(&format!(
            "{QUEUE} formula f = with K = {places} {{ find serve in [0.1, 1000] {{ {condition} }} }};"
        ));
        let truth = crossing(|serve| -blocked(places, 2.0, serve), -level);
        counts.push(solves(|| model.expect("f", truth)));
    }
    assert!(counts.iter().all(|count| (4..=13).contains(count)), "{counts:?}");
    assert!(counts.iter().sum::<usize>() <= 10 * counts.len(), "{counts:?}");
}

#[test]
fn a_percentile_takes_two_passes() {
    for (phases, level) in [(1, 0.5), (3, 0.99), (20, 0.999), (5, 1e-6)] {
        let mut model = Model::new(&format!(
            "net = s :: busy(erlang({phases}, 1));
             formula f = find t in [0, 50] {{ P>={level} [ F<=t finished ] }};
             formula falling = find t in [0, 50] {{ P>=(1 - {level}) [ G<=t !finished ] }};
             formula step = find t in 0..50 step 0.01 {{ P>={level} [ F<=t finished ] }};"
        ));
        let done = |time: f64| poisson_tail((time * f64::from(phases)).min(300.0), phases);
        let truth = crossing(done, level);
        assert_eq!(solves(|| model.expect("f", truth)), 2, "{phases} {level}");
        model.expect("step", (truth * 100.0).ceil() / 100.0);
        if level > 0.1 {
            model.expect("falling", truth);
        }
    }
}

#[test]
fn the_ends_of_the_bounds_have_different_verdicts() {
    type Holds = fn(f64) -> bool;
    let conditions: [(&str, f64, f64, Holds); 6] = [
        ("x * x >= 2", 0.0, 2.0, |x| x * x >= 2.0),
        ("x < -1e-7", -5.0, 1e6, |x| x < -1e-7),
        ("floor(x) >= 7", 1.0, 1e9, |x| x >= 7.0),
        ("floor(3 * x) % 2 == 1", 0.1, 3.1, |x| (3.0 * x).floor() % 2.0 == 1.0),
        ("x > 1e-200", 0.0, 1.0, |x| x > 1e-200),
        ("exp(-x) * x > 0.01", 40.0, 1.0, |x| (-x).exp() * x > 0.01),
    ];
    for precision in [1e-2, 1e-6, 1e-12] {
        for (text, from, to, holds) in conditions {
            let text =
                format!("net = s :: nil; formula f = find x in [{from}, {to}] {{ {text} }};");
            let answer =
                Model::new(&text).with(Settings { precision, ..Settings::default() }).answer("f");
            let found = answer.quantity.unwrap();
            assert_ne!(holds(found.lower), holds(found.upper), "{text}: {answer:?}");
            assert!(
                found.upper - found.lower <= precision * found.value.abs(),
                "{text}: {answer:?}"
            );
        }
    }
}

#[test]
fn searches_nest_and_feed_other_questions() {
    let mut model = Model::new(&format!(
        "{QUEUE}
         formula median = find t in [0, 100] {{ P>=0.5 [ F<=t <JOB>@q ] }};
         formula at_median = P=? [ F<=median <JOB>@q ];
         formula pace = find arrive in [0.1, 100] {{ median <= 0.1 }};
         formula real = find K in [1, 20] {{ S<=0.01 [ length >= K ] }};
         sweep places = find K in 1..20 {{ blocked <= goal }} for goal in {{0.5, 0.01}};"
    ));
    model.expect("at_median", 0.5);
    model.expect("pace", 10.0 * 2f64.ln());
    model.expect("real", 8.0);
    model.expect_all("places", &[1.0, 9.0]);
}

#[test]
fn a_search_without_an_answer_says_what_it_saw() {
    let mut model = Model::new(&format!(
        "{QUEUE}
         formula same = find serve in [1, 2] {{ blocked <= 0.01 }};
         formula plain = find x in [1, 2] {{ x < 5 }};
         formula none = find K in 1..3 {{ blocked <= 0.01 }};
         formula empty = find K in 1..0 {{ true }};
         formula tie = with arrive = 3 {{ find K in 1..3 {{ blocked < 0.5 }} }};
         formula flat = find x in [0, 3] {{ blocked * (min(x, 1) + max(x, 2) - 2) > blocked }};"
    ));
    let both = "false at both ends: at serve = 1 (it asks 0.533333 <= 0.01) and at serve = 2 (it asks 0.25 <= 0.01)";
    assert_eq!(model.expect_error("same", both), ["no-answer"]);
    model.expect_error("plain", "true at both ends: at x = 1 (it asks 1 < 5)");
    model.expect_error("none", "not even at K = 3 (it asks 0.123077 <= 0.01)");
    model.expect_error("empty", "the range is empty");
    assert!(model.expect_error("tie", "undecided at K = 1").is_empty());

    // The two sides are equal from 1 to 2, which no bounds can show.
    let flat = model.answer("flat");
    let found = flat.quantity.unwrap();
    assert!((0.5..=1.0).contains(&found.lower) && (2.0..2.5).contains(&found.upper), "{flat:?}");
    assert!(flat.error.unwrap().contains("undecided near"));
}
