//! The `xcleave` command. It uses only the public library.

mod advise;
mod arguments;
mod cache;
mod changes;
mod commands;
mod convert;
mod failure;
mod job;
mod manual;
mod memory;
mod process;
mod progress;
mod repeat;
mod s3;
mod settings;
mod size;
mod spark;
mod stats;

use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    let result =
        spark::run_internal().unwrap_or_else(|| commands::run(arguments::Command::parse()));
    process::yield_to_signal();
    result.map_or_else(|failure| failure.report().into(), |()| ExitCode::SUCCESS)
}
