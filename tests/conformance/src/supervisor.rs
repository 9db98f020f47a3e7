//! Hands test sets to worker processes, and replaces a worker that dies or hangs.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::{env, thread};

use crate::error::Result;
use crate::options::{Options, WORKER};
use crate::report::{CaseResult, Verdict};
use crate::worker::Message;

/// The environment variables that QT3 asks a driver to set.
const VARIABLES: [(&str, &str); 3] = [("QTTEST", "42"), ("QTTEST2", "other"), ("QTTESTEMPTY", "")];

/// Runs the chosen cases. The results are in the order of the catalog.
pub fn run(sets: &[&str], options: &Options) -> Result<Vec<CaseResult>> {
    let sets: Vec<_> =
        sets.iter().enumerate().filter(|(_, set)| options.sets.accepts(set)).collect();
    let next = AtomicUsize::new(0);
    let work = || -> Result<Vec<_>> {
        let (mut worker, mut done) = (Worker::start()?, Vec::new());
        while let Some(&(index, set)) = sets.get(next.fetch_add(1, Ordering::Relaxed)) {
            done.push((index, worker.run_set(index, set, options)?));
        }
        Ok(done)
    };
    let mut done = Vec::new();
    thread::scope(|scope| -> Result<()> {
        let threads: Vec<_> =
            (0..options.jobs.get().min(sets.len())).map(|_| scope.spawn(work)).collect();
        for thread in threads {
            done.extend(thread.join().map_err(|_| "a thread of the supervisor panicked")??);
        }
        Ok(())
    })?;
    done.sort_by_key(|(index, _)| *index);
    Ok(done.into_iter().flat_map(|(_, results)| results).collect())
}

struct Worker {
    process: Child,
    requests: ChildStdin,
    messages: Receiver<Message>,
}

impl Worker {
    fn start() -> Result<Worker> {
        let mut command = Command::new(env::current_exe()?);
        let mut process = command
            .arg(WORKER)
            .args(env::args_os().skip(1))
            .envs(VARIABLES)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            // It would get the lines of `fn:trace`. Panics and errors come as messages.
            .stderr(Stdio::null())
            .spawn()?;
        let (requests, output) =
            process.stdin.take().zip(process.stdout.take()).ok_or("a worker has no pipes")?;
        let (sender, messages) = mpsc::channel();
        thread::spawn(move || {
            let lines = BufReader::new(output).lines().map_while(Result::ok);
            lines
                .filter_map(|line| Message::parse(&line))
                .try_for_each(|message| sender.send(message))
        });
        Ok(Worker { process, requests, messages })
    }

    fn run_set(&mut self, index: usize, set: &str, options: &Options) -> Result<Vec<CaseResult>> {
        let mut results = Vec::new();
        writeln!(self.requests, "{index} 0")?;
        loop {
            let (name, input, expected) = match self.messages.recv() {
                Ok(Message::Start { name, input, expected }) => (name, input, expected),
                Ok(Message::Done) => return Ok(results),
                Ok(Message::Unreadable(cause)) => return Err(cause.into()),
                _ => return Err(format!("a worker died between the cases of {set}").into()),
            };
            let verdict = match self.messages.recv_timeout(options.timeout) {
                Ok(Message::Verdict(verdict)) => verdict,
                fault => {
                    let cause = match fault {
                        Err(RecvTimeoutError::Timeout) => {
                            format!("no answer in {} seconds", options.timeout.as_secs())
                        }
                        _ => format!("the process died ({})", self.process.wait()?),
                    };
                    *self = Worker::start()?;
                    writeln!(self.requests, "{index} {}", results.len() + 1)?;
                    Verdict::Failed(cause)
                }
            };
            results.push(CaseResult { set: set.into(), name, input, expected, verdict });
        }
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        // Either call fails only if the process has ended already.
        _ = self.process.kill();
        _ = self.process.wait();
    }
}
