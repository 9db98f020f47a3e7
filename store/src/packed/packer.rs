//! Turns the full tree of a part into columns.

use std::io;
use std::sync::Arc;

use foldhash::HashMap;
use xcleave_xml::project::Projection;
use xcleave_xml::scan::OpenElement;
use xcleave_xml::wire::put;
use xcleave_xml::{NodeKind, NodeRef, Position, QName};

use super::block::BlockWriter;
use super::directory::{Column, Directory, Extent, Kind};
use super::selection::{Selector, Use, put_names};
use super::{PackedPart, Setting, checksum};

/// Packs parts. Each thread needs its own.
pub struct Packer {
    selector: Selector,
    blocks: BlockWriter,
    /// One for each column of the present part, and more that are kept for their memory.
    contents: Vec<Content>,
}

#[derive(Default)]
struct Content {
    last_place: u32,
    numbers: Vec<u8>,
    values: Vec<u8>,
}

impl Packer {
    /// A packer that stores the columns which `scope` needs.
    pub fn new(scope: Arc<Projection>) -> io::Result<Self> {
        Ok(Self {
            selector: Selector::new(scope),
            blocks: BlockWriter::new()?,
            contents: Vec::new(),
        })
    }

    /// Packs the tree of a part, which must have all its nodes and their keys. `depth_at_end` elements are open after it.
    ///
    /// A part with 4 GiB or more in one column is not packed.
    pub fn pack(
        &mut self,
        root: NodeRef<'_>,
        setting: Setting<'_>,
        depth_at_end: usize,
    ) -> Option<PackedPart> {
        let (names, mut directory) = self.distribute(root, setting, depth_at_end)?;
        let mut bytes = Vec::new();
        put_names(&names, &mut bytes);
        let columns = self.store(&mut directory, bytes.clone(), setting.ancestors)?;
        directory.put(&mut bytes);
        bytes.extend(checksum(&bytes).to_le_bytes());
        let directory_length = bytes.len().try_into().ok()?;
        bytes.extend(columns);
        Some(PackedPart { directory_length, bytes })
    }

    /// Appends each node that the part owns to the content of its column.
    fn distribute(
        &mut self,
        root: NodeRef<'_>,
        setting: Setting<'_>,
        open: usize,
    ) -> Option<(Vec<QName>, Directory)> {
        let mut directory =
            Directory { ancestors: setting.ancestors.len() as u32, ..Directory::default() };
        // The index and the path of each open node.
        let (mut spine, mut first_own) = (Vec::new(), 0);
        for path in 0..=directory.ancestors {
            spine.push((first_own, path));
            first_own = root.at(first_own).first_child_index();
        }
        let no_name = QName::unqualified("");
        let mut names = Vec::new();
        let mut name_numbers: HashMap<(&QName, &str), u32> = HashMap::default();
        let mut column_numbers: HashMap<(u32, Kind, *const QName), usize> = HashMap::default();
        for node in (first_own..root.subtree_end()).map(|index| root.at(index)) {
            let parent_index = node.parent()?.index();
            while spine.pop_if(|(index, _)| *index != parent_index).is_some() {}
            let (parent, kind, name) =
                (spine.last()?.1, Kind::of(node), node.name().unwrap_or(&no_name));
            // The address stands for the name: a tree enters each once, and a second entry would only make a second column.
            let number = *column_numbers.entry((parent, kind, name)).or_insert_with(|| {
                let name = *name_numbers.entry((name, name.prefix())).or_insert_with(|| {
                    names.push(name.clone());
                    names.len() as u32 - 1
                });
                directory.columns.push(Column { kind, parent, name, extent: None });
                self.start_content(directory.columns.len() - 1)
            });
            let place = if node.kind().is_in_tag() {
                directory.places.next_in_tag()?
            } else {
                let position = node.key().position();
                directory.places.next_at(Position {
                    offset: position.offset.checked_sub(setting.start)?,
                    ..position
                })?
            };
            let content = &mut self.contents[number];
            put(
                &mut content.numbers,
                (place - std::mem::replace(&mut content.last_place, place)).into(),
            );
            if node.kind() == NodeKind::Element {
                spine.push((node.index(), (directory.first_path() + number) as u32));
            } else {
                let value = node.string_value();
                put(&mut content.numbers, value.len() as u64);
                content.values.extend_from_slice(value.as_bytes());
            }
        }
        directory.open = spine.get(open)?.1;
        Some((names, directory))
    }

    fn start_content(&mut self, number: usize) -> usize {
        match self.contents.get_mut(number) {
            Some(content) if content.values.capacity() < 16 << 10 => {
                content.last_place = 0;
                content.numbers.clear();
                content.values.clear();
            }
            Some(content) => *content = Content::default(),
            None => self.contents.push(Content::default()),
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
        for ((column, content), choice) in
            directory.columns.iter_mut().zip(&self.contents).zip(choices)
        {
            if choice.usage != Use::Unneeded {
                let offset = out.len();
                let (numbers, values) = (
                    self.blocks.write(&content.numbers, &mut out)?,
                    self.blocks.write(&content.values, &mut out)?,
                );
                column.extent = Some(Extent {
                    offset: offset as u64,
                    numbers,
                    values,
                    checksum: checksum(&out[offset..]),
                });
            }
        }
        Some(out)
    }
}
