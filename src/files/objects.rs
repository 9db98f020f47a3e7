//! The objects that a run writes. Each waits as a multipart upload that lacks only its completion.

use std::io;
use std::path::PathBuf;

use xcleave_partitioner::Stamp;
use xcleave_xml::input::Compression;
use xcleave_xml::storage::{ObjectInfo, Remote, Upload, Url};

use crate::Error;

/// An object that is being written. Dropping it aborts its upload.
pub struct NewObject {
    pub upload: Box<dyn Upload>,
    pub url: Url,
    /// For an update in place, the version that was read.
    original: Option<ObjectInfo>,
    undo: ObjectUndo,
}

/// An object that has appeared.
pub struct Completed {
    info: ObjectInfo,
    undo: ObjectUndo,
}

/// What takes a completion back.
enum ObjectUndo {
    Impossible,
    /// Nothing had the name.
    Remove,
    /// The old version waits as an upload of its own.
    Restore(Box<dyn Upload>),
}

/// What `Content-Encoding` calls a compression.
pub fn content_coding(compression: Compression) -> Option<&'static str> {
    match compression {
        Compression::None => None,
        Compression::Gzip => Some("gzip"),
        Compression::Bzip2 => Some("bzip2"),
        Compression::Zstd => Some("zstd"),
        Compression::Xz => Some("xz"),
        Compression::Zip => Some("zip"),
    }
}

/// Checks the originals, and makes all objects but the last ready to be taken back.
pub fn prepare(objects: &mut [NewObject], remote: &Remote) -> Result<(), Error> {
    objects.iter_mut().rev().skip(1).for_each(|object| object.prepare_undo(remote));
    objects.iter().try_for_each(|object| object.check_original(remote))
}

impl NewObject {
    pub fn new(upload: Box<dyn Upload>, url: Url, original: Option<ObjectInfo>) -> NewObject {
        NewObject { upload, url, original, undo: ObjectUndo::Impossible }
    }

    fn prepare_undo(&mut self, remote: &Remote) {
        self.undo = match remote.service().and_then(|service| service.preserve(&self.url)) {
            Ok(upload) => ObjectUndo::Restore(upload),
            Err(error) if error.kind() == io::ErrorKind::NotFound => ObjectUndo::Remove,
            Err(_) => ObjectUndo::Impossible,
        };
    }

    /// Finds a change before any of several objects is replaced. The commit checks again, in the step that replaces.
    fn check_original(&self, remote: &Remote) -> Result<(), Error> {
        let Some(original) = &self.original else { return Ok(()) };
        let cause = match remote.service().and_then(|service| service.info(&self.url)) {
            Ok(present) if Stamp::of_object(&present) == Stamp::of_object(original) => {
                return Ok(());
            }
            Ok(_) => io::Error::other("the object changed during the run"),
            Err(error) => error,
        };
        let error = Error::system(format_args!("cannot replace {}", self.url), cause);
        Err(error.advise("nothing was replaced; run the update again"))
    }

    /// Makes it appear.
    pub fn commit(self) -> Result<Completed, Error> {
        let verb = if self.original.is_some() { "replace" } else { "write" };
        let failed = |error| Error::system(format_args!("cannot {verb} {}", self.url), error);
        Ok(Completed { info: self.upload.commit().map_err(failed)?, undo: self.undo })
    }
}

impl Completed {
    pub fn committed(&self) -> (PathBuf, Stamp) {
        (self.info.url.path(), Stamp::of_object(&self.info))
    }

    /// Takes it back. The error is its name.
    pub fn undo(self, remote: &Remote) -> Result<(), PathBuf> {
        let undone = match self.undo {
            ObjectUndo::Impossible => Err(io::ErrorKind::Unsupported.into()),
            ObjectUndo::Remove => {
                remote.service().and_then(|service| service.remove(&self.info.url))
            }
            ObjectUndo::Restore(upload) => upload.commit().map(drop),
        };
        undone.map_err(|_| self.info.url.path())
    }
}
