//! The folder, or the prefix of objects, in which the processes of one run leave files for each other.

use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, BufReader, BufWriter, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use xcleave_runner::RunError;
use xcleave_xml::lock;
use xcleave_xml::storage::{Blob, Remote, Upload, Url, sync_and_close};

const BUFFER: usize = 128 << 10;

/// Holds files that are written once. Most are a list of frames.
#[derive(Debug)]
pub struct TaskOutputStore {
    folder: PathBuf,
    remote: Remote,
    is_made: Mutex<bool>,
}

/// A file under way. Nobody knows its name until it is finished.
pub(crate) struct FrameWriter {
    folder: PathBuf,
    name: String,
    out: Channel,
}

enum Channel {
    File(BufWriter<File>),
    Object(Box<dyn Upload>),
}

/// Gives the frames of a file.
pub(crate) struct FrameReader {
    path: PathBuf,
    input: BufReader<BlobReader>,
    left: u64,
}

pub(crate) struct BlobReader(Blob, u64);

impl TaskOutputStore {
    /// A new hidden folder in `parent`, which is made when it is first needed.
    pub fn within(parent: &Path, remote: &Remote) -> Self {
        Self::at(parent.join(format!(".xcleave-spark-{}", unique_name())), remote)
    }

    pub(crate) fn at(folder: PathBuf, remote: &Remote) -> Self {
        Self { folder, remote: remote.clone(), is_made: Mutex::new(false) }
    }

    /// Where it is.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    pub(crate) fn prepare(&self) -> Result<(), RunError> {
        let mut is_made = lock(&self.is_made);
        if !*is_made && Url::of(&self.folder).is_none() {
            let builder = &mut fs::DirBuilder::new();
            #[cfg(unix)]
            std::os::unix::fs::DirBuilderExt::mode(builder, 0o700);
            builder.create(&self.folder).map_err(|error| unwritable(&self.folder, error))?;
        }
        *is_made = true;
        Ok(())
    }

    /// Removes it with all that it holds, as far as that is possible.
    pub fn remove(&self) {
        if !std::mem::take(&mut *lock(&self.is_made)) {
            return;
        }
        match (Url::of(&self.folder), self.remote.service()) {
            (Some(prefix), Ok(service)) => {
                service.list(&prefix).iter().flatten().for_each(|it| _ = service.remove(&it.url));
            }
            // A task that is still running may add a file just after the listing.
            _ => _ = fs::remove_dir_all(&self.folder).or_else(|_| fs::remove_dir_all(&self.folder)),
        }
    }

    pub(crate) fn create(&self) -> Result<FrameWriter, RunError> {
        let name = unique_name();
        let path = self.folder.join(&name);
        let out = match Url::of(&path) {
            Some(url) => {
                self.remote.service().and_then(|service| service.create(&url)).map(Channel::Object)
            }
            None => File::create_new(path)
                .map(|file| Channel::File(BufWriter::with_capacity(BUFFER, file))),
        };
        let out = out.map_err(|error| unwritable(&self.folder, error))?;
        Ok(FrameWriter { folder: self.folder.clone(), name, out })
    }

    /// Makes a file of one frame, and gives its name.
    pub(crate) fn write(&self, frame: &[u8]) -> Result<String, RunError> {
        let mut writer = self.create()?;
        writer.push(frame).and_then(|()| writer.finish())
    }

    /// The first frame of a file.
    pub(crate) fn read(&self, name: &str) -> Result<Vec<u8>, RunError> {
        self.open(name)?.next().unwrap_or_else(|| Err(super::damaged()))
    }

    /// The bytes of a file.
    pub(crate) fn blob(&self, name: &str) -> Result<Blob, RunError> {
        let path = self.folder.join(name);
        let blob = match Url::of(&path) {
            Some(url) => self.remote.service().and_then(|service| service.open(&url)),
            None => File::open(&path).map(Blob::from),
        };
        blob.map_err(|error| unreadable(&path, error))
    }

    /// The frames of a file.
    pub(crate) fn open(&self, name: &str) -> Result<FrameReader, RunError> {
        let (path, blob) = (self.folder.join(name), self.blob(name)?);
        let left = blob.length().map_err(|error| unreadable(&path, error))?;
        Ok(FrameReader { path, input: stream(blob, left), left })
    }
}

impl FrameWriter {
    pub fn push(&mut self, frame: &[u8]) -> Result<(), RunError> {
        self.append(&(frame.len() as u64).to_le_bytes()).and_then(|()| self.append(frame))
    }

    /// Adds bytes that are no frame.
    pub fn append(&mut self, bytes: &[u8]) -> Result<(), RunError> {
        self.plain().write_all(bytes).map_err(|error| unwritable(&self.folder, error))
    }

    /// The way to write a file that has no frames.
    pub fn plain(&mut self) -> &mut dyn Write {
        match &mut self.out {
            Channel::File(file) => file,
            Channel::Object(upload) => upload,
        }
    }

    /// Gives its name.
    pub fn finish(self) -> Result<String, RunError> {
        let finished = match self.out {
            Channel::File(file) => {
                file.into_inner().map_err(io::Error::from).and_then(sync_and_close)
            }
            Channel::Object(upload) => upload.commit().map(drop),
        };
        finished.map(|()| self.name).map_err(|error| unwritable(&self.folder, error))
    }
}

impl FrameReader {
    fn frame(&mut self) -> io::Result<Vec<u8>> {
        let mut header = [0; 8];
        self.input.read_exact(&mut header)?;
        let length = u64::from_le_bytes(header);
        self.left =
            self.left.checked_sub(length.saturating_add(8)).ok_or(io::ErrorKind::UnexpectedEof)?;
        let mut frame = vec![0; length as usize];
        self.input.read_exact(&mut frame).map(|()| frame)
    }
}

impl Iterator for FrameReader {
    type Item = Result<Vec<u8>, RunError>;

    fn next(&mut self) -> Option<Self::Item> {
        (self.left > 0).then(|| self.frame().map_err(|error| unreadable(&self.path, error)))
    }
}

impl Read for BlobReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read_at(self.1, buffer).inspect(|&count| self.1 += count as u64)
    }
}

/// Reads a file of this length from start to end.
pub(crate) fn stream(blob: Blob, length: u64) -> BufReader<BlobReader> {
    blob.expect(std::iter::once(0..length));
    BufReader::with_capacity(BUFFER, BlobReader(blob, 0))
}

fn unwritable(folder: &Path, source: io::Error) -> RunError {
    let folder = folder.display();
    let action =
        format!("cannot write in {folder}, which all machines must share (--work-dir moves it)");
    RunError::System { action, source }
}

fn unreadable(path: &Path, source: io::Error) -> RunError {
    RunError::System { action: format!("cannot read {}", path.display()), source }
}

fn unique_name() -> String {
    format!("{:016x}{:016x}", RandomState::new().hash_one(0), RandomState::new().hash_one(1))
}
