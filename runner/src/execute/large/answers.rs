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
pub(super) struct Answers {
    latest: Mutex<VecDeque<(Question, Arc<Answer>)>>,
    /// So many large nodes may have [heavy](Answer::is_heavy) answers.
    most_heavy: usize,
}

#[derive(Default)]
pub(super) struct Answer {
    pub value: OnceLock<Result<Sequence>>,
    pub table: OnceLock<Result<Arc<RowTable>>>,
    /// The nodes on a path, unless they lie in too many parts to keep.
    pub few_nodes: OnceLock<Result<Option<Sequence>>>,
    was_emptied: bool,
    /// Held by the thread that finds it.
    finding: Mutex<()>,
    /// Does tasks of the pass that finds it.
    pub helper: Mutex<Option<Arc<dyn Fn() + Send + Sync>>>,
}

impl Answers {
    /// For this many threads, each of which may be in other large nodes.
    pub fn new(threads: usize) -> Self {
        Self { latest: Mutex::default(), most_heavy: 2 * threads + 2 }
    }

    /// The answer as far as it has been found, and whether the question is new.
    pub fn ask(&self, question: Question) -> (Arc<Answer>, bool) {
        let mut answers = lock(&self.latest);
        let place = answers.iter().position(|(known, _)| *known == question);
        let known = place.and_then(|place| answers.remove(place));
        let answer = known.map_or_else(Arc::default, |(_, answer)| answer);
        answers.push_front((question, Arc::clone(&answer)));
        if place.is_none() {
            answers.truncate(MOST_ANSWERS);
            self.empty_old_ones(&mut answers);
        }
        (answer, place.is_none())
    }

    /// One that is filled again stays: the nodes then come out of order, and each might cost a pass.
    fn empty_old_ones(&self, answers: &mut VecDeque<(Question, Arc<Answer>)>) {
        let mut kept = Vec::new();
        for ((_, node), answer) in
            answers.iter_mut().filter(|(_, it)| it.is_heavy() && !it.was_emptied)
        {
            if kept.contains(node) {
                continue;
            } else if kept.len() < self.most_heavy {
                kept.push(*node);
            } else {
                *answer = Arc::new(Answer { was_emptied: true, ..Answer::default() });
            }
        }
    }
}

impl Answer {
    /// Whether it has a table, or nodes that keep their trees alive.
    fn is_heavy(&self) -> bool {
        let has_nodes = |items: &Sequence| items.iter().any(|item| item.as_node().is_some());
        self.table.get().is_some()
            || matches!(self.value.get(), Some(Ok(items)) if has_nodes(items))
            || matches!(self.few_nodes.get(), Some(Ok(Some(items))) if has_nodes(items))
    }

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
