//! Cuts each document, and has nothing to do with the cache.

use std::sync::Arc;

use xcleave_partitioner::{Document, Error, PartSource};

use crate::Size;
use crate::plan::{PlannedSource, ReadPlan, SourcePreview};

pub(crate) struct Ranges;

impl PlannedSource for Ranges {
    fn open(&self, document: Arc<Document>, read: &ReadPlan) -> Result<Box<dyn PartSource>, Error> {
        Ok(Box::new(read.cut(document, read.settings.part_size)))
    }

    fn preview(&self, name: &str, read: &ReadPlan) -> SourcePreview {
        let is_stream = read.collection.kept_inputs().any(|input| input.plain_blob().is_none());
        let window = if is_stream { "a window on " } else { "" };
        let size = Size(read.settings.part_size);
        SourcePreview::text(format!("ranges of {window}{name}, {size} each"))
    }
}
