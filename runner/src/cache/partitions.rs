//! Gets the partitions of documents: loads them, brings them up to date, or has them recorded.

use std::path::Path;
use std::sync::Arc;

use xcleave_partitioner::{Collection, Document, Opener, Part, ReadAs, Recording, StoredPart};
use xcleave_store::{LookupResult, NewPartition, StoredDocument};
use xcleave_xml::lock;
use xcleave_xml::project::{PositionDetail, Projection};

use crate::scheduler::{PartSpec, Scheduler};
use crate::{RunError, Settings};

/// A partition is brought up to date before a pass if at most this fraction of the document has to be scanned for it.
/// Otherwise it is quicker to record a new one during the pass.
const MOST_RESCANNED: u64 = 8;
/// The parts that may be scanned whatever the fraction.
const ALWAYS_RESCANNED: u64 = 16;

/// How a pass gets the parts of one document.
pub enum AccessPath {
    /// By cutting it.
    Cut {
        /// After how many bytes.
        part_size: u64,
        /// Present if the cache is to keep the partition.
        recording: Option<Arc<Recording>>,
    },
    /// From its stored partition.
    Stored(StoredDocument),
}

impl AccessPath {
    /// The best one that the cache gives. After a small change, that is the partition brought up to date.
    pub fn choose(document: &Arc<Document>, settings: &Settings) -> Self {
        let new = match settings.partitions().and_then(|lookup| lookup.find(document, None)) {
            Some(LookupResult::Present(stored)) => return Self::Stored(stored),
            Some(LookupResult::Missing(new)) if !fits_one_part(document, &new, settings) => new,
            _ => return Self::Cut { part_size: settings.part_size, recording: None },
        };
        let length = document.length().unwrap_or(0);
        let allowance = (length / MOST_RESCANNED).max(ALWAYS_RESCANNED * new.part_size());
        // A fault is left to the pass, which gives the results that come before it.
        if new.has_earlier_version()
            && let Ok(Some((stored, _))) = refresh(&new, allowance, settings)
        {
            return Self::Stored(stored);
        }
        lock(&settings.monitor.recorded).insert(document.id());
        Self::Cut { part_size: new.part_size(), recording: Some(Arc::new(new.recording())) }
    }
}

/// Whether a document is so small that nothing could be skipped in it, and nobody has asked to store anything of it.
pub(crate) fn fits_one_part(document: &Document, new: &NewPartition, settings: &Settings) -> bool {
    document.length().is_some_and(|length| length <= settings.part_size)
        && new.entry().names().is_empty()
}

/// Records a partition in a pass of its own, which scans at most `allowance` bytes. Also tells whether an earlier
/// partition was of use.
fn refresh(
    new: &NewPartition,
    allowance: u64,
    settings: &Settings,
) -> Result<Option<(StoredDocument, bool)>, RunError> {
    let recording = Arc::new(new.recording());
    let source = new.refresh(&recording).scanning_at_most(allowance);
    let scheduler = Scheduler::new(PartSpec::without_nodes(PositionDetail::Nodes), settings);
    scheduler.over_source(source, |part| ((), Some(part))).try_for_each(|event| event.map(drop))?;
    Ok(new.finish(&recording).map(|stored| (stored, recording.has_reused_parts())))
}

/// The document with its partition and its restart points, which are made if need be. A stream is then read to its end.
///
/// `original` names the file of which the document is an edited copy.
pub(super) fn obtain(
    document: &Arc<Document>,
    original: Option<&Path>,
    settings: &Settings,
) -> Result<Option<StoredDocument>, RunError> {
    let obtained = match settings.partitions().and_then(|lookup| lookup.find(document, original)) {
        Some(LookupResult::Present(stored)) if stored.lacks_restart_points() => {
            refresh(&NewPartition::replacing(stored), u64::MAX, settings)?
        }
        Some(LookupResult::Present(stored)) => Some((stored, true)),
        Some(LookupResult::Missing(new)) => refresh(&new, u64::MAX, settings)?,
        None => None,
    };
    let Some((stored, is_reused)) = obtained else { return Ok(None) };
    settings.monitor.count_parts(0, 0, is_reused);
    lock(&settings.monitor.recorded).extend((!is_reused).then(|| document.id()));
    Ok(Some(stored))
}

/// Each document of `collection` with its partition, which is loaded, brought up to date or made.
///
/// `None` stands for a document that cannot have one. It has not been read, and not been checked either.
pub fn partitions<'a>(
    collection: &'a Arc<Collection>,
    settings: &'a Settings,
) -> impl Iterator<Item = Result<Option<StoredDocument>, RunError>> + 'a {
    documents(collection).map(|document| obtain(&document?, None, settings))
}

/// The same, but it reads no document: `None` stands for each one whose partition is not stored and up to date.
/// There are none at all without a cache, or for a pipe.
pub fn stored_documents<'a>(
    collection: &'a Arc<Collection>,
    settings: &'a Settings,
) -> Option<impl Iterator<Item = Option<StoredDocument>> + 'a> {
    let lookup = settings.partitions_of(collection)?;
    Some(documents(collection).map(move |document| lookup.present(&document.ok()?)))
}

pub(crate) fn documents(
    collection: &Arc<Collection>,
) -> impl Iterator<Item = Result<Arc<Document>, RunError>> {
    (0..collection.len()).flat_map(move |index| {
        collection.prefetch(index..collection.len());
        let mut opener: Option<Opener> = collection.opener(index);
        std::iter::from_fn(move || {
            let opened = opener.take()?.open().transpose()?;
            Some(opened.map_err(RunError::from).map(|(document, next)| {
                opener = next;
                Arc::new(document)
            }))
        })
    })
}

/// What `operator` makes of some ascending parts, each built by itself with all its nodes. The parts under way have
/// about `budget` bytes of source at the most.
pub fn full_trees<T: Send + 'static>(
    stored: &StoredDocument,
    parts: &[usize],
    budget: u64,
    settings: &Settings,
    operator: impl Fn(StoredPart<'_>, &Part) -> T + Send + Sync + 'static,
) -> impl Iterator<Item = Result<T, RunError>> {
    let partition = Arc::clone(&stored.partition);
    let longest = parts.iter().map(|&index| partition.part(index).length()).max().unwrap_or(1);
    let source = stored.source(parts.iter().map(|&index| index..index + 1).collect(), ReadAs::Tree);
    let apply = move |part: Part| {
        let index = part.stored().map_or(0, |group| group.start);
        (operator(partition.part(index), &part), Some(part))
    };
    let spec = PartSpec::new(Projection::everything(), PositionDetail::Starts);
    let scheduler = Scheduler::new(spec, &settings.uncounted());
    scheduler.at_most((budget / longest.max(1)) as usize).over_source(source, apply).results()
}
