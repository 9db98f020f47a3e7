//! An output that is made of files of the output store, and gets to its place without passing through the driver.

use std::io::{self, Write};
use std::path::Path;
use std::sync::{Arc, Mutex};

use xcleave_partitioner::Collection;
use xcleave_runner::{RawOutput, RunError, Settings, WriteRaw};
use xcleave_xml::lock;
use xcleave_xml::storage::{Blob, Url};

use crate::dispatch::Dispatcher;
use crate::divide::obstacle;
use crate::output_store::{FrameWriter, stream};
use crate::protocol::{FileRanges, TaskKind, UploadParts};
use crate::task_context::TaskContext;
use crate::{Cluster, damaged};

/// The parts of an upload have at least this size, and are no more than S3 allows.
const LEAST_PART: u64 = 8 << 20;
const MOST_PARTS: u64 = 10_000;

/// Lines up the files that tasks have written, with what the driver writes between them.
pub struct OutputAssembler {
    cluster: Arc<Cluster>,
    output: Mutex<OutputFiles>,
}

#[derive(Default)]
struct OutputFiles {
    /// Each with its length.
    files: Vec<(String, u64)>,
    /// What the driver has written after them.
    own: Option<(FrameWriter, u64)>,
}

impl OutputFiles {
    fn close_own(&mut self) -> Result<(), RunError> {
        let own =
            self.own.take().map(|(writer, length)| writer.finish().map(|file| (file, length)));
        self.files.extend(own.transpose()?);
        Ok(())
    }
}

impl OutputAssembler {
    /// One for a result that executors make from `collection`. `None` means that they cannot.
    pub fn of(
        cluster: &Arc<Cluster>,
        collection: &Arc<Collection>,
        settings: &Settings,
    ) -> Option<Self> {
        obstacle(collection, settings)
            .is_none()
            .then(|| Self { cluster: Arc::clone(cluster), output: Mutex::default() })
    }

    /// Adds a file without frames.
    pub(crate) fn append(&self, file: String) -> Result<(), RunError> {
        let length = self.cluster.outputs.blob(&file)?.length().map_err(RunError::writing)?;
        let mut output = lock(&self.output);
        output.close_own().map(|()| output.files.push((file, length)))
    }

    /// Executors upload it to an object, and the system copies it to a file. Else it is streamed.
    pub fn deliver(
        &self,
        settings: &Settings,
        destination: &mut (impl WriteRaw + ?Sized),
    ) -> Result<(), RunError> {
        let dispatcher = Dispatcher::new(&self.cluster, settings);
        let mut output = std::mem::take(&mut *lock(&self.output));
        let files = output.close_own().map(|()| output.files)?;
        let length = files.iter().map(|(_, length)| length).sum();
        if let Some(RawOutput::Object(url, upload)) =
            destination.raw().filter(|_| length > LEAST_PART)
        {
            let (id, parts) = (upload.begin().map_err(RunError::writing)?, parts(&files, length));
            let task = |parts: &[_]| {
                let (url, upload) = (url.to_string(), id.clone());
                (None, TaskKind::Upload(UploadParts { url, upload, parts: parts.into() }))
            };
            let tasks = parts.chunks(parts.len().div_ceil(dispatcher.slots()?)).map(task).collect();
            let tags: Option<Vec<Vec<_>>> = dispatcher.run("upload", tasks)?.into_iter().collect();
            let tags = tags.ok_or_else(damaged)?.concat();
            return upload.adopt(tags, length).map_err(RunError::writing);
        }
        for (file, length) in files {
            let copied = match (self.cluster.outputs.blob(&file)?, destination.raw()) {
                (Blob::File(from), Some(RawOutput::File(mut to))) => io::copy(&mut &*from, &mut to),
                (blob, _) => io::copy(&mut stream(blob, length), destination),
            };
            (copied.map_err(RunError::writing)? == length).then_some(()).ok_or_else(damaged)?;
        }
        destination.flush().map_err(RunError::writing)
    }
}

impl Write for &OutputAssembler {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if bytes.is_empty() {
            return Ok(0);
        }
        let (mut output, create) = (lock(&self.output), || {
            self.cluster.outputs.prepare().and_then(|()| self.cluster.outputs.create())
        });
        let (writer, length) = match &mut output.own {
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
fn parts(files: &[(String, u64)], length: u64) -> Vec<(usize, FileRanges)> {
    let size = length.div_ceil(MOST_PARTS).max(LEAST_PART);
    let (mut parts, mut before) = (vec![FileRanges::new(); length.div_ceil(size) as usize], 0);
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

impl UploadParts {
    /// Sends them from an executor, and gives their tags. A second attempt replaces each with the same bytes.
    pub(crate) fn send(self, task: &TaskContext) -> Result<Vec<String>, RunError> {
        let failed = |source| RunError::system(format!("cannot write {}", self.url), source);
        let url = Url::of(Path::new(&self.url)).ok_or_else(damaged)?;
        let service = task.settings.reading.remote.service().map_err(failed)?;
        let mut tags = Vec::new();
        for (index, ranges) in self.parts {
            let mut bytes = Vec::new();
            for (file, range) in ranges {
                let (blob, start) = (task.outputs.blob(&file)?, bytes.len());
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
