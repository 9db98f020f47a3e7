//! What the driver asks of an executor, and what it gets back.

use std::cell::Cell;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use serde::{Deserialize, Serialize};
use xcleave_partitioner::{ChunkPool, Collection, Outline, Start, Workbench};
use xcleave_xml::project::Detail;
use xcleave_xml::storage::Traffic;

use super::assembly::Parts;
use super::{Depot, Share, Shuffle, damaged, decode, encode, only_document};
use crate::execute::Remainder;
use crate::execute::remote::{Scene, Step};
use crate::{Job, RunError, Settings, Sources, Stats, Strategy, convert};

#[derive(Serialize, Deserialize)]
pub(super) struct Task {
    pub depot: PathBuf,
    /// Present if it has a job.
    pub scene: Option<Scene>,
    /// The identifier of the first tree that it constructs.
    pub first_tree: u64,
    pub share: Option<Share>,
    pub work: Work,
}

#[derive(Serialize, Deserialize)]
pub(crate) enum Work {
    /// Outline the document from `start`, where markup may be known to start, to each of `stops`.
    Outline { start: u64, is_known: bool, stops: Vec<u64> },
    /// Make the DataGuide of the share.
    Survey,
    /// Convert the records of the share as a file of the depot says, and perhaps for an assembly.
    Export { conversion: String, is_assembled: bool },
    /// Send some parts of the output.
    Upload(Parts),
    /// Do this for the job.
    Step(Step),
}

#[derive(Serialize, Deserialize)]
pub(super) struct Reply {
    /// Absent if the task gave up.
    pub outcome: Option<Vec<u8>>,
    /// The file with the parts that it has recorded.
    pub recorded: Option<String>,
    pub figures: Figures,
    pub bytes_shuffled: u64,
}

/// What a task adds to the figures and the notes of the run.
#[derive(Serialize, Deserialize)]
pub(super) struct Figures {
    counts: [u64; 4],
    is_reused: bool,
    traffic: [u64; 5],
    notes: Vec<String>,
}

/// What a task has to work with.
pub(crate) struct Post {
    pub depot: Depot,
    /// They name its share, if it has one.
    pub settings: Settings,
    pub(super) bytes_shuffled: Cell<u64>,
}

impl Figures {
    pub fn of(settings: &Settings) -> Self {
        let stats = Stats::of(settings, Strategy::Partitioned);
        let Traffic { gets, puts, deletes, downloaded, uploaded } =
            settings.reading.remote.service().map(|service| service.traffic()).unwrap_or_default();
        Self {
            counts: [
                stats.bytes_read,
                stats.parts_evaluated,
                stats.parts_skipped,
                stats.bytes_spilled,
            ],
            is_reused: stats.partition_reused,
            traffic: [gets, puts, deletes, downloaded, uploaded],
            notes: settings.monitor.notes(),
        }
    }

    pub fn count(&self, settings: &Settings) {
        let ([read, evaluated, skipped, spilled], monitor) = (self.counts, &settings.monitor);
        monitor.bytes_read.fetch_add(read, Relaxed);
        monitor.parts_evaluated.fetch_add(evaluated, Relaxed);
        monitor.parts_skipped.fetch_add(skipped, Relaxed);
        monitor.partition_reused.fetch_or(self.is_reused, Relaxed);
        settings.spill.count(spilled as usize);
        self.notes.iter().for_each(|note| monitor.note(note.clone()));
        if let Ok(service) = settings.reading.remote.service() {
            let [gets, puts, deletes, downloaded, uploaded] = self.traffic;
            service.count(Traffic { gets, puts, deletes, downloaded, uploaded });
        }
    }
}

/// Performs a task on an executor, and gives its reply. `job` must be made from the description that came with
/// it, and `sources` be the inputs of the driver. An error is one that another attempt may not meet.
pub fn perform(
    task: &[u8],
    job: Option<Job>,
    (sources, settings): (&Sources, &Settings),
    shuffle: &mut dyn Shuffle,
) -> Result<Vec<u8>, RunError> {
    let Task { depot, scene, first_tree, share, work } = decode(task)?;
    let share = share.map(Arc::new);
    let settings =
        share.as_ref().map_or_else(|| settings.clone(), |share| share.settings(settings));
    let post = Post {
        depot: Depot::at(depot, &settings.reading.remote),
        settings,
        bytes_shuffled: Cell::new(0),
    };
    let job = job.zip(scene).map(|(job, scene)| scene.enact(job, first_tree, &post)).transpose()?;
    let collection = share.as_ref().and_then(|share| match &job {
        Some(job) => job.collections.get(share.source)?.clone(),
        None => sources.collection().cloned(),
    });
    let verify = || {
        share.iter().zip(&collection).try_for_each(|(share, collection)| share.verify(collection))
    };
    verify()?;
    let read = || collection.as_ref().ok_or_else(damaged);
    let attempt = || match work {
        Work::Outline { start, is_known, stops } => {
            let start = (start, if is_known { Start::Known } else { Start::Guessed });
            encode(&outline(read()?, start, &stops, &post.settings)?).map(Some)
        }
        Work::Survey => encode(&convert::remote::survey_share(read()?, &post)?).map(Some),
        Work::Export { conversion, is_assembled } => {
            encode(&convert::remote::export_share(read()?, (&conversion, is_assembled), &post)?)
                .map(Some)
        }
        Work::Upload(parts) => encode(&parts.send(&post)?).map(Some),
        Work::Step(step) => Remainder::new(job.ok_or_else(damaged)?)?.perform(step, &post, shuffle),
    };
    let outcome = match attempt() {
        // The driver can take over a share, but not one side of a shuffle.
        Err(error) if share.is_none() || matches!(error, RunError::System { .. }) => {
            return Err(error);
        }
        outcome => outcome.ok().flatten(),
    };
    verify()?;
    let recorded =
        share.filter(|_| outcome.is_some()).and_then(|share| share.recorded.get()?.export());
    let recorded = recorded.map(|parts| post.depot.write(&parts)).transpose()?;
    encode(&Reply {
        outcome,
        recorded,
        figures: Figures::of(&post.settings),
        bytes_shuffled: post.bytes_shuffled.get(),
    })
}

fn outline(
    collection: &Arc<Collection>,
    start: (u64, Start),
    stops: &[u64],
    settings: &Settings,
) -> Result<Outline, RunError> {
    let (document, pool) = (only_document(collection)?, ChunkPool::new(settings.part_size));
    let mut bench = Workbench::new(Arc::default(), Detail::Starts, pool, settings.memory);
    document.expect(stops.last().map(|&end| start.0..end.max(start.0)));
    let outline = document.outline(start, stops, settings.part_size, &mut bench)?;
    settings.monitor.bytes_read.fetch_add(bench.take_bytes_read(), Relaxed);
    Ok(outline)
}
