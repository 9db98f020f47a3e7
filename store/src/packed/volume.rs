//! A file of packed parts, which is written once and never changed.

use std::io::{self, Write};

use xcleave_xml::storage::Blob;
use xcleave_xml::wire::{put_bytes, take_array, take_bytes};

use super::{PackedBytes, PackedPart, checked, checksum};
use xcleave_partitioner::PartKey;

const MAGIC: [u8; 8] = *b"XCLVPACK";
const VERSION: u32 = 1;
const HEADER: usize = MAGIC.len() + size_of::<u32>();
/// The length of the table, which is the last thing in the file.
const FOOTER: usize = size_of::<u64>();

/// A row of the table: a key, and the offset, the length and the directory's length of its part.
type TableRow = [u8; 32];

/// An open volume.
#[derive(Debug)]
pub struct PackVolume {
    file: Blob,
    /// Which columns its parts have, encoded.
    pub(super) scope: Vec<u8>,
    /// Sorted, and so in the order of their keys.
    rows: Vec<TableRow>,
}

/// A packed part in a volume.
#[derive(Clone, Copy, Debug)]
pub struct PartInVolume<'a> {
    file: &'a Blob,
    pub(super) key: PartKey,
    offset: u64,
    length: u32,
    directory_length: u32,
}

impl PackVolume {
    /// Reads the table of a volume. `None` means that it is damaged, or of another version.
    pub fn open(file: Blob) -> Option<Self> {
        (read(&file, 0, HEADER as u64)? == [&MAGIC[..], &VERSION.to_le_bytes()].concat())
            .then_some(())?;
        let length = file.length().ok()?;
        let (scope, rows) = read_table(&file, length)?;
        let volume = Self { file, scope, rows };
        let lies_inside = |packed: PartInVolume<'_>| {
            packed.directory_length <= packed.length
                && packed.offset.saturating_add(packed.length.into()) <= length
        };
        volume.rows.iter().all(|row| volume.part_at(row).is_some_and(lies_inside)).then_some(volume)
    }

    /// The part with this key.
    pub fn get(&self, key: PartKey) -> Option<PartInVolume<'_>> {
        let key_of = |row: &TableRow| row.first_chunk().map(|&key| u128::from_be_bytes(key));
        self.part_at(&self.rows[self.rows.binary_search_by_key(&Some(key.0), key_of).ok()?])
    }

    pub(super) fn parts(&self) -> impl Iterator<Item = PartInVolume<'_>> {
        self.rows.iter().filter_map(|row| self.part_at(row))
    }

    /// The size of all its parts.
    pub(super) fn bytes(&self) -> u64 {
        self.parts().map(|packed| u64::from(packed.length)).sum()
    }

    fn part_at(&self, row: &TableRow) -> Option<PartInVolume<'_>> {
        let row = &mut &row[..];
        Some(PartInVolume {
            file: &self.file,
            key: PartKey(u128::from_be_bytes(take_array(row)?)),
            offset: u64::from_le_bytes(take_array(row)?),
            length: u32::from_le_bytes(take_array(row)?),
            directory_length: u32::from_le_bytes(take_array(row)?),
        })
    }
}

fn read(file: &Blob, offset: u64, length: u64) -> Option<Vec<u8>> {
    let mut bytes = vec![0; length.try_into().ok()?];
    (file.read_at(offset, &mut bytes).ok()? == bytes.len()).then_some(bytes)
}

fn read_table(file: &Blob, file_length: u64) -> Option<(Vec<u8>, Vec<TableRow>)> {
    let end = file_length.checked_sub(FOOTER as u64)?;
    let length = u64::from_le_bytes(read(file, end, FOOTER as u64)?.try_into().ok()?);
    let table = read(file, end.checked_sub(length)?, length)?;
    let mut table = checked(&table)?;
    Some((take_bytes(&mut table)?.into(), table.as_chunks().0.into()))
}

impl PackedBytes for PartInVolume<'_> {
    fn length(&self) -> u64 {
        self.length.into()
    }

    fn directory_length(&self) -> u32 {
        self.directory_length
    }

    fn read(&self, offset: u64, buffer: &mut [u8]) -> Option<()> {
        (offset + buffer.len() as u64 <= self.length.into()).then_some(())?;
        (self.file.read_at(self.offset.checked_add(offset)?, buffer).ok()? == buffer.len())
            .then_some(())
    }
}

/// A volume under way.
#[derive(Debug)]
pub struct PackVolumeWriter<W> {
    out: W,
    length: u64,
    rows: Vec<TableRow>,
}

impl<W: Write> PackVolumeWriter<W> {
    /// Starts a volume.
    pub fn new(mut out: W) -> io::Result<Self> {
        out.write_all(&MAGIC)?;
        out.write_all(&VERSION.to_le_bytes())?;
        Ok(Self { out, length: HEADER as u64, rows: Vec::new() })
    }

    /// Appends a part.
    pub fn add(&mut self, key: PartKey, part: &PackedPart) -> io::Result<()> {
        let length = u32::try_from(part.bytes.len()).map_err(io::Error::other)?;
        self.out.write_all(&part.bytes)?;
        let mut row = TableRow::default();
        let fields = [
            &key.0.to_be_bytes()[..],
            &self.length.to_le_bytes(),
            &length.to_le_bytes(),
            &part.directory_length.to_le_bytes(),
        ];
        row.copy_from_slice(&fields.concat());
        self.rows.push(row);
        self.length += u64::from(length);
        Ok(())
    }

    /// Appends those of the parts of other volumes that can be read, unchecked: their checksums go with them.
    pub(super) fn copy(&mut self, parts: &[PartInVolume<'_>]) -> io::Result<()> {
        for &PartInVolume { file, key, offset, length, directory_length } in parts {
            let Some(bytes) = read(file, offset, length.into()) else { continue };
            self.add(key, &PackedPart { directory_length, bytes })?;
        }
        Ok(())
    }

    /// Writes the table.
    pub fn finish(mut self, scope: &[u8]) -> io::Result<W> {
        self.rows.sort_unstable();
        let mut table = Vec::new();
        put_bytes(&mut table, scope);
        table.extend(self.rows.as_flattened());
        table.extend(checksum(&table).to_le_bytes());
        self.out.write_all(&table)?;
        self.out.write_all(&(table.len() as u64).to_le_bytes())?;
        Ok(self.out)
    }
}
