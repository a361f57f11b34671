//! Noticing that the editor has died, where something else still holds its end of the pipes.

use std::time::Duration;

use sysinfo::{Pid, Process, ProcessRefreshKind, ProcessStatus, ProcessesToUpdate, System};

const POLL: Duration = Duration::from_millis(250);

/// The process that started this one.
pub fn id() -> Option<u32> {
    look_up(&mut System::new(), std::process::id())?.parent().map(Pid::as_u32)
}

/// Returns once the process has died. One that cannot be seen from the start is taken to be outside
/// this container.
pub async fn death(id: Option<u32>) {
    let mut system = System::new();
    let mut is_alive = |id| {
        look_up(&mut system, id).is_some_and(|process| process.status() != ProcessStatus::Zombie)
    };
    let Some(id) = id.filter(|&id| is_alive(id)) else { return std::future::pending().await };
    while is_alive(id) {
        tokio::time::sleep(POLL).await;
    }
}

fn look_up(system: &mut System, id: u32) -> Option<&Process> {
    let pid = Pid::from_u32(id);
    let details = ProcessRefreshKind::nothing().without_tasks();
    system.refresh_processes_specifics(ProcessesToUpdate::Some(&[pid]), true, details);
    system.process(pid)
}
