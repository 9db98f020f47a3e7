//! The driver's side of a cluster: it submits tasks to the engine, and counts what they report.

use std::collections::HashMap;
use std::io::{self, Write};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use serde::de::DeserializeOwned;
use xcleave_partitioner::ResumePoint;
use xcleave_runner::{RunError, Settings};
use xcleave_xml::storage::Blob;
use xcleave_xml::{DocumentId, lock};

use crate::encoding::failed;
use crate::output_store::FrameWriter;
use crate::protocol::{JobSnapshot, Reply, Step, Task, TaskKind};
use crate::{Share, TaskOutputStore, decode, encode};

/// Each task may construct this many trees before their identifiers meet those of the next.
const TREES_PER_TASK: u64 = 1 << 36;

/// What schedules and retries tasks, and shuffles between them.
pub trait Engine: Send + Sync {
    /// How many tasks should run at once.
    fn slots(&self) -> io::Result<usize>;

    /// Has [`perform`](crate::perform) called for each task, and gives the replies in order. With reducers, each of
    /// those gets the blocks that the tasks send to its index, and the replies are theirs.
    fn run(&self, submission: Submission<'_>) -> io::Result<Vec<Vec<u8>>>;
}

/// Tasks for an [`Engine`].
pub struct Submission<'a> {
    /// What they do, in a few words.
    pub label: &'a str,
    /// The [description](crate::ClusterJob::new) of their job. It is empty if they have none.
    pub description: &'a [u8],
    /// Those that read the input or the output store.
    pub tasks: Vec<Vec<u8>>,
    /// Those that read a shuffle.
    pub reducers: Vec<Vec<u8>>,
}

/// The driver's side of a run on a cluster.
pub struct Cluster {
    engine: Box<dyn Engine>,
    pub(crate) outputs: Arc<TaskOutputStore>,
    /// What the first pass over a collection has learnt, by its first document.
    pub(crate) versions: Mutex<HashMap<DocumentId, Arc<[Vec<u8>]>>>,
    pub(crate) resume_points: Mutex<HashMap<DocumentId, Vec<ResumePoint>>>,
    /// The file of the output store that stands for the input, once an update in a workload has changed that.
    revision: Mutex<Option<String>>,
    tasks: AtomicU64,
    bytes_shuffled: AtomicU64,
}

impl Cluster {
    /// A cluster whose tasks leave their results in `outputs`.
    pub fn new(engine: impl Engine + 'static, outputs: Arc<TaskOutputStore>) -> Self {
        let (versions, resume_points, revision, tasks, bytes_shuffled) = Default::default();
        let engine = Box::new(engine);
        Self { engine, outputs, versions, resume_points, revision, tasks, bytes_shuffled }
    }

    /// Starts a new version of the only document of the input.
    pub fn new_version(self: &Arc<Self>) -> Result<NewVersion, RunError> {
        self.outputs.prepare()?;
        Ok(NewVersion { writer: self.outputs.create()?, cluster: Arc::clone(self) })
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

/// A version of the input that an update is writing, where the executors can read it.
pub struct NewVersion {
    cluster: Arc<Cluster>,
    writer: FrameWriter,
}

impl NewVersion {
    /// Takes its bytes.
    pub fn writer(&mut self) -> &mut dyn Write {
        self.writer.plain()
    }

    /// Has all later tasks read it, and gives its bytes.
    pub fn commit(self) -> Result<Blob, RunError> {
        let (name, cluster) = (self.writer.finish()?, self.cluster);
        lock(&cluster.versions).clear();
        lock(&cluster.resume_points).clear();
        cluster.outputs.blob(lock(&cluster.revision).insert(name))
    }
}

/// Tells the user why some work is not spread over the cluster.
pub fn note_local(settings: &Settings, reason: &str) {
    settings.monitor.note(format!("this runs locally, because {reason}"));
}

/// Runs tasks for one job, or for a command without a query.
pub(crate) struct Dispatcher<'a> {
    pub cluster: &'a Cluster,
    pub settings: &'a Settings,
    /// The description of the job, and what the executors must take over from it.
    pub job: Option<(&'a [u8], JobSnapshot)>,
}

impl<'a> Dispatcher<'a> {
    /// One for tasks that need no job.
    pub fn new(cluster: &'a Cluster, settings: &'a Settings) -> Self {
        Self { cluster, settings, job: None }
    }

    /// The output store, ready for use.
    pub fn outputs(&self) -> Result<&'a TaskOutputStore, RunError> {
        self.cluster.outputs.prepare().map(|()| &*self.cluster.outputs)
    }

    pub fn slots(&self) -> Result<usize, RunError> {
        Ok(self.cluster.engine.slots().map_err(failed)?.max(1))
    }

    /// The outcome of each task. It is `None` for one that gave up.
    pub fn run<R: DeserializeOwned>(
        &self,
        label: &str,
        tasks: Vec<(Option<Arc<Share>>, TaskKind)>,
    ) -> Result<Vec<Option<R>>, RunError> {
        outcomes(self.submit(label, tasks, Vec::new())?)
    }

    /// Runs both sides of a shuffle, and gives the file of each reducer unless one gave up.
    pub fn shuffle(
        &self,
        label: &str,
        senders: impl Iterator<Item = Step>,
        reducers: impl Iterator<Item = Step>,
    ) -> Result<Option<Vec<String>>, RunError> {
        let senders = senders.map(|step| (None, TaskKind::Step(step))).collect();
        let replies = self.submit(label, senders, reducers.map(TaskKind::Step).collect())?;
        Ok(outcomes(replies)?.into_iter().collect())
    }

    pub fn submit(
        &self,
        label: &str,
        tasks: Vec<(Option<Arc<Share>>, TaskKind)>,
        reducers: Vec<TaskKind>,
    ) -> Result<Vec<Reply>, RunError> {
        let (outputs, count) = (self.outputs()?.folder(), tasks.len() + reducers.len());
        let task = |(share, work): (Option<Arc<Share>>, TaskKind)| {
            encode(&Task {
                outputs: outputs.into(),
                snapshot: self.job.as_ref().map(|(_, snapshot)| snapshot.clone()),
                first_tree: DocumentId::fresh_run(TREES_PER_TASK).0,
                share: share.as_deref().cloned(),
                work,
            })
        };
        let reducers = reducers.into_iter().map(|work| (None, work));
        let submission = Submission {
            label,
            description: self.job.as_ref().map_or(&[], |(description, _)| description),
            tasks: tasks.into_iter().map(task).collect::<Result<_, _>>()?,
            reducers: reducers.map(task).collect::<Result<_, _>>()?,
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

pub(crate) fn outcomes<R: DeserializeOwned>(
    replies: Vec<Reply>,
) -> Result<Vec<Option<R>>, RunError> {
    replies.into_iter().map(|reply| reply.outcome.as_deref().map(decode).transpose()).collect()
}
