//! The standard streams, signals and limits of the process.

use std::fmt::Display;
use std::io::{self, Write};
use std::sync::Mutex;

use xcleave::Handle;

/// Held from the arrival of a signal until it ends the process.
static SIGNALLED: Mutex<()> = Mutex::new(());

/// Standard output, without the line buffer of [`io::Stdout`], which would split every block in two.
pub fn stdout() -> Box<dyn Write + Send> {
    #[cfg(unix)]
    if let Ok(descriptor) = std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned() {
        return Box::new(std::fs::File::from(descriptor));
    }
    Box::new(io::stdout())
}

/// Writes a line to standard error. If that is closed, there is nobody to tell.
pub fn eprint_line(line: impl Display) {
    _ = writeln!(io::stderr(), "{line}");
}

/// Whether standard input is a pipe or a file, as opposed to a terminal or the null device.
pub fn has_piped_input() -> bool {
    #[cfg(unix)]
    if let Ok(metadata) = std::os::fd::AsFd::as_fd(&io::stdin())
        .try_clone_to_owned()
        .and_then(|own| std::fs::File::from(own).metadata())
    {
        return !std::os::unix::fs::FileTypeExt::is_char_device(&metadata.file_type());
    }
    !io::IsTerminal::is_terminal(&io::stdin())
}

/// Raises the limit on open files as far as is allowed: an update in place holds one for each folder it writes in.
pub fn allow_many_files() {
    #[cfg(unix)]
    {
        use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
        let maximum = getrlimit(Resource::Nofile).maximum;
        // Most runs need few, and one that runs out says so.
        _ = setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum });
    }
}

/// Makes Ctrl-C, `kill` and a closed terminal remove the temporary files of a run before they end the process.
pub fn clean_up_on_signal(handle: Handle) {
    on_signal(move || handle.abandon());
}

#[cfg(unix)]
pub fn on_signal(clean_up: impl Fn() + Send + 'static) {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
    // Catching SIGXFSZ turns a write past the limit on file size into an error like a full disk.
    let caught = [SIGINT, SIGTERM, SIGXFSZ].into_iter();
    // A run under `nohup` must outlive its terminal.
    let caught = caught.chain(is_not_ignored(SIGHUP).then_some(SIGHUP));
    let Ok(mut signals) = signal_hook::iterator::Signals::new(caught) else {
        return;
    };
    _ = std::thread::Builder::new().spawn(move || {
        if let Some(signal) = signals.forever().find(|signal| *signal != SIGXFSZ) {
            let _signalled = SIGNALLED.lock();
            clean_up();
            // Dying of the signal, and not with a status, is what makes a shell stop its loop.
            _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    });
}

/// Whether the process is known not to ignore a signal. Only Linux tells that to safe code.
#[cfg(unix)]
fn is_not_ignored(signal: i32) -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    ignored
        .and_then(|mask| u128::from_str_radix(mask.trim(), 16).ok())
        .is_some_and(|mask| mask >> (signal - 1) & 1 == 0)
}

#[cfg(not(unix))]
pub fn on_signal(_clean_up: impl Fn() + Send + 'static) {}

/// Never returns if a signal has come. Cleaning up makes the run fail, and that failure is not news.
pub fn wait_if_signalled() {
    drop(SIGNALLED.lock());
}
