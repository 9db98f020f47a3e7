//! Replaces files whole or not at all.
//!
//! New content is written to a hidden [`folder`] beside its target. A [`Transaction`] collects such files, and renames
//! them once all are complete, every original is known to be as it was read, and its [`claims`] show that no input is
//! lost. It does the same with [`objects`]. If one cannot get its name, those before it are taken back.

mod access;
mod claims;
mod folder;
mod lock;
mod objects;
mod replacement;
mod sync;

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::fs::{self, File};
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard};

pub use claims::Claims;
use claims::Role;
pub use folder::StagingFolder;
pub use lock::{is_same_file, lock_for_update};
use objects::NewObject;
use replacement::{Replacement, regular_target};
use sync::{SyncQueue, WriteBack};
use xcleave_partitioner::Stamp;
use xcleave_runner::RawOutput;
use xcleave_xml::ThreadPool;
use xcleave_xml::input::Compression;
use xcleave_xml::storage::{ObjectInfo, Remote, Url};

use crate::Error;
use crate::error::cannot;

/// The files that one run writes. Clones share them.
#[derive(Clone)]
pub struct Transaction {
    state: Arc<Mutex<TransactionState>>,
    unsynced: Arc<SyncQueue>,
    /// The run's connection to S3.
    pub remote: Remote,
    /// The threads that compress.
    pub threads: ThreadPool,
    pub claims: Arc<Claims>,
    /// How its files are claimed, apart from updates.
    role: Role,
}

#[derive(Default)]
struct TransactionState {
    /// By the folder that they lie in.
    folders: BTreeMap<PathBuf, StagingFolder>,
    /// The folders that were made for the files, outermost first.
    made: Vec<PathBuf>,
    ready: Vec<Replacement>,
    objects: Vec<NewObject>,
    /// The targets of the files and objects, and for a file its index in `ready`.
    targets: HashMap<PathBuf, Option<usize>>,
    committed: Vec<(PathBuf, Stamp)>,
    is_abandoned: bool,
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
    write_back: WriteBack,
}

impl Transaction {
    pub fn new(remote: Remote, threads: ThreadPool) -> Transaction {
        let (state, unsynced) = Default::default();
        let claims = Arc::new(Claims::new(remote.reads.clone()));
        Transaction { state, unsynced, remote, threads, claims, role: Role::Result }
    }

    /// A separate transaction, for a file that the same run writes after this one has ended.
    pub fn for_reserved_file(&self) -> Transaction {
        let separate = Transaction::new(crate::s3::remote(), self.threads.clone());
        Transaction { claims: Arc::clone(&self.claims), role: Role::Reserved, ..separate }
    }

    /// Makes a folder and those above it, which stay only if files are committed to them. A prefix needs none.
    pub fn make_folder(&self, path: &Path) -> io::Result<()> {
        if Url::of(path).is_some() {
            return Ok(());
        }
        let mut state = self.live_state()?;
        let missing: Vec<_> = path.ancestors().take_while(|folder| !folder.exists()).collect();
        state.made.extend(missing.into_iter().rev().map(PathBuf::from));
        fs::create_dir_all(path)
    }

    /// Starts a file that will appear at `path`, or where that links to.
    pub fn create(&self, path: &Path) -> io::Result<NewFile> {
        let Some(url) = Url::of(path) else { return self.create_local(path).map(NewFile::Local) };
        self.claim(path, &url.path(), self.role)?;
        let mut upload = self.live_state().and_then(|_held| self.remote.service()?.create(&url))?;
        // A missing bucket is reported before the work is done.
        upload.begin()?;
        Ok(NewFile::Object(NewObject::new(upload, url, None)))
    }

    fn create_local(&self, path: &Path) -> io::Result<LocalFile> {
        let Some(target) = regular_target(path)? else {
            self.claim(path, path, Role::Appended)?;
            let mut file = File::options().append(true).open(path)?;
            // A device that takes nothing says so even to an empty write.
            return file.write(&[]).map(|_| LocalFile::new(file, None));
        };
        self.claim(path, &target, self.role)?;
        self.stage(target, None)
    }

    /// Starts the new version of a file that is being read as `original`.
    pub fn replace(&self, path: &Path, original: &File) -> io::Result<NewFile> {
        let target =
            regular_target(path)?.ok_or_else(|| io::Error::other("it is not a regular file"))?;
        self.claim(path, &target, Role::Update)?;
        self.stage(target, Some(original)).map(NewFile::Local)
    }

    /// Starts the version of an object that comes after `original`.
    pub fn replace_object(
        &self,
        original: &ObjectInfo,
        compression: Compression,
    ) -> io::Result<NewFile> {
        let (url, coding) = (original.url.clone(), objects::content_coding(compression));
        self.claim(&url.path(), &url.path(), Role::Update)?;
        let _held = self.live_state()?;
        let upload = self.remote.service()?.replace(original, coding)?;
        Ok(NewFile::Object(NewObject::new(upload, url, Some(original.clone()))))
    }

    fn claim(&self, path: &Path, target: &Path, role: Role) -> io::Result<()> {
        self.claims.claim(&path.display().to_string(), target, role).map_err(io::Error::other)
    }

    fn stage(&self, target: PathBuf, original: Option<&File>) -> io::Result<LocalFile> {
        let mut state = self.live_state()?;
        let parent = target.parent().ok_or(io::ErrorKind::IsADirectory)?;
        let folder = match state.folders.entry(parent.into()) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => entry.insert(StagingFolder::create(parent)?),
        };
        // A killed run may have left a link to the original, whose removal has just changed that file's time.
        let original = original.map(File::metadata).transpose()?;
        let (staged, file) = folder.new_file()?;
        Ok(LocalFile::new(file, Some(Replacement::new(staged, target, original))))
    }

    /// Adds a complete file. If this fails, the transaction must not be committed.
    pub fn add(&self, new: NewFile) -> io::Result<()> {
        let refuse =
            |target: &Path| self.claims.refuse_second_version(target).map_err(io::Error::other);
        match new {
            NewFile::Local(LocalFile { replacement: None, .. }) => {}
            NewFile::Local(LocalFile { file, replacement: Some(replacement), mut write_back }) => {
                write_back.wait()?;
                replacement.copy_access(&file)?;
                let queued = self.unsynced.push(replacement.target.clone(), file);
                queued.map_err(|(target, error)| {
                    io::Error::new(
                        error.kind(),
                        format!("{error}, in storing {}", target.display()),
                    )
                })?;
                let TransactionState { ready, targets, .. } = &mut *self.state();
                match targets.get(&replacement.target).copied().flatten() {
                    // A folder may hold a file and a link to it.
                    Some(earlier) if ready[earlier].has_content_of(&replacement.staged)? => {}
                    Some(_) => refuse(&replacement.target)?,
                    None => {
                        targets.insert(replacement.target.clone(), Some(ready.len()));
                        ready.push(replacement);
                    }
                }
            }
            NewFile::Object(mut object) => {
                object.upload.stage()?;
                let mut state = self.state();
                if state.targets.insert(object.url.path(), None).is_some() {
                    refuse(&object.url.path())?;
                }
                state.objects.push(object);
            }
        }
        Ok(())
    }

    /// Drops the files so far, which the run will write again.
    pub fn restart(&self) {
        self.unsynced.clear();
        let mut state = self.state();
        let (made, is_abandoned) = (std::mem::take(&mut state.made), state.is_abandoned);
        *state = TransactionState { is_abandoned, made, ..TransactionState::default() };
        self.claims.restart();
    }

    /// Fails if a commit is already known to fail.
    pub fn check(&self) -> Result<(), Error> {
        self.check_claims_and_sync()?;
        self.state().ready.iter().try_for_each(Replacement::check_original)
    }

    /// Makes sure that no file is an input, and that all are on the disk.
    fn check_claims_and_sync(&self) -> Result<(), Error> {
        self.claims.check()?;
        self.unsynced.drain().map_err(|(target, error)| cannot("write", &target)(error))
    }

    /// Gives every file its name, or none.
    pub fn commit(&self) -> Result<(), Error> {
        self.check_claims_and_sync()?;
        let mut state = self.live_state().map_err(|error| Error::system("cannot finish", error))?;
        let (mut ready, mut objects) =
            (std::mem::take(&mut state.ready), std::mem::take(&mut state.objects));
        state.targets.clear();
        objects::prepare(&mut objects, &self.remote)?;
        let in_place = ready.iter().filter(|file| file.original.is_some());
        let in_place: BTreeSet<&Path> = in_place.filter_map(|file| file.target.parent()).collect();
        // Without these locks, two runs could both find a file unchanged, and the second rename would undo the first.
        let _locks: Vec<File> = in_place.into_iter().filter_map(lock::lock_briefly).collect();
        ready.iter().try_for_each(Replacement::check_original)?;
        if ready.len() + objects.len() > 1 {
            ready.iter_mut().for_each(Replacement::prepare_undo);
            ready.sort_by_key(|file| !file.can_undo());
        }

        // Files come first, since they are easier to take back than objects.
        let (mut renamed, mut completed) = (0, Vec::new());
        let rename = |file: &Replacement| file.commit().map(|()| renamed += 1);
        let complete = |object: NewObject| object.commit().map(|object| completed.push(object));
        let outcome = ready.iter().try_for_each(rename);
        if let Err(error) = outcome.and_then(|()| objects.into_iter().try_for_each(complete)) {
            let files = ready[..renamed].iter().filter(|file| !file.undo());
            let mut left = Vec::from_iter(files.map(|file| file.target.clone()));
            left.extend(completed.into_iter().filter_map(|object| object.undo(&self.remote).err()));
            return Err(error.advise(&*describe_undoing(&left)));
        }
        state.committed.extend(ready.iter().map(Replacement::committed));
        state.committed.extend(completed.iter().map(|object| object.committed()));
        // Some file systems cannot sync a folder. The files are whole either way.
        for folder in BTreeSet::from_iter(ready.iter().filter_map(|file| file.target.parent())) {
            _ = File::open(folder).and_then(|folder| folder.sync_all());
        }
        state.folders.clear();
        state.made.clear();
        Ok(())
    }

    /// Removes what was not committed, and refuses further files. A commit that has begun is completed first.
    pub fn abandon(&self) {
        let mut state = self.state();
        self.unsynced.clear();
        self.remote.service().iter().for_each(|service| service.abort_uploads());
        let made = std::mem::take(&mut state.made);
        let committed = std::mem::take(&mut state.committed);
        *state = TransactionState { is_abandoned: true, committed, ..TransactionState::default() };
        made.iter().rev().for_each(|folder| _ = fs::remove_dir(folder));
    }

    /// The files that it has put in place, as they were just after that.
    pub fn committed(&self) -> Vec<(PathBuf, Stamp)> {
        self.state().committed.clone()
    }

    pub fn has_committed(&self) -> bool {
        !self.state().committed.is_empty()
    }

    fn state(&self) -> MutexGuard<'_, TransactionState> {
        xcleave_xml::lock(&self.state)
    }

    /// The state, unless the transaction is abandoned. Nothing can abandon it while this is held.
    fn live_state(&self) -> io::Result<MutexGuard<'_, TransactionState>> {
        let state = self.state();
        if state.is_abandoned { Err(io::Error::other("the run was abandoned")) } else { Ok(state) }
    }
}

impl LocalFile {
    fn new(file: File, replacement: Option<Replacement>) -> Self {
        Self { file, replacement, write_back: WriteBack::default() }
    }
}

impl NewFile {
    /// Frees the space of a file that is not wanted after all.
    pub fn discard(self) -> io::Result<()> {
        let NewFile::Local(LocalFile { file, replacement, .. }) = self else { return Ok(()) };
        drop(file);
        replacement.map_or(Ok(()), |replacement| fs::remove_file(replacement.staged))
    }

    /// Whether it is a local file that gets its name only when it is committed.
    pub fn is_staged(&self) -> bool {
        matches!(self, NewFile::Local(LocalFile { replacement: Some(_), .. }))
    }

    /// Empties such a file.
    pub fn empty(&mut self) -> io::Result<()> {
        let NewFile::Local(LocalFile { file, replacement: Some(_), .. }) = self else {
            return Err(io::ErrorKind::Unsupported.into());
        };
        file.set_len(0).and_then(|()| file.rewind())
    }

    pub fn raw(&mut self) -> RawOutput<'_> {
        match self {
            NewFile::Local(local) => RawOutput::File(&local.file),
            NewFile::Object(object) => RawOutput::Object(&object.url, &mut *object.upload),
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
        let count = self.writer().write(bytes)?;
        if let NewFile::Local(LocalFile { file, replacement: Some(_), write_back }) = self {
            write_back.add(file, count)?;
        }
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer().flush()
    }
}

/// `left` are the files that a failed commit could not take back.
fn describe_undoing(left: &[PathBuf]) -> String {
    let names: Vec<_> = left.iter().map(|path| path.display().to_string()).collect();
    match names.is_empty() {
        true => "no other file was replaced".into(),
        false => format!("these were written, and could not be taken back: {}", names.join(", ")),
    }
}
