use stoklaim_syntax::{Language, SyntaxError, parse};

use crate::{SAMPLES, clean};

#[track_caller]
fn only_error(text: &str, language: Language, says: &str) -> SyntaxError {
    let parsed = parse(text, language);
    let [error] = parsed.errors() else { panic!("{text}: {:#?}", parsed.errors()) };
    assert!(error.message.contains(says), "{text}: {}", error.message);
    error.clone()
}

#[track_caller]
fn mends(language: Language, cases: &[(&str, &str, &str)]) {
    for &(text, says, expected) in cases {
        let fix =
            only_error(text, language, says).fix.unwrap_or_else(|| panic!("no fix for {text}"));
        let mut mended = text.to_owned();
        mended.replace_range(std::ops::Range::<usize>::from(fix.range), &fix.replacement);
        assert_eq!(mended, expected);
        clean(&mended, language);
    }
}

#[test]
fn near_misses_have_fixes() {
    mends(
        Language::Sk,
        &[
            ("rate r = 0,5;", "decimal point", "rate r = 0.5;"),
            ("process A = (a!, 2,5);", "decimal point", "process A = (a!, 2.5);"),
            ("formula f = P>0,5 [ F x ];", "decimal point", "formula f = P>0.5 [ F x ];"),
            ("formula f = P=? [ F<=1,5 x ];", "decimal point", "formula f = P=? [ F<=1.5 x ];"),
            ("rate r = .5;", "digit before", "rate r = 0.5;"),
            ("rate r = 1 // c\nrate s = 2;", "expected `;`", "rate r = 1; // c\nrate s = 2;"),
            ("value A value B;", "expected `;`", "value A; value B;"),
            (
                "process A = busy(1).A\nnet = s :: A;",
                "expected `;`",
                "process A = busy(1).A;\nnet = s :: A;",
            ),
            (
                "process A = busy(1)\nprocess B = A;",
                "expected `;`",
                "process A = busy(1);\nprocess B = A;",
            ),
            ("Process A = nil;", "lower case", "process A = nil;"),
            ("proces A = nil;", "expected a declaration", "process A = nil;"),
            ("A = busy(1).A;", "keyword", "process A = busy(1).A;"),
            ("process A = (OUT(1)@s, 1);", "lower case", "process A = (out(1)@s, 1);"),
            ("process A = IF x then A;", "lower case", "process A = if x then A;"),
            ("formula f = a AND b;", "lower case", "formula f = a and b;"),
            ("formula f = P=? [ a u b ];", "upper case", "formula f = P=? [ a U b ];"),
            ("process A = (in(?x)@s, 1);", "not `?`", "process A = (in(!x)@s, 1);"),
            ("process A = (out(1), 1);", "expected `@`", "process A = (out(1)@self, 1);"),
            ("process A = (ot(1)@s, 1);", "expected `out`", "process A = (out(1)@s, 1);"),
            ("process A = (newloc(u), 1);", "needs its `!`", "process A = (newloc(!u), 1);"),
            ("process A = busy(1).0;", "`nil`", "process A = busy(1).nil;"),
            ("process A = B || C;", "in parallel", "process A = B | C;"),
            ("process A(n: int) = nil;", "a sort", "process A(n: number) = nil;"),
            ("net = a :: A | b :: B;", "joined by", "net = a :: A || b :: B;"),
            ("net = a : A;", "`::`", "net = a :: A;"),
            ("formula f = <{A:O(S2, A)}> tt;", "papers'", "formula f = <{A:out(S2)@A}> tt;"),
            ("formula f = P=? [ F \"done\" ];", "PRISM", "formula f = P=? [ F done ];"),
            ("formula f = P=? [ F x = 1 ];", "`==`", "formula f = P=? [ F x == 1 ];"),
            ("formula f = P=? [ F<=2*t x ];", "needs brackets", "formula f = P=? [ F<=(2*t) x ];"),
            ("formula f = P>1 - e [ F x ];", "needs brackets", "formula f = P>(1 - e) [ F x ];"),
            ("formula f = P [ F x ];", "a bound", "formula f = P=? [ F x ];"),
            ("formula f = A@s [1];", "no space", "formula f = A@s[1];"),
            ("const c = 2 × 3;", "U+00D7", "const c = 2 * 3;"),
            ("const double c = 1;", "no type", "const c = 1;"),
            ("const c = 1 <> 2;", "`!=`", "const c = 1 != 2;"),
            ("formula f = Pmax=? [ F x ];", "nondeterminism", "formula f = P=? [ F x ];"),
            (
                "formula f = P=? [ F[0,5, 1] x ];",
                "decimal point",
                "formula f = P=? [ F[0.5, 1] x ];",
            ),
            ("formula f = P=? [ f<=1 x ];", "upper case", "formula f = P=? [ F<=1 x ];"),
            ("const c = 'a';", "double quotes", "const c = \"a\";"),
            ("import \"a.sk;", "not closed", "import \"a.sk\";"),
            ("rate a = 2, b = 5;", "only one `=`", "rate a = 2; rate b = 5;"),
            (
                "shared rate a = 2,b(k) = k;",
                "only one `=`",
                "shared rate a = 2; shared rate b(k) = k;",
            ),
            ("assert f = P>=99.9% [ F x ];", "percentage", "assert f = P>=0.999 [ F x ];"),
            (
                "process A = (out(<T, 1>)@self, 1);",
                "no `<` and `>`",
                "process A = (out(T, 1)@self, 1);",
            ),
            ("process A = (in(<!x>)@self, 1);", "no `<` and `>`", "process A = (in(!x)@self, 1);"),
            ("rate r = 1\u{1};", "U+0001", "rate r = 1;"),
            ("# note\nvalue A;", "a comment", "// note\nvalue A;"),
        ],
    );
    mends(
        Language::Pepa,
        &[
            ("r = 1,5;\nP", "decimal point", "r = 1.5;\nP"),
            ("r = 1\nP = (a, r).P;\nP", "expected `;`", "r = 1;\nP = (a, r).P;\nP"),
            ("P = (a, r).P\nP <> P", "expected `;`", "P = (a, r).P;\nP <> P"),
            ("P = (a r).P;\nP", "expected `,`", "P = (a, r).P;\nP"),
            ("P = (a, 1).P;\nP \\ {a}", "hiding", "P = (a, 1).P;\nP / {a}"),
            (
                "rate r = 1;\nP = (a, r).P;\nP",
                "`rate` belongs to `.sk`",
                "r = 1;\nP = (a, r).P;\nP",
            ),
            ("process P = (a, 1).P;\nP", "`process` belongs to `.sk`", "P = (a, 1).P;\nP"),
            (
                "P = (a, 1).P;\nsystem = P <a> P;",
                "`system` belongs to `.sk`",
                "P = (a, 1).P;\nP <a> P;",
            ),
            ("P = (a, r)P;\nP", "expected `.`", "P = (a, r).P;\nP"),
        ],
    );
}

#[test]
fn a_guess_is_not_offered_as_a_fix() {
    assert_eq!(only_error("rate r = 1,000;", Language::Sk, "decimal point").fix, None);
}

#[test]
fn a_visible_character_is_never_just_removed() {
    for (value, help) in [
        ("10⁻³", "`1e-3`"),
        ("n²", "`pow(n, 2)`"),
        ("10⁺³", "`1e-3`"),
        ("√2", "stands for"),
        ("5‰", "stands for"),
    ] {
        for (keyword, language) in [("rate ", Language::Sk), ("", Language::Pepa)] {
            let error =
                only_error(&format!("{keyword}r = {value};"), language, "not part of the language");
            assert_eq!(error.fix, None, "{value}");
            assert!(error.help.unwrap().contains(help), "{value}");
        }
    }
}

#[test]
fn near_misses_without_a_sure_fix_are_named() {
    for (text, says) in [
        ("net = a :: Sensor | <OK>;", "a tuple cannot stand among processes"),
        ("sweep s = N for N in [2,3];", "square brackets"),
        ("formula f = S=? [ F <T>@a ];", "not a path"),
        ("formula f = S=? [ G !x ];", "not a path"),
        ("formula f = P=? [ F G <T, !x>@a ];", "another path"),
        ("assert P>0.5 [ F x ];", "needs a name"),
        ("assert !deadlock;", "needs a name"),
        ("P=? [ F x ];", "cannot stand alone"),
        ("R{1}=? [ S ];", "cannot stand alone"),
        ("formula f = R{\"time\"}=? [ F x ];", "a named reward"),
    ] {
        assert_eq!(only_error(text, Language::Sk, says).fix, None, "{text}");
    }
    clean("formula P = s[1]; formula f = S=? [ F < 2 & <T>@a ];", Language::Sk);
}

#[test]
fn constructs_of_another_calculus_are_named() {
    for (text, says) in [
        ("P = (a, 1).P;\nformula f = S=? [ P ];\nP", "`formula` belongs to `.sk`"),
        ("P = (a, 1).P;\nP <a> P\nassert f = S>0.5 [ P ];", "`assert` belongs to `.sk`"),
        ("import \"a.pepa\";\nP", "`import` belongs to `.sk`"),
        ("P = (out(1)@self, 1).P;\nP", "belongs to StoKlaim"),
        ("P = out(1)@self.P;\nP", "belongs to StoKlaim and pKLAIM"),
        ("P = (a!, 1).P;\nP", "belongs to StoCCS"),
        ("P = (a?, 1);\nP", "belongs to StoCCS"),
    ] {
        only_error(text, Language::Pepa, says);
    }
    only_error("calculus stoccs; system = P <a> P;", Language::Sk, "cooperation belongs to PEPA");
    only_error("calculus stoccs; system = P / {a};", Language::Sk, "hiding belongs to PEPA");
    clean("rate = 1; system = rate; P = (process, system).P; P", Language::Pepa);
}

#[test]
fn habits_from_other_tools_are_named() {
    only_error("formula f = S=? [ F<=1 x ];", Language::Sk, "not a path");
    only_error("formula f = P=? [ G F x ];", Language::Sk, "another path");
    only_error("formula f = P=? [ x<=1 ];", Language::Sk, "expected `U`");
    only_error("const c = a > b ? a : b;", Language::Sk, "`? :`");
    only_error("const c = a^2;", Language::Sk, "`^`");
}

#[test]
fn pepa_extensions_are_named() {
    for (text, says) in [
        ("P = a.P;\nP", "immediate actions are ipc's"),
        ("P = (a, 1).b.P + (c, 1).P;\nP", "immediate actions are ipc's"),
        ("P = (a, immediate:2).P;\nP", "immediate actions are ipc's"),
        ("P = (a, 0.3:immediate).P;\nP", "immediate actions are ipc's"),
        ("P = (a[2], 1).P;\nP", "priorities are ipc's"),
        ("P = (a, 1).P;\nV = [P + 1];\nP", "named expressions in `[…]` are ipc's"),
        ("{- It's; here. -}\nP = (a, 1).P;\nP", "`{- … -}` are ipc's"),
        ("P = if P > 1 then (a, 1).P else Stop;\nP", "conditional processes are ipc's"),
        ("P = (a, 1).P;\nG{P[2]} <a> H{P}", "GPAnalyser"),
        ("rev_actions a, b;\nP = (a, 1).P;\nP", "fork of the PEPA Eclipse plug-in"),
    ] {
        only_error(text, Language::Pepa, says);
    }
    let grouped = stoklaim_syntax::refuse_dialect("m.gpepa".as_ref(), "odes(stopTime = 1) {}");
    assert!(grouped.unwrap().errors()[0].message.contains("GPAnalyser"));
}

#[test]
fn functional_rates_leave_nothing_to_a_guess() {
    only_error("P = (a, P && P || P).P;\nP", Language::Pepa, "need brackets");
    only_error("P = (a, if P then 1).P;\nP", Language::Pepa, "expected `else`");
    only_error("P = (a, if P = 1 then 1 else 0).P;\nP", Language::Pepa, "`==`");
    clean("P = (a, (P && P) || !P).P;\nP", Language::Pepa);
}

#[test]
fn slips_in_richer_steps_are_named() {
    for (step, says) in [
        ("(inp(T)@self, 1)", "no `inp`"),
        ("readp(T)@self.nil", "no `readp`"),
        ("(out(T)@self when c, 1)", "after the rate"),
        ("(out(T)@self, 1) when c", "inside the brackets"),
        ("busy(when <T>@s)", "needs a rate"),
        ("(busy(1) & out(T)@self, 1)", "whole step"),
        ("(out(T)@self & busy(1), 1)", "whole step"),
        ("(out(T)@self, 1) & (out(T)@self, 1)", "inside the brackets of one prefix"),
        ("(out(T)@self & , 1)", "expected an action"),
        ("(kill(A, B)@self, 1)", "expected `)`"),
    ] {
        only_error(&format!("process A = {step};"), Language::Sk, says);
    }
    mends(
        Language::Sk,
        &[
            ("process A = busy(1 if c);", "`when`", "process A = busy(1 when c);"),
            ("process A = busy(1, when c);", "no `,`", "process A = busy(1 when c);"),
            ("process A = (flsh@s, 1);", "found `flsh`", "process A = (flush@s, 1);"),
            ("const c = throughput{kill(A)@s};", "no pattern", "const c = throughput{kill@s};"),
        ],
    );
}

#[test]
fn the_words_of_richer_steps_are_not_reserved() {
    clean(
        "process A = busy(when when when).(kill(flush)) | (flush) | busy(sum when when);",
        Language::Sk,
    );
    clean(
        "net = when :: busy(1) || kill :: flush; const c = throughput{kill, flush: kill@kill};",
        Language::Sk,
    );
}

#[test]
fn the_words_of_questions_are_not_reserved() {
    for formula in [
        "with + find(after) * finished",
        "P=? [ with U=3 find ] + P=? [ find U with ]",
        "sum k in with..find step after { k }",
        "with with = find { find find in {with} { after } }",
        "if with then find else min(after, 1)",
    ] {
        clean(&format!("formula f = {formula};"), Language::Sk);
    }
    clean("process A = busy(with when find);", Language::Sk);
}

#[test]
fn slips_in_questions_are_named() {
    for (formula, says) in [
        ("with r { f }", "`=` and its value"),
        ("find t in [0] { f }", "the other end"),
        ("find a in 1..2, b in 1..2 { f }", "one variable"),
    ] {
        only_error(&format!("formula f = {formula};"), Language::Sk, says);
    }
}

#[test]
fn separate_mistakes_are_each_reported_on_their_line() {
    let text = "process A = (out(1)@s 1).A\n + (in(1)@s, ).A;\nrate r =\n\nvalue nil;\nformula f = P=? [ x ];";
    let parsed = parse(text, Language::Sk);
    let lines = parsed
        .errors()
        .iter()
        .map(|error| text[..error.range.start().into()].matches('\n').count() + 1);
    assert_eq!(lines.collect::<Vec<_>>(), [1, 2, 3, 5, 6]);
}

#[test]
fn deleting_any_token_gives_at_most_one_error() {
    let mut faults = Vec::new();
    for (text, language) in SAMPLES {
        let tree = clean(text, language);
        for token in tree.descendants_with_tokens().filter_map(|element| element.into_token()) {
            let mut broken = text.to_owned();
            broken.replace_range(std::ops::Range::<usize>::from(token.text_range()), " ");
            let parsed = parse(&broken, language);
            if !token.kind().is_trivia() && parsed.errors().len() > 1 {
                let messages: Vec<_> = parsed.errors().iter().map(|error| &error.message).collect();
                faults.push(format!("without {token:?}: {messages:?}"));
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn a_text_cut_short_anywhere_has_at_most_one_error() {
    let cuts = SAMPLES
        .iter()
        .flat_map(|&(text, language)| (0..text.len()).map(move |end| (&text[..end], language)));
    let faults = cuts.filter(|&(text, language)| parse(text, language).errors().len() > 1);
    assert_eq!(faults.filter_map(|(text, _)| text.lines().last()).collect::<Vec<_>>(), [""; 0]);
}
