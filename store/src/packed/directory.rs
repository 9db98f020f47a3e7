//! The list of a packed part's columns, with their paths, sizes and checksums.

use xcleave_xml::wire::{put, take, take_array, take_as, take_byte};
use xcleave_xml::{AttributeType, NodeKind, NodeRef};

use super::block::BlockSize;
use super::order_keys::OrderKeys;

/// What the nodes of a column are. The discriminant is what is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum ColumnKind {
    Element,
    Text,
    Attribute,
    IdAttribute,
    IdRefsAttribute,
    Namespace,
    Comment,
    Instruction,
}

impl ColumnKind {
    const ALL: [Self; 8] = [
        Self::Element,
        Self::Text,
        Self::Attribute,
        Self::IdAttribute,
        Self::IdRefsAttribute,
        Self::Namespace,
        Self::Comment,
        Self::Instruction,
    ];

    pub fn of(node: NodeRef<'_>) -> Self {
        match node.kind() {
            NodeKind::Document | NodeKind::Element => Self::Element,
            NodeKind::Text => Self::Text,
            NodeKind::Attribute => match node.attribute_type() {
                AttributeType::Plain => Self::Attribute,
                AttributeType::Id => Self::IdAttribute,
                AttributeType::IdRefs => Self::IdRefsAttribute,
            },
            NodeKind::Namespace => Self::Namespace,
            NodeKind::Comment => Self::Comment,
            NodeKind::ProcessingInstruction => Self::Instruction,
        }
    }

    fn has_name(self) -> bool {
        !matches!(self, Self::Text | Self::Comment)
    }
}

/// Marks the kind of a column that is not stored.
const LEFT_OUT: u8 = 8;

/// The nodes of a part that have one path and one kind.
#[derive(Clone, Copy, Debug)]
pub(super) struct ColumnMetadata {
    pub kind: ColumnKind,
    /// The number of the parents' path. The document is 0, the part's ancestors follow, and then the columns.
    pub parent: u32,
    /// Counts the names of the part.
    pub name: u32,
    /// Absent if the column is left out.
    pub extent: Option<ColumnExtent>,
}

/// Where a column is stored.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct ColumnExtent {
    /// Bytes from the end of the directory.
    pub offset: u64,
    /// For each node, how far its order key is from the one before, and unless it is an element the length of its
    /// value.
    pub numbers: BlockSize,
    /// The values, one after the other.
    pub values: BlockSize,
    pub checksum: u32,
}

impl ColumnExtent {
    pub fn end(&self) -> u64 {
        self.offset + u64::from(self.numbers.stored) + u64::from(self.values.stored)
    }
}

/// All that a packed part says about itself, but for its names.
#[derive(Debug, Default)]
pub(super) struct Directory {
    /// How many elements are open where the part starts.
    pub ancestors: u32,
    /// The number of the path of the innermost node that is open where it ends.
    pub open: u32,
    pub order_keys: OrderKeys,
    /// Each comes after that of its parents.
    pub columns: Vec<ColumnMetadata>,
}

impl Directory {
    /// The number of the path of the first column.
    pub fn first_path(&self) -> usize {
        self.ancestors as usize + 1
    }

    pub fn put(&self, out: &mut Vec<u8>) {
        put(out, self.ancestors.into());
        put(out, self.open.into());
        self.order_keys.put(out);
        put(out, self.columns.len() as u64);
        for (path, column) in (self.first_path() as u64..).zip(&self.columns) {
            out.push(column.kind as u8 | if column.extent.is_none() { LEFT_OUT } else { 0 });
            put(out, path - u64::from(column.parent));
            if column.kind.has_name() {
                put(out, column.name.into());
            }
            if let Some(extent) = column.extent {
                extent.numbers.put(out);
                if column.kind != ColumnKind::Element {
                    extent.values.put(out);
                }
                out.extend(extent.checksum.to_le_bytes());
            }
        }
    }

    /// Replaces this directory with the one in `input`, whose part has this many names.
    pub fn read(&mut self, input: &mut &[u8], names: usize) -> Option<()> {
        (self.ancestors, self.open, self.order_keys) =
            (take_as(input)?, take_as(input)?, OrderKeys::take(input)?);
        self.columns.clear();
        let mut offset = 0;
        for _ in 0..take(input)? {
            let (mark, path) =
                (take_byte(input)?, u32::try_from(self.first_path() + self.columns.len()).ok()?);
            let kind = *ColumnKind::ALL.get(usize::from(mark & !LEFT_OUT))?;
            let parent =
                path.checked_sub(take_as(input)?).filter(|&parent| self.can_be_open(parent))?;
            let name = match kind.has_name() {
                true => take_as(input).filter(|&name| (name as usize) < names)?,
                false => 0,
            };
            let mut extent = None;
            if mark & LEFT_OUT == 0 {
                let numbers = BlockSize::take(input)?;
                let values = match kind {
                    ColumnKind::Element => BlockSize::default(),
                    _ => BlockSize::take(input)?,
                };
                let checksum = u32::from_le_bytes(take_array(input)?);
                offset = extent.insert(ColumnExtent { offset, numbers, values, checksum }).end();
            }
            self.columns.push(ColumnMetadata { kind, parent, name, extent });
        }
        self.can_be_open(self.open).then_some(())
    }

    fn can_be_open(&self, path: u32) -> bool {
        let column = (path as usize).checked_sub(self.first_path());
        column.is_none_or(|column| {
            self.columns.get(column).is_some_and(|column| column.kind == ColumnKind::Element)
        })
    }
}
