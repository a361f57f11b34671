//! A checker that goes from one program to the next, against a fresh one for each.

use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use stoklaim_checker::{Answers, Budget, Checker, Settings};
use stoklaim_model::FormulaId;

use crate::support::Model;

/// Each declaration, in all its variants. The net uses the first three.
const DECLARATIONS: [&[&str]; 12] = [
    &["rate r = 1;", "rate r = 2;"],
    &["process A = (out(1)@self, r).B; process B = (in(!x)@self, 3).A;"],
    &["net = s :: A || t :: nil;", "net = t :: nil || s :: A;"],
    &["const T = 1;", "const T = 2;", "const T = r / 4;"],
    &["const K(n) = n;", "const K(n) = 3 * n;"],
    &["rate slow = 0.5;", "rate slow = 5;"],
    &[
        "process Extra = (out(2)@s, slow);",
        "process Extra = busy(1).(out(2)@s, slow);",
        "process Extra = (newloc(!u as N), 1).(out(2)@s, slow);",
        "process Extra = busy(1).([1] (out(2)@s, slow) + [1] nil);",
    ],
    &["process Run(!X) = busy(9).X;", "process Run(!X) = busy(2).X; process Spare = nil;"],
    &["const Code = Run({(out(2)@s, 1)});", "const Code = Run({busy(4).(out(2)@s, slow)});"],
    &["formula plain = P=? [ F<=T B@s ] * K(2);", "formula plain = S=? [ B@s ];"],
    &[
        "formula added = Extra@t <- P>0.3 [ F<=T <2>@s ];",
        "formula added = R{Extra@t <- P>0.2 [ F<=1 <2>@s ]}=? [ S ];",
    ],
    &[
        "formula nameless = Run({(out(2)@s, slow)})@t <- P>0.4 [ F<=T <2>@s ];",
        "formula nameless = Run({busy(0.1).(out(2)@s, slow)})@t <- P>0.4 [ F<=T <2>@s ];",
        "formula nameless = Run(Code)@t <- P>0.4 [ F<=T <2>@s ];",
    ],
];

fn has_chain(checker: &mut Checker) -> bool {
    checker.explore(0, &Budget::default()).transitions.is_some()
}

fn answer(checker: &mut Checker, id: FormulaId) -> (Option<bool>, f64) {
    let Answers::One(answer) = checker.check(id, &Budget::default()).answers else { panic!() };
    assert_eq!(answer.error, None);
    (answer.verdict, answer.quantity.map_or(0.0, |quantity| quantity.value))
}

#[test]
fn a_kept_chain_gives_what_a_fresh_one_does() {
    let mut random = StdRng::seed_from_u64(1);
    let mut chosen: Vec<(usize, &str)> = DECLARATIONS.iter().map(|it| it[0]).enumerate().collect();
    let text = |chosen: &[(usize, &str)]| chosen.iter().map(|it| it.1).collect::<String>();
    let mut checker = Model::new(&text(&chosen)).checker;
    let mut times_kept = 0;
    for _ in 0..400 {
        let before = text(&chosen);
        let at = random.random_range(0..chosen.len());
        chosen[at].1 = DECLARATIONS[chosen[at].0].choose(&mut random).unwrap();
        if random.random_bool(0.2) {
            chosen.swap(at, random.random_range(0..DECLARATIONS.len()));
        }
        let mut fresh = Model::new(&text(&chosen));
        checker.update(fresh.program.clone(), Settings::default());
        times_kept += usize::from(fresh.text != before && has_chain(&mut checker));
        checker.explore(usize::MAX, &Budget::default());
        let id = FormulaId(random.random_range(0..3));
        let (kept, expected) = (answer(&mut checker, id), answer(&mut fresh.checker, id));
        assert!(kept.0 == expected.0 && (kept.1 - expected.1).abs() < 1e-5, "{}", fresh.text);
    }
    assert!(times_kept > 30, "{times_kept}");
}

#[test]
fn a_chain_outlives_changes_that_leave_its_graph_alone() {
    let first: String = DECLARATIONS.iter().map(|variants| variants[0]).collect();
    for (old, new, is_kept) in [
        ("T = 1", "T = 2", true),
        ("slow = 0.5", "slow = 5", true),
        ("formula plain", "process More = nil; formula plain", true),
        ("r = 1", "r = 2", true),
        ("r = 1", "r = 0", false),
        ("out(1)@self", "out(3)@self", false),
    ] {
        let mut model = Model::new(&first);
        model.checker.explore(usize::MAX, &Budget::default());
        model.checker.check(model.id("plain"), &Budget::default());
        model.checker.update(Model::new(&first.replace(old, new)).program, Settings::default());
        assert_eq!(has_chain(&mut model.checker), is_kept, "{new}");
    }
}
