//! An output that is made of files of the depot, and gets to its place without passing through the driver.

use std::cell::RefCell;
use std::fs::File;
use std::io::{self, Write};
use std::ops::Range;
use std::path::Path;

use serde::{Deserialize, Serialize};
use xcleave_xml::storage::{Blob, Upload, Url};

use super::{Depot, Dispatch, Post, Work, Writer, damaged};
use crate::{Destination, RunError};

/// The parts of an upload have at least this size, and are no more than S3 allows.
const LEAST_PART: u64 = 8 << 20;
const MOST_PARTS: u64 = 10_000;

/// What a [`Destination`] stores its bytes in, just as they are.
pub enum Bare<'a> {
    /// A file, at the place where the next byte goes.
    File(&'a File),
    /// An object to which nothing has been written.
    Object(&'a Url, &'a mut dyn Upload),
}

/// Lines up the files that tasks have written, with what the driver writes between them.
pub(crate) struct Assembly<'a> {
    depot: &'a Depot,
    /// Each with its length.
    files: RefCell<Vec<(String, u64)>>,
    own: RefCell<Option<(Writer, u64)>>,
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

impl<'a> Assembly<'a> {
    pub fn new(depot: &'a Depot) -> Self {
        Self { depot, files: RefCell::default(), own: RefCell::default() }
    }

    /// Adds a file without frames.
    pub fn append(&self, file: String) -> Result<(), RunError> {
        self.close_own()?;
        let length = self.depot.blob(&file)?.length().map_err(RunError::writing)?;
        self.files.borrow_mut().push((file, length));
        Ok(())
    }

    fn close_own(&self) -> Result<(), RunError> {
        let own =
            self.own.take().map(|(writer, length)| writer.finish().map(|file| (file, length)));
        self.files.borrow_mut().extend(own.transpose()?);
        Ok(())
    }

    /// Executors upload it to an object, and the system copies it to a file. Else it is streamed.
    pub fn deliver(
        self,
        dispatch: &Dispatch<'_>,
        destination: &mut dyn Destination,
    ) -> Result<(), RunError> {
        self.close_own()?;
        let files = self.files.into_inner();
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

impl Write for &Assembly<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut own = self.own.borrow_mut();
        let (writer, length) = match &mut *own {
            Some(own) => own,
            absent => absent.insert((self.depot.create().map_err(io::Error::other)?, 0)),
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
