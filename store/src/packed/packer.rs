//! Turns the full tree of a part into columns.

use std::io;
use std::sync::Arc;

use foldhash::HashMap;
use xcleave_xml::project::Projection;
use xcleave_xml::scan::OpenElement;
use xcleave_xml::wire::put;
use xcleave_xml::{NodeKind, NodeRef, Position, QName};

use super::block::BlockCompressor;
use super::directory::{ColumnExtent, ColumnKind, ColumnMetadata, Directory};
use super::selection::{ColumnSelector, ColumnUse, put_names};
use super::{PackedPart, PartPosition, checksum};

/// Packs parts. Each thread needs its own.
pub struct Packer {
    selector: ColumnSelector,
    blocks: BlockCompressor,
    /// One for each column of the present part, and more that are kept for their memory.
    buffers: Vec<ColumnBuffer>,
}

#[derive(Default)]
struct ColumnBuffer {
    last_order_key: u32,
    numbers: Vec<u8>,
    values: Vec<u8>,
}

impl Packer {
    /// A packer that stores the columns which `scope` needs.
    pub fn new(scope: Arc<Projection>) -> io::Result<Self> {
        let (selector, blocks) = (ColumnSelector::new(scope), BlockCompressor::new()?);
        Ok(Self { selector, blocks, buffers: Vec::new() })
    }

    /// Packs the tree of a part, which must have all its nodes and their keys. `depth_at_end` elements are open after
    /// it.
    ///
    /// A part with 4 GiB or more in one column is not packed.
    pub fn pack(
        &mut self,
        root: NodeRef<'_>,
        part_position: PartPosition<'_>,
        depth_at_end: usize,
    ) -> Option<PackedPart> {
        let (names, mut directory) = self.shred(root, part_position, depth_at_end)?;
        let mut bytes = Vec::new();
        put_names(&names, &mut bytes);
        let columns = self.store(&mut directory, bytes.clone(), part_position.ancestors)?;
        directory.put(&mut bytes);
        bytes.extend(checksum(&bytes).to_le_bytes());
        let directory_length = bytes.len().try_into().ok()?;
        bytes.extend(columns);
        Some(PackedPart { directory_length, bytes })
    }

    /// Appends each node that the part owns to the buffer of its column.
    fn shred(
        &mut self,
        root: NodeRef<'_>,
        part_position: PartPosition<'_>,
        open: usize,
    ) -> Option<(Vec<QName>, Directory)> {
        let mut directory =
            Directory { ancestors: part_position.ancestors.len() as u32, ..Directory::default() };
        // The index and the path of each open node.
        let (mut open_nodes, mut first_own) = (Vec::new(), 0);
        for path in 0..=directory.ancestors {
            open_nodes.push((first_own, path));
            first_own = root.at(first_own).first_child_index();
        }
        let no_name = QName::unqualified("");
        let mut names = Vec::new();
        let mut name_numbers: HashMap<(&QName, &str), u32> = HashMap::default();
        let mut column_numbers: HashMap<(u32, ColumnKind, *const QName), usize> =
            HashMap::default();
        for node in (first_own..root.subtree_end()).map(|index| root.at(index)) {
            let parent_index = node.parent()?.index();
            while open_nodes.pop_if(|(index, _)| *index != parent_index).is_some() {}
            let (parent, kind, name) =
                (open_nodes.last()?.1, ColumnKind::of(node), node.name().unwrap_or(&no_name));
            // The address stands for the name: a tree enters each once, and a second entry would only make a second
            // column.
            let number = *column_numbers.entry((parent, kind, name)).or_insert_with(|| {
                let name = *name_numbers.entry((name, name.prefix())).or_insert_with(|| {
                    names.push(name.clone());
                    names.len() as u32 - 1
                });
                directory.columns.push(ColumnMetadata { kind, parent, name, extent: None });
                self.reset_buffer(directory.columns.len() - 1)
            });
            let order_key = if node.kind().is_in_tag() {
                directory.order_keys.next_in_tag()?
            } else {
                let position = node.key().position();
                let offset = position.offset.checked_sub(part_position.start)?;
                directory.order_keys.next_at(Position { offset, ..position })?
            };
            let buffer = &mut self.buffers[number];
            put(&mut buffer.numbers, (order_key - buffer.last_order_key).into());
            buffer.last_order_key = order_key;
            if node.kind() == NodeKind::Element {
                open_nodes.push((node.index(), (directory.first_path() + number) as u32));
            } else {
                let value = node.string_value();
                put(&mut buffer.numbers, value.len() as u64);
                buffer.values.extend_from_slice(value.as_bytes());
            }
        }
        directory.open = open_nodes.get(open)?.1;
        Some((names, directory))
    }

    fn reset_buffer(&mut self, number: usize) -> usize {
        match self.buffers.get_mut(number) {
            Some(buffer) if buffer.values.capacity() < 16 << 10 => {
                buffer.last_order_key = 0;
                buffer.numbers.clear();
                buffer.values.clear();
            }
            Some(buffer) => *buffer = ColumnBuffer::default(),
            None => self.buffers.push(ColumnBuffer::default()),
        }
        number
    }

    /// Compresses the columns that are in scope, and notes their extents in the directory.
    fn store(
        &mut self,
        directory: &mut Directory,
        mut names: Vec<u8>,
        ancestors: &[Arc<OpenElement>],
    ) -> Option<Vec<u8>> {
        directory.put(&mut names);
        self.selector.select(&names, ancestors)?;
        let choices = &self.selector.choices[directory.first_path()..];
        let mut out = Vec::new();
        let columns = directory.columns.iter_mut().zip(&self.buffers).zip(choices);
        for ((column, buffer), _) in columns.filter(|(_, it)| it.usage != ColumnUse::Unneeded) {
            let start = out.len();
            let numbers = self.blocks.write(&buffer.numbers, &mut out)?;
            let values = self.blocks.write(&buffer.values, &mut out)?;
            let checksum = checksum(&out[start..]);
            column.extent = Some(ColumnExtent { offset: start as u64, numbers, values, checksum });
        }
        Some(out)
    }
}
