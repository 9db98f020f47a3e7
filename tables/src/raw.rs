//! Raw batches: some records as bytes, made by a worker before the schema of all records is known.
//!
//! A batch has its kind, the lengths of its text and of the rest, the text of all values, and then the rest: the number
//! of rows, their weight, and four sections. It stands by itself, so batches can be put one after the other, kept in a
//! file and sent to another process. They never outlive a run.

use std::io;
use std::ops::Range;

use xcleave_xml::wire::{put, put_bytes, take_array, take_as, take_byte, take_bytes};

/// What a value weighs beside its text. A row's weight is about its size in a table, and follows from its content
/// alone. So it can say where row groups end, whatever the cuts.
pub(crate) const VALUE_WEIGHT: usize = 8;

/// The fixed length of [`push_span`].
pub(crate) const SHORT_SPAN: usize = 32;

/// The kind and the two lengths.
pub(crate) const HEADER: usize = 1 + 2 * size_of::<u64>();

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BatchKind {
    Elements,
    Values,
    /// Values that need no schema. The text is their JSON Lines.
    JsonLines,
}

const KINDS: [BatchKind; 3] = [BatchKind::Elements, BatchKind::Values, BatchKind::JsonLines];

/// A batch, taken apart.
#[derive(Clone, Copy)]
pub(crate) struct RawBatch<'a> {
    pub kind: BatchKind,
    pub rows: usize,
    pub weight: usize,
    /// The weight of each row.
    #[cfg_attr(not(feature = "arrow"), expect(dead_code, reason = "only Arrow groups rows"))]
    pub weights: &'a [u8],
    /// The paths that its records have, by first appearance.
    pub paths: &'a [u8],
    /// What the values on each path have been.
    pub types: &'a [u8],
    /// The structure of the records, and their numbers.
    pub codes: &'a [u8],
    pub text: &'a [u8],
}

impl<'a> RawBatch<'a> {
    /// The batches that `bytes` are.
    pub fn all(mut bytes: &'a [u8]) -> impl Iterator<Item = io::Result<Self>> {
        std::iter::from_fn(move || {
            let batch = (!bytes.is_empty()).then(|| Self::take(&mut bytes))?;
            bytes = if batch.is_some() { bytes } else { &[] };
            Some(batch.ok_or_else(damaged))
        })
    }

    fn take(input: &mut &'a [u8]) -> Option<Self> {
        let kind = *KINDS.get(usize::from(take_byte(input)?))?;
        let mut length = || usize::try_from(u64::from_le_bytes(take_array(input)?)).ok();
        let (text, rest) = (length()?, length()?);
        let (text, rest) = (input.split_off(..text)?, &mut input.split_off(..rest)?);
        let (rows, weight) = (take_as(rest)?, take_as(rest)?);
        let (weights, paths, types) = (take_bytes(rest)?, take_bytes(rest)?, take_bytes(rest)?);
        Some(Self { kind, rows, weight, weights, paths, types, codes: rest, text })
    }

    pub fn checked_text(&self) -> Option<&'a str> {
        simdutf8::basic::from_utf8(self.text).ok()
    }
}

/// The sections of a batch that is being made.
#[derive(Default)]
pub(crate) struct BatchSections {
    pub rows: usize,
    pub weight: usize,
    weights: Vec<u8>,
    pub paths: Vec<u8>,
    pub types: Vec<u8>,
    pub codes: Vec<u8>,
}

impl BatchSections {
    #[inline]
    pub fn add_row(&mut self, weight: usize) {
        (self.rows, self.weight) = (self.rows + 1, self.weight + weight);
        put(&mut self.weights, weight as u64);
    }

    /// Starts a batch at the end of `out`, and gives its offset. Its text is to follow.
    pub fn start(out: &mut Vec<u8>) -> usize {
        out.extend([0; HEADER]);
        out.len() - HEADER
    }

    /// Ends the batch at `start`, and leaves the sections empty.
    pub fn finish(&mut self, kind: BatchKind, start: usize, out: &mut Vec<u8>) {
        let text_end = out.len();
        for number in [&mut self.rows, &mut self.weight] {
            put(out, std::mem::take(number) as u64);
        }
        for section in [&mut self.weights, &mut self.paths, &mut self.types] {
            put_bytes(out, section);
            section.clear();
        }
        out.append(&mut self.codes);
        let lengths = [text_end - start - HEADER, out.len() - text_end];
        let lengths = lengths.map(|length| (length as u64).to_le_bytes());
        out[start] = kind as u8;
        out[start + 1..start + HEADER].copy_from_slice(lengths.as_flattened());
    }
}

/// Appends `bytes[range]`. Most such are short, and to copy a fixed length and cut it back needs no call.
#[inline(always)]
pub(crate) fn push_span(out: &mut Vec<u8>, bytes: &[u8], range: Range<usize>) {
    match bytes[range.start..].first_chunk::<SHORT_SPAN>().filter(|_| range.len() <= SHORT_SPAN) {
        Some(more) => {
            let end = out.len() + range.len();
            out.extend_from_slice(more);
            out.truncate(end);
        }
        None => out.extend_from_slice(&bytes[range]),
    }
}

/// Reads a length, and takes so much text.
#[inline]
pub(crate) fn take_text<'a>(codes: &mut &[u8], text: &mut &'a str) -> Option<&'a str> {
    let value;
    (value, *text) = text.split_at_checked(take_as(codes)?)?;
    Some(value)
}

pub(crate) fn damaged() -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, "a stored batch of records is damaged")
}
