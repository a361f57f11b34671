//! The command line: one module for each mode, over what they share.

mod arguments;
mod atomic;
mod check;
mod compare;
mod explain;
mod export;
mod format;
mod inputs;
mod limits;
mod output;
mod plots;
mod progress;
mod report;
mod selection;
mod shard;
mod simulate;
mod sources;
mod status;
mod subject;
mod values;
mod workspace;

use std::io::Write;
use std::process::ExitCode;

use clap::CommandFactory;

use arguments::{Arguments, Mode};
use limits::Limits;
use status::{Ending, Problem, Status};

/// Does what the arguments ask; `serve` is the language server.
pub fn run(serve: fn() -> ExitCode) -> ExitCode {
    let arguments = Arguments::read();
    crate::log::start(arguments.log);
    let set_up =
        stoklaim_checker::Kernel::chosen().and_then(|_| limits::start_threads(arguments.threads));
    if let Err(message) = set_up {
        return ExitCode::from(Problem::Usage(message).complain().code());
    }
    let work: &(dyn Fn(&Limits) -> Ending + Sync) = match arguments.mode() {
        Mode::Serve => return serve(),
        Mode::Check => &|limits| check::run(&arguments, limits),
        Mode::Format => &|limits| format::run(&arguments, limits),
        Mode::Simulate => &|limits| simulate::run(&arguments, limits),
        Mode::Export(format) => &{
            let arguments = &arguments;
            move |limits| export::run(arguments, format, limits)
        },
        Mode::Compare => &|limits| compare::run(&arguments, limits),
        Mode::Explain(code) => &move |_| explain::run(code),
        Mode::Completions(shell) => &move |_| completions(shell),
    };
    let limits = Limits::new(&arguments);
    let ending = std::thread::scope(|scope| {
        let stack = crate::memory::stack_size();
        let worker =
            std::thread::Builder::new().stack_size(stack).spawn_scoped(scope, || work(&limits));
        let worker = worker
            .map_err(|error| format!("cannot reserve {} MiB for a stack: {error}", stack >> 20))?;
        worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    });
    let status = ending.unwrap_or_else(|problem| problem.complain());
    ExitCode::from(if limits.is_interrupted() { status::INTERRUPTED } else { status.code() })
}

fn completions(shell: clap_complete::Shell) -> Ending {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "stoklaim-lsp", &mut script);
    let mut out = output::stdout();
    out.write_all(&script)?;
    out.flush()?;
    Ok(Status::Success)
}
