//! Where a cache keeps its files: a local folder, or a prefix in a bucket.

use std::fmt::Debug;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use xcleave_xml::storage::Blob;

/// Holds folders of files, each of which is written once, from start to end, and read by position.
pub(super) trait StoreBackend: Debug + Send + Sync {
    /// Opens a file, if it is there.
    fn open(&self, path: &Path) -> io::Result<Option<Blob>>;

    /// Starts a file, and its folder if need be.
    fn create(&self, path: &Path) -> io::Result<Box<dyn PendingFile>>;

    /// The names of the finished files in a folder.
    fn names(&self, folder: &Path) -> io::Result<Vec<String>>;

    /// The folders in `root` whose name `is_wanted`, with their files.
    fn folders(&self, root: &Path, is_wanted: fn(&str) -> bool) -> io::Result<Vec<FolderListing>>;

    /// Gives a file a second name.
    fn link(&self, from: &Path, to: &Path) -> io::Result<()>;

    /// Sets the time of a file to the present, if that can be done without writing it again.
    fn touch(&self, path: &Path) -> bool;

    fn remove(&self, path: &Path) -> io::Result<()>;

    fn remove_folder(&self, folder: &Path) -> io::Result<()>;

    /// Whether a request has failed, so that a file that could not be read may still be sound.
    fn has_failed_request(&self) -> bool;
}

/// A file under way. It disappears unless it is committed.
pub(super) trait PendingFile: Write + Debug + Send {
    /// Makes it appear at `path`, for which it was [created](StoreBackend::create).
    fn commit(self: Box<Self>, path: &Path) -> io::Result<()>;
}

pub(super) struct FolderListing {
    pub path: PathBuf,
    pub modified: SystemTime,
    /// The size of its files, finished or not.
    pub bytes: u64,
    /// The name and the time of each finished file.
    pub files: Vec<(String, SystemTime)>,
}
