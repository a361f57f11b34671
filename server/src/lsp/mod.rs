//! The language server.
//!
//! `transport` reads messages and hands them, in order, to the tower-lsp service in `backend`. Its
//! handlers queue work for the `session`, one thread that owns the documents and the salsa
//! database. The `checks` run on threads of their own and see only span-free programs, so neither
//! an edit nor a request ever waits for one.

mod backend;
mod capabilities;
mod checks;
mod commands;
mod convert;
mod crash;
mod document;
mod escape;
mod extension;
mod features;
mod outbox;
mod positions;
mod session;
mod settings;
mod transport;
mod views;
mod workspace;

use std::process::ExitCode;

/// Serves one client on standard input and output, until it leaves.
pub fn serve() -> ExitCode {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_time()
        .thread_stack_size(crate::memory::stack_size())
        .build();
    match runtime {
        Ok(runtime) => {
            let code = runtime.block_on(transport::run());
            // A check that is slow to notice its cancellation must not keep the process alive.
            runtime.shutdown_background();
            code
        }
        Err(error) => {
            eprintln!("error: cannot start the server: {error}");
            ExitCode::FAILURE
        }
    }
}
