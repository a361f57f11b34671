//! Runs that keep their steps site by site, against finding all steps anew in each state.

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use stoklaim_calculi::{
    Boundary, Change, LabelId, State, Steps, Thing, Trajectory, apply, rules_for,
};
use stoklaim_checker::{Engine, Settings};
use stoklaim_model::Evaluator;

use crate::support::Model;
use crate::{naive, symmetry};

/// A label, a rate to twelve digits, and the changes.
type Outline = (LabelId, String, Vec<(u32, i32)>);

fn outline(label: LabelId, rate: f64, changes: &[Change]) -> Outline {
    (label, format!("{rate:.11e}"), changes.iter().map(|it| (it.item.0, it.by)).collect())
}

/// Returns how many steps it has taken.
fn follow(text: &str, seed: u64) -> usize {
    let program = Model::new(text).program;
    let Ok((mut rules, start)) = rules_for(program, Evaluator::default(), Boundary::Closed) else {
        return 0;
    };
    let mut trajectory = Trajectory::new(&mut *rules, &start);
    assert!(trajectory.is_by_site());
    let mut random = StdRng::seed_from_u64(seed);
    let (mut state, mut steps, mut taken) = (start.clone(), Steps::default(), 0);
    for round in 1..=60 {
        let is_found = trajectory.find_steps(&mut *rules).is_ok();
        assert_eq!(is_found, steps.find(&mut *rules, &state).is_ok(), "{text}");
        if !is_found {
            break;
        }
        let mut sites = rules.fixed_sites().to_vec();
        for entry in &state {
            rules.occupants(entry.item, &mut |occupant| {
                sites.extend(occupant.site.filter(|_| matches!(occupant.thing, Thing::Site)));
            });
        }
        let kept = sites.iter().flat_map(|&site| trajectory.steps_at(site));
        let mut kept: Vec<_> =
            kept.map(|(label, rate, changes)| outline(label, rate, changes)).collect();
        let mut fresh: Vec<_> =
            steps.all().iter().map(|it| outline(it.label, it.rate, steps.changes(it))).collect();
        kept.sort();
        fresh.sort();
        assert_eq!(kept, fresh, "{text}");
        let rate = trajectory.total_rate();
        assert!((rate - steps.total_rate()).abs() <= 1e-12 * rate, "{text}");
        let mut next = State::new();
        if rate == 0.0 || round % 25 == 0 {
            trajectory.restart(&*rules);
            assert_eq!(trajectory.state(), start);
        } else {
            let label = trajectory.take(&mut *rules, rate * random.random::<f64>());
            let is_it =
                |it: &Outline| it.0 == label && it.2 == outline(label, 0.0, trajectory.changes()).2;
            assert!(fresh.iter().any(is_it), "{text}");
            taken += 1;
        }
        apply(&state, &mut trajectory.changes().to_vec(), &mut next);
        assert_eq!(trajectory.state(), next);
        state = next;
    }
    taken
}

fn with_many_sites(text: &str) -> String {
    text.replacen("net = ", "net = for spare in 1..40 { unused[spare] :: nil } || ", 1)
}

#[test]
fn each_site_has_the_steps_that_the_whole_state_gives_it() {
    let mut taken = 0;
    for seed in 0..150 {
        let mut dice = naive::generate::Dice::new(seed);
        dice.is_rich = seed % 3 == 0;
        taken += follow(&with_many_sites(&dice.source(seed % 3 == 1).to_string()), seed);
        taken += follow(&with_many_sites(&symmetry::generate::Dice::new(seed).model(0)), seed);
    }
    assert!(taken > 5000, "{taken}");
}

/// In this build, every value that is kept up to date is also held against a reading of the state.
#[test]
fn estimates_on_many_sites_hold_the_numeric_values() {
    let rewards = [
        "count(P1@_) - 2 * count(<MARK>@_)",
        "sum k in 1..N { P1@s[k] & !<MARK>@s[k] }",
        "(forall k in 1..N { P0@s[k] }) | <ID, _>@hub",
        "sum P1(!a, !b)@_ { a + b }",
        "(forall P1(!a, _)@_ { a < 3 }) & (P0(!a, _)@_ -> a > 1)",
        "if deadlock then 2 else throughput{_: in(FREE)@hub}",
        "exists P1@!w { <MARK>@w }",
    ];
    let (mut compared, mut missed) = (0, 0);
    for seed in 0..60 {
        let reward = rewards[seed as usize % rewards.len()];
        let model = with_many_sites(&symmetry::generate::Dice::new(seed).model(0));
        let mut model =
            Model::new(&format!("{model} formula f = R{{{reward}}}=? [ C<=1 ];")).limited(3000);
        let exact = model.answer("f");
        let engine = Engine::Statistical { confidence: 0.99, samples: 200, seed };
        let estimate = model.with(Settings { engine, ..Settings::default() }).answer("f");
        if let (Some(exact), None, Some(found)) = (exact.quantity, exact.error, estimate.quantity) {
            compared += 1;
            missed += usize::from(exact.upper < found.lower || found.upper < exact.lower);
        }
    }
    assert!(compared >= 30 && missed <= 3, "{missed} of {compared}");
}
