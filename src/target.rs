//! Where a result goes.

use std::fmt;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use xcleave_runner::{RawOutput, WriteRaw};
use xcleave_xml::input::{Compression, Compressor};
use xcleave_xml::storage::Url;

use crate::Error;
use crate::error::{SavedError, cannot, unwritable};
use crate::files::{Claims, NewFile, Transaction};

/// Where a result goes: to a writer or to a file.
pub struct Target<'a>(TargetKind<'a>);

enum TargetKind<'a> {
    Writer(&'a mut (dyn Write + Send)),
    File(PathBuf),
}

impl<'a> Target<'a> {
    /// Streams the result to a writer, in large blocks. If the run fails, some of it may have been written.
    pub fn writer(writer: &'a mut (dyn Write + Send)) -> Target<'a> {
        Target(TargetKind::Writer(writer))
    }

    /// Writes a file or an `s3://` object, which appears only once it is complete; a device or a named pipe is written
    /// directly. The extensions `gz`, `bz2`, `xz`, `zst` and `zip` compress it. A file that the run reads is refused,
    /// unless the result is its update.
    pub fn file(path: impl Into<PathBuf>) -> Target<'a> {
        Target(TargetKind::File(Url::without_secrets(path.into())))
    }

    pub(crate) fn path(&self) -> Option<&Path> {
        match &self.0 {
            TargetKind::Writer(_) => None,
            TargetKind::File(path) => Some(path),
        }
    }

    /// Opens the target, has `write` fill it, and ends it.
    pub(crate) fn fill<T>(
        self,
        files: &Transaction,
        write: impl FnOnce(&mut OpenTarget<'a>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let mut sink = self.open(files)?;
        let value = write(&mut sink).map_err(|error| sink.failure.take().unwrap_or(error))?;
        sink.finish(files).map(|()| value)
    }

    pub(crate) fn open(self, files: &Transaction) -> Result<OpenTarget<'a>, Error> {
        let compression = self.path().map_or(Compression::None, Compression::of_path);
        self.open_with(files, compression)
    }

    /// Opens it with this compression, whatever its name.
    pub(crate) fn open_with(
        self,
        files: &Transaction,
        compression: Compression,
    ) -> Result<OpenTarget<'a>, Error> {
        let claims = Some(Arc::clone(&files.claims));
        match self.0 {
            TargetKind::Writer(writer) => {
                files.claims.check()?;
                let (name, writer) = ("the result".into(), TargetWriter::Writer(writer));
                Ok(OpenTarget { name, writer, claims, failure: SavedError::default() })
            }
            TargetKind::File(path) => {
                let opened = OpenTarget::file(files.create(&path), &path, compression, files);
                Ok(OpenTarget {
                    claims,
                    ..opened.map_err(|error| files.claims.prefer_conflict(error))?
                })
            }
        }
    }
}

impl fmt::Debug for Target<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Target").field("path", &self.path()).finish()
    }
}

/// An open [`Target`].
pub(crate) struct OpenTarget<'a> {
    name: String,
    writer: TargetWriter<'a>,
    /// Checked before each write: a DTD or a text may turn out to be an input only once the work has begun.
    claims: Option<Arc<Claims>>,
    /// Why a write failed, with the name of the target.
    pub failure: SavedError,
}

enum TargetWriter<'a> {
    Writer(&'a mut (dyn Write + Send)),
    File(Box<Compressor<BufWriter<NewFile>>>),
}

impl OpenTarget<'_> {
    /// Writes to the `file` that has been started for `path`.
    pub fn file(
        file: io::Result<NewFile>,
        path: &Path,
        compression: Compression,
        files: &Transaction,
    ) -> Result<Self, Error> {
        let name = path.display().to_string();
        let compress =
            |file| Compressor::new(BufWriter::new(file), compression, &name, &files.threads);
        let file = file.and_then(compress).map_err(|error| unwritable(&name, error))?;
        let writer = TargetWriter::File(Box::new(file));
        Ok(OpenTarget { name, writer, claims: None, failure: SavedError::default() })
    }

    /// Whether nobody else sees what has been written, and it can be taken back.
    pub fn can_start_again(&mut self) -> bool {
        self.plain_file().is_some_and(|file| file.get_ref().is_staged())
    }

    /// Takes back all that has been written, if it [can](Self::can_start_again).
    pub fn start_again(&mut self) -> Result<(), Error> {
        let file = self.plain_file().ok_or(io::ErrorKind::Unsupported.into());
        let emptied = file.and_then(|file| file.flush().and_then(|()| file.get_mut().empty()));
        emptied.map_err(|error| unwritable(&self.name, error))
    }

    fn plain_file(&mut self) -> Option<&mut BufWriter<NewFile>> {
        let TargetWriter::File(file) = &mut self.writer else { return None };
        file.plain()
    }

    /// Ends the result. A file joins the transaction.
    pub fn finish(self, files: &Transaction) -> Result<(), Error> {
        self.close(|file| files.add(file))
    }

    /// Ends a result that is not wanted after all.
    pub fn discard(self) -> Result<(), Error> {
        self.close(NewFile::discard)
    }

    fn close(self, take: impl FnOnce(NewFile) -> io::Result<()>) -> Result<(), Error> {
        let closed = match self.writer {
            TargetWriter::Writer(writer) => writer.flush(),
            TargetWriter::File(file) => file.finish().and_then(|file| take(file.into_inner()?)),
        };
        closed.map_err(|error| unwritable(&self.name, error))
    }

    fn with_writer<T>(
        &mut self,
        act: impl FnOnce(&mut dyn Write) -> io::Result<T>,
    ) -> io::Result<T> {
        let checked = self.claims.iter().try_for_each(|claims| claims.check());
        checked.map_err(|error| self.failure.save(error))?;
        let result = match &mut self.writer {
            TargetWriter::Writer(writer) => act(writer),
            TargetWriter::File(file) => act(file),
        };
        result.map_err(|error| self.failure.save(unwritable(&self.name, error)))
    }
}

impl WriteRaw for OpenTarget<'_> {
    /// Its file or object, unless bytes are compressed or waiting on their way there.
    fn raw(&mut self) -> Option<RawOutput<'_>> {
        Some(self.plain_file().filter(|file| file.buffer().is_empty())?.get_mut().raw())
    }
}

impl Write for OpenTarget<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.with_writer(|writer| writer.write_all(bytes)).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.with_writer(|writer| writer.flush())
    }
}

/// Adds a file with this content to `files`.
pub(crate) fn write_file(path: &Path, content: &[u8], files: &Transaction) -> Result<(), Error> {
    Target::file(path).fill(files, |sink| sink.write_all(content).map_err(cannot("write", path)))
}
