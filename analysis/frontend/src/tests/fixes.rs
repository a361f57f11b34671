//! Each fix makes the text it promises, and leaves one diagnostic fewer.

use super::open;

#[track_caller]
pub(super) fn check(title: &str, before: &str, after: &str) {
    let (mut db, root) = open(before);
    let diagnostics = db.analyse(root).diagnostics;
    let fixes: Vec<_> =
        diagnostics.iter().flat_map(|it| it.fixes.iter().map(|fix| (it.code, fix))).collect();
    let (code, fix) = fixes
        .iter()
        .find(|(_, fix)| fix.title.contains(title))
        .unwrap_or_else(|| panic!("{fixes:#?}"));
    let text = crate::apply_edits(root, db.text(root), &fix.edits);
    assert_eq!(text, after);

    let path = db.path(root).to_owned();
    db.open(&path, &text);
    let count = |diagnostics: &[crate::Diagnostic]| {
        diagnostics.iter().filter(|it| it.code == *code || it.is_error()).count()
    };
    assert!(count(&db.analyse(root).diagnostics) < count(&diagnostics));
}

#[test]
fn repeated_rates() {
    let body = "process A = busy(r(1)).busy(r(2));";
    check(
        "own rate",
        &format!("rate r(k) = k; // Work.\nvalue r2;\n{body}"),
        "rate r(k) = k; // Work.\nrate r3(k) = r(k);\nvalue r2;\nprocess A = busy(r(1)).busy(r3(2));",
    );
    check("shared", &format!("rate r(k) = k;\n{body}"), &format!("shared rate r(k) = k;\n{body}"));
    check(
        "shared",
        &format!("rate q, r(k: number) = (k + 1);\r\n{body}"),
        &format!("rate q(k: number) = (k + 1);\r\nshared rate r(k: number) = (k + 1);\r\n{body}"),
    );
}

#[test]
fn missing_declarations() {
    check(
        "rate go",
        "value T;\n\nprocess A = busy(go(1));",
        "value T;\nrate go(x1) = 1;\n\nprocess A = busy(go(1));",
    );
    check(
        "value T",
        "// Title.\n\n// Doc.\nnet = s :: <T>;",
        "// Title.\n\nvalue T;\n// Doc.\nnet = s :: <T>;",
    );
    check(
        "locality up",
        "const N = 1; net = s ::{up -> s} nil;",
        "const N = 1; locality up; net = s ::{up -> s} nil;",
    );
    check("r = 1.0", "//- m.pepa\nP = (a, r).P;\nP", "r = 1.0;\nP = (a, r).P;\nP");
}

#[test]
fn slips() {
    check("Change", "process A(!total) = busy(totl);", "process A(!total) = busy(total);");
    check("Change", "process A = busy(1).NIL;", "process A = busy(1).nil;");
    check("Bind", "process A = (in(x)@self, 1).busy(x);", "process A = (in(!x)@self, 1).busy(x);");
    check(
        "decimal",
        "const c = sum t in {0,5, 2, 1,5} { t };",
        "const c = sum t in {0.5, 2, 1.5} { t };",
    );
    check("*self", "process A = (out(self)@self, 1);", "process A = (out(*self)@self, 1);");
    check("pklaim", "process A = out(1)@self;", "calculus pklaim;\nprocess A = out(1)@self;");
    check(";", "value A\nvalue B;", "value A;\nvalue B;");
}

#[test]
fn unused_names() {
    check("`A`", "value A, B; net = s :: <B>;", "value B; net = s :: <B>;");
    check("`B`", "value A, B; net = s :: <A>;", "value A; net = s :: <A>;");
    check("`r`", "  rate r = 1; // Spare.\r\nnet = s :: nil;", "net = s :: nil;");
    check(
        "`r`",
        "// Title.\n\n// Spare,\n/* really. */\nrate r = 1;\nnet = s :: nil;",
        "// Title.\n\nnet = s :: nil;",
    );
    check(
        "`r`",
        "net = s :: nil; // Net.\nrate r = 1; /* Spare. */\n",
        "net = s :: nil; // Net.\n",
    );
    check("`A`", "// Both.\nvalue A, B; net = s :: <B>;", "// Both.\nvalue B; net = s :: <B>;");
}

#[test]
fn pepa_declares_no_process_in_lower_case() {
    for (name, expected) in
        [("nil", &["Change to `Stop`"][..]), ("stop", &["Change to `Stop`"]), ("idle", &[])]
    {
        let (db, root) = open(&format!("//- m.pepa\nP = (a, 1).{name}; P"));
        let fixes = db.analyse(root).diagnostics.into_iter().flat_map(|it| it.fixes);
        assert_eq!(fixes.map(|fix| fix.title).collect::<Vec<_>>(), expected);
    }
}
