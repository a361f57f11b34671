//! The log on standard error, which shows where the time of a check goes.
//!
//! The crates emit `tracing` events, and this is their one subscriber. The flag sets a level for
//! the life of the process, and an editor's setting may raise it at any moment.

use std::sync::OnceLock;

use clap::ValueEnum;
use serde::Deserialize;
use tracing::level_filters::LevelFilter;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;
use tracing_subscriber::{Registry, fmt, reload};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, ValueEnum, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Level {
    // Errors and warnings are reported at every level, so their usual names add nothing.
    #[value(alias = "error", alias = "warn")]
    #[serde(alias = "error", alias = "warn")]
    Off,
    Info,
    Debug,
    Trace,
}

struct Log {
    /// The level of the flag.
    least: Level,
    filter: reload::Handle<Targets, Registry>,
}

static LOG: OnceLock<Log> = OnceLock::new();

/// Must be called only once.
pub fn start(level: Level) {
    let (filter, handle) = reload::Layer::new(own_events(level));
    let lines = fmt::layer()
        .with_writer(std::io::stderr)
        .with_timer(fmt::time::uptime())
        .with_target(false)
        // It would report a closed standard error on standard error, and panic.
        .log_internal_errors(false);
    tracing_subscriber::registry().with(filter).with(lines).init();
    LOG.get_or_init(|| Log { least: level, filter: handle });
}

/// Follows an editor's setting.
pub fn set_level(level: Level) {
    if let Some(log) = LOG.get() {
        // This fails only once the subscriber is gone, and then there is no log to set.
        _ = log.filter.reload(own_events(level.max(log.least)));
    }
}

pub fn is_on() -> bool {
    LevelFilter::current() != LevelFilter::OFF
}

/// Leaves out the events of salsa and tower-lsp, which would bury ours.
fn own_events(level: Level) -> Targets {
    let level = match level {
        Level::Off => LevelFilter::OFF,
        Level::Info => LevelFilter::INFO,
        Level::Debug => LevelFilter::DEBUG,
        Level::Trace => LevelFilter::TRACE,
    };
    Targets::new().with_target("stoklaim", level)
}
