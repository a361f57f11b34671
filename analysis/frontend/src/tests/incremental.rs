//! Edits redo only the work that they affect.

use std::path::Path;
use std::sync::{Arc, Mutex};

use crate::Database;

const LIBRARY: &str = "rate r = 1; process A = busy(r).A;";
const MODEL: &str = "import \"lib.sk\"; net = s :: A; formula f = S=? [ A@s ];";

/// Whether the program is the very same after an edit to `file`, and the queries that ran for it.
fn after_edit(file: &str, text: &str) -> (bool, Vec<String>) {
    let log = Arc::new(Mutex::new(Vec::new()));
    let writer = log.clone();
    let mut db = Database::logging(move |query| {
        writer.lock().unwrap().push(query.split('(').next().unwrap().to_owned())
    });
    db.open(Path::new("/fixture/lib.sk"), LIBRARY);
    let root = db.open(Path::new("/fixture/main.sk"), MODEL);
    let before = db.analyse(root).program.unwrap();
    log.lock().unwrap().clear();
    db.open(&Path::new("/fixture").join(file), text);
    let is_same = Arc::ptr_eq(&before, &db.analyse(root).program.unwrap());
    (is_same, log.lock().unwrap().clone())
}

#[test]
fn a_comment_leaves_the_program_and_its_checks_alone() {
    let (is_same, queries) =
        after_edit("main.sk", &format!("// Why.\n{}", MODEL.replace(" :: ", "\n  ::  ")));
    assert!(is_same);
    assert!(!queries.iter().any(|query| query == "check"), "{queries:?}");
    assert_eq!(
        queries.iter().filter(|query| *query == "parse_as_written").count(),
        1,
        "{queries:?}"
    );
}

#[test]
fn a_new_rate_in_an_import_is_checked() {
    let (is_same, queries) = after_edit("lib.sk", &LIBRARY.replace('1', "2"));
    assert!(!is_same);
    assert!(queries.iter().any(|query| query == "check"), "{queries:?}");
}

#[test]
fn the_same_text_or_another_file_costs_nothing() {
    assert_eq!(after_edit("main.sk", MODEL), (true, vec![]));
    assert_eq!(after_edit("other.sk", "value T;"), (true, vec![]));
}

#[test]
fn reusing_unchanged_declarations_gives_what_lowering_afresh_does() {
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
