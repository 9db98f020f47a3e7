//! The process that runs cases, and the lines that it exchanges with the supervisor.
//!
//! A request is the index of a set and that of the first case to run. For each case the worker sends `start`, then
//! the verdict; `done` ends the set.

use std::io;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;

use crate::catalog::{Case, Catalog};
use crate::execute::Session;
use crate::judge::Judge;
use crate::options::{Options, Way};
use crate::report::Verdict;
use crate::resources::Documents;
use crate::{Result, support};

pub enum Message {
    Start { name: String, query: String, expected: String },
    Verdict(Verdict),
    Done,
}

impl Message {
    fn send(&self) {
        match self {
            Message::Start { name, query, expected } => {
                println!("start\t{name}\t{}\t{}", one_line(query), one_line(expected))
            }
            Message::Verdict(Verdict::Passed) => println!("passed"),
            Message::Verdict(Verdict::Failed(actual)) => println!("failed\t{}", one_line(actual)),
            Message::Verdict(Verdict::Skipped(reason)) => println!("skipped\t{reason}"),
            Message::Done => println!("done"),
        }
    }

    pub fn parse(line: &str) -> Option<Message> {
        Some(match line.split('\t').collect::<Vec<_>>()[..] {
            ["start", name, query, expected] => {
                Message::Start { name: name.into(), query: query.into(), expected: expected.into() }
            }
            ["passed"] => Message::Verdict(Verdict::Passed),
            ["failed", actual] => Message::Verdict(Verdict::Failed(actual.into())),
            ["skipped", reason] => Message::Verdict(Verdict::Skipped(reason.into())),
            ["done"] => Message::Done,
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
pub fn serve(catalog: &Catalog, options: &Options) -> Result<()> {
    #[cfg(target_os = "linux")]
    limit_memory()?;
    let documents = Arc::default();
    for request in io::stdin().lines() {
        let request = request?;
        let (set, first) = request.split_once(' ').ok_or("a request is malformed")?;
        let set = catalog.sets.get(set.parse::<usize>()?).ok_or("a request names no set")?;
        for case in catalog.cases(set, &options.cases)?.iter().skip(first.parse()?) {
            let query = case
                .queries
                .iter()
                .map(|query| query.text.as_str())
                .collect::<Vec<_>>()
                .join(" THEN ");
            Message::Start { name: case.name.clone(), query, expected: case.expected.to_string() }
                .send();
            let verdict =
                panic::catch_unwind(AssertUnwindSafe(|| run(case, &documents, options.way)))
                    .unwrap_or_else(|payload| {
                        let message = payload
                            .downcast_ref::<String>()
                            .map(String::as_str)
                            .or(payload.downcast_ref::<&str>().copied());
                        Verdict::Failed(format!("panic: {}", message.unwrap_or_default()))
                    });
            Message::Verdict(verdict).send();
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

fn run(case: &Case, documents: &Arc<Documents>, way: Way) -> Verdict {
    if let Some(reason) = support::reason_to_skip(case) {
        return Verdict::Skipped(reason.into());
    }
    let session = match Session::new(case, documents) {
        Ok(session) => session,
        Err(error) => return Verdict::Failed(format!("the environment raised {error}")),
    };
    let outcome = session.run(way);
    let judge = Judge { session: &session, outcome: &outcome };
    match judge.check(&case.expected) {
        Ok(()) => Verdict::Passed,
        // This code has one cause: the query imports a schema.
        Err(_) if outcome.as_ref().is_err_and(|error| error.is("XQST0009")) => {
            Verdict::Skipped(support::SCHEMA.into())
        }
        Err(note) if note.is_empty() => Verdict::Failed(judge.describe_outcome()),
        Err(note) => Verdict::Failed(format!("[{note}] {}", judge.describe_outcome())),
    }
}
