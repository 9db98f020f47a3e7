//! Where an update writes its documents.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use xcleave_runner::{Destination, InputInfo, RawOutput, WriteRaw};
use xcleave_xml::input::{ArchiveUpdate, Compression};
use xcleave_xml::storage::{Blob, Url};

use crate::error::{SavedError, cannot};
use crate::files::{Transaction, is_same_file};
use crate::target::OpenTarget;
use crate::{Error, Target};

pub enum UpdateMode<'a> {
    /// To one target, which is taken when the input begins.
    Into(Option<Target<'a>>),
    /// Each over its input.
    InPlace,
    Nowhere,
}

pub struct UpdateWriter<'a, 'f> {
    mode: UpdateMode<'a>,
    files: &'f Transaction,
    output: Option<OpenOutput<'a>>,
    failure: SavedError,
    written: Vec<Written>,
}

/// The file that is being written.
struct OpenOutput<'a> {
    sink: OpenTarget<'a>,
    /// Absent for a writer.
    file: Option<Written>,
    /// Present if the input is an archive, and stays one. It comes with the name of its first member.
    archive: Option<(ArchiveUpdate, String)>,
}

/// A file that an update has written.
pub struct Written {
    /// The file that it is the new version of.
    pub input: Option<PathBuf>,
    pub output: PathBuf,
    pub is_archive: bool,
}

impl<'a, 'f> UpdateWriter<'a, 'f> {
    pub fn new(mode: UpdateMode<'a>, files: &'f Transaction) -> Self {
        let failure = SavedError::default();
        UpdateWriter { mode, files, output: None, failure, written: Vec::new() }
    }

    /// What made a call fail, if one did.
    pub fn take_failure(&mut self) -> Option<Error> {
        self.failure.take().or_else(|| self.output.as_mut()?.sink.failure.take())
    }

    /// Ends the last archive, and gives the files that were written.
    pub fn finish(mut self) -> Result<Vec<Written>, Error> {
        self.close(false).map(|()| self.written)
    }

    fn start(&mut self, info: &InputInfo) -> Result<(), Error> {
        let holds_input = |OpenOutput { file, archive, .. }: &OpenOutput<'_>| {
            // An archive that is named twice starts again with its first member.
            file.as_ref().is_some_and(|file| file.input == info.path)
                && archive.as_ref().is_some_and(|(_, first)| first != info.input.name())
                && info.input.member_name().is_some()
        };
        if !self.output.as_ref().is_some_and(holds_input) {
            self.close(false)?;
            self.output = self.open(info)?;
        }
        let Some(archive) = self.archive() else { return Ok(()) };
        archive.begin(&info.input).map_err(unwritable_archive)
    }

    fn open(&mut self, info: &InputInfo) -> Result<Option<OpenOutput<'a>>, Error> {
        let (input, original) = (info.path.as_deref(), info.input.blob());
        let mut stays_archive = info.input.member_name().is_some();
        let (sink, path) = match &mut self.mode {
            UpdateMode::Nowhere => return Ok(None),
            UpdateMode::Into(target) => {
                let target = target.take().ok_or_else(several_inputs)?;
                let path = target.path().map(PathBuf::from);
                match path.as_deref().zip(original) {
                    // Naming the input as the output deserves the same care as an update in place.
                    Some((at, original)) if is_at(at, original, input) => {
                        (self.replace(at, original, info)?, path)
                    }
                    _ => {
                        stays_archive &=
                            path.as_deref().is_some_and(|path| names_archive(path, input));
                        match stays_archive {
                            true => (target.open_with(self.files, Compression::None)?, path),
                            false => (target.open(self.files)?, path),
                        }
                    }
                }
            }
            UpdateMode::InPlace => match input.zip(original) {
                Some((path, original)) => (self.replace(path, original, info)?, info.path.clone()),
                // An empty file is read as a stream, and its fault is the thing to report.
                None if input.is_some_and(Path::is_file) => return Ok(None),
                None => return Err(not_a_file(info.input.name())),
            },
        };
        let file = path.map(|output| Written {
            input: info.path.clone(),
            is_archive: stays_archive || Compression::of_path(&output) == Compression::Zip,
            output,
        });
        let archive = stays_archive.then(|| (ArchiveUpdate::default(), info.input.name().into()));
        Ok(Some(OpenOutput { sink, file, archive }))
    }

    /// Starts the next version of the input, compressed as that is. An archive does its own compressing.
    fn replace(
        &self,
        path: &Path,
        original: &Blob,
        info: &InputInfo,
    ) -> Result<OpenTarget<'a>, Error> {
        let compression = info.input.compression();
        let file = match original {
            Blob::File(file) => self.files.replace(path, file),
            Blob::Object(object) => self.files.replace_object(object.info(), compression),
        };
        let compression =
            if compression == Compression::Zip { Compression::None } else { compression };
        OpenTarget::file(file, path, compression, self.files)
    }

    /// Ends the file. Of an archive, the members tell whether it has changed.
    fn close(&mut self, has_changed: bool) -> Result<(), Error> {
        let Some(OpenOutput { mut sink, file, archive }) = self.output.take() else {
            return Ok(());
        };
        let has_changed =
            has_changed || archive.as_ref().is_some_and(|(archive, _)| archive.has_changed());
        if matches!(self.mode, UpdateMode::InPlace) && !has_changed {
            return sink.discard();
        }
        if let Some(((archive, _), file)) = archive.zip(file.as_ref()) {
            let finished = archive.finish(&mut sink).map_err(cannot("write", &file.output));
            finished.map_err(|error| sink.failure.take().unwrap_or(error))?;
        }
        self.written.extend(file);
        sink.finish(self.files)
    }

    fn archive(&mut self) -> Option<&mut ArchiveUpdate> {
        Some(&mut self.output.as_mut()?.archive.as_mut()?.0)
    }
}

impl Destination for UpdateWriter<'_, '_> {
    fn begin(&mut self, info: &InputInfo) -> io::Result<()> {
        self.start(info).map_err(|error| self.failure.save(error))
    }

    fn raw(&mut self) -> Option<RawOutput<'_>> {
        self.output.as_mut().filter(|output| output.archive.is_none())?.sink.raw()
    }

    fn end(&mut self, _: &InputInfo, changed: bool) -> io::Result<()> {
        let ended = match self.archive() {
            Some(archive) => archive.end(changed).map_err(unwritable_archive),
            None => self.close(changed),
        };
        ended.map_err(|error| self.failure.save(error))
    }
}

impl Write for UpdateWriter<'_, '_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut self.output {
            Some(OpenOutput { archive: Some((archive, _)), .. }) => {
                archive.write(bytes).map_err(|error| self.failure.save(unwritable_archive(error)))
            }
            Some(output) => output.sink.write(bytes),
            None => Ok(bytes.len()),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.output.as_mut().map_or(Ok(()), |output| output.sink.flush())
    }
}

/// Whether the name of an output asks for an archive: it ends in `.zip`, or as that of the input does, as in `.kmz`.
fn names_archive(output: &Path, input: Option<&Path>) -> bool {
    let extensions = output.extension().zip(input.and_then(Path::extension));
    Compression::of_path(output) == Compression::Zip
        || extensions.is_some_and(|(own, other)| own.eq_ignore_ascii_case(other))
}

fn unwritable_archive(cause: io::Error) -> Error {
    let error = cannot(
        "write the new members of the archive to",
        &xcleave_xml::storage::temporary_folder(),
    )(cause);
    error.advise("TMPDIR names another temporary folder")
}

/// Whether `path` names the input, which was opened by `opened`.
fn is_at(path: &Path, original: &Blob, opened: Option<&Path>) -> bool {
    match original {
        Blob::File(file) => {
            // Another run may have put a new file in its place since.
            let opened = opened.and_then(|opened| opened.canonicalize().ok());
            opened.is_some_and(|opened| path.canonicalize().ok() == Some(opened))
                || matches!((fs::metadata(path), file.metadata()), (Ok(a), Ok(b)) if is_same_file(&a, &b))
        }
        Blob::Object(object) => Url::of(path).is_some_and(|url| url == object.info().url),
    }
}

pub fn several_inputs() -> Error {
    Error::usage("an update of several documents has no single output")
        .advise("add --in-place, or choose one document, as --glob does in a folder or an archive; a zip archive can also go to another with -o")
}

pub fn not_a_file(name: &str) -> Error {
    Error::usage(format!("{name} is not a file, so it cannot be updated in place"))
        .advise("name the new document with -o")
}
