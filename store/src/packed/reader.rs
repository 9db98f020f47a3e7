//! Reads packed parts for one pass: as trees, or as the string values on one path.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use smol_str::SmolStr;
use xcleave_partitioner::{Document, PerThread, StoredPart, Unpack};
use xcleave_xml::TreeBuilder;
use xcleave_xml::project::Projection;
use xcleave_xml::scan::OpenElement;

use super::directory::ColumnKind;
use super::selection::ColumnUse;
use super::{PackedBytes, PackedDocument, PartPosition, UnpackError, Unpacker};

/// An attribute without which a part gives a pass nothing.
#[derive(Clone, Debug)]
pub struct RequiredAttribute {
    /// Its local name.
    pub name: SmolStr,
    /// It has one of these values.
    pub values: Vec<String>,
}

/// Reads the columns that one projection needs, on any thread.
pub struct PackedReader {
    parts: PackedDocument,
    projection: Arc<Projection>,
    required: Vec<RequiredAttribute>,
    unpackers: PerThread<Unpacker>,
}

impl PackedReader {
    /// A reader of what `projection` keeps.
    pub fn new(parts: PackedDocument, projection: Arc<Projection>) -> Self {
        Self { parts, projection, required: Vec::new(), unpackers: PerThread::default() }
    }

    /// Lets it build a part of `document` without its nodes, if the part lacks one of these attributes.
    pub fn requiring(self, mut required: Vec<RequiredAttribute>, document: &Document) -> Self {
        // A default from the DTD may stand on an ancestor, whose tag does not show it.
        required.retain(|_| !document.dtd().has_attribute_rules());
        Self { required, ..self }
    }

    /// What `convert` makes of the value of each node that the projection keeps in a part, and the bytes that were
    /// read. The projection must have one path, whose nodes lie each in one part. `None` means that a column is
    /// missing or damaged, that the nodes nest, or that a conversion failed.
    pub fn values<T>(
        &self,
        part: StoredPart<'_>,
        convert: impl Fn(&str) -> Option<T>,
    ) -> Option<(Vec<T>, u64)> {
        let (packed, mut values) = (self.parts.find(part.key())?.1, Vec::new());
        let each = |text: &str| convert(text).map(|value| values.push(value));
        let (outcome, bytes_read) =
            self.with_unpacker(|unpacker| unpacker.values(&packed, PartPosition::of(part), each))?;
        outcome.ok().map(|()| (values, bytes_read))
    }

    /// Also gives the bytes that `read` has read.
    fn with_unpacker<T>(&self, read: impl FnOnce(&mut Unpacker) -> T) -> Option<(T, u64)> {
        let new = || Unpacker::new(Arc::clone(&self.projection)).ok();
        let mut unpacker = self.unpackers.take().or_else(new)?;
        let outcome = (read(&mut unpacker), unpacker.take_bytes_read());
        self.unpackers.put(unpacker);
        Some(outcome)
    }
}

impl Unpack for PackedReader {
    fn unpack(
        &self,
        part: StoredPart<'_>,
        is_whole: bool,
        builder: &mut TreeBuilder,
    ) -> (u64, bool) {
        let Some((volume, packed)) = self.parts.find(part.key()) else { return (0, false) };
        // The attribute may be in a neighbour that the part is joined with, or on an ancestor, which is in no column.
        let must_be_inside = |required: &&RequiredAttribute| {
            let may_have = |ancestor: &Arc<OpenElement>| ancestor.tag.contains(&*required.name);
            is_whole && !part.is_first() && !part.ancestors().iter().any(may_have)
        };
        let required = self.required.iter().filter(must_be_inside);
        let position = PartPosition::of(part);
        let unpacked =
            self.with_unpacker(|unpacker| unpacker.unpack_if(&packed, position, required, builder));
        let Some((outcome, bytes_read)) = unpacked else { return (0, false) };
        match outcome {
            Ok(()) => _ = self.parts.counts.unpacked.fetch_add(1, Relaxed),
            Err(UnpackError::Damaged) => self.parts.entry.discard(&self.parts.volumes[volume].0),
            Err(UnpackError::LeftOut) => {}
        }
        (bytes_read, outcome.is_ok())
    }
}

impl Unpacker {
    fn values(
        &mut self,
        part: &impl PackedBytes,
        part_position: PartPosition<'_>,
        mut each: impl FnMut(&str) -> Option<()>,
    ) -> Result<(), UnpackError> {
        self.fetch(part, part_position)?;
        let is_wanted = |kind, usage| kind != ColumnKind::Namespace && usage != ColumnUse::Ancestor;
        let (selector, nodes, mut columns) = self.decode(is_wanted).ok_or(UnpackError::Damaged)?;
        let (directory, choices) = (&selector.directory, &selector.choices);
        let column_of = |path: u32| (path as usize).checked_sub(directory.first_path());
        let is_nested = |&(index, _): &(usize, &str)| {
            let outer = std::iter::successors(Some(index), |&inner| {
                column_of(directory.columns[inner].parent)
            });
            let is_kept =
                |index: usize| choices[directory.first_path() + index].usage == ColumnUse::Kept;
            directory.columns[index].kind == ColumnKind::Element && outer.skip(1).any(is_kept)
        };
        if columns.iter().any(is_nested) {
            return Err(UnpackError::LeftOut);
        }
        // The text after an element is its value, for no other text is read.
        let (mut element, mut is_open) = (String::new(), false);
        for node in nodes {
            let (index, rest) = &mut columns[node.column as usize];
            let value;
            (value, *rest) =
                rest.split_at_checked(node.length as usize).ok_or(UnpackError::Damaged)?;
            match directory.columns[*index].kind {
                ColumnKind::Element => {
                    if std::mem::replace(&mut is_open, true) {
                        each(&element).ok_or(UnpackError::LeftOut)?;
                    }
                    element.clear();
                }
                _ if is_open => element.push_str(value),
                _ => each(value).ok_or(UnpackError::LeftOut)?,
            }
        }
        if is_open { each(&element).ok_or(UnpackError::LeftOut) } else { Ok(()) }
    }
}
