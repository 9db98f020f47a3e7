//! The output formats. A new one is a module with a [`FormatEncoder`], and a variant of [`RecordFormat`] that makes it.

mod delimited;
mod json_lines;
mod names;
#[cfg(feature = "parquet")]
mod parquet;

use std::fmt::Debug;
use std::io::{self, Write};

use delimited::DelimitedColumns;
pub use delimited::Formulas;
pub use names::Renamed;
use serde::{Deserialize, Serialize};

use crate::RecordSchema;
use crate::json::{self, JsonWriter};
use crate::source::RecordSource;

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
    fn encoder(self, schema: &RecordSchema) -> Result<Box<dyn FormatEncoder>, TooWide> {
        Ok(match self {
            Self::JsonLines => Box::new(json_lines::JsonLines),
            Self::Csv(formulas) => Box::new(DelimitedColumns::new(schema, b',', formulas)?),
            Self::Tsv(formulas) => Box::new(DelimitedColumns::new(schema, b'\t', formulas)?),
            #[cfg(feature = "parquet")]
            Self::Parquet => Box::new(parquet::ParquetSchema::new(schema)?),
        })
    }

    /// Whether its output is a header and then the [text](EncodedRecords::take_text) of each batch.
    pub fn is_text(self) -> bool {
        match self {
            Self::JsonLines | Self::Csv(_) | Self::Tsv(_) => true,
            #[cfg(feature = "parquet")]
            Self::Parquet => false,
        }
    }
}

/// The number of columns of records that have more than [`MOST_COLUMNS`](crate::MOST_COLUMNS).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TooWide(pub usize);

type FormatOutput<'w> = &'w mut (dyn Write + Send);

/// One format, laid out for the records of one schema.
trait FormatEncoder: Debug + Send + Sync {
    /// Converts some records, on any thread. `layout` is the one that it belongs to.
    fn encode(&self, layout: &RecordLayout, records: RecordSource<'_>) -> EncodedRecords;

    /// Starts the output.
    fn writer<'w>(&self, out: FormatOutput<'w>) -> io::Result<RecordWriter<'w>>;

    /// The columns that do not have the names of their fields.
    fn renamed(&self) -> &[Renamed] {
        &[]
    }
}

/// The output of one format, which takes batches in order.
trait BatchWriter: Send {
    fn write_batch(&mut self, batch: EncodedRecords) -> io::Result<()>;

    fn finish(self: Box<Self>) -> io::Result<()>;
}

/// The batches of a text format are only put one after the other.
impl BatchWriter for FormatOutput<'_> {
    fn write_batch(&mut self, batch: EncodedRecords) -> io::Result<()> {
        self.write_all(&batch.text)
    }

    fn finish(self: Box<Self>) -> io::Result<()> {
        (*self).flush()
    }
}

/// Some records, ready to be written.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct EncodedRecords {
    #[serde(with = "serde_bytes")]
    text: Vec<u8>,
    guarded: u64,
    #[cfg(feature = "parquet")]
    rows: parquet::ShreddedRows,
}

impl EncodedRecords {
    /// Takes out the bytes of a text format, for a caller that brings them to the output itself.
    pub fn take_text(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.text)
    }
}

/// How records of one schema are written in one format.
#[derive(Debug)]
pub struct RecordLayout {
    schema: RecordSchema,
    keys: json::JsonKeys,
    encoder: Box<dyn FormatEncoder>,
}

impl RecordLayout {
    /// Lays out the columns, if the format has any.
    pub fn new(schema: RecordSchema, format: RecordFormat) -> Result<Self, TooWide> {
        Ok(Self { encoder: format.encoder(&schema)?, keys: json::JsonKeys::new(&schema), schema })
    }

    /// The columns that do not have the names of their fields.
    pub fn renamed(&self) -> &[Renamed] {
        self.encoder.renamed()
    }

    /// Converts some records.
    pub fn batch(&self, records: RecordSource<'_>) -> EncodedRecords {
        self.encoder.encode(self, records)
    }

    /// A writer for the fields that a format cannot nest.
    fn json(&self) -> JsonWriter<'_> {
        JsonWriter::new(&self.keys)
    }

    /// Starts the output.
    pub fn writer<'w>(&self, out: FormatOutput<'w>) -> io::Result<RecordWriter<'w>> {
        self.encoder.writer(out)
    }
}

/// Writes batches in the order of their records. The bytes do not depend on where the batches end.
pub struct RecordWriter<'w> {
    out: Box<dyn BatchWriter + 'w>,
    guarded: u64,
}

impl<'w> RecordWriter<'w> {
    fn new(out: impl BatchWriter + 'w) -> Self {
        Self { out: Box::new(out), guarded: 0 }
    }

    /// Adds the next records.
    pub fn write(&mut self, batch: EncodedRecords) -> io::Result<()> {
        self.guarded += batch.guarded;
        self.out.write_batch(batch)
    }

    /// Ends the output, and gives the number of cells that were [made text](Formulas::MadeText).
    pub fn finish(self) -> io::Result<u64> {
        self.out.finish().map(|()| self.guarded)
    }
}
