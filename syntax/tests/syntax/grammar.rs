use stoklaim_syntax::ast::{self, AstNode, Item};
use stoklaim_syntax::{Atoms, Language, SyntaxKind, parse, parse_expression};

use crate::{SAMPLES, clean, shape};

#[track_caller]
fn formula(text: &str, atoms: Atoms) -> ast::Expr {
    let parsed = parse_expression(text, atoms);
    assert_eq!(parsed.errors(), [], "in {text}");
    parsed.tree().expr().unwrap()
}

fn expression(text: &str) -> String {
    shape(formula(text, Atoms::Located).syntax())
}

fn path(text: &str, atoms: Atoms) -> String {
    let ast::Expr::Probability(query) = formula(&format!("P=? [ {text} ]"), atoms) else {
        panic!("not a query")
    };
    let path = query.path().unwrap();
    let part = |node: Option<String>| node.unwrap_or_default();
    let [hold, goal] =
        [path.hold(), path.goal()].map(|expr| part(expr.map(|expr| expr.syntax().to_string())));
    let window = part(path.window().map(|window| window.syntax().to_string()));
    format!("{hold}|{:?}|{window}|{goal}", path.op().unwrap())
}

fn body(text: &str, language: Language) -> String {
    shape(&clean(text, language).last_child().unwrap().last_child().unwrap())
}

fn names(text: &str, language: Language) -> Vec<String> {
    let file = ast::SourceFile::cast(clean(text, language)).unwrap();
    file.items().flat_map(|item| item.names()).map(|name| name.text()).collect()
}

#[test]
fn the_samples_parse() {
    for (text, language) in SAMPLES {
        assert_eq!(clean(text, language).to_string(), text);
    }
}

#[test]
fn precedence() {
    assert_eq!(expression("a => b => c"), "BinaryExpr⟦a => BinaryExpr⟦b => c⟧⟧");
    assert_eq!(expression("a | b & !c"), "BinaryExpr⟦a | BinaryExpr⟦b & UnaryExpr⟦! c⟧⟧⟧");
    assert_eq!(expression("!a < b"), "UnaryExpr⟦! BinaryExpr⟦a < b⟧⟧");
    assert_eq!(
        expression("a - b - -c * d"),
        "BinaryExpr⟦BinaryExpr⟦a - b⟧ - BinaryExpr⟦UnaryExpr⟦- c⟧ * d⟧⟧"
    );
    assert_eq!(
        expression("if a then b else c + 1"),
        "IfExpr⟦‹if› a ‹then› b ‹else› BinaryExpr⟦c + 1⟧⟧"
    );
    assert_eq!(expression("A@i -> b & c"), "BinaryExpr⟦SpatialExpr⟦AtomExpr⟦A @ i⟧ -> b⟧ & c⟧");
    assert_eq!(
        body("process P = if a then if b then A else B + C | D;", Language::Sk),
        "ParallelTerm⟦ChoiceTerm⟦IfTerm⟦‹if› a ‹then› IfTerm⟦‹if› b ‹then› A ‹else› B⟧⟧ + C⟧ | D⟧"
    );
}

#[test]
fn aliases_have_the_kinds_of_their_symbols() {
    let kinds = |text| -> Vec<SyntaxKind> {
        let tree = clean(text, Language::Sk);
        tree.descendants_with_tokens()
            .map(|element| element.kind())
            .filter(|kind| !kind.is_trivia())
            .collect()
    };
    assert_eq!(
        kinds(
            "formula f ≜ ⟨1⟩@i → A@i ← ¬a ∧ b ∨ c ≠ −1 ⇒ P≥1 [ ◇≤1 {⊤} P≤0 [ □ tt ] ];net≜0∥0‖0;"
        ),
        kinds(
            "formula f = <1>@i -> A@i <- !a & b | c != -1 => P>=1 [ F<=1 {any} P<=0 [ G true ] ];net=0||0||0;"
        )
    );
    assert_eq!(
        kinds("formula f = not a and b && c or ff;"),
        kinds("formula f = !a & b & c | false;")
    );
}

#[test]
fn the_left_arrow_follows_only_an_atom() {
    assert_eq!(expression("n<-1"), "BinaryExpr⟦n < UnaryExpr⟦- 1⟧⟧");
    assert_eq!(
        expression("<-1>@i<-x"),
        "SpatialExpr⟦AtomExpr⟦Tuple⟦< UnaryExpr⟦- 1⟧ >⟧ @ i⟧ <- x⟧"
    );
    assert!(matches!(formula("Busy<-x", Atoms::Bare), ast::Expr::Spatial(_)));
    assert!(matches!(formula("n < -1", Atoms::Bare), ast::Expr::Binary(_)));
    assert!(matches!(formula("count(A)<-1", Atoms::Bare), ast::Expr::Binary(_)));
    let guessed =
        |header| parse(&format!("{header} formula f = a<-b;"), Language::Sk).guessed_atoms();
    assert!(guessed("import \"m.sk\";"));
    assert!(
        !guessed("import \"m.pepa\";")
            && !guessed("calculus stoccs; import \"m.sk\";")
            && !guessed("")
    );
}

#[test]
fn windows_and_tuples_after_path_operators() {
    for (text, expected) in [
        ("F <T>@i", "|Eventually||<T>@i"),
        ("F<t <T>@i", "|Eventually|<t|<T>@i"),
        ("F<t x > 1", "|Eventually|<t|x > 1"),
        ("F <t - x, 1>@i", "|Eventually||<t - x, 1>@i"),
        ("F <f(x)>@i", "|Eventually||<f(x)>@i"),
        ("F <1 + if a < b then 1 else 2>@i", "|Eventually||<1 + if a < b then 1 else 2>@i"),
        ("F<2 (a & b)", "|Eventually|<2|(a & b)"),
        ("F<=t -x < 0", "|Eventually|<=t|-x < 0"),
        ("F <{a}> tt", "|Eventually||<{a}> tt"),
        ("F <{A | B}>@i", "|Eventually||<{A | B}>@i"),
        ("F [{a}] ff", "|Eventually||[{a}] ff"),
        ("F (!X)@i", "|Eventually||(!X)@i"),
        ("G[1,2] x", "|Always|[1,2]|x"),
        ("a U<t <1>@i", "a|Until|<t|<1>@i"),
        ("a U <1>@i", "a|Until||<1>@i"),
    ] {
        assert_eq!(path(text, Atoms::Located), expected);
    }
}

#[test]
fn operator_letters_are_names_elsewhere() {
    for (text, expected) in [
        ("X@i U F@i", "X@i|Until||F@i"),
        ("F(1)@i U U@i", "F(1)@i|Until||U@i"),
        ("X X@i", "|Next||X@i"),
        ("F U", "|Eventually||U"),
        ("F U G", "F|Until||G"),
        ("F<=1 U > 1", "|Eventually|<=1|U > 1"),
        ("G > 1 U<=2 X", "G > 1|Until|<=2|X"),
        ("X {a} U {b} S", "X|Until||S"),
        ("F U(1) & P < R", "|Eventually||U(1) & P < R"),
    ] {
        assert_eq!(path(text, Atoms::Bare), expected);
    }
    assert_eq!(expression("P < S"), "BinaryExpr⟦P < S⟧");
    clean("formula f = sum i in 1..R { C } + R{I}>C [ C<=I ] + P>p[ F S ];", Language::Sk);
}

#[test]
fn few_words_are_reserved() {
    let words = "process rate const value net system import shared formula assert sweep calculus locality channel in \
                 out read eval newloc busy as for step sum par forall exists any except count throughput deadlock \
                 then else and or number init min P S R U F G X I C";
    for word in words.split_whitespace() {
        let text = "const\nW = 1;\nprocess W = (out(W, W + W)@W, W).(in(!W)@W[W], W).W + (W!, W).W;\n\
                    net = W ::{W -> W} W || for W in W..W { W :: <W> };\n\
                    formula W(W) = P>W [ W@W U<=W {W: in(W)@W} <W>@W & W < W ];";
        clean(&text.replace('W', word), Language::Sk);
    }
    assert_eq!(body("process A = read(1);", Language::Sk), "CallTerm⟦read ArgList⟦( 1 )⟧⟧");
}

#[test]
fn names_compare_as_they_read() {
    let text = "value Cafe\u{301}, P’, Q′′, ﬁre, ra\u{ad}te,\u{a0}λ;";
    assert_eq!(names(text, Language::Sk), ["Café", "P'", "Q''", "fire", "rate", "λ"]);
    let value = |text| match formula(text, Atoms::Located) {
        ast::Expr::Literal(literal) => literal.value().unwrap(),
        other => panic!("not a literal: {other:?}"),
    };
    assert_eq!(value("“a b”"), value("\"a\u{a0}b\""));
    assert_eq!(value("1e−9"), ast::LiteralValue::Number(1e-9));
}

#[test]
fn pepa_precedence() {
    assert_eq!(
        body("A + (a, r).B / {a} <a> C[2] || D", Language::Pepa),
        "CooperationTerm⟦CooperationTerm⟦ChoiceTerm⟦A + HidingTerm⟦SequenceTerm⟦Prefix⟦( a , r )⟧ . B⟧ / \
         NameSet⟦{ a }⟧⟧⟧ NameSet⟦< a >⟧ ArrayTerm⟦C [ 2 ]⟧⟧ || D⟧"
    );
    assert_eq!(
        body("T = (a, T).Stop;", Language::Pepa),
        "SequenceTerm⟦Prefix⟦( a , ‹T› )⟧ . ‹Stop›⟧"
    );
    assert_eq!(
        body("Stop = (a, 1).Stop;", Language::Pepa),
        "SequenceTerm⟦Prefix⟦( a , 1 )⟧ . Stop⟧"
    );
}

#[test]
fn a_pepa_body_tells_what_its_name_does_not() {
    let text = "N = 2; M = N * 2; \"r s\" = N; \"a\" = \"b\"; \"b\" = ((x, M).\"a\");";
    let kinds: Vec<_> = clean(text, Language::Pepa).children().map(|item| item.kind()).collect();
    assert_eq!(
        kinds,
        [[SyntaxKind::RateDecl; 3].as_slice(), &[SyntaxKind::ProcessDecl; 2]].concat()
    );
}

#[test]
fn a_percent_line_defines_only_an_undefined_rate() {
    let text =
        "%a = 1;\n%b = 2;\nb = 3; %c = 1;\n% d = 1;\n%note = not a rate;\n%P = Q;\n\"x y\" = 1;";
    assert_eq!(names(text, Language::Pepa), ["a", "b", "x y"]);
}

#[test]
fn comments_document_declarations() {
    let text = "// header\n\n// above\n/* too */\nrate a = 1; // beside\nrate b = 2;\n";
    let docs: Vec<_> = parse(text, Language::Sk).tree().items().map(|item| item.doc()).collect();
    assert_eq!(docs, [Some("above\ntoo\nbeside".to_owned()), None]);
}

#[test]
fn half_typed_code_keeps_its_structure() {
    let parsed = parse("process A = (in(!x)@self, 1).(out(x)@\nrate r = 1;", Language::Sk);
    assert_eq!(parsed.errors().len(), 1);
    let items: Vec<Item> = parsed.tree().items().collect();
    let [Item::Process(process), Item::Rate(_)] = &items[..] else { panic!("{items:?}") };
    let Some(ast::Term::Sequence(sequence)) = process.body() else { panic!("no sequence") };
    let Some(ast::Action::Located(last)) = sequence.prefixes().nth(1).unwrap().action() else {
        panic!("no action")
    };
    assert!(matches!(last.target(), Some(ast::Expr::Missing(_))));
}
