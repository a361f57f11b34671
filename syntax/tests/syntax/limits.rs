use stoklaim_syntax::{
    Language, MAX_FILE_SIZE, MAX_HEIGHT, MAX_NESTING, STACK_SIZE, format, parse,
};

fn on_large_stack(test: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new().stack_size(STACK_SIZE).spawn(test).unwrap().join().unwrap();
}

/// A head, what opens a level, the core, and what closes a level.
const NESTINGS: [(Language, [&str; 4]); 10] = [
    (Language::Sk, ["const c = ", "(", "1", ")"]),
    (Language::Sk, ["const c = ", "-", "1", ""]),
    (Language::Sk, ["formula f = ", "!", "tt", ""]),
    (Language::Sk, ["formula f = ", "A@s -> ", "tt", ""]),
    (Language::Sk, ["formula f = ", "P>0 [ F ", "tt", "]"]),
    (Language::Sk, ["process A = ", "(", "nil", ")"]),
    (Language::Sk, ["process A = ", "if a then nil else ", "nil", ""]),
    (Language::Sk, ["net = ", "for i in 1..1 { ", "0", "}"]),
    (Language::Pepa, ["A = ", "(", "A", ")"]),
    (Language::Pepa, ["r = ", "(", "1", ")"]),
];

const CHAINS: [(Language, [&str; 4]); 4] = [
    (Language::Sk, ["const c = ", "1+", "1", ""]),
    (Language::Sk, ["const c = ", "a => ", "a", ""]),
    (Language::Pepa, ["A = ", "A <> ", "A", ""]),
    (Language::Pepa, ["A = ", "", "A", "/{a}"]),
];

fn check(shapes: &[(Language, [&str; 4])], allowed: usize) {
    for &(language, [head, open, core, close]) in shapes {
        let next = if language == Language::Sk { "value A;" } else { "s = 1;" };
        let text = |depth: usize| {
            format!("{head}{}{core}{};\n{next}", open.repeat(depth), close.repeat(depth))
        };
        assert!(format(&text(allowed), language).is_ok(), "{head}{open}");
        let parsed = parse(&text(3 * allowed), language);
        assert!(
            matches!(parsed.errors(), [error] if error.is_limit),
            "{head}{open}: {:?}",
            parsed.errors()
        );
        assert_eq!(parsed.tree().items().count(), 2);
    }
}

#[test]
fn nesting_is_refused_only_past_the_limit() {
    on_large_stack(|| check(&NESTINGS, MAX_NESTING));
}

#[test]
fn chains_are_refused_only_past_the_limit() {
    on_large_stack(|| check(&CHAINS, MAX_HEIGHT - 10));
}

#[test]
fn long_sequences_and_sums_need_no_deep_stack() {
    for joint in [".", " + "] {
        let actions = ["(out(1)@s, 1)"; 20_000].join(joint);
        assert!(format(&format!("process A = {actions};"), Language::Sk).is_ok());
    }
}

#[test]
fn an_oversized_text_gets_one_error() {
    let parsed = parse(&";".repeat(MAX_FILE_SIZE + 1), Language::Sk);
    assert!(matches!(parsed.errors(), [error] if error.is_limit));
}

#[test]
fn a_flood_of_errors_is_cut_short() {
    let parsed = parse(&"rate = $;\n".repeat(5_000), Language::Sk);
    assert!(parsed.errors().len() < 1_000 && parsed.errors().last().unwrap().is_limit);
}
