//! Random nets and formulas against the naive interpreter.

use stoklaim_checker::Settings;

use crate::naive::chain::Chain;
use crate::naive::generate::Dice;
use crate::naive::terms::Source;
use crate::support::Model;

#[derive(Clone, Copy, PartialEq)]
enum Nets {
    StoKlaim,
    /// StoKlaim with joined actions, guards, draws, `flush`, `kill` and `erlang`, all mixed.
    Rich,
    PKlaim,
}

/// Compares `count` nets of 6 to `most` states, with some formulas on each. Returns how many values
/// were neither 0 nor 1.
fn compare(kind: Nets, count: usize, most: usize, formulas: usize, minimise: bool) -> usize {
    let is_pklaim = kind == Nets::PKlaim;
    let mut dice = Dice::new((count + most + usize::from(is_pklaim)) as u64);
    dice.is_rich = kind == Nets::Rich;
    let (mut compared, mut telling) = (0, 0);
    while compared < count {
        let source = dice.source(is_pklaim);
        let Some(chain) = Chain::explore(source.initial(), most, |net| source.steps(net)) else {
            continue;
        };
        // Weights that grow without end would fill the naive interpreter's whole numbers, and so
        // seem to stop growing.
        if chain.states.len() < 6
            || chain.states.iter().flat_map(|net| &net.threads).any(|thread| thread.2 > 1 << 20)
        {
            continue;
        }
        let (mut text, mut values) = (source.to_string(), Vec::new());
        for _ in 0..formulas {
            let quantity = dice.quantity(2, false);
            if let Some(value) = quantity.value(&source, &chain.states[0], "") {
                text += &format!("formula f{} = {};\n", values.len(), quantity.text("=?"));
                values.push(value);
            }
        }
        let mut model = Model::new(&text).with(Settings { minimise, ..Settings::default() });
        assert_eq!(model.size(), chain.size(), "{text}");
        for (index, &value) in values.iter().enumerate() {
            model.expect(&format!("f{index}"), value);
            telling += usize::from(value > 1e-9 && (value - 1.0).abs() > 1e-9);
        }
        compared += 1;
    }
    telling
}

#[test]
fn stoklaim_chains_have_the_size_that_the_rules_give() {
    compare(Nets::StoKlaim, 150, 100, 0, false);
}

#[test]
fn pklaim_chains_have_the_size_that_the_rules_give() {
    compare(Nets::PKlaim, 80, 100, 0, false);
}

#[test]
fn formulas_on_stoklaim_have_the_naive_values() {
    assert!(compare(Nets::StoKlaim, 60, 24, 8, false) > 100);
}

#[test]
fn formulas_on_pklaim_have_the_naive_values() {
    assert!(compare(Nets::PKlaim, 30, 24, 8, false) > 50);
}

#[test]
fn minimising_changes_no_result() {
    assert!(compare(Nets::StoKlaim, 40, 24, 8, true) > 60);
}

#[test]
fn richer_steps_give_chains_of_the_size_that_the_rules_give() {
    compare(Nets::Rich, 250, 100, 0, false);
}

#[test]
fn random_nets_do_take_the_richer_steps_together() {
    let mut dice = Dice::new(350);
    dice.is_rich = true;
    let has_all_five = |source: Source| {
        let chain = Chain::explore(source.initial(), 100, |net| source.steps(net));
        let edges: Vec<_> = chain.iter().flat_map(|chain| chain.rows.iter().flatten()).collect();
        let acts = || edges.iter().map(|(label, ..)| &label.acts);
        // Only a draw makes a fraction of a rate.
        edges.iter().any(|(_, rate, _)| rate.fract() != 0.0)
            && acts().any(|acts| acts.len() > 1)
            && acts().any(Vec::is_empty)
            && acts().flatten().any(|act| matches!(act.verb, "flush" | "kill"))
            && source.to_string().contains(" when ")
    };
    assert!((0..400).filter(|_| has_all_five(dice.source(false))).count() >= 10);
}

#[test]
fn formulas_on_richer_steps_have_the_naive_values() {
    assert!(compare(Nets::Rich, 100, 24, 8, false) > 150);
}

#[test]
fn minimising_richer_steps_changes_no_result() {
    assert!(compare(Nets::Rich, 40, 24, 8, true) > 60);
}

#[test]
fn the_numbering_does_not_depend_on_the_threads() {
    let text = "process Walk(!k, !x) = busy(k).Walk(k, (x + 1) % 6) + if x > 0 then busy(1).Walk(k, x - 1);
        net = for k in 1..6 { s :: Walk(k, 0) };";
    let export = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| {
            crate::exports::export(&mut Model::new(text), stoklaim_checker::Format::Mrmc).remove(0)
        })
    };
    let alone = export(1);
    assert!(alone.starts_with("STATES 46656\nTRANSITIONS 513216\n"));
    assert!(alone == export(3));
}

#[test]
fn counters_survive_the_renewal_of_the_move_table() {
    let mut model = Model::new(
        "process Grid(!x, !y) = if x < 299 then busy(1).Grid(x + 1, y) + if y < 299 then (in(!t)@self, 1).(out(t)@self, 1).Grid(x, y + 1);
        net = s :: Grid(0, 0) || s :: <7>;",
    );
    assert_eq!(model.size(), (300 * 300 + 300 * 299, 3 * 300 * 299));
}

#[test]
fn named_sites_are_counted_and_exist_only_once_created() {
    let mut model = Model::new(
        "process Make = (newloc(!u as A), 1).(out(1)@u, 1).nil;
        net = s :: Make | Make | (out(2)@A, 1000).nil;
        formula early = P=? [ X {s: out(2)@_} tt ];
        formula produced_too_soon = <3>@A <- tt;
        formula sites = R{count(nil@_)}=? [ S ];
        formula first_has_both = S=? [ <1>@A & <2>@A & count(<1>@_) == 2 ];",
    );
    model.expect("early", 0.0);
    model.expect_verdict("produced_too_soon", false);
    model.expect("sites", 3.0);
    model.expect("first_has_both", 1.0);
}
