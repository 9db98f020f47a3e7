//! Cuts each document and takes the census of its tapes, which leaves its DataGuide with the document.

use std::sync::Arc;

use xcleave_partitioner::{Document, Error, PartSource, RangeSource, Recording};
use xcleave_store::LookupResult;
use xcleave_xml::lock;

use crate::cache::fits_one_part;
use crate::plan::{PlannedSource, ReadPlan, SourcePreview};

/// The census is part of recording a partition, so the cache gets one on the way if it lacks it.
pub(crate) struct Census;

impl PlannedSource for Census {
    fn open(&self, document: Arc<Document>, read: &ReadPlan) -> Result<Box<dyn PartSource>, Error> {
        let settings = &read.settings;
        let recording = match settings.partitions().and_then(|lookup| lookup.find(&document, None))
        {
            Some(LookupResult::Missing(new)) if !fits_one_part(&document, &new, settings) => {
                lock(&settings.monitor.recorded).insert(document.id());
                new.recording()
            }
            _ => Recording::unstored(&document, 0, settings.part_size),
        };
        let source = RangeSource::new(document, Arc::default(), recording.header().part_size);
        Ok(Box::new(source.recording(Some(Arc::new(recording.with_data_guide())))))
    }

    fn preview(&self, name: &str, _: &ReadPlan) -> SourcePreview {
        SourcePreview::text(format!("ranges of {name}, with a census of each"))
    }
}
