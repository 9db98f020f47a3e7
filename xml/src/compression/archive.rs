//! The files in a zip archive. They are known by their position, as two may have one name.

use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::Arc;

use rawzip::{CompressionMethod, ErrorKind, ReaderAt, ZipArchive, ZipArchiveEntryWayfinder};

use super::Compression;
use super::pipe_buffer::Readiness;
use super::read::{ErrorClassifier, classify};
use super::read_ahead::ReadAhead;
use crate::fault::into_io;
use crate::stream::{FileCursor, Stream};
use crate::{Fault, ThreadPool};

/// The characters of the bytes 80 to FF in code page 437, which is that of a name that is not UTF-8.
const CP437: &str = "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐\
    └┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u{a0}";

/// A zip archive whose list of files has been read.
pub(super) struct Archive {
    pub zip: ZipArchive<ArchiveBytes>,
    /// In the order of that list.
    pub entries: Vec<ZipEntry>,
}

/// What the list says of one file or folder.
pub(super) struct ZipEntry {
    name: String,
    is_file: bool,
    is_encrypted: bool,
    method: CompressionMethod,
    pub crc: u32,
    pub data: ZipArchiveEntryWayfinder,
    /// Where the header before its data starts.
    pub local_offset: u64,
    /// Where its record in the list starts.
    pub central_offset: u64,
}

/// The range of a file that an archive takes.
pub(super) struct ArchiveBytes {
    file: FileCursor,
    range: Range<u64>,
}

impl ArchiveBytes {
    /// A reader of its own for some of them.
    pub fn read(&self, range: Range<u64>) -> io::Result<io::Take<FileCursor>> {
        let start = self.range.start.saturating_add(range.start);
        let end = self.range.start.saturating_add(range.end).min(self.range.end);
        let mut file = self.file.clone();
        file.seek(SeekFrom::Start(start))?;
        Ok(file.take(end.saturating_sub(start)))
    }
}

impl ReaderAt for ArchiveBytes {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let start = self.range.start.saturating_add(offset);
        let length = self.range.end.saturating_sub(start).min(buffer.len() as u64);
        self.file.blob().read_at(start, &mut buffer[..length as usize])
    }
}

/// A file in an archive.
#[derive(Clone)]
pub(crate) struct ZipMember {
    pub(super) archive: Arc<Archive>,
    pub(super) index: usize,
}

impl ZipMember {
    /// The files of the archive that takes `range` of `file`, sorted by name.
    pub fn list(file: FileCursor, range: Range<u64>) -> io::Result<Vec<Self>> {
        let unreadable = |error: rawzip::Error| match error.into_kind() {
            ErrorKind::IO(error) => classify(error, Compression::Zip, 0),
            _ => into_io(Fault::ill_formed(
                0,
                "the zip archive is truncated or damaged: its list of files cannot be read, and that is not repaired; fetch it again, or salvage it with `zip -FF`",
            )),
        };
        let mut buffer = vec![0; rawzip::MAX_CENTRAL_DIRECTORY_RECORD_SIZE];
        let length = range.end - range.start;
        let zip = rawzip::ZipLocator::new()
            .locate_in_reader(ArchiveBytes { file, range }, &mut buffer, length)
            .map_err(|(_, error)| unreadable(error))?;
        let (mut records, mut entries) = (zip.entries(&mut buffer), Vec::new());
        while let Some(record) = records.next_entry().map_err(unreadable)? {
            entries.push(ZipEntry {
                name: decode_name(record.file_path().as_ref()),
                is_file: !record.is_dir() && !record.mode().is_symlink(),
                is_encrypted: record.flags().is_encrypted(),
                method: record.compression_method(),
                crc: record.crc32(),
                data: record.wayfinder(),
                local_offset: record.local_header_offset(),
                central_offset: record.central_directory_offset(),
            });
        }
        // An archive of more than 65,535 files may give their number wrapped around.
        if (entries.len() as u64) < zip.entries_hint() {
            return Err(unreadable(ErrorKind::Eof.into()));
        }
        let archive = Arc::new(Archive { zip, entries });
        let mut members: Vec<Self> = (0..archive.entries.len())
            .map(|index| Self { archive: Arc::clone(&archive), index })
            .filter(|member| member.entry().is_file)
            .collect();
        members.sort_by(|a, b| a.name().cmp(b.name()));
        Ok(members)
    }

    pub(super) fn entry(&self) -> &ZipEntry {
        &self.archive.entries[self.index]
    }

    pub fn name(&self) -> &str {
        &self.entry().name
    }

    /// Why its bytes cannot be had, if they cannot.
    pub fn unreadable_reason(&self) -> Option<String> {
        use CompressionMethod as M;
        match self.entry() {
            ZipEntry { is_encrypted: true, .. } => {
                Some("it is encrypted; unpack the archive".into())
            }
            ZipEntry { method: M::STORE | M::DEFLATE | M::DEFLATE64 | M::BZIP2, .. } => None,
            ZipEntry { method: M::ZSTD | M::XZ, .. } => None,
            ZipEntry { method, .. } => {
                Some(format!("the zip method {method} is not supported; unpack the archive"))
            }
        }
    }

    /// Its bytes, decompressed on the thread that reads.
    pub fn read(&self) -> io::Result<Stream> {
        let (zip, entry) = (&self.archive.zip, self.entry());
        if let Some(unreadable_reason) = self.unreadable_reason() {
            return Err(into_io(Fault::ill_formed(0, unreadable_reason)));
        }
        let (start, end) = zip.get_entry(entry.data).map_err(from_zip)?.compressed_data_range();
        let room = end.saturating_sub(start).clamp(1, 128 << 10) as usize;
        let data = BufReader::with_capacity(room, zip.get_ref().read(start..end)?);
        let decoder: Stream = match entry.method {
            CompressionMethod::DEFLATE => Box::new(flate2::bufread::DeflateDecoder::new(data)),
            CompressionMethod::DEFLATE64 => {
                Box::new(deflate64::Deflate64Decoder::with_buffer(data))
            }
            CompressionMethod::BZIP2 => Box::new(bzip2::bufread::MultiBzDecoder::new(data)),
            CompressionMethod::ZSTD => Box::new(zstd::Decoder::with_buffer(data)?),
            CompressionMethod::XZ => Box::new(liblzma::bufread::XzDecoder::new(data)),
            _ => Box::new(data),
        };
        let checked = CrcChecker { bytes: flate2::CrcReader::new(decoder), crc: entry.crc };
        Ok(Box::new(ErrorClassifier::new(checked, Compression::Zip)))
    }

    /// The same, decompressed on the pool.
    pub fn read_ahead(&self, threads: &ThreadPool) -> io::Result<Stream> {
        Ok(ReadAhead::wrap(self.read()?, Readiness::Always, threads))
    }
}

/// Fails at the end of a member unless its checksum is the one in the list.
struct CrcChecker {
    bytes: flate2::CrcReader<Stream>,
    crc: u32,
}

impl Read for CrcChecker {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        match self.bytes.read(out)? {
            0 if self.bytes.crc().sum() != self.crc => {
                Err(io::Error::other("its checksum is wrong"))
            }
            length => Ok(length),
        }
    }
}

fn decode_name(bytes: &[u8]) -> String {
    let character = |&byte: &u8| match byte.checked_sub(0x80) {
        Some(index) => CP437.chars().nth(index.into()).unwrap_or(char::REPLACEMENT_CHARACTER),
        None => byte.into(),
    };
    str::from_utf8(bytes).map_or_else(|_| bytes.iter().map(character).collect(), String::from)
}

fn from_zip(error: rawzip::Error) -> io::Error {
    match error.into_kind() {
        ErrorKind::IO(error) => classify(error, Compression::Zip, 0),
        _ => into_io(Fault::ill_formed(0, "the zip data is damaged: a file has no header")),
    }
}
