//! End-to-end tests of the `xcleave` command.

mod bad_input;
#[cfg(unix)]
mod cache;
mod cache_model;
mod collections;
mod export;
mod generate;
mod guide;
mod help;
mod packed;
mod query;
mod reading;
mod records;
#[cfg(unix)]
mod replacement;
mod sandbox;
mod split;
mod update;
mod watch;
mod workload;
