//! The `xcleave` command. It uses only the public library.

mod advise;
mod arguments;
mod bindings;
mod cache;
mod changes;
mod commands;
mod convert;
mod engine;
mod expression;
mod failure;
mod manual;
mod memory;
mod output;
mod process;
mod progress;
mod run_options;
mod s3;
mod size;
mod spark;
mod stats;
mod watch;
mod workload;

use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    let result =
        spark::run_internal().unwrap_or_else(|| commands::run(arguments::Command::parse()));
    process::wait_if_signalled();
    result.map_or_else(|failure| failure.report().into(), |()| ExitCode::SUCCESS)
}
