//! End-to-end tests of the `xcleave` command.

mod bad_input;
mod collections;
mod generate;
mod help;
mod query;
mod reading;
#[cfg(unix)]
mod replacement;
mod sandbox;
mod update;
