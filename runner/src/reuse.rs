//! Between the passes and the store.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use xcleave_partitioner::{
    Collection, Cutter, Document, Found, Opener, Origin, Partition, Recording, Replay,
};
use xcleave_xml::project::{Detail, Projection};
use xcleave_xquery::uri;

use crate::{Recipe, RunError, Settings, indexing, lock, packing};

/// Knows of parts that a pass need not evaluate, although their paths would match.
pub trait Narrow: Send + Sync {
    /// Retains the groups that must be evaluated. Each is a run of stored parts that make one part.
    fn groups(&self, document: &Document, partition: &Partition, groups: &mut Vec<Range<usize>>);
}

/// Where the parts of a document come from.
pub(crate) enum Route {
    /// From cutting it.
    Cut(Box<Cutter>),
    /// From its stored partition.
    Replay(Replay),
}

/// Where a document is cut. The last pass of an update finds the end of an element only if that spans
/// a cut, so it must cut where the pass did that left the end open, whatever is stored by then.
#[derive(Clone, Debug)]
pub(crate) enum Cuts {
    /// With this part size.
    Every(u64),
    Stored(Arc<Partition>),
}

impl Route {
    pub fn choose(
        document: Document,
        recipe: &Recipe,
        narrowers: &[Arc<dyn Narrow>],
        settings: &Settings,
    ) -> Self {
        if recipe.summarizes {
            return Self::summarizing(document, settings);
        }
        let (document, monitor) = (Arc::new(document), &settings.monitor);
        if let Some(cutter) =
            settings.share.as_ref().and_then(|share| share.cutter(&document, recipe, settings))
        {
            return Self::Cut(Box::new(cutter));
        }
        let reads_source = recipe.detail == Detail::Spans;
        // Without a store all passes cut alike, and the identifier may be that of a later version in a workload.
        let keeps_cuts = reads_source && settings.store.is_some();
        let kept = lock(&monitor.update_cuts).get(&document.id()).filter(|_| keeps_cuts).cloned();
        let (cuts, recording) = match kept {
            Some(cuts) => (cuts, None),
            None => match settings
                .consultation()
                .map_or(Found::Nothing, |store| store.consult(&document))
            {
                Found::Partition(partition) => (Cuts::Stored(partition), None),
                Found::Recording(recording) => {
                    (Cuts::Every(recording.part_size()), Some(recording))
                }
                Found::Nothing => (Cuts::Every(settings.part_size), None),
            },
        };
        if keeps_cuts {
            lock(&monitor.update_cuts).insert(document.id(), cuts.clone());
        }
        let partition = match cuts {
            Cuts::Stored(partition) => partition,
            Cuts::Every(part_size) => {
                lock(&monitor.recorded).extend(recording.as_ref().map(|_| document.id()));
                let cutter = Cutter::new(document, Arc::clone(&recipe.projection), part_size);
                return Self::Cut(Box::new(cutter.recording(recording)));
            }
        };
        let mut groups = partition.select(&recipe.projection);
        indexing::document::narrow(&document, &partition, &recipe.pattern, &mut groups, settings);
        narrowers.iter().for_each(|narrow| narrow.groups(&document, &partition, &mut groups));
        monitor.count_skipped(&document, &partition, &groups);
        let packed =
            if reads_source { None } else { packing::current(&document, &partition, settings) };
        let replay = Replay::new(document, partition, groups, recipe.detail);
        Self::Replay(replay.unpacking(packed, packing::demands(&recipe.pattern)))
    }

    /// Records the document even where there is nothing to store, as that takes its census.
    fn summarizing(mut document: Document, settings: &Settings) -> Self {
        document.ask_for_summary();
        let document = Arc::new(document);
        let recording = match settings.consultation().map(|store| store.consult(&document)) {
            Some(Found::Recording(recording)) => {
                lock(&settings.monitor.recorded).insert(document.id());
                recording
            }
            _ => Recording::unstored(&document, 0, settings.part_size),
        };
        let cutter = Cutter::new(document, Arc::default(), recording.part_size());
        Self::Cut(Box::new(cutter.recording(Some(recording))))
    }

    pub fn document(&self) -> &Arc<Document> {
        match self {
            Self::Cut(cutter) => cutter.document(),
            Self::Replay(replay) => replay.document(),
        }
    }
}

/// A document, and its partition if it can have one.
pub type Partitioned = (Arc<Document>, Option<Arc<Partition>>);

/// The documents of `collection` with their partitions, which are loaded, brought up to date or made.
///
/// A document without one has not been read, and not been checked either.
pub fn partitions<'a>(
    collection: &'a Arc<Collection>,
    settings: &'a Settings,
) -> impl Iterator<Item = Result<Partitioned, RunError>> + 'a {
    documents(collection).map(|document| obtain(document?, None, settings))
}

/// Stores the partition of `output`, which an update has made of `input`, and gives it. Only what has
/// changed is scanned. There is none of a file that is small, or that cannot be read by range.
pub fn derive(
    input: Option<&Path>,
    output: &Path,
    settings: &Settings,
) -> Option<(Arc<Document>, Arc<Partition>)> {
    let store = settings.store.as_ref()?;
    let was_stored =
        input.and_then(|input| store.entry(input)).is_some_and(|entry| !entry.names().is_empty());
    output
        .metadata()
        .ok()
        .filter(|file| file.is_file() && (was_stored || file.len() > settings.part_size))?;
    let collection = Arc::new(
        Collection::new(vec![Origin::Path(output.into())], settings.reading(), uri::from_path)
            .ok()?,
    );
    let document = documents(&collection).next()?.ok().filter(|document| !document.is_stream())?;
    // The figures of the run are about its input.
    let (document, partition) =
        obtain(document, input, &Settings { monitor: Arc::default(), ..settings.clone() }).ok()?;
    let partition = partition?;
    packing::current(&document, &partition, settings);
    let index = indexing::document::current(&document, &partition, settings);
    crate::purge::purge_document(&document, &partition, index);
    Some((document, partition))
}

/// The number of nodes that `projection` keeps, if every document has a stored partition that tells, and `applies`
/// holds once they are all known.
pub(crate) fn count(
    collection: &Arc<Collection>,
    projection: &Arc<Projection>,
    settings: &Settings,
    applies: impl FnOnce() -> bool,
) -> Option<u64> {
    // Opening a pipe would use it up.
    let store = settings
        .consultation()
        .filter(|_| collection.kept_inputs().all(|input| input.blob().is_some()))?;
    let (mut count, mut parts, mut is_reused) = (0, 0, false);
    for document in documents(collection) {
        let document = document.ok()?;
        let partition =
            store.present(&document).filter(|partition| partition.guide().is_complete())?;
        count += partition.guide().count(projection);
        parts += partition.len() as u64;
        is_reused |= !lock(&settings.monitor.recorded).contains(&document.id());
    }
    applies().then_some(())?;
    settings.monitor.parts_skipped.fetch_add(parts, Relaxed);
    settings.monitor.partition_reused.fetch_or(is_reused, Relaxed);
    Some(count)
}

pub(crate) fn documents(
    collection: &Arc<Collection>,
) -> impl Iterator<Item = Result<Document, RunError>> {
    (0..collection.len()).flat_map(move |index| {
        collection.anticipate(index..collection.len());
        let mut opener: Option<Opener> = collection.opener(index);
        std::iter::from_fn(move || {
            let opened = opener.take()?.open().transpose()?;
            Some(opened.map_err(RunError::from).map(|(document, next)| {
                opener = next;
                document
            }))
        })
    })
}

fn obtain(
    document: Document,
    original: Option<&Path>,
    settings: &Settings,
) -> Result<Partitioned, RunError> {
    let document = Arc::new(document);
    let obtained = settings
        .consultation()
        .map(|store| store.obtain(&document, original))
        .transpose()?
        .flatten();
    match &obtained {
        Some((_, true)) => settings.monitor.partition_reused.store(true, Relaxed),
        Some((_, false)) => _ = lock(&settings.monitor.recorded).insert(document.id()),
        None => {}
    }
    Ok((document, obtained.map(|(partition, _)| partition)))
}
