//! A staged file and its target: the rename that replaces one with the other, and the way back.

use std::fs::{self, File, Metadata};
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use xcleave_partitioner::Stamp;

use super::access::{self, Preserve};
use super::lock::is_same_file;
use crate::Error;
use crate::error::cannot;

pub struct Replacement {
    pub staged: PathBuf,
    pub target: PathBuf,
    /// For an update in place, the target as it was read.
    pub original: Option<Metadata>,
    undo: FileUndo,
}

/// What takes a rename back.
#[derive(PartialEq)]
enum FileUndo {
    Impossible,
    /// Nothing had the name.
    Remove,
    /// The old file has a second name in the staging folder.
    Restore(PathBuf),
}

impl Replacement {
    pub fn new(staged: PathBuf, target: PathBuf, original: Option<Metadata>) -> Replacement {
        Replacement { staged, target, original, undo: FileUndo::Impossible }
    }

    /// Gives the staged file, which is complete, the access rights of the file that it replaces.
    pub fn copy_access(&self, file: &File) -> io::Result<()> {
        match (&self.original, fs::metadata(&self.target)) {
            (Some(original), _) => access::copy(&self.target, original, file, Preserve::All),
            (None, Ok(old)) if old.is_file() => {
                access::copy(&self.target, &old, file, Preserve::Possible)
            }
            (None, _) => Ok(()),
        }
    }

    /// Whether another staged file holds the same bytes.
    pub fn has_content_of(&self, other: &Path) -> io::Result<bool> {
        let (own, mut other) = (File::open(&self.staged)?, File::open(other)?);
        if own.metadata()?.len() != other.metadata()?.len() {
            return Ok(false);
        }
        let (mut own, mut block) = (BufReader::with_capacity(128 << 10, own), Vec::new());
        loop {
            let expected = own.fill_buf()?;
            block.resize(expected.len(), 0);
            other.read_exact(&mut block)?;
            if block.is_empty() || block != expected {
                return Ok(block.is_empty());
            }
            own.consume(block.len());
        }
    }

    pub fn check_original(&self) -> Result<(), Error> {
        let Some(original) = &self.original else { return Ok(()) };
        if let Ok(present) = fs::metadata(&self.target)
            && is_same_file(original, &present)
            && Stamp::of(original) == Stamp::of(&present)
        {
            return Ok(());
        }
        let error = cannot("replace", &self.target)(io::Error::other("it changed during the run"));
        Err(error.advise("no file was replaced; run the update again"))
    }

    /// Keeps the old file within reach, where the file system has hard links.
    pub fn prepare_undo(&mut self) {
        let backup = self.staged.with_extension("old");
        self.undo = match fs::hard_link(&self.target, &backup) {
            Ok(()) => FileUndo::Restore(backup),
            Err(_) if matches!(self.target.try_exists(), Ok(false)) => FileUndo::Remove,
            Err(_) => FileUndo::Impossible,
        };
    }

    pub fn can_undo(&self) -> bool {
        self.undo != FileUndo::Impossible
    }

    pub fn commit(&self) -> Result<(), Error> {
        fs::rename(&self.staged, &self.target).map_err(cannot("replace", &self.target))
    }

    /// The target, as it is after the commit.
    pub fn committed(&self) -> (PathBuf, Stamp) {
        let stamp = fs::metadata(&self.target).map(|metadata| Stamp::of(&metadata));
        (self.target.clone(), stamp.unwrap_or_default())
    }

    /// Takes the commit back, and tells whether it could.
    pub fn undo(&self) -> bool {
        match &self.undo {
            FileUndo::Impossible => false,
            FileUndo::Remove => fs::remove_file(&self.target).is_ok(),
            FileUndo::Restore(backup) => fs::rename(backup, &self.target).is_ok(),
        }
    }
}

/// Follows symbolic links to the regular file that is meant, which need not exist. `None` if something else is there.
pub fn regular_target(path: &Path) -> io::Result<Option<PathBuf>> {
    const MOST_LINKS: usize = 40;
    let mut path = std::path::absolute(path)?;
    for _ in 0..MOST_LINKS {
        let (Some(parent), Some(name)) = (path.parent(), path.file_name()) else { return Ok(None) };
        let parent = parent.canonicalize()?;
        // These name open descriptors, such as standard output. What they lead to is not ours to replace.
        if parent.starts_with("/proc") || parent.starts_with("/dev/fd") {
            return Ok(None);
        }
        match fs::symlink_metadata(&path) {
            Ok(found) if found.is_symlink() => path = parent.join(fs::read_link(&path)?),
            Ok(found) => return Ok(found.is_file().then(|| parent.join(name))),
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                return Ok(Some(parent.join(name)));
            }
            Err(error) => return Err(error),
        }
    }
    Err(io::Error::other("too many levels of symbolic links"))
}
