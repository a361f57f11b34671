//! What the thing under the cursor is.

mod names;
mod operators;

pub(crate) use self::operators::verb_meaning;
use stoklaim_frontend::{Database, File, Span, TextRange, TextSize};
use stoklaim_syntax::SyntaxKind;

use crate::describe::Model;
use crate::markdown::code_span;
use crate::tokens;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Hover {
    pub range: TextRange,
    pub markdown: String,
}

pub fn hover(db: &Database, file: File, offset: TextSize) -> Option<Hover> {
    let token = tokens::touching(db, file, offset)?;
    let range = token.text_range();
    let (span, mut model) = (Span::new(file, range), Model::new(db, file));
    let paragraphs = if let Some(occurrence) =
        model.names.at(file, range.start()).filter(|it| it.span == span)
    {
        names::describe(&mut model, occurrence, &token)
    } else if let Some(import) = db.imports(file).iter().find(|import| import.range == range) {
        vec![code_span(&db.path(import.target).to_string_lossy())]
    } else if matches!(token.kind(), SyntaxKind::Number) {
        names::rate_at(&mut model, span).into_iter().collect()
    } else {
        operators::describe(&token, model.calculus()).into_iter().collect()
    };
    (!paragraphs.is_empty()).then(|| Hover { range, markdown: paragraphs.join("\n\n") })
}

#[cfg(test)]
mod tests {
    use expect_test::{Expect, expect};

    use crate::fixture::Fixture;

    fn markdown(fixture: &str) -> String {
        let Fixture { db, file, offset } = Fixture::new(fixture);
        super::hover(&db, file, offset).map_or("nothing".to_owned(), |hover| hover.markdown)
    }

    #[track_caller]
    fn check(fixtures: &[&str], expected: Expect) {
        expected.assert_eq(
            &fixtures.iter().map(|fixture| markdown(fixture) + "\n-----\n").collect::<String>(),
        );
    }

    #[test]
    fn rates_show_their_value_and_mean_duration() {
        check(
            &[
                "//- lib.sk\nconst N = 2;\n// Service.\nrate serve = N + 1;\n//- main.sk\nimport \"lib.sk\"; process A = busy(se$0rve",
                "rate f(k) = 2 * k; process A = busy($0f(2));",
                "rate f(k) = 2 * k; process A(!n) = busy($0f(n));",
                "process A = busy($00);",
                "calculus stoccs; channel a; rate w = 2; system = (a?, $0w);",
                "//- m.pepa\nw = 2 * infty; P = (a, $0w).P; P",
                "const K = 3; sweep s = $0K for K in 1..2;",
                "const a = $0a;",
            ],
            expect![[r#"
                ```stoklaim
                rate serve = N + 1
                ```

                Rate 3 · mean duration 0.333333

                Service.
                -----
                ```stoklaim
                rate f(k: number) = 2 * k
                ```

                Rate 4 · mean duration 0.25
                -----
                ```stoklaim
                rate f(k: number) = 2 * k
                ```
                -----
                Rate 0: the action is blocked
                -----
                ```stoklaim
                rate w = 2
                ```

                Weight 2 among the inputs on its channel
                -----
                ```pepa
                w = 2 * infty
                ```

                Passive, `2 * infty`: a partner sets the rate
                -----
                ```stoklaim
                const K = 3
                ```

                This sweep overrides it, in the model too.
                -----
                ```stoklaim
                const a = a
                ```
                -----
            "#]],
        );
    }

    #[test]
    fn processes_and_variables_show_their_sorts() {
        check(
            &[
                "/* Sends. */\nprocess Send(!to, !what) = (out(what)@to, 1);\nnet = s :: $0Send(s, 1);",
                "process A = (in(1, !x)@self, 1)\n.(out(1)@$0x, 1);",
                "process A = (read(!$0x)@self, 1);",
                "formula f = forall i in 1..3 { $0i > 0 };",
            ],
            expect![[r#"
                ```stoklaim
                process Send(to: locality, what)
                ```

                Sends.
                -----
                ```stoklaim
                x: locality
                ```

                Bound on line 1 by `(in(1, !x)@self, 1)`. It matches only a locality.
                -----
                ```stoklaim
                x
                ```

                Bound on line 1 by `(read(!x)@self, 1)`. It matches any sort.
                -----
                ```stoklaim
                i: number
                ```

                Bound on line 1 by `i in 1..3`.
                -----
            "#]],
        );
    }

    #[test]
    fn pepa_definitions_are_shown_as_pepa_writes_them() {
        assert_eq!(
            markdown("//- m.pepa\nP1 = (a, 1.0).P1; $0P1"),
            "```pepa\nP1 = (a, 1.0).P1\n```"
        );
    }

    #[test]
    fn sites_show_their_environments() {
        let net = "locality next; net = for k in 0..1 { s[k] ::{next -> s[1 - k]} nil };";
        check(
            &[
                &format!("{net} formula f = nil@$0s[1];"),
                &net.replace("{ s", "{ $0s"),
                &net.replace("{next", "{$0next"),
                "calculus pklaim; locality n; net = $0a ::^2 {n -> [1] a + [3] b} nil || b :: nil;",
                "process A = (newloc(!x as $0B), 1);",
                "//- m.pepa\nP = (a, 1).P; Q = (a, T).Q; P <$0a> Q",
            ],
            expect![[r#"
                ```stoklaim
                site s
                ```

                Environment:
                ```stoklaim
                s[1] ::{self -> s[1], next -> s[0]}
                ```
                -----
                ```stoklaim
                site s
                ```

                Environment:
                ```stoklaim
                s[0] ::{self -> s[0], next -> s[1]}
                s[1] ::{self -> s[1], next -> s[0]}
                ```
                -----
                ```stoklaim
                locality next
                ```

                ```stoklaim
                s[0] ::{next -> s[1]}
                s[1] ::{next -> s[0]}
                ```
                -----
                ```stoklaim
                site a
                ```

                Environment:
                ```stoklaim
                a ::^2 {self -> a, n -> [0.25] a + [0.75] b}
                ```
                -----
                ```stoklaim
                site B
                ```

                Created by `newloc`, with the environment of its creator.
                -----
                ```stoklaim
                action a
                ```

                Performed in `P`, `Q`.
                -----
            "#]],
        );
    }

    #[test]
    fn operators_are_explained_by_their_place() {
        for (fixture, phrase) in [
            ("process A = busy(1) $0| busy(1);", "side by side"),
            ("formula f = tt $0| ff;", "at least one"),
            ("formula f = P=? [ tt $0U<=1 ff ];", "Until"),
            ("formula f = R{1}=? [ $0S ];", "long-run mean"),
            ("formula f = $0S=? [ tt ];", "share of time"),
            ("formula f = <1>@_ $0-> tt;", "Consumption"),
            ("process A = (out($0*self)@self, 1);", "sender"),
            ("process A = ($0in(1)@self, 1);", "Takes"),
            ("formula f = $0count(<1>@_);", "Copies count"),
            ("//- m.pepa\nP = (a, 1).P; P $0<a> P", "Cooperation"),
            ("process A = (in(1)@self $0& out(1)@self, 1);", "one step"),
            ("process A = busy(1 $0when true);", "before the step"),
            ("process A = ($0kill@self & flush@self, 1);", "not the one that acts"),
            ("process A = busy(1).([1] A $0+ [2] A);", "draws one operand"),
            ("process A = busy($0erlang(4, 2));", "more punctual"),
            ("rate r = 2; process A = busy(erlang(4, $0r));", "0.5 · standard deviation 0.25"),
            ("rate r = 2; process A = busy($0r when <1>@self);", "mean duration 0.5"),
            ("process A = busy($02 * count(<1>@self));", "depends on the state"),
            ("const K = 1; formula f = $0with K = 2 { K };", "other values"),
            ("const K = 1; formula f = with K = 2 { $0K };", "This `with` overrides it"),
            ("const K = 1; formula f = find $0K in 1..2 { K > 1 };", "This `find` overrides it"),
            ("formula f = $0find x in [0, 2] { x > 1 };", "turns"),
            ("formula f = R{1}=? [ $0after {any} ];", "counting once"),
            ("formula f = R{1}=? [ $0max tt ];", "greatest"),
            ("formula f = $0sum <!n>@_ { n };", "every copy"),
            ("formula f = $0finished;", "enabled or not"),
            ("// Just a $0comment.", "nothing"),
        ] {
            assert!(markdown(fixture).contains(phrase), "{fixture}: {}", markdown(fixture));
        }
    }
}
