//! The new version of a zip archive, in which any number of members change.
//!
//! Members are read in the order of their names, and must be written in that of the archive. So their new data waits,
//! compressed, in a temporary file.

use std::collections::HashMap;
use std::fmt;
use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::sync::Arc;

use super::Compression;
use super::archive::{Archive, ZipMember};
use super::write::StreamEncoder;
use super::zip_writer::{ArchiveOutput, Deflated, Deflater, OriginalArchive};
use crate::ThreadPool;

/// Takes the new versions of members one after the other, and then writes their archive.
#[derive(Default)]
pub struct ArchiveUpdate {
    /// The outermost archive, and those within it that hold the latest member.
    levels: Vec<ArchiveLevel>,
    /// The position of the member that is being written, and where its bytes go.
    member: Option<(usize, StreamEncoder<Deflater<BufWriter<File>>>)>,
}

struct ArchiveLevel {
    archive: Arc<Archive>,
    /// Its position in the archive before it.
    position: usize,
    /// The data of the members that have changed, and its length.
    spool: File,
    length: u64,
    /// By their positions, each with its offset in the spool.
    changed: HashMap<usize, (u64, Deflated)>,
}

impl ArchiveUpdate {
    /// What is written from here on is the new version of the last of `chain`, after the inner archives that hold it.
    pub(crate) fn begin_member(
        &mut self,
        chain: &[ZipMember],
        compression: Compression,
        threads: &ThreadPool,
    ) -> io::Result<()> {
        let positions = std::iter::once(0).chain(chain.iter().map(|member| member.index));
        let shared = self
            .levels
            .iter()
            .zip(positions.clone())
            .take_while(|(level, position)| level.position == *position);
        self.close_levels(shared.count().min(chain.len()))?;
        for (ZipMember { archive, .. }, position) in
            chain.iter().zip(positions).skip(self.levels.len())
        {
            let (archive, spool) = (Arc::clone(archive), crate::storage::temporary_file()?);
            self.levels.push(ArchiveLevel {
                archive,
                position,
                spool,
                length: 0,
                changed: HashMap::new(),
            });
        }
        if let Some((level, member)) = self.levels.last().zip(chain.last()) {
            let encoder = StreamEncoder::new(level.deflater()?, compression, threads)?;
            self.member = Some((member.index, encoder));
        }
        Ok(())
    }

    /// Ends the member. Unless it has changed, its stored bytes are kept.
    pub fn end(&mut self, has_changed: bool) -> io::Result<()> {
        match self.member.take().zip(self.levels.last_mut()) {
            Some(((position, encoder), level)) if has_changed => {
                level.keep(position, encoder.finish()?)
            }
            _ => Ok(()),
        }
    }

    /// Whether any member has changed.
    pub fn has_changed(&self) -> bool {
        self.levels.iter().any(|level| !level.changed.is_empty())
    }

    /// Writes the whole archive.
    pub fn finish(mut self, out: impl Write) -> io::Result<()> {
        self.close_levels(1)?;
        self.levels.iter().zip([out]).try_for_each(|(level, out)| level.write(out))
    }

    /// Makes each inner archive after the first `kept` levels a member of the one before it.
    fn close_levels(&mut self, kept: usize) -> io::Result<()> {
        while self.levels.len() > kept
            && let [.., outer, inner] = &mut self.levels[..]
        {
            if !inner.changed.is_empty() {
                let mut deflater = outer.deflater()?;
                inner.write(&mut deflater)?;
                outer.keep(inner.position, deflater)?;
            }
            self.levels.pop();
        }
        Ok(())
    }
}

impl ArchiveLevel {
    /// Writes after the members that are kept, over any that was not.
    fn deflater(&self) -> io::Result<Deflater<BufWriter<File>>> {
        let mut spool = self.spool.try_clone()?;
        spool.seek(SeekFrom::Start(self.length))?;
        Ok(Deflater::new(BufWriter::new(spool)))
    }

    fn keep(&mut self, position: usize, deflater: Deflater<BufWriter<File>>) -> io::Result<()> {
        let (mut spool, deflated) = deflater.finish()?;
        self.changed.insert(position, (self.length, deflated));
        self.length += deflated.compressed;
        spool.flush()
    }

    fn write(&self, out: impl Write) -> io::Result<()> {
        let (original, mut out, mut spool) =
            (OriginalArchive::read(&self.archive)?, ArchiveOutput::new(out), &self.spool);
        for position in 0..self.archive.entries.len() {
            match self.changed.get(&position) {
                Some(&(offset, deflated)) => {
                    spool.seek(SeekFrom::Start(offset))?;
                    out.replace(&original, position, deflated, spool)?;
                }
                None => out.copy(&original, position)?,
            }
        }
        let mut comment = Vec::new();
        self.archive.zip.comment().read_to_end(&mut comment)?;
        out.finish(&comment).map(drop)
    }
}

impl Write for ArchiveUpdate {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.member.as_mut().map_or(Ok(0), |(_, encoder)| encoder.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl fmt::Debug for ArchiveUpdate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ArchiveUpdate").finish_non_exhaustive()
    }
}
