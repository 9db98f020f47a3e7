//! Keeps the outputs of a run from replacing its inputs, or each other, under any name.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use xcleave_xml::lock;
use xcleave_xml::storage::{ReadLog, Url};

use crate::{Error, ErrorKind};

/// The outputs of one run.
pub struct Claims {
    reads: ReadLog,
    state: Mutex<ClaimState>,
}

/// How an output is written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// It takes the place of whatever has its name.
    Result,
    /// The same, but after the run.
    Reserved,
    /// It is the new version of the input that has its name.
    Update,
    /// It is added to what is open already, such as standard output.
    Appended,
}

#[derive(Default)]
struct ClaimState {
    /// Looked up only once an output is a file that exists, or an object.
    inputs: HashMap<FileId, PathBuf>,
    /// The other paths that were read: folders, further names of a file, and what is missing.
    others: BTreeSet<PathBuf>,
    outputs: HashMap<FileId, (Role, String)>,
    may_hit_input: bool,
    /// The message and the advice of the first refusal.
    conflict: Option<(String, &'static str)>,
}

/// What all names of a file or an object have in common.
#[derive(Clone, PartialEq, Eq, Hash)]
enum FileId {
    #[cfg(unix)]
    Inode(u64, u64),
    Path(PathBuf),
}

impl FileId {
    /// `None` unless it is a regular file or an object.
    fn of(path: &Path) -> Option<FileId> {
        if let Some(url) = Url::of(path) {
            return Some(FileId::Path(url.path()));
        }
        let metadata = path.metadata().ok().filter(std::fs::Metadata::is_file)?;
        #[cfg(unix)]
        return {
            use std::os::unix::fs::MetadataExt;
            Some(FileId::Inode(metadata.dev(), metadata.ino()))
        };
        #[cfg(not(unix))]
        metadata.is_file().then(|| path.canonicalize().ok().map(FileId::Path)).flatten()
    }
}

impl Claims {
    pub fn new(reads: ReadLog) -> Claims {
        Claims { reads, state: Mutex::default() }
    }

    /// Adds the output that messages call `name`. Unless it is appended to, `target` is a URL or a path without links.
    pub fn claim(&self, name: &str, target: &Path, role: Role) -> Result<(), Error> {
        let (existing, mut state) = (FileId::of(target), lock(&self.state));
        if state.may_hit_input {
            state.index_reads(&self.reads)?;
        }
        if let Some(id) = existing.as_ref().filter(|_| role != Role::Update) {
            state.may_hit_input = true;
            state.refuse_input(id, name, &self.reads)?;
        }
        let place = (role != Role::Appended).then(|| FileId::Path(target.into()));
        let ids: Vec<FileId> = existing.into_iter().chain(place).collect();
        // An input may have two names in a collection. Its transaction compares the two new versions.
        let may_share =
            |other: Role| other == role && matches!(role, Role::Update | Role::Appended);
        let mut others = ids.iter().filter_map(|id| state.outputs.get(id));
        if let Some((_, other)) = others.find(|(other, _)| !may_share(*other)) {
            let message = match other == name {
                true => format!("two outputs of the run would be written to {name}"),
                false => format!("{other} and {name} are one file, and both would be written"),
            };
            return state.refuse(message, "give each output a file of its own");
        }
        state.outputs.extend(ids.into_iter().map(|id| (id, (role, name.into()))));
        Ok(())
    }

    pub fn claim_stdout(&self) -> Result<(), Error> {
        self.claim("standard output", Path::new("/dev/stdout"), Role::Appended)
    }

    /// Fails early if `path`, which will be claimed as an output later, is an input.
    pub fn check_future_output(&self, path: &Path) -> Result<(), Error> {
        let Some(id) = FileId::of(path) else { return Ok(()) };
        lock(&self.state).refuse_input(&id, &path.display().to_string(), &self.reads)
    }

    /// Fails if an output is among what has been read so far, or if one was refused.
    pub fn check(&self) -> Result<(), Error> {
        let mut state = lock(&self.state);
        if state.may_hit_input {
            state.index_reads(&self.reads)?;
        }
        state.outcome()
    }

    /// Refuses an input that is named twice, and so has two new versions.
    pub fn refuse_second_version(&self, target: &Path) -> Result<(), Error> {
        let name = target.display();
        let message = format!("{name} is among the inputs twice, and would get two new versions");
        lock(&self.state).refuse(message, "name each file once, and leave out links to it")
    }

    /// The conflict, if there was one, and else `error`. Code that knows nothing of claims reports a conflict as a
    /// failed write.
    pub fn prefer_conflict(&self, error: Error) -> Error {
        let refusal = lock(&self.state).outcome().err();
        refusal.filter(|_| error.kind() != ErrorKind::Usage).unwrap_or(error)
    }

    /// The files, folders and objects that were read.
    pub fn inputs(&self) -> Vec<PathBuf> {
        let state = &mut *lock(&self.state);
        // A conflict is kept for whoever asks.
        _ = state.index_reads(&self.reads);
        state.inputs.values().chain(&state.others).cloned().collect()
    }

    pub fn has_conflict(&self) -> bool {
        lock(&self.state).conflict.is_some()
    }

    /// Forgets the outputs that a run claims again when it restarts.
    pub fn restart(&self) {
        let outputs = &mut lock(&self.state).outputs;
        outputs.retain(|_, (role, _)| matches!(role, Role::Reserved | Role::Appended));
    }
}

impl ClaimState {
    fn index_reads(&mut self, reads: &ReadLog) -> Result<(), Error> {
        for path in reads.take() {
            let Some(id) = FileId::of(&path).filter(|id| !self.inputs.contains_key(id)) else {
                self.others.insert(path);
                continue;
            };
            if let Some((_, name)) = self.outputs.get(&id).filter(|(role, _)| *role != Role::Update)
            {
                return self.refuse_overwriting(&name.clone(), &path);
            }
            self.inputs.insert(id, path);
        }
        Ok(())
    }

    fn refuse_input(&mut self, id: &FileId, name: &str, reads: &ReadLog) -> Result<(), Error> {
        self.index_reads(reads)?;
        self.inputs.get(id).cloned().map_or(Ok(()), |input| self.refuse_overwriting(name, &input))
    }

    fn refuse_overwriting(&mut self, name: &str, input: &Path) -> Result<(), Error> {
        let message = match input.display().to_string() {
            input if input == name => {
                format!("{name} is an input of the run, and would be overwritten")
            }
            input => format!("{name} is the input {input}, which would be overwritten"),
        };
        let advice = "write to another file; to change a document, use `xcleave update --in-place`";
        self.refuse(message, advice)
    }

    fn refuse(&mut self, message: String, advice: &'static str) -> Result<(), Error> {
        self.conflict.get_or_insert((message, advice));
        self.outcome()
    }

    fn outcome(&self) -> Result<(), Error> {
        let Some((message, advice)) = &self.conflict else { return Ok(()) };
        Err(Error::usage(message).advise(*advice))
    }
}
