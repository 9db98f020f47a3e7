//! The process that runs cases, and the lines that it exchanges with the supervisor.
//!
//! A request is the index of a set and that of the first case to run. For each case the worker sends `start`, then
//! the verdict; `done` ends the set, and `unreadable` takes the place of all that.

use std::io;
use std::panic::{self, AssertUnwindSafe};

use crate::engine::Engine;
use crate::error::Result;
use crate::options::Options;
use crate::report::Verdict;
use crate::suite::{Suite, TestCase};

pub enum Message {
    Start {
        name: String,
        input: String,
        expected: String,
    },
    Verdict(Verdict),
    Done,
    /// With the cause.
    Unreadable(String),
}

impl Message {
    fn send(&self) {
        match self {
            Message::Start { name, input, expected } => {
                println!("start\t{name}\t{}\t{}", one_line(input), one_line(expected))
            }
            Message::Verdict(Verdict::Passed) => println!("passed"),
            Message::Verdict(Verdict::Failed(actual)) => println!("failed\t{}", one_line(actual)),
            Message::Verdict(Verdict::Skipped(reason)) => println!("skipped\t{reason}"),
            Message::Done => println!("done"),
            Message::Unreadable(cause) => println!("unreadable\t{}", one_line(cause)),
        }
    }

    pub fn parse(line: &str) -> Option<Message> {
        Some(match line.split('\t').collect::<Vec<_>>()[..] {
            ["start", name, input, expected] => {
                Message::Start { name: name.into(), input: input.into(), expected: expected.into() }
            }
            ["passed"] => Message::Verdict(Verdict::Passed),
            ["failed", actual] => Message::Verdict(Verdict::Failed(actual.into())),
            ["skipped", reason] => Message::Verdict(Verdict::Skipped(reason.into())),
            ["done"] => Message::Done,
            ["unreadable", cause] => Message::Unreadable(cause.into()),
            _ => return None,
        })
    }
}

fn one_line(text: &str) -> String {
    const LONGEST: usize = 700;
    let text = text.split_ascii_whitespace().collect::<Vec<_>>().join(" ");
    text.char_indices()
        .nth(LONGEST)
        .map_or_else(|| text.clone(), |(end, _)| format!("{}…", &text[..end]))
}

/// Answers requests until standard input ends.
pub fn serve(suite: &dyn Suite, options: &Options) -> Result<()> {
    #[cfg(target_os = "linux")]
    limit_memory()?;
    let engine = Engine { part_size: options.part_size };
    for request in io::stdin().lines() {
        let request = request?;
        let (set, first) = request.split_once(' ').ok_or("a request is malformed")?;
        let cases = suite
            .cases(set.parse()?, &options.cases)
            .inspect_err(|error| Message::Unreadable(error.to_string()).send())?;
        for case in cases.iter().skip(first.parse()?) {
            let (input, expected) = (case.describe_input(), case.describe_expected());
            Message::Start { name: case.name().into(), input, expected }.send();
            Message::Verdict(run(&**case, engine)).send();
        }
        Message::Done.send();
    }
    Ok(())
}

/// Makes a case that allocates without end fail before it harms the machine.
#[cfg(target_os = "linux")]
fn limit_memory() -> io::Result<()> {
    use rustix::process::{Resource, getrlimit, setrlimit};
    const MOST_BYTES: u64 = 4 << 30;
    let mut limit = getrlimit(Resource::Data);
    limit.current = Some(limit.current.map_or(MOST_BYTES, |current| current.min(MOST_BYTES)));
    Ok(setrlimit(Resource::Data, limit)?)
}

fn run(case: &dyn TestCase, engine: Engine) -> Verdict {
    if let Some(reason) = case.reason_to_skip() {
        return Verdict::Skipped(reason.into());
    }
    match panic::catch_unwind(AssertUnwindSafe(|| case.run(engine))) {
        Ok(Ok(())) => Verdict::Passed,
        Ok(Err(actual)) => Verdict::Failed(actual),
        Err(payload) => {
            let message = payload.downcast_ref::<String>().map(String::as_str);
            let message = message.or(payload.downcast_ref::<&str>().copied());
            Verdict::Failed(format!("panic: {}", message.unwrap_or_default()))
        }
    }
}
