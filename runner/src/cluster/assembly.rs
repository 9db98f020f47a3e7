//! An output that is made of files of the depot, and gets to its place without passing through the driver.

use std::fs::File;
use std::io::{self, Write};
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, Mutex};

use serde::{Deserialize, Serialize};
use xcleave_partitioner::Collection;
use xcleave_xml::storage::{Blob, Upload, Url};

use super::{Depot, Dispatch, Post, Work, Writer, damaged, obstacle};
use crate::{Destination, RunError, Settings, lock};

/// The parts of an upload have at least this size, and are no more than S3 allows.
const LEAST_PART: u64 = 8 << 20;
const MOST_PARTS: u64 = 10_000;

/// What a [`Container`] stores its bytes in, just as they are.
pub enum Bare<'a> {
    /// A file, at the place where the next byte goes.
    File(&'a File),
    /// An object to which nothing has been written.
    Object(&'a Url, &'a mut dyn Upload),
}

/// Where an [`Assembly`] goes.
pub trait Container: Write {
    /// What it stores its bytes in, if they may go there directly.
    fn bare(&mut self) -> Option<Bare<'_>>;
}

impl Container for dyn Destination + '_ {
    fn bare(&mut self) -> Option<Bare<'_>> {
        Destination::bare(self)
    }
}

/// Lines up the files that tasks have written, with what the driver writes between them.
pub struct Assembly {
    depot: Arc<Depot>,
    line: Mutex<Line>,
}

#[derive(Default)]
struct Line {
    /// Each with its length.
    files: Vec<(String, u64)>,
    /// What the driver has written after them.
    own: Option<(Writer, u64)>,
}

/// Some parts of an upload, for one task to send.
#[derive(Serialize, Deserialize)]
pub(crate) struct Parts {
    url: String,
    upload: String,
    /// The index of each, and the ranges of files that it consists of.
    parts: Vec<(usize, Ranges)>,
}

type Ranges = Vec<(String, Range<u64>)>;

impl Line {
    fn close_own(&mut self) -> Result<(), RunError> {
        let own =
            self.own.take().map(|(writer, length)| writer.finish().map(|file| (file, length)));
        self.files.extend(own.transpose()?);
        Ok(())
    }
}

impl Assembly {
    /// One for a result that executors make from `collection`. `None` means that they cannot.
    pub fn of(collection: &Collection, settings: &Settings) -> Option<Self> {
        let cluster = settings.cluster.as_ref().filter(|_| obstacle(collection).is_none())?;
        Some(Self { depot: Arc::clone(&cluster.depot), line: Mutex::default() })
    }

    /// Adds a file without frames.
    pub(crate) fn append(&self, file: String) -> Result<(), RunError> {
        let length = self.depot.blob(&file)?.length().map_err(RunError::writing)?;
        let mut line = lock(&self.line);
        line.close_own().map(|()| line.files.push((file, length)))
    }

    /// Executors upload it to an object, and the system copies it to a file. Else it is streamed.
    pub fn deliver(
        &self,
        settings: &Settings,
        destination: &mut (impl Container + ?Sized),
    ) -> Result<(), RunError> {
        let dispatch = Dispatch::new(settings, || None).ok_or_else(damaged)?;
        let mut line = std::mem::take(&mut *lock(&self.line));
        let files = line.close_own().map(|()| line.files)?;
        let length = files.iter().map(|(_, length)| length).sum();
        if let Some(Bare::Object(url, upload)) = destination.bare().filter(|_| length > LEAST_PART)
        {
            let (id, parts) = (upload.begin().map_err(RunError::writing)?, parts(&files, length));
            let task = |parts: &[_]| {
                (
                    None,
                    Work::Upload(Parts {
                        url: url.to_string(),
                        upload: id.clone(),
                        parts: parts.into(),
                    }),
                )
            };
            let tasks = parts.chunks(parts.len().div_ceil(dispatch.slots()?)).map(task).collect();
            let tags: Option<Vec<Vec<String>>> =
                dispatch.run("upload", tasks, Vec::new())?.into_iter().collect();
            return upload
                .adopt(tags.ok_or_else(damaged)?.concat(), length)
                .map_err(RunError::writing);
        }
        for (file, length) in files {
            let copied = match (self.depot.blob(&file)?, destination.bare()) {
                (Blob::File(from), Some(Bare::File(mut to))) => io::copy(&mut &*from, &mut to),
                (blob, _) => io::copy(&mut super::depot::stream(blob, length), destination),
            };
            (copied.map_err(RunError::writing)? == length).then_some(()).ok_or_else(damaged)?;
        }
        destination.flush().map_err(RunError::writing)
    }
}

impl Write for &Assembly {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if bytes.is_empty() {
            return Ok(0);
        }
        let (mut line, create) =
            (lock(&self.line), || self.depot.prepare().and_then(|()| self.depot.create()));
        let (writer, length) = match &mut line.own {
            Some(own) => own,
            absent => absent.insert((create().map_err(io::Error::other)?, 0)),
        };
        writer.plain().write(bytes).inspect(|&count| *length += count as u64)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Cuts files of `length` bytes in all into parts of one size.
fn parts(files: &[(String, u64)], length: u64) -> Vec<(usize, Ranges)> {
    let size = length.div_ceil(MOST_PARTS).max(LEAST_PART);
    let (mut parts, mut before) = (vec![Ranges::new(); length.div_ceil(size) as usize], 0);
    for (file, length) in files {
        let mut start = 0;
        while start < *length {
            let index = (before + start) / size;
            let end = ((index + 1) * size - before).min(*length);
            parts[index as usize].push((file.clone(), start..end));
            start = end;
        }
        before += length;
    }
    parts.into_iter().enumerate().collect()
}

impl Parts {
    /// Sends them from an executor, and gives their tags. A second attempt replaces each with the same bytes.
    pub(super) fn send(self, post: &Post) -> Result<Vec<String>, RunError> {
        let failed =
            |source| RunError::System { action: format!("cannot write {}", self.url), source };
        let (url, service) = (
            Url::of(Path::new(&self.url)).ok_or_else(damaged)?,
            post.settings.reading.remote.service(),
        );
        let (service, mut tags) = (service.map_err(failed)?, Vec::new());
        for (index, ranges) in self.parts {
            let mut bytes = Vec::new();
            for (file, range) in ranges {
                let (blob, start) = (post.depot.blob(&file)?, bytes.len());
                bytes.resize(start + (range.end - range.start) as usize, 0);
                blob.expect([range.clone()]);
                let count = blob.read_at(range.start, &mut bytes[start..]).map_err(failed)?;
                (start + count == bytes.len()).then_some(()).ok_or_else(damaged)?;
            }
            tags.push(service.put_part(&url, &self.upload, index, bytes).map_err(failed)?);
        }
        Ok(tags)
    }
}
