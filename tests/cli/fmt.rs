//! `--fmt`.

use std::fs;

use crate::STEP;
use crate::files::saved_forms;
use crate::sandbox::Sandbox;

fn untidy() -> String {
    STEP.replace(" = ", "=")
}

#[test]
fn a_dry_run_lists_and_a_real_one_writes() {
    let sandbox =
        Sandbox::with(&[("tidy.sk", STEP), ("untidy.sk", &untidy()), ("a.pepa", "P=(a,1).P;P")]);
    assert_eq!(sandbox.run("--fmt --dry-run .").exits(1).out, "a.pepa\nuntidy.sk\n");
    assert_eq!(sandbox.read("untidy.sk"), untidy());
    sandbox.run("--fmt .").exits(0);
    assert_eq!([sandbox.read("untidy.sk"), sandbox.read("a.pepa")], [STEP, "P = (a, 1).P;\nP\n"]);
    assert_eq!(fs::read_dir(sandbox.path(".")).unwrap().count(), 3);
    sandbox.run("--fmt --dry-run .").exits(0);
}

#[test]
fn encodings_and_line_ends_are_kept() {
    let sandbox = Sandbox::with(&[]);
    for ((form, before), (_, after)) in saved_forms(&untidy()).into_iter().zip(saved_forms(STEP)) {
        sandbox.write("a.sk", before);
        sandbox.run("--fmt a.sk").exits(0);
        assert_eq!(fs::read(sandbox.path("a.sk")).unwrap(), after, "{form}");
    }
}

#[test]
fn a_broken_file_is_left_alone_and_the_rest_go_on() {
    let sandbox = Sandbox::with(&[("a.sk", "rate  r = ;"), ("b.sk", "rate  r = undefined;")]);
    sandbox.run("--fmt a.sk b.sk").exits(1).complains("a.sk:1:11");
    assert_eq!(
        [sandbox.read("a.sk"), sandbox.read("b.sk")],
        ["rate  r = ;", "rate r = undefined;\n"]
    );
}

#[test]
fn standard_input_goes_to_standard_output() {
    assert_eq!(Sandbox::with(&[]).pipe(&untidy(), "--fmt -").exits(0).out, STEP);
}

#[cfg(unix)]
#[test]
fn the_file_is_replaced_whole_and_keeps_its_mode_and_its_links() {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
    let sandbox = Sandbox::with(&[("real.sk", &untidy())]);
    fs::set_permissions(sandbox.path("real.sk"), fs::Permissions::from_mode(0o640)).unwrap();
    symlink("real.sk", sandbox.path("link.sk")).unwrap();
    let before = fs::metadata(sandbox.path("real.sk")).unwrap();
    sandbox.run("--fmt link.sk").exits(0);
    let after = fs::metadata(sandbox.path("real.sk")).unwrap();
    assert!(
        sandbox.path("link.sk").is_symlink()
            && after.mode() == before.mode()
            && after.ino() != before.ino()
    );
    assert_eq!(sandbox.read("real.sk"), STEP);
}

#[cfg(unix)]
#[test]
fn hard_links_stay_one_file() {
    let sandbox = Sandbox::with(&[("one.sk", &untidy())]);
    fs::hard_link(sandbox.path("one.sk"), sandbox.path("other.sk")).unwrap();
    sandbox.run("--fmt one.sk").exits(0);
    assert_eq!([sandbox.read("one.sk"), sandbox.read("other.sk")], [STEP; 2]);
    assert_eq!(fs::read_dir(sandbox.path("")).unwrap().count(), 2);
}
