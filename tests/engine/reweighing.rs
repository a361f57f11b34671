//! A chain that is kept and weighed again, against one that is explored afresh.

use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use stoklaim_checker::{ActionView, Answer, Budget, Checker, Settings};

use crate::support::Model;

/// Few values, so that rates often coincide, vanish and turn negative.
const VALUES: [&str; 8] = ["0", "1", "1", "2", "2", "3", "0.5", "0.1"];

/// Rates in every form. `k` is 0 or 1.
const RATES: [&str; 14] = [
    "a",
    "b",
    "1",
    "2 * a",
    "a * k",
    "a + k",
    "max(0, a - 1 - k)",
    "a / (1 + k)",
    "f(k)",
    "g(k)",
    "abs(a - b)",
    "pow(a, k)",
    "if k == 0 then a else b",
    "b * (1 + k)",
];
const STATE_RATES: [&str; 6] = [
    "a * count(<1>@s)",
    "a + count(<1>@s)",
    "max(0, a - count(<1>@s))",
    "erlang(2, a)",
    "1 when a > 1",
    "erlang(ceil(b) + 1, 1)",
];
const PEPA_RATES: [&str; 8] = ["a", "b", "1", "2 * a", "a + b", "a * Q", "a - P", "b * (1 + P)"];

/// In each, `#` is a rate, `$` one that may read the state, and `?` any other number.
const FAMILIES: [&str; 4] = [
    "process A(!k) = (out(1)@s, # when count(<1>@s) < 2).([?] A(1 - k) + [?] B(k)) + busy($).A(k);
     process B(!k) = (in(1)@s, #).A(k) + sum j in 0..1 { busy(max(0, (a - 1.5) * (2 * j - 1))).C(j, ?) };
     process C(!k, !r) = busy(r + #).A(k);
     net = s :: A(0) | A(0);",
    "calculus pklaim; locality n;
     process A(!k) = [#] in(1)@n.out(1)@self.A(1 - k) + [#] read(1)@s.A(k) + eval(nil)@t.A(k);
     net = s ::^(?) {n -> [?] s + [1] t} A(0) | [?] A(1) || t ::^(1 + ?) {n -> s} A(1) || s :: <1>;",
    "calculus stoccs; channel c;
     process A(!k) = (c!, #).A(1 - k) + (tau, #).B(k); process B(!k) = (c?, #).A(k) + (c?, ?).B(1 - k);
     system = A(0) | B(0) | B(1);",
    "P = (x, #).(y, #).P + (z, #).(y, #).P; Q = (x, #).R + (z, (1 + ?) * infty).Q; R = (w, #).Q;
     P[2] <x, z> Q[2]",
];

/// A model with holes for the values of `a` and `b`, and for a literal.
struct Template {
    family: usize,
    text: String,
}

impl Template {
    fn new(random: &mut StdRng) -> Template {
        let family = random.random_range(0..FAMILIES.len());
        let mut text = FAMILIES[family].to_owned();
        if family == 0 && random.random_bool(0.7) {
            text = text.replace("(a - 1.5)", "1");
        }
        let rates: &[&str] = if family == 3 { &PEPA_RATES } else { &RATES };
        let holes: [(&str, &[&str]); 3] = [
            ("#", rates),
            ("$", &STATE_RATES),
            ("?", &["1", "2", "1", "3", "1 + a", "b", "LITERAL"]),
        ];
        text = text.replace("c?", "c INPUT");
        for (hole, fillings) in holes {
            while text.contains(hole) {
                let filling = if hole == "#" && random.random_bool(0.3) {
                    "1"
                } else {
                    fillings.choose(random).unwrap()
                };
                text = text.replacen(hole, filling, 1);
            }
        }
        Template { family, text: text.replace(" INPUT", "?") }
    }

    fn model(&self, [a, b, literal]: [&str; 3], formulas: &str) -> Option<Model> {
        let text = self.text.replace("LITERAL", literal);
        match self.family {
            3 => Model::try_pepa(&format!("a = {a}; b = {b}; {text}"), formulas).ok(),
            _ => Model::try_new(&format!(
                "{text} shared rate a = {a}; shared rate b = {b}; shared rate f(k) = a * k;
                 shared rate g(k) = b + k; {formulas}"
            ))
            .ok(),
        }
    }
}

/// Every edge in words, which leaves out only how the states are numbered. Or else the error.
fn edges(checker: &mut Checker) -> Result<Vec<String>, String> {
    let graph =
        checker.graph(100_000, &Budget::default()).map_err(|refusal| refusal.faults[0].code)?;
    let show = |(from, action, to): &(usize, ActionView, usize)| {
        format!("{} {} {} {}", graph.states[*from], action.text, action.rate, graph.states[*to])
    };
    let mut edges: Vec<String> = graph.edges.iter().map(show).collect();
    edges.sort();
    Ok(edges)
}

fn is_kept(checker: &mut Checker) -> bool {
    checker.explore(0, &Budget::default()).transitions.is_some()
}

#[track_caller]
fn assert_agree(found: &Answer, expected: &Answer, context: &str) {
    let agree = match (found.quantity, expected.quantity) {
        (Some(a), Some(b)) => {
            a.lower <= b.upper && b.lower <= a.upper && found.error == expected.error
        }
        (a, b) => a.is_none() && b.is_none(),
    };
    assert!(agree, "{found:?}, not {expected:?}, in\n{context}");
}

#[test]
fn after_any_edit_to_a_value_the_chain_is_that_of_a_fresh_run() {
    let mut random = StdRng::seed_from_u64(1);
    let (mut kept, mut explored) = ([0; FAMILIES.len()], [0; FAMILIES.len()]);
    for _ in 0..80 {
        let template = Template::new(&mut random);
        let mut values = ["2", "3", "0.5"];
        let Some(mut model) = template.model(values, "") else { continue };
        _ = edges(&mut model.checker);
        for _ in 0..8 {
            let before = values;
            values[random.random_range(0..3)] = VALUES.choose(&mut random).unwrap();
            let Some(mut fresh) = template.model(values, "") else { continue };
            let has_changed =
                fresh.text != template.model(before, "").map_or(String::new(), |it| it.text);
            model.checker.update(fresh.program.clone(), Settings::default());
            let tally = if is_kept(&mut model.checker) { &mut kept } else { &mut explored };
            tally[template.family] += usize::from(has_changed);
            assert_eq!(
                edges(&mut model.checker),
                edges(&mut fresh.checker),
                "from {before:?} to\n{}",
                fresh.text
            );
        }
    }
    assert!(kept.iter().chain(&explored).all(|&count| count >= 8), "{kept:?} {explored:?}");
}

#[test]
fn each_point_of_a_sweep_is_what_a_model_with_its_values_gives() {
    let mut random = StdRng::seed_from_u64(2);
    let question = "formula f = R{throughput{any}}=? [ C<=0.3 ];";
    let values = ["2", "0", "1", "3"];
    for _ in 0..24 {
        let template = Template::new(&mut random);
        let sweep =
            format!("{question} sweep s = f for b in {{1, 2}}, a in {{{}}};", values.join(", "));
        let Some(mut model) = template.model(["2", "3", "0.5"], &sweep) else { continue };
        model.checker.explore(usize::MAX, &Budget::default());
        let points = ["1", "2"].into_iter().flat_map(|b| values.map(|a| [a, b, "0.5"]));
        for (found, point) in model.answers("s").iter().zip(points) {
            let Some(mut fresh) = template.model(point, question) else { continue };
            assert_agree(found, &fresh.answer("f"), &fresh.text);
        }
    }
}

/// Only a large chain is rescaled from one example of each kind of edge, and starts from guesses.
#[test]
fn a_large_chain_gives_the_answers_of_fresh_runs() {
    let text = |rate: &str, value: &str| {
        format!(
            "shared rate a = {value}; shared rate f(k) = a * k;
             process A(!k) = (out(k)@s, {rate} when count(<k>@s) < 6).A(k) + (in(k)@s, 1).A(k);
             net = s :: par k in 1..5 {{ A(k) }} | A(1);
             formula mean = R{{count(<1>@s) + 2 * count(<2>@s)}}=? [ S ];
             sweep all = mean for a in {{1, 1.1, 1.2}};"
        )
    };
    for rate in ["f(k) / (1 + count(<k>@s))", "pow(a, k) / 2"] {
        let mut model = Model::new(&text(rate, "1"));
        assert_eq!(model.size().0, 16_807);
        let swept = model.answers("all");
        model.answer("mean");
        for (value, point) in ["1.1", "1.2"].into_iter().zip(&swept[1..]) {
            let mut fresh = Model::new(&text(rate, value));
            model.checker.update(fresh.program.clone(), Settings::default());
            assert!(is_kept(&mut model.checker));
            let expected = fresh.answer("mean");
            assert_agree(point, &expected, &fresh.text);
            assert_agree(&model.answer("mean"), &expected, &fresh.text);
        }
    }
}
