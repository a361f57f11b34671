//! Noticing that the editor has died, where something else still holds its end of the pipes.

use std::time::Duration;

const POLL: Duration = Duration::from_millis(250);

/// Returns once the process that started this one, or the one that the client named, has gone.
pub async fn gone(client: Option<u32>) {
    let parent = parent_id();
    // A client outside this container names a process that cannot be seen from here.
    let client = client.filter(|&id| is_alive(id));
    while parent_id() == parent && client.is_none_or(is_alive) {
        tokio::time::sleep(POLL).await;
    }
}

#[cfg(unix)]
fn parent_id() -> u32 {
    std::os::unix::process::parent_id()
}

#[cfg(unix)]
fn is_alive(id: u32) -> bool {
    use rustix::process::{Pid, test_kill_process};

    let is_zombie = std::fs::read_to_string(format!("/proc/{id}/stat"))
        .is_ok_and(|stat| stat.rsplit_once(") ").is_some_and(|(_, rest)| rest.starts_with('Z')));
    let pid = i32::try_from(id).ok().and_then(Pid::from_raw);
    !is_zombie && pid.is_some_and(|pid| test_kill_process(pid) != Err(rustix::io::Errno::SRCH))
}

// Elsewhere the end of standard input is the only sign.
#[cfg(not(unix))]
fn parent_id() -> u32 {
    0
}

#[cfg(not(unix))]
fn is_alive(_: u32) -> bool {
    true
}
