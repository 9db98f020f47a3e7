//! Messages between the processes of one run as bytes, and the errors of that exchange.

use std::io;

use serde::Serialize;
use serde::de::DeserializeOwned;
use xcleave_runner::RunError;

pub(crate) fn failed(source: io::Error) -> RunError {
    RunError::system("cannot run on Spark", source)
}

/// A message between the processes of one run, which are all the same program.
pub fn encode(message: &impl Serialize) -> Result<Vec<u8>, RunError> {
    postcard::to_allocvec(message).map_err(|_| failed(io::Error::other("a path is not UTF-8")))
}

/// Reads what [`encode`] wrote.
pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, RunError> {
    postcard::from_bytes(bytes).map_err(|_| damaged())
}

/// The error for bytes from another process that do not read as they were written.
pub fn damaged() -> RunError {
    failed(io::Error::other("what a task has written is damaged"))
}
