//! The Python process that owns the Spark context. `spark/src/xcleave_spark/_driver.py` is the other end.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, BufReader, BufWriter};
use std::path::PathBuf;
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use xcleave_cluster::{Engine, Submission};
use xcleave_xml::lock;
use xcleave_xml::storage::read_file_at;

use super::frames::{read_message, write_message};

const VERSION: &str = env!("CARGO_PKG_VERSION");
/// So much of the end of Spark's log is shown if it ends without a reply.
const LOG_TAIL: u64 = 2000;

/// Starts with the first request. Cheap to clone.
#[derive(Clone)]
pub struct Session(Arc<SessionState>);

#[derive(Default)]
struct SessionState {
    master: String,
    setup: Vec<u8>,
    output_folder: PathBuf,
    /// Held for a whole exchange. It has the number of slots too.
    replies: Mutex<Option<(BufReader<ChildStdout>, usize)>>,
    /// Closing this ends the process, also in the middle of an exchange.
    requests: Mutex<Option<BufWriter<ChildStdin>>>,
    process: Mutex<Option<Child>>,
    /// What Python and Spark have printed.
    log: OnceLock<File>,
    /// How long starting and stopping took.
    times: Mutex<[Duration; 2]>,
}

impl Session {
    /// Each task gets `setup`. If this process is killed, Python removes `output_folder`.
    pub fn new(master: String, setup: Vec<u8>, output_folder: PathBuf) -> Self {
        Self(Arc::new(SessionState { master, setup, output_folder, ..SessionState::default() }))
    }

    pub fn times(&self) -> [Duration; 2] {
        *lock(&self.0.times)
    }

    /// Waits until Spark has stopped.
    pub fn stop(&self) {
        let start = Instant::now();
        drop(lock(&self.0.requests).take());
        if let Some(mut process) = lock(&self.0.process).take() {
            _ = process.wait();
            lock(&self.0.times)[1] = start.elapsed();
        }
    }
}

impl SessionState {
    fn start(&self) -> io::Result<(BufReader<ChildStdout>, usize)> {
        let (start, log) = (Instant::now(), tempfile::tempfile()?);
        let mut command = Command::new(python());
        // Without the variable, Python would import modules from the current folder.
        command.args(["-m", "xcleave_spark"]).env("PYTHONSAFEPATH", "1");
        let spawned =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(log.try_clone()?).spawn();
        let mut process =
            spawned.map_err(|error| not_installed(&format!("cannot be started ({error})")))?;
        self.log.get_or_init(|| log);
        let mut replies = BufReader::new(process.stdout.take().ok_or(io::ErrorKind::NotConnected)?);
        *lock(&self.requests) = process.stdin.take().map(BufWriter::new);
        *lock(&self.process) = Some(process);
        let binary = std::env::current_exe()?;
        let [binary, output_folder] =
            [&binary, &self.output_folder].map(|path| path.as_os_str().as_encoded_bytes());
        let request = [VERSION.as_bytes(), self.master.as_bytes(), binary, output_folder];
        let reply = self.exchange(&mut replies, &request)?;
        let slots = reply.first().and_then(|slots| str::from_utf8(slots).ok()?.parse().ok());
        lock(&self.times)[0] = start.elapsed();
        Ok((replies, slots.unwrap_or(1)))
    }

    fn with_replies<T>(
        &self,
        act: impl FnOnce(&mut BufReader<ChildStdout>, usize) -> io::Result<T>,
    ) -> io::Result<T> {
        let mut started = lock(&self.replies);
        let (replies, slots) = match &mut *started {
            Some(started) => started,
            None if self.log.get().is_some() => {
                return Err(io::Error::other("it has failed to start"));
            }
            None => started.insert(self.start()?),
        };
        act(replies, *slots)
    }

    /// The first frame of a reply is empty, or says what has failed.
    fn exchange(
        &self,
        replies: &mut BufReader<ChildStdout>,
        request: &[&[u8]],
    ) -> io::Result<Vec<Vec<u8>>> {
        // If the process has ended, reading shows that too.
        _ = lock(&self.requests).as_mut().map(|requests| write_message(requests, request));
        let mut reply = read_message(replies).map_err(|_| self.ended())?.into_iter();
        match reply.next().filter(|failure| !failure.is_empty()) {
            Some(failure) => Err(io::Error::other(String::from_utf8_lossy(&failure))),
            None => Ok(reply.collect()),
        }
    }

    fn ended(&self) -> io::Error {
        let mut tail = vec![0; LOG_TAIL as usize];
        let read = |log: &File| {
            read_file_at(log, log.metadata().ok()?.len().saturating_sub(LOG_TAIL), &mut tail).ok()
        };
        let length = self.log.get().and_then(read).unwrap_or(0);
        match String::from_utf8_lossy(&tail[..length]).trim() {
            log if log.contains("No module named") => {
                not_installed("lacks the package xcleave-spark, or pyspark")
            }
            log => io::Error::other(format!("its driver has ended early\n{log}").trim_end()),
        }
    }
}

impl Engine for Session {
    fn slots(&self) -> io::Result<usize> {
        self.0.with_replies(|_, slots| Ok(slots))
    }

    fn run(&self, submission: Submission<'_>) -> io::Result<Vec<Vec<u8>>> {
        let Submission { label, description, tasks, reducers } = submission;
        let count = tasks.len().to_string();
        let head = [label.as_bytes(), &self.0.setup, description, count.as_bytes()];
        let request: Vec<_> =
            head.into_iter().chain(tasks.iter().chain(&reducers).map(Vec::as_slice)).collect();
        self.0.with_replies(|replies, _| self.0.exchange(replies, &request))
    }
}

fn python() -> OsString {
    let named = std::env::var_os("XCLEAVE_PYTHON").filter(|python| !python.is_empty());
    named.unwrap_or_else(|| "python3".into())
}

fn not_installed(fault: &str) -> io::Error {
    io::Error::other(format!(
        "{} {fault}; run `pip install ./spark` in the source of xcleave {VERSION} and install Java 17, \
         or set XCLEAVE_PYTHON to a Python that has the package",
        python().display()
    ))
}
