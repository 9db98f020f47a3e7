//! The pass of an export whose records are named, but whose shape is not known yet.

use xcleave_dataguide::{DataGuide, RecordPath};
use xcleave_tables::{ElementSpool, RawBlock, RecordShape, RecordWriter, StoredBlocks};

use super::path_limit::{path_limit, spool_error};
use super::records::start_export;
use crate::RunError;
use crate::plan::ReadPlan;
use crate::scheduler::{Event, Pass};

/// The shape is taken to have settled if it is the same after this many parts as after twice as many.
const TRIAL_PARTS: usize = 64;

/// That pass, under way. It keeps the records, and learns their shape.
pub struct FirstReading {
    records: RecordPath,
    /// Gone after the last.
    batches: Option<Pass<Vec<u8>>>,
    /// That of the document which is being read.
    name: String,
    spool: ElementSpool,
}

impl FirstReading {
    /// Starts the pass of [`plan_export`](super::plan_export).
    pub fn start(read: &ReadPlan, records: &RecordPath) -> Self {
        let is_rereadable = read.collection.kept_inputs().all(|input| input.is_rereadable());
        Self {
            records: records.clone(),
            batches: Some(start_export(read, records, |batch| batch)),
            name: String::new(),
            spool: ElementSpool::new(is_rereadable, path_limit(&read.settings)),
        }
    }

    /// The shape of the records so far.
    pub fn shape(&self) -> RecordShape {
        RecordShape::of_elements(self.spool.guide(), &self.records)
    }

    /// Reads the start of the input, and tells whether it has records whose shape is likely to stay.
    pub fn settles(&mut self) -> Result<bool, RunError> {
        self.read(TRIAL_PARTS)?;
        let (before, has_records) =
            (self.shape(), !self.records.find(self.spool.guide()).is_empty());
        self.read(TRIAL_PARTS)?;
        let is_likely = self.batches.is_none() || has_records && before.writes_as(&self.shape());
        Ok(is_likely && self.spool.has_blocks())
    }

    /// Gives all records to a writer for their [shape](Self::shape) so far, each part as it comes, and then gives the
    /// DataGuide of their shape. `None` if a part changes that: what has been written is then of no use.
    pub fn write(mut self, writer: &mut RecordWriter<'_>) -> Result<Option<DataGuide>, RunError> {
        let (shape, Some(kept)) = (self.shape(), self.spool.take_blocks()) else { return Ok(None) };
        writer.write_blocks(kept).map_err(RunError::writing)?;
        while let Some(batch) = self.next_batch()? {
            if self.spool.take_growth() && !self.shape().writes_as(&shape) {
                return Ok(None);
            }
            writer.write_blocks([RawBlock::new(batch)]).map_err(RunError::writing)?;
        }
        Ok(Some(self.spool.finish().0))
    }

    /// Reads the rest. The DataGuide has only the shape of the records. Without the records, which there was no room
    /// for, the input must be read again.
    pub fn keep(mut self) -> Result<(DataGuide, Option<StoredBlocks>), RunError> {
        self.read(usize::MAX).map(|()| self.spool.finish())
    }

    fn read(&mut self, parts: usize) -> Result<(), RunError> {
        for _ in 0..parts {
            if self.next_batch()?.is_none() {
                break;
            }
        }
        Ok(())
    }

    fn next_batch(&mut self) -> Result<Option<Vec<u8>>, RunError> {
        while let Some(event) = self.batches.as_mut().and_then(Iterator::next).transpose()? {
            match event {
                Event::Begin(document) => document.name().clone_into(&mut self.name),
                Event::Part(batch) => {
                    self.spool.push(&batch).map_err(|error| spool_error(error, &self.name))?;
                    return Ok(Some(batch));
                }
                Event::End(_) => {}
            }
        }
        self.batches = None;
        Ok(None)
    }
}
