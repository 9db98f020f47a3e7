//! The `xcleave` command. It uses only the public library.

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
mod output;
mod process;
mod run_options;
mod size;
mod spark;
mod supervisor;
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
