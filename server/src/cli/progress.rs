//! A progress bar on standard error, for long work on a terminal.

use std::io::{self, IsTerminal};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use stoklaim_checker::Budget;

use crate::present::{printable, progress};

const PATIENCE: Duration = Duration::from_millis(300);
const FRAME: Duration = Duration::from_millis(100);
const WIDTH: usize = 16;
const BLOCK: &str = "====";

/// Runs `work`, which reports its progress to `budget`.
pub fn during<T>(label: &str, budget: &Budget, work: impl FnOnce() -> T) -> T {
    // The log says more, and its lines would tear the bar.
    if !io::stderr().is_terminal() || crate::log::is_on() {
        return work();
    }
    std::thread::scope(|scope| {
        let (_running, ended) = mpsc::channel();
        scope.spawn(move || show(label, budget, &ended));
        work()
    })
}

fn show(label: &str, budget: &Budget, ended: &Receiver<()>) {
    let goes_on = |time| ended.recv_timeout(time) == Err(RecvTimeoutError::Timeout);
    if !goes_on(PATIENCE) {
        return;
    }
    // Nobody knows how many states there will be, so the bar sweeps to and fro.
    let room = WIDTH - BLOCK.len();
    let frames: Vec<String> = (0..=room)
        .chain((1..room).rev())
        .map(|at| format!("[{:at$}{BLOCK:rest$}]", "", rest = WIDTH - at))
        .collect();
    let frames: Vec<&str> = frames.iter().map(String::as_str).chain([""]).collect();
    let style = ProgressStyle::with_template("{spinner} {elapsed} {wide_msg}")
        .expect("the template is valid");
    let bar =
        ProgressBar::new_spinner().with_style(style.tick_strings(&frames)).with_elapsed(PATIENCE);
    loop {
        bar.set_message(format!("{}: {}", printable(label), progress(budget)));
        bar.tick();
        if !goes_on(FRAME) {
            return bar.finish_and_clear();
        }
    }
}
