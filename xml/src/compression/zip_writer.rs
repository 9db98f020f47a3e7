//! Writes a zip archive from start to end, as in PKWARE's APPNOTE 4.3.
//!
//! Members that do not change keep their stored data, which no crate does for two of one name. Each has its sizes before
//! its data, and only a member that is streamed has them after it, in 64 bits only if they need them: Java's
//! `ZipInputStream` reads those two forms.

use std::io::{self, Read, Write};
use std::sync::Arc;

use flate2::write::DeflateEncoder;

use super::archive::Archive;

const LOCAL: &[u8] = b"PK\x03\x04";
const DESCRIPTOR: &[u8] = b"PK\x07\x08";
const CENTRAL: &[u8] = b"PK\x01\x02";
const END64: &[u8] = b"PK\x06\x06";
const END64_LOCATOR: &[u8] = b"PK\x06\x07";
const END: &[u8] = b"PK\x05\x06";

const IS_ENCRYPTED: u16 = 1;
const HAS_DESCRIPTOR: u16 = 1 << 3;
const NAME_IS_UTF8: u16 = 1 << 11;
const DEFLATE: u16 = 8;
const VERSION_DEFLATE: u16 = 20;
const VERSION_ZIP64: u16 = 45;
const ZIP64_FIELD: u16 = 1;
/// In a field of 32 bits, this sends the reader to the field of 64.
const SEE_ZIP64: u64 = u32::MAX as u64;

/// A writer whose bytes become the one member of an archive.
pub(super) struct ZipWriter<W: Write> {
    data: Deflater<ArchiveOutput<W>>,
    record: DirectoryRecord,
}

impl<W: Write> ZipWriter<W> {
    pub fn new(out: W, name: &str) -> io::Result<Self> {
        let record = DirectoryRecord {
            // Unix, a file that all may read, and the first day that the format has.
            made_by: 3 << 8 | VERSION_ZIP64,
            attributes: [0, 0, 0, 0, 0xA4, 0x81],
            time: [0, 0, 0x21, 0],
            version: VERSION_DEFLATE,
            flags: NAME_IS_UTF8 | HAS_DESCRIPTOR,
            method: DEFLATE,
            name: name.into(),
            ..DirectoryRecord::default()
        };
        let mut out = ArchiveOutput::new(out);
        out.header(&record, Vec::new())?;
        Ok(Self { data: Deflater::new(out), record })
    }

    /// Writes the rest of the archive, and gives back the writer.
    pub fn finish(self) -> io::Result<W> {
        let (mut out, Deflated { crc, size, compressed }) = self.data.finish()?;
        out.end_member(DirectoryRecord { crc, size, compressed, ..self.record })?;
        out.finish(&[])
    }
}

impl<W: Write> Write for ZipWriter<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.data.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Compresses the data of a member.
pub(super) struct Deflater<W: Write> {
    encoder: DeflateEncoder<W>,
    crc: flate2::Crc,
}

/// What an archive says of such data.
#[derive(Clone, Copy)]
pub(super) struct Deflated {
    crc: u32,
    size: u64,
    pub compressed: u64,
}

impl<W: Write> Deflater<W> {
    pub fn new(out: W) -> Self {
        Self {
            encoder: DeflateEncoder::new(out, flate2::Compression::default()),
            crc: flate2::Crc::new(),
        }
    }

    pub fn finish(mut self) -> io::Result<(W, Deflated)> {
        self.encoder.try_finish()?;
        let (size, compressed) = (self.encoder.total_in(), self.encoder.total_out());
        Ok((self.encoder.finish()?, Deflated { crc: self.crc.sum(), size, compressed }))
    }
}

impl<W: Write> Write for Deflater<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.encoder.write(bytes).inspect(|&length| self.crc.update(&bytes[..length]))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// What the list at the end of an archive says of a member.
#[derive(Default)]
struct DirectoryRecord {
    made_by: u16,
    version: u16,
    flags: u16,
    method: u16,
    time: [u8; 4],
    attributes: [u8; 6],
    crc: u32,
    size: u64,
    compressed: u64,
    offset: u64,
    name: Vec<u8>,
    /// Without the field for 64 bits.
    extra: Vec<u8>,
    comment: Vec<u8>,
}

/// An archive that is being written again.
pub(super) struct OriginalArchive {
    archive: Arc<Archive>,
    /// Its list of files, as stored.
    directory: Vec<u8>,
}

impl OriginalArchive {
    pub fn read(archive: &Arc<Archive>) -> io::Result<Self> {
        let (zip, mut directory) = (&archive.zip, Vec::new());
        zip.get_ref()
            .read(zip.directory_offset()..zip.eocd_offset())?
            .read_to_end(&mut directory)?;
        Ok(Self { archive: Arc::clone(archive), directory })
    }

    fn record(&self, index: usize) -> io::Result<DirectoryRecord> {
        let entry = &self.archive.entries[index];
        let start = (entry.central_offset - self.archive.zip.directory_offset()) as usize;
        let mut stored = self.directory.get(start..).unwrap_or_default();
        let head: [u8; 46] = take_array(&mut stored)?;
        let mut field = |at| take(&mut stored, number(&head, at).into());
        Ok(DirectoryRecord {
            made_by: number(&head, 4),
            version: number(&head, 6),
            flags: number(&head, 8),
            method: number(&head, 10),
            time: take_array(&mut &head[12..])?,
            attributes: take_array(&mut &head[36..])?,
            crc: entry.crc,
            size: entry.data.uncompressed_size_hint(),
            compressed: entry.data.compressed_size_hint(),
            offset: entry.local_offset,
            name: field(28)?,
            extra: without_zip64(&field(30)?),
            comment: field(32)?,
        })
    }

    /// The extra fields of the header before a member's data, and a reader that starts with that data.
    fn member(&self, index: usize) -> io::Result<(Vec<u8>, impl Read + use<>)> {
        let (zip, entry) = (&self.archive.zip, &self.archive.entries[index]);
        let mut stored = zip.get_ref().read(entry.local_offset..zip.directory_offset())?;
        let head: [u8; 30] = take_array(&mut stored)?;
        if !head.starts_with(LOCAL) {
            return Err(io::Error::other("the zip archive is damaged: a file has no header"));
        }
        let fields =
            take(&mut stored, usize::from(number(&head, 26)) + usize::from(number(&head, 28)))?;
        Ok((without_zip64(&fields[number(&head, 26).into()..]), stored))
    }
}

/// An archive under way.
pub(super) struct ArchiveOutput<W> {
    out: W,
    length: u64,
    records: Vec<DirectoryRecord>,
}

impl<W: Write> ArchiveOutput<W> {
    pub fn new(out: W) -> Self {
        Self { out, length: 0, records: Vec::new() }
    }

    fn put(&mut self, fields: &[&[u8]]) -> io::Result<()> {
        self.write_all(&fields.concat())
    }

    /// Adds a member of `original` as it is.
    pub fn copy(&mut self, original: &OriginalArchive, index: usize) -> io::Result<()> {
        let (mut record, (extra, data)) = (original.record(index)?, original.member(index)?);
        // How a password is checked depends on this flag.
        if record.flags & IS_ENCRYPTED == 0 {
            record.flags &= !HAS_DESCRIPTOR;
        }
        self.add(record, extra, data)
    }

    /// Adds a member of `original` with other data.
    pub fn replace(
        &mut self,
        original: &OriginalArchive,
        index: usize,
        Deflated { crc, size, compressed }: Deflated,
        data: impl Read,
    ) -> io::Result<()> {
        let (old, (extra, _)) = (original.record(index)?, original.member(index)?);
        let (version, flags, method) = (VERSION_DEFLATE, old.flags & NAME_IS_UTF8, DEFLATE);
        self.add(
            DirectoryRecord { version, flags, method, crc, size, compressed, ..old },
            extra,
            data,
        )
    }

    fn add(&mut self, record: DirectoryRecord, extra: Vec<u8>, data: impl Read) -> io::Result<()> {
        let record = DirectoryRecord { offset: self.length, ..record };
        self.header(&record, extra)?;
        let room = record.compressed.min(128 << 10) as usize;
        match io::copy(&mut io::BufReader::with_capacity(room, data.take(record.compressed)), self)?
        {
            length if length == record.compressed => self.end_member(record),
            _ => Err(io::Error::other(
                "the zip archive is damaged, or changed while it was being read",
            )),
        }
    }

    fn header(&mut self, record: &DirectoryRecord, mut extra: Vec<u8>) -> io::Result<()> {
        let (mut version, mut sizes) = (record.version, [record.compressed, record.size]);
        if sizes.iter().any(|&size| size >= SEE_ZIP64) {
            let large = [record.size, record.compressed].map(u64::to_le_bytes).concat();
            extra.extend([&ZIP64_FIELD.to_le_bytes()[..], &length_of(&large)?, &large].concat());
            (version, sizes) = (version.max(VERSION_ZIP64), [SEE_ZIP64; 2]);
        }
        self.put(&[
            LOCAL,
            &[version, record.flags, record.method].map(u16::to_le_bytes).concat(),
            &record.time,
            &record.crc.to_le_bytes(),
            &sizes.map(|size| (size as u32).to_le_bytes()).concat(),
            &[length_of(&record.name)?, length_of(&extra)?].concat(),
            &record.name,
            &extra,
        ])
    }

    fn end_member(&mut self, record: DirectoryRecord) -> io::Result<()> {
        if record.flags & HAS_DESCRIPTOR != 0 {
            let width = if record.size.max(record.compressed) > SEE_ZIP64 { 8 } else { 4 };
            let sizes = [record.compressed, record.size].map(u64::to_le_bytes);
            self.put(&[
                DESCRIPTOR,
                &record.crc.to_le_bytes(),
                &sizes[0][..width],
                &sizes[1][..width],
            ])?;
        }
        self.records.push(record);
        Ok(())
    }

    pub fn finish(mut self, comment: &[u8]) -> io::Result<W> {
        let narrow = |number: u64| (number.min(SEE_ZIP64) as u32).to_le_bytes();
        let (start, records) = (self.length, std::mem::take(&mut self.records));
        for record in &records {
            let large = [record.size, record.compressed, record.offset].into_iter();
            let large: Vec<u8> =
                large.filter(|&number| number >= SEE_ZIP64).flat_map(u64::to_le_bytes).collect();
            let (mut extra, mut version) = (record.extra.clone(), record.version);
            if !large.is_empty() {
                extra
                    .extend([&ZIP64_FIELD.to_le_bytes()[..], &length_of(&large)?, &large].concat());
                version = version.max(VERSION_ZIP64);
            }
            self.put(&[
                CENTRAL,
                &[record.made_by, version, record.flags, record.method]
                    .map(u16::to_le_bytes)
                    .concat(),
                &record.time,
                &record.crc.to_le_bytes(),
                &[record.compressed, record.size].map(narrow).concat(),
                &[length_of(&record.name)?, length_of(&extra)?, length_of(&record.comment)?]
                    .concat(),
                &[0; 2],
                &record.attributes,
                &narrow(record.offset),
                &record.name,
                &extra,
                &record.comment,
            ])?;
        }
        let (count, end) = (records.len() as u64, self.length);
        if count >= u16::MAX.into() || end >= SEE_ZIP64 {
            self.put(&[
                END64,
                &44_u64.to_le_bytes(),
                &[VERSION_ZIP64.to_le_bytes(); 2].concat(),
                &[0, count, count, end - start, start].map(u64::to_le_bytes).concat(),
            ])?;
            self.put(&[END64_LOCATOR, &[0; 4], &end.to_le_bytes(), &1_u32.to_le_bytes()])?;
        }
        let count = u16::try_from(count).unwrap_or(u16::MAX).to_le_bytes();
        let place = [end - start, start].map(narrow).concat();
        self.put(&[END, &[0; 4], &count, &count, &place, &length_of(comment)?, comment])?;
        Ok(self.out)
    }
}

impl<W: Write> Write for ArchiveOutput<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.out.write(bytes).inspect(|&length| self.length += length as u64)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

fn length_of(field: &[u8]) -> io::Result<[u8; 2]> {
    let too_long = |_| io::Error::other("a name or a comment is too long for a zip archive");
    u16::try_from(field.len()).map(u16::to_le_bytes).map_err(too_long)
}

fn number(bytes: &[u8], at: usize) -> u16 {
    u16::from_le_bytes([bytes[at], bytes[at + 1]])
}

fn take(from: &mut impl Read, length: usize) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; length];
    from.read_exact(&mut bytes).map(|()| bytes)
}

fn take_array<const N: usize>(from: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    from.read_exact(&mut bytes).map(|()| bytes)
}

fn without_zip64(mut extra: &[u8]) -> Vec<u8> {
    let mut kept = Vec::new();
    while extra.len() >= 4
        && let Some((field, rest)) = extra.split_at_checked(4 + usize::from(number(extra, 2)))
    {
        if number(field, 0) != ZIP64_FIELD {
            kept.extend(field);
        }
        extra = rest;
    }
    kept
}
