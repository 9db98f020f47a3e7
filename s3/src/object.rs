//! Reads one version of an object by ranges.

use std::io;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use xcleave_xml::lock;
use xcleave_xml::storage::{Blob, Object, ObjectInfo};

use crate::bucket::Address;
use crate::extents::{self, Extents, Fetch, ObjectId};
use crate::failure::Result;
use crate::track::{LARGEST_REQUEST, LEAST_REQUEST, Track};

/// An object of up to this size is one part, and so is read whole whatever is stored about it.
const SMALL_OBJECT: u64 = 256 << 10;

/// What the objects of a run share.
#[derive(Debug)]
pub struct Reads {
    pub extents: Mutex<Extents>,
    pub has_failed: AtomicBool,
}

#[derive(Debug)]
struct Version {
    /// A listing can name an object that no request can.
    address: Result<Address>,
    info: ObjectInfo,
    id: ObjectId,
    reads: Arc<Reads>,
}

#[derive(Debug)]
struct Reader {
    version: Arc<Version>,
    track: Mutex<Track>,
}

impl Reads {
    pub fn new() -> Self {
        Self { extents: Mutex::new(Extents::new()), has_failed: AtomicBool::new(false) }
    }

    /// Opens a version, whose first bytes `head` may be at hand.
    pub fn open(self: &Arc<Self>, address: Result<Address>, info: ObjectInfo, head: Bytes) -> Blob {
        let mut extents = lock(&self.extents);
        let id = extents.new_object();
        extents.prefetch(id, 0..head.len() as u64, |_| {
            let head = head.clone();
            extents::fetch(|| Ok(head))
        });
        Blob::Object(Reader::of(Arc::new(Version { address, info, id, reads: Arc::clone(self) })))
    }
}

impl Version {
    fn start(&self, range: Range<u64>) -> Fetch {
        let read = |address: &Address| {
            address.spawn(|address| address.read(self.info.version.clone(), range))
        };
        let task = self.address.as_ref().map(read).map_err(Clone::clone);
        extents::fetch(|| task?.wait())
    }
}

impl Reader {
    fn of(version: Arc<Version>) -> Arc<dyn Object> {
        Arc::new(Self { track: Mutex::new(Track::unknown(version.info.length)), version })
    }

    /// Fills `buffer`, which does not reach past the end.
    fn fill(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let (version, range) = (&*self.version, offset..offset + buffer.len() as u64);
        let start = |range| version.start(range);
        let found = {
            let mut extents = lock(&version.reads.extents);
            let window = extents.window();
            let reach = lock(&self.track)
                .follow(range.clone(), window, |next| extents.prefetch(version.id, next, start));
            extents.read(version.id, range, reach.min(version.info.length), start)
        };
        let mut filled = 0;
        for (start, fetch) in found {
            let bytes = (**fetch).as_ref().map_err(Clone::clone)?;
            let rest = &bytes[(offset + filled as u64 - start) as usize..];
            let count = rest.len().min(buffer.len() - filled);
            buffer[filled..filled + count].copy_from_slice(&rest[..count]);
            filled += count;
        }
        Ok(())
    }
}

impl Object for Reader {
    fn info(&self) -> &ObjectInfo {
        &self.version.info
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.info().length.saturating_sub(offset).min(buffer.len() as u64) as usize;
        for (index, piece) in (0..).zip(buffer[..length].chunks_mut(LARGEST_REQUEST as usize)) {
            self.fill(offset + index * LARGEST_REQUEST, piece)
                .inspect_err(|_| self.version.reads.has_failed.store(true, Relaxed))?;
        }
        Ok(length)
    }

    fn fork(&self) -> Arc<dyn Object> {
        Self::of(Arc::clone(&self.version))
    }

    fn expect(&self, ranges: Vec<Range<u64>>) {
        *lock(&self.track) = Track::announced(ranges, self.info().length);
    }

    fn anticipate(&self) {
        let (version, length) = (&*self.version, self.info().length);
        let head = 0..if length <= SMALL_OBJECT { length } else { LEAST_REQUEST };
        lock(&version.reads.extents).prefetch(version.id, head, |range| version.start(range));
    }
}
