//! Where an update writes the new version of each input.

use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;

use xcleave_partitioner::{Collection, Document};
use xcleave_xml::input::Input;
use xcleave_xml::storage::{Upload, Url};

/// An input whose new version is being written.
#[derive(Clone, Debug)]
pub struct InputInfo {
    /// The file that it was opened by.
    pub path: Option<PathBuf>,
    /// The open input.
    pub input: Arc<Input>,
}

impl InputInfo {
    /// That of the input which has `document`.
    pub fn of(collection: &Collection, document: &Document) -> Self {
        let path = collection.path_of(document.id()).map(PathBuf::from);
        Self { path, input: Arc::clone(document.input()) }
    }
}

/// Takes the new version of each input, in the input's encoding but not compressed.
pub trait Destination: Write + Send {
    /// What is written from here on is the new version of this input.
    fn begin(&mut self, info: &InputInfo) -> io::Result<()>;

    /// All of it is written.
    fn end(&mut self, info: &InputInfo, changed: bool) -> io::Result<()>;

    /// See [`WriteRaw::raw`].
    fn raw(&mut self) -> Option<RawOutput<'_>> {
        None
    }

    /// Whether it gathers small writes itself.
    fn is_buffered(&self) -> bool {
        false
    }
}

/// A writer whose bytes may also be put in place by other means, such as a copy by the system.
pub trait WriteRaw: Write {
    /// What it stores its bytes in just as they are, if it does.
    fn raw(&mut self) -> Option<RawOutput<'_>>;
}

impl WriteRaw for dyn Destination + '_ {
    fn raw(&mut self) -> Option<RawOutput<'_>> {
        Destination::raw(self)
    }
}

/// The file or the object behind a writer.
pub enum RawOutput<'a> {
    /// A file, at the place where the next byte goes.
    File(&'a File),
    /// An object to which nothing has been written.
    Object(&'a Url, &'a mut dyn Upload),
}
