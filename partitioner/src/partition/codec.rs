//! A partition as bytes. `docs/internals/cache.md` has the layout.

use xcleave_xml::QName;
use xcleave_xml::project::{PathStep, StepKind};
use xcleave_xml::scan::OpenElement;
use xcleave_xml::wire::{
    put, put_all, put_bytes, take, take_amount, take_array, take_as, take_byte, take_bytes,
    take_str,
};

use super::{Cut, IndexedPath, PartEntry, Partition, PartitionHeader, PathIndex};
use crate::Stamp;

const KINDS: [StepKind; 4] =
    [StepKind::Element, StepKind::Attribute, StepKind::Comment, StepKind::Instruction];

impl Partition {
    /// Appends it to `out`.
    pub fn put(&self, out: &mut Vec<u8>) {
        let header = &self.header;
        header.stamp.put(out);
        out.push(header.is_settled.into());
        out.extend(header.environment);
        for number in [header.seed, header.part_size, header.start] {
            put(out, number);
        }
        // The format has a text here that nothing needs.
        put_bytes(out, b"");
        put_all(out, self.entries.iter(), put_entry);
        put_all(out, self.paths.paths.iter(), put_path);
    }

    /// Reads what [`put`](Self::put) wrote.
    pub fn take(input: &mut &[u8]) -> Option<Self> {
        let header = PartitionHeader {
            stamp: Stamp::take(input)?,
            is_settled: take_byte(input)? == 1,
            environment: take_array(input)?,
            seed: take(input)?,
            part_size: take_amount(input).filter(|&size| size > 0)?,
            start: take_amount(input)?,
        };
        take_str(input)?;
        let entries = take_list(input, |input, _| take_entry(input))?;
        let paths = PathIndex {
            paths: take_list(input, take_path)?,
            is_complete: entries.iter().all(|entry| !entry.is_opaque),
        };
        Some(Self { cuts: Cut::around(header.start, &entries)?, header, entries, paths })
    }
}

/// The paths of one part, each with its count.
pub(crate) fn put_path_counts(path_counts: &[(u32, u64)]) -> Vec<u8> {
    let mut out = Vec::with_capacity(4 * path_counts.len());
    put_all(&mut out, path_counts.iter(), |out, &(path, count)| {
        put(out, path.into());
        put(out, count);
    });
    out
}

pub(crate) fn take_path_counts(mut input: &[u8]) -> Option<Vec<(u32, u64)>> {
    take_list(&mut input, |input, _| Some((take_as(input)?, take_amount(input)?)))
}

pub(crate) fn put_entry(out: &mut Vec<u8>, entry: &PartEntry) {
    put(out, entry.length);
    out.extend(entry.hash.to_le_bytes());
    out.extend(entry.anchor.to_le_bytes());
    out.push(entry.is_opaque.into());
    put_all(out, entry.closes.iter().copied(), put);
    put_all(out, entry.opens.iter(), |out, element| {
        put(out, element.offset);
        put_name(out, &element.name);
        put_bytes(out, element.tag.as_bytes());
    });
}

pub(crate) fn take_entry(input: &mut &[u8]) -> Option<PartEntry> {
    Some(PartEntry {
        length: take_amount(input)?,
        hash: u128::from_le_bytes(take_array(input)?),
        anchor: u64::from_le_bytes(take_array(input)?),
        is_opaque: take_byte(input)? == 1,
        closes: take_list(input, |input, _| take_amount(input))?,
        opens: take_list(input, |input, _| {
            let (offset, name) = (take_amount(input)?, take_name(input)?);
            Some(OpenElement { offset, token: 0, name, tag: take_str(input)?.into() })
        })?,
    })
}

fn put_path(out: &mut Vec<u8>, IndexedPath { step, count, runs }: &IndexedPath) {
    put_step(out, step);
    put(out, *count);
    put_bytes(out, runs);
}

fn take_path(input: &mut &[u8], index: usize) -> Option<IndexedPath> {
    let step = take_step(input, index)?;
    Some(IndexedPath { step, count: take_amount(input)?, runs: take_bytes(input)?.into() })
}

pub(crate) fn put_step(out: &mut Vec<u8>, step: &PathStep) {
    put(out, step.parent.into());
    out.push(step.kind as u8);
    put_name(out, &step.name);
}

/// The last step of the path with this index. Its parent must come before it.
pub(crate) fn take_step(input: &mut &[u8], index: usize) -> Option<PathStep> {
    Some(PathStep {
        parent: take_as(input).filter(|&parent| parent as usize <= index)?,
        kind: *KINDS.get(usize::from(take_byte(input)?))?,
        name: take_name(input)?,
    })
}

fn put_name(out: &mut Vec<u8>, name: &QName) {
    [name.prefix(), name.uri(), name.local()]
        .into_iter()
        .for_each(|text| put_bytes(out, text.as_bytes()));
}

fn take_name(input: &mut &[u8]) -> Option<QName> {
    Some(QName::new(take_str(input)?, take_str(input)?, take_str(input)?))
}

pub(crate) fn take_list<T>(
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
