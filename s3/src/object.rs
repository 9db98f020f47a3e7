//! Reads one version of an object by ranges.

use std::io;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use xcleave_xml::lock;
use xcleave_xml::storage::{Blob, Object, ObjectInfo};

use crate::bucket::ObjectClient;
use crate::cache::{self, ObjectId, RangeCache, RangeFetch};
use crate::error::Result;
use crate::prefetcher::{LARGEST_REQUEST, LEAST_REQUEST, Prefetcher};

/// An object of up to this size is one part, and so is read whole whatever is stored about it.
const SMALL_OBJECT: u64 = 256 << 10;

/// What the objects of a run share.
#[derive(Debug)]
pub struct ReadState {
    pub cache: Mutex<RangeCache>,
    pub has_failed: AtomicBool,
}

#[derive(Debug)]
struct ObjectVersion {
    /// A listing can name an object that no request can.
    address: Result<ObjectClient>,
    info: ObjectInfo,
    id: ObjectId,
    reads: Arc<ReadState>,
}

#[derive(Debug)]
struct ObjectReader {
    version: Arc<ObjectVersion>,
    prefetcher: Mutex<Prefetcher>,
}

impl ReadState {
    pub fn new() -> Self {
        Self { cache: Mutex::new(RangeCache::new()), has_failed: AtomicBool::new(false) }
    }

    /// Opens a version, whose first bytes `head` may be at hand.
    pub fn open(
        self: &Arc<Self>,
        address: Result<ObjectClient>,
        info: ObjectInfo,
        head: Bytes,
    ) -> Blob {
        let mut cache = lock(&self.cache);
        let id = cache.new_object();
        cache.prefetch(id, 0..head.len() as u64, |_| {
            let head = head.clone();
            cache::fetch(|| Ok(head))
        });
        let version = ObjectVersion { address, info, id, reads: Arc::clone(self) };
        Blob::Object(ObjectReader::of(Arc::new(version)))
    }
}

impl ObjectVersion {
    fn start(&self, range: Range<u64>) -> RangeFetch {
        let read = |address: &ObjectClient| {
            address.spawn(|address| address.read(self.info.version.clone(), range))
        };
        let task = self.address.as_ref().map(read).map_err(Clone::clone);
        cache::fetch(|| task?.wait())
    }
}

impl ObjectReader {
    fn of(version: Arc<ObjectVersion>) -> Arc<dyn Object> {
        Arc::new(Self { prefetcher: Mutex::new(Prefetcher::unknown(version.info.length)), version })
    }

    /// Fills `buffer`, which does not reach past the end.
    fn fill(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let (version, range) = (&*self.version, offset..offset + buffer.len() as u64);
        let start = |range| version.start(range);
        let found = {
            let mut cache = lock(&version.reads.cache);
            let window = cache.window();
            let reach = lock(&self.prefetcher)
                .follow(range.clone(), window, |next| cache.prefetch(version.id, next, start));
            cache.read(version.id, range, reach.min(version.info.length), start)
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

impl Object for ObjectReader {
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
        *lock(&self.prefetcher) = Prefetcher::announced(ranges, self.info().length);
    }

    fn prefetch_head(&self) {
        let (version, length) = (&*self.version, self.info().length);
        let head = 0..if length <= SMALL_OBJECT { length } else { LEAST_REQUEST };
        lock(&version.reads.cache).prefetch(version.id, head, |range| version.start(range));
    }
}
