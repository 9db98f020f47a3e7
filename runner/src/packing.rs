//! Makes packed parts, keeps them current, and offers them to passes.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use xcleave_index::Definition;
use xcleave_partitioner::packed::{Means, Shelf};
use xcleave_partitioner::{Collection, Demand, Document, Error, Partition, Unpack};
use xcleave_static_analyzer::Strategy;
use xcleave_static_analyzer::pattern::{Fact, Pattern, Subject, Value};
use xcleave_xml::project::Projection;

use crate::{RunError, Settings, Sources, Stats, indexing, lock, partitions};

/// Each value of a demand is a search through a column, so more than this cost more than they save.
const MOST_VALUES: usize = 8;

/// What to store of the inputs, beside their partitions.
#[derive(Clone, Debug, Default)]
pub struct Wanted {
    /// The scope of their packed parts.
    pub packed: Option<Projection>,
    /// Their content index.
    pub index: Option<Definition>,
}

/// Stores the partition of each input, and what is `wanted`.
pub fn index(sources: &Sources, wanted: &Wanted, settings: &Settings) -> Result<Stats, RunError> {
    let monitor = &settings.monitor;
    if let Some(collection) = sources.collection() {
        let readings = u64::from(wanted.packed.is_some()) + u64::from(wanted.index.is_some());
        monitor.bytes_expected.store(collection.plain_length().unwrap_or(0) * readings, Relaxed);
        if let Some(definition) = &wanted.index {
            indexing::build(collection, definition, settings)?;
        }
        if wanted.packed.is_some() || wanted.index.is_none() {
            partition_and_pack(collection, wanted.packed.as_ref(), settings)?;
        }
        monitor.parts_evaluated.fetch_max(lock(&monitor.indexing).parts_indexed, Relaxed);
    }
    Ok(Stats::of(settings, Strategy::Partitioned))
}

/// Stores the partition of each document and, if there is a `scope`, packs what that needs of its parts.
pub(crate) fn partition_and_pack(
    collection: &Arc<Collection>,
    scope: Option<&Projection>,
    settings: &Settings,
) -> Result<(), RunError> {
    for partitioned in partitions(collection, settings) {
        let (document, Some(partition)) = partitioned? else {
            note_no_partition(settings);
            continue;
        };
        settings.monitor.parts_evaluated.fetch_add(partition.len() as u64, Relaxed);
        scope.map(|scope| pack(&document, &partition, scope, settings)).transpose()?;
    }
    Ok(())
}

pub(crate) fn note_no_partition(settings: &Settings) {
    settings.monitor.note("an input that has no partition, such as a pipe, was passed over".into());
}

fn pack(
    document: &Arc<Document>,
    partition: &Arc<Partition>,
    scope: &Projection,
    settings: &Settings,
) -> Result<(), Error> {
    let (entry, monitor) = (partition.entry(), &settings.monitor);
    Shelf::request(entry, scope).map_err(|source| Error::System {
        action: format!("write to the cache entry of {}", document.name()),
        source,
    })?;
    let Some(mut shelf) = Shelf::open(entry, document, &monitor.packing) else { return Ok(()) };
    shelf.verify(partition);
    shelf.complete(document, partition, means(settings), |bytes| {
        _ = monitor.bytes_read.fetch_add(bytes, Relaxed)
    })
}

/// The packed parts of a document that is kept packed, once those that have changed are packed again.
pub(crate) fn current(
    document: &Arc<Document>,
    partition: &Arc<Partition>,
    settings: &Settings,
) -> Option<Arc<dyn Unpack>> {
    let mut shelf = Shelf::open(partition.entry(), document, &settings.monitor.packing)?;
    // What stays unpacked is read from the source, which also brings out any fault of the input.
    if let Err(Error::System { source, .. }) =
        shelf.complete(document, partition, means(settings), drop)
    {
        partition.entry().note_failure(&source);
    }
    Some(Arc::new(shelf))
}

/// The attributes that every match of `pattern` has.
pub(crate) fn demands(pattern: &Pattern) -> Vec<Demand> {
    let text =
        |value: &Value| if let Value::Text(text) = value { Some(text.clone()) } else { None };
    match pattern {
        Pattern::All(_) | Pattern::Step(..) => {
            pattern.operands().iter().flat_map(demands).collect()
        }
        Pattern::Has(Subject::Attribute(name), Fact::Equals(values))
            if values.0.len() <= MOST_VALUES =>
        {
            let demand = name.local.clone().zip(values.0.iter().map(text).collect());
            demand.map(|(name, values)| Demand { name, values }).into_iter().collect()
        }
        _ => Vec::new(),
    }
}

pub(crate) fn means(settings: &Settings) -> Means {
    Means { jobs: settings.jobs.get(), memory: settings.memory }
}
