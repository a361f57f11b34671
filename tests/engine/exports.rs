//! The text of each export. `tests/storm` has Storm read them back.

use std::fs::{self, File};

use expect_test::expect;
use stoklaim_checker::{Budget, Format, Settings};

use crate::support::Model;

const MODEL: &str = r#"process A = busy(1).A + (out("a\b")@self, 0.5).nil + (out("a\b")@self, 1.5).nil; net = s :: A;
    formula fertig_ü = <_>@s; formula init = A@s; formula number = count(A@s);"#;

/// The content of each file.
pub fn export(model: &mut Model, format: Format) -> Vec<String> {
    let folder = tempfile::tempdir().unwrap();
    let mut open =
        |extension: &str| Ok(Box::new(File::create(folder.path().join(extension))?) as _);
    model.checker.export(format, &mut open, &Budget::default()).unwrap();
    format
        .extensions()
        .iter()
        .map(|extension| fs::read_to_string(folder.path().join(extension)).unwrap())
        .collect()
}

#[test]
fn each_format_has_its_own_layout_and_safe_names() {
    let texts = [Format::Dot, Format::Prism, Format::Mrmc, Format::Drn]
        .map(|format| export(&mut Model::new(MODEL), format).join("--\n"));
    expect![[r#"
        digraph chain {
          node [shape=box];
          0 [label="s :: A\n{init, init_}", penwidth=2];
          0 -> 0 [label="s: busy, 1"];
          0 -> 1 [label="s: out(\"a\\b\")@s, 2"];
          1 [label="s :: <\"a\\b\">\n{deadlock, fertig__u00fc}"];
        }
        ====
        2 2
        0 0 1
        0 1 2
        --
        0="init" 1="deadlock" 2="fertig__u00fc" 3="init_"
        0: 0 3
        1: 1 2
        --
        (s)
        0:(0)
        1:(1)
        ====
        STATES 2
        TRANSITIONS 2
        1 1 1
        1 2 2
        --
        #DECLARATION
        init deadlock fertig__u00fc init_
        #END
        1 init init_
        2 deadlock fertig__u00fc
        ====
        @type: CTMC
        @parameters

        @reward_models

        @nr_states
        2
        @nr_choices
        2
        @model
        state 0 !3 init init_
        →action 0
        →→0 : 1
        →→1 : 2
        state 1 !1 deadlock fertig__u00fc
        →action 0
        →→1 : 1
    "#]]
    .assert_eq(&texts.join("====\n").replace('\t', "→"));
}

#[test]
fn jani_is_json_with_an_edge_for_each_transition() {
    let jani: serde_json::Value =
        serde_json::from_str(&export(&mut Model::new(MODEL), Format::Jani)[0]).unwrap();
    let rates: Vec<_> = jani["automata"][0]["edges"]
        .as_array()
        .unwrap()
        .iter()
        .map(|edge| edge["rate"]["exp"].as_f64())
        .collect();
    assert_eq!(rates, [Some(1.0), Some(2.0)]);
    assert_eq!(jani["automata"][0]["locations"][1]["transient-values"][0]["ref"], "fertig__u00fc");
}

#[test]
fn the_quotient_keeps_what_the_formulas_observe() {
    let states = |formula: &str| {
        let text = format!(
            "process A = busy(1).B; process B = busy(2).A; net = for k in 1..3 {{ s[k] :: A }}; formula f = {formula};"
        );
        let mut model = Model::new(&text).with(Settings { minimise: true, ..Settings::default() });
        export(&mut model, Format::Mrmc)[0].lines().next().unwrap().to_owned()
    };
    assert_eq!(states("count(B@_) == 3"), "STATES 4");
    assert_eq!(states("B@s[1] & count(B@_) == 3"), "STATES 4");
    assert_eq!(states("B@s[1] & count(B@_) == 2"), "STATES 6");
}
