//! The file of a partition: an outline that every run reads, and then the tallies of each part, which
//! only matter when the document has changed. `docs/cache.md` has the layout.

use std::io::{self, Write};

use xcleave_xml::QName;
use xcleave_xml::project::{PathKind, PathStep};
use xcleave_xml::scan::OpenElement;
use xcleave_xml::storage::Blob;
use xcleave_xml::wire::{
    put, put_bytes, take, take_amount, take_array, take_as, take_byte, take_bytes, take_str,
};

use super::{Boundary, Guide, GuidePath, Header, Partition, Record};
use crate::{Entry, Format, Stamp};

pub(super) const NAME: &str = "partition";
const OUTLINE: Format = Format { magic: *b"XCLVPART", version: 1 };
const TALLIES: Format = Format { magic: *b"XCLVTALY", version: 1 };
/// Tallies up to this size are checked at once, which costs next to nothing.
const CHECKED_AT_ONCE: u64 = 256 << 10;
pub(super) const KINDS: [PathKind; 4] =
    [PathKind::Element, PathKind::Attribute, PathKind::Comment, PathKind::Instruction];

/// Where the tallies of a partition's parts are.
#[derive(Debug)]
pub(super) enum Tallies {
    Held(Vec<u8>),
    /// In the open file, which stays as it is when another process replaces it.
    Stored(Blob, u64),
}

impl Tallies {
    pub fn of(parts: &[Vec<u8>]) -> Self {
        let mut all = Vec::new();
        parts.iter().for_each(|part| put_bytes(&mut all, part));
        Self::Held(all)
    }
}

impl Partition {
    /// The partition in `entry`, whichever version of the document it is of. A damaged one is discarded.
    pub(super) fn load(entry: &Entry) -> Option<Self> {
        let loaded = Self::read(entry.open(NAME)?, entry);
        match loaded {
            Some(_) => entry.touch(),
            None => entry.discard(NAME),
        }
        loaded
    }

    fn read(file: Blob, entry: &Entry) -> Option<Self> {
        let outline = OUTLINE.read_at(&file, 0)?;
        let (input, offset) = (&mut &outline[..], (outline.len() + Format::OVERHEAD) as u64);
        let header = Header {
            stamp: Stamp::take(input)?,
            is_settled: take_byte(input)? == 1,
            environment: take_array(input)?,
            seed: take(input)?,
            part_size: take_amount(input).filter(|&size| size > 0)?,
            start: take_amount(input)?,
        };
        // The format has a text here that nothing needs.
        take_str(input)?;
        let records = take_list(input, |input, _| take_record(input))?;
        let guide = Guide {
            paths: take_list(input, take_path)?,
            is_complete: records.iter().all(|record| !record.is_opaque),
        };
        let length = take(input)?;
        if file.length().ok()?.checked_sub(offset + Format::OVERHEAD as u64)? != length {
            return None;
        }
        let tallies = if length <= CHECKED_AT_ONCE {
            Tallies::Held(TALLIES.read_at(&file, offset)?)
        } else {
            Tallies::Stored(file, offset)
        };
        let cuts = Boundary::around(header.start, &records)?;
        Some(Self { entry: entry.clone(), header, records, cuts, guide, tallies })
    }

    /// The encoded tallies of each part. If they are damaged, the file is discarded.
    pub(super) fn tallies(&self) -> Option<Vec<Vec<u8>>> {
        let split = |mut input: &[u8]| {
            self.records.iter().map(|_| take_bytes(&mut input).map(Vec::from)).collect()
        };
        let parts: Option<Vec<_>> = match &self.tallies {
            Tallies::Held(bytes) => split(bytes),
            Tallies::Stored(file, offset) => {
                TALLIES.read_at(file, *offset).and_then(|bytes| split(&bytes))
            }
        };
        if parts.is_none() {
            self.entry.discard(NAME);
        }
        parts
    }

    /// Stores a partition that has just been made.
    pub(super) fn save(&self) -> io::Result<()> {
        let Tallies::Held(tallies) = &self.tallies else { return Ok(()) };
        let (header, out) = (&self.header, &mut Vec::new());
        header.stamp.put(out);
        out.push(header.is_settled.into());
        out.extend(header.environment);
        [header.seed, header.part_size, header.start]
            .into_iter()
            .for_each(|number| put(out, number));
        put_bytes(out, b"");
        put_list(out, &self.records, put_record);
        put_list(out, &self.guide.paths, put_path);
        put(out, tallies.len() as u64);
        let mut file = self.entry.create(NAME)?;
        file.write_all(&OUTLINE.seal(out))?;
        file.write_all(&TALLIES.seal(tallies))?;
        file.commit()
    }
}

/// The paths of one part, each with its count.
pub(super) fn put_tallies(tallies: &[(u32, u64)]) -> Vec<u8> {
    let mut out = Vec::with_capacity(4 * tallies.len());
    put_list(&mut out, tallies, |out, &(path, count)| {
        put(out, path.into());
        put(out, count);
    });
    out
}

pub(super) fn take_tallies(mut input: &[u8]) -> Option<Vec<(u32, u64)>> {
    take_list(&mut input, |input, _| Some((take_as(input)?, take_amount(input)?)))
}

pub(super) fn put_record(out: &mut Vec<u8>, record: &Record) {
    put(out, record.length);
    out.extend(record.hash.to_le_bytes());
    out.extend(record.anchor.to_le_bytes());
    out.push(record.is_opaque.into());
    put_list(out, &record.closes, |out, &end| put(out, end));
    put_list(out, &record.opens, |out, element| {
        put(out, element.offset);
        put_name(out, &element.name);
        put_bytes(out, element.tag.as_bytes());
    });
}

pub(super) fn take_record(input: &mut &[u8]) -> Option<Record> {
    Some(Record {
        length: take_amount(input)?,
        hash: u128::from_le_bytes(take_array(input)?),
        anchor: u64::from_le_bytes(take_array(input)?),
        is_opaque: take_byte(input)? == 1,
        closes: take_list(input, |input, _| take_amount(input))?,
        opens: take_list(input, |input, _| {
            Some(OpenElement {
                offset: take_amount(input)?,
                token: 0,
                name: take_name(input)?,
                tag: take_str(input)?.into(),
            })
        })?,
    })
}

fn put_path(out: &mut Vec<u8>, GuidePath { step, count, runs }: &GuidePath) {
    put(out, step.parent.into());
    out.push(step.kind as u8);
    put_name(out, &step.name);
    put(out, *count);
    put_bytes(out, runs);
}

fn take_path(input: &mut &[u8], index: usize) -> Option<GuidePath> {
    let parent = take_as(input).filter(|&parent| parent as usize <= index)?;
    let step = PathStep {
        parent,
        kind: *KINDS.get(usize::from(take_byte(input)?))?,
        name: take_name(input)?,
    };
    Some(GuidePath { step, count: take_amount(input)?, runs: take_bytes(input)?.into() })
}

pub(super) fn put_name(out: &mut Vec<u8>, name: &QName) {
    [name.prefix(), name.uri(), name.local()]
        .into_iter()
        .for_each(|text| put_bytes(out, text.as_bytes()));
}

pub(super) fn take_name(input: &mut &[u8]) -> Option<QName> {
    Some(QName::new(take_str(input)?, take_str(input)?, take_str(input)?))
}

pub(super) fn put_list<T>(out: &mut Vec<u8>, items: &[T], put_item: impl Fn(&mut Vec<u8>, &T)) {
    put(out, items.len() as u64);
    items.iter().for_each(|item| put_item(out, item));
}

pub(super) fn take_list<T>(
    input: &mut &[u8],
    take_item: impl Fn(&mut &[u8], usize) -> Option<T>,
) -> Option<Vec<T>> {
    let count = take_as(input).filter(|&count| count <= input.len())?;
    let mut items = Vec::with_capacity(count);
    for index in 0..count {
        items.push(take_item(input, index)?);
    }
    Some(items)
}
