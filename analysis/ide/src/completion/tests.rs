use super::{Completion, CompletionKind, completions};
use crate::SymbolKind;
use crate::fixture::Fixture;

const LIBRARY: &str =
    "//- lib.sk\nconst N = 1; rate go, slow(k) = 1; value T; locality up; process Q(!a) = nil;
    net = s ::{up -> s} nil || g[1] :: nil; formula full = tt;\n//- main.sk\nimport \"lib.sk\";\n";

fn complete(fixture: &str) -> Vec<Completion> {
    let Fixture { db, file, offset } = Fixture::new(fixture);
    completions(&db, file, offset)
}

fn labels(fixture: &str, is_wanted: fn(CompletionKind) -> bool) -> String {
    complete(fixture)
        .into_iter()
        .filter(|it| is_wanted(it.kind))
        .map(|it| it.label)
        .collect::<Vec<_>>()
        .join(" ")
}

fn names(fixture: &str) -> String {
    labels(
        fixture,
        |kind| matches!(kind, CompletionKind::Name(kind) if kind != SymbolKind::Function),
    )
}

#[test]
fn names_suit_their_place_even_when_nothing_is_closed() {
    for (code, expected) in [
        ("process A = (out(T)@self, $0", "go slow N"),
        ("process A = busy(g$0).A;", "go slow N"),
        ("process A(!p) = (in(!x)@self, 1).(out(T)@$0", "x p up s g"),
        ("process A = (in(!x)@self, 1) + (out(T)@$0\nprocess B = nil;", "up s g"),
        ("process A = (in(!x)@$0, 1);", "up s g"),
        ("process A = (out($0", "T N go slow up Q s g A"),
        ("process A = busy(1).$0", "Q A"),
        ("process A = (eval($0", "Q A"),
        ("formula f = <T>@$0", "s g"),
        ("formula f = P=? [ F {!z: out(T)@s} Q@$0 ];", "z s g"),
        ("formula f(t) = P=? [ F<=t $0", "t Q N go slow full f"),
        ("formula f = throughput{$0};", "go slow s g"),
        ("formula f = [{go}] $0", "Q N go slow full f"),
        ("net = t ::{up -> s} $0", "Q"),
        ("net = t ::{$0", "up"),
        ("net = t ::{up -> $0", "s g t"),
        ("formula f = P=? [ F <J$0", "T N go slow up Q s g"),
        ("formula f = P=? [ tt U <$0 ];", "T N go slow up Q s g"),
        ("net = $0", "s g"),
        ("net = t :: nil || $0;", "s g t"),
        ("sweep w = 1 for $0", "N go slow"),
        ("sweep w = t for t in 1..2, g$0 in 1..2;", "N go slow"),
        ("formula f = sum $0 in 1..2 { 1 };", ""),
        ("process A = (in(!$0", ""),
        ("process $0", ""),
        ("// Not in a comment $0", ""),
        ("process A = (out(\"nor $0here\")@self, 1);", ""),
    ] {
        assert_eq!(names(&format!("{LIBRARY}{code}")), expected, "{code}");
    }
}

#[test]
fn actions_of_the_other_calculi() {
    assert_eq!(names("calculus stoccs; channel a; process A = ($0, 1);"), "a");
    assert_eq!(names("calculus stoccs; channel a; process A = nil; formula f = count($0"), "A");
    assert_eq!(names("//- m.pepa\nr = 1; P = (a, r).(b, $0).P;"), "r P");
    assert_eq!(names("//- m.pepa\nr = 1; P = (a, r).(b, r).P; P <a, $0> P"), "a b");
    assert_eq!(names("//- m.pepa\nr = 1; P = (a, r).(b$0, r).P; P"), "a");
    assert_eq!(names("//- m.pepa\nr = 1; P = (a, r).$0"), "P");
    assert_eq!(
        names(
            "//- m.pepa\nP = (a, 1).P; P\n//- main.sk\nimport \"m.pepa\"; formula f = throughput{$0"
        ),
        "a"
    );
}

#[test]
fn keywords_and_snippets_suit_their_place() {
    let words = |fixture| {
        labels(fixture, |kind| matches!(kind, CompletionKind::Keyword | CompletionKind::Snippet))
    };
    assert!(words("value T; pro$0").starts_with("process rate"));
    assert_eq!(words("calculus $0"), "stoklaim pklaim stoccs");
    assert_eq!(words("process A(!n: $0"), "number bool symbol locality process");
    assert!(words("process A = $0").starts_with("out in read eval newloc busy flush kill"));
    assert!(words("formula f = P=? [ $0").starts_with("F G X P=?"));
    assert_eq!(words("formula f = R{1}=? [ $0 ];"), "S I=t C<=t F after min max");
    assert_eq!(labels("net = $0", |_| true), "for");
    assert_eq!(labels("net = a :: nil || $0;", |_| true), "a for");
    assert_eq!(words("locality up; net = a ::{up -> $0"), "");
    assert!(words("process A = if true t$0").starts_with("then"));
}

#[test]
fn richer_steps_complete_in_each_of_their_parts() {
    let all =
        |code: &str| labels(&format!("value T; rate r = 1; process W = nil; {code}"), |_| true);
    assert_eq!(all("process A = (out(T)@self & $0, 1);"), "out in read eval newloc flush kill");
    assert!(all("process A = (in(!x)@self & out($0)@self, 1);").starts_with("x T"));
    let rate = all("process A = (in(!x)@self, $0);");
    assert!(rate.starts_with("x r erlang") && rate.ends_with("count"), "{rate}");
    assert!(all("process A = (in(!x)@self, r w$0);").starts_with("when"));
    let guard = all("process A = (in(!x)@self, r when $0);");
    assert!(guard.starts_with("x T r W A <tuple>@place") && guard.ends_with("count"), "{guard}");
    assert_eq!(all("locality up; process A = busy(r when <T>@$0);"), "up self");
    assert_eq!(all("process A = (kill($0)@self, 1);").split(' ').next(), Some("W"));
    assert!(!labels("calculus pklaim; process A = $0", |_| true).contains("flush"));
}

#[test]
fn inserts_what_fits_the_text_around() {
    let inserted = |code: &str, label: &str| {
        let found =
            complete(&format!("{LIBRARY}{code}")).into_iter().find(|it| it.label == label).unwrap();
        found.snippet.unwrap_or(found.text)
    };
    assert_eq!(inserted("process A = $0", "Q"), "Q(${1:a})");
    assert_eq!(inserted("process A = Z$0(1);", "Q"), "Q");
    assert_eq!(inserted("formula f = nil@$0", "g"), "g[${1:1}]");
    assert_eq!(inserted("formula f = throughput{$0}", "slow"), "slow");
    assert_eq!(inserted("process A = o$0", "out"), "(out(${1:field})@${2:self}, ${3:1})");
    assert_eq!(inserted("process A = (o$0)", "out"), "out(${1:field})@${2:self}");
}

#[test]
fn import_paths() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("sub")).unwrap();
    for name in ["main.sk", "lib.sk", "notes.txt", "OLD.SK", "sub/m.pepa"] {
        std::fs::write(folder.path().join(name), "").unwrap();
    }
    let paths = |code: &str| {
        labels(&format!("//- {}\n{code}", folder.path().join("main.sk").display()), |_| true)
    };
    assert_eq!(paths("import \"$0\";"), "OLD.SK lib.sk sub/");
    assert_eq!(paths("import \"sub/$0"), "m.pepa");
}
