//! End-to-end tests of the `xcleave` command.

mod advise;
mod archives;
mod bad_input;
#[cfg(feature = "arrow")]
mod batches;
#[cfg(unix)]
mod cache;
mod cache_model;
mod collections;
mod data_errors;
#[cfg(unix)]
mod docs;
mod export;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod faults;
mod forged;
mod generate;
mod guess;
mod guide;
mod help;
mod indexes;
#[cfg(unix)]
mod large;
mod leaks;
#[cfg(target_os = "linux")]
mod limits;
mod limits_of_shapes;
mod names;
mod numbers;
mod one_pass;
mod outputs;
#[cfg(unix)]
mod overwriting;
mod packed;
mod query;
mod reading;
mod records;
#[cfg(unix)]
mod replacement;
mod restarts;
mod sandbox;
mod short_cuts;
mod split;
#[cfg(feature = "parquet")]
mod types;
mod update;
mod watch;
mod workload;
