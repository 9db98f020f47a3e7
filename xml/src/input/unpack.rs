//! Finds the documents in a zip archive, and in the archives that it holds.

use std::io::{self, Seek};
use std::ops::Range;
use std::sync::Arc;

use super::{InputOptions, MemberFilter, MemberKind};
use crate::compression::{self, ArchiveFolder, Compression, ZipMember};
use crate::declaration::HEAD_LENGTH;
use crate::fault::{as_fault, into_io};
use crate::storage::Blob;
use crate::stream::{FileCursor, Stream, peek};
use crate::{Fault, ThreadPool};

/// How many archives may lie one inside the other. An archive can be made to hold itself.
const DEEPEST: usize = 4;

/// A document in an archive.
pub(super) struct ArchivedDocument {
    pub member: ZipMember,
    /// Its path in the outermost archive. Several of one name have `;1`, `;2` and so on after it.
    pub path: String,
    pub folder: ArchiveFolder,
    /// How it was compressed before it was put in the archive.
    pub compression: Compression,
    /// The inner archives that hold it, outermost first.
    #[cfg_attr(not(feature = "compression"), expect(dead_code))]
    pub outer: Vec<ZipMember>,
}

impl ArchivedDocument {
    /// The documents of the archive `name`, sorted by path.
    pub fn list(name: &str, file: FileCursor, options: &InputOptions) -> io::Result<Vec<Self>> {
        let (members, recovers) = (&options.members, options.recover);
        let length = file.blob().length()?;
        let mut search = ArchiveSearch { name, recovers, found: Vec::new(), spool: None };
        search.search_members(ZipMember::list(file, 0..length)?, "", members, &[])?;
        Ok(search.found)
    }

    /// Its first bytes. Damage is reported, with its place, when it is read.
    pub fn head(&self) -> io::Result<Vec<u8>> {
        let bytes = compression::decompress(self.member.read()?, self.compression)?;
        Ok(peek(bytes, HEAD_LENGTH).0)
    }

    pub fn read(&self, threads: &ThreadPool) -> io::Result<Stream> {
        compression::decompress_ahead(self.member.read_ahead(threads)?, self.compression, threads)
    }
}

struct ArchiveSearch<'a> {
    name: &'a str,
    recovers: bool,
    found: Vec<ArchivedDocument>,
    /// A temporary file with the inner archives, one after the other.
    spool: Option<Arc<std::fs::File>>,
}

impl ArchiveSearch<'_> {
    fn search_members(
        &mut self,
        all: Vec<ZipMember>,
        prefix: &str,
        members: &MemberFilter,
        outer: &[ZipMember],
    ) -> io::Result<()> {
        let all = Arc::<[ZipMember]>::from(all);
        let archive = format!("{}/{prefix}", self.name);
        for same in all.chunk_by(|a, b| a.name() == b.name()) {
            for (number, member) in (1..).zip(same).filter(|_| members.selects(same[0].name())) {
                let suffix = if same.len() > 1 { format!(";{number}") } else { String::new() };
                let path = format!("{prefix}{}{suffix}", member.name());
                let folder = ArchiveFolder::of(member, &all, &archive);
                self.take(member, &path, folder, members, outer)
                    .map_err(|error| in_member(&path, error))?;
            }
        }
        Ok(())
    }

    fn take(
        &mut self,
        member: &ZipMember,
        path: &str,
        folder: ArchiveFolder,
        members: &MemberFilter,
        outer: &[ZipMember],
    ) -> io::Result<()> {
        let content = match MemberKind::named(member.name()) {
            Some(content) => content,
            None if member.unreadable_reason().is_some() => MemberKind::Other,
            None => MemberKind::of(member.name(), member.read()?, self.recovers)?,
        };
        match content {
            MemberKind::Archive if outer.len() + 1 == DEEPEST => {
                let message = format!("archives are nested more than {DEEPEST} deep");
                return Err(into_io(Fault::ill_formed(0, message)));
            }
            MemberKind::Archive => {
                let (file, range) = self.spool(member)?;
                let inner = members.within(member.name());
                let outer = [outer, std::slice::from_ref(member)].concat();
                let all = ZipMember::list(file, range)?;
                self.search_members(all, &format!("{path}/"), &inner, &outer)?;
            }
            _ if !members.wants(member.name()) => {}
            MemberKind::Document => {
                let (head, _) = peek(member.read()?, HEAD_LENGTH);
                let compression = Compression::detect(&head).map_err(into_io)?;
                let (member, path, outer) = (member.clone(), path.into(), outer.into());
                self.found.push(ArchivedDocument { member, path, folder, compression, outer });
            }
            MemberKind::Companion => {}
            MemberKind::Other => members.pass_over(format!("{}/{path}", self.name)),
        }
        Ok(())
    }

    /// The list of an archive's members is at its end, so an inner one has to be unpacked.
    fn spool(&mut self, member: &ZipMember) -> io::Result<(FileCursor, Range<u64>)> {
        let file = match &self.spool {
            Some(file) => file,
            None => self.spool.insert(Arc::new(crate::storage::temporary_file()?)),
        };
        let start = (&**file).seek(io::SeekFrom::End(0))?;
        let length = io::copy(&mut member.read()?, &mut &**file)?;
        Ok((FileCursor::new(&Blob::File(Arc::clone(file))), start..start + length))
    }
}

/// Says which member a fault is about, unless the fault does.
pub(super) fn in_member(path: &str, error: io::Error) -> io::Error {
    const START: &str = "in its member ";
    match as_fault(&error).filter(|fault| !fault.message.starts_with(START)) {
        Some(fault) => {
            into_io(Fault::new(fault.kind, 0, format!("{START}{path}: {}", fault.message)))
        }
        None => error,
    }
}
