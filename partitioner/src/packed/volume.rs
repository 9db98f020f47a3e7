//! A file of packed parts, which is written once and never changed.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;
use xcleave_xml::wire::{put_bytes, take_array, take_bytes};

use super::{PackKey, PackedPart, Stored, checked};
use crate::source::read_file_at;

const MAGIC: [u8; 8] = *b"XCLVPACK";
const VERSION: u32 = 1;
const HEADER: usize = MAGIC.len() + size_of::<u32>();
/// The length of the table, which is the last thing in the file.
const FOOTER: usize = size_of::<u64>();

/// A row of the table: a key, and the offset, the length and the directory's length of its part.
type Row = [u8; 32];

/// An open volume.
#[derive(Debug)]
pub struct Volume {
    pub(super) path: PathBuf,
    file: File,
    /// Which columns its parts have, encoded.
    pub(super) scope: Vec<u8>,
    /// Sorted, and so in the order of their keys.
    rows: Vec<Row>,
}

/// A packed part in a volume.
#[derive(Clone, Copy, Debug)]
pub struct Slot<'a> {
    file: &'a File,
    pub(super) key: PackKey,
    offset: u64,
    pub(super) length: u32,
    directory_length: u32,
}

impl Volume {
    /// Opens a volume and checks its table. The error says what is wrong with the file.
    pub fn open(path: &Path) -> io::Result<Self> {
        let invalid = |what: &str| io::Error::new(io::ErrorKind::InvalidData, what);
        let file = File::open(path)?;
        let header = read(&file, 0, HEADER as u64).filter(|header| header.starts_with(&MAGIC));
        if header.ok_or_else(|| invalid("it is damaged"))?[MAGIC.len()..] != VERSION.to_le_bytes() {
            return Err(invalid("its format version is unknown"));
        }
        let (scope, rows) =
            read_table(&file, file.metadata()?.len()).ok_or_else(|| invalid("it is damaged"))?;
        Ok(Self { path: path.into(), file, scope, rows })
    }

    /// The part with this key.
    pub fn get(&self, key: PackKey) -> Option<Slot<'_>> {
        let found = self.rows.binary_search_by(|row| row[..key.0.len()].cmp(&key.0)).ok()?;
        self.slot(&self.rows[found])
    }

    /// All its parts.
    pub fn slots(&self) -> impl Iterator<Item = Slot<'_>> {
        self.rows.iter().filter_map(|row| self.slot(row))
    }

    fn slot(&self, row: &Row) -> Option<Slot<'_>> {
        let row = &mut &row[..];
        Some(Slot {
            file: &self.file,
            key: PackKey(take_array(row)?),
            offset: u64::from_le_bytes(take_array(row)?),
            length: u32::from_le_bytes(take_array(row)?),
            directory_length: u32::from_le_bytes(take_array(row)?),
        })
    }
}

fn read(file: &File, offset: u64, length: u64) -> Option<Vec<u8>> {
    let mut bytes = vec![0; length.try_into().ok()?];
    (read_file_at(file, offset, &mut bytes).ok()? == bytes.len()).then_some(bytes)
}

fn read_table(file: &File, file_length: u64) -> Option<(Vec<u8>, Vec<Row>)> {
    let end = file_length.checked_sub(FOOTER as u64)?;
    let length = u64::from_le_bytes(read(file, end, FOOTER as u64)?.try_into().ok()?);
    let table = read(file, end.checked_sub(length)?, length)?;
    let mut table = checked(&table)?;
    Some((take_bytes(&mut table)?.into(), table.as_chunks().0.into()))
}

impl Slot<'_> {
    /// All of the part, unchecked: its checksums go with it.
    pub(super) fn load(self) -> Option<PackedPart> {
        Some(PackedPart {
            directory_length: self.directory_length,
            bytes: read(self.file, self.offset, self.length.into())?,
        })
    }
}

impl Stored for Slot<'_> {
    fn directory_length(&self) -> u32 {
        self.directory_length
    }

    fn read(&self, offset: u64, buffer: &mut [u8]) -> Option<()> {
        (offset + buffer.len() as u64 <= self.length.into()).then_some(())?;
        (read_file_at(self.file, self.offset.checked_add(offset)?, buffer).ok()? == buffer.len())
            .then_some(())
    }
}

/// A volume under way, in a temporary file that only its owner can read.
#[derive(Debug)]
pub struct VolumeWriter {
    out: BufWriter<NamedTempFile>,
    length: u64,
    rows: Vec<Row>,
}

impl VolumeWriter {
    /// Starts a volume in a file from [`tempfile`].
    pub fn new(file: NamedTempFile) -> io::Result<Self> {
        let mut out = BufWriter::new(file);
        out.write_all(&MAGIC)?;
        out.write_all(&VERSION.to_le_bytes())?;
        Ok(Self { out, length: HEADER as u64, rows: Vec::new() })
    }

    /// Appends a part.
    pub fn add(&mut self, key: PackKey, part: &PackedPart) -> io::Result<()> {
        let length = u32::try_from(part.bytes.len()).map_err(io::Error::other)?;
        self.out.write_all(&part.bytes)?;
        let mut row = Row::default();
        let fields = [
            &key.0[..],
            &self.length.to_le_bytes(),
            &length.to_le_bytes(),
            &part.directory_length.to_le_bytes(),
        ];
        row.copy_from_slice(&fields.concat());
        self.rows.push(row);
        self.length += u64::from(length);
        Ok(())
    }

    /// Writes the table. The file is not synced: what a crash loses of it fails its checksums.
    pub(super) fn finish(mut self, scope: &[u8]) -> io::Result<NamedTempFile> {
        self.rows.sort_unstable();
        let mut table = Vec::new();
        put_bytes(&mut table, scope);
        table.extend(self.rows.as_flattened());
        table.extend(crc32fast::hash(&table).to_le_bytes());
        self.out.write_all(&table)?;
        self.out.write_all(&(table.len() as u64).to_le_bytes())?;
        self.out.into_inner().map_err(io::IntoInnerError::into_error)
    }
}
