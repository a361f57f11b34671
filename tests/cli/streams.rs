//! A reader that goes away, a full disk, Ctrl-C, and a terminal.

use std::io::{BufRead, BufReader, Read};
use std::process::{Child, Stdio};

use crate::sandbox::{BINARY, Sandbox};
use crate::{FLOOD, SWITCH};

fn start(sandbox: &Sandbox, arguments: &str) -> Child {
    sandbox
        .command(BINARY, arguments)
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

#[test]
fn a_closed_pipe_ends_an_endless_run_quietly() {
    let sandbox = Sandbox::with(&[("switch.pepa", SWITCH)]);
    let mut child = start(&sandbox, "--simulate switch.pepa --until 1e300 --timeout 60");
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(141), Vec::new()));
}

#[cfg(target_os = "linux")]
#[test]
fn a_log_that_cannot_be_written_does_not_stop_the_check() {
    let sandbox = Sandbox::with(&[("switch.pepa", SWITCH)]);
    let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
    let mut command = sandbox.command(BINARY, "--check switch.pepa --measures --log debug");
    assert_eq!(command.stderr(full).output().unwrap().status.code(), Some(0));
}

#[cfg(target_os = "linux")]
#[test]
fn a_failed_write_is_an_error() {
    let sandbox = Sandbox::with(&[("switch.pepa", SWITCH)]);
    for arguments in
        ["--check switch.pepa", "--check switch.pepa --format json", "--export dot switch.pepa"]
    {
        let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
        let output = sandbox.command(BINARY, arguments).stdout(full).output().unwrap();
        assert_eq!(output.status.code(), Some(2), "{arguments}");
    }
}

#[test]
fn an_interrupt_keeps_the_results_so_far() {
    let model =
        format!("{FLOOD}formula now = <JOB>@s;\nformula long = S=? [ count(<JOB>@s) % 2 == 0 ];");
    let sandbox = Sandbox::with(&[("a.sk", &model)]);
    let mut child = start(&sandbox, "--check a.sk --timeout 100");
    let mut out = BufReader::new(child.stdout.take().unwrap());
    assert!(out.by_ref().lines().any(|line| line.unwrap().contains("✗ false")));
    assert!(
        sandbox
            .command("sh", "-c")
            .arg(format!("kill -INT {}", child.id()))
            .status()
            .unwrap()
            .success()
    );
    let rest = std::io::read_to_string(out).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert!(rest.contains("interrupted"), "{rest}");
}

#[cfg(target_os = "linux")]
#[test]
fn long_work_shows_progress_only_on_a_terminal() {
    let sandbox = Sandbox::with(&[(
        "a.sk",
        &format!("{FLOOD}formula long = S=? [ count(<JOB>@s) % 2 == 0 ];"),
    )]);
    let arguments = "--check a.sk --timeout 1.5";
    assert_eq!(sandbox.run(arguments).exits(3).err, "");
    let mut on_terminal = sandbox.command("script", "--quiet --return /dev/null --command");
    on_terminal.arg(format!("'{BINARY}' {arguments}")).env("TERM", "xterm");
    crate::sandbox::finish(on_terminal, "").exits(3).prints("====");
}
