//! The format of records: whole items go to an encoder, which gathers them into batches of bytes.

use super::Format;
use crate::{Item, Result, Values};

/// Turns items into batches. Any batches may be put one after the other, also those of different encoders.
///
/// Each method may append whole batches to `out`. After an error, only [`flush`](Self::flush) may be called next.
pub trait RecordEncoder: Send {
    /// Takes an item.
    fn item(&mut self, item: &Item, out: &mut Vec<u8>) -> Result<()>;

    /// Takes each of `values`, as [`item`](Self::item) would.
    fn values(&mut self, values: &Values<'_>, out: &mut Vec<u8>) -> Result<()>;

    /// Appends all that it holds.
    fn flush(&mut self, out: &mut Vec<u8>);
}

/// Makes an encoder.
pub type NewEncoder = fn() -> Box<dyn RecordEncoder>;

/// An encoder, and the batches that it has ended.
pub(super) struct EncodedItems {
    new: NewEncoder,
    encoder: Box<dyn RecordEncoder>,
    bytes: Vec<u8>,
}

impl EncodedItems {
    pub fn new(new: NewEncoder) -> Self {
        Self { new, encoder: new(), bytes: Vec::new() }
    }

    pub fn format(&self) -> Format {
        Format::Records(self.new)
    }

    pub fn item(&mut self, item: &Item) -> Result<()> {
        self.encoder.item(item, &mut self.bytes)
    }

    pub fn values(&mut self, values: &Values<'_>) -> Result<()> {
        self.encoder.values(values, &mut self.bytes)
    }

    /// The length of the batches that have ended.
    pub fn buffered(&self) -> usize {
        self.bytes.len()
    }

    /// All the items so far.
    pub fn bytes(&mut self) -> &mut Vec<u8> {
        self.encoder.flush(&mut self.bytes);
        &mut self.bytes
    }
}
