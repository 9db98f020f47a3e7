//! The stretch of a collection that one task reads.

use std::io;
use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};
use xcleave_partitioner::{Collection, Cutter, Document, Extent, Recording};

use crate::{Recipe, RunError, Settings};

/// Some files of a collection, or some extents of its only document.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Share {
    /// The index of the collection among the sources of the plan.
    pub(crate) source: usize,
    /// Their places in it, ascending.
    pub(crate) files: Vec<usize>,
    /// With none, the files are read whole.
    pub(crate) extents: Vec<Extent>,
    /// The hash of the versions of the files, as the driver has them.
    version: [u8; 32],
    /// The seed and the part size, if its parts are to be recorded.
    pub(super) recording: Option<(u64, u64)>,
    #[serde(skip)]
    pub(super) recorded: OnceLock<Arc<Recording>>,
}

impl Share {
    /// `versions` are those of all files of the collection.
    pub(super) fn new(source: usize, files: Vec<usize>, versions: &[Vec<u8>]) -> Self {
        let version = hash(files.iter().map(|&index| versions[index].clone()));
        Self {
            source,
            files,
            extents: Vec::new(),
            version,
            recording: None,
            recorded: OnceLock::new(),
        }
    }

    /// Checks that this process has the files that the driver has.
    pub fn verify(&self, collection: &Arc<Collection>) -> Result<(), RunError> {
        let versions =
            self.files.iter().map(|&index| collection.version_of(index).unwrap_or_default());
        if hash(versions) == self.version {
            return Ok(());
        }
        let first = self.files.first().and_then(|&index| collection.path(index));
        let name = first
            .filter(|_| self.files.len() == 1)
            .map_or("the input".into(), |path| path.display().to_string());
        let cause =
            "it has changed during the run, or the executors do not see the same as the driver";
        Err(RunError::System {
            action: format!("cannot read {name}"),
            source: io::Error::other(cause),
        })
    }

    /// The settings for a pass over it in this process.
    pub fn settings(self: &Arc<Self>, settings: &Settings) -> Settings {
        let store = settings.store.clone().filter(|_| self.extents.is_empty());
        Settings { share: Some(Arc::clone(self)), cluster: None, store, ..settings.clone() }
    }

    /// The same where the driver reads it in the place of a task. The user is told.
    pub(crate) fn settings_on_driver(&self, settings: &Settings) -> Settings {
        settings.monitor.note(
            "the driver has read some of the input itself, where a task could not finish alone"
                .into(),
        );
        Arc::new(Self { recording: None, ..self.clone() }).settings(settings)
    }

    /// What cuts its extents, if it has any.
    pub(crate) fn cutter(
        &self,
        document: &Arc<Document>,
        recipe: &Recipe,
        settings: &Settings,
    ) -> Option<Cutter> {
        self.extents.first()?;
        let part_size = self.recording.map_or(settings.part_size, |(_, part_size)| part_size);
        let recording =
            self.recording.map(|(seed, _)| Recording::unstored(document, seed, part_size));
        recording.iter().for_each(|recording| _ = self.recorded.set(Arc::clone(recording)));
        let cutter = Cutter::new(Arc::clone(document), Arc::clone(&recipe.projection), part_size);
        Some(cutter.within(&self.extents, recording))
    }
}

fn hash(versions: impl Iterator<Item = Vec<u8>>) -> [u8; 32] {
    let mut hasher = blake3::Hasher::new();
    versions.for_each(|version| _ = hasher.update(&version));
    hasher.finalize().into()
}
