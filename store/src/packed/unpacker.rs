//! Reads, checks and decompresses the columns that a projection needs.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use memchr::memmem;
use xcleave_xml::TreeBuilder;
use xcleave_xml::project::Projection;
use xcleave_xml::wire::take_as;
use zstd::bulk::Decompressor;

use super::RequiredAttribute;
use super::assembler::{ColumnCursor, assemble};
use super::directory::{ColumnExtent, ColumnKind};
use super::order::{self, ColumnNode};
use super::selection::{ColumnSelector, ColumnUse};
use super::{PackedBytes, PartPosition, UnpackError, checked};
use crate::has_checksum;

/// Columns that lie closer than this are read in one call.
const LARGEST_GAP: u64 = 4 << 10;

/// The choices for a part, the nodes of some of its columns in document order, and the index and the values of each of
/// those.
pub(super) type Decoded<'a> = (&'a ColumnSelector, &'a [ColumnNode], Vec<(usize, &'a str)>);

/// Builds projected trees from packed parts. Each thread needs its own.
pub struct Unpacker {
    selector: ColumnSelector,
    zstd: Decompressor<'static>,
    /// The index and the extent of each column that is needed, and where it is in `stored`.
    needed: Vec<(usize, ColumnExtent, Range<usize>)>,
    stored: Vec<u8>,
    plain: Vec<u8>,
    nodes: Vec<ColumnNode>,
    spare: Vec<ColumnNode>,
    bytes_read: u64,
}

impl Unpacker {
    /// An unpacker for the nodes that `projection` keeps.
    pub fn new(projection: Arc<Projection>) -> io::Result<Self> {
        let (needed, stored, plain, nodes, spare, bytes_read) = Default::default();
        let (selector, zstd) = (ColumnSelector::new(projection), Decompressor::new()?);
        Ok(Self { selector, zstd, needed, stored, plain, nodes, spare, bytes_read })
    }

    /// The bytes read since this was last asked.
    pub fn take_bytes_read(&mut self) -> u64 {
        std::mem::take(&mut self.bytes_read)
    }

    /// Adds the nodes of a part, with their keys, to a `builder` that holds just the document and the part's ancestors.
    /// The elements that are open at the end of the part stay open. After an error the builder is of no use.
    pub fn unpack(
        &mut self,
        part: &impl PackedBytes,
        part_position: PartPosition<'_>,
        builder: &mut TreeBuilder,
    ) -> Result<(), UnpackError> {
        self.unpack_if(part, part_position, [], builder)
    }

    /// The same, but it adds nothing if the part's own nodes are sure to lack one of the `required` attributes.
    pub(super) fn unpack_if<'d>(
        &mut self,
        part: &impl PackedBytes,
        part_position: PartPosition<'_>,
        required: impl IntoIterator<Item = &'d RequiredAttribute>,
        builder: &mut TreeBuilder,
    ) -> Result<(), UnpackError> {
        self.fetch(part, part_position)?;
        for wanted in required {
            if !self.may_have(wanted).ok_or(UnpackError::Damaged)? {
                return Ok(());
            }
        }
        self.build(part_position.start, builder).ok_or(UnpackError::Damaged)
    }

    /// Searches the bytes of the fetched attributes, which is far quicker than to build their tree.
    fn may_have(&mut self, wanted: &RequiredAttribute) -> Option<bool> {
        let Self { selector, zstd, needed, stored, plain, .. } = self;
        for (index, extent, range) in needed {
            let column = selector.directory.columns[*index];
            let is_attribute = matches!(
                column.kind,
                ColumnKind::Attribute | ColumnKind::IdAttribute | ColumnKind::IdRefsAttribute
            );
            if is_attribute && selector.name(column.name).local() == wanted.name {
                let mut block = stored[range.clone()].get(extent.numbers.stored as usize..)?;
                let mut room = room(plain, 0..extent.values.room())?;
                let values = extent.values.read(&mut block, &mut room, zstd)?;
                let is_there = |value: &String| memmem::find(values, value.as_bytes()).is_some();
                if wanted.values.iter().any(is_there) {
                    return Some(true);
                }
            }
        }
        Some(false)
    }

    /// Reads and checks what is needed of a part.
    pub(super) fn fetch(
        &mut self,
        part: &impl PackedBytes,
        part_position: PartPosition<'_>,
    ) -> Result<(), UnpackError> {
        self.select(part, part_position).ok_or(UnpackError::Damaged)?;
        let ColumnSelector { directory, choices, .. } = &self.selector;
        self.needed.clear();
        let columns = directory.columns.iter().zip(&choices[directory.first_path()..]);
        for (index, (column, choice)) in columns.enumerate() {
            if choice.usage != ColumnUse::Unneeded {
                self.needed.push((index, column.extent.ok_or(UnpackError::LeftOut)?, 0..0));
            }
        }
        self.read_columns(part).ok_or(UnpackError::Damaged)
    }

    /// Reads the directory of a part, and chooses among its columns.
    fn select(&mut self, part: &impl PackedBytes, position: PartPosition<'_>) -> Option<()> {
        let bytes = room(&mut self.stored, 0..part.directory_length() as usize)?;
        part.read(0, bytes)?;
        self.bytes_read += bytes.len() as u64;
        self.selector.select(checked(bytes)?, position.ancestors)
    }

    fn read_columns(&mut self, part: &impl PackedBytes) -> Option<()> {
        let mut filled = 0;
        for run in self.needed.chunk_by_mut(|(_, a, _), (_, b, _)| b.offset - a.end() < LARGEST_GAP)
        {
            let (start, end) = (run.first()?.1.offset, run.last()?.1.end());
            (end <= part.length()).then_some(())?;
            let here = |offset: u64| filled + (offset - start) as usize;
            let room = room(&mut self.stored, filled..here(end))?;
            part.read(u64::from(part.directory_length()) + start, room)?;
            for (_, extent, range) in run {
                *range = here(extent.offset)..here(extent.end());
                has_checksum(&self.stored[range.clone()], &extent.checksum.to_le_bytes())
                    .then_some(())?;
            }
            filled = here(end);
        }
        self.bytes_read += filled as u64;
        Some(())
    }

    fn build(&mut self, start: u64, builder: &mut TreeBuilder) -> Option<()> {
        let (selector, nodes, columns) = self.decode(|_, _| true)?;
        let mut names = vec![None; selector.name_count()];
        let cursor =
            |(index, values)| ColumnCursor::new(selector, index, values, &mut names, builder);
        let mut cursors: Vec<ColumnCursor<'_>> = columns.into_iter().map(cursor).collect();
        assemble(nodes, &mut cursors, selector, start, builder)
    }

    /// Decompresses those of the fetched columns that are wanted.
    pub(super) fn decode(
        &mut self,
        is_wanted: impl Fn(ColumnKind, ColumnUse) -> bool,
    ) -> Option<Decoded<'_>> {
        let Self { selector, zstd, needed, stored, plain, nodes, spare, .. } = self;
        let directory = &selector.directory;
        let total =
            needed.iter().map(|(_, extent, _)| extent.numbers.room() + extent.values.room()).sum();
        let mut plain = room(plain, 0..total)?;
        let mut columns = Vec::with_capacity(needed.len());
        nodes.clear();
        for (index, extent, range) in needed {
            let (column, mut stored) = (directory.columns[*index], &stored[range.clone()]);
            if !is_wanted(column.kind, selector.choices[directory.first_path() + *index].usage) {
                continue;
            }
            let numbers = extent.numbers.read(&mut stored, &mut plain, zstd)?;
            let values = extent.values.read(&mut stored, &mut plain, zstd)?;
            let values = simdutf8::basic::from_utf8(values).ok()?;
            let (number, taken) = (columns.len() as u32, std::mem::take(nodes));
            *nodes = read_nodes(numbers, number, column.kind != ColumnKind::Element, taken)?;
            columns.push((*index, values));
        }
        order::sort(nodes, spare, directory.order_keys.count());
        Some((selector, nodes, columns))
    }
}

/// Appends the nodes of a column. It owns the list so that its length can stay in a register.
#[inline(never)]
fn read_nodes(
    mut numbers: &[u8],
    column: u32,
    has_lengths: bool,
    mut nodes: Vec<ColumnNode>,
) -> Option<Vec<ColumnNode>> {
    let mut order_key = 0_u32;
    nodes.try_reserve(numbers.len()).ok()?;
    while !numbers.is_empty() {
        order_key = order_key.checked_add(take_small(&mut numbers)?)?;
        let length = if has_lengths { take_small(&mut numbers)? } else { 0 };
        nodes.push(ColumnNode { order_key, column, length });
    }
    Some(nodes)
}

/// Reads a number that mostly has one byte or two, without a branch on which.
#[inline(always)]
fn take_small(input: &mut &[u8]) -> Option<u32> {
    match **input {
        [low, high, ..] if low & high < 0x80 => {
            let is_long = u32::from(low >> 7);
            *input = &input[1 + is_long as usize..];
            Some(u32::from(low & 0x7F) | (u32::from(high) * is_long) << 7)
        }
        _ => take_as(input),
    }
}

/// This range of a buffer that only grows, so that it is not cleared for each part.
fn room(buffer: &mut Vec<u8>, range: Range<usize>) -> Option<&mut [u8]> {
    if let Some(more) = range.end.checked_sub(buffer.len()) {
        buffer.try_reserve(more).ok()?;
        buffer.resize(range.end, 0);
    }
    buffer.get_mut(range)
}
