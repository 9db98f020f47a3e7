//! The folder of a split: numbered parts, a manifest, and copies of the DTD files that the parts need.

mod manifest;

use std::fs;
use std::io::{self, Write};
use std::path::{Component, Path, PathBuf};

pub use manifest::{Manifest, ManifestPart};
use xcleave_combiner::parts::PartFiles;
use xcleave_xml::input::ArchiveFolder;
use xcleave_xml::storage::{Remote, Url};

use crate::error::{SavedError, cannot};
use crate::files::Transaction;
use crate::target::{OpenTarget, write_file};
use crate::{Error, Target};

/// The name of the part with this index.
pub fn part_name(index: usize) -> String {
    format!("part-{:06}.xml", index + 1)
}

/// The names in a folder or below a prefix, sorted.
pub fn list(folder: &Path, remote: &Remote) -> io::Result<Vec<String>> {
    let mut names: Vec<String> = match Url::of(folder) {
        Some(prefix) => {
            let objects = remote.service()?.list(&prefix)?;
            let keys = objects.iter().filter_map(|object| prefix.relative(&object.url));
            keys.filter_map(|key| key.split('/').next()).map(String::from).collect()
        }
        None => fs::read_dir(folder)?
            .map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned()))
            .collect::<io::Result<_>>()?,
    };
    names.sort_unstable();
    Ok(names)
}

/// A relative path without its `.` and `..`, unless it leads out of its folder.
pub fn without_dots(path: &Path) -> Option<PathBuf> {
    let mut plain = PathBuf::new();
    for step in path.components() {
        match step {
            Component::Normal(name) => plain.push(name),
            Component::CurDir => {}
            Component::ParentDir if plain.pop() => {}
            _ => return None,
        }
    }
    Some(plain)
}

/// Writes the parts.
pub struct SplitWriter<'a> {
    path: &'a Path,
    files: &'a Transaction,
    sink: Option<OpenTarget<'static>>,
    pub entries: Vec<ManifestPart>,
    failure: SavedError,
}

impl<'a> SplitWriter<'a> {
    pub fn new(path: &'a Path, files: &'a Transaction) -> Self {
        SplitWriter { path, files, sink: None, entries: Vec::new(), failure: SavedError::default() }
    }

    /// What made a call fail, if one did.
    pub fn take_failure(&mut self) -> Option<Error> {
        self.failure.take().or_else(|| self.sink.as_mut()?.failure.take())
    }

    /// Copies a file to the path `name` in the folder, unless it is there already.
    pub fn copy(
        &self,
        source: &Path,
        archive: Option<&ArchiveFolder>,
        name: &Path,
    ) -> Result<(), Error> {
        let target: PathBuf = self.path.join(name);
        let archived = archive.and_then(|archive| archive.read(source, u64::MAX));
        let bytes = archived.unwrap_or_else(|| self.files.remote.read(source, u64::MAX));
        let bytes = bytes.map_err(cannot("read", source))?;
        let prepared = match self.files.remote.read(&target, u64::MAX) {
            Ok(present) if present == bytes => return Ok(()),
            Ok(_) => Err(io::Error::other("another file of that name is in the way")),
            Err(_) => target.parent().map_or(Ok(()), |folder| self.files.make_folder(folder)),
        };
        prepared.map_err(cannot("write", &target))?;
        write_file(&target, &bytes, self.files)
    }
}

impl PartFiles for SplitWriter<'_> {
    fn begin(&mut self, ancestors: &[String], header_levels: usize) -> io::Result<()> {
        let target = Target::file(self.path.join(part_name(self.entries.len())));
        self.sink = Some(target.open(self.files).map_err(|error| self.failure.save(error))?);
        let ancestors = ancestors.to_vec();
        self.entries.push(ManifestPart { ancestors, header_levels, records: 0 });
        Ok(())
    }

    fn end(&mut self, records: u64) -> io::Result<()> {
        self.entries.last_mut().into_iter().for_each(|entry| entry.records = records);
        let Some(sink) = self.sink.take() else { return Ok(()) };
        sink.finish(self.files).map_err(|error| self.failure.save(error))
    }
}

impl Write for SplitWriter<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.sink.as_mut().map_or(Ok(0), |sink| sink.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.sink.as_mut().map_or(Ok(()), OpenTarget::flush)
    }
}
