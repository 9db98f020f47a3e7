//! The share of a collection that one task reads.

use std::io;
use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};
use xcleave_partitioner::{
    Collection, Document, Error, Extent, PartSource, RangeSource, Recording,
};
use xcleave_runner::execute::{Backend, Events, Execution};
use xcleave_runner::plan::{PassPlan, PlannedSource, ReadPlan, SourcePreview};
use xcleave_runner::{Job, RunError, Settings};
use xcleave_xml::input::RestartPoints;

use crate::restarts::ShareRestarts;

/// Some files of a collection, or some extents of its only document.
#[derive(Clone, Serialize, Deserialize)]
pub struct Share {
    /// The index of the collection among the sources of the plan.
    pub(crate) source: usize,
    /// Their places in it, ascending.
    pub(crate) files: Vec<usize>,
    /// With none, the files are read whole.
    pub(crate) extents: Vec<Extent>,
    /// Present if the extents must be decoded.
    pub(crate) restarts: Option<ShareRestarts>,
    /// The hash of the versions of the files, as the driver has them.
    version: [u8; 32],
    /// The seed and the part size, if its parts are to be recorded.
    pub(crate) recording: Option<(u64, u64)>,
    #[serde(skip)]
    pub(crate) recorded: OnceLock<Arc<Recording>>,
}

impl Share {
    /// `versions` are those of all files of the collection.
    pub(crate) fn new(source: usize, files: Vec<usize>, versions: &[Vec<u8>]) -> Self {
        let version = hash(files.iter().map(|&index| versions[index].clone()));
        let (extents, restarts, recording, recorded) = Default::default();
        Self { source, files, extents, restarts, version, recording, recorded }
    }

    /// Makes it final, with those of the document's restart `points` that its extents need.
    pub(crate) fn with_restarts(self, points: Option<&RestartPoints>) -> Arc<Self> {
        let restarts = points.map(|points| ShareRestarts::around(&self.extents, points));
        Arc::new(Self { restarts, ..self })
    }

    /// Checks that this process has the files that the driver has.
    pub fn verify(&self, collection: &Arc<Collection>) -> Result<(), RunError> {
        let versions =
            self.files.iter().map(|&index| collection.version_of(index).unwrap_or_default());
        if hash(versions) == self.version {
            return Ok(());
        }
        let first = self.files.first().and_then(|&index| collection.path(index));
        let only = first.filter(|_| self.files.len() == 1);
        let name = only.map_or("the input".into(), |path| path.display().to_string());
        let cause =
            "it has changed during the run, or the executors do not see the same as the driver";
        Err(RunError::system(format!("cannot read {name}"), io::Error::other(cause)))
    }

    /// The settings of a process that reads it. What the cache has of a document says nothing of an extent.
    pub fn settings(&self, settings: &Settings) -> Settings {
        let store = settings.store.clone().filter(|_| self.extents.is_empty());
        Settings { store, ..settings.clone() }
    }

    /// The same pass over just this share.
    pub fn restrict(self: &Arc<Self>, read: &ReadPlan) -> ReadPlan {
        ReadPlan {
            files: Some(self.files.clone()),
            source: if self.extents.is_empty() { read.source.clone() } else { self.clone() },
            counts_as_pass: false,
            settings: self.settings(&read.settings),
            ..read.clone()
        }
    }

    /// The same where the driver reads it in the place of a task. The user is told.
    pub(crate) fn restrict_on_driver(&self, read: &ReadPlan) -> ReadPlan {
        let note =
            "the driver has read some of the input itself, where a task could not finish alone";
        read.settings.monitor.note(note.into());
        Arc::new(Self { recording: None, ..self.clone() }).restrict(read)
    }

    /// Has a job read just this share of its input.
    pub fn attach(self: &Arc<Self>, job: &mut Job) {
        job.query.settings = self.settings(&job.query.settings);
        job.backend = Box::new(WithinShare(Arc::clone(self)));
    }
}

/// A share with extents is a source of parts.
impl PlannedSource for Share {
    fn open(&self, document: Arc<Document>, read: &ReadPlan) -> Result<Box<dyn PartSource>, Error> {
        let part_size = self.recording.map_or(read.settings.part_size, |(_, part_size)| part_size);
        let record = |(seed, _)| Arc::new(Recording::unstored(&document, seed, part_size));
        let recording = self.recording.map(record);
        recording.iter().for_each(|recording| _ = self.recorded.set(Arc::clone(recording)));
        let mut source = RangeSource::new(document, Arc::clone(&read.spec.projection), part_size);
        if let Some(restarts) = self.restarts.clone() {
            source = source.restarting_at(restarts.into_points(), &self.extents);
        }
        Ok(Box::new(source.within(&self.extents).recording(recording)))
    }

    fn preview(&self, name: &str, _: &ReadPlan) -> SourcePreview {
        SourcePreview::text(format!("a task's share of {name}"))
    }
}

struct WithinShare(Arc<Share>);

impl Backend for WithinShare {
    fn start_pass(&self, execution: &Arc<Execution>, mut pass: PassPlan) -> Events {
        if Some(pass.input) == execution.plan.input {
            pass.read = self.0.restrict(&pass.read);
        }
        Box::new(execution.start(pass))
    }
}

fn hash(versions: impl Iterator<Item = Vec<u8>>) -> [u8; 32] {
    let mut hasher = blake3::Hasher::new();
    versions.for_each(|version| _ = hasher.update(&version));
    hasher.finalize().into()
}
