//! What passes over large nodes have found, for all threads.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, OnceLock, TryLockError};
use std::time::Duration;

use xcleave_combiner::RowTable;
use xcleave_xml::{ThreadPool, lock};
use xcleave_xquery::{Result, Sequence};

use super::Identity;
use crate::execute::host::misplaced;

/// The parts come in order, so only the answers about the nodes that are open now are asked for again. Each table may
/// have two files.
const MOST_ANSWERS: usize = 128;
/// How long a thread that waits for an answer sleeps if the pass has no task for it.
const PAUSE: Duration = Duration::from_micros(100);

/// The number of an operator, and the node that it has been given.
pub(super) type Question = (usize, Identity);

/// The latest first.
#[derive(Default)]
pub(super) struct Answers(Mutex<VecDeque<(Question, Arc<Answer>)>>);

#[derive(Default)]
pub(super) struct Answer {
    pub value: OnceLock<Result<Sequence>>,
    pub table: OnceLock<Result<Arc<RowTable>>>,
    /// Held by the thread that finds it.
    finding: Mutex<()>,
    /// Does tasks of the pass that finds it.
    pub helper: Mutex<Option<Arc<dyn Fn() + Send + Sync>>>,
}

impl Answers {
    /// The answer as far as it has been found, and whether the question is new.
    pub fn ask(&self, question: Question) -> (Arc<Answer>, bool) {
        let mut answers = lock(&self.0);
        let place = answers.iter().position(|(known, _)| *known == question);
        let known = place.and_then(|place| answers.remove(place));
        let answer = known.map_or_else(Arc::default, |(_, answer)| answer);
        answers.push_front((question, Arc::clone(&answer)));
        answers.truncate(MOST_ANSWERS);
        (answer, place.is_none())
    }
}

impl Answer {
    /// What is in `cell`, one of its own. The first thread to ask fills that by `find`, and the others help with its pass.
    pub fn get<T: Clone>(
        &self,
        cell: &OnceLock<Result<T>>,
        threads: &ThreadPool,
        find: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        loop {
            if let Some(found) = cell.get() {
                return found.clone();
            }
            match self.finding.try_lock() {
                Ok(_finding) => {
                    let found = cell.get_or_init(find).clone();
                    *lock(&self.helper) = None;
                    return found;
                }
                Err(TryLockError::Poisoned(_)) => return Err(misplaced()),
                Err(TryLockError::WouldBlock) => {
                    let helper = lock(&self.helper).clone();
                    helper.into_iter().for_each(|help| help());
                    threads.while_waiting(|| std::thread::sleep(PAUSE));
                }
            }
        }
    }
}
