//! Holds raw batches until the shape of all their records is known.

use std::io::{self, BufWriter, Write};

use xcleave_dataguide::{DataGuide, PathLimit, RecordPath, TooManyPaths};
use xcleave_xquery::output::Format;

use crate::allocator::keep_freed_buffers;
use crate::elements::ElementSurvey;
use crate::raw::{BatchKind, RawBatch, damaged};
use crate::values::ListFields;
use crate::{InferredItems, RecordShape, StoredBlocks, ValueMapping};

/// Takes the batches of an export in order.
pub struct ElementSpool {
    survey: ElementSurvey,
    /// Gone once they have been given up.
    blocks: Option<StoredBlocks>,
    is_rereadable: bool,
    limit: PathLimit,
}

impl ElementSpool {
    /// If the input `is_rereadable`, the batches are given up when they cannot be kept, or take too much space.
    pub fn new(is_rereadable: bool, limit: PathLimit) -> Self {
        keep_freed_buffers();
        let (survey, blocks) = (ElementSurvey::default(), Some(StoredBlocks::default()));
        Self { survey, blocks, is_rereadable, limit }
    }

    /// Takes the next batches. The error may hold a [`TooManyPaths`].
    pub fn push(&mut self, batches: &[u8]) -> io::Result<()> {
        for batch in RawBatch::all(batches) {
            self.survey.learn(&batch?).ok_or_else(damaged)?;
            self.survey.guide.check(self.limit).map_err(io::Error::other)?;
        }
        let Some(blocks) = self.blocks.as_mut().filter(|_| !batches.is_empty()) else {
            return Ok(());
        };
        let kept = blocks.push(batches);
        if self.is_rereadable && (kept.is_err() || blocks.takes_too_much()) {
            self.blocks = None;
            return Ok(());
        }
        kept
    }

    /// The paths to the records so far and in them, without counts.
    pub fn guide(&self) -> &DataGuide {
        &self.survey.guide
    }

    /// Whether that has grown since this was last asked.
    pub fn take_growth(&mut self) -> bool {
        std::mem::take(&mut self.survey.has_grown)
    }

    /// Whether it has kept all batches.
    pub fn has_blocks(&self) -> bool {
        self.blocks.is_some()
    }

    /// Takes out the batches so far, unless they were given up. It only learns from later ones.
    pub fn take_blocks(&mut self) -> Option<StoredBlocks> {
        self.blocks.take()
    }

    /// The paths to the records and in them, without counts, and the batches unless they were given up.
    pub fn finish(self) -> (DataGuide, Option<StoredBlocks>) {
        (self.survey.guide, self.blocks)
    }
}

/// Takes the bytes of a query's output in the format [`Spool::format`]. Each write must be of whole batches.
pub struct Spool<'w> {
    /// Where values go straight on as JSON Lines, which need no schema.
    json_lines: Option<BufWriter<&'w mut dyn Write>>,
    /// That of the first batch.
    kind: Option<BatchKind>,
    elements: ElementSurvey,
    values: ValueMapping,
    lists: ListFields,
    blocks: StoredBlocks,
    is_mixed: bool,
    limit: PathLimit,
}

/// A whole result.
pub struct Spooled {
    /// Whether it was written as JSON Lines, so that nothing is left to do.
    pub is_written: bool,
    /// The fields that were lists in only some of those lines.
    pub uneven: Vec<String>,
    /// What its records are like.
    pub shape: SpooledShape,
    /// Those that are yet to be written.
    pub blocks: StoredBlocks,
}

/// What gives the records of a result their [`RecordShape`].
pub enum SpooledShape {
    /// They are like the elements on this path.
    Elements(DataGuide, RecordPath),
    /// They are these values.
    Values(ValueMapping),
}

impl From<SpooledShape> for RecordShape {
    fn from(shape: SpooledShape) -> Self {
        match shape {
            SpooledShape::Elements(guide, path) => Self::of_elements(&guide, &path),
            SpooledShape::Values(values) => Self::of_values(values),
        }
    }
}

impl<'w> Spool<'w> {
    /// A spool that keeps all records, or that writes the values among them to `json_lines`.
    pub fn new(json_lines: Option<&'w mut dyn Write>, limit: PathLimit) -> Self {
        keep_freed_buffers();
        let json_lines = json_lines.map(|out| BufWriter::with_capacity(64 << 10, out));
        let (elements, values, lists, blocks) = Default::default();
        Self { json_lines, kind: None, elements, values, lists, blocks, is_mixed: false, limit }
    }

    /// How the query's output must write its items.
    pub fn format(&self) -> Format {
        let is_json = self.json_lines.is_some();
        Format::Records(crate::ENCODERS[usize::from(is_json)])
    }

    /// Whether a write has failed because the result has both elements and other items.
    pub fn is_mixed(&self) -> bool {
        self.is_mixed
    }

    /// Whether the records are within the limit. A write fails once they are not.
    pub fn check_paths(&self) -> Result<(), TooManyPaths> {
        self.elements.guide.check(self.limit).and(self.limit.check(self.values.path_count()))
    }

    /// Ends the result of a query whose text has `declared` this of its items.
    pub fn finish(mut self, declared: &InferredItems) -> io::Result<Spooled> {
        self.flush()?;
        let has_elements = self.kind == Some(BatchKind::Elements);
        let shape = if has_elements {
            SpooledShape::Elements(self.elements.guide, "/*".parse().map_err(io::Error::other)?)
        } else {
            self.values.declare(declared);
            SpooledShape::Values(self.values)
        };
        let is_written = self.json_lines.is_some() && !has_elements;
        Ok(Spooled { is_written, uneven: self.lists.uneven(), shape, blocks: self.blocks })
    }

    fn learn(&mut self, batch: &RawBatch<'_>) -> io::Result<()> {
        if *self.kind.get_or_insert(batch.kind) != batch.kind {
            self.is_mixed = true;
            return Err(io::ErrorKind::InvalidData.into());
        }
        let learnt = match batch.kind {
            BatchKind::Elements => self.elements.learn(batch),
            BatchKind::Values => self.values.learn(batch),
            BatchKind::JsonLines => {
                self.json_lines.as_mut().ok_or_else(damaged)?.write_all(batch.text)?;
                self.lists.learn(batch)
            }
        };
        learnt.ok_or_else(damaged)?;
        self.check_paths().map_err(io::Error::other)
    }
}

impl Write for Spool<'_> {
    fn write(&mut self, batches: &[u8]) -> io::Result<usize> {
        RawBatch::all(batches).try_for_each(|batch| self.learn(&batch?))?;
        if self.kind != Some(BatchKind::JsonLines) {
            self.blocks.push(batches)?;
        }
        Ok(batches.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.json_lines.as_mut().map_or(Ok(()), Write::flush)
    }
}
