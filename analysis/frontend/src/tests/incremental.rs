//! Edits redo only the work that they affect.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::{Arc, Mutex};

use expect_test::{Expect, expect};

use crate::Database;

const LIBRARY: &str = "rate r = 1;\nprocess A = busy(r).A;";
const MODEL: &str = "import \"lib.sk\";
    const N = 2;
    rate q = 3;
    value T;
    process B(!n) = (out(T, n + 1)@self, q).C;
    process C = (in(T, !x)@self, 2 * q).B(N);
    net = s :: A || s :: C;
    formula f = S=? [ A@s ];
    formula g = P=? [ F<=1 B@s ];";

/// The queries that do the work, without those that only collect what others found.
const WORK: [&str; 7] =
    ["scope", "lower", "dependencies", "find_recursion", "infer_sorts", "check", "find_usage"];

/// Whether the program is the very same after an edit to `file`, and how often each query ran.
fn after_edit(file: &str, text: &str) -> (bool, BTreeMap<String, usize>) {
    after_edit_of(MODEL, file, text)
}

fn after_edit_of(model: &str, file: &str, text: &str) -> (bool, BTreeMap<String, usize>) {
    let log = Arc::new(Mutex::new(BTreeMap::new()));
    let writer = log.clone();
    let mut db = Database::logging(move |query| {
        let name = query.split('(').next().unwrap().to_owned();
        *writer.lock().unwrap().entry(name).or_default() += 1;
    });
    db.open(Path::new("/fixture/lib.sk"), LIBRARY);
    let root = db.open(Path::new("/fixture/main.sk"), model);
    let analyse = |db: &Database| {
        db.analyse(root);
        db.sound_part(root, &Default::default())
    };
    let before = analyse(&db);
    log.lock().unwrap().clear();
    db.open(&Path::new("/fixture").join(file), text);
    let is_same = Arc::ptr_eq(&before, &analyse(&db));
    (is_same, log.lock().unwrap().clone())
}

#[track_caller]
fn check_work(old: &str, new: &str, expected: Expect) {
    let (file, text) = if MODEL.contains(old) { ("main.sk", MODEL) } else { ("lib.sk", LIBRARY) };
    assert!(text.contains(old), "{old}");
    let (_, runs) = after_edit(file, &text.replacen(old, new, 1));
    let ran = WORK.iter().filter_map(|&query| Some(format!("{query} {}", runs.get(query)?)));
    expected.assert_eq(&ran.collect::<Vec<_>>().join(", "));
}

#[test]
fn a_comment_between_declarations_touches_none_of_them() {
    check_work("process C", "// Why.\n\n    process C", expect![""]);
    assert!(after_edit("main.sk", &format!("// Why.\n{MODEL}")).0);
}

#[test]
fn layout_inside_a_declaration_leaves_the_program_and_its_checks_alone() {
    check_work("n + 1", "n  +\n1", expect!["lower 1"]);
    assert!(after_edit("main.sk", &MODEL.replace(" :: ", "\n  ::  ")).0);
}

#[test]
fn a_new_value_lowers_its_declaration_and_spares_sorts_and_recursion() {
    check_work("q = 3", "q = 4", expect!["lower 1, check 1"]);
    check_work("r = 1", "r = 4", expect!["lower 1, check 1"]);
    check_work("n + 1", "n * 2", expect!["lower 1, check 1"]);
    check_work("F<=1", "F<=2", expect!["lower 1, check 1"]);
}

#[test]
fn only_an_edit_to_a_summary_repeats_its_analysis() {
    check_work("n + 1", "n", expect!["lower 1, infer_sorts 1, check 1"]);
    check_work(
        "2 * q).B(N)",
        "2 * q).B(N) | A",
        expect!["lower 1, find_recursion 1, check 1, find_usage 1"],
    );
}

#[test]
fn a_new_signature_lowers_the_declarations_that_name_it() {
    check_work(
        "const N =",
        "const N(k) =",
        expect!["scope 1, lower 2, find_recursion 1, infer_sorts 1, check 1"],
    );
    check_work(
        "rate q",
        "rate p",
        expect!["scope 1, lower 3, infer_sorts 1, check 1, find_usage 1"],
    );
}

#[test]
fn a_new_declaration_renumbers_the_others_without_lowering_them() {
    check_work(
        "process B",
        "process New = nil;\n    process B",
        expect![
            "scope 1, lower 1, dependencies 1, find_recursion 1, infer_sorts 1, check 1, find_usage 1"
        ],
    );
}

#[test]
fn the_same_text_or_another_file_costs_nothing() {
    assert_eq!(after_edit("main.sk", MODEL), (true, BTreeMap::new()));
    assert_eq!(after_edit("other.sk", "value T;"), (true, BTreeMap::new()));
}

#[test]
fn a_series_of_edits_gives_what_a_fresh_analysis_does() {
    let mut text = "rate r = 1; value T; const N = 2;
        process A(!n) = (in(T, !x)@s, r).(out(max(x, N))@B, n).A(x);
        process E = (in(!y)@s, y).busy(erlang(2, 1));
        process C = (newloc(!u as B), 1).sum k in 1..N { A(k) };
        net = s :: C; formula f = A@s;"
        .to_owned();
    let edits = [
        ("rate r = 1;", "// Moved.\nrate r = 22;"),
        ("value T;", "const T = 1;"),
        ("const N", "const M, N"),
        ("rate r", "rate q(j) = j * N; rate r"),
        ("rate q(j)", "shared rate p, q(j)"),
        ("M, N", "M, N(k)"),
        ("M, N(k)", "M, N"),
        ("const T", "const y = 3; const T"),
        ("const y", "const z"),
        ("const z", "const erlang(k, z)"),
        ("const erlang", "const w"),
        ("A(!n)", "A(!n, !m)"),
        ("A(!n, !m)", "A(!n"),
        ("A(!n", "A(!n)"),
        ("const M,", "const max(a, b) = a; const"),
        ("max(a, b)", "M(a, b)"),
        ("net = s", "net = t :: nil || s"),
        ("process C", "process D = nil; process C"),
        ("process D", "process A"),
        ("process A = nil;", ""),
        ("// Moved.", "calculus pklaim;"),
    ];
    let path = Path::new("/fixture/main.sk");
    let mut db = Database::default();
    for (old, new) in [("", "")].into_iter().chain(edits) {
        assert!(text.contains(old), "{old}");
        text = text.replacen(old, new, 1);
        let mut fresh = Database::default();
        let (root, fresh_root) = (db.open(path, &text), fresh.open(path, &text));
        assert_eq!(db.names(root), fresh.names(fresh_root), "{text}");
        assert_eq!(db.partial_program(root), fresh.partial_program(fresh_root), "{text}");
        assert_eq!(db.analyse(root).diagnostics, fresh.analyse(fresh_root).diagnostics, "{text}");
    }
}

#[test]
fn an_override_is_not_carried_into_the_next_analysis() {
    let (path, text) = (Path::new("/fixture/main.sk"), "const M, N = 2; net = s :: <M, N>;");
    let (mut db, mut fresh) = (Database::default(), Database::default());
    let (root, fresh_root) = (db.open(path, text), fresh.open(path, text));
    let options =
        crate::Options { constants: vec![("N".into(), "3".into())], ..Default::default() };
    let overridden = db.analyse_with(root, &options).program;
    assert_eq!(db.analyse(root).program, fresh.analyse(fresh_root).program);
    assert_ne!(db.analyse(root).program, overridden);
}

#[test]
fn in_a_long_model_an_edit_touches_one_block() {
    let long: String =
        (0..2000).map(|k| format!("process P{k} = busy({k}).P{};\n", k / 2)).collect();
    for (old, new) in [("busy(1000)", "busy(2 * 500)"), ("process P700", "value T;\nprocess P700")]
    {
        let (_, runs) = after_edit_of(&long, "main.sk", &long.replacen(old, new, 1));
        assert_eq!((runs["lower"], runs["block_signatures"]), (1, 1));
    }
}
