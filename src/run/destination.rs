//! Where an update writes its documents.

use std::collections::HashSet;
use std::fs;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use xcleave_runner::cluster::{Bare, Container};
use xcleave_runner::{Destination, InputInfo};
use xcleave_xml::input::Compression;
use xcleave_xml::storage::{Blob, Url};

use crate::error::KeptError;
use crate::files::{Transaction, is_same_file};
use crate::target::{Sink, unwritable};
use crate::{Error, Target};

pub enum Mode<'a> {
    /// To one target, which is taken when the input begins.
    Into(Option<Target<'a>>),
    /// Each over its input. It holds the archives in which a member has changed.
    InPlace(HashSet<PathBuf>),
    Nowhere,
}

pub struct Documents<'a, 'f> {
    mode: Mode<'a>,
    files: &'f Transaction,
    sink: Option<Sink<'a>>,
    failure: KeptError,
    /// The file that the target names.
    target: Option<PathBuf>,
    pub written: Vec<Written>,
}

/// A file that an update has written.
pub struct Written {
    /// The file that it is the new version of.
    pub input: Option<PathBuf>,
    pub output: PathBuf,
    pub is_archive: bool,
}

impl<'a, 'f> Documents<'a, 'f> {
    pub fn new(mode: Mode<'a>, files: &'f Transaction) -> Self {
        Documents {
            mode,
            files,
            sink: None,
            failure: KeptError::default(),
            target: None,
            written: Vec::new(),
        }
    }

    /// What made a call fail, if one did.
    pub fn take_failure(&mut self) -> Option<Error> {
        self.failure.take().or_else(|| self.sink.as_mut()?.failure.take())
    }

    fn open(&mut self, info: &InputInfo) -> Result<Option<Sink<'a>>, Error> {
        let (name, original) = (info.input.name(), info.input.blob());
        let failed = |error| unwritable(name, error);
        let replace = |path: &Path, original: &Blob| match original {
            Blob::File(file) => self.files.replace(path, file),
            Blob::Object(object) => {
                self.files.replace_object(object.info(), info.input.compression())
            }
        };
        match &mut self.mode {
            Mode::Nowhere => Ok(None),
            Mode::Into(target) => {
                let target = target.take().ok_or_else(several_inputs)?;
                self.target = target.path().map(PathBuf::from);
                let is_input =
                    |(path, original): &(&Path, &Blob)| is_at(path, original, info.path.as_deref());
                match target.path().zip(original).filter(is_input) {
                    // Naming the input as the output deserves the same care as an update in place.
                    Some((path, original)) => {
                        let file = replace(path, original)
                            .and_then(|file| info.input.compressor(BufWriter::new(file)))
                            .map_err(failed)?;
                        Ok(Some(Sink::file(file, name.into())))
                    }
                    None => target.open(self.files).map(Some),
                }
            }
            Mode::InPlace(_) => {
                // An empty file is read as a stream, and its fault is the thing to report.
                let Some((path, original)) = info.path.as_deref().zip(original) else {
                    return if info.path.as_deref().is_some_and(Path::is_file) {
                        Ok(None)
                    } else {
                        Err(not_a_file(name))
                    };
                };
                let file = replace(path, original)
                    .and_then(|file| info.input.compressor(BufWriter::new(file)));
                Ok(Some(Sink::file(file.map_err(failed)?, name.into())))
            }
        }
    }

    fn close(&mut self, info: &InputInfo, changed: bool) -> Result<(), Error> {
        let Some(sink) = self.sink.take() else { return Ok(()) };
        if let Mode::InPlace(archives) = &mut self.mode {
            if !changed {
                return sink.discard();
            }
            // Each new archive holds one new member, so the second would undo the first.
            if info.input.member_name().is_some()
                && !archives.insert(info.path.clone().unwrap_or_default())
            {
                let error = Error::usage(format!(
                    "{} is the second member of its archive to change",
                    info.input.name()
                ));
                return Err(error.advise("unpack the archive, and update the folder"));
            }
        }
        let output = if matches!(self.mode, Mode::InPlace(_)) {
            info.path.clone()
        } else {
            self.target.take()
        };
        self.written.extend(output.map(|output| Written {
            input: info.path.clone(),
            is_archive: info.input.member_name().is_some()
                || Compression::of_path(&output) == Compression::Zip,
            output,
        }));
        sink.finish(self.files)
    }
}

impl Destination for Documents<'_, '_> {
    fn begin(&mut self, info: &InputInfo) -> io::Result<()> {
        self.sink = self.open(info).map_err(|error| self.failure.keep(error))?;
        Ok(())
    }

    fn bare(&mut self) -> Option<Bare<'_>> {
        self.sink.as_mut()?.bare()
    }

    fn end(&mut self, info: &InputInfo, changed: bool) -> io::Result<()> {
        self.close(info, changed).map_err(|error| self.failure.keep(error))
    }
}

impl Write for Documents<'_, '_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.sink.as_mut().map_or(Ok(bytes.len()), |sink| sink.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.sink.as_mut().map_or(Ok(()), Sink::flush)
    }
}

/// Whether `path` names the input, which was opened by `opened`.
fn is_at(path: &Path, original: &Blob, opened: Option<&Path>) -> bool {
    let place = |path: &Path| path.canonicalize().ok();
    match original {
        // Another run may have put a new file in its place since.
        Blob::File(_)
            if opened.and_then(place).is_some_and(|opened| place(path) == Some(opened)) =>
        {
            true
        }
        Blob::File(file) => fs::metadata(path)
            .is_ok_and(|found| file.metadata().is_ok_and(|file| is_same_file(&found, &file))),
        Blob::Object(object) => Url::of(path).is_some_and(|url| url == object.info().url),
    }
}

pub fn several_inputs() -> Error {
    Error::usage("an update of several documents has no single output")
        .advise("add --in-place, or update one file at a time")
}

pub fn not_a_file(name: &str) -> Error {
    Error::usage(format!("{name} is not a file, so it cannot be updated in place"))
        .advise("name the new document with -o")
}
