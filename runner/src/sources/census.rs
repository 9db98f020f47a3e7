//! Cuts each document and takes the census of its tapes, which leaves its DataGuide with the document.

use std::sync::Arc;

use xcleave_partitioner::{Document, Error, PartSource, RangeSource, Recording};

use crate::cache::AccessPath;
use crate::plan::{PlannedSource, ReadPlan, SourcePreview};

/// The census is part of recording a partition, so the cache gets one on the way if it lacks it.
pub(crate) struct Census;

impl PlannedSource for Census {
    fn open(&self, document: Arc<Document>, read: &ReadPlan) -> Result<Box<dyn PartSource>, Error> {
        // After a small change this brings the partition up to date first. Cutting anew would move the later cuts, and
        // so make their packed parts and their index entries useless.
        let stored = match AccessPath::choose(&document, &read.settings) {
            AccessPath::Cut { recording, .. } => recording.and_then(Arc::into_inner),
            AccessPath::Stored(_) => None,
        };
        let recording =
            stored.unwrap_or_else(|| Recording::unstored(&document, 0, read.settings.part_size));
        let projection = Arc::clone(&read.spec.projection);
        let source = RangeSource::new(document, projection, recording.header().part_size);
        Ok(Box::new(source.recording(Some(Arc::new(recording.with_data_guide())))))
    }

    fn preview(&self, name: &str, _: &ReadPlan) -> SourcePreview {
        SourcePreview::text(format!("ranges of {name}, with a census of each"))
    }
}
