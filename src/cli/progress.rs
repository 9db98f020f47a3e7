//! Tells how a run that takes longer than a second is getting on.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use xcleave::{Handle, Progress};

use crate::process;

const DELAY: Duration = Duration::from_secs(1);
const INTERVAL: Duration = Duration::from_millis(200);

/// Runs `work` while another thread reports on it. The bar is drawn only on a terminal.
pub fn watch<T>(handle: &Handle, with_bar: bool, work: impl FnOnce() -> T) -> T {
    thread::scope(|scope| {
        let (_running, ended) = mpsc::channel();
        // A run can do without progress if no thread is to be had.
        _ = thread::Builder::new().spawn_scoped(scope, move || report(handle, with_bar, &ended));
        work()
    })
}

fn report(handle: &Handle, with_bar: bool, ended: &Receiver<()>) {
    let runs_on = |time| ended.recv_timeout(time) == Err(RecvTimeoutError::Timeout);
    if !runs_on(DELAY) {
        return;
    }
    if handle.progress().is_waiting {
        process::eprint_line("note: waiting for another process to release its lock on the input");
    }
    if with_bar {
        let bar = ProgressBar::no_length().with_elapsed(DELAY);
        loop {
            draw(&bar, handle.progress());
            if !runs_on(INTERVAL) {
                break bar.finish_and_clear();
            }
        }
    }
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
