//! What a store of objects does for a run. Every call blocks.

use std::fmt::Debug;
use std::io::{self, Read, Write};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use std::time::SystemTime;

use super::{Blob, ReadLog, Url};

/// One version of an object.
#[derive(Clone, Debug)]
pub struct ObjectInfo {
    /// Where it is.
    pub url: Url,
    /// Its entity tag, which changes with its content.
    pub version: String,
    /// In bytes.
    pub length: u64,
    /// When it was written.
    pub modified: SystemTime,
}

/// Reads one version of an object, and fails once that is replaced.
pub trait Object: Debug + Send + Sync {
    /// Which object and version.
    fn info(&self) -> &ObjectInfo;

    /// See [`Blob::read_at`].
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize>;

    /// See [`Blob::fork`].
    fn fork(&self) -> Arc<dyn Object>;

    /// See [`Blob::expect`].
    fn expect(&self, ranges: Vec<Range<u64>>);

    /// Starts to fetch its first bytes, which will soon be read.
    fn prefetch_head(&self);
}

/// An object under way. Nothing is left of it unless it is committed.
pub trait Upload: Write + Debug + Send {
    /// Starts the multipart upload, which shows whether the object can be written, and gives its identifier.
    fn begin(&mut self) -> io::Result<String>;

    /// Appends the parts with these tags, which [`Service::put_part`] has sent from anywhere, of `length` bytes in
    /// all. Nothing may have been written before.
    fn adopt(&mut self, tags: Vec<String>, length: u64) -> io::Result<()>;

    /// Sends all that is written, so that it takes no memory. Nothing can be written after this.
    fn stage(&mut self) -> io::Result<()>;

    /// Makes the object appear, and gives its version.
    fn commit(self: Box<Self>) -> io::Result<ObjectInfo>;
}

/// The requests that a run has made, retries among them, and the bytes of their bodies.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, derive_more::AddAssign)]
pub struct Traffic {
    /// Those that read an object or ask for its version.
    pub gets: u64,
    /// Those that write or list.
    pub puts: u64,
    /// Those that remove something.
    pub deletes: u64,
    /// The bytes received.
    pub downloaded: u64,
    /// The bytes sent.
    pub uploaded: u64,
}

/// A store of objects, as one run uses it. An object that is missing is [`io::ErrorKind::NotFound`]; a bucket that
/// is missing is not.
pub trait Service: Debug + Send + Sync {
    /// Opens the present version of an object.
    fn open(&self, url: &Url) -> io::Result<Blob>;

    /// Opens a version that is known, without a request.
    fn open_version(&self, info: ObjectInfo) -> Blob;

    /// The present version of an object.
    fn info(&self, url: &Url) -> io::Result<ObjectInfo>;

    /// All objects below a prefix, in the order of their paths.
    fn list(&self, prefix: &Url) -> io::Result<Vec<ObjectInfo>>;

    /// Starts an object that takes the place of whatever is there.
    fn create(&self, url: &Url) -> io::Result<Box<dyn Upload>>;

    /// Starts the next version of an object, which is compressed with the content coding of HTTP that is given. Its
    /// commit fails unless `original` is still there.
    fn replace(&self, original: &ObjectInfo, coding: Option<&str>) -> io::Result<Box<dyn Upload>>;

    /// Has the server copy the present version of an object into an upload, whose commit brings that version back.
    fn preserve(&self, url: &Url) -> io::Result<Box<dyn Upload>>;

    /// Sends the part with this index, from 0, of an upload that any process has [begun](Upload::begin), and gives
    /// its tag. All parts but the last must have at least 5 MiB.
    fn put_part(&self, url: &Url, upload: &str, index: usize, bytes: Vec<u8>)
    -> io::Result<String>;

    /// Copies an object within its bucket.
    fn copy(&self, from: &Url, to: &Url) -> io::Result<()>;

    /// Removes an object, if it is there.
    fn remove(&self, url: &Url) -> io::Result<()>;

    /// Aborts the uploads that are under way, from any thread.
    fn abort_uploads(&self);

    /// Fits the reading ahead to a run with this budget in bytes and this many threads.
    fn fit(&self, memory: u64, jobs: usize);

    /// Whether a read of an open object has failed, so that bytes which seem damaged may only be out of reach.
    fn has_failed(&self) -> bool;

    /// The figures so far.
    fn traffic(&self) -> Traffic;

    /// Adds what another process has done for this run.
    fn count(&self, traffic: Traffic);
}

/// What is inside each error of a [`Service`]. It tells a failure of the network from damaged data.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct RemoteError(pub String);

impl RemoteError {
    /// Whether `error` holds one.
    pub fn is_in(error: &io::Error) -> bool {
        error.get_ref().is_some_and(|inner| inner.is::<Self>())
    }
}

/// A run's way to files and objects. By default there is none to objects.
#[derive(Clone, Debug, Default)]
pub struct Remote {
    service: Option<Arc<dyn Service>>,
    /// What the run reads.
    pub reads: ReadLog,
}

/// What a URL names.
#[derive(Debug)]
pub enum UrlTarget {
    /// One object.
    Object(Blob),
    /// All those below a prefix, in the order of their paths.
    Prefix(Vec<ObjectInfo>),
}

impl Remote {
    /// The way through `service`.
    pub fn new(service: impl Service + 'static) -> Self {
        Self { service: Some(Arc::new(service)), reads: ReadLog::default() }
    }

    /// The service, or an error that says why there is none.
    pub fn service(&self) -> io::Result<&dyn Service> {
        let absent = "this xcleave was built without S3; build it with the cargo feature `s3`";
        self.service.as_deref().ok_or_else(|| io::Error::new(io::ErrorKind::Unsupported, absent))
    }

    /// The object of this name or, if there is none, those that have it as their prefix.
    pub fn find(&self, url: &Url) -> io::Result<UrlTarget> {
        let service = self.service()?;
        let missing = match (!url.is_prefix()).then(|| service.open(url)) {
            Some(Err(error)) if error.kind() == io::ErrorKind::NotFound => error,
            Some(opened) => return opened.map(UrlTarget::Object),
            None => io::Error::new(io::ErrorKind::NotFound, "no object has this prefix"),
        };
        let objects = service.list(url)?;
        let is_missing = objects.is_empty() && !url.key.is_empty();
        if is_missing { Err(missing) } else { Ok(UrlTarget::Prefix(objects)) }
    }

    /// The first `limit` bytes of a file or an object, which is one of the run's inputs from then on.
    pub fn read(&self, path: &Path, limit: u64) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let Some(url) = Url::of(path) else {
            let file = std::fs::File::open(path)?;
            self.reads.extend([path]);
            return file.take(limit).read_to_end(&mut bytes).map(|_| bytes);
        };
        let blob = self.service()?.open(&url)?;
        self.reads.extend([path]);
        let length = usize::try_from(blob.length()?.min(limit)).map_err(io::Error::other)?;
        bytes.try_reserve_exact(length)?;
        bytes.resize(length, 0);
        blob.read_at(0, &mut bytes).map(|_| bytes)
    }
}
