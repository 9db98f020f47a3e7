//! Writes an object in parts, several of which are on their way while the next is filled.

mod multipart;
mod properties;

use std::collections::VecDeque;
use std::io::{self, Write};
use std::sync::Arc;
use std::time::SystemTime;

pub use multipart::{Multipart, Predecessor, abort_all, put_part};
use xcleave_xml::storage::{ObjectInfo, Upload};

use crate::error::{Result, S3Error};
use crate::task::RequestTask;

const FIRST_PART_SIZE: usize = 8 << 20;
/// An upload has at most 10,000 parts, so their size doubles after each so many. That reaches 8 TiB.
const PARTS_OF_ONE_SIZE: usize = 1000;
const MOST_DOUBLINGS: usize = 9;
/// The server copies this much well within the time of one request.
const COPIED_PART_SIZE: u64 = 512 << 20;

#[derive(derive_more::Debug)]
#[debug("ObjectWriter({})", upload.url())]
pub struct ObjectWriter {
    upload: Arc<Multipart>,
    /// How many bytes may be on their way. One part always may.
    allowance: usize,
    part: Vec<u8>,
    /// The parts that are on their way, with their sizes, and the tags of those before them.
    sending: VecDeque<(RequestTask<String>, usize)>,
    tags: Vec<String>,
    length: u64,
    /// Why a part was lost. Going on without it would make an object with a hole.
    error: Option<S3Error>,
}

impl ObjectWriter {
    pub fn new(upload: Arc<Multipart>, allowance: usize) -> Self {
        let (part, sending, tags) = Default::default();
        Self { upload, allowance, part, sending, tags, length: 0, error: None }
    }

    /// Has the server fill it with the version of its object that `original` describes.
    pub fn copy(&mut self, original: &ObjectInfo) -> Result<()> {
        for start in (0..original.length).step_by(COPIED_PART_SIZE as usize) {
            let range = start..original.length.min(start + COPIED_PART_SIZE);
            // Only the bytes of a large object can be asked for by range.
            let range = Some(range).filter(|_| original.length > COPIED_PART_SIZE);
            self.tags.push(self.upload.copy_part(self.tags.len(), &original.version, range)?);
        }
        self.length = original.length;
        self.upload.begin().map(drop)
    }

    fn parts(&self) -> usize {
        self.tags.len() + self.sending.len()
    }

    fn part_size(&self) -> usize {
        FIRST_PART_SIZE << (self.parts() / PARTS_OF_ONE_SIZE).min(MOST_DOUBLINGS)
    }

    fn send(&mut self) -> Result<()> {
        let size = self.part.len();
        self.wait(self.allowance.saturating_sub(size))?;
        let task = self.upload.send(self.parts(), std::mem::take(&mut self.part));
        let task = self.remember(task)?;
        self.sending.push_back((task, size));
        Ok(())
    }

    /// Waits until fewer than `bytes` are on their way, or nothing.
    fn wait(&mut self, bytes: usize) -> Result<()> {
        while self.sending.iter().map(|(_, size)| size).sum::<usize>() >= bytes
            && let Some((task, _)) = self.sending.pop_front()
        {
            let tag = self.remember(task.wait())?;
            self.tags.push(tag);
        }
        self.error.clone().map_or(Ok(()), Err)
    }

    fn remember<T>(&mut self, outcome: Result<T>) -> Result<T> {
        outcome.inspect_err(|error| _ = self.error.get_or_insert_with(|| error.clone()))
    }
}

impl Write for ObjectWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.part.len() == self.part_size() {
            self.send()?;
            self.part.reserve_exact(self.part_size());
        }
        let count = bytes.len().min(self.part_size() - self.part.len());
        self.part.extend_from_slice(&bytes[..count]);
        self.length += count as u64;
        Ok(count)
    }

    /// Only the last part may be short, and nobody can read the object before it is committed.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Upload for ObjectWriter {
    fn begin(&mut self) -> io::Result<String> {
        Ok(self.upload.begin()?)
    }

    fn adopt(&mut self, tags: Vec<String>, length: u64) -> io::Result<()> {
        self.length += length;
        self.wait(0)?;
        self.tags.extend(tags);
        Ok(())
    }

    fn stage(&mut self) -> io::Result<()> {
        if !self.part.is_empty() || self.parts() == 0 {
            self.send()?;
        }
        Ok(self.wait(0)?)
    }

    fn commit(mut self: Box<Self>) -> io::Result<ObjectInfo> {
        self.wait(usize::MAX)?;
        let version = if self.upload.has_begun() {
            self.stage()?;
            self.upload.complete(std::mem::take(&mut self.tags))?
        } else {
            self.upload.put_whole(std::mem::take(&mut self.part))?
        };
        let url = self.upload.url().clone();
        Ok(ObjectInfo { url, version, length: self.length, modified: SystemTime::now() })
    }
}

impl Drop for ObjectWriter {
    fn drop(&mut self) {
        abort_all(std::slice::from_ref(&self.upload));
    }
}
