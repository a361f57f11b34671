//! Every feature answers, with ranges inside the text, at every stage of typing and with any one
//! word missing.

use stoklaim_frontend::{TextRange, TextSize};

use crate::fixture::Fixture;
use crate::*;

const MODELS: [(&str, &str); 4] = [
    (
        "m.sk",
        "rate λ = 1; rate q, r(k) = 2; value T; locality l; process A(!n: number) = if n > 0 then (in(T, !x)@l, r(n)).(eval(*A(x))@self, λ)
        + sum i in {1, 2} { (newloc(!u as B), i) }; net = for k in 1..2 { s[k] ::{l -> s[1] if k > 1} A(k) } || t :: <T, 1>;
        sweep w = <T, !m>@_ -> P>0 [ A@t {any except λ} U[0, m] {!z: out(_)@B} A(1)@z <- R{count(A@z)}<1 [ C<=1 ] ] for λ in 1..2;",
    ),
    ("m.sk", "calculus pklaim; locality l; net = a ::^2 {l -> [1] a + [2] a} [3] out(1)@l.nil | in(!x)@self.x;"),
    ("m.sk", "calculus stoccs; channel a; process Q = (a!, 1).Q + (a?, 2); system = Q | Q; assert f = Q <- <{a, tau}> count(Q) > 1;"),
    ("m.pepa", "r = 2 * infty; #P = (a, r).P + (b, 1.).Stop; Q = (a, 1).Q; (P[2][b] <*> Q) / {a}"),
];

fn exercise(name: &str, before: &str, after: &str) {
    let fixture = Fixture::new(&format!("//- {name}\n{before}$0{after}"));
    let (db, file, offset) = (&fixture.db, fixture.file, fixture.offset);
    let mut ranges: Vec<TextRange> = selection_ranges(db, file, offset);
    ranges.extend(hover(db, file, offset).map(|it| it.range));
    ranges.extend(definition(db, file, offset).iter().map(|it| it.range));
    ranges.extend(rename(db, file, offset, "fresh").iter().flatten().map(|it| it.span.range));
    ranges.extend(completions(db, file, offset).iter().map(|it| it.replace));
    ranges.extend(subformula_at(db, file, offset).map(|it| it.range));
    ranges.extend(document_symbols(db, file).iter().map(|it| it.name_range));
    ranges.extend(folding_ranges(db, file).iter().map(|it| it.range));
    ranges.extend(semantic_tokens(db, file).iter().map(|it| it.range));
    ranges.extend(runnables(db, file).iter().map(|it| it.head));
    ranges.extend(
        inlay_hints(db, file, fixture.whole()).iter().map(|it| TextRange::empty(it.offset)),
    );
    ranges.extend(db.analyse(file).diagnostics.iter().map(|it| it.span.range));
    for range in ranges {
        assert!(
            db.text(file).get(std::ops::Range::<usize>::from(range)).is_some(),
            "{range:?} in {before}$0{after}"
        );
    }
    for fix in quick_fixes(db, file, fixture.whole()) {
        assert_ne!(fixture.edited(&fix.fix.edits), db.text(file));
    }
    if let Some(signature) = signature_help(db, file, offset) {
        assert!(signature.active.is_none_or(|active| active < signature.parameters.len()));
    }
    assert_eq!(hover(db, file, fixture.whole().end() + TextSize::new(5)), None);
}

#[test]
fn no_feature_minds_broken_code() {
    for (name, text) in MODELS {
        let tokens =
            stoklaim_syntax::parse(text, stoklaim_syntax::Language::of_path(name.as_ref()))
                .syntax()
                .descendants_with_tokens();
        for token in
            tokens.filter_map(|it| it.into_token()).filter(|token| !token.kind().is_trivia())
        {
            let (start, end) = (token.text_range().start().into(), token.text_range().end().into());
            exercise(name, &text[..end], "");
            exercise(name, &text[..start], &text[end..]);
        }
    }
}
