//! The `stoklaim-lsp` binary: a language server, and the same checker on the command line.

mod cli;
mod discover;
mod log;
mod lsp;
mod memory;
mod present;

fn main() -> std::process::ExitCode {
    cli::run(lsp::serve)
}
