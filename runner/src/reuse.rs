//! Between the passes and the store.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use xcleave_partitioner::{Collection, Cutter, Document, Found, Opener, Origin, Partition, Replay};
use xcleave_xml::project::Detail;
use xcleave_xquery::uri;

use crate::{Recipe, RunError, Settings, lock, packing};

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

impl Route {
    pub fn choose(
        document: Document,
        recipe: &Recipe,
        narrowers: &[Arc<dyn Narrow>],
        settings: &Settings,
    ) -> Self {
        let (document, monitor) = (Arc::new(document), &settings.monitor);
        let cutter = || {
            Cutter::new(Arc::clone(&document), Arc::clone(&recipe.projection), settings.part_size)
        };
        let partition = match settings
            .consultation()
            .map_or(Found::Nothing, |store| store.consult(&document))
        {
            Found::Partition(partition) => partition,
            Found::Recording(recording) => {
                lock(&monitor.recorded).insert(document.id());
                return Self::Cut(Box::new(cutter().recording(recording)));
            }
            Found::Nothing => return Self::Cut(Box::new(cutter())),
        };
        let mut groups = partition.select(&recipe.projection);
        narrowers.iter().for_each(|narrow| narrow.groups(&document, &partition, &mut groups));
        monitor.count_skipped(&document, &partition, &groups);
        let reads_source = recipe.detail == Detail::Spans;
        let packed =
            if reads_source { None } else { packing::current(&document, &partition, settings) };
        Self::Replay(Replay::new(document, partition, groups, recipe.detail).unpacking(packed))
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
    Some((document, partition))
}

fn documents(collection: &Arc<Collection>) -> impl Iterator<Item = Result<Document, RunError>> {
    (0..collection.len()).flat_map(move |index| {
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
