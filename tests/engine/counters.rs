//! A thread that is spread over counters, and a rest that is compiled over its binders, against the
//! same model and formula where neither can be.

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use stoklaim_calculi::{Boundary, rules_for};
use stoklaim_checker::{Answer, Answers, Budget, Checker};
use stoklaim_model::Evaluator;

use crate::support::{Model, poisson_tail};

struct Writer {
    random: StdRng,
    is_klaim: bool,
}

impl Writer {
    fn pick<'a>(&mut self, options: &[&'a str]) -> &'a str {
        options[self.random.random_range(0..options.len())]
    }

    /// An expression over `x`, `y` and `b`. A few have no value in some states.
    fn number(&mut self, depth: usize) -> String {
        if depth == 0 {
            return self.pick(&["x", "y", "x", "y", "0", "1", "2", "K"]).to_owned();
        }
        let (left, right) = (self.number(depth - 1), self.number(depth - 1));
        match self.random.random_range(0..24) {
            0..5 => format!("({left} + {right})"),
            5..8 => format!("({left} - {right})"),
            8..10 => format!("({left} * {right})"),
            10 => format!("({left} / {right})"),
            11 => format!("({left} % (1 + abs({right})))"),
            12 => format!("min({left}, {right}, 2)"),
            13 => format!("max({left}, -{right})"),
            14 => format!("floor({left} / 2)"),
            15 => format!("pow({left}, 2)"),
            16 => format!("first({left}, {right})"),
            17 => format!("(sum i in 0..2 if i != 1 {{ i * {left} }})"),
            18..21 => format!("(if {} then {left} else {right})", self.condition(depth - 1)),
            _ => left,
        }
    }

    fn condition(&mut self, depth: usize) -> String {
        if depth == 0 {
            let comparison = self.pick(&["<", "<=", ">", ">=", "==", "!="]);
            let compared = format!("{} {comparison} {}", self.number(0), self.number(0));
            return format!("({})", self.pick(&["b", "!b", &compared, &compared, &compared]));
        }
        let (left, right) = (self.condition(depth - 1), self.condition(depth - 1));
        match self.random.random_range(0..8) {
            0 | 1 => format!("({left} & {right})"),
            2 | 3 => format!("({left} | {right})"),
            4 => format!("({left} => {right})"),
            5 => format!("({left} == {right})"),
            6 => format!("(exists i in {{1, 2}} {{ x == i & {right} }})"),
            _ => format!("({} < {})", self.number(depth), self.number(depth - 1)),
        }
    }

    /// It keeps to a few values, some negative and some fractions.
    fn update(&mut self, own: &str) -> String {
        match self.random.random_range(0..5) {
            0 | 1 => own.to_owned(),
            2 => format!("min({own} + 1, K)"),
            3 => format!("max({own} - 0.5, -1)"),
            _ => format!("floor({}) % 3", self.number(1)),
        }
    }

    fn call(&mut self) -> String {
        let flag = if self.random.random_bool(0.3) { self.condition(0) } else { "b".to_owned() };
        let name = self.pick(&["M", "M", "M", "N", "Either"]);
        format!("{name}({}, {}, {flag})", self.update("x"), self.update("y"))
    }

    fn prefix(&mut self) -> String {
        let amount = format!("abs({})", self.number(1));
        let rate =
            self.pick(&["1", "2 * speed", &amount, &format!("2 * scaled({amount})")]).to_owned();
        if !self.is_klaim {
            return format!("(tau, {rate})");
        }
        let swap = ["in(A)@s & out(B)@s", "in(B)@s & out(A)@s", "read(A)@s"];
        match self.random.random_range(0..6) {
            0 | 1 => format!("({}, {rate})", self.pick(&swap)),
            2 => format!("({}, {rate} when {})", self.pick(&swap), self.condition(1)),
            _ => format!("busy({rate})"),
        }
    }

    fn branch(&mut self) -> String {
        let next = match self.random.random_range(0..12) {
            0 => "nil".to_owned(),
            1 => format!("{}.{}", self.prefix(), self.call()),
            2 => format!("(if {} then {} else {})", self.condition(0), self.call(), self.call()),
            _ => self.call(),
        };
        let step = format!("{}.{next}", self.prefix());
        match self.random.random_range(0..6) {
            0..3 => format!("(if {} then {step})", self.condition(1)),
            3 => format!(
                "(if {} then {step} else {}.{})",
                self.condition(0),
                self.prefix(),
                self.call()
            ),
            _ => step,
        }
    }

    /// `WATCHED` stands for a continuation that never runs.
    fn model(&mut self) -> String {
        let [own, other] =
            [4, 2].map(|count| (0..count).map(|_| self.branch()).collect::<Vec<_>>().join(" + "));
        let shared = format!(
            "const K = 2; const first(p, q) = p; rate speed = 1.5; rate scaled(p) = speed * p;
            process M(x, y, b) = {own} + Extra(y + 1, b);
            process N(x, y, b) = {other};
            process Either(x, y, b) = if x > y then M(x, y, b) else N(y, x, b);"
        );
        if !self.is_klaim {
            return format!(
                "calculus stoccs; channel c; {shared}
                process Extra(z, b) = if b & z < 2 then (tau, 1).N(z, 0, false);
                process Watch = (tau, 0).WATCHED + (tau, 1).(tau, 2).Watch;
                system = M(0, 1, true) | Watch;"
            );
        }
        format!(
            "value A, B; {shared}
            process Extra(z, b) = if b & z < 2 then busy(1).N(z, 0, false);
            process Watch = busy(0).WATCHED + (in(B)@s & out(A)@s, 0.5).Watch;
            net = s :: M(0, 1, true) | Watch || s :: <A>;"
        )
    }

    /// `OPAQUE` stands for a truth that does or does not keep a rest from being compiled.
    fn formulas(&mut self) -> String {
        let at = if self.is_klaim { "@s" } else { "" };
        let (goal, amount) = (self.condition(2), self.number(2));
        format!(
            "formula helper(x, y, b) = {goal};
            formula q0 = P=? [ F<=2 (M(!x, !y, !b){at} -> (OPAQUE & {goal})) ];
            formula q1 = S=? [ N(!x, !y, !b){at} -> (OPAQUE & helper(x, y, b)) ];
            formula q2 = R{{sum M(!x, !y, !b){at} {{ if OPAQUE then {amount} else 0 }}}}=? [ C<=1 ];
            formula q3 = R{{count(M(1, _, _){at}) + 2 * (N(_, -0.5, true){at}) + 4 * (M(0, 1, true){at})}}=? [ I=1 ];
            formula q4 = P=? [ F<=1 (M(!x, _, _){at} -> (x > 0 & <{{any}}> Watch{at})) ];
            formula q5 = S=? [ M(2, 2, false){at} <- (count(M(2, _, _){at}) == 2) ];
            formula q6 = P=? [ F<=3 (Watch{at} -> finished) ];
            formula q7 = S=? [ P>0.3 [ F<=1 (N(!x, _, _){at} -> x >= 1) ] ];
            formula q8 = with speed = 3 {{ q0 }};"
        )
    }
}

fn is_spread(model: &Model) -> bool {
    let (rules, initial) =
        rules_for(model.program.clone(), Evaluator::default(), Boundary::Closed).unwrap();
    rules.spread(&initial).is_some()
}

/// The edges in words, in an order that does not depend on the numbers of the states.
fn edges(checker: &mut Checker) -> Result<Vec<String>, Vec<&'static str>> {
    let graph = checker.graph(100_000, &Budget::default());
    let graph = graph.map_err(|refusal| Vec::from_iter(refusal.faults.iter().map(|it| it.code)))?;
    let words = graph.edges.iter().map(|(from, action, to)| {
        format!(
            "{} --{} {}--> {}",
            graph.states[*from], action.text, action.rate, graph.states[*to]
        )
    });
    let mut words: Vec<String> = words.collect();
    words.sort();
    Ok(words)
}

#[track_caller]
fn assert_agree(fast: &Answer, plain: &Answer, context: &str) {
    let agrees = match (fast.quantity, plain.quantity) {
        (Some(fast), Some(plain)) => fast.lower <= plain.upper && plain.lower <= fast.upper,
        (fast, plain) => fast.is_none() && plain.is_none(),
    };
    assert!(
        agrees && fast.error.is_some() == plain.error.is_some(),
        "{fast:?}\n{plain:?}\n{context}"
    );
}

#[test]
fn random_counters_behave_as_plain_threads_do() {
    let (mut spread, mut failing, mut answered) = (0, 0, 0);
    for seed in 0..120 {
        let mut writer = Writer { random: StdRng::seed_from_u64(seed), is_klaim: seed % 3 != 0 };
        let text = writer.model() + &writer.formulas();
        let version = |watched, opaque| {
            Model::try_new(&text.replace("WATCHED", watched).replace("OPAQUE", opaque))
        };
        // The front end finds some of the mistakes.
        let (Ok(mut fast), Ok(mut plain)) =
            (version("nil", "tt"), version("M(0, 0, true)", "(deadlock | !deadlock)"))
        else {
            continue;
        };
        assert!(!is_spread(&plain));
        spread += usize::from(is_spread(&fast));
        let found = edges(&mut fast.checker);
        assert_eq!(found, edges(&mut plain.checker), "{text}");
        if found.is_err() {
            failing += 1;
            continue;
        }
        for name in (0..=8).map(|index| format!("q{index}")) {
            let answer = fast.answer(&name);
            assert_agree(&answer, &plain.answer(&name), &format!("{name} in\n{text}"));
            answered += usize::from(answer.quantity.is_some_and(|it| it.lower < it.upper));
        }
        let [fast, plain] =
            [fast, plain].map(|mut it| it.checker.measures(&Budget::default()).unwrap());
        let [fast, plain] =
            [fast, plain].map(|it| std::collections::BTreeMap::from_iter(it.populations));
        assert!(fast.keys().eq(plain.keys()), "{text}");
        fast.values()
            .zip(plain.values())
            .for_each(|(fast, plain)| assert_agree(fast, plain, &text));
    }
    assert!(spread > 70 && failing > 3 && answered > 300, "{spread} {failing} {answered}");
}

#[test]
fn a_value_that_an_action_needs_is_not_a_counter() {
    let mut model = Model::new(
        "process Server(i, n) = if n < 3 then (out(i)@s, 2).Server(i, n + 1); net = s :: Server(7, 0);
        formula done = P=? [ F<=1 count(<7>@s) == 3 & Server(7, 3)@s ];",
    );
    assert!(is_spread(&model));
    model.expect("done", poisson_tail(2.0, 3));
}

#[test]
fn a_thread_that_others_can_see_or_copy_is_not_spread() {
    for other in [
        "(kill(C)@s, 1)",
        "busy(count(C(1)@s) + 1)",
        "busy(1).C(5)",
        "C(1)",
        "C(0)",
        "(eval(C(2))@s, 1)",
    ] {
        let model = Model::new(&format!(
            "process C(n) = if n < 3 then busy(1).C(n + 1); net = s :: C(0) | {other};"
        ));
        assert!(!is_spread(&model), "{other}");
    }
}

#[test]
fn a_mistake_in_a_counter_has_its_place_and_its_run() {
    let mut model = Model::new(
        "process C(n) = busy(1 / (2 - n)).C(n + 1); net = s :: C(0); formula f = S=? [ C(9)@s ];",
    );
    assert!(is_spread(&model));
    let outcome = model.outcome("f");
    let [fault] = &outcome.faults[..] else { panic!("{outcome:?}") };
    assert_eq!(fault.message, "division by zero in `1 / 0`");
    assert_eq!(fault.trace.as_ref().unwrap().steps[1].state.to_string(), "s :: C(2)");
    assert!(matches!(outcome.answers, Answers::One(Answer { quantity: None, .. })));
}

#[test]
fn counters_may_be_huge() {
    let mut model = Model::new(
        "process C(n) = if n < 1e12 then busy(2).C(1000 * n); net = s :: C(1);
        formula last = P=? [ F<=1 C(1e12)@s ];",
    );
    assert!(is_spread(&model));
    model.expect("last", poisson_tail(2.0, 4));
}
