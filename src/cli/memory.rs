//! Ends a run that is eating the machine's memory, before the system kills it or another process.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{process, thread};

use xcleave::Handle;

use crate::failure::Failure;
use crate::process::eprint_line;

/// A query can allocate some tens of megabytes in this time.
const INTERVAL: Duration = Duration::from_millis(20);

/// Runs `work` while another thread checks on its memory, and if need be cleans up and ends the process.
pub fn guard<T>(handle: &Handle, clean_up: impl FnOnce() + Send, work: impl FnOnce() -> T) -> T {
    thread::scope(|scope| {
        let (_running, ended) = mpsc::channel::<()>();
        // A run can do without a guard if no thread is to be had.
        _ = thread::Builder::new().spawn_scoped(scope, move || {
            while ended.recv_timeout(INTERVAL) == Err(RecvTimeoutError::Timeout) {
                if let Err(error) = handle.check_memory() {
                    clean_up();
                    if handle.has_written() {
                        eprint_line(format_args!("note: the files were written, and then {error}"));
                        process::exit(0);
                    }
                    process::exit(Failure::Run(error).report().into());
                }
            }
        });
        work()
    })
}
