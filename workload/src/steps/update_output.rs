//! The source of parts of a level that reads the document while the update before it is writing that.

use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Arc, Mutex};

use xcleave_partitioner::{Document, Error, PartSource, UpdateOutputSource, WrittenChunk};
use xcleave_runner::plan::{PlannedSource, ReadPlan, SourcePreview};
use xcleave_xml::lock;

/// The reader's end of the output of an update. It can be opened once.
pub(super) struct UpdateOutput {
    /// The number of the update's step, from 1.
    writer: usize,
    receiver: Mutex<Option<Receiver<Vec<WrittenChunk>>>>,
}

impl UpdateOutput {
    /// Also gives the end of the step with the number `writer`.
    pub fn channel(writer: usize) -> (SyncSender<Vec<WrittenChunk>>, Self) {
        let (sender, receiver) = sync_channel(0);
        (sender, Self { writer, receiver: Mutex::new(Some(receiver)) })
    }

    /// Has a pass read this in the place of the input.
    pub fn replace_source(self, read: &mut ReadPlan) {
        (read.source, read.counts_as_pass) = (Arc::new(self), false);
    }
}

impl PlannedSource for UpdateOutput {
    fn open(&self, original: Arc<Document>, read: &ReadPlan) -> Result<Box<dyn PartSource>, Error> {
        let (receiver, threads) = (lock(&self.receiver).take(), read.settings.threads().clone());
        let receive = move || threads.while_waiting(|| receiver.as_ref()?.recv().ok());
        let (projection, part_size) = (Arc::clone(&read.spec.projection), read.settings.part_size);
        Ok(Box::new(UpdateOutputSource::open(&original, receive, projection, part_size)?))
    }

    fn preview(&self, _: &str, _: &ReadPlan) -> SourcePreview {
        SourcePreview::text(format!("the output of step {}, in memory", self.writer))
    }
}
