//! Records as JSON Lines, CSV, TSV and Parquet.
//!
//! A [`Shape`] gives every field one type for the whole input. A [`Source`], an element or a query's
//! value, is walked along it. On any thread a [`Layout`] turns some records into a [`Batch`], and a
//! [`RecordWriter`] takes the batches in order.
//!
//! Internal to xcleave: no stable interface. Of the workspace it may depend on `xcleave-xml`,
//! `xcleave-dataguide`, `xcleave-atomic` and `xcleave-xquery`.

mod delimited;
mod elements;
mod json;
mod names;
#[cfg(feature = "parquet")]
mod parquet;
mod shape;
mod spool;
mod values;

use std::io::{self, Write};

use serde::{Deserialize, Serialize};
use xcleave_xquery::output::ItemEncoder;

pub use elements::Elements;
pub use names::Renamed;
use shape::{FieldId, Visitor};
pub use shape::{Shape, Typing};
pub use spool::{Spool, Spooled, StoredValues};
pub use values::{Declared, Values};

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
    /// Whether its output is a header and then the [text](Batch::take_text) of each batch.
    pub fn is_text(self) -> bool {
        matches!(self, Self::JsonLines | Self::Csv(_) | Self::Tsv(_))
    }
}

/// What becomes of a cell that a spreadsheet would run as a formula.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Formulas {
    /// It gets an apostrophe in front.
    #[default]
    MadeText,
    /// It is written as it is.
    Kept,
}

/// All that a [`Spool`] may ask a query to encode its items with.
pub const ENCODERS: [ItemEncoder; 2] = [values::encode, values::encode_json];

/// Every row has every column, so the output of a wider table would be nearly all separators.
pub const MOST_COLUMNS: usize = 10_000;

/// The number of columns of records that have more than [`MOST_COLUMNS`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TooWide(pub usize);

/// Some records.
pub trait Source {
    /// Gives each record to `visitor`, as an object of the root of `shape`.
    fn visit(self, shape: &Shape, visitor: &mut impl Visitor);
}

/// How records of one shape are written in one format.
#[derive(Debug)]
pub struct Layout {
    shape: Shape,
    keys: json::Keys,
    table: Table,
}

#[derive(Debug)]
enum Table {
    None,
    Delimited(delimited::Columns),
    #[cfg(feature = "parquet")]
    Parquet(parquet::Schema),
}

/// Some records, ready to be written.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Batch {
    #[serde(with = "serde_bytes")]
    text: Vec<u8>,
    guarded: u64,
    #[cfg(feature = "parquet")]
    rows: parquet::Rows,
}

impl Batch {
    /// Takes out the bytes of a text format, for a caller that brings them to the output itself.
    pub fn take_text(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.text)
    }
}

impl Layout {
    /// Lays out the columns, if the format has any.
    pub fn new(shape: Shape, format: RecordFormat) -> Result<Self, TooWide> {
        let table = match format {
            RecordFormat::JsonLines => Table::None,
            RecordFormat::Csv(formulas) => {
                Table::Delimited(delimited::Columns::new(&shape, b',', formulas)?)
            }
            RecordFormat::Tsv(formulas) => {
                Table::Delimited(delimited::Columns::new(&shape, b'\t', formulas)?)
            }
            #[cfg(feature = "parquet")]
            RecordFormat::Parquet => Table::Parquet(parquet::Schema::new(&shape)?),
        };
        Ok(Self { keys: json::Keys::new(&shape), shape, table })
    }

    /// The columns that do not have the names of their fields.
    pub fn renamed(&self) -> &[Renamed] {
        match &self.table {
            Table::None => &[],
            Table::Delimited(columns) => &columns.renamed,
            #[cfg(feature = "parquet")]
            Table::Parquet(schema) => &schema.renamed,
        }
    }

    /// Converts some records.
    pub fn batch(&self, records: impl Source) -> Batch {
        let mut batch = Batch::default();
        let mut json = json::Json::new(&self.keys);
        match &self.table {
            Table::None => {
                records.visit(&self.shape, &mut json);
                batch.text = json.out;
            }
            Table::Delimited(columns) => {
                records.visit(&self.shape, &mut columns.rows(json, &mut batch))
            }
            #[cfg(feature = "parquet")]
            Table::Parquet(schema) => {
                records.visit(&self.shape, &mut schema.shredder(json, &mut batch.rows))
            }
        }
        batch
    }

    /// Starts the output.
    pub fn writer<'w>(&self, out: &'w mut (dyn Write + Send)) -> io::Result<RecordWriter<'w>> {
        let header = match &self.table {
            Table::None => Batch::default(),
            Table::Delimited(columns) => columns.header(),
            #[cfg(feature = "parquet")]
            Table::Parquet(schema) => {
                let file = parquet::FileWriter::new(schema, out)?;
                return Ok(RecordWriter { channel: Channel::Parquet(Box::new(file)), guarded: 0 });
            }
        };
        let mut writer = RecordWriter { channel: Channel::Text(out), guarded: 0 };
        writer.write(header).map(|()| writer)
    }
}

/// Writes batches in the order of their records. The bytes do not depend on where the batches end.
pub struct RecordWriter<'w> {
    channel: Channel<'w>,
    guarded: u64,
}

enum Channel<'w> {
    Text(&'w mut (dyn Write + Send)),
    #[cfg(feature = "parquet")]
    Parquet(Box<parquet::FileWriter<'w>>),
}

impl RecordWriter<'_> {
    /// Adds the next records.
    pub fn write(&mut self, batch: Batch) -> io::Result<()> {
        self.guarded += batch.guarded;
        match &mut self.channel {
            Channel::Text(out) => out.write_all(&batch.text),
            #[cfg(feature = "parquet")]
            Channel::Parquet(file) => file.write(batch.rows),
        }
    }

    /// Ends the output, and gives the number of cells that were [made text](Formulas::MadeText).
    pub fn finish(self) -> io::Result<u64> {
        match self.channel {
            Channel::Text(out) => out.flush()?,
            #[cfg(feature = "parquet")]
            Channel::Parquet(file) => file.finish()?,
        }
        Ok(self.guarded)
    }
}

/// Runs one level of a recursion that follows the nesting of a user's data.
#[inline]
fn deeper<T>(body: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(128 << 10, 4 << 20, body)
}
