//! A file of an index, which is written once, in sequence, and read a block at a time.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use xcleave_partitioner::{PartKey, Stamp};
use xcleave_store::FileFormat;
use xcleave_xml::QName;
use xcleave_xml::storage::Blob;
use xcleave_xml::wire::{
    put, put_all, put_bytes, take, take_array, take_as, take_byte, take_bytes, take_str,
};

use crate::UnitKey;
use crate::contexts::{ContextId, ContextKind, ContextStep};
use crate::key::{PostingTable, TermKey, UnitId};
use crate::lists::{self, PostingBlock};
use crate::summary::SummaryFlags;

const HEAD: FileFormat = FileFormat { magic: *b"XCLVIVOL", version: 1 };
/// The offset of the head, which is the last thing in the file.
const FOOTER: u64 = size_of::<u64>() as u64;

/// A file from which the DTD of a unit was read, or would have been, and what it was like.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FileDependency {
    /// Its absolute path.
    pub path: PathBuf,
    /// Absent if there was no such file.
    pub stamp: Option<Stamp>,
}

impl FileDependency {
    /// What the file is like at present.
    pub fn of(path: &Path) -> Self {
        Self { path: path.into(), stamp: path.metadata().ok().as_ref().map(Stamp::of) }
    }
}

/// All that a volume says about itself.
#[derive(Debug, Default)]
pub(crate) struct VolumeHead {
    /// Encoded.
    pub definition: Vec<u8>,
    pub dependencies: Vec<FileDependency>,
    /// The key of each unit, and whether it is opaque.
    pub units: Vec<(UnitKey, bool)>,
    pub steps: Vec<ContextStep>,
    /// For each context, the flags that any unit has there.
    pub flags: Vec<SummaryFlags>,
    /// For each block: its table and first key as one number, and the offset after it.
    blocks: Vec<(u64, u64)>,
}

fn block_key(table: PostingTable, key: TermKey) -> u64 {
    (table as u64) << 32 | u64::from(key.0)
}

impl VolumeHead {
    /// Writes the next block of the file.
    pub fn add(
        &mut self,
        table: PostingTable,
        block: &PostingBlock,
        out: &mut impl Write,
    ) -> io::Result<()> {
        self.blocks.push((block_key(table, block.first), self.offset() + block.bytes.len() as u64));
        out.write_all(&block.bytes)
    }

    /// Writes the end of the file.
    pub fn finish(&self, file: &mut impl Write) -> io::Result<()> {
        let out = &mut Vec::new();
        put_bytes(out, &self.definition);
        put_all(out, self.dependencies.iter(), |out, FileDependency { path, stamp }| {
            put_bytes(out, path.to_string_lossy().as_bytes());
            out.push(stamp.is_some().into());
            stamp.iter().for_each(|stamp| stamp.put(out));
        });
        put_all(out, self.units.iter(), |out, &(key, is_opaque)| {
            out.extend(key.0.to_le_bytes());
            out.push(is_opaque.into());
        });
        put_all(out, self.steps.iter(), |out, ContextStep { parent, kind, name }| {
            put(out, (*parent).into());
            out.push(*kind as u8);
            [name.uri(), name.local()].iter().for_each(|text| put_bytes(out, text.as_bytes()));
        });
        let flags = |context| self.flags.get(context).map_or(0, SummaryFlags::bits);
        out.extend((0..=self.steps.len()).map(flags));
        let mut before = (0, 0);
        for &block in &self.blocks {
            put(out, block.0 - before.0);
            put(out, block.1 - before.1);
            before = block;
        }
        file.write_all(&HEAD.seal(out))?;
        file.write_all(&self.offset().to_le_bytes())
    }

    fn offset(&self) -> u64 {
        self.blocks.last().map_or(0, |&(_, end)| end)
    }

    fn read(mut bytes: &[u8]) -> Option<Self> {
        let input = &mut bytes;
        let mut head = Self { definition: take_bytes(input)?.into(), ..Self::default() };
        for _ in 0..take(input)? {
            let path = take_str(input)?.into();
            let stamp = if take_byte(input)? == 0 { None } else { Some(Stamp::take(input)?) };
            head.dependencies.push(FileDependency { path, stamp });
        }
        for _ in 0..take_as::<UnitId>(input)? {
            let key = PartKey(u128::from_le_bytes(take_array(input)?));
            head.units.push((key, take_byte(input)? != 0));
        }
        for before in 0..take_as::<ContextId>(input)? {
            let parent = take_as(input).filter(|&parent| parent <= before)?;
            let kind = *[ContextKind::Element, ContextKind::Attribute]
                .get(usize::from(take_byte(input)?))?;
            let name = QName::new("", take_str(input)?, take_str(input)?);
            head.steps.push(ContextStep { parent, kind, name });
        }
        let flags = input.split_off(..=head.steps.len())?;
        head.flags = flags.iter().copied().map(SummaryFlags::from_bits_retain).collect();
        let mut block = (0_u64, 0_u64);
        while !input.is_empty() {
            block = (block.0.checked_add(take(input)?)?, block.1.checked_add(take(input)?)?);
            head.blocks.push(block);
        }
        Some(head)
    }
}

/// An open volume.
#[derive(Debug)]
pub(crate) struct IndexVolume {
    pub name: String,
    pub head: VolumeHead,
    /// The size of the file.
    pub length: u64,
    blob: Blob,
}

impl IndexVolume {
    /// Reads the head. `None` means that it is damaged, or of another version.
    pub fn open(name: String, blob: Blob) -> Option<Self> {
        let (length, mut footer) = (blob.length().ok()?, [0; FOOTER as usize]);
        blob.read_at(length.checked_sub(FOOTER)?, &mut footer).ok()?;
        let offset = Some(u64::from_le_bytes(footer)).filter(|&offset| offset < length)?;
        let head = VolumeHead::read(&HEAD.read_at(&blob, offset)?)
            .filter(|head| head.offset() == offset)?;
        Some(Self { name, head, length, blob })
    }

    /// The bytes that opening it has read.
    pub fn head_length(&self) -> u64 {
        self.length - self.head.offset()
    }

    pub fn reader(&self) -> VolumeReader<'_> {
        VolumeReader { volume: self, block: None, bytes: Vec::new(), bytes_read: 0 }
    }

    /// Whether every block is sound.
    pub fn verify(&self) -> bool {
        let mut reader = self.reader();
        (0..self.head.blocks.len()).all(|block| reader.load(block).is_some())
    }
}

/// Reads lists, and keeps the last block.
pub(crate) struct VolumeReader<'v> {
    pub volume: &'v IndexVolume,
    block: Option<usize>,
    bytes: Vec<u8>,
    pub bytes_read: u64,
}

impl VolumeReader<'_> {
    /// Gives `each` the context, the unit and the detail of each posting of a key. `None` means damage.
    pub fn postings(
        &mut self,
        table: PostingTable,
        key: TermKey,
        mut each: impl FnMut(ContextId, usize, &[u8]) -> Option<()>,
    ) -> Option<()> {
        let VolumeHead { blocks, units, .. } = &self.volume.head;
        let block =
            blocks.partition_point(|&(first, _)| first <= block_key(table, key)).checked_sub(1);
        let Some(block) = block.filter(|&block| blocks[block].0 >= block_key(table, TermKey(0)))
        else {
            return Some(());
        };
        self.load(block)?;
        let list = lists::find(&self.bytes, key)?;
        lists::decode(list, table != PostingTable::Units, |context, unit, detail| {
            each(context, Some(usize::from(unit)).filter(|&unit| unit < units.len())?, detail)
        })
    }

    /// Gives `each` the table and the lists of every block. `None` means damage.
    pub fn blocks(
        &mut self,
        mut each: impl FnMut(PostingTable, &[u8]) -> Option<()>,
    ) -> Option<()> {
        for (block, &(first, _)) in self.volume.head.blocks.iter().enumerate() {
            self.load(block)?;
            let tables = [PostingTable::Summaries, PostingTable::Units, PostingTable::Ids];
            each(*tables.get((first >> 32) as usize)?, &self.bytes)?;
        }
        Some(())
    }

    fn load(&mut self, block: usize) -> Option<()> {
        if self.block.take() != Some(block) {
            let blocks = &self.volume.head.blocks;
            let (start, (first, end)) =
                (block.checked_sub(1).map_or(0, |before| blocks[before].1), blocks[block]);
            let length = usize::try_from(end - start).ok()?;
            self.bytes.try_reserve(length.saturating_sub(self.bytes.len())).ok()?;
            self.bytes.resize(length, 0);
            (self.volume.blob.read_at(start, &mut self.bytes).ok()? == length).then_some(())?;
            self.bytes_read += end - start;
            let lists = lists::checked(&self.bytes, TermKey(first as u32))?.len();
            self.bytes.truncate(lists);
        }
        self.block = Some(block);
        Some(())
    }
}
