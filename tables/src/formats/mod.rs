//! The output formats. A new one implements [`TextFormat`], or else has a [`BlockWriter`] that takes Arrow arrays, as
//! Parquet has. A variant of [`RecordFormat`] makes it.

mod delimited;
#[cfg(feature = "parquet")]
mod parquet;
mod text;

use std::io::{self, Write};
use std::sync::Arc;

use delimited::DelimitedColumns;
pub use delimited::Formulas;
use serde::{Deserialize, Serialize};
use text::{JsonLines, TextFormat, TextWriter};
use xcleave_xml::ThreadPool;

use crate::allocator::keep_freed_buffers;
use crate::{RawBlock, RecordShape, Renamed, TooWide};

/// A format with one entry for each record.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum RecordFormat {
    /// A JSON object on each line.
    JsonLines,
    /// A header and rows, with commas between the cells.
    Csv(Formulas),
    /// The same with tabs.
    Tsv(Formulas),
    /// Typed and nested columns.
    #[cfg(feature = "parquet")]
    Parquet,
}

impl RecordFormat {
    /// Whether its output is a header and then the [text](EncodedRecords::take_text) of each batch.
    pub fn is_text(self) -> bool {
        match self {
            Self::JsonLines | Self::Csv(_) | Self::Tsv(_) => true,
            #[cfg(feature = "parquet")]
            Self::Parquet => false,
        }
    }
}

type FormatOutput<'w> = &'w mut (dyn Write + Send);

/// The output of one format. Its methods are those of [`RecordWriter`].
trait BlockWriter: Send {
    fn write_block(&mut self, block: RawBlock) -> io::Result<()>;

    fn write_encoded(&mut self, records: EncodedRecords) -> io::Result<()>;

    fn finish(self: Box<Self>) -> io::Result<u64>;
}

/// Some records, as near to their format as they get without those around them.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct EncodedRecords {
    /// Their text, or for another format their raw batches.
    #[serde(with = "serde_bytes")]
    bytes: Vec<u8>,
    guarded: u64,
}

impl EncodedRecords {
    /// Takes out the bytes of a text format, for a caller that brings them to the output itself.
    pub fn take_text(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.bytes)
    }
}

/// How records of one shape are written in one format. Clones share all.
#[derive(Clone, Debug)]
pub struct RecordLayout(Columns);

#[derive(Clone, Debug)]
enum Columns {
    Text(Arc<dyn TextFormat>),
    #[cfg(feature = "parquet")]
    Parquet(Arc<crate::ArrowLayout>),
}

impl RecordLayout {
    /// Lays out the columns, if the format has any.
    pub fn new(shape: RecordShape, format: RecordFormat) -> Result<Self, TooWide> {
        let shape = Arc::new(shape);
        let delimited = |separator, formulas| {
            let columns = DelimitedColumns::new(Arc::clone(&shape), separator, formulas)?;
            Ok(Columns::Text(Arc::new(columns)))
        };
        Ok(Self(match format {
            RecordFormat::JsonLines => Columns::Text(Arc::new(JsonLines(shape))),
            RecordFormat::Csv(formulas) => delimited(b',', formulas)?,
            RecordFormat::Tsv(formulas) => delimited(b'\t', formulas)?,
            #[cfg(feature = "parquet")]
            RecordFormat::Parquet => Columns::Parquet(Arc::new(crate::ArrowLayout::new(shape)?)),
        }))
    }

    /// The columns that do not have the names of their fields.
    pub fn renamed(&self) -> &[Renamed] {
        match &self.0 {
            Columns::Text(format) => format.renamed(),
            #[cfg(feature = "parquet")]
            Columns::Parquet(layout) => layout.renamed(),
        }
    }

    /// Converts raw batches on the thread that has made them.
    pub fn encode(&self, batches: Vec<u8>) -> io::Result<EncodedRecords> {
        match &self.0 {
            Columns::Text(format) => format.encode(&batches),
            #[cfg(feature = "parquet")]
            Columns::Parquet(_) => Ok(EncodedRecords { bytes: batches, guarded: 0 }),
        }
    }

    /// Starts the output. What is left to convert is converted on `threads`, within a budget of `memory` bytes.
    #[cfg_attr(not(feature = "parquet"), expect(unused_variables, reason = "text needs little"))]
    pub fn writer<'w>(
        &self,
        out: FormatOutput<'w>,
        threads: &ThreadPool,
        memory: u64,
    ) -> io::Result<RecordWriter<'w>> {
        keep_freed_buffers();
        Ok(RecordWriter(match &self.0 {
            Columns::Text(format) => Box::new(TextWriter::new(format, out, threads)?),
            #[cfg(feature = "parquet")]
            Columns::Parquet(layout) => {
                Box::new(parquet::ParquetWriter::new(layout, out, threads, memory)?)
            }
        }))
    }
}

/// Writes records in order. The bytes do not depend on where the batches end.
pub struct RecordWriter<'w>(Box<dyn BlockWriter + 'w>);

impl RecordWriter<'_> {
    /// Adds the next records, which have been [encoded](RecordLayout::encode).
    pub fn write(&mut self, records: EncodedRecords) -> io::Result<()> {
        self.0.write_encoded(records)
    }

    /// Adds the next records, which have not.
    pub fn write_blocks(
        &mut self,
        blocks: impl IntoIterator<Item = io::Result<RawBlock>>,
    ) -> io::Result<()> {
        blocks.into_iter().try_for_each(|block| self.0.write_block(block?))
    }

    /// Ends the output, and gives the number of cells that were [made text](Formulas::MadeText).
    pub fn finish(self) -> io::Result<u64> {
        self.0.finish()
    }
}
