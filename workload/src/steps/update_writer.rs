//! Where the updates of a workload write: to the next level, to a spill file, to the destination.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::mpsc::SyncSender;
use std::sync::{Arc, Mutex};

use xcleave_partitioner::{ChunkWriter, SourceChunks, WrittenChunk};
use xcleave_runner::{Destination, InputInfo, RawOutput, Settings};
use xcleave_xml::input::Input;
use xcleave_xml::storage::Blob;
use xcleave_xml::{ThreadPool, lock};

use super::shared_pass::batch_size;
use super::step_backend::SharedPassMember;

/// Keeps the versions of a document that the updates of a workload make on the way, in the place of spill files.
pub trait VersionStore: Sync {
    /// Starts the next version.
    fn create(&self) -> io::Result<Box<dyn VersionWriter>>;
}

/// A version that is being written to a [`VersionStore`].
pub trait VersionWriter: Send {
    /// Takes its bytes.
    fn writer(&mut self) -> &mut dyn Write;

    /// Makes it the one that later steps read, and gives its bytes.
    fn commit(self: Box<Self>) -> io::Result<Blob>;
}

/// The inputs that the updates so far have changed, as they were first read, by their names.
pub(super) type ChangedInputs = HashMap<String, InputInfo>;

/// The inputs of each file that has changed, as they are after an update.
pub(super) type Versions = HashMap<PathBuf, Vec<Arc<Input>>>;

/// How the next level gets the document.
pub(super) enum ToNextLevel<'a> {
    Nowhere,
    Memory(Box<ChunkSender>),
    Spill(Spill<'a>),
}

pub(super) struct ChunkSender {
    writer: Option<ChunkWriter>,
    member: Option<Arc<SharedPassMember>>,
    batch: Vec<WrittenChunk>,
    sender: SyncSender<Vec<WrittenChunk>>,
    threads: ThreadPool,
}

#[derive(Default)]
pub(super) struct Spill<'a> {
    file: Option<File>,
    /// If there is one, the document goes there and not to a file.
    store: Option<&'a dyn VersionStore>,
    stored: Option<Box<dyn VersionWriter>>,
    pub versions: Versions,
    /// The file that is being written, and whether any of its inputs has changed.
    last: Option<(PathBuf, bool)>,
}

pub(super) struct UpdateWriter<'a> {
    pub next_level: ToNextLevel<'a>,
    /// Present for the last update.
    pub destination: Option<&'a mut dyn Destination>,
    pub changed_inputs: &'a Mutex<ChangedInputs>,
    pub settings: &'a Settings,
}

impl ToNextLevel<'_> {
    /// Hands on in memory what the update of `member` writes.
    pub fn in_memory(
        sender: SyncSender<Vec<WrittenChunk>>,
        member: Option<Arc<SharedPassMember>>,
        settings: &Settings,
    ) -> Self {
        Self::Memory(Box::new(ChunkSender {
            writer: Some(ChunkWriter::new(settings.part_size, settings.chunks())),
            member,
            batch: Vec::new(),
            sender,
            threads: settings.threads().clone(),
        }))
    }
}

impl ChunkSender {
    fn send(&mut self, destination: &mut Option<&mut dyn Destination>) -> io::Result<()> {
        let batch = std::mem::take(&mut self.batch);
        if let Some(destination) = destination {
            batch.iter().try_for_each(|chunk| destination.write_all(chunk.bytes()))?;
        }
        // The next level may have all that it wants.
        let send = || drop(self.sender.send(batch));
        match &self.member {
            Some(member) => member.clock.waiting(&self.threads, send),
            None => self.threads.while_waiting(send),
        }
        Ok(())
    }
}

impl<'a> Spill<'a> {
    pub fn new(store: Option<&'a dyn VersionStore>) -> Self {
        Self { store, ..Self::default() }
    }

    /// Gives up the files of the last path, unless they differ from it.
    pub fn settle(&mut self) {
        if let Some((path, false)) = self.last.take() {
            self.versions.remove(&path);
        }
    }

    fn add(&mut self, info: &InputInfo, has_changed: bool) -> io::Result<()> {
        let content = match self.stored.take().filter(|_| has_changed) {
            Some(written) => Some(written.commit()?),
            None => self.file.take().map(Blob::from),
        };
        let (Some(file), Some(path)) = (content, &info.path) else { return Ok(()) };
        if self.last.as_ref().is_some_and(|(last, _)| last != path) {
            self.settle();
        }
        self.last.get_or_insert_with(|| (path.clone(), false)).1 |= has_changed;
        let input = match has_changed {
            true => Arc::new(info.input.with_content(file)),
            false => Arc::clone(&info.input),
        };
        self.versions.entry(path.clone()).or_default().push(input);
        Ok(())
    }
}

impl UpdateWriter<'_> {
    fn original(&self, info: &InputInfo) -> InputInfo {
        lock(self.changed_inputs).get(info.input.name()).unwrap_or(info).clone()
    }

    fn cannot_spill(&self, error: io::Error) -> io::Error {
        io::Error::new(error.kind(), self.settings.spill.error(error).message())
    }
}

impl Destination for UpdateWriter<'_> {
    fn begin(&mut self, info: &InputInfo) -> io::Result<()> {
        let original = self.original(info);
        let is_local = matches!(self.next_level, ToNextLevel::Spill(Spill { store: None, .. }));
        let file = is_local.then(|| self.settings.spill.create_file());
        let file = file.transpose().map_err(|error| self.cannot_spill(error))?;
        if let ToNextLevel::Spill(spill) = &mut self.next_level {
            (spill.file, spill.stored) = (file, spill.store.map(VersionStore::create).transpose()?);
        }
        self.destination.as_mut().map_or(Ok(()), |destination| destination.begin(&original))
    }

    fn end(&mut self, info: &InputInfo, changed: bool) -> io::Result<()> {
        let (name, original) = (info.input.name(), self.original(info));
        if changed {
            lock(self.changed_inputs).insert(name.into(), original.clone());
        }
        let has_changed = lock(self.changed_inputs).contains_key(name);
        match &mut self.next_level {
            ToNextLevel::Nowhere => {}
            ToNextLevel::Spill(spill) => spill.add(info, has_changed)?,
            ToNextLevel::Memory(sender) => {
                sender.batch.extend(sender.writer.take().into_iter().flat_map(ChunkWriter::finish));
                sender.send(&mut self.destination)?;
            }
        }
        self.destination.iter_mut().try_for_each(|it| it.end(&original, has_changed))
    }

    fn raw(&mut self) -> Option<RawOutput<'_>> {
        self.destination.as_mut().filter(|_| matches!(self.next_level, ToNextLevel::Nowhere))?.raw()
    }

    fn is_buffered(&self) -> bool {
        matches!(self.next_level, ToNextLevel::Memory(_))
    }
}

impl Write for UpdateWriter<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut self.next_level {
            ToNextLevel::Memory(sender) => {
                let Some(writer) = &mut sender.writer else { return Ok(0) };
                let source = sender.member.as_ref().and_then(|member| member.chunks.as_ref());
                match source.filter(|_| bytes.starts_with(b"<")) {
                    Some(source) => writer.write(bytes, &lock(source)),
                    None => writer.write(bytes, &SourceChunks::default()),
                }
                sender.batch.extend(writer.pop());
                if sender.batch.len() >= batch_size(self.settings) {
                    sender.send(&mut self.destination)?;
                }
                return Ok(bytes.len());
            }
            ToNextLevel::Spill(Spill { file: Some(file), .. }) => {
                file.write_all(bytes).map_err(|error| self.cannot_spill(error))?;
                self.settings.spill.count(bytes.len());
            }
            ToNextLevel::Spill(Spill { stored: Some(stored), .. }) => {
                stored.writer().write_all(bytes)?
            }
            _ => {}
        }
        self.destination.iter_mut().try_for_each(|destination| destination.write_all(bytes))?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.destination.as_mut().map_or(Ok(()), |destination| destination.flush())
    }
}
