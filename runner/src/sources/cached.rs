//! Reads each document by the best [access path](AccessPath) that the cache gives.
//!
//! That is settled when the document is opened. A folder may have a million, and a second pass uses the partition that
//! the first has recorded.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use xcleave_partitioner::{Document, Error, PartSource, Partition, ReadAs};
use xcleave_static_analyzer::pattern::{Constant, Fact, Pattern, Subject};
use xcleave_store::packed::{PackedDocument, PackedReader, RequiredAttribute};
use xcleave_store::{LookupResult, StoreEntry, StoredDocument};
use xcleave_xml::project::PositionDetail;
use xcleave_xml::{DocumentId, lock};

use super::Ranges;
use crate::cache::{AccessPath, current_packed, documents, fits_one_part, folder_index};
use crate::plan::{PlannedSource, ReadPlan, SourcePreview};

/// Each value of a required attribute is a search through a column, so more than this cost more than they save.
const MOST_VALUES: usize = 8;

/// All passes of a plan over one collection share one.
#[derive(Default)]
pub(crate) struct Cached {
    /// Where the first pass of an update has cut each document. Its last pass finds the end of an element only if that
    /// spans a cut, so it must cut at the same places, whatever is stored by then. The many passes over large
    /// nodes use it too, and so neither load a partition nor record one.
    first_cuts: Mutex<BTreeMap<DocumentId, Cuts>>,
}

#[derive(Clone)]
enum Cuts {
    /// With this part size.
    Every(u64),
    Stored(Arc<Partition>, StoreEntry),
}

impl Cached {
    fn first_access_path(&self, document: &Arc<Document>, read: &ReadPlan) -> AccessPath {
        let earlier = lock(&self.first_cuts).get(&document.id()).cloned();
        let path = match earlier {
            Some(Cuts::Every(part_size)) => AccessPath::Cut { part_size, recording: None },
            Some(Cuts::Stored(partition, entry)) => {
                let document = Arc::clone(document);
                AccessPath::Stored(StoredDocument { document, partition, entry })
            }
            None => AccessPath::choose(document, &read.settings),
        };
        let cuts = match &path {
            AccessPath::Cut { part_size, .. } => Cuts::Every(*part_size),
            AccessPath::Stored(stored) => {
                Cuts::Stored(Arc::clone(&stored.partition), stored.entry.clone())
            }
        };
        lock(&self.first_cuts).insert(document.id(), cuts);
        path
    }
}

impl PlannedSource for Cached {
    fn open(&self, document: Arc<Document>, read: &ReadPlan) -> Result<Box<dyn PartSource>, Error> {
        let (projection, needs_source) = (Arc::clone(&read.spec.projection), needs_source(read));
        let division = read.spec.division.as_ref();
        let path = match needs_source || division.is_some() {
            true => self.first_access_path(&document, read),
            false => AccessPath::choose(&document, &read.settings),
        };
        Ok(match path {
            AccessPath::Cut { part_size, recording } => {
                Box::new(read.cut(document, part_size).recording(recording))
            }
            AccessPath::Stored(stored) if needs_source => {
                let source = stored.source(read.select_parts(&stored), ReadAs::Tree);
                let is_within = division.is_some_and(|division| division.within.is_some());
                Box::new(if is_within { source } else { source.copying_the_rest() })
            }
            AccessPath::Stored(stored) => {
                let groups = read.select_parts(&stored);
                let read_as =
                    current_packed(&stored, &read.settings).map_or(ReadAs::Tree, |packed| {
                        let required = required_attributes(&read.spec.pattern);
                        let reader = PackedReader::new(packed, projection);
                        ReadAs::Unpacked(Arc::new(reader.requiring(required, &document)))
                    });
                Box::new(stored.source(groups, read_as))
            }
        })
    }

    fn preview(&self, name: &str, read: &ReadPlan) -> SourcePreview {
        let (ReadPlan { collection, settings, .. }, ranges) = (read, Ranges.preview(name, read));
        let Some(lookup) = settings.partitions_of(collection) else { return ranges };
        let large = folder_index::divide(collection).1;
        let (mut stored, mut text) = (Vec::new(), ranges.text.clone());
        for document in documents(&large).flatten() {
            match lookup.find(&document, None) {
                Some(LookupResult::Present(present)) => stored.push(present),
                Some(LookupResult::Missing(new))
                    if new.has_earlier_version() && collection.is_single() =>
                {
                    text = format!("stored partition of {name}, once it is brought up to date");
                }
                Some(LookupResult::Missing(new)) if !fits_one_part(&document, &new, settings) => {
                    text = format!("{}, recording the partition", ranges.text);
                }
                _ => {}
            }
        }
        let is_packed =
            |stored: &StoredDocument| PackedDocument::requested(&stored.entry).is_some();
        let unpacks = !needs_source(read) && stored.iter().any(is_packed);
        let parts: usize = stored.iter().map(|stored| stored.partition.len()).sum();
        let decoding = describe_decoding(&stored);
        let text = match (stored.len(), collection.is_single(), unpacks) {
            (0, ..) => text,
            (_, true, true) => format!("packed parts of {name}, {parts} parts"),
            (_, true, false) => format!("stored partition of {name}, {parts} parts{decoding}"),
            (count, false, unpacks) => {
                let (kind, decoding) =
                    if unpacks { ("packed parts", "") } else { ("stored partitions", &*decoding) };
                format!(
                    "{kind} of {count} documents, {parts} parts{decoding}; for any others, {text}"
                )
            }
        };
        SourcePreview { text, stored }
    }
}

/// From where the documents that are streams are decoded.
fn describe_decoding(stored: &[StoredDocument]) -> String {
    let streams = stored.iter().filter(|stored| stored.document.is_stream());
    let counts = streams.map(|stored| stored.restart_points().map_or(0, |it| it.all().len()));
    match counts.reduce(|sum, count| sum + count) {
        None => String::new(),
        Some(0) => ", decoded from the start".into(),
        Some(count) => format!(", decoded from the nearest of {count} restart points"),
    }
}

/// Whether the parts must have their source, which packed parts lack.
fn needs_source(read: &ReadPlan) -> bool {
    read.spec.detail == PositionDetail::Spans
}

/// The attributes that every match of `pattern` has.
fn required_attributes(pattern: &Pattern) -> Vec<RequiredAttribute> {
    let text =
        |value: &Constant| if let Constant::Text(text) = value { Some(text.clone()) } else { None };
    match pattern {
        Pattern::All(_) | Pattern::Step(..) => {
            pattern.operands().iter().flat_map(required_attributes).collect()
        }
        Pattern::Has(Subject::Attribute(name), Fact::Equals(values))
            if values.0.len() <= MOST_VALUES =>
        {
            let required = name.local.clone().zip(values.0.iter().map(text).collect());
            required.map(|(name, values)| RequiredAttribute { name, values }).into_iter().collect()
        }
        _ => Vec::new(),
    }
}
