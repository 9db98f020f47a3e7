//! Holds the result of a query on disk until its schema is known.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};

use xcleave_xml::wire;
use xcleave_xquery::output::Format;

use super::values::{self, HEADER, ListFields, MARK};
use super::{InferredItems, RecordFormat, RecordSchema, ValueMapping};

/// Values are stored, and later converted, in batches of about this many bytes.
const BATCH: usize = 256 << 10;

/// Takes the bytes of a query's output in the format [`Spool::format`]. Values that become JSON Lines
/// need no schema, and go straight on.
pub struct Spool<'w> {
    out: &'w mut dyn Write,
    is_json: bool,
    /// What the first item was.
    kind: Option<ItemKind>,
    /// The start of a value whose end is yet to come.
    partial: Vec<u8>,
    batch: Vec<u8>,
    values: ValueMapping,
    lists: ListFields,
    file: Option<BufWriter<File>>,
    is_mixed: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum ItemKind {
    Elements,
    Values,
}

/// What is left to do with a result.
pub enum Spooled {
    /// Nothing. The JSON Lines are written, and these fields were lists in only some of them.
    Written(Vec<String>),
    /// To export the children of the root element of this document.
    Elements(File),
    /// To convert these values.
    Values(ValueMapping, RecordSchema, StoredValues),
}

/// Batches of records for [`ValueMapping::source`].
pub struct StoredValues(Option<BufReader<File>>);

impl<'w> Spool<'w> {
    /// A spool for records that will go to `out`.
    pub fn new(out: &'w mut dyn Write, format: RecordFormat) -> Self {
        let (partial, batch, values, lists) = Default::default();
        Self {
            out,
            is_json: format == RecordFormat::JsonLines,
            kind: None,
            partial,
            batch,
            values,
            lists,
            file: None,
            is_mixed: false,
        }
    }

    /// How the query's output must write its items.
    pub fn format(&self) -> Format {
        Format::Records(if self.is_json { values::encode_json } else { values::encode })
    }

    /// Whether a write has failed because the result has both elements and other items.
    pub fn is_mixed(&self) -> bool {
        self.is_mixed
    }

    /// Ends the result of a query whose text has `declared` this of its items.
    pub fn finish(mut self, declared: &InferredItems) -> io::Result<Spooled> {
        match self.kind {
            Some(ItemKind::Elements) => self.store(b"</result>")?,
            _ if self.is_json => return Ok(Spooled::Written(self.lists.uneven())),
            _ => self.store_batch()?,
        }
        let rewind = |file: BufWriter<File>| {
            let mut file = file.into_inner()?;
            file.rewind().map(|()| file)
        };
        Ok(match (self.file.map(rewind).transpose().map_err(unstorable)?, self.kind) {
            (Some(file), Some(ItemKind::Elements)) => Spooled::Elements(file),
            (file, _) => {
                self.values.declare(declared);
                let schema = self.values.schema();
                Spooled::Values(self.values, schema, StoredValues(file.map(BufReader::new)))
            }
        })
    }

    fn take_values(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.partial.extend_from_slice(bytes);
        let mut rest = self.partial.as_slice();
        while let [first, after @ ..] = rest {
            if *first != MARK {
                self.is_mixed = true;
                return Err(io::ErrorKind::InvalidData.into());
            }
            let length = after.first_chunk().map(|&length| usize::from_le_bytes(length));
            let Some(line) = length.and_then(|length| rest.split_off(..=HEADER + length)) else {
                break;
            };
            let record = &line[HEADER..line.len() - 1];
            if self.is_json {
                let (json, fields) =
                    record.split_at(memchr::memchr(MARK, record).unwrap_or(record.len()));
                self.lists.learn(fields.get(1..).unwrap_or_default());
                self.batch.extend_from_slice(json);
                self.batch.push(b'\n');
            } else {
                self.values.learn(record);
                self.batch.extend_from_slice(record);
            }
        }
        self.partial.drain(..self.partial.len() - rest.len());
        if self.is_json {
            self.out.write_all(&self.batch)?;
            self.batch.clear();
        }
        if self.batch.len() >= BATCH { self.store_batch() } else { Ok(()) }
    }

    fn store_batch(&mut self) -> io::Result<()> {
        let batch = std::mem::take(&mut self.batch);
        if batch.is_empty() {
            return Ok(());
        }
        self.store(&batch.len().to_le_bytes())?;
        self.store(&batch)
    }

    fn store(&mut self, bytes: &[u8]) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            None => self.file.insert(BufWriter::new(tempfile::tempfile().map_err(unstorable)?)),
        };
        file.write_all(bytes).map_err(unstorable)
    }
}

impl Write for Spool<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let Some(&first) = bytes.first() else { return Ok(0) };
        if self.kind.is_none() && first != MARK {
            self.store(b"<result>")?;
        }
        let kind = if first == MARK { ItemKind::Values } else { ItemKind::Elements };
        match self.kind.get_or_insert(kind) {
            ItemKind::Values => self.take_values(bytes)?,
            ItemKind::Elements if memchr::memchr(MARK, bytes).is_some() => {
                self.is_mixed = true;
                return Err(io::ErrorKind::InvalidData.into());
            }
            ItemKind::Elements => self.store(bytes)?,
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

impl StoredValues {
    /// Whether the result had no items.
    pub fn is_empty(&self) -> bool {
        self.0.is_none()
    }
}

impl Iterator for StoredValues {
    type Item = io::Result<Vec<u8>>;

    fn next(&mut self) -> Option<Self::Item> {
        let file = self.0.as_mut()?;
        let mut header = Vec::new();
        if let Err(error) = file.take(size_of::<usize>() as u64).read_to_end(&mut header) {
            return Some(Err(unstorable(error)));
        }
        let mut batch = vec![0; usize::from_le_bytes(wire::take_array(&mut header.as_slice())?)];
        Some(file.read_exact(&mut batch).map(|()| batch).map_err(unstorable))
    }
}

fn unstorable(error: io::Error) -> io::Error {
    let folder = std::env::temp_dir().display().to_string();
    let message =
        format!("the records cannot be kept in {folder} until their fields are known: {error}");
    io::Error::new(error.kind(), message)
}
