//! The inputs and the settings of a run, as an executor gets them.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use xcleave_cluster::decode;

use super::shared_path;
use crate::{Cache, Error, Run, memory};

/// It holds no access keys: an executor takes those from its own environment.
#[derive(Serialize, Deserialize)]
pub struct TaskSetup {
    /// Where relative paths start.
    folder: Option<PathBuf>,
    pub inputs: Vec<PathBuf>,
    globs: Vec<String>,
    encoding: Option<String>,
    dtd: Option<PathBuf>,
    external_entities: bool,
    recover: bool,
    multi_doc: bool,
    part_size: u64,
    insists_on_part_size: bool,
    memory: u64,
    /// The folder and its limit.
    cache: Option<(PathBuf, u64)>,
}

impl TaskSetup {
    /// `None` if an input is a stream of this process.
    pub fn of(run: &Run) -> Option<Self> {
        let (settings, reading) = (&run.settings, &run.settings.reading);
        let inputs = run.inputs.iter().map(|input| shared_path(input).map(PathBuf::from));
        Some(Self {
            folder: std::env::current_dir().ok(),
            inputs: inputs.collect::<Option<_>>()?,
            globs: reading.members.globs().map(String::from).collect(),
            encoding: reading.encoding.map(|encoding| encoding.to_string()),
            dtd: reading.dtd.clone(),
            external_entities: reading.external_entities,
            recover: reading.recover,
            multi_doc: settings.multi_doc,
            part_size: settings.part_size,
            insists_on_part_size: settings.insists_on_part_size,
            memory: settings.memory,
            cache: settings.store.as_ref().map(|store| (store.folder().into(), store.limit())),
        })
    }

    /// The run that an encoded setup stands for, in a task with so many cores. It moves to the driver's folder.
    pub fn into_run(encoded: &[u8], cores: NonZeroUsize) -> Result<Run, Error> {
        let setup: Self = decode(encoded)?;
        // Only relative paths need the folder, and opening those reports its absence.
        _ = setup.folder.map(std::env::set_current_dir);
        let run = setup.inputs.into_iter().fold(Run::new(), Run::input);
        // The JVM lives in the same container. One that may take all of that seldom does, as it only passes messages on.
        let for_tasks = memory::available()
            .map_or(run.settings.memory, |all| (memory::left_by_java(all) / 2).max(all / 8));
        // The other cores of the machine have tasks too.
        let own =
            (for_tasks / run.settings.threads().jobs() as u64).saturating_mul(cores.get() as u64);
        let run = run.jobs(cores).memory(setup.memory.min(own)).part_size(setup.part_size);
        let run = run.external_entities(setup.external_entities).recover(setup.recover);
        let mut run = run.multi_doc(setup.multi_doc);
        run.settings.insists_on_part_size = setup.insists_on_part_size;
        run.settings.reading.dtd = setup.dtd;
        if let Some((folder, limit)) = setup.cache {
            run = run.cache(&Cache::new(folder).limit(limit));
        }
        let run = setup.globs.iter().try_fold(run, |run, pattern| run.glob(pattern))?;
        setup.encoding.iter().try_fold(run, |run, encoding| run.encoding(encoding))
    }
}
