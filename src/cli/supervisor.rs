//! The threads beside a run: one shows its progress, and one ends it if it takes too much memory.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{process, thread};

use indicatif::{ProgressBar, ProgressStyle};
use xcleave::{Handle, Progress};

use crate::failure::Failure;
use crate::process::eprint_line;

/// A query can allocate some megabytes in this time.
const MEMORY_INTERVAL: Duration = Duration::from_millis(5);
const PROGRESS_DELAY: Duration = Duration::from_secs(1);
const PROGRESS_INTERVAL: Duration = Duration::from_millis(200);

/// Waits for up to some time, and tells whether the work is still running then.
type RunsOn<'a> = &'a dyn Fn(Duration) -> bool;

/// Runs `work` while another thread runs `observe`. A run can do without that if no thread is to be had.
fn observed<T>(work: impl FnOnce() -> T, observe: impl FnOnce(RunsOn<'_>) + Send) -> T {
    thread::scope(|scope| {
        let (_running, ended) = mpsc::channel::<()>();
        let runs_on = move |time| ended.recv_timeout(time) == Err(RecvTimeoutError::Timeout);
        _ = thread::Builder::new().spawn_scoped(scope, move || observe(&runs_on));
        work()
    })
}

/// Runs `work`, and if need be cleans up and ends the process: past its budget, or before the system would kill it.
pub fn guard_memory<T>(
    handle: &Handle,
    clean_up: impl FnOnce() + Send,
    work: impl FnOnce() -> T,
) -> T {
    observed(work, |runs_on| {
        while runs_on(MEMORY_INTERVAL) {
            if let Err(error) = handle.check_memory() {
                clean_up();
                if handle.has_written() {
                    eprint_line(format_args!("note: the files were written, and then {error}"));
                    process::exit(0);
                }
                process::exit(Failure::Run(error).report().into());
            }
        }
    })
}

/// Runs `work`, and reports on it if it takes long. The bar is drawn only on a terminal.
pub fn show_progress<T>(handle: &Handle, with_bar: bool, work: impl FnOnce() -> T) -> T {
    observed(work, |runs_on| {
        if !runs_on(PROGRESS_DELAY) {
            return;
        }
        if handle.progress().is_waiting {
            eprint_line("note: waiting for another process to release its lock on the input");
        }
        if with_bar {
            let bar = ProgressBar::no_length().with_elapsed(PROGRESS_DELAY);
            draw(&bar, handle.progress());
            while runs_on(PROGRESS_INTERVAL) {
                draw(&bar, handle.progress());
            }
            bar.finish_and_clear();
        }
    })
}

fn draw(bar: &ProgressBar, progress: Progress) {
    let template = match progress.bytes_expected {
        Some(_) => "{wide_bar} {decimal_bytes} of {decimal_total_bytes}, {elapsed}",
        None => "{decimal_bytes} read, {elapsed}",
    };
    if let Ok(style) = ProgressStyle::with_template(template) {
        bar.set_style(style);
    }
    bar.update(|state| {
        state.set_len(progress.bytes_expected.unwrap_or(0));
        state.set_pos(progress.bytes_read);
    });
}
