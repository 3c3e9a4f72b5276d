//! The `docvault` command. It is a client of the library's router, in this process or over HTTP.

mod args;
mod client;
mod commands;
mod output;
mod place;

use std::process::ExitCode;

use clap::Parser;
use docvault_shared::{memory, sandbox};

use crate::args::Args;
use crate::client::Refusal;

/// A wrong command line exits with 2, which is clap's doing.
const FAILED: u8 = 1;
const NOT_FOUND: u8 = 3;
const NOT_ALLOWED: u8 = 4;

fn main() -> ExitCode {
    sandbox::serve_if_child();
    memory::share_heaps();
    let Err(error) = run(Args::parse()) else { return ExitCode::SUCCESS };
    // As when the output goes to `head`.
    if error.downcast_ref::<std::io::Error>().is_some_and(|error| error.kind() == std::io::ErrorKind::BrokenPipe) {
        return ExitCode::SUCCESS;
    }
    eprintln!("error: {}", output::printable(&format!("{error:#}")));
    ExitCode::from(match error.downcast_ref::<Refusal>().map(|refusal| refusal.code.as_str()) {
        Some("NOT_FOUND") => NOT_FOUND,
        Some("UNAUTHORIZED" | "FORBIDDEN") => NOT_ALLOWED,
        _ => FAILED,
    })
}

fn run(args: Args) -> anyhow::Result<()> {
    let runtime = tokio::runtime::Runtime::new()?;
    let outcome = runtime.block_on(commands::run(args));
    // A job that was given up on may still hold a thread.
    runtime.shutdown_background();
    outcome
}
