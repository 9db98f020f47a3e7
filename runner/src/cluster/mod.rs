//! Spreads passes over the executors of a cluster.
//!
//! The driver evaluates the remainder as ever. In place of a pass, it [divides](divide) the input into [`Share`]s
//! and has an [`Engine`] run a task for each. A task leaves its results in the [`Depot`] under a new name, and
//! returns that name, so an attempt that is lost or repeated leaves nothing that is read.
//!
//! A task that meets an error of the query or of the input, or a value that cannot leave its process, gives up.
//! The driver then reads that share itself when its turn comes, and so meets the same as a local run.

mod assembly;
mod depot;
mod divide;
mod share;
mod shuffle;
mod tail;
mod task;

use std::collections::HashMap;
use std::io;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

pub use assembly::{Assembly, Bare, Container};
pub use depot::Depot;
pub(crate) use depot::{Reader, Writer};
pub use divide::divide_stored;
pub(crate) use divide::{Division, obstacle, only_document};
use serde::Serialize;
use serde::de::DeserializeOwned;
pub use share::Share;
pub use shuffle::Shuffle;
pub(crate) use shuffle::{Merge, Router};
pub(crate) use tail::{Tail, Tails};
pub use task::perform;
pub(crate) use task::{Post, Work};
use task::{Reply, Task};
use xcleave_partitioner::Landmark;
use xcleave_xml::DocumentId;
use xcleave_xml::storage::Blob;

use crate::execute::remote::Scene;
use crate::{RunError, Settings, lock};

/// Each task may construct this many trees before their identifiers meet those of the next.
const TREES_PER_TASK: u64 = 1 << 36;

/// What schedules and retries tasks, and shuffles between them.
pub trait Engine: Send + Sync {
    /// How many tasks should run at once.
    fn slots(&self) -> io::Result<usize>;

    /// Has [`perform`] called for each task, and gives the replies in order. With reducers, each of those gets the
    /// blocks that the tasks send to its index, and the replies are theirs.
    fn run(&self, submission: Submission<'_>) -> io::Result<Vec<Vec<u8>>>;
}

/// Tasks for an [`Engine`].
pub struct Submission<'a> {
    /// What they do, in a few words.
    pub label: &'a str,
    /// The [description](crate::Job::described) of their job. It is empty if they have none.
    pub description: &'a [u8],
    /// Those that read the input or the depot.
    pub tasks: Vec<Vec<u8>>,
    /// Those that read a shuffle.
    pub reducers: Vec<Vec<u8>>,
}

/// The driver's side of a run on a cluster.
pub struct Cluster {
    engine: Box<dyn Engine>,
    depot: Arc<Depot>,
    /// What the first pass over a collection has learnt, by its first document.
    versions: Mutex<HashMap<DocumentId, Arc<[Vec<u8>]>>>,
    landmarks: Mutex<HashMap<DocumentId, Vec<Landmark>>>,
    /// The file of the depot that stands for the input, once an update in a workload has changed that.
    revision: Mutex<Option<String>>,
    tasks: AtomicU64,
    bytes_shuffled: AtomicU64,
}

impl Cluster {
    /// A cluster whose tasks leave their results in `depot`.
    pub fn new(engine: impl Engine + 'static, depot: Arc<Depot>) -> Self {
        let (versions, landmarks, revision, tasks, bytes_shuffled) = Default::default();
        Self {
            engine: Box::new(engine),
            depot,
            versions,
            landmarks,
            revision,
            tasks,
            bytes_shuffled,
        }
    }

    /// Where the tasks that have run have left their results.
    pub(crate) fn depot(&self) -> &Depot {
        &self.depot
    }

    /// Starts a new version of the only document of the input.
    pub(crate) fn begin_revision(&self) -> Result<Writer, RunError> {
        self.depot.prepare().and_then(|()| self.depot.create())
    }

    /// Has all later tasks read that version, and gives its bytes.
    pub(crate) fn revise(&self, written: Writer) -> Result<Blob, RunError> {
        let name = written.finish()?;
        lock(&self.versions).clear();
        lock(&self.landmarks).clear();
        self.depot.blob(lock(&self.revision).insert(name))
    }

    pub(crate) fn revision(&self) -> Option<String> {
        lock(&self.revision).clone()
    }

    /// How many tasks have run, without retries.
    pub fn tasks(&self) -> u64 {
        self.tasks.load(Relaxed)
    }

    /// The bytes that have gone through shuffles.
    pub fn bytes_shuffled(&self) -> u64 {
        self.bytes_shuffled.load(Relaxed)
    }
}

/// Runs tasks for one job, or for a command without a query.
pub(crate) struct Dispatch<'a> {
    cluster: &'a Cluster,
    settings: &'a Settings,
    job: Option<(&'a [u8], Scene)>,
}

impl<'a> Dispatch<'a> {
    /// `None` without a cluster. A job is given by its description and its scene.
    pub fn new(
        settings: &'a Settings,
        job: impl FnOnce() -> Option<(&'a [u8], Scene)>,
    ) -> Option<Self> {
        Some(Self { cluster: settings.cluster.as_deref()?, settings, job: job() })
    }

    /// The depot, ready for use.
    pub fn depot(&self) -> Result<&'a Depot, RunError> {
        self.cluster.depot.prepare().map(|()| &*self.cluster.depot)
    }

    pub fn slots(&self) -> Result<usize, RunError> {
        Ok(self.cluster.engine.slots().map_err(failed)?.max(1))
    }

    /// Does `work` on each share of `division`, and stores the partition that the tasks have recorded.
    pub fn run_all<R: DeserializeOwned>(
        &self,
        label: &str,
        division: &Division,
        work: impl Fn() -> Work,
    ) -> Result<Vec<Option<R>>, RunError> {
        let tasks = division.shares.iter().map(|share| (Some(Arc::clone(share)), work()));
        let replies = self.submit(label, tasks.collect(), Vec::new())?;
        division.store(replies.iter().map(|reply| reply.recorded.as_deref()), self.depot()?);
        outcomes(replies)
    }

    /// The outcome of each task, or of each reducer if there are any. It is `None` for one that gave up.
    pub fn run<R: DeserializeOwned>(
        &self,
        label: &str,
        tasks: Vec<(Option<Arc<Share>>, Work)>,
        reducers: Vec<Work>,
    ) -> Result<Vec<Option<R>>, RunError> {
        outcomes(self.submit(label, tasks, reducers)?)
    }

    fn submit(
        &self,
        label: &str,
        tasks: Vec<(Option<Arc<Share>>, Work)>,
        reducers: Vec<Work>,
    ) -> Result<Vec<Reply>, RunError> {
        let (depot, count) = (self.depot()?.folder(), tasks.len() + reducers.len());
        let task = |(share, work): (Option<Arc<Share>>, Work)| {
            encode(&Task {
                depot: depot.into(),
                scene: self.job.as_ref().map(|(_, scene)| scene.clone()),
                first_tree: DocumentId::fresh_run(TREES_PER_TASK).0,
                share: share.as_deref().cloned(),
                work,
            })
        };
        let submission = Submission {
            label,
            description: self.job.as_ref().map_or(&[], |(description, _)| description),
            tasks: tasks.into_iter().map(task).collect::<Result<_, _>>()?,
            reducers: reducers
                .into_iter()
                .map(|work| task((None, work)))
                .collect::<Result<_, _>>()?,
        };
        let replies = self.cluster.engine.run(submission).map_err(failed)?;
        let replies =
            replies.iter().map(|reply| decode(reply)).collect::<Result<Vec<Reply>, _>>()?;
        self.cluster.tasks.fetch_add(count as u64, Relaxed);
        for reply in &replies {
            reply.figures.count(self.settings);
            self.cluster.bytes_shuffled.fetch_add(reply.bytes_shuffled, Relaxed);
        }
        Ok(replies)
    }
}

fn outcomes<R: DeserializeOwned>(replies: Vec<Reply>) -> Result<Vec<Option<R>>, RunError> {
    replies.into_iter().map(|reply| reply.outcome.as_deref().map(decode).transpose()).collect()
}

fn failed(source: io::Error) -> RunError {
    RunError::System { action: "cannot run on Spark".into(), source }
}

/// A message between the processes of one run, which are all the same program.
pub fn encode(message: &impl Serialize) -> Result<Vec<u8>, RunError> {
    postcard::to_allocvec(message).map_err(|_| failed(io::Error::other("a path is not UTF-8")))
}

/// Reads what [`encode`] wrote.
pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, RunError> {
    postcard::from_bytes(bytes).map_err(|_| damaged())
}

/// The error for bytes from another process that do not read as they were written.
pub fn damaged() -> RunError {
    failed(io::Error::other("what a task has written is damaged"))
}
