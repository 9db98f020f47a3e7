//! Replaces files whole or not at all.
//!
//! New content is written to a hidden [`folder`] beside its target. A [`Transaction`] collects such files, and renames
//! them once all are complete and every original is known to be as it was read.

mod folder;
mod lock;
mod stamp;

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::fs::{self, File, Metadata};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard};

pub use folder::StagingFolder;
pub use lock::lock_for_update;
pub use stamp::is_same_file;

use crate::Error;

/// The files that one run writes.
#[derive(Default)]
pub struct Transaction(Mutex<State>);

#[derive(Default)]
struct State {
    /// By the folder that they lie in.
    folders: BTreeMap<PathBuf, StagingFolder>,
    ready: Vec<Replacement>,
    committed: Vec<(PathBuf, Metadata)>,
    is_abandoned: bool,
}

struct Replacement {
    staged: PathBuf,
    target: PathBuf,
    /// For an update in place, the target as it was read.
    original: Option<Metadata>,
}

/// A file that is being written.
pub struct NewFile {
    file: File,
    /// Absent for a device or a pipe, which is written directly.
    replacement: Option<Replacement>,
}

impl Transaction {
    /// Starts a file that will appear at `path`, or where that links to.
    pub fn create(&self, path: &Path) -> io::Result<NewFile> {
        let Some(target) = regular_target(path)? else {
            return Ok(NewFile {
                file: File::options().append(true).open(path)?,
                replacement: None,
            });
        };
        let existing = fs::metadata(&target).ok();
        let new = self.stage(target, None)?;
        if let Some(existing) = existing {
            // As with a copy, a result may well belong to the user who made it.
            _ = stamp::copy_owner(&existing, &new.file);
            new.file.set_permissions(existing.permissions())?;
        }
        Ok(new)
    }

    /// Starts the new version of a file that was `original` when it was read.
    pub fn replace(&self, path: &Path, original: Metadata) -> io::Result<NewFile> {
        let target =
            regular_target(path)?.ok_or_else(|| io::Error::other("it is not a regular file"))?;
        self.stage(target, Some(original))
    }

    fn stage(&self, target: PathBuf, original: Option<Metadata>) -> io::Result<NewFile> {
        let mut state = self.state();
        if state.is_abandoned {
            return Err(abandoned());
        }
        let parent = target.parent().ok_or(io::ErrorKind::IsADirectory)?;
        let folder = match state.folders.entry(parent.into()) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => entry.insert(StagingFolder::create(parent)?),
        };
        let (staged, file) = folder.new_file()?;
        Ok(NewFile { file, replacement: Some(Replacement { staged, target, original }) })
    }

    /// Takes a complete file into the transaction.
    pub fn add(&self, NewFile { file, replacement }: NewFile) -> io::Result<()> {
        let Some(replacement) = replacement else { return Ok(()) };
        if let Some(original) = &replacement.original {
            // The owner comes first, because changing it clears the set-user-ID bit.
            stamp::copy_owner(original, &file).map_err(|error| {
                io::Error::new(
                    error.kind(),
                    format!("its owner cannot be kept ({error}); write a new file with -o"),
                )
            })?;
            file.set_permissions(original.permissions())?;
            file.sync_all()?;
        }
        self.state().ready.push(replacement);
        Ok(())
    }

    /// Gives every file its name. Nothing is renamed if an original has changed since it was read.
    pub fn commit(&self) -> Result<(), Error> {
        let mut state = self.state();
        if state.is_abandoned {
            return Err(Error::system("cannot finish", abandoned()));
        }
        let ready = std::mem::take(&mut state.ready);
        let mut in_place: Vec<_> = ready
            .iter()
            .filter(|file| file.original.is_some())
            .filter_map(|file| file.target.parent())
            .collect();
        in_place.sort_unstable();
        in_place.dedup();
        // Without these locks, two runs could both find a file unchanged, and the second rename would undo the first.
        let folders: Vec<File> = in_place.into_iter().filter_map(lock::lock_briefly).collect();
        ready.iter().try_for_each(Replacement::check_original)?;
        for (done, file) in ready.iter().enumerate() {
            fs::rename(&file.staged, &file.target).map_err(|error| {
                let others = if done == 0 {
                    String::new()
                } else {
                    format!(" (the {done} files before it were replaced)")
                };
                Error::system(format!("cannot replace {}{others}", file.target.display()), error)
            })?;
            state
                .committed
                .extend(fs::metadata(&file.target).map(|metadata| (file.target.clone(), metadata)));
        }
        // Some file systems cannot sync a folder. The files are whole either way.
        folders.iter().for_each(|folder| _ = folder.sync_all());
        state.folders.clear();
        Ok(())
    }

    /// Removes what was not committed, and refuses further files. A commit that has begun is completed first.
    pub fn abandon(&self) {
        let mut state = self.state();
        *state = State {
            is_abandoned: true,
            committed: std::mem::take(&mut state.committed),
            ..State::default()
        };
    }

    /// The files that it has put in place, as they were just after that.
    pub fn committed(&self) -> Vec<(PathBuf, Metadata)> {
        self.state().committed.clone()
    }

    fn state(&self) -> MutexGuard<'_, State> {
        xcleave_xml::lock(&self.0)
    }
}

impl Replacement {
    fn check_original(&self) -> Result<(), Error> {
        let Some(original) = &self.original else { return Ok(()) };
        if fs::metadata(&self.target).is_ok_and(|present| stamp::is_unchanged(original, &present)) {
            return Ok(());
        }
        let error = Error::system(
            format!("cannot replace {}", self.target.display()),
            io::Error::other("it changed during the run"),
        );
        Err(error.advise("no file was replaced; run the update again"))
    }
}

impl NewFile {
    /// Frees the space of a file that is not wanted after all.
    pub fn discard(self) -> io::Result<()> {
        drop(self.file);
        self.replacement.map_or(Ok(()), |replacement| fs::remove_file(replacement.staged))
    }
}

impl Write for NewFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

fn abandoned() -> io::Error {
    io::Error::other("the run was abandoned")
}

/// Follows symbolic links to the regular file that is meant, which need not exist. `None` if something else is there.
fn regular_target(path: &Path) -> io::Result<Option<PathBuf>> {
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
