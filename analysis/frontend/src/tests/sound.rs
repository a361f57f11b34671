//! What can be run of a model with errors.

use stoklaim_model::{FormulaId, Owner};

use super::open;
use crate::{Options, SoundPart};

const MODEL: &str = "rate r = 1; const T = 2; value GO;
    process A = (out(GO)@self, r).B; process B = busy(2).A;
    net = s :: A;
    formula helper(t) = P=? [ F<=t B@s ];
    formula f = helper(T);
    formula g = S=? [ A@s ];";

fn sound_part(fixture: &str) -> std::sync::Arc<SoundPart> {
    let (db, root) = open(fixture);
    db.sound_part(root, &Options::default())
}

fn owner(part: &SoundPart, name: &str) -> Owner {
    let position = part.declarations().formulas.iter().position(|it| &*it.name == name);
    position.map_or(Owner::Net, |index| Owner::Formula(FormulaId(index as u32)))
}

/// For the net, `f` and `g`: `same`, `changed`, or why it cannot be run.
#[track_caller]
fn check(old: &str, new: &str, expected: [&str; 3]) {
    assert!(MODEL.contains(old));
    let before = sound_part(MODEL);
    let after = sound_part(&MODEL.replacen(old, new, 1));
    let state = |name| {
        let fingerprint = after.fingerprint(owner(&after, name));
        let obstacle = after.obstacle(owner(&after, name));
        assert_eq!(fingerprint.is_none(), obstacle.is_some());
        let is_same = fingerprint == before.fingerprint(owner(&before, name));
        obstacle.unwrap_or(if is_same { "same" } else { "changed" }.to_owned())
    };
    assert_eq!(["net", "f", "g"].map(state), expected);
}

#[test]
fn a_mistake_elsewhere_changes_nothing() {
    for mistake in [
        "formula h = P=? [ F<=",
        "process C = (out(",
        "process C = C;",
        "process C = (newloc(!u as Z), -1).Missing;",
        "const a = b; const b = a;",
        "rate bad = -1; locality",
        "rate twice = 1; rate twice = 2;",
        "import \"missing.sk\";",
        "import",
        "?? ;",
    ] {
        check("rate r", &format!("{mistake}\nrate r"), ["same"; 3]);
        check("formula g", &format!("{mistake}\nformula g"), ["same"; 3]);
    }
}

#[test]
fn an_edit_changes_what_uses_it() {
    check("T = 2", "T = 3", ["same", "changed", "same"]);
    check("F<=t", "F<=(2 * t)", ["same", "changed", "same"]);
    check("r = 1", "r = 3", ["changed"; 3]);
    check("busy(2)", "busy(3)", ["changed"; 3]);
    check("rate r", "const r", ["changed"; 3]);
    check("rate r", "shared rate r", ["same"; 3]);
}

#[test]
fn what_uses_a_broken_declaration_is_broken() {
    let on = |name| format!("depends on `{name}`, which has an error");
    check("T = 2", "T = ", ["same", &on("T"), "same"]);
    check("F<=t", "F<=u", ["same", &on("helper"), "same"]);
    check("S=? [ A@s ]", "S=? [ 1 ]", ["same", "same", "has an error"]);
    check("r = 1", "r = -1", [&on("r"), &on("r"), &on("r")]);
    check("busy(2).A", "B", [&on("B"), &on("B"), &on("B")]);
    let net = "depends on the net, which has an error";
    check("s :: A", "s :: A ||", ["has an error", net, net]);
    check("s :: A;", "s :: A; net = s :: B;", ["has an error", net, net]);
}

#[test]
fn a_name_that_is_declared_twice_is_broken_both_times() {
    let on = |name| format!("depends on `{name}`, which has an error");
    check("formula g", "const T = 5; formula g", ["same", &on("T"), "same"]);
    check("formula g", "const GO = 5; formula g", [&on("A"), &on("A"), &on("A")]);
    check("formula g", "formula f = 1; formula g", ["same", "has an error", "same"]);
}

#[test]
fn nothing_runs_while_the_calculus_is_in_doubt() {
    check("rate r", "calculus pkl; rate r", ["is in doubt, since the calculus is not clear"; 3]);
}

#[test]
fn nothing_runs_once_errors_go_unreported() {
    let errors = "const = ;".repeat(501) + "rate r";
    check("rate r", &errors, ["is in doubt, since a file has too many syntax errors"; 3]);
}

#[test]
fn the_net_keeps_its_ids_while_other_declarations_come_and_go() {
    let before = sound_part(MODEL).excerpt().unwrap();
    let added = "locality l; const M = 1; process C = (newloc(!u as Z), M); process D = Missing;";
    let after = sound_part(&format!("{added}{MODEL}")).excerpt().unwrap();
    let [old, new] = [&before, &after].map(|excerpt| &excerpt.program().system);
    assert_eq!(old.net_body, new.net_body);
    assert_eq!(old.processes, new.processes[..2]);
    assert_eq!(old.constants[0], new.constants[0]);
    assert_eq!(new.processes.len(), 3);
}

#[test]
fn a_site_that_an_environment_maps_to_keeps_the_process_that_creates_it() {
    let model = "locality l; process Maker = (newloc(!u as Z), 1); net = s ::{l -> Z} nil;";
    let broken = sound_part(&model.replace(", 1)", ", missing)"));
    assert_eq!(broken.obstacle(Owner::Net).unwrap(), "depends on `Maker`, which has an error");
}

#[test]
fn a_stray_semicolon_breaks_the_declaration_that_it_cuts_short() {
    let on = |name| format!("depends on `{name}`, which has an error");
    for rest in [";A;", "; + busy(5).nil;", ";\n+ busy(5).nil;", ";\n        A;", ";p;"] {
        check("busy(2).A;", &format!("busy(2){rest}"), [&on("B"), &on("B"), &on("B")]);
    }
    check("T = 2", "T = 2;5", ["same", &on("T"), "same"]);
    let net = "depends on the net, which has an error";
    check("s :: A;", "s :: A;\n|| s :: A;", ["has an error", net, net]);
    for harmless in [";", " proc", " sys", "\n        form", "\n    anything else"] {
        check("busy(2).A;", &format!("busy(2).A;{harmless}"), ["same"; 3]);
    }
}

#[test]
fn pepa_is_not_run_past_a_stray_semicolon_or_a_half_defined_built_in() {
    let model = "r = 2.5;\nP = (a, r).Q + (c, 1).Stop;\nQ = (b, T).P;\nR = (b, 1).R;\nP <b> R";
    let obstacle = |old, new| {
        sound_part(&format!("//- /m.pepa\n{}", model.replacen(old, new, 1))).obstacle(Owner::Net)
    };
    assert_eq!(obstacle("", ""), None);
    for (old, new) in [
        ("2.5", "2;5"),
        ("Q +", "Q;\n+"),
        ("P <b>", "P; <b>"),
        ("r =", "T 3;\nr ="),
        ("r =", "Stop (z, 1).P;\nr ="),
    ] {
        assert!(obstacle(old, new).is_some(), "{new}");
    }
}

#[test]
fn a_faulty_declaration_does_not_give_way_to_the_built_in_of_its_name() {
    let part = sound_part("const min;\nprocess A = busy(min(1, 2)).A; net = s :: A;");
    assert!(part.obstacle(Owner::Net).is_some());
    let part = sound_part("const min;\nprocess A = busy(max(1, 2)).A; net = s :: A;");
    assert_eq!(part.obstacle(Owner::Net), None);
    let part = sound_part("const count;\nnet = s :: <1>; formula f = S=? [ count(<1>@s) > 0 ];");
    assert_eq!(part.obstacle(owner(&part, "f")).unwrap(), "depends on `count`, which has an error");
}

#[test]
fn typing_just_above_the_net_leaves_it_alone() {
    for start in ["formula", "process", "rate", "const a,", "shared", "formula z = P=? [ F<="] {
        check("net =", &format!("{start}\nnet ="), ["same"; 3]);
    }
}

#[test]
fn a_model_stays_one_while_an_error_hides_its_net() {
    let lost = "is in doubt, since an error may hide the net";
    check("net =", "n", [lost; 3]);
    assert!(sound_part(&MODEL.replace("net =", "n")).is_model());
    assert!(sound_part("import \"missing.sk\"; formula f = 1;").is_model());
    assert!(!sound_part("formula f = 1; formula g = ").is_model());
}
