//! `--check` on folders.

use crate::sandbox::{Sandbox, each};
use crate::{STEP, SWITCH};

#[test]
fn in_order_without_ignored_files_and_past_bad_ones() {
    let sandbox = Sandbox::with(&[
        (".gitignore", "build/\n*.old.sk\n"),
        ("z.sk", STEP),
        ("b/switch.pepa", SWITCH),
        ("a.sk", "net = ;"),
        ("a.old.sk", "junk"),
        ("build/junk.sk", "junk"),
        ("notes.txt", "junk"),
    ]);
    let files = &sandbox.run("--check --format json . z.sk").exits(1).json()["files"];
    assert_eq!(each(files, "path").join(" ").replace('\\', "/"), "a.sk b/switch.pepa z.sk");
    assert_eq!(files[2]["model"]["states"], 2);
    sandbox.run("--check a.old.sk").exits(1);
    sandbox.run("--check missing.sk z.sk").exits(2).prints("0.864665");
}

#[test]
fn a_folder_with_no_model_fails() {
    Sandbox::with(&[("empty/notes.txt", "")])
        .run("--check empty")
        .exits(2)
        .complains("no .sk or .pepa file in empty");
}

#[cfg(unix)]
#[test]
fn loops_of_links_and_pipes_do_not_hang() {
    use std::os::unix::fs::symlink;
    let sandbox = Sandbox::with(&[
        ("d/step.sk", STEP),
        ("importer.sk", "import \"d/pipe.sk\"; import \"d/self.sk\";"),
    ]);
    symlink("..", sandbox.path("d/up")).unwrap();
    sandbox.run("--check d").exits(0).prints("Checked 1 file");
    symlink("self.sk", sandbox.path("d/self.sk")).unwrap();
    assert!(sandbox.command("mkfifo", "d/pipe.sk").status().unwrap().success());
    sandbox
        .run("--check d")
        .exits(2)
        .complains("d/self.sk")
        .complains("not a regular file")
        .prints("0.864665");
    sandbox.run("--check importer.sk").exits(1).prints("2 errors");
}
