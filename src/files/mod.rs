//! Replaces files whole or not at all.
//!
//! New content is written to a hidden [`folder`] beside its target. A [`Transaction`] collects such files, and renames
//! them once all are complete and every original is known to be as it was read. It does the same with
//! [`objects`].

mod folder;
mod lock;
mod objects;
mod stamp;

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::fs::{self, File, Metadata};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard};

pub use folder::StagingFolder;
pub use lock::lock_for_update;
use objects::NewObject;
pub use stamp::is_same_file;
use xcleave_runner::Stamp;
use xcleave_runner::cluster::Bare;
use xcleave_xml::storage::{ObjectInfo, Remote, Url};

use crate::Error;

/// The files that one run writes.
pub struct Transaction {
    state: Mutex<State>,
    /// The run's way to objects.
    pub remote: Remote,
}

#[derive(Default)]
struct State {
    /// By the folder that they lie in.
    folders: BTreeMap<PathBuf, StagingFolder>,
    ready: Vec<Replacement>,
    objects: Vec<NewObject>,
    committed: Vec<(PathBuf, Stamp)>,
    is_abandoned: bool,
}

struct Replacement {
    staged: PathBuf,
    target: PathBuf,
    /// For an update in place, the target as it was read.
    original: Option<Metadata>,
}

/// A file or an object that is being written.
pub enum NewFile {
    Local(LocalFile),
    Object(NewObject),
}

pub struct LocalFile {
    file: File,
    /// Absent for a device or a pipe, which is written directly.
    replacement: Option<Replacement>,
}

impl Transaction {
    pub fn new(remote: Remote) -> Transaction {
        Transaction { state: Mutex::default(), remote }
    }

    /// Starts a file that will appear at `path`, or where that links to.
    pub fn create(&self, path: &Path) -> io::Result<NewFile> {
        let Some(url) = Url::of(path) else { return self.create_local(path).map(NewFile::Local) };
        let mut object = self.stage_object(url, None)?;
        // A missing bucket is reported before the work is done.
        object.upload.begin()?;
        Ok(NewFile::Object(object))
    }

    fn create_local(&self, path: &Path) -> io::Result<LocalFile> {
        let Some(target) = regular_target(path)? else {
            return Ok(LocalFile {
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
        self.stage(target, Some(original)).map(NewFile::Local)
    }

    /// Starts the version of an object that comes after `original`.
    pub fn replace_object(&self, original: &ObjectInfo) -> io::Result<NewFile> {
        self.stage_object(original.url.clone(), Some(original.clone())).map(NewFile::Object)
    }

    fn stage_object(&self, url: Url, original: Option<ObjectInfo>) -> io::Result<NewObject> {
        let (state, service) = (self.state(), self.remote.service()?);
        let upload = match &original {
            _ if state.is_abandoned => Err(abandoned()),
            Some(original) => service.replace(original),
            None => service.create(&url),
        };
        Ok(NewObject { upload: upload?, url, original })
    }

    fn stage(&self, target: PathBuf, original: Option<Metadata>) -> io::Result<LocalFile> {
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
        Ok(LocalFile { file, replacement: Some(Replacement { staged, target, original }) })
    }

    /// Takes a complete file into the transaction.
    pub fn add(&self, new: NewFile) -> io::Result<()> {
        let LocalFile { file, replacement } = match new {
            NewFile::Local(file) => file,
            NewFile::Object(mut object) => {
                object.upload.stage()?;
                let objects = &mut self.state().objects;
                // A workload that starts over writes its outputs again.
                objects.retain(|earlier| earlier.url != object.url);
                objects.push(object);
                return Ok(());
            }
        };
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
        // Objects come first, since a request is more likely to fail than a rename.
        let objects = std::mem::take(&mut state.objects);
        objects.iter().try_for_each(|object| object.check_original(&self.remote))?;
        for (done, object) in objects.into_iter().enumerate() {
            state.committed.push(object.commit(done)?);
        }
        for (done, file) in ready.iter().enumerate() {
            fs::rename(&file.staged, &file.target).map_err(|error| {
                let others = if done == 0 {
                    String::new()
                } else {
                    format!(" (the {done} files before it were replaced)")
                };
                Error::system(format!("cannot replace {}{others}", file.target.display()), error)
            })?;
            state.committed.extend(
                fs::metadata(&file.target)
                    .map(|metadata| (file.target.clone(), Stamp::of(&metadata))),
            );
        }
        // Some file systems cannot sync a folder. The files are whole either way.
        folders.iter().for_each(|folder| _ = folder.sync_all());
        state.folders.clear();
        Ok(())
    }

    /// Removes what was not committed, and refuses further files. A commit that has begun is completed first.
    pub fn abandon(&self) {
        let mut state = self.state();
        self.remote.service().iter().for_each(|service| service.abort_uploads());
        *state = State {
            is_abandoned: true,
            committed: std::mem::take(&mut state.committed),
            ..State::default()
        };
    }

    /// The files that it has put in place, as they were just after that.
    pub fn committed(&self) -> Vec<(PathBuf, Stamp)> {
        self.state().committed.clone()
    }

    fn state(&self) -> MutexGuard<'_, State> {
        xcleave_xml::lock(&self.state)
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
        let NewFile::Local(LocalFile { file, replacement }) = self else { return Ok(()) };
        drop(file);
        replacement.map_or(Ok(()), |replacement| fs::remove_file(replacement.staged))
    }

    pub fn bare(&mut self) -> Bare<'_> {
        match self {
            NewFile::Local(local) => Bare::File(&local.file),
            NewFile::Object(object) => Bare::Object(&object.url, &mut *object.upload),
        }
    }

    fn writer(&mut self) -> &mut dyn Write {
        match self {
            NewFile::Local(local) => &mut local.file,
            NewFile::Object(object) => &mut object.upload,
        }
    }
}

impl Write for NewFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer().flush()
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
