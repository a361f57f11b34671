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
        let fix = only_error(text, language, says).fix.unwrap_or_else(|| panic!("no fix for {text}"));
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
            ("process A = busy(1).A\nnet = s :: A;", "expected `;`", "process A = busy(1).A;\nnet = s :: A;"),
            ("process A = busy(1)\nprocess B = A;", "expected `;`", "process A = busy(1);\nprocess B = A;"),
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
            ("formula f = P=? [ F[0,5, 1] x ];", "decimal point", "formula f = P=? [ F[0.5, 1] x ];"),
            ("formula f = P=? [ f<=1 x ];", "upper case", "formula f = P=? [ F<=1 x ];"),
            ("const c = 'a';", "double quotes", "const c = \"a\";"),
            ("import \"a.sk;", "not closed", "import \"a.sk\";"),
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
            ("P = (a, r)P;\nP", "expected `.`", "P = (a, r).P;\nP"),
        ],
    );
}

#[test]
fn a_guess_is_not_offered_as_a_fix() {
    assert_eq!(only_error("rate r = 1,000;", Language::Sk, "decimal point").fix, None);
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
    only_error("P = a.P;\nP", Language::Pepa, "immediate actions");
    only_error("P = (a, 1).b.P + (c, 1).P;\nP", Language::Pepa, "immediate actions");
    only_error("P = (a, 2 * P).P;\nP", Language::Pepa, "functional rates");
    only_error("P = (a, if P then 1 else 2).P;\nP", Language::Pepa, "functional rates");
    only_error("r = min(P, 1);\nP = (a, r).P;\nP", Language::Pepa, "functional rates");
}

#[test]
fn separate_mistakes_are_each_reported_on_their_line() {
    let text = "process A = (out(1)@s 1).A\n + (in(1)@s, ).A;\nrate r =\n\nvalue nil;\nformula f = P=? [ x ];";
    let parsed = parse(text, Language::Sk);
    let lines = parsed.errors().iter().map(|error| text[..error.range.start().into()].matches('\n').count() + 1);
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
    let cuts = SAMPLES.iter().flat_map(|&(text, language)| (0..text.len()).map(move |end| (&text[..end], language)));
    let faults = cuts.filter(|&(text, language)| parse(text, language).errors().len() > 1);
    assert_eq!(faults.filter_map(|(text, _)| text.lines().last()).collect::<Vec<_>>(), [""; 0]);
}
